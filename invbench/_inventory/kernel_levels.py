"""The kernels that turn the summed forecast in `level` into the level. See kernel.py."""

import numpy as np

from invbench._inventory.gamma import TERMS, WIDEST
from invbench._inventory.jit import compiled
from invbench._inventory.kernel import Vector
from invbench._inventory.packs import WIDTH, filled, load, total


@compiled()
def known_variance(
    items: Vector,
    forecasts: Vector,
    served: Vector,
    variance: Vector,
    counts: Vector,
    per_step: bool,
) -> None:
    """The mean square of the errors known at each origin: of whole rows, or of single periods."""
    for series in range(len(items)):
        item = items[series]
        first, rows, review = item.first_row, item.rows, item.review
        horizons = item.lead_time + review - 1
        for row in range(rows):  # At first they hold only what each origin newly learns.
            variance[series, row] = counts[row] = 0.0
        width = 1 if per_step else horizons
        for stop in range(width, horizons + 1, width):
            wait = -(-stop // review)
            for row in range(rows - wait):
                errors, ahead = filled(0.0), stop - width
                while ahead < stop:
                    target = load(served, (series, row * review + 1 + ahead), stop - ahead)
                    forecast = load(forecasts, (series, first + row, ahead), stop - ahead)
                    errors, ahead = errors + (forecast - target), ahead + WIDTH
                error = total(errors)
                variance[series, np.uintp(row + wait)] += error * error
                counts[np.uintp(row + wait)] += 1.0
        squares = count = 0.0
        for row in range(rows):
            squares, count = squares + variance[series, row], count + counts[row]
            variance[series, row] = squares / max(count, 1.0)


@compiled()
def add_normal(items: Vector, variance: Vector, level: Vector) -> None:
    """The policy's own safety stock."""
    for series in range(len(items)):
        factor = items[series].safety_factor
        for row in range(items[series].rows):
            level[series, row] += factor * np.sqrt(variance[series, row])


@compiled(reorder=True)
def set_gamma(
    items: Vector, curves: Vector, variance: Vector, level: Vector, spare: Vector
) -> None:
    """`gamma.gamma_level`, from `gamma.curves` with one row for all series or one for each."""
    for series in range(len(items)):
        own, rows = series if len(curves) > 1 else 0, items[series].rows
        log_ratio, bend = curves[own, 0], curves[own, 1]
        for row in range(rows):
            spread = np.sqrt(variance[series, row]) / level[series, row]
            t = spread / (spread + bend)
            x, last, before = 4 * t - 2, 0.0, 0.0
            for term in range(TERMS - 1):
                last, before = (curves[own, TERMS + 1 - term] - before) + x * last, last
            u = curves[own, 2] - before + x / 2 * last
            spare[row] = spread * spread * log_ratio + t * u
        for row in range(rows):
            mean, squares = level[series, row], variance[series, row]
            if mean > 0 and squares > 0:
                usual = squares < (WIDEST * mean) * (WIDEST * mean)
                level[series, row] = (mean + squares / mean) * np.exp(spare[row]) if usual else 0.0


@compiled()
def set_given(items: Vector, given: Vector, level: Vector) -> None:
    """Levels that come row for row with the forecasts."""
    for series in range(len(items)):
        for row in range(items[series].rows):
            level[series, row] = given[series, items[series].first_row + row]
