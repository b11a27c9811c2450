"""The Numba kernels: what they share, and the two that read the input.

Each kernel is one stage for a small block of series: `locate` and `read`, then those of
levels.py, stock.py and results.py. A run compiles only the stages it needs.

`items` holds a `RECORD` for each series. The work arrays have a float64 row for each, which
counts periods or origins from the series' first simulated origin:

    served   by period: the demand that the system has to serve
    level    by origin: the summed forecast, until a safety stock is added
    actual   by origin: the demand of its horizons; NaN if one of them was out of stock
    counted  by period: 1 if it was in stock, else 0; written only if there are flags
    due      by period: the opening state, then the orders as they arrive
    balance  by period: net inventory, before any shortage is written off as lost. Until the stock
             is stepped through, `balance[L + origin]` holds the error of the summed forecast.
    expired  by period: the waste; written only under supply rules

Each row ends in slack, so that a whole SIMD vector can be stored anywhere in it.
`spare` is scratch for one series at a time. The forecasts are `repeated[0]`: backend.py says why.

The loops index from 0, or with unsigned numbers. That spares Numba a test for negative indices,
and lets it use vector instructions.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.simd import (
    WIDTH,
    filled,
    gather,
    load,
    magnitude,
    prefetch,
    store,
)
from invbench._inventory.metrics import Metrics
from invbench._inventory.policy import LARGEST, ROUNDING_GRID
from invbench._inventory.rules import SupplyTerms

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

_TARGET, _SIZE, _ABSOLUTE, _SQUARED, _SYMMETRIC, SPARE_ROWS = range(6)
_ROWS_AHEAD = 64  # Far enough for memory to answer in time.


@helper(reorder=True)
def observed(demand: Vector, series: int) -> tuple[int, int, float]:
    """The periods [start, stop) between the padding, and the sum of their magnitudes."""
    start, stop, size = 0, demand.shape[1], 0.0
    while start < stop and np.isnan(demand[series, start]):
        start += 1
    while start < stop and np.isnan(demand[series, stop - 1]):
        stop -= 1
    for period in range(stop - start):
        size += abs(np.float64(demand[series, np.uintp(start + period)]))
    return start, stop, size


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
def rounded(units: float) -> float:
    """`arrays.rounded`."""
    return float(np.rint(np.rint(units * ROUNDING_GRID) / ROUNDING_GRID))


@helper()
def open_with(forecast: Vector, lead_time: int, whole_units: bool, due: Vector) -> None:
    """The default opening: nothing on hand, and the first forecast's demand on its way."""
    due[0] = so_far = 0.0
    for period in range(1, lead_time):
        expected = 0.0 if forecast[period - 1] < 0 else np.float64(forecast[period - 1])
        due[period] = rounded(so_far + expected) - rounded(so_far) if whole_units else expected
        so_far += expected


@helper()
def _is_blank(forecasts: Vector, series: int, row: int, horizons: int) -> bool:
    horizon = 0
    while horizon < horizons and np.isnan(forecasts[series, row, horizon]):
        horizon += 1
    return horizon == horizons


@compiled()
def locate(items: Vector, demand: Vector, repeated: Vector, served: Vector, due: Vector) -> None:
    """Find the simulated origins and their demand, and set the default opening."""
    forecasts = repeated[0]
    for series in range(len(items)):
        item = items[series]
        review, horizons = item.review, item.lead_time + item.review - 1
        start, stop, size = observed(demand, series)
        item.scale, item.doubtful = size / (stop - start) if size else 1.0, not size <= LARGEST
        start, stop = start - item.first_origin, stop - item.first_origin
        first, end = simulated(forecasts, series, horizons, review, start, stop)
        rows, origin = end - first, item.first_origin + first * review
        warmup = min(item.warmup, rows)
        item.first_row, item.rows, item.warmup, item.origins = first, rows, warmup, rows - warmup
        if rows:
            for period in range(item.lead_time + rows * review - 1):
                served[series, period + 1] = demand[series, np.uintp(origin + 1 + period)]
            served[series, 0] = 0.0  # The opening comes after that demand.
            open_with(forecasts[series, first], item.lead_time, item.whole_units, due[series])


