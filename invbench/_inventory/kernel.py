"""The recursive reference: the state equations, stepped through for one series at a time.

Each kernel is one stage for a small block of series: `read`, a level from kernel_levels.py,
`step`, then `measure` or `trace`. Only the stages that a run needs are ever compiled.

`items` holds a `RECORD` for each series. The work arrays have a float64 row for each, which
counts periods or origins from the series' first simulated origin:

    served   by period: the demand that the system has to serve
    level    by origin: the summed forecast, until a safety stock is added
    due      by period: the opening state, then the orders as they arrive
    balance  by period: net inventory, before any shortage is written off as lost
    expired  by period: the waste; written only under supply rules

The loops index slices from 0, or with unsigned numbers. That spares Numba a test for negative
indices, and lets it use vector instructions.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.jit import compiled, helper
from invbench._inventory.metrics import NOISE, Metrics
from invbench._inventory.packs import WIDTH, filled, load, magnitude, prefetch, total
from invbench._inventory.policy import LARGEST, ROUNDING_GRID
from invbench._inventory.rules import TOLERANCE, SupplyTerms

Vector = NDArray[Any]

RECORD = np.dtype(
    [
        *((name, np.int64) for name in ("first_origin", "review", "lead_time", "warmup")),
        *((name, np.float64) for name in ("safety_factor", *SupplyTerms._fields)),
        *((name, bool) for name in ("clips", "lost_sales", "whole_units", "has_rules")),
        # What the kernels find:
        ("doubtful", bool),
        *((name, np.int64) for name in ("first_row", "rows")),
        *((field.name, np.float64) for field in fields(Metrics)),
    ],
    align=True,
)

_ROWS_AHEAD = 64  # Far enough for memory to answer in time.


@helper()
def observed(demand: Vector, series: int) -> tuple[int, int, float]:
    """The periods [start, stop) between the padding, and the sum of their magnitudes."""
    start, stop, sizes = 0, demand.shape[1], filled(0.0)
    while start < stop and np.isnan(demand[series, start]):
        start += 1
    while start < stop and np.isnan(demand[series, stop - 1]):
        stop -= 1
    for period in range(start, stop, WIDTH):
        sizes = sizes + magnitude(load(demand, (series, period), stop - period))
    return start, stop, total(sizes)


@helper()
def simulated(
    forecasts: Vector, series: int, horizons: int, review: int, start: int, stop: int
) -> tuple[int, int]:
    """The rows [first, end) that have forecasts, and all their targets in [start, stop).

    Those periods count from the origin of row 0.
    """
    first = max(0, -((1 - start) // review))
    end = min(forecasts.shape[1], (stop - 1 - horizons) // review + 1)
    while first < end and _is_blank(forecasts, series, first, horizons):
        first += 1
    while first < end and _is_blank(forecasts, series, end - 1, horizons):
        end -= 1
    return first, max(first, end)


@helper()
def _is_blank(forecasts: Vector, series: int, row: int, horizons: int) -> bool:
    horizon = 0
    while horizon < horizons and np.isnan(forecasts[series, row, horizon]):
        horizon += 1
    return horizon == horizons


@compiled()
def read(
    items: Vector, demand: Vector, forecasts: Vector, served: Vector, level: Vector, due: Vector
) -> None:
    """Find the simulated origins, sum and measure their forecasts, and set the default opening.

    Marks as `doubtful` the series that may hold a bad value. That costs nothing for each cell:
    NaN, infinity or a huge number shows in the sums that are taken anyway.
    """
    for series in range(len(items)):
        item = items[series]
        review, horizons = item.review, item.lead_time + item.review - 1
        start, stop, size = observed(demand, series)
        item.scale = size / (stop - start) if size else 1.0
        start, stop = start - item.first_origin, stop - item.first_origin
        first, end = simulated(forecasts, series, horizons, review, start, stop)
        rows, origin = end - first, item.first_origin + first * review
        warmup = min(item.warmup, rows)
        item.first_row, item.rows, item.warmup, item.origins = first, rows, warmup, rows - warmup
        if rows:
            for period in range(1, item.lead_time + rows * review):
                served[series, np.uintp(period)] = demand[series, np.uintp(origin + period)]
            served[series, 0] = due[series, 0] = 0.0  # The opening comes after that demand.
            for period in range(1, item.lead_time):
                expected = forecasts[series, first, period - 1]
                due[series, period] = 0.0 if expected < 0 else expected

        signed = absolute = squared = symmetric = zero = filled(0.0)
        for row in range(rows):
            prefetch(forecasts, (series, first + row + _ROWS_AHEAD, 0))
            summed, ahead = zero, 0
            while True:
                forecast = load(forecasts, (series, first + row, ahead), horizons - ahead)
                target = load(served, (series, row * review + 1 + ahead), horizons - ahead)
                error = forecast - target
                both = magnitude(forecast) + (magnitude(target) + filled(1e-300))  # 0 / 0 gives 0.
                signed, absolute = signed + error, absolute + magnitude(error)
                squared, symmetric = squared + error * error, symmetric + magnitude(error) / both
                summed, ahead = summed + forecast, ahead + WIDTH
                if ahead >= horizons:
                    break
            level[series, np.uintp(row)] = total(summed)
            if row + 1 == warmup:
                size += total(absolute)
                signed = absolute = squared = symmetric = zero
        item.doubtful = not size + total(absolute) <= LARGEST
        cells = (rows - warmup) * horizons
        item.bias, item.mae = total(signed) / cells, total(absolute) / cells
        item.mse, item.smape = total(squared) / cells, 2 * total(symmetric) / cells


@helper()
def _order(level: float, position: float, item: Any) -> float:
    """The order rule. `rules.OrderRule` is the same on arrays."""
    order = level - position
    order = 0.0 if item.clips and order < 0 else order
    if item.whole_units:
        order = np.rint(np.rint(order * ROUNDING_GRID) / ROUNDING_GRID)
    if not item.has_rules:
        return order
    noise = min(max(TOLERANCE[0] * abs(level), TOLERANCE[1]), TOLERANCE[2])
    if order <= noise:
        return 0.0
    order += item.top_up
    order = item.min_order if order < item.min_order else order
    if item.case_pack:
        order = item.case_pack * np.ceil((order - noise) * (1 / item.case_pack))
    return float(item.max_order if order > item.max_order else order)


@compiled()
def step(
    items: Vector, served: Vector, level: Vector, due: Vector, balance: Vector, expired: Vector
) -> None:
    """Run the system from the opening state in `due`: receive, serve, discard, order."""
    for series in range(len(items)):
        item = items[series]
        lead_time, review, rows = item.lead_time, item.review, item.rows
        periods = lead_time + rows * review if rows else 0
        life = int(min(item.shelf_life, periods))
        stock = position = fresh = 0.0
        for period in range(lead_time):
            position += due[series, period]
        row = 0
        for period in range(periods):
            now = np.uintp(period)
            stock += due[series, now] - served[series, now]
            gone = served[series, now]
            if item.has_rules:
                # The oldest units are sold first, so only the latest arrivals can be kept.
                change, oldest = due[series, now], period + 1 - life
                if oldest > 0:
                    change -= due[series, np.uintp(oldest)] + (due[series, 0] if oldest == 1 else 0)
                fresh += change
                waste = stock - (0.0 if fresh < 0 else fresh) if life < periods else 0.0
                expired[series, now] = waste = 0.0 if waste < 0 else waste
                stock, gone = stock - waste, gone + waste
            balance[series, now] = stock
            if item.lost_sales:
                kept = 0.0 if stock < 0 else stock
                stock, gone = kept, gone - (kept - stock)
            position -= gone
            order = 0.0
            if row < rows and period == row * review:
                order = _order(level[series, np.uintp(row)], position, item)
                position, row = position + order, row + 1
            due[series, np.uintp(period + lead_time)] = order


@compiled()
def step_plainly(
    items: Vector, served: Vector, level: Vector, due: Vector, balance: Vector, _: Vector
) -> None:
    """`step` in far fewer instructions, for an order in every period and no rounding or rules."""
    for series in range(len(items)):
        item = items[series]
        lead_time = item.lead_time
        floor = 0.0 if item.lost_sales else -np.inf
        clips, stock, position = item.clips, 0.0, 0.0
        for period in range(lead_time):
            position += due[series, period]
        for period in range(lead_time + item.rows if item.rows else 0):
            now = np.uintp(period)
            asked, target = served[series, now], level[series, now]
            balance[series, now] = stock = stock + (due[series, now] - asked)
            kept = floor if stock < floor else stock
            stock, position = kept, position - (asked - (kept - stock))
            target = position if clips and position > target else target
            due[series, np.uintp(period + lead_time)], position = target - position, target


@helper(reorder=True)
def _variance(work: Vector, series: int, start: int, count: int) -> float:
    shift, sums, squares = work[series, start], 0.0, 0.0
    for index in range(count):
        value = work[series, np.uintp(start + index)] - shift
        sums, squares = sums + value, squares + value * value
    return (squares - sums * sums / count) / count


@compiled(reorder=True)
def measure(items: Vector, served: Vector, due: Vector, balance: Vector, expired: Vector) -> None:
    """Fill in the figures of stock and orders. It leaves `served` and `due` overwritten."""
    for series in range(len(items)):
        item = items[series]
        review, scored, noise = item.review, item.rows - item.warmup, NOISE * item.scale
        if scored < 2:
            continue
        skipped, count = item.warmup * review, scored * review
        start = item.lead_time + skipped
        held = short = met = unserved = wanted = placed = waste = 0.0
        for index in range(count):
            now = np.uintp(start + index)
            stock, asked = balance[series, now], served[series, now]
            asked = asked if asked > 0 else 0.0
            shortage = 0.0 if stock > 0 else -stock
            held += 0.0 if stock < 0 else stock
            short += shortage
            met += 1.0 if shortage < noise else 0.0
            unserved += shortage if shortage < asked else asked
            wanted += asked
            placed += 1.0 if due[series, now] > noise else 0.0
        for index in range(count if item.has_rules else 0):
            waste += expired[series, np.uintp(start + index)]
        item.holding, item.stockout, item.waste = held / count, short / count, waste / count
        item.service_level, item.order_rate = met / count, placed / count
        item.fill_rate = 1 - unserved / wanted if wanted else 1.0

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
