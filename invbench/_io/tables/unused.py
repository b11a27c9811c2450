"""Which unused columns would change the answer? Those whose values are tied to a used quantity.

A description, a price or a customer has nothing to do with the size of a quantity, whatever it is
called. Reserved stock never exceeds the stock, and receipts are unlike the sales of their item.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Integers
from invbench._errors import InputError
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.table import Table, spaced

Tie: TypeAlias = Literal["dates", "flag", "multiple", "part"]

_KINDS = 12  # A column with more values than this names things.
_TIMES = 2.5  # Rows that are so many times as large as the usual ones are of another kind.


class Kinds(NamedTuple):
    """The values of a column that sort the rows of a series into kinds.

    Attributes:
        usual: The value of most rows.
        others: Each other value, and what sets its rows apart: "larger", "smaller", "later",
            "positive", or "" for nothing.
    """

    usual: str
    others: dict[str, str]


def ties(table: Table, column: str, quantity: Floats) -> Tie | None:
    """How a column is tied to a quantity of each row, if at all.

    It may hold "dates" wherever there is a quantity, be a "flag" that singles out a few rows,
    count the same in a "multiple" of some rows' unit, or count a "part" of it.
    """
    codes, texts = table.texts(column)
    filled, some = np.array(list(map(bool, texts)))[codes], quantity > 0
    if holds_dates(table.frame[column].dropna()):
        return "dates" if some.any() and np.mean(filled == some) >= 0.8 else None
    shares = pd.Series(np.array(texts, object)[codes]).value_counts(normalize=True)
    if not holds_numbers(table.frame[column]):
        yes_or_no = len(shares) == 2 and ("" in shares or max(map(len, texts)) <= 5)
        rare = 1 < len(shares) <= 3 and shares.iloc[0] >= 0.85
        return "flag" if rare or (yes_or_no and (shares.iloc[0] > 0.6 or len(codes) < 6)) else None
    try:
        own = np.nan_to_num(read_numbers(table.quiet, [column])[0])
    except InputError:
        return None
    if set(own.tolist()) == {0, 1}:
        return "flag"
    if (both := (own != 0) & (quantity != 0)).any() and np.mean(both == (quantity != 0)) > 0.95:
        factors = np.fmax(own[both] / quantity[both], quantity[both] / own[both])
        if not (factors.round(6) % 1).any() and 0.1 < np.mean(factors == 1) < 1:
            return "multiple"
    within = np.mean((own >= 0) & (own <= np.fmax(quantity, 0))) >= 0.9
    return "part" if within and own.any() and np.mean(own == 0) >= 0.2 else None


def kinds_of_rows(
    table: Table, column: str, quantity: Floats, series: Integers, periods: Integers
) -> Kinds | None:
    """The kinds that a column sorts rows into, unless it describes a series or names things."""
    if table.frame[column].iloc[spaced(len(series), 1_000)].nunique() > _KINDS:
        return None
    codes, texts = table.texts(column)
    numbers, labels = pd.factorize(np.array(texts, object))
    kinds = numbers[codes]
    counts = np.bincount(kinds)
    usual = kinds == counts.argmax()
    if not 1 < np.count_nonzero(counts) <= _KINDS or usual.mean() < 1 / 3:
        return None
    sizes = pd.Series(np.abs(quantity)).where(quantity != 0)
    relative = (sizes / sizes.where(usual).groupby(series).transform("median")).to_numpy()
    if not (shared := ~np.isnan(relative))[~usual].any():
        return None
    low, high = np.quantile(relative[usual & shared], [0.2, 0.8])
    last, negative = periods[usual].max(), np.mean(quantity[usual] < 0) > 0.8

    def unlike(rows: NDArray[np.bool_]) -> str:
        if negative and np.mean(quantity[rows] > 0) > 0.8:
            return "positive"
        if usual.mean() >= 0.6 and np.mean(periods[rows] > last) >= 0.5:
            return "later"
        own = relative[rows & shared & ((quantity < 0) == negative)]  # Returns are as they seem.
        if len(own) < 2 and not (len(own) and own[0] > _TIMES * np.nanmax(relative[usual])):
            return ""
        least, middle, most = np.quantile(own, [0.2, 0.5, 0.8])
        if middle >= _TIMES and least > high:
            return "larger"
        return "smaller" if middle <= 1 / _TIMES and most < low else ""

    others = [kind for kind in np.argsort(-counts, kind="stable")[1:] if counts[kind]]
    return Kinds(labels[counts.argmax()], {labels[kind]: unlike(kinds == kind) for kind in others})