@compiled(reorder=True)
def read(
    items: Vector,
    repeated: Vector,
    served: Vector,
    level: Vector,
    actual: Vector,
    balance: Vector,
    spare: Vector,
    places: Vector,
) -> None:
    """Sum the forecasts and measure their accuracy, with an origin in each lane of a vector.

    This takes most of a run's time. It marks as `doubtful` the series that may hold a bad value,
    at no cost for each cell: NaN, infinity or a huge number shows in the sums taken anyway.
    """
    for series in range(len(items)):
        item = items[series]
        first, rows, review, warmup = item.first_row, item.rows, item.review, item.warmup
        horizons = item.lead_time + review - 1
        # Lay out the demand so that a horizon's targets lie side by side, from places[horizon].
        place = 0
        for phase in range(review if rows else 0):
            offset = 0
            for ahead in range(phase, horizons, review):
                places[ahead], offset = place + offset, offset + 1
            for row in range(rows + offset - 1):
                at, asked = (
                    np.uintp(place + row),
                    served[series, np.uintp(row * review + phase + 1)],
                )
                spare[_TARGET, at], spare[_SIZE, at] = asked, abs(asked) + 1e-300  # 0 / 0 gives 0.
            place += rows + offset - 1

        # The last vector overlaps the one before. Too few origins to fill one go singly, in lane 0.
        full = rows >= WIDTH
        stride = repeated.strides[2] if full else 0
        for start in range(0, rows, WIDTH if full else 1):
            row = rows - WIDTH if full and start > rows - WIDTH else start
            summed = missed = absolute = squared = symmetric = filled(0.0)
            for ahead in range(horizons):
                prefetch(repeated, (0, series, first + row + _ROWS_AHEAD + ahead, 0))
                forecast = gather(repeated, (0, series, first + row, ahead), stride)
                error = forecast - load(spare, (_TARGET, places[ahead] + row), WIDTH)
                both = magnitude(forecast) + load(spare, (_SIZE, places[ahead] + row), WIDTH)
                summed, missed = summed + forecast, missed + error
                absolute, squared = absolute + magnitude(error), squared + error * error
                symmetric = symmetric + magnitude(error) / both
            store(level, (series, row), WIDTH, summed)
            store(actual, (series, row), WIDTH, summed - missed)
            store(balance, (series, item.lead_time + row), WIDTH, missed)
            store(spare, (_ABSOLUTE, row), WIDTH, absolute)
            store(spare, (_SQUARED, row), WIDTH, squared)
            store(spare, (_SYMMETRIC, row), WIDTH, symmetric)

        early = bias = mae = mse = smape = 0.0
        for row in range(warmup):
            early += spare[_ABSOLUTE, row]
        for row in range(rows - warmup):
            at = np.uintp(warmup + row)
            bias += balance[series, np.uintp(item.lead_time + warmup + row)]
            mae += spare[_ABSOLUTE, at]
            mse, smape = mse + spare[_SQUARED, at], smape + spare[_SYMMETRIC, at]
        item.doubtful |= not early + mae <= LARGEST
        cells = (rows - warmup) * horizons
        item.bias, item.mae, item.mse = bias / cells, mae / cells, mse / cells
        item.smape = 2 * smape / cells


@compiled()
def skip_stockouts(
    items: Vector,
    in_stock: Vector,
    repeated: Vector,
    served: Vector,
    actual: Vector,
    balance: Vector,
    counted: Vector,
) -> None:
    """Take the periods that were out of stock out of what `read` has found."""
    for series in range(len(items)):
        item = items[series]
        first, rows, review, lead_time = item.first_row, item.rows, item.review, item.lead_time
        origin, periods, flagged = item.first_origin + first * review, lead_time + rows * review, 0
        for period in range(1, periods if rows else 0):
            counted[series, period] = in_stock[series, origin + period]
            flagged += not in_stock[series, origin + period]
        if not flagged:
            continue
        cells = origins = bias = mae = mse = smape = 0.0
        for row in range(rows):
            is_scored, answers = row >= item.warmup, False
            for ahead in range(lead_time + review - 1):
                period = row * review + 1 + ahead
                if not counted[series, period]:
                    actual[series, row] = balance[series, lead_time + row] = np.nan
                elif is_scored:
                    forecast, asked = (
                        repeated[0, series, first + row, ahead],
                        served[series, period],
                    )
                    error, answers = forecast - asked, ahead >= lead_time - 1
                    cells, bias, mae = cells + 1, bias + error, mae + abs(error)
                    mse += error * error
                    smape += abs(error) / (abs(forecast) + abs(asked) + 1e-300)
            origins += answers
        item.bias, item.mae, item.mse = bias / cells, mae / cells, mse / cells
        item.smape, item.origins = 2 * smape / cells, origins
