"""The kernels that turn a run into figures or trajectories. kernel.py describes their arrays."""

import numpy as np

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.kernel import Vector
from invbench._inventory.metrics import NOISE


@helper(reorder=True)
def _variance(work: Vector, series: int, start: int, count: int) -> float:
    shift, sums, squares = work[series, start], 0.0, 0.0
    for index in range(count):
        value = work[series, np.uintp(start + index)] - shift
        sums, squares = sums + value, squares + value * value
    return (squares - sums * sums / count) / count


@compiled(reorder=True)
def measure(
    items: Vector,
    served: Vector,
    counted: Vector,
    level: Vector,
    actual: Vector,
    due: Vector,
    balance: Vector,
    expired: Vector,
) -> None:
    """Fill in the figures that `read` has not. It leaves `served` and `due` overwritten."""
    for series in range(len(items)):
        item = items[series]
        review, scored, noise = item.review, item.rows - item.warmup, NOISE * item.scale
        if scored < 2:
            continue
        skipped, count = item.warmup * review, scored * review
        start = item.lead_time + skipped
        periods = held = short = met = unserved = wanted = placed = waste = known = covered = 0.0
        for index in range(count):
            now = np.uintp(start + index)
            weight = counted[series, now] if len(counted) else 1.0
            stock, asked = weight * balance[series, now], weight * served[series, now]
            asked = asked if asked > 0 else 0.0
            shortage = 0.0 if stock > 0 else -stock
            periods += weight
            held += 0.0 if stock < 0 else stock
            short += shortage
            met += weight if shortage < noise else 0.0
            unserved += shortage if shortage < asked else asked
            wanted += asked
            placed += 1.0 if due[series, now] > noise else 0.0
        for index in range(count if item.has_rules else 0):
            now = np.uintp(start + index)
            waste += expired[series, now] * (counted[series, now] if len(counted) else 1.0)
        for index in range(scored):
            at = np.uintp(item.warmup + index)
            left = level[series, at] - actual[series, at]
            known += 1.0 if left == left else 0.0
            covered += 1.0 if left > -noise else 0.0
        item.holding, item.stockout, item.waste = held / periods, short / periods, waste / periods
        item.service_level, item.order_rate = met / periods, placed / count
        item.fill_rate, item.coverage = 1 - unserved / wanted if wanted else 1.0, covered / known

        for row in range(scored - 1 if review > 1 else 0):  # One value an origin, side by side.
            since = 0.0
            for period in range(review):
                since += served[series, skipped + row * review + 1 + period]
            served[series, skipped + 1 + row] = since
            due[series, start + 1 + row] = due[series, start + (1 + row) * review]
        item.order_variance = _variance(due, series, start + 1, scored - 1)
        replaced = _variance(served, series, skipped + 1, scored - 1)
        item.bullwhip = item.order_variance / replaced if replaced > noise * noise else np.nan


@compiled()
def trace(
    items: Vector,
    summed: Vector,
    level: Vector,
    due: Vector,
    balance: Vector,
    expired: Vector,
    paths: Vector,
    offset: int,
) -> None:
    """Fill `paths` (8, N, T), which starts as NaN, in the order of `Run`, from series `offset`."""
    for series in range(len(items)):
        item, out = items[series], offset + series
        lead_time, review, rows = item.lead_time, item.review, item.rows
        origin = item.first_origin + item.first_row * review
        for period in range(lead_time + rows * review if rows else 0):
            now, row, stock = origin + period, period // review, balance[series, period]
            lost = -stock if item.lost_sales and stock < 0 else 0.0
            in_transit = 0.0
            for later in range(period + 1, min(period + lead_time, lead_time + rows * review)):
                in_transit += due[series, later]
            paths[1, out, now], paths[2, out, now] = stock + lost, stock + lost + in_transit
            paths[3, out, now], paths[5, out, now] = in_transit, lost
            paths[6, out, now] = expired[series, period] if item.has_rules else 0.0
            if period <= (rows - 1) * review:
                paths[0, out, now] = due[series, period + lead_time]
                paths[4, out, now] = level[series, row] - summed[series, row]
                paths[7, out, now] = level[series, row]
