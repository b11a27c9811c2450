"""Which column of a long table holds the demand: units, and not money."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.table import UNUSED, Table, listed, spaced

_SAMPLE = 2_000
_MAY_BE_MONEY = ("sales", "value", "actualsales", "actualvalue")


def numeric_columns(table: Table) -> list[str]:
    """The columns of numbers that have no role yet."""
    free = (
        c
        for c in table.free
        if names.key(c) not in ("id", *names.DATE_PARTS) or c in table.options.keep
    )
    return [column for column in free if holds_numbers(table.frame[column])]


def find_demand_column(table: Table, proposed: str | None, series: Integers) -> str:
    """The column that has a usual name, unless its values tell otherwise; or the only one left."""
    others = [column for column in numeric_columns(table) if column != proposed]
    aside = names.ATTRIBUTES, names.CALENDAR, names.FORECASTS
    likely = [column for column in others if not names.mentions(column, *aside)]
    if proposed is None:
        if not (likely := likely or others):
            raise table.lacks("the demand", "Name it with --value-column.")
        likely.sort(key=lambda column: not names.mentions(column, names.QUANTITIES))
        if names.mentions(likely[0], names.QUANTITIES):
            numbers, some = _sample(table, others, series)
            priced = [c for c in likely[1:] if _is_priced(c, likely[0], numbers, some)]
            priced = [c for c in priced if not names.mentions(c, names.QUANTITIES)]
            table.assign(priced, UNUSED, f"it is {likely[0]} times a price")
        return _the_one(table, likely, "the only column of numbers that could be")
    if names.key(proposed) in names.LOOSE and likely and not table.named("value_column"):
        better = rivals(table, proposed, others)
        if _is_steady(table, proposed, series):
            better = [c for c in better or likely if not _is_steady(table, c, series)]
            if len(better) == 1 and names.mentions(better[0], names.MEASURES - names.HEADCOUNTS):
                table.assign([proposed], UNUSED, "it never changes within a series")
        if better:
            return _the_one(table, [*better, proposed], "its name, and it changes")
    if (names.key(proposed) in _MAY_BE_MONEY or re.search("[$€£¥]", proposed)) and not table.named(
        "value_column"
    ):
        return _in_units(table, proposed, others, series)
    table.assign([proposed], "demand")
    return proposed


def rivals(table: Table, proposed: str, others: Sequence[str]) -> list[str]:
    """Beside a Target, which may be a goal, the columns whose names say that they were sold."""
    if names.key(proposed) != "target" or table.named("value_column"):
        return []
    sold = names.ACTUALS, names.QUANTITIES, names.ORDERED
    return [c for c in others if names.is_only(c, *sold) and not re.search(r"\d", c)]


def _the_one(table: Table, columns: Sequence[str], why: str) -> str:
    left = [column for column in columns if column not in table.roles]
    if len(left) > 1:
        cause = f"could hold the demand in {listed(map(repr, left))}"
        raise table.doubt(cause, "value_column", left)
    table.assign(left, "demand", why)
    return left[0]


def _is_steady(table: Table, column: str, series: Integers) -> bool:
    cells = table.frame[column].groupby(series)
    return bool(cells.nunique().max() < 2 < cells.size().max())


def _sample(
    table: Table, columns: Sequence[str], series: Integers
) -> tuple[dict[str, np.ndarray], Integers]:
    rows = spaced(len(series), _SAMPLE)
    numbers = {}
    for column in columns:
        try:
            (numbers[column],) = read_numbers(table.only(rows).quiet, [column])
        except InputError:  # If the column is used, the cell is named then.
            numbers[column] = np.full(len(series[rows]), np.nan)
    return numbers, series[rows]


def _in_units(table: Table, proposed: str, others: Sequence[str], series: Integers) -> str:
    """A column that is another one times a price holds money."""
    numbers, series = _sample(table, [proposed, *others], series)
    money = numbers[proposed]
    units = [
        column
        for column in others
        if not names.mentions(column, names.ATTRIBUTES, names.CALENDAR, names.FORECASTS)
        and _is_priced(proposed, column, numbers, series)
    ]
    if not units:
        table.assign([proposed], "demand")
        return proposed
    counted = names.mentions(units[0], names.QUANTITIES) and not np.nansum(numbers[units[0]] % 1)
    if len(units) > 1 or not (counted and np.nansum(money % 1)):
        cause = f"has {proposed!r}, which may be money: it is {units[0]!r} times a price"
        raise table.doubt(cause, "value_column", [*units, proposed])
    table.assign([proposed], UNUSED, f"it is {units[0]} times a price")
    table.assign(units, "demand", f"whole numbers, of which {proposed} is the value")
    table.note(f"{proposed} is {units[0]} times a price, so it is not the demand (--value-column).")
    return units[0]


def _is_priced(value: str, column: str, numbers: dict[str, np.ndarray], series: Integers) -> bool:
    """Whether `value` is the units in `column` times a price."""
    money, units = numbers[value], numbers[column]
    sold = (money > 0) & (units > 0)
    if sold.sum() < max(2, 0.9 * np.count_nonzero((money > 0) | (units > 0))):
        return False
    price = money[sold] / units[sold]
    if np.median(np.abs(np.log(price))) < 0.15 or np.ptp(units[sold]) == 0:  # As shipped, ordered.
        return False
    whole, cents = not np.nansum(units % 1), bool(np.nansum(money % 1))
    if not whole and np.median(price) < 1:  # The same goods, in two units.
        return False
    named = names.mentions(column, names.QUANTITIES)
    prices = (own for name, own in numbers.items() if name not in (column, value))
    if any(np.allclose(price, own[sold], rtol=0.01) for own in prices):
        return whole or named
    drift = np.abs(np.log(price / pd.Series(price).groupby(series[sold]).transform("median")))
    # Customers, and the sales of another year, go up and down with the sales in any unit.
    strict = names.mentions(column, names.HEADCOUNTS) or names.words(column) == names.words(value)
    # Discounts move a price. With nothing else to show for it, it must be exact.
    if named + whole + cents > 1 and not strict:
        return bool(drift.median() < 0.2)
    return bool(whole and drift.max() < 0.01 and price.min() > 1)
