"""Which column of a long table holds the demand: units, and not money."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.table import Table, listed

_SAMPLE = 2_000
_MAY_BE_MONEY = ("sales", "value", "actualsales", "actualvalue")


def numeric_columns(table: Table) -> list[str]:
    """The columns of numbers that have no role yet."""
    free = (c for c in table.free if names.key(c) not in ("id", *names.DATE_PARTS))
    return [column for column in free if holds_numbers(table.frame[column])]


def find_demand_column(table: Table, proposed: str | None, series: Integers) -> str:
    """The column that has a usual name, unless its values tell otherwise; or the only one left."""
    others = [column for column in numeric_columns(table) if column != proposed]
    if proposed is None:
        aside = names.ATTRIBUTES, names.CALENDAR, names.FORECASTS
        likely = [column for column in others if not names.mentions(column, *aside)] or others
        if not likely:
            raise table.lacks("the demand", "Name it with --value-column.")
        if len(likely) > 1:
            likely.sort(key=lambda column: not names.mentions(column, names.QUANTITIES))
            cause = f"could hold the demand in {listed(map(repr, likely))}"
            raise table.doubt(cause, "value_column", likely)
        table.assign(likely, "demand", "the only column of numbers that could be")
        return likely[0]
    if (names.key(proposed) in _MAY_BE_MONEY or re.search("[$€£¥]", proposed)) and not table.named(
        "value_column"
    ):
        return _in_units(table, proposed, others, series)
    table.assign([proposed], "demand")
    return proposed


def _in_units(table: Table, proposed: str, others: Sequence[str], series: Integers) -> str:
    """A column that is another one times a price holds money."""
    rows = slice(None, None, max(1, len(series) // _SAMPLE))
    numbers = {}
    for column in (proposed, *others):
        try:
            (numbers[column],) = read_numbers(table.only(rows), [column])
        except InputError:  # If the column is used, the cell is named then.
            numbers[column] = np.full(len(series[rows]), np.nan)
    money = numbers.pop(proposed)
    units = [
        column
        for column in others
        if not names.mentions(column, names.ATTRIBUTES, names.CALENDAR, names.FORECASTS)
        and _is_priced(money, column, numbers, series[rows])
    ]
    if not units:
        table.assign([proposed], "demand")
        return proposed
    counted = names.mentions(units[0], names.QUANTITIES) and not np.nansum(numbers[units[0]] % 1)
    if len(units) > 1 or not (counted and np.nansum(money % 1)):
        cause = f"has {proposed!r}, which may be money: it is {units[0]!r} times a price"
        raise table.doubt(cause, "value_column", [*units, proposed])
    table.assign([proposed], "not used", f"it is {units[0]} times a price")
    table.assign(units, "demand", f"whole numbers, of which {proposed} is the value")
    table.note(f"{proposed} is {units[0]} times a price, so it is not the demand (--value-column).")
    return units[0]


def _is_priced(
    money: np.ndarray, column: str, numbers: dict[str, np.ndarray], series: Integers
) -> bool:
    units = numbers[column]
    sold = (money > 0) & (units > 0)
    if sold.sum() < max(2, 0.9 * np.count_nonzero((money > 0) | (units > 0))):
        return False
    price = money[sold] / units[sold]
    if np.median(np.abs(np.log(price))) < 0.15 or np.ptp(units[sold]) == 0:  # As shipped, ordered.
        return False
    whole, cents = not np.nansum(units % 1), bool(np.nansum(money % 1))
    named = names.mentions(column, names.QUANTITIES)
    if any(np.allclose(price, c[sold], rtol=0.01) for name, c in numbers.items() if name != column):
        return whole or named
    drift = np.abs(np.log(price / pd.Series(price).groupby(series[sold]).transform("median")))
    # Discounts move a price. With nothing else to show for it, it must be exact.
    if named + whole + cents > 1:
        return bool(drift.median() < 0.2)
    return bool(whole and drift.max() < 0.01 and price.min() > 1)
