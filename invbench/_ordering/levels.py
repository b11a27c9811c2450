"""The levels to order up to now, and all that the sheet says of the forecasts behind them."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._inventory.by_series import select
from invbench._inventory.in_stock import RECENT
from invbench._inventory.levels.planner import level_for
from invbench._models.seasons import Values
from invbench._models.smoothers import recent_mean
from invbench._ordering.snapshot import Snapshot


class HeldOut(NamedTuple):
    """Past levels, by a model that was chosen on the sales up to `split` alone.

    Attributes:
        origins: J of them, up to now. All are to be simulated.
        levels: Shape (N, J), with NaN before a series starts.
        forecast: Shape (N, J). The demand that each level has to cover.
        scored: Shape (N, now + 1). The periods that test the model.
        split: An origin.
    """

    origins: range
    levels: Values
    forecast: Values
    scored: NDArray[np.bool_]
    split: int


@dataclass(eq=False)
class Levels:
    """What each series' order rests on. Arrays have shape (N,), unless another is given.

    Attributes:
        snapshot: What they were made for.
        sales: Shape (N, now + 1). What was learnt from, with NaN for unknown and odd periods.
        ahead: Shape (N, longest horizon). The forecast of each period after now. Past a series'
            own horizons it may be NaN.
        forecast: The demand that the order has to cover: the sum over its own horizons.
        variance: That of the forecast's error.
        level: The forecast with its safety stock.
        model: The name of the model that made it.
        target: The service that the level aims at; NaN if the model decides it.
        remarks: What the reader of a row should know, by series.
        summary: Sentences on how the model was chosen, and how it has done.
        notes: What else the user should know about the run.
        warnings: What to look at before the orders go out.
        held_out: If it was asked for, and the history is long enough.
    """

    snapshot: Snapshot
    sales: Values
    ahead: Values
    forecast: Values
    variance: Values
    level: Values
    model: NDArray[np.object_]
    target: Values
    remarks: dict[int, list[str]] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    held_out: HeldOut | None = None

    def remark(self, series: int, text: str) -> None:
        self.remarks.setdefault(series, []).append(text)

    def with_ahead(self, ahead: Values) -> "Levels":
        """The levels for other forecasts. The variance grows and shrinks with a forecast."""
        horizons = self.snapshot.horizons
        rows = np.flatnonzero(covered(ahead != self.ahead, horizons))
        forecast, variance, level = self.forecast.copy(), self.variance.copy(), self.level.copy()
        forecast[rows] = covered(ahead[rows], horizons[rows])
        variance[rows] = variance_for(forecast[rows], self.forecast[rows], self.variance[rows])
        # Quantiles and cost-aware levels keep what they hold beyond the level of a point forecast.
        beyond = self.level[rows] - self.point_level(rows)
        changed = replace(self, ahead=ahead, forecast=forecast, variance=variance, level=level)
        share = np.clip(forecast[rows] / np.maximum(self.forecast[rows], 1e-300), 0, 1)
        level[rows] = np.maximum(changed.point_level(rows) + share * beyond, 0)
        return changed

    def point_level(self, rows: Integers) -> Values:
        """The level of a point forecast, for some series. With no target it is the forecast."""
        aimed = ~np.isnan(self.target[rows])
        level, rows = self.forecast[rows], rows[aimed]
        if rows.size:
            policy, horizons = select(self.snapshot.case.policy, rows), self.snapshot.horizons
            moments = np.nan_to_num(self.forecast[rows]), self.variance[rows]
            level[aimed] = level_for(*moments, self.target[rows], policy, horizons[rows])
        return level


def covered(ahead: NDArray[np.generic], horizons: Integers) -> Values:
    """The sum over each series' own `horizons`, which are the last axis of `ahead`."""
    own = np.arange(ahead.shape[-1]) < horizons.reshape(-1, *[1] * (ahead.ndim - 1))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.where(own, ahead, 0).sum(axis=-1, dtype=np.float64))


def variance_for(forecast: Values, other: Values, variance: Values) -> Values:
    """The variance of a forecast, given that of an `other` for the same series.

    It is in proportion, as a count's is. But errors made on next to no sales say little of a
    large forecast, so the spread grows only until it is as large as the forecast.

    >>> variance_for(np.array([20.0, 20, 20]), np.array([10, 0.001, 0]), np.array([15.0, 1, 0]))
    array([ 30., 400.,  20.])
    """
    per_unit = np.divide(variance, other, out=np.ones_like(variance), where=other > 0)
    return np.asarray(np.minimum(forecast.clip(0) * per_unit, np.maximum(variance, forecast**2)))


def fall_back(levels: Levels, why: str) -> None:
    """Order by the mean and the spread of recent sales wherever there is no level yet."""
    lacking = np.flatnonzero(np.isnan(levels.level))
    if not lacking.size:
        return
    sales, ahead = levels.sales[lacking].clip(0), levels.snapshot.horizons[lacking]
    now = range(sales.shape[1] - 1, sales.shape[1])
    mean, square = (np.nan_to_num(recent_mean(each, now)[:, 0]) for each in (sales, sales**2))
    count = np.minimum((~np.isnan(sales)).sum(axis=1), RECENT)
    spread = (square - mean**2).clip(0) * count / np.maximum(count - 1, 1)
    spread = np.where(count < 3, np.maximum(spread, mean), spread)  # As a count's is, at least.
    levels.ahead[lacking], levels.forecast[lacking] = mean[:, None], ahead * mean
    # The mean is uncertain too.
    levels.variance[lacking] = ahead * spread * (1 + ahead / np.maximum(count, 1))
    levels.level[lacking], levels.model[lacking] = levels.point_level(lacking), "average"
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
