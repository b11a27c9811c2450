"""An item that has several rows in one list: its stock by bin or batch."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._files.names import word_set
from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_columns import choice
from invbench._io.tables.item_lists.item_doubts import HELD
from invbench._io.tables.item_lists.item_list import Texts, Values
from invbench._io.tables.item_lists.item_names import STOCK, TEXTS, Column, folded_words
from invbench._io.tables.item_lists.item_values import read_periods
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.options import condition
from invbench._io.tables.table import first_row, listed

_EXPIRY = word_set(
    "expiry expires expiration exp bbd before mhd verfall dlc caducidad scadenza tht"
)
_BINS = _EXPIRY | word_set(
    """bin location loc warehouse whse wh depot shelf rack aisle zone storage sloc batch lot serial
    pallet lager lagerort lagerplatz fach charge chargennummer
    entrepot emplacement almacen bodega ubicacion lote magazzino ubicazione lotto magazijn
    locatie partij armazem"""
)


def chosen_rows(matched: Matched, *, every_series: bool = True) -> Matched:
    """Follow `--where` in a column of places or items, as for the stock of one warehouse.

    Other conditions, such as a status, are the sales' own. Where `every_series` needs a row, one
    that would lose all of its rows keeps them.
    """
    table = matched.table
    meets = np.ones(len(table.frame), bool)
    conditions = map(condition, table.options.where)
    asked = [(table.find(name), equal, value) for name, equal, value in conditions]
    for column in {column for column, _, _ in asked if column}:
        if names.is_id(column) or _BINS.intersection(folded_words(column)):
            wanted = [value for own, equal, value in asked if own == column and equal]
            barred = [value for own, equal, value in asked if own == column and not equal]
            codes, texts = table.texts(column)
            meets &= np.array([t not in barred and t in (wanted or [t]) for t in texts])[codes]
    if meets.all():
        return matched
    kept = meets[matched.rows]
    spare = {row: series for row, series in matched.spare.items() if meets[row]}
    has_one = np.isin(matched.series, matched.series[kept])
    return replace(matched.only(kept | (~has_one & every_series)), spare=spare)


def bin_columns(matched: Matched, found: Mapping[str, Sequence[Column]]) -> list[str]:
    """The columns that tell a series' rows apart, if it has several.

    Rows that differ in anything else, such as a supplier or a date, may repeat one stock.
    """
    table, counts = matched.table, matched.counts
    if counts.max() < 2:
        return []
    if found.keys().isdisjoint(STOCK):
        raise matched.duplicates(int(counts.argmax()), "Keep one.")
    several = matched.only(counts[matched.series] > 1)
    terms = {column.name for term in found.keys() - TEXTS for column in found[term]}
    cells = pd.DataFrame({name: several.texts(name) for name in table.columns})
    differ = [name for name in cells if cells[name].groupby(several.series).nunique().max() > 1]
    named = table.having("bin")
    bins = named or [name for name in differ if _BINS.intersection(folded_words(name))]
    keys = cells[[name for name in differ if name not in terms] if named else bins]
    twice = pd.MultiIndex.from_arrays([several.series, *(keys[c] for c in keys)]).duplicated()
    if twice.any():
        others = [name for name in differ if name not in (*terms, *bins)]
        remedy = "Give it one row, with all of its stock."
        if others:
            remedy += f" If each row holds a part of the stock, give {choice('bin', others[0])}."
        if "on_hand" not in found:
            remedy += " If the rows are open orders, give the file as --open-orders."
        raise matched.duplicates(int(several.series[first_row(twice)]), remedy)
    return bins


def added_up(matched: Matched, values: Values, column: Column, term: str) -> Values:
    """Shape (N,). Each series' stock, over all its rows. NaN if all their cells are empty."""
    groups = pd.Series(values).groupby(matched.series)
    if term != "on_hand" and not column.named:
        several = (groups.count() > 1) & (groups.max() > 0)
        if several.any() and (groups.nunique()[several] == 1).all():
            raise matched.duplicates(
                int(several.idxmax()),
                f"Each has the same {column.name!r}, which may be the item's total. If so, leave "
                f"it in one row. If the rows add up, give {choice(term, column.name)}.",
            )
    return _by_series(matched, groups.sum(min_count=1))


def agreed(matched: Matched, values: Values, column: Column, *, strict: bool) -> Values:
    """Shape (N,). The value in each series' rows. If `strict`, they must not differ."""
    groups = pd.Series(values).groupby(matched.series)
    if strict and (differ := groups.nunique() > 1).any():
        remedy = f"They differ in {column.name!r}. Give it one value."
        raise matched.duplicates(int(differ.idxmax()), remedy)
    return _by_series(matched, groups.first())


def first_text(matched: Matched, texts: Texts) -> Texts:
    """Shape (N,). The first text of each series' rows that is not empty."""
    result = np.full(len(matched.ids), "", object)
    filled = np.flatnonzero(texts != "")
    series, first = np.unique(matched.series[filled], return_index=True)
    result[series] = texts[filled[first]]
    return result


def held_stock(
    matched: Matched, panel: Panel, bins: Sequence[str], partly_stopped: NDArray[np.bool_]
) -> Texts:
    """Shape (N,). A remark where a part of the stock may not be for sale, such as a quarantine."""
    remarks = np.full(len(matched.rows), "", object)
    remarks[partly_stopped] = "The list stops only some of its rows, and all its stock counts."
    for cells in map(matched.texts, bins):
        for text in dict.fromkeys(cells):
            if HELD.intersection(folded_words(text)):
                remarks[cells == text] = f"Its stock in {text!r} counts as on hand."
    for name in matched.table.columns:
        if _EXPIRY.intersection(folded_words(name)) and holds_dates(matched.table.frame[name]):
            with suppress(InputError):  # The dates serve nothing else.
                expired = read_periods(matched, name, panel) <= panel._now
                remarks[expired] = f"Stock that is past its {name!r} counts as on hand."
    return first_text(matched, remarks)


def bins_note(matched: Matched, bins: Sequence[str]) -> list[str]:
    """Say that stock was added up, if it was."""
    count = np.count_nonzero(matched.counts > 1)
    text = f"{matched.table.name}: the stock of {count:,} series was added up over {listed(bins)}."
    return [text] * bool(bins)


def _by_series(matched: Matched, values: pd.Series) -> Values:
    return np.array(values.reindex(range(len(matched.ids))), np.float64)
