"""Open orders: a line for each delivery still to come, with its item, quantity and due date."""

import numpy as np
from numpy.typing import NDArray

from invbench._core.arguments import TableSource
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._files.names import word_set
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.item_lists.by_id import Matched, match_rows, open_lines
from invbench._io.tables.item_lists.item_columns import choice, choices
from invbench._io.tables.item_lists.item_list import OpenOrders, Values
from invbench._io.tables.item_lists.item_names import (
    PACKS,
    Column,
    folded_words,
    recognise,
)
from invbench._io.tables.item_lists.item_rows import chosen_rows
from invbench._io.tables.item_lists.item_values import in_units, read_cells, read_periods
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, listed
from invbench._io.tables.unused import ties

_OPEN = word_set(
    """open outstanding remaining balance backordered pending undelivered offen offene rest
    restmenge restant restante reste pendiente residua openstaand"""
)
_RECEIVED = word_set(
    "received delivered geliefert gelieferte erhalten recu recue livree recibido recibida ontvangen"
)
_ORDERED = names.QUANTITIES | PACKS | word_set("qte quantite quantita ordered bestellmenge")
_DUE = word_set(
    """due eta expected delivery arrival arrives arriving receipt promised confirmed liefertermin
    lieferdatum termin fallig livraison echeance entrega llegada consegna leverdatum"""
)
_PLACED = word_set(
    """order ordered po created placed issued document ship shipped etd bestelldatum belegdatum
    commande pedido ordine besteldatum"""
)
_WHEN = word_set("date datum fecha data week period month")
_NO_QUANTITY = names.KEYS | word_set("line pos position price cost amt preis prix precio size days")
_OVER = _RECEIVED | word_set(
    """closed cancelled canceled complete completed void voided deleted rejected storniert
    erledigt geschlossen abgeschlossen annule annulee cloture solde cancelado cerrado anulado
    annullato chiuso geannuleerd"""
)
_PARTLY = word_set("partial partially partly part not teilweise nicht non parcial parcialmente")
_PENDING = _OPEN | word_set(
    "ordered confirmed released sent shipped transit approved bestellt bestatigt ouvert abierto"
)


def read_open_orders(
    source: TableSource, panel: Panel, packs: Values | None, options: TableOptions
) -> tuple[OpenOrders, list[str], list[str]]:
    """The lines of the panel's series, with notes and warnings. `packs` are their case packs."""
    table = open_lines(source, options, "open orders")
    if table is None:
        return OpenOrders(np.zeros(0, np.intp), np.zeros(0), np.zeros(0)), [], []
    quantity, received, due = _columns(table)
    numbers = [quantity, *filter(None, [received])]
    matched = match_rows(table, panel, [*numbers, due])
    matched = chosen_rows(matched, every_series=False)
    warnings = []
    if not (matched.rows.size or options.listed_only):
        raise matched.lacks("line", "Spell the ids as the sales do.")
    if matched.shared:
        raise InputError(
            f"{table.name} names its lines by {listed(matched.id_columns)} alone, but the series "
            f"are by {listed(panel.id_columns)}. Give each line all of these."
        )
    if matched.spare and not options.listed_only:
        spare = listed(map(repr, dict.fromkeys(matched.spare.values())))
        warnings.append(
            f"{table.name}: the lines of {spare} were left out, as no item has that id."
        )
    ignored = [table.find(name) or "" for term, name in choices(table) if term == "ignore"]
    unused = matched.unused([*numbers, due, *ignored])
    matched = matched.only(~_closed(matched, unused, warnings))
    cells = read_cells(matched, dict.fromkeys(numbers, "on_order"))
    units = [in_units(matched, cells[c], _column(c), "on_order", packs) for c in numbers]
    matched.refuse(np.isnan(units[0]), quantity, "open quantity", "empty. Fill it in.")
    matched.refuse(units[0] < 0, quantity, "open quantity", "negative. Correct it.")
    left = (units[0] - np.nan_to_num(units[1])).clip(0) if received else units[0]
    if not (received or _has(quantity, _OPEN)):
        warnings += _perhaps_received(matched, unused, cells[quantity])
    matched = matched.only(left > 0)
    lines = OpenOrders(matched.series, left[left > 0], read_periods(matched, due, panel))
    less = f" less {received!r}" * bool(received)
    read = f"open orders by {listed(matched.id_columns)}, in {quantity!r}{less}, due on {due!r}"
    return lines, [matched.summary(read, table.roles), *table.notes], warnings


