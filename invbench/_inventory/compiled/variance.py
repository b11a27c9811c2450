"""`levels.errors.expected_variance` for Numba, one origin at a time."""

import numpy as np

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.kernel import Vector
from invbench._inventory.levels import errors as rule
from invbench._inventory.levels.errors import (
    ABOVE,
    BELOW,
    FAR,
    FEWEST_SALES,
    LEAST_SIZE,
    NEAR,
    OUTLIER,
    POOLED,
    SLACK,
    UNLIMITED,
    UNSURE,
)

_Limits = tuple[float, float, float]  # As in `rule.Limits`.
_Others = tuple[
    float, float, float, float
]  # The squares and the count: of low, then high forecasts.
_NO_OTHERS = 0.0, 0.0, 0.0, 0.0
_DEMANDS, _MISSES, SPARE_ROWS = range(3)
_next_revision = helper()(rule.next_revision)


def variance_of(forecast: Vector, errors: Vector, waits: Vector) -> Vector:
    """(N, J), as are the summed forecasts and their errors. `waits` is (N,)."""
    forecast, errors = (
        np.require(each, np.float64, ["C", "W", "E"]) for each in (forecast, errors)
    )
    (count, rows), variance = errors.shape, np.empty(errors.shape)
    spare, waits = np.empty((SPARE_ROWS, rows)), np.array(waits, np.int64)
    expected_variance(forecast, errors, np.full(count, rows), waits, variance, spare)
    return variance


@compiled()
def expected_variance(
    forecast: Vector, errors: Vector, rows: Vector, waits: Vector, variance: Vector, spare: Vector
) -> None:
    """Fill the first `rows` (N,) of each series' `variance`. `spare` is (SPARE_ROWS, J)."""
    for series in range(len(rows)):
        own = slice(0, rows[series])
        _fill(forecast[series][own], errors[series][own], waits[series], variance[series], spare)


@helper()
def _fill(forecast: Vector, errors: Vector, wait: int, variance: Vector, spare: Vector) -> None:
    limits, typical_demand, typical_error = (-UNLIMITED, UNLIMITED, UNLIMITED), 0.0, 0.0
    count, sales, sampled, revision = 0, 0, 0, FEWEST_SALES
    squares, others = 0.0, _NO_OTHERS
    for row in range(min(wait, len(errors))):
        variance[row] = 0.0
    for row in range(len(errors) - wait):
        made, error = forecast[np.uintp(row)], errors[np.uintp(row)]
        if _is_ordinary(made, error, limits):
            squares, count = squares + error * error, count + 1
        elif not np.isnan(error):
            (squares, others), count = _add(made, error, limits, squares, others), count + 1
        if count == revision:
            sales, sampled = _sample(forecast, errors, sampled, row + 1, sales, spare), row + 1
            revision = _next_revision(revision)
            if sales >= FEWEST_SALES:
                typical_demand = _median(spare[_DEMANDS], sales, typical_demand)
                typical_error = _median(spare[_MISSES], sales, typical_error)
                limits = _limits(typical_demand, typical_error * (1 + (UNSURE / sales) ** 2), wait)
                squares, others = _recount(forecast, errors, sampled, count, limits)
        now = np.uintp(row + wait)
        made = 0.0 if np.isnan(forecast[now]) else forecast[now]
        low_squares, lows, high_squares, highs = others
        mean = (squares + low_squares + high_squares) / max(count, 1)
        if (made < limits[0]) | (made > limits[1]):
            own, number = (low_squares, lows) if made < limits[0] else (high_squares, highs)
            mean = _size(made, limits) * (own + POOLED * mean) / (number + POOLED)
        elif lows + highs:
            mean = (squares + POOLED * mean) / (count - lows - highs + POOLED)
        variance[now] = mean


@helper()
def _is_ordinary(forecast: float, error: float, limits: _Limits) -> bool:
    return (forecast >= limits[0]) & (forecast <= limits[1]) & (abs(error) <= limits[2])


@helper()
def _add(
    forecast: float, error: float, limits: _Limits, squares: float, others: _Others
) -> tuple[float, _Others]:
    """The sums, with one more error that is not ordinary."""
    size = _size(forecast, limits)
    counts = min(limits[2] * np.sqrt(min(size, 1.0)) / abs(error), 1.0) ** 3
    if forecast > limits[1]:
        counts = max(counts, min((FAR - abs(error) / forecast) / (FAR - NEAR), 1.0))
    square = (counts * error) ** 2 / size
    low_squares, lows, high_squares, highs = others
    if forecast < limits[0]:
        return squares, (low_squares + square, lows + 1, high_squares, highs)
    if forecast > limits[1]:
        return squares, (low_squares, lows, high_squares + square, highs + 1)
    return squares + square, others


@helper(reorder=True)
def _recount(
    forecast: Vector, errors: Vector, rows: int, count: int, limits: _Limits
) -> tuple[float, _Others]:
    """The sums over the first `rows`, which hold `count` errors, under new limits."""
    squares, others = 0.0, _NO_OTHERS
    for row in range(rows):
        is_ordinary = _is_ordinary(forecast[row], errors[row], limits)
        squares += errors[row] * errors[row] if is_ordinary else 0.0
        count -= is_ordinary
    for row in range(rows if count else 0):
        if not (_is_ordinary(forecast[row], errors[row], limits) or np.isnan(errors[row])):
            squares, others = _add(forecast[row], errors[row], limits, squares, others)
    return squares, others


@helper()
def _sample(
    forecast: Vector, errors: Vector, start: int, stop: int, sales: int, spare: Vector
) -> int:
    """Append the demand and the size of the error of each of these origins that had a sale."""
    for row in range(start, stop):
        error = errors[np.uintp(row)]
        demand = forecast[np.uintp(row)] - error
        spare[_DEMANDS, np.uintp(sales)], spare[_MISSES, np.uintp(sales)] = demand, abs(error)
        sales += demand > SLACK * abs(error)
    return sales


@helper()
def _limits(demand: float, error: float, wait: int) -> _Limits:
    low = min(demand / 2, demand - BELOW * error) - SLACK * demand
    high = max(2 * demand, demand + ABOVE * error) + SLACK * demand
    return low if low > 0 else -UNLIMITED, high, max(OUTLIER * error, demand / (2 * wait))


@helper()
def _size(forecast: float, limits: _Limits) -> float:
    if forecast < limits[0]:
        return max(forecast / limits[0], LEAST_SIZE)
    return forecast / limits[1] if forecast > limits[1] else 1.0


@helper()
def _median(values: Vector, count: int, pivot: float) -> float:
    """The lower median of the first `count` values. It tries `pivot` first.

    Counting takes vector instructions, which makes it quicker than moving the values about.
    """
    middle, low, high, next_ = (count - 1) // 2, -np.inf, np.inf, 0
    pivot, span = pivot if pivot else values[0], 4
    while span < count:
        span *= 2
    stride = int(0.618 * span) | 1  # It visits every place, in an order that a trend cannot upset.
    while True:
        smaller = no_larger = 0
        for index in range(count):
            smaller += values[index] < pivot
            no_larger += values[index] <= pivot
        if (smaller <= middle) & (middle < no_larger):
            return float(pivot)
        low, high = (low, pivot) if middle < smaller else (pivot, high)
        while not (pivot > low) & (pivot < high):
            next_ = (next_ + stride) & (span - 1)
            pivot = values[np.uintp(min(next_, count - 1))]
