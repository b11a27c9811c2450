"""The one rule that turns forecasts and their past errors into order-up-to levels."""

import numpy as np

from invbench._inventory.levels.errors import known_errors as known_errors
from invbench._inventory.levels.gamma import gamma_level
from invbench._inventory.policy import Array, Policy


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
    variance = known_errors(forecast, actual, horizons, policy.review_period).variance
    return level_for(forecast, variance, ratio, policy, horizons)


def level_for(
    mean: Array, variance: Array, ratio: float | Array, policy: Policy, horizons: int | Array
) -> Array:
    """The level for demand of this mean and variance, each (N,) or (N, J). See `planner_level`."""
    if isinstance(ratio, np.ndarray) and ratio.ndim and mean.ndim == 2:
        ratio = ratio[:, None]
    return gamma_level(mean, variance, ratio)