def _columns(table: Table) -> tuple[str, str | None, str]:
    """The quantity; what has been received of it, unless that is already taken off; the date."""
    dates = [c for c in table.columns if holds_dates(table.frame[c]) or _has(c, _DUE | _WHEN)]
    numbers = [
        column
        for column in table.columns
        if holds_numbers(table.frame[column]) and not names.mentions(column, names.MONEY)
    ]
    counts = [c for c in numbers if not _has(c, _NO_QUANTITY) and not names.is_id(c)]
    # An open balance is as often money.
    counts = [c for c in counts if not _has(c, word_set("balance saldo")) or _has(c, _ORDERED)]
    dates = [column for column in dates if not _has(column, _ORDERED - {"ordered"})]
    due = _choose(
        table,
        "open_due_date",
        "the due date",
        [c for c in dates if _has(c, _DUE) and not _has(c, _NO_QUANTITY)],
        [c for c in dates if not _has(c, _PLACED)],
    )
    counts = [column for column in counts if column != due]
    received = [c for c in counts if _has(c, _RECEIVED) and not _has(c, _OPEN)]
    counts = [column for column in counts if column not in received]
    quantity = _choose(
        table,
        "open_quantity",
        "the quantity",
        [c for c in counts if _has(c, _OPEN)],
        [c for c in counts if _has(c, _ORDERED) or recognise(c)[0] == "on_order"],
        [c for c in table.columns if _has(c, names.QUANTITIES)],  # Its cells are then at fault.
        counts,
    )
    named = any(term == "received" for term, _ in choices(table))
    if named or (received and not _has(quantity, _OPEN)):
        return quantity, _choose(table, "received", "what was received", received) or None, due
    return quantity, None, due


def _choose(table: Table, term: str, what: str, *groups: list[str]) -> str:
    """The column that the user named, or else the only one in the first group that has any."""
    given = [name for own, name in choices(table) if own == term]
    if given == [""] and term == "received":
        return ""
    named = [column for name in given if (column := table.find(name))]
    found = named if given else next(filter(None, (table.having(term), *groups)), [])
    if len(found) != 1:
        raise table.lacks(what, f"Name it, as in {choice(term, found[0] if found else 'NAME')}.")
    table.assign(found, term)
    return found[0]


def _closed(matched: Matched, unused: list[str], warnings: list[str]) -> NDArray[np.bool_]:
    """The lines whose status says that nothing more will come."""
    table, closed = matched.table, np.zeros(len(matched.rows), bool)
    for name in unused:
        cells, is_status = matched.texts(name), recognise(name)[0] == "status"
        is_status |= _has(name, word_set("status state"))
        texts = [text for text in dict.fromkeys(cells) if text]
        over = [text for text in texts if _has(text, _OVER) and not _has(text, _PARTLY)]
        odd = [text for text in texts if text not in over and not _has(text, _PENDING | _PARTLY)]
        if is_status and over:
            closed |= np.isin(cells, over)
            table.note(f"lines whose {name} is {listed(map(repr, over))} were left out.")
        doubtful = odd * (len(texts) > 1) if is_status else over
        if not is_status and _has(name, _OVER) and len(set(cells)) == 2:
            doubtful = [] if name in table.roles else texts
        if doubtful:
            warnings.append(
                f"{table.name}: lines whose {name!r} is {listed(map(repr, doubtful))} count as "
                f"open. If some will not come, remove them. If all will, {choice('ignore', name)} "
                "ends this warning."
            )
    return closed


def _perhaps_received(matched: Matched, unused: list[str], quantity: Values) -> list[str]:
    table = matched.table.only(matched.rows)
    return [
        f"{table.name}: {name!r} was not used. If it is what has been received, give "
        f"{choice('received', name)}; if it is what is still open, {choice('open_quantity', name)}."
        for name in unused
        if quantity.size and not _has(name, _NO_QUANTITY) and ties(table, name, quantity) == "part"
    ]


def _column(name: str) -> Column:
    return Column(name, packs=_has(name, PACKS))


def _has(text: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(folded_words(text))
