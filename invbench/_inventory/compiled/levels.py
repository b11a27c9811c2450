"""The kernels that turn the summed forecast in `level` into the level. See kernel.py."""

from typing import Any

import numpy as np

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.kernel import Vector
from invbench._inventory.compiled.simd import WIDTH, filled, load, store
from invbench._inventory.levels.gamma import TERMS, curves

_NEGLIGIBLE = -100.0  # A quantile whose exponent lies below this is 0.


@compiled()
def mean_square(items: Vector, balance: Vector, variance: Vector) -> None:
    """The mean square of the summed forecast's errors, over those known at each origin."""
    for series in range(len(items)):
        item, squares, count = items[series], 0.0, 0
        wait = min(item.rows, -(-(item.lead_time + item.review - 1) // item.review))
        for row in range(wait):
            variance[series, row] = 0.0
        for row in range(item.rows - wait):
            error = balance[series, np.uintp(item.lead_time + row)]
            if not np.isnan(error):
                squares, count = squares + error * error, count + 1
            variance[series, np.uintp(wait + row)] = squares / max(count, 1)


@compiled()
def step_mean_square(
    items: Vector,
    repeated: Vector,
    served: Vector,
    counted: Vector,
    variance: Vector,
    counts: Vector,
) -> None:
    """The same for the errors of single periods."""
    for series in range(len(items)):
        item = items[series]
        first, rows, review = item.first_row, item.rows, item.review
        for row in range(rows):  # At first they hold only what each origin newly learns.
            variance[series, row] = counts[row] = 0.0
        for ahead in range(item.lead_time + review - 1):
            wait = ahead // review + 1
            for row in range(rows - wait):
                period = np.uintp(row * review + 1 + ahead)
                target, weight = (
                    served[series, period],
                    counted[series, period] if len(counted) else 1.0,
                )
                error = repeated[0, series, np.uintp(first + row), ahead] - target
                variance[series, np.uintp(row + wait)] += weight * error * error
                counts[np.uintp(row + wait)] += weight
        squares = count = 0.0
        for row in range(rows):
            squares, count = squares + variance[series, row], count + counts[row]
            variance[series, row] = squares / count if count else 0.0


@compiled()
def add_normal(items: Vector, variance: Vector, level: Vector) -> None:
    """The policy's own safety stock."""
    for series in range(len(items)):
        factor = items[series].safety_factor
        for row in range(items[series].rows):
            level[series, row] += factor * np.sqrt(variance[series, row])


def gamma_level_of(mean: Vector, variance: Vector, ratio: float | Vector) -> Vector:
    """`gamma.gamma_level` for moments of shape (N, J), and one ratio or (N,)."""
    level, (count, rows) = np.array(mean, np.float64, order="C"), mean.shape
    variance, spare = (
        np.require(variance, np.float64, ["C", "W", "E"]),
        np.zeros((2, rows + 2 * WIDTH)),
    )
    set_gamma(np.full(count, rows), np.atleast_2d(curves(ratio)), variance, level, spare)
    return level


@compiled(reorder=True)
def set_gamma(
    lengths: Vector, curves: Vector, variance: Vector, level: Vector, spare: Vector
) -> None:
    """`gamma.gamma_level`, from `gamma.curves` with one row for all series or one for each."""
    for series in range(len(lengths)):
        own, rows = series if len(curves) > 1 else 0, lengths[series]
        log_ratio, bend = curves[own, 0], curves[own, 1]
        for row in range(rows):
            deviation = np.sqrt(variance[series, row])
            spare[0, row] = deviation / (deviation + bend * level[series, row])
        for row in range(0, rows, 2 * WIDTH):
            near, far = _series(
                curves, own, load(spare, (0, row), WIDTH), load(spare, (0, row + WIDTH), WIDTH)
            )
            store(spare, (1, row), WIDTH, near)
            store(spare, (1, row + WIDTH), WIDTH, far)
        for row in range(rows):
            relative = variance[series, row] / (level[series, row] * level[series, row])
            power = relative * log_ratio + spare[1, row]
            spare[0, row] = 1 + relative if power > _NEGLIGIBLE else 0.0
            spare[1, row] = power if power > _NEGLIGIBLE else 0.0
        for row in range(0, rows, WIDTH):
            store(spare, (1, row), WIDTH, _exp(load(spare, (1, row), WIDTH)))
        for row in range(rows):
            mean, factor = level[series, row], spare[0, row] * spare[1, row]
            level[series, row] = mean * factor if (mean > 0) & (variance[series, row] > 0) else mean


@helper()
def _series(curves: Vector, own: int, t: Any, other_t: Any) -> tuple[Any, Any]:
    """`t u(t)` by Clenshaw's recurrence. Each step waits for the last, so two take turns."""
    x, other_x = filled(4.0) * t - filled(2.0), filled(4.0) * other_t - filled(2.0)
    last = before = other_last = other_before = filled(0.0)
    for term in range(TERMS):
        coefficient = filled(curves[own, np.uintp(TERMS + 1 - term)])
        last, before = (coefficient - before) + x * last, last
        other_last, other_before = (coefficient - other_before) + other_x * other_last, other_last
    half = filled(0.5)
    return t * (last - half * x * before), other_t * (other_last - half * other_x * other_before)


@helper()
def _exp(power: Any) -> Any:
    """Of a vector, to 13 digits from -100 to 100: a Taylor series, squared nine times."""
    small, value = power * filled(1 / 512), filled(1.0)
    for order in range(10, 0, -1):
        value = filled(1.0) + small * filled(1 / order) * value
    for _ in range(9):
        value = value * value
    return value


@compiled()
def set_given(items: Vector, given: Vector, level: Vector) -> None:
    """Levels that come row for row with the forecasts."""
    for series in range(len(items)):
        for row in range(items[series].rows):
            level[series, row] = given[series, items[series].first_row + row]
