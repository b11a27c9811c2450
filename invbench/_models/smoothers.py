"""The built-in forecasters: weighted means of past sales, with a season or without.

`sales` has shape (N, T), with NaN wherever it says nothing about demand. Such periods get no
weight, and a forecast reads nothing after its origin.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from invbench._core.calendar import Integers
from invbench._models.seasons import Values, indices


class Smoothing(NamedTuple):
    """Exponential smoothing.

    Attributes:
        half_lives: The ages, in periods, at which a sale's weight has halved. One mean is taken
            for each, and they are averaged.
        season: "none", "shared" by all series, or each series' "own".
        size_half_life: For intermittent demand: the size of a sale is smoothed apart from the
            chance of one, with this half-life (the method of Teunter, Syntetos and Babai).
    """

    half_lives: tuple[float, ...]
    season: str = "none"
    size_half_life: float | None = None


SMOOTHERS = {
    "smoothing": Smoothing((6, 12, 30)),
    "fast-smoothing": Smoothing((1, 3)),
    "slow-smoothing": Smoothing((40,)),
    "intermittent": Smoothing((12,), size_half_life=40),
    "shared-season": Smoothing((6, 12, 30), "shared"),
    "own-season": Smoothing((6, 12, 30), "own"),
    "fast-own-season": Smoothing((1, 3), "own"),
}

RECENT = 12
_REFITS = 8
_MEMORY = 400  # Periods. Older ones have no weight to speak of, and would only cost time.


def summed_forecasts(
    sales: Values,
    origins: range,
    horizons: int | Integers,
    period: int,
    names: Collection[str] = SMOOTHERS,
) -> dict[str, Values]:
    """Shape (N, J) for each smoother: the demand of each series' `horizons` after each origin.

    It is NaN until a series has a period to learn from.
    """
    totals = {name: np.empty((len(sales), len(origins))) for name in names}
    longest = int(np.max(horizons))
    covered = np.arange(longest) < np.reshape(horizons, (-1, 1, 1))
    for name, rows, ahead in _forecasts(sales, origins, longest, period, names):
        totals[name][:, rows] = (ahead * covered).sum(axis=2)
    return totals


def smoother_forecasts(
    sales: Values, origins: range, horizon: int, period: int, names: Collection[str] = SMOOTHERS
) -> dict[str, Values]:
    """Shape (N, J, H) for each smoother: the same forecasts, period by period."""
    tensors = {name: np.empty((len(sales), len(origins), horizon)) for name in names}
    for name, rows, ahead in _forecasts(sales, origins, horizon, period, names):
        tensors[name][:, rows] = ahead
    return tensors


def recent_mean(sales: Values, origins: range) -> Values:
    """Shape (N, J). The mean of the last `RECENT` known periods at each origin, or of all so far.

    >>> recent_mean(np.array([[np.nan, 2, np.nan, 4]]), range(4))
    array([[nan,  2.,  2.,  3.]])
    """
    seen = ~np.isnan(sales)
    in_turn = np.take_along_axis(sales, np.argsort(~seen, axis=1, kind="stable"), axis=1)
    sums = np.pad(np.nancumsum(in_turn, axis=1), ((0, 0), (1, 0)))
    stop = seen.cumsum(axis=1)[:, origins]
    start = np.maximum(stop - RECENT, 0)
    total = np.take_along_axis(sums, stop, axis=1) - np.take_along_axis(sums, start, axis=1)
    return np.asarray(total / np.where(stop > 0, stop - start, np.nan))


def _forecasts(
    sales: Values, origins: range, horizon: int, period: int, names: Collection[str]
) -> Iterator[tuple[str, Integers, Values]]:
    """A forecaster's name, some of its rows, and their forecasts; until all are made."""
    # The seasons are estimated a few times in the past, and once more for the last origin.
    past = np.array_split(np.arange(len(origins) - 1), _REFITS)
    for rows in [*filter(len, past), np.array([len(origins) - 1])]:
        ends = np.asarray(origins)[rows]
        start = max(0, ends[0] - max(_MEMORY, 4 * period)) // period * period
        recent, ends = sales[:, start : ends[-1] + 1], ends - start
        seasons = indices(recent[:, : ends[0] + 1], period)
        places = (ends[:, None] + 1 + np.arange(horizon)) % period
        for name in names:
            forecaster = SMOOTHERS[name]
            index = seasons[forecaster.season]
            yield name, rows, _rate(recent, ends, index, forecaster)[..., None] * index[:, places]


def _rate(sales: Values, ends: Integers, index: Values, forecaster: Smoothing) -> Values:
    """Demand per period with the season taken out, as known at each of the `ends`."""
    seen = ~np.isnan(sales)
    # The root keeps the noise of a low season from being blown up.
    root = np.sqrt(index[:, np.arange(sales.shape[1]) % index.shape[1]])
    sold, weights = np.where(seen, sales, 0.0) / root, seen * root
    size: Values | float = 1.0
    if forecaster.size_half_life:
        any_sale = (sold > 0).astype(np.float64)
        size = np.nan_to_num(_mean(sold, any_sale, ends, forecaster.size_half_life))
        sold = any_sale
    means = [_mean(sold, weights, ends, half_life) for half_life in forecaster.half_lives]
    return np.asarray(size * np.mean(means, axis=0))


def _mean(sums: Values, weights: Values, ends: Integers, half_life: float) -> Values:
    age = ends - np.arange(sums.shape[1])[:, None]
    decay = np.where(age >= 0, 0.5 ** np.clip(age / half_life, 0, 900), 0.0)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums @ decay / (weights @ decay))
