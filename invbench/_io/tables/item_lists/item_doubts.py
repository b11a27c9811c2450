"""What in an item list may change the orders, though it was not followed."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._files.names import word_set
from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_columns import choice, choices
from invbench._io.tables.item_lists.item_list import Texts, Values
from invbench._io.tables.item_lists.item_names import (
    COSTS,
    FOR_THE_READER,
    PACKS,
    TARGETS,
    TERM_OF,
    Column,
    days_in_period,
    folded_words,
    is_free,
    plain_name,
)
from invbench._io.tables.item_lists.item_status import is_yes_or_no, saying_ended
from invbench._io.tables.options import flags
from invbench._io.tables.table import listed
from invbench._io.tables.unused import ties

HELD = word_set(
    """reserved reserve reservations allocated allocation committed promised assigned picked
    backorder backorders backordered backlog blocked quarantine quarantined damaged defective
    expired hold unavailable unsellable scrap gesperrt sperrbestand sperrlager reservierung
    reservierungen reserviert ruckstand auftragsbestand kundenauftrage defekt bloque reliquat
    quarantaine bloqueado cuarentena reservado reservada reservee reservees reservados bloccato
    geblokkeerd"""
)
"""The words for stock that is there, but is not free."""

# Words that some lists give to a term, and others to something else.
_HINTS = {
    "reserved": HELD
    | word_set(
        "salesorder salesorders opensalesorders customerorders onso openso dueout unshipped"
    ),
    "on_order": word_set(
        """ordered due expected po pos outstanding undelivered pending bestellt bestellbestand
        bestellungen zulauf unterwegs commande commandes pedido pedidos transito ordinato besteld
        encomenda"""
    ),
    "min_order": word_set("moq lotsize batchsize losgrosse mindestmenge"),
    "case_pack": word_set(
        """boxsize packaging inner multiples verpackungseinheit packungsgrosse colisage
        conditionnement multiplo embalaje confezione"""
    ),
    "supplier_lead_time": word_set("delai plazo levertijd wiederbeschaffungszeit wbz prazo"),
    "holding": word_set("inventorycost storagecost"),
    "ordering": word_set("fixedcost"),
}
_UNITS = word_set(
    "uo uom um unit units me einheit mengeneinheit unite unidad unita eenheid measure"
)
# A column with one of these words describes an item, whatever its values look like.
_HARMLESS = word_set(
    """price cost value margin discount tax vat weight kg volume length width height size colour
    color brand category group class abc xyz type family department dept rank ean upc gtin barcode
    id no nr number code bin shelf aisle location sales sold demand usage forecast safety start
    opening last created updated modified date organic fragile hazardous taxable featured
    published preis wert gewicht farbe marke gruppe warengruppe prix poids precio peso"""
)


def doubts(
    matched: Matched, used: Collection[str], stock: Mapping[str, Values], settled: Collection[str]
) -> tuple[list[str], list[str]]:
    """Notes and warnings on the columns that are not `used`.

    `stock` holds each pair's quantities, under "free" too if `on_hand` is net of reserves.
    `settled` are the terms that some column holds.
    """
    table = matched.table
    settled = {*settled, *(term for term, _ in choices(table))}
    settled |= {"lead_time", "supplier_lead_time"} if "lead_time" in settled else set()
    notes, warnings = [], []
    answered = [table.find(entry.partition("=")[0]) or "" for entry in table.options.do_not_order]
    for name in matched.unused([*used, *answered]):
        cells = matched.texts(name)
        if set(cells) <= {"", "0", "0.0", "-"}:
            continue
        term = _hinted(name, settled)
        doubt = _by_name(name, term, cells, stock) or _by_values(matched, name, cells, stock)
        if doubt:
            otherwise = f"If not, {choice('ignore', name)} ends this warning."
            warnings.append(f"{table.name}: {name!r} was not used. {doubt} {otherwise}")
        elif term in (*COSTS, *TARGETS):
            notes.append(
                f"{table.name}: {name!r} can mean several things, and was not used. If it holds "
                f"{term}, give {choice(term, name)}."
            )
    return notes, warnings


def _hinted(name: str, settled: Collection[str]) -> str | None:
    """The term that a header may name, of those that no other column holds."""
    plain = plain_name(name)
    words = {plain, *folded_words(name)}
    likely = [term for term, hints in _HINTS.items() if words & hints]
    likely += [term for usual, term in TERM_OF.items() if len(usual) > 6 and usual in plain]
    likely += ["case_pack"] * (plain in PACKS)
    likely = [term for term in likely if term not in (*FOR_THE_READER, "status", "due_date")]
    return likely[0] if likely and (likely[0] not in settled or likely[0] == "reserved") else None


def _by_name(name: str, term: str | None, cells: Texts, stock: Mapping[str, Values]) -> str:
    words, plain = {names.key(name), *folded_words(name)}, plain_name(name)
    numbers = pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").to_numpy(float)
    if np.isnan(numbers).all():
        if not words & _UNITS:
            return ""
        packed = [cell for cell in dict.fromkeys(cells) if PACKS.intersection(folded_words(cell))]
        return (
            f"It has {listed(map(repr, packed), 3)}, but all quantities were taken to be in the "
            "unit of the sales. If some count packs, convert them."
        ) * bool(packed)
    if is_free(name) and "on_hand" in stock and not words & names.MONEY:
        free = stock["on_hand"] - np.nan_to_num(stock.get("reserved", 0))
        coming = np.nan_to_num(stock.get("on_order", 0))
        if (numbers < free - 1e-6).any() and not np.allclose(numbers, free + coming):
            return f"If it is the stock that is free to sell, give {choice('on_hand', name)}."
    if plain in ("min", "minimum", "max", "maximum"):
        limit, rule = f"{plain[:3]}_order", "reorder_point" if "min" in plain else "order_up_to"
        return (
            f"If it is a level of stock, give {choice(rule, name)}. If it is the supplier's limit "
            f"on an order, give {choice(limit, name)}."
        )
    if term is None or term in (*COSTS, *TARGETS) or words & names.MONEY:
        return ""
    if term == "reserved":
        return _to_subtract(name) * ("on_hand" in stock and "free" not in stock)
    return f"If it holds {term}, give {choice(term, name)}."


def _by_values(matched: Matched, name: str, cells: Texts, stock: Mapping[str, Values]) -> str:
    """Where a header says nothing that is known, the values may still look like stock or a flag."""
    distinct = list(dict.fromkeys(cells))
    if ended := saying_ended(distinct):
        return _to_stop(name, distinct[ended[0]])
    words = set(folded_words(name))
    table = matched.table.only(matched.rows)
    may_be_due = "on_order" in stock and not words & (_HARMLESS - {"date"})
    if may_be_due and ties(table, name, stock["on_order"]) == "dates":
        return f"If it says when the stock on order is due, give {choice('due_date', name)}."
    if words & (_HARMLESS | _UNITS) or is_free(name) or "on_hand" not in stock:
        return ""
    tie = ties(table, name, stock["on_hand"])
    # In a short list, any two words may look like a flag.
    if tie == "flag" and (
        len(cells) >= 10 or any(not cell or is_yes_or_no(cell) for cell in distinct)
    ):
        return _to_stop(name, min(filter(None, distinct), key=cells.tolist().count))
    return _to_subtract(name) * (tie == "part" and "free" not in stock)


def _to_subtract(name: str) -> str:
    return f"If it counts stock that is not free, subtract it with {choice('reserved', name)}."


def _to_stop(name: str, value: str) -> str:
    flag = flags("--do-not-order", f"{name}={value}")
    return f"If it marks items that are not to be ordered, give {flag}."


def check_lead_time_unit(
    matched: Matched, column: Column, values: Values, panel: Panel
) -> list[str]:
    """Ask about lead times that can hardly be periods. Return a warning if they may not be.

    A column called just lead_time is in periods by definition, so it takes more to doubt it.
    """
    table, days = matched.table, days_in_period(panel.calendar)
    values = values[values > 0]
    if column.unit or table.options.lead_time_unit or days < 2 or not values.size:
        return []
    ours, history = column.name == "lead_time", panel.demand.shape[1]
    typical, longest = float(np.median(values)), float(values.max())
    like_days = typical >= 7 and bool(((values % 7 == 0) | (values % 5 == 0)).all())
    if np.isnan(days):
        ask, warn = typical > max(history, 13), False
    else:
        ask = typical > max(history, 13) if ours else longest > max(history, 6)
        ask |= typical * days > 550
        ask |= not ours and typical >= 14 and (like_days or typical * days > 180)
        warn = like_days and bool(np.ptp(values)) if ours else typical >= 7
        warn |= typical >= 14 and (like_days or typical * days > 180)
    if not (ask or warn):
        return []
    what = (
        f"{table.name}: {column.name!r} names no unit, and the demand is {panel.calendar}. Read as "
        f"periods, its lead times are long: up to {longest:,.0f}, for {history:,} periods of sales."
    )
    in_days = "convert them" if np.isnan(days) else "give --lead-time-unit days"
    fix = f"If they are days, {in_days}. If they are periods, give --lead-time-unit periods."
    if ask:
        raise InputError(f"{what} {fix}")
    return [f"{what} {fix}"]
