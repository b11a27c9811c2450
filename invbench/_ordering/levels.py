"""The levels to order up to now, by the rules of the `planner` protocol."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._inventory.levels import gamma_level
from invbench._inventory.levels.errors import known_errors
from invbench._models.seasons import Values
from invbench._models.smoothers import RECENT, recent_mean


@dataclass(eq=False)
class Levels:
    """What each series' order rests on. All arrays have shape (N,).

    Attributes:
        forecast: The demand that the order has to cover.
        level: The forecast with its safety stock.
        model: The name of the model that made it.
        target: The chance of no shortage that the level aims at; NaN if the model decides it.
        remarks: What the reader of a row should know, by series.
        summary: Sentences on how the model was chosen, and how it has done.
    """

    forecast: Values
    level: Values
    model: NDArray[np.object_]
    target: Values
    remarks: dict[int, list[str]] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)

    def remark(self, series: int, text: str) -> None:
        self.remarks.setdefault(series, []).append(text)


class Errors(NamedTuple):
    """Shape (N, J): the errors of a summed forecast that are known at each of its origins."""

    number: Integers
    mean_square: Values


def covered_demand(known: Values, origins: range, horizons: Integers) -> Values:
    """Shape (N, J). The demand of the `horizons` after each origin; NaN if any of it is unknown."""
    padded = np.pad(known, ((0, 0), (0, horizons.max())), constant_values=np.nan)
    total = np.zeros((len(known), len(origins)))
    for step in range(1, horizons.max() + 1):
        total += np.where((step <= horizons)[:, None], padded[:, np.add(origins, step)], 0)
    return total


def past_errors(forecast: Values, demand: Values, horizons: Integers, review: int) -> Errors:
    """The errors that scoring counts, but for those whose forecast or demand is unknown.

    >>> past_errors(np.ones((1, 4)), np.array([[3, np.nan, 5, 9]]), np.array([1]), 1).mean_square
    array([[ 0.,  4.,  4., 10.]])
    """
    return Errors(*known_errors(forecast, demand, horizons, review))


def fall_back(levels: Levels, known: Values, horizons: Integers, why: str) -> None:
    """Order by the mean and the spread of recent sales wherever there is no level yet."""
    lacking = np.flatnonzero(np.isnan(levels.level))
    if not lacking.size:
        return
    sales, ahead = known[lacking].clip(0), horizons[lacking]
    now = range(known.shape[1] - 1, known.shape[1])
    mean, square = (np.nan_to_num(recent_mean(each, now)[:, 0]) for each in (sales, sales**2))
    count = np.minimum((~np.isnan(sales)).sum(axis=1), RECENT)
    spread = (square - mean**2).clip(0) * count / np.maximum(count - 1, 1)
    spread = np.where(count < 3, np.maximum(spread, mean), spread)  # As a count's is, at least.
    variance = ahead * spread * (1 + ahead / np.maximum(count, 1))  # The mean is uncertain too.
    levels.forecast[lacking] = ahead * mean
    levels.level[lacking] = gamma_level(ahead * mean, variance, levels.target[lacking])
    levels.model[lacking] = "average"
    for series, periods in zip(lacking.tolist(), count, strict=True):
        used = f"{why}: ordered by the average of {plural(periods, 'period')}."
        levels.remark(
            series, used if periods else "No period in stock to learn from: order by hand."
        )


def plural(count: int, noun: str) -> str:
    """A number with its noun.

    >>> plural(1, "item"), plural(1200, "item")
    ('1 item', '1,200 items')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
