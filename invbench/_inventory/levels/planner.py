"""The one rule that turns forecasts and their past errors into order-up-to levels."""

from typing import NamedTuple

import numpy as np

from invbench._inventory import compiled
from invbench._inventory.arrays import join
from invbench._inventory.levels.errors import expected_variance
from invbench._inventory.levels.fill_rate import Cycle, fill_rate_level
from invbench._inventory.levels.gamma import gamma_level
from invbench._inventory.policy import Array, Policy

_WORTH_COMPILING = 30_000  # Cells in a call. A caller with so many has more blocks to come.


class Errors(NamedTuple):
    """Shape (N, J): the number of errors known at each origin, and the variance to expect there."""

    count: Array
    variance: Array


def planner_level(
    forecast: Array, actual: Array, ratio: float | Array, policy: Policy, horizons: int | Array
) -> Array:
    """(N, J). The level at each origin, from the errors that are known by then.

    Args:
        forecast: Shape (N, J). Summed over the horizons, at origins one review period apart.
        actual: Shape (N, J). The demand in those periods; NaN if any is unknown or out of stock.
        ratio: As `critical_ratio` gives it: a number, or shape (N,).
        policy: It says whether a series' ratio is a fill rate, and gives the review period.
        horizons: The periods that an order covers: a number, or shape (N,).

    >>> forecast, actual = np.full((1, 3), 10.0), np.array([[15.0, 5, np.nan]])
    >>> planner_level(forecast, actual, 0.9, Policy(), 1).round(1)
    array([[10. , 16.7, 16.7]])
    """
    variance = _variance(forecast, forecast - actual, -(-horizons // policy.review_period))
    if policy.fill_rate is None and _worth_compiling(forecast):
        from invbench._inventory.compiled.levels import gamma_level_of

        return gamma_level_of(forecast, variance, ratio)
    return level_for(forecast, variance, ratio, policy, horizons)


def known_errors(forecast: Array, actual: Array, horizons: int | Array, review: int) -> Errors:
    """The first half of `planner_level`.

    >>> known_errors(np.ones((1, 4)), np.array([[3, np.nan, 5, 9]]), 1, 1)
    Errors(count=array([[0, 1, 1, 2]]), variance=array([[ 0.,  4.,  4., 10.]]))
    """
    errors, waits = forecast - actual, -(-horizons // review)
    so_far = np.pad(np.cumsum(~np.isnan(errors), axis=1), ((0, 0), (1, 0)))
    passed = np.maximum(np.arange(errors.shape[1]) + 1 - np.reshape(waits, (-1, 1)), 0)
    return Errors(np.take_along_axis(so_far, passed, axis=1), _variance(forecast, errors, waits))


def level_for(
    mean: Array, variance: Array, ratio: float | Array, policy: Policy, horizons: int | Array
) -> Array:
    """The second half: the level for demand of this mean and variance, each (N,) or (N, J)."""
    if mean.ndim == 1:
        return level_for(mean[:, None], variance[:, None], ratio, policy, horizons)[:, 0]
    if policy.fill_rate is None or not len(mean):
        return _quantile(mean, variance, ratio)
    ratio = np.broadcast_to(ratio, len(mean))
    kinds = np.broadcast_to(np.where(np.isnan(policy.fill_rate), 0, horizons), len(mean))
    rows, parts = [], []
    for kind in np.unique(kinds).tolist():  # 0, or the horizons of series with a fill rate.
        rows.append(own := np.flatnonzero(kinds == kind))
        given = mean[own], variance[own], ratio[own]
        cycle = Cycle(kind, int(policy.review_period), bool(policy.lost_sales))
        parts.append(
            fill_rate_level(*given, cycle, policy.whole_units) if kind else _quantile(*given)
        )
    return join(parts, rows)


def _worth_compiling(values: Array) -> bool:
    return values.size >= _WORTH_COMPILING and compiled.is_available()


def _variance(forecast: Array, errors: Array, waits: int | Array) -> Array:
    waits = np.broadcast_to(waits, len(errors))
    if _worth_compiling(errors):
        from invbench._inventory.compiled.variance import variance_of

        return variance_of(forecast, errors, waits)
    variance = np.empty(errors.shape)
    for wait in np.unique(waits).tolist():
        own = waits == wait
        variance[own] = expected_variance(forecast[own], errors[own], wait)
    return variance


def _quantile(mean: Array, variance: Array, ratio: float | Array) -> Array:
    return gamma_level(mean, variance, ratio[:, None] if np.ndim(ratio) else ratio)  # type: ignore[index]
