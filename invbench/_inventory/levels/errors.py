"""The variance that sizes a safety stock, from the errors that are known at each origin.

It is their mean square, with two exceptions. An error far beyond the series' typical one counts
for little. And a forecast far from the typical demand, as at a seasonal peak, goes by the errors
of forecasts like it. docs/reference/method.md has the formula, and `compiled.variance` is the
same rule for Numba.
"""

from collections.abc import Iterator
from typing import NamedTuple

from invbench._inventory.arrays import delayed, namespace
from invbench._inventory.policy import Array

FEWEST_SALES = 3
"""Nothing is typical until so many errors are known of origins with a sale."""
UNSURE = 6.0
"""The median of n errors may be small by chance. The typical error is it, times 1 + (6 / n)²."""
OUTLIER = 9.0
"""An error stands out beyond so many typical errors: 6 standard deviations, if they are normal."""
BELOW, ABOVE = 3.0, 12.0
"""A forecast is low, or high, beyond so many typical errors from the typical demand."""
NEAR, FAR = 0.4, 0.6
"""The error of a high forecast counts in full up to one share of it, and ends by the other."""
LEAST_SIZE = 0.01
"""A forecast counts as no less than this share of the lowest ordinary one."""
POOLED = 3.0
"""Among the errors of low, ordinary or high forecasts, the mean of all counts as so many more."""
SLACK = 1e-6
"""Keeps rounding noise from deciding a tie, or passing for a sale."""
UNLIMITED = 1e30


class Limits(NamedTuple):
    """The forecasts from `low` to `high` are ordinary, and so are their errors up to `error`."""

    low: Array
    high: Array
    error: Array


def next_revision(count: int) -> int:
    """The number of known errors at which the limits are next worked out.

    The gaps grow, which keeps the time linear in the length of a series.
    """
    return count + (count if count >= 60 else count // 2 if count >= 3 else 3 - count)


def expected_variance(forecast: Array, errors: Array, wait: int) -> Array:
    """(N, J). Each error of a summed `forecast` is known `wait` origins later, unless it is NaN."""
    xp = namespace(errors)
    known = ~xp.isnan(errors)
    in_turn = xp.argsort(~known, axis=1, stable=True)
    past, missed = (
        xp.take_along_axis(xp.where(known, each, 0.0), in_turn, axis=1)
        for each in (forecast, errors)
    )
    by_count = zip(*_revisions(past, missed, wait), strict=True)
    count = delayed(xp.cumsum(xp.astype(known, xp.int64), axis=1), wait)
    latest = xp.clip(count - 1, 0, None)
    low, high, *variances = (
        xp.take_along_axis(xp.concat(parts, axis=1), latest, axis=1) for parts in by_count
    )
    size, groups = _size(xp.where(xp.isnan(forecast), 0.0, forecast), low, high)
    variance = sum(xp.where(own, each, 0.0) for own, each in zip(groups, variances, strict=True))
    return xp.where(count > 0, size * variance, 0.0)


def limits(forecast: Array, errors: Array, wait: int) -> Limits:
    """(N, 1) each, from forecasts and their errors (N, K). Those that are NaN are left out.

    Only the origins with a sale say what is typical. Otherwise each sale of a slow mover would
    stand out.
    """
    xp = namespace(errors)
    sold = forecast - errors > SLACK * xp.abs(errors)
    sales = xp.sum(xp.astype(sold, xp.int64), axis=1, keepdims=True)
    enough, middle = sales >= FEWEST_SALES, xp.clip(sales - 1, 0, None) // 2
    demand, error = (
        xp.take_along_axis(
            xp.sort(xp.where(sold, each, UNLIMITED), axis=1, stable=False), middle, axis=1
        )
        for each in (forecast - errors, xp.abs(errors))
    )
    error = error * (1 + (UNSURE / xp.clip(xp.astype(sales, error.dtype), 1.0, None)) ** 2)
    low = xp.minimum(demand / 2, demand - BELOW * error) - SLACK * demand
    high = xp.maximum(2 * demand, demand + ABOVE * error) + SLACK * demand
    return Limits(
        xp.where(enough & (low > 0), low, 0.0),
        xp.where(enough, high, UNLIMITED),
        # Where most errors are 0, half a period's demand is still an ordinary one.
        xp.where(enough, xp.maximum(OUTLIER * error, demand / (2 * wait)), UNLIMITED),
    )


def weight(errors: Array, limit: Array) -> Array:
    """The share of each error that counts: all up to the limit, and ever less beyond it.

    >>> import numpy as np
    >>> weight(np.array([-3.0, 10, 20, 100]), np.array(10.0))
    array([1.   , 1.   , 0.125, 0.001])
    """
    share = limit / namespace(errors).maximum(abs(errors), limit)
    return share * share * share


def _revisions(forecast: Array, errors: Array, wait: int) -> Iterator[list[Array]]:
    """For each run of counts of known errors: its limits on forecasts, and its three variances."""
    xp, count = namespace(errors), 1
    while count <= errors.shape[1]:
        end = min(next_revision(count) - 1, errors.shape[1])
        own = limits(forecast[:, :count], errors[:, :count], wait)
        made, missed = forecast[:, :end], errors[:, :end]
        size, groups = _size(made, own.low, own.high)
        counts = weight(missed, own.error * xp.sqrt(xp.clip(size, None, 1.0)))
        near = xp.clip(
            (FAR - xp.abs(missed) / xp.maximum(made, own.high)) / (FAR - NEAR), None, 1.0
        )
        squares = (missed * xp.maximum(counts, xp.where(groups[2], near, 0.0))) ** 2 / size
        pooled = _so_far(squares, count) / xp.arange(count, end + 1, device=errors.device)
        variances = [
            (_so_far(member * squares, count) + POOLED * pooled) / (_so_far(member, count) + POOLED)
            for member in (xp.astype(group, squares.dtype) for group in groups)
        ]
        yield [*(xp.broadcast_to(each, pooled.shape) for each in own[:2]), *variances]
        count = end + 1


def _so_far(values: Array, count: int) -> Array:
    """The sums of the first `count` values, of one more, and so on."""
    xp = namespace(values)
    earlier = xp.sum(values[:, : count - 1], axis=1, keepdims=True)
    return earlier + xp.cumsum(values[:, count - 1 :], axis=1)


def _size(forecast: Array, low: Array, high: Array) -> tuple[Array, tuple[Array, Array, Array]]:
    """A forecast over the nearest ordinary one, and whether it is low, ordinary or high."""
    xp = namespace(forecast)
    is_low, is_high = (forecast < low) & (low > 0), forecast > high
    below = xp.clip(forecast / xp.where(low > 0, low, 1.0), LEAST_SIZE, None)
    size = xp.where(is_low, below, xp.maximum(forecast, high) / high)
    return size, (is_low, ~(is_low | is_high), is_high)
