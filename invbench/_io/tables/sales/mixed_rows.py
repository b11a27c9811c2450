"""Rows that are no sales, or not in the same unit, as an unused column shows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from invbench._core.calendar import Floats, Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.ids import combined
from invbench._io.tables.keys.times import Times
from invbench._io.tables.options import flags
from invbench._io.tables.table import UNUSED, Table, first_series, listed
from invbench._io.tables.unused import Kinds, kinds_of_rows, ties

_SAMPLE = 200_000
_UNLIKE = {
    "larger": "are far larger than",
    "smaller": "are far smaller than",
    "later": "are dated after",
    "positive": "have the opposite sign to",
    "named": "seem to be something other than",
}
# The values decide in any language. These words only help where the values are all alike.
_NO_SALE = re.compile(
    r"purchase[sd]?(order)?|goodsreceipt|received|inbound|(stock)?adjustment|stocktransfer|quote"
    r"|wareneingang|einkauf|zugang|umlagerung|compra|entrada|achat|réception|acquisto|inkoop"
)
_VOID = re.compile(r"cancell?ed|void(ed)?|rejected|storn\w+|annul\w+|anulad[oa]|cancelad[oa]")
_PACK = re.compile(r"(box|case|carton|karton|pack|pallet|palette|dozen|ctn|caja|caixa|doos)(e?s)?")
_OF_THE_DAY = names.DRIVERS, names.CALENDAR, names.FLAGS - {"open", "closed", "state"}


def check_rows_are_alike(
    times: Times, series: Integers, quantity: Floats, used: Sequence[str]
) -> None:
    """Ask about each unused column by which some of a series' rows are unlike its others."""
    table = times.table
    unused = [c for c in (*table.free, *table.having(UNUSED)) if c not in used]
    unused = [c for c in unused if not (names.entity(c) or names.mentions(c, *_OF_THE_DAY))]
    if not unused or not (rows := first_series(series, _SAMPLE) & ~np.isnan(quantity)).any():
        return
    some, series, quantity = table.only(rows), series[rows], quantity[rows]
    moments = times.stamps.values[times.codes[rows]]
    numeric = [column for column in unused if holds_numbers(some.frame[column])]
    texts = [c for c in unused if c not in numeric and not holds_dates(some.frame[c])]
    unit = _unit_column(some, texts, numeric, quantity)
    codes = [column for column in numeric if _may_be_codes(some, column, quantity, series)]
    for column in (c for c in (*texts, *codes) if c != unit):
        if kinds := kinds_of_rows(some, column, quantity, series, moments):
            once = combined([series, times.codes[rows]], len(series))[1] == len(series)
            if once or table.options.sum_by:  # Otherwise the duplicates are asked about.
                _ask(table, column, kinds, once and _is_regular(series, moments))


def _ask(table: Table, column: str, kinds: Kinds, regular: bool) -> None:
    """In a `regular` table, a larger or smaller row may only be a promotion or a holiday."""
    summed, labels = bool(table.options.sum_by), [kinds.usual, *kinds.others]
    all_count = f"If all rows are sales in one unit, give {flags('--ignore-column', column)}."
    if any(_PACK.fullmatch(word) for label in labels for word in names.words(label)):
        raise InputError(
            f"{table.name}: {column!r} seems to give the rows of one series different units: "
            f"{listed(map(repr, labels))}. Add a column in one unit, and name it with "
            f"--value-column. {all_count}"
        )
    yes_or_no = {names.key(label) for label in labels} <= {"", "0", "1", "true", "false"}
    odd = {}
    for label, how in kinds.others.items():
        if how in ("larger", "smaller") and regular and (yes_or_no or not summed):
            how = ""
        if how == "later" and not (summed or table.options._ordering):  # As a test set does.
            how = ""
        if how := "named" if _NO_SALE.fullmatch(names.key(label)) else how:
            odd[label] = how
    if odd:
        label, how = next(iter(odd.items()))
        sales = flags("--where", *(f"{column}={own}" for own in labels if own not in odd))
        doubt = (
            f"the rows where {column} is {label!r} {_UNLIKE[how]} those where it is "
            f"{kinds.usual!r}. They may be receipts, open lines or in another unit. To leave them "
            f"out, give {sales}. {all_count}"
        )
        if not ((regular or yes_or_no) and {*odd.values()} <= {"larger", "smaller"}):
            raise InputError(f"{table.name}: {doubt}")
        table.warn(doubt)
    elif summed and not (yes_or_no or kinds.usual.isdecimal()):
        void = [label for label in labels if _VOID.fullmatch(names.key(label))]
        say, others = table.warn if void else table.note, listed(map(repr, void or labels[1:]))
        say(f"rows where {column} is {others} were summed too (--where).")


def _unit_column(
    table: Table, texts: Sequence[str], numeric: Sequence[str], quantity: Floats
) -> str | None:
    """The column that says in which rows another quantity is a multiple. The larger is wanted."""
    for other in (c for c in numeric if texts and ties(table, c, quantity) == "multiple"):
        (own,) = read_numbers(table.quiet, [other])
        same = pd.Series(own == quantity)[quantity != 0]
        for unit in texts:
            by_unit = same.groupby(table.texts(unit)[0][quantity != 0]).nunique()
            if by_unit.max() > 1 or 3 * len(by_unit) > len(same):
                continue
            if np.nansum(np.abs(own)) < np.abs(quantity).sum():
                return unit
            raise InputError(
                f"{table.name}: {table.having('demand')[0]!r} seems to count in the unit that "
                f"{unit!r} names, and {other!r} in single units. If so, give "
                f"{flags('--value-column', other)}. If not, give {flags('--ignore-column', unit)}."
            )
    return None


def _may_be_codes(table: Table, column: str, quantity: Floats, series: Integers) -> bool:
    """Whether numbers may stand for kinds of rows, as 101 and 601 do. Amounts follow the sales."""
    if names.mentions(column, names.ATTRIBUTES, names.MONEY, names.MEASURES, names.FORECASTS):
        return False
    codes, texts = table.texts(column)
    if len(texts) > 13 or not all(text.isdecimal() for text in texts[:-1]):
        return False
    numbers = np.array([*map(float, texts[:-1]), 0])[codes]
    ratios = pd.Series(numbers / np.where(quantity, np.abs(quantity), np.nan)).groupby(series)
    return bool((ratios.max() > 1.5 * ratios.min()).any())


def _is_regular(series: Integers, moments: Integers) -> bool:
    """Whether nearly each series has a row for each date, and the dates are evenly spaced."""
    gaps = np.diff(dates := np.unique(moments))
    even = not gaps.size or np.mean(gaps <= 1.15 * gaps.min()) >= 0.75
    return bool(even and len(series) >= 0.8 * len(dates) * len(np.unique(series)))
