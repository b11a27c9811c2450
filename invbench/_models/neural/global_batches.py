"""Drawing minibatches from all series, without ever listing their windows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invbench._models.forecaster import History, Setup
from invbench._models.neural.global_windows import Indices

_SERIES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Pool:
    """The series that have enough history to be trained on.

    Attributes:
        series: Shape (M,). Their rows in the history.
        earliest: Shape (M,). The first origin at which a run may begin.
        latest: Shape (M,). The last.
        spread: Shape (M,). The standard deviation of their demand.
    """

    series: Indices
    earliest: Indices
    latest: Indices
    spread: NDArray[np.float64]


def find_pool(history: History, setup: Setup, window: int, origins: int) -> Pool:
    """Where runs of `origins` origins lie with their targets inside the history."""
    starts = range(0, len(history.demand), _SERIES_AT_ONCE)
    extents = [_extents(history.demand[start : start + _SERIES_AT_ONCE]) for start in starts]
    first, last, spread = map(np.concatenate, zip(*extents, strict=True))
    stride = setup.policy.review_period
    one_season = first + setup.period - 1
    # A short series still gives a run, cut short, if two of its origins can be scored.
    series = np.flatnonzero(one_season + stride + setup.horizons <= last)
    latest = np.maximum(last - setup.horizons - (origins - 1) * stride, one_season)
    earliest = np.clip(first + window // 2, one_season, (one_season + latest) // 2)
    return Pool(series, earliest[series], latest[series], spread[series])


def _extents(demand: NDArray[np.floating]) -> tuple[Indices, Indices, NDArray[np.float64]]:
    seen = ~np.isnan(demand)
    first, count = seen.argmax(1), seen.sum(1)
    values = np.where(seen, demand, np.float64(0))
    mean, square = values.sum(1) / count.clip(1), np.vecdot(values, values) / count.clip(1)
    return first, first + count - 1, np.sqrt((square - mean**2).clip(0))


def draw(
    pool: Pool, steps: int, size: int, power: int, rng: np.random.Generator
) -> tuple[Indices, Indices, NDArray[np.float64]]:
    """The series, first origins and weights of `steps` minibatches, each of shape (steps, size).

    A loss grows as a series' spread to some `power`, so a few large series make up most of the
    mean. They are drawn more often and weigh less in turn: the weighted sum of a minibatch's
    losses estimates the plain mean over series, over a constant that brings it near 1.
    """
    importance = pool.spread**power
    scale = importance.mean() or 1.0
    chance = 0.25 + 0.75 * importance / scale
    chance /= chance.sum()
    drawn = rng.choice(len(chance), (steps, size), p=chance)
    first_origins = rng.integers(pool.earliest[drawn], pool.latest[drawn], endpoint=True)
    return pool.series[drawn], first_origins, 1 / (chance[drawn] * len(chance) * size * scale)
