"""The costs of a run, and their gradient: one pass forward in time, and one back.

`forward` writes a tape of what it met, and `backward` undoes each of its steps in turn. There,
`d_x` is the derivative of the loss by x. Kinks take the slopes that the torch path gives them.
"""

from typing import NamedTuple

import numpy as np

from invbench._inventory.jit import compiled, helper
from invbench._inventory.kernel import Vector, observed, simulated
from invbench._inventory.packs import WIDTH, filled, load, prefetch, store, total

HOLDING, STOCKOUT, ORDER_VARIANCE, FIGURES = range(4)
SCALE, ORIGINS, FIRST_ROW, ROWS, DOUBTFUL, FACTS = range(6)
LEAD_TIME, WARMUP = range(2)
BALANCE, ORDER, SLOPE, TRACKS = range(4)

_ROWS_AHEAD = 64


class Rules(NamedTuple):
    """What all series share. Constants come in here too: Numba's cache would miss a change."""

    first_origin: int
    review: int
    clip: bool
    lost_sales: bool
    whole_units: bool
    rounding_grid: float
    largest: float


@helper()
def _step_forward(
    demand: Vector,
    forecasts: Vector,
    margins: Vector,
    lead_time: int,
    rules: Rules,
    due: Vector,
    tape: Vector,
    usual: bool,
) -> float:
    """Receive, serve and order. Returns the sum of the squares of the forecasts, for the checks.

    `usual` (an order every period, unrounded, from one pack of horizons) is given as a constant,
    which lets the compiler drop the branches not taken.
    """
    review = 1 if usual else rules.review
    rows, horizons = len(forecasts), lead_time + review - 1
    balances, orders, slopes, ordered = tape[BALANCE], tape[ORDER], tape[SLOPE], due[lead_time:]
    stock = position = due[0] = 0.0
    for period in range(1, lead_time):
        due[period] = 0.0 if forecasts[0, period - 1] < 0 else forecasts[0, period - 1]
        position += due[period]
    least_stock = 0.0 if rules.lost_sales else -np.inf
    least_order = 0.0 if rules.clip else -np.inf
    squares, row = filled(0.0), 0
    for period in range(lead_time + rows * review):
        wanted = np.float64(demand[period]) if period else 0.0
        balance = stock + (due[period] - wanted)
        balances[period] = balance
        stock = least_stock if balance < least_stock else balance
        position += (stock - balance) - wanted
        order = 0.0
        if row < rows and (usual or period == row * review):
            prefetch(forecasts, (row + _ROWS_AHEAD, 0))
            summed = load(forecasts, (row, 0), horizons)
            squares = squares + summed * summed
            for start in range(WIDTH, 0 if usual else horizons, WIDTH):
                further = load(forecasts, (row, start), horizons - start)
                summed, squares = summed + further, squares + further * further
            level = total(summed) + (margins[np.uintp(row)] if len(margins) else 0.0)
            slope = np.float64(level - position >= least_order)
            level = position + least_order if position + least_order > level else level
            order = level - position
            if not usual and rules.whole_units:
                order = np.rint(np.rint(order * rules.rounding_grid) / rules.rounding_grid)
                level, slope = position + order, np.float64(0)
            orders[np.uintp(row)], slopes[np.uintp(row)], position = order, slope, level
            row += 1
        ordered[period] = order
    return float(total(squares))


@helper(reorder=True)
def _mean(values: Vector) -> float:
    summed = 0.0
    for index in range(len(values)):
        summed += values[index]
    return summed / len(values)


@helper(reorder=True)
def _measure(balances: Vector, orders: Vector, figures: Vector) -> None:
    held = short = squares = 0.0
    for period in range(len(balances)):
        balance = np.float64(balances[period])
        held += 0.0 if balance < 0 else balance
        short += 0.0 if balance > 0 else -balance
    mean = _mean(orders)
    for row in range(len(orders)):
        squares += (orders[row] - mean) ** 2
    figures[HOLDING], figures[STOCKOUT] = held / len(balances), short / len(balances)
    figures[ORDER_VARIANCE] = squares / len(orders)


