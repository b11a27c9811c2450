"""The recursive reference: the state equations, stepped through for one series at a time.

Everything accumulates in float64. The loops index slices from 0, which spares Numba a test for
negative indices and lets it use vector instructions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from invbench._inventory.packs import WIDTH, filled, load, magnitude, prefetch, total

Vector = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_ROWS_AHEAD = 64  # Far enough for memory to answer in time.


class Rules(NamedTuple):
    """A problem's settings. Constants come in here too: Numba's cache would not see them change."""

    first_origin: int
    lead_time: int
    review: int
    safety_factor: float
    per_step: bool
    clip: bool
    lost_sales: bool
    whole_units: bool
    has_opening: bool
    rounding_grid: float
    noise: float
    largest: float


class Workspace(NamedTuple):
    """One series' run. Origins and periods count from its first simulated origin."""

    demand: Vector  # By period, as are `due` and `balance`; the rest go by origin.
    due: Vector
    balance: Vector  # Net inventory, before any shortage is written off as lost.
    safety: Vector
    orders: Vector
    spare: Vector


class Errors(NamedTuple):
    """Sums over the forecasts of the scored origins, and the absolute sum over the warm-up's."""

    signed: float
    absolute: float
    squared: float
    symmetric: float
    in_warmup: float


def _compiled(*, reorder: bool = False, inline: bool = False) -> Callable[[Function], Function]:
    """Compile, with a cache if there is anywhere to write one.

    `reorder` lets sums be taken in any order. NaN and infinity keep their meaning either way.
    """
    fastmath = {"reassoc", "contract", "nsz"} if reorder else False
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": fastmath,
        "forceinline": inline,
        "_nrt": False,
    }

    def compile_(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(function, cache=True, **options))
        except RuntimeError:
            return cast(Function, numba.njit(function, **options))

    return compile_


@_compiled()
def _observed(demand: Vector) -> tuple[int, int]:
    start, stop = 0, len(demand)
    while start < stop and np.isnan(demand[start]):
        start += 1
    while start < stop and np.isnan(demand[stop - 1]):
        stop -= 1
    return start, stop


@_compiled()
def _is_blank(row: Vector) -> bool:
    for horizon in range(len(row)):  # noqa: SIM110 (Numba has no generator expressions)
        if not np.isnan(row[horizon]):
            return False
    return True


