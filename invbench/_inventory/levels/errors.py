"""The variance that sizes a safety stock, from the errors that are known at each origin."""

from typing import NamedTuple

import numpy as np

from invbench._inventory.arrays import delayed, namespace
from invbench._inventory.policy import Array


class Errors(NamedTuple):
    """Shape (N, J): the number of errors known at each origin, and the variance to expect there."""

    count: Array  # type: ignore[assignment]
    variance: Array


def known_errors(forecast: Array, actual: Array, horizons: int | Array, review: int) -> Errors:
    """From the forecast and the demand (N, J), each summed over the `horizons` of its origin.

    Where either is NaN, there is no error. `horizons` is a number or has shape (N,).

    >>> known_errors(np.ones((1, 4)), np.array([[3, np.nan, 5, 9]]), 1, 1).variance
    array([[ 0.,  4.,  4., 10.]])
    """
    errors, waits = forecast - actual, np.broadcast_to(-(-horizons // review), len(forecast))
    count, variance = np.empty(errors.shape, np.int64), np.empty(errors.shape)
    for wait in np.unique(waits).tolist():
        own = waits == wait
        count[own] = delayed(np.cumsum(~np.isnan(errors[own]), axis=1), wait)
        variance[own] = expected_variance(forecast[own], errors[own], wait)
    return Errors(count, variance)


def expected_variance(forecast: Array, errors: Array, wait: int) -> Array:
    """(N, J). Each error is known `wait` origins after its forecast, unless it is NaN."""
    xp = namespace(errors)
    known = ~xp.isnan(errors)
    count = xp.cumsum(xp.astype(known, errors.dtype), axis=1)
    squares = xp.cumsum(xp.where(known, errors, 0.0) ** 2, axis=1)
    return delayed(squares / xp.where(count == 0, 1.0, count), wait)