@compiled()
def forward(
    demand: Vector,
    forecasts: Vector,
    margins: Vector,
    terms: Vector,
    rules: Rules,
    due: Vector,
    figures: Vector,
    facts: Vector,
    tapes: Vector,
) -> None:
    """Fill `figures` (N, FIGURES), `facts` (N, FACTS) and `tapes` (N, TRACKS, periods).

    `margins` (N, J or 0) is added to the summed forecasts. `terms` has a row for each series, or
    one for all. A tape starts at its series' first simulated origin.
    """
    review = rules.review
    for series in range(len(demand)):
        own, fact, tape = terms[series % len(terms)], facts[series], tapes[series]
        lead_time = int(own[LEAD_TIME])
        horizons = lead_time + review - 1
        start, stop, size = observed(demand, series)
        start, stop = start - rules.first_origin, stop - rules.first_origin
        first, end = simulated(forecasts, series, horizons, review, start, stop)
        warmup = min(int(own[WARMUP]), end - first)
        fact[SCALE] = size / (stop - start) if size else 1.0
        fact[ORIGINS], fact[FIRST_ROW], fact[ROWS] = end - first - warmup, first, end - first
        squares = 0.0
        if first < end:
            served = demand[series, rules.first_origin + first * review :]
            made, added = forecasts[series, first:end], margins[series, first:]
            if review == 1 and horizons <= WIDTH and not rules.whole_units:
                squares = _step_forward(served, made, added, lead_time, rules, due, tape, True)
            else:
                squares = _step_forward(served, made, added, lead_time, rules, due, tape, False)
        fact[DOUBTFUL] = not size + np.sqrt(squares) <= rules.largest
        if fact[ORIGINS] < 2 or np.isnan(squares):
            figures[series] = np.nan
            continue
        scored = slice(lead_time + warmup * review, lead_time + (end - first) * review)
        _measure(tape[BALANCE][scored], tape[ORDER][warmup + 1 : end - first], figures[series])


@helper()
def _step_back(
    tape: Vector,
    d_figures: Vector,
    lead_time: int,
    warmup: int,
    rules: Rules,
    d_due: Vector,
    d_forecasts: Vector,
    d_margins: Vector,
    usual: bool,
) -> None:
    """Fill `d_forecasts` and `d_margins` through the levels, and `d_due[:L]` for the opening."""
    review = 1 if usual else rules.review
    rows, horizons = len(d_forecasts), lead_time + review - 1
    balances, orders, slopes = tape[BALANCE], tape[ORDER], tape[SLOPE]
    scored = rows - warmup
    d_held = np.float64(d_figures[HOLDING]) / (scored * review)
    d_short = np.float64(d_figures[STOCKOUT]) / (scored * review)
    d_square = np.float64(d_figures[ORDER_VARIANCE]) / (scored - 1)
    mean, lost = _mean(orders[warmup + 1 : rows]), np.float64(rules.lost_sales)
    d_stock = d_position = 0.0
    row = rows - 1
    for period in range(lead_time + rows * review - 1, -1, -1):
        if period == row * review:
            at = np.uintp(row)
            d_order = d_due[np.uintp(period + lead_time)]
            d_order += 2 * d_square * (orders[at] - mean) if row > warmup else 0.0
            d_level = slopes[at] * (d_order + d_position)
            d_position -= d_level
            store(d_forecasts, (row, 0), horizons, filled(d_level))
            for start in range(WIDTH, 0 if usual else horizons, WIDTH):
                store(d_forecasts, (row, start), horizons - start, filled(d_level))
            if len(d_margins):
                d_margins[at] = d_level
            row -= 1
        # Products, not branches: the processor could not guess which periods run short.
        short = np.float64(balances[np.uintp(period)] < 0)
        charge = d_held - short * (d_held + d_short) if period >= lead_time + warmup * review else 0
        gone = short * lost
        d_stock = (1 - gone) * d_stock + (charge - gone * d_position)
        d_due[np.uintp(period)] = d_stock
    for period in range(lead_time):
        d_due[period] += d_position


@compiled()
def backward(
    forecasts: Vector,
    terms: Vector,
    rules: Rules,
    facts: Vector,
    tapes: Vector,
    d_figures: Vector,
    d_due: Vector,
    d_forecasts: Vector,
    d_margins: Vector,
) -> None:
    """Fill `d_forecasts` and `d_margins`, which start as 0, from `d_figures` (N, FIGURES)."""
    for series in range(len(forecasts)):
        own, fact, tape = terms[series % len(terms)], facts[series], tapes[series]
        if fact[ORIGINS] < 2:
            continue
        lead_time, warmup, first = int(own[LEAD_TIME]), int(own[WARMUP]), int(fact[FIRST_ROW])
        given, added = d_figures[series], d_margins[series, first:]
        made = d_forecasts[series, first : first + int(fact[ROWS])]
        if rules.review == 1 and lead_time <= WIDTH:
            _step_back(tape, given, lead_time, warmup, rules, d_due, made, added, True)
        else:
            _step_back(tape, given, lead_time, warmup, rules, d_due, made, added, False)
        for period in range(1, lead_time):
            if forecasts[series, first, period - 1] >= 0:
                made[0, period - 1] += d_due[period]