@_compiled()
def _simulated(forecasts: Vector, start: int, stop: int, rules: Rules) -> tuple[int, int]:
    """The rows that have forecasts, and all their targets in the periods [start, stop)."""
    rows, horizons = forecasts.shape
    first = max(0, -((rules.first_origin + 1 - start) // rules.review))
    end = min(rows, (stop - 1 - horizons - rules.first_origin) // rules.review + 1)
    while first < end and _is_blank(forecasts[first]):
        first += 1
    while first < end and _is_blank(forecasts[end - 1]):
        end -= 1
    return first, max(first, end)


@_compiled(reorder=True)
def _total_size(values: Vector) -> float:
    size = 0.0
    for index in range(len(values)):
        size += abs(np.float64(values[index]))
    return size


@_compiled(inline=True)
def _read(
    forecasts: Vector, row: int, demand: Vector, origin: int, start: int, sums: Any
) -> tuple[Any, Any]:
    """One pack of a row's forecasts, and the four sums of errors with theirs added."""
    count = forecasts.shape[1] - start
    forecast = load(forecasts, (row, start), count)
    target = load(demand, (origin + 1 + start,), count)
    error = forecast - target
    size = magnitude(forecast) + (magnitude(target) + filled(1e-300))  # Makes 0 / 0 come out as 0.
    return forecast, (
        sums[0] + error,
        sums[1] + magnitude(error),
        sums[2] + error * error,
        sums[3] + magnitude(error) / size,
    )


@_compiled()
def _set_safety_stock(forecasts: Vector, work: Workspace, rules: Rules) -> None:
    """From the errors known at each origin: those of whole rows, or of single periods."""
    rows, horizons = forecasts.shape
    squares, counts = work.safety[:rows], work.spare[:rows]  # Of what each origin newly learns.
    squares[:] = counts[:] = 0.0
    width = 1 if rules.per_step else horizons
    for stop in range(width, horizons + 1, width):
        wait = -(-stop // rules.review)
        for row in range(rows - wait):
            errors = filled(0.0)
            for start in range(stop - width, stop, WIDTH):
                target = load(work.demand, (row * rules.review + 1 + start,), stop - start)
                errors = errors + (load(forecasts, (row, start), stop - start) - target)
            squares[np.uintp(row + wait)] += total(errors) ** 2
            counts[np.uintp(row + wait)] += 1
    so_far = count = 0.0
    for row in range(rows):
        so_far, count = so_far + squares[row], count + counts[row]
        squares[row], counts[row] = so_far, count
    for row in range(rows):
        squares[row] = rules.safety_factor * np.sqrt(squares[row] / max(counts[row], 1.0))


@_compiled(inline=True)
def _step(
    forecasts: Vector, warmup: int, work: Workspace, rules: Rules, usual: bool, clip: bool
) -> Errors:
    """Run the system from the opening state in `due[:L]`: receive, serve, order.

    `usual` (an order every period, unrounded, from one pack of horizons) and `clip` repeat what
    `rules` says. Given as constants, they let the compiler drop the branches not taken.
    """
    demand, due, balance, orders = work.demand, work.due, work.balance, work.orders
    rows, horizons = forecasts.shape
    review = 1 if usual else rules.review
    stock, position = 0.0, due[: rules.lead_time].sum()
    ordered = due[rules.lead_time :]
    sums = nothing = filled(0.0), filled(0.0), filled(0.0), filled(0.0)
    in_warmup, row = 0.0, 0
    for period in range(rules.lead_time + rows * review):
        stock += due[period] - demand[period]
        position -= demand[period]
        balance[period] = stock
        if clip and rules.lost_sales:
            kept = 0.0 if stock < 0 else stock
            stock, position = kept, position + (kept - stock)
        order = 0.0
        if row < rows and (usual or period == row * review):
            prefetch(forecasts, row + _ROWS_AHEAD)
            summed, sums = _read(forecasts, row, demand, period, 0, sums)
            for start in range(WIDTH, 0 if usual else horizons, WIDTH):
                further, sums = _read(forecasts, row, demand, period, start, sums)
                summed = summed + further
            level = total(summed) + work.safety[np.uintp(row)]
            level = position if clip and position > level else level
            order = level - position
            if not usual and rules.whole_units:
                order = np.rint(np.rint(order * rules.rounding_grid) / rules.rounding_grid)
                level = position + order
            orders[np.uintp(row)], position = order, level
            row += 1
            if row == warmup:
                in_warmup, sums = total(sums[1]), nothing
        ordered[period] = order
    return Errors(total(sums[0]), total(sums[1]), total(sums[2]), 2 * total(sums[3]), in_warmup)


@_compiled()
def _run(
    demand: Vector, forecasts: Vector, opening: Vector, warmup: int, work: Workspace, rules: Rules
) -> Errors:
    """Fill `work` for one series. Demand and forecasts start at its first simulated origin."""
    served = work.demand
    for period in range(rules.lead_time + len(forecasts) * rules.review):
        served[period] = demand[period]
    served[0] = 0.0  # The opening state is that after the first origin's demand.
    for period in range(rules.lead_time):
        if rules.has_opening:
            work.due[period] = opening[period]
        else:
            work.due[period] = max(forecasts[0, period - 1], 0.0) if period else 0.0
    if rules.safety_factor:
        _set_safety_stock(forecasts, work, rules)
    if rules.review > 1 or rules.whole_units or forecasts.shape[1] > WIDTH:
        return _step(forecasts, warmup, work, rules, False, rules.clip)
    if rules.clip:
        return _step(forecasts, warmup, work, rules, True, True)
    return _step(forecasts, warmup, work, rules, True, False)


@_compiled(reorder=True)
def _stock_figures(balance: Vector, demand: Vector, noise: float) -> tuple[float, ...]:
    held = short = served = unserved = wanted = 0.0
    count = len(balance)
    for period in range(count):
        stock, asked = balance[period], demand[period]
        asked = asked if asked > 0 else 0.0
        shortage = 0.0 if stock > 0 else -stock
        held += 0.0 if stock < 0 else stock
        short += shortage
        served += 1.0 if shortage < noise else 0.0
        unserved += shortage if shortage < asked else asked
        wanted += asked
    return held / count, short / count, served / count, 1 - unserved / wanted if wanted else 1.0


@_compiled(reorder=True)
def _variance(values: Vector) -> float:
    mean = squares = 0.0
    for index in range(len(values)):
        mean += values[index]
    mean /= len(values)
    for index in range(len(values)):
        squares += (values[index] - mean) ** 2
    return squares / len(values)


@_compiled()
def _variance_of_sums(demand: Vector, review: int, count: int, spare: Vector) -> float:
    """The variance of the demand in `count` consecutive runs of `review` periods."""
    if review == 1:
        return _variance(demand[:count])
    for index in range(count):
        spare[index] = demand[index * review : (index + 1) * review].sum()
    return _variance(spare[:count])


@_compiled()
def evaluate(
    demand: Vector,
    forecasts: Vector,
    opening: Vector,
    warmups: Vector,
    rules: Rules,
    work: Workspace,
    figures: Vector,
    doubtful: Vector,
) -> None:
    """Fill `figures` (N, 12), which starts as NaN, in the order of `Metrics`.

    Marks as `doubtful` the series that may hold a bad value. That costs nothing for each cell:
    NaN, infinity or a huge number shows in the sums that are taken anyway.
    """
    horizons, review = forecasts.shape[2], rules.review
    for series in range(len(demand)):
        start, stop = _observed(demand[series])
        size = _total_size(demand[series, start:stop])
        scale = size / (stop - start) if size else 1.0
        first, end = _simulated(forecasts[series], start, stop, rules)
        warmup = min(warmups[series], end - first)
        scored = end - first - warmup
        out = figures[series]
        out[10], out[11] = scale, scored
        doubtful[series] = not size <= rules.largest
        if first == end:
            continue
        history = demand[series, rules.first_origin + first * review :]
        errors = _run(history, forecasts[series, first:end], opening[series], warmup, work, rules)
        doubtful[series] = not size + errors.in_warmup + errors.absolute <= rules.largest
        if scored < 2:
            continue
        periods = slice(
            rules.lead_time + warmup * review, rules.lead_time + (warmup + scored) * review
        )
        noise = rules.noise * scale
        out[0], out[1], out[3], out[4] = _stock_figures(
            work.balance[periods], work.demand[periods], noise
        )
        out[2] = _variance(work.orders[warmup + 1 : warmup + scored])
        cells = scored * horizons
        out[5], out[6] = errors.squared / cells, errors.symmetric / cells
        out[7], out[8] = errors.absolute / cells, errors.signed / cells
        replaced = _variance_of_sums(
            work.demand[1 + warmup * review :], review, scored - 1, work.spare
        )
        if replaced > noise**2:
            out[9] = out[2] / replaced
        if np.isnan(errors.absolute + out[0]):  # Unchecked input: no figure may pass for a result.
            out[:10] = np.nan


@_compiled()
def simulate(
    demand: Vector,
    forecasts: Vector,
    opening: Vector,
    warmups: Vector,
    rules: Rules,
    work: Workspace,
    paths: Vector,
    doubtful: Vector,
) -> None:
    """Fill `paths` (N, 6, T), which starts as NaN, in the order of `Run`. Otherwise as above."""
    lead_time, review = rules.lead_time, rules.review
    for series in range(len(demand)):
        start, stop = _observed(demand[series])
        size = _total_size(demand[series, start:stop])
        first, end = _simulated(forecasts[series], start, stop, rules)
        doubtful[series] = not size <= rules.largest
        if first == end:
            continue
        origin, rows = rules.first_origin + first * review, end - first
        errors = _run(
            demand[series, origin:], forecasts[series, first:end], opening[series], 0, work, rules
        )
        doubtful[series] = not size + errors.absolute <= rules.largest
        out = paths[series, :, origin:]
        for period in range(lead_time + rows * review):
            balance = work.balance[period]
            lost = max(-balance, 0.0) if rules.lost_sales else 0.0
            in_transit = work.due[period + 1 : period + lead_time].sum()
            out[1, period], out[2, period] = balance + lost, balance + lost + in_transit
            out[3, period], out[5, period] = in_transit, lost
            if period <= (rows - 1) * review:
                out[0, period] = work.due[period + lead_time]
                out[4, period] = work.safety[period // review]
