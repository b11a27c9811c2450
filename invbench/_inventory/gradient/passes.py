"""The costs of a run, and their gradient: one pass forward in time, and one back.

`forward` writes a tape of what it met, and `backward` undoes each of its steps in turn. There,
`d_x` is the derivative of the loss by x. Kinks and roundings take the slopes that the torch path
gives them.

Both have a `usual` case: an order in every period, with no rounding or rules, from at most
`WIDTH` horizons. It is given as a constant, which lets the compiler drop the branches not taken.
"""

from typing import NamedTuple

import numpy as np

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.kernel import Vector, observed, open_with, simulated
from invbench._inventory.compiled.simd import WIDTH, filled, load, prefetch, store, total
from invbench._inventory.compiled.stock import order_for
from invbench._inventory.metrics import NOISE
from invbench._inventory.policy import LARGEST

HOLDING, STOCKOUT, ORDER_VARIANCE, ORDER_RATE, WASTE, FIGURES = range(6)
SCALE, ORIGINS, PERIODS, FIRST_ROW, ROWS, DOUBTFUL, FACTS = range(7)
BALANCE, ORDER, SLOPE, SURPLUS = range(4)
"""The tracks of a tape. `SURPLUS` is the stock less what is in date, kept only if any expires."""

_ROWS_AHEAD = 64


class Terms(NamedTuple):
    """One series' terms. They arrive as a row of numbers, in this order."""

    first_origin: int
    review: int
    lead_time: int
    warmup: int
    clips: bool
    lost_sales: bool
    whole_units: bool
    has_rules: bool
    top_up: float
    min_order: float
    case_pack: float
    max_order: float
    shelf_life: float


@helper()
def _terms_of(table: Vector, series: int) -> Terms:
    row = table[series if len(table) > 1 else 0]
    timing = int(row[0]), int(row[1]), int(row[2]), int(row[3])
    switches = row[4] > 0, row[5] > 0, row[6] > 0, row[7] > 0
    return Terms(*(timing + switches + (row[8], row[9], row[10], row[11], row[12])))


@helper()
def _is_usual(own: Terms) -> bool:
    return own.review == 1 and own.lead_time <= WIDTH and not (own.whole_units or own.has_rules)


@helper()
def _step_forward(
    demand: Vector,
    forecasts: Vector,
    margins: Vector,
    own: Terms,
    due: Vector,
    tape: Vector,
    usual: bool,
) -> float:
    """Receive, serve, discard and order. Returns the forecasts' sum of squares, for the checks."""
    review, lead_time = 1 if usual else own.review, own.lead_time
    rows, horizons = len(forecasts), lead_time + review - 1
    periods = lead_time + rows * review
    expires, life = not usual and len(tape) > SURPLUS, int(min(own.shelf_life, periods))
    balances, orders, slopes, ordered = tape[BALANCE], tape[ORDER], tape[SLOPE], due[lead_time:]
    stock = position = fresh = 0.0
    open_with(forecasts[0], lead_time, own.whole_units, due)
    for period in range(1, lead_time):
        position += due[period]
    least_stock = 0.0 if own.lost_sales else -np.inf
    least_order = 0.0 if own.clips else -np.inf
    squares, row = filled(0.0), 0
    for period in range(periods):
        gone = np.float64(demand[period]) if period else 0.0
        balance = stock + (due[period] - gone)
        if expires:
            fresh += due[period] - (due[period + 1 - life] if period >= life else 0.0)
            surplus = balance - (0.0 if fresh < 0 else fresh) if period >= life else -1.0
            tape[SURPLUS, period] = surplus
            waste = 0.0 if surplus < 0 else surplus
            balance, gone = balance - waste, gone + waste
        balances[period] = balance
        stock = least_stock if balance < least_stock else balance
        position += (stock - balance) - gone
        order = 0.0
        if row < rows and (usual or period == row * review):
            prefetch(forecasts, (row + _ROWS_AHEAD, 0))
            summed = load(forecasts, (row, 0), horizons)
            squares = squares + summed * summed
            for start in range(WIDTH, 0 if usual else horizons, WIDTH):
                further = load(forecasts, (row, start), horizons - start)
                summed, squares = summed + further, squares + further * further
            level = total(summed) + (margins[np.uintp(row)] if len(margins) else 0.0)
            follows = level - position >= least_order
            if usual:
                level = position + least_order if position + least_order > level else level
                order, position = level - position, level
            else:
                order = order_for(level, position, own)
                if own.has_rules:
                    need = np.rint(level - position) if own.whole_units else level - position
                    follows = (order > 0) & (need <= own.max_order)
                position += order
            orders[np.uintp(row)], slopes[np.uintp(row)] = order, follows
            row += 1
        ordered[period] = order
    return float(total(squares))


@helper(reorder=True)
def _mean(values: Vector) -> float:
    summed = 0.0
    for index in range(len(values)):
        summed += values[index]
    return summed / len(values)


@helper()
def _count_scored(own: Terms, rows: int, in_stock: Vector) -> tuple[int, int]:
    """The scored periods that were in stock, and the origins that answer for any."""
    origins = max(rows - own.warmup, 0)
    if not len(in_stock):
        return origins * own.review, origins
    periods = origins = 0
    for row in range(own.warmup, rows):
        before = periods
        for period in range(own.review):
            periods += in_stock[own.lead_time + row * own.review + period]
        origins += periods > before
    return periods, origins


@helper(reorder=True)
def _measure(tape: Vector, own: Terms, in_stock: Vector, fact: Vector, figures: Vector) -> None:
    rows, noise = int(fact[ROWS]), NOISE * fact[SCALE]
    scored = slice(own.lead_time + own.warmup * own.review, own.lead_time + rows * own.review)
    balances, orders = tape[BALANCE][scored], tape[ORDER][own.warmup + 1 : rows]
    held = short = squares = wasted = 0.0
    counted = in_stock[scored]
    for period in range(len(balances)):
        balance = np.float64(balances[period]) * (counted[period] if len(counted) else 1)
        held += 0.0 if balance < 0 else balance
        short += 0.0 if balance > 0 else -balance
    mean, placed = _mean(orders), np.float64(tape[ORDER, own.warmup] > noise)
    for row in range(len(orders)):
        squares += (orders[row] - mean) ** 2
        placed += 1.0 if orders[row] > noise else 0.0
    if len(tape) > SURPLUS:
        for period in range(len(balances)):
            surplus = tape[SURPLUS][scored][period] * (counted[period] if len(counted) else 1)
            wasted += 0.0 if surplus < 0 else surplus
    each = 1 / fact[PERIODS]
    figures[HOLDING], figures[STOCKOUT] = held * each, short * each
    figures[ORDER_RATE], figures[WASTE] = placed / len(balances), wasted * each
    figures[ORDER_VARIANCE] = squares / len(orders)


@compiled()
def forward(
    demand: Vector,
    forecasts: Vector,
    margins: Vector,
    in_stock: Vector,
    terms: Vector,
    due: Vector,
    figures: Vector,
    facts: Vector,
    tapes: Vector,
) -> None:
    """Fill `figures` (N, FIGURES), `facts` (N, FACTS) and `tapes` (N, tracks, periods).

    `margins` (N, J or 0) is added to the summed forecasts. `in_stock` is (N, T or 0). `terms` has a
    row for each series, or one for all. A tape starts at its series' first simulated origin.
    """
    for series in range(len(demand)):
        own, fact, tape = _terms_of(terms, series), facts[series], tapes[series]
        start, stop, size = observed(demand, series)
        start, stop = start - own.first_origin, stop - own.first_origin
        horizons = own.lead_time + own.review - 1
        first, end = simulated(forecasts, series, horizons, own.review, start, stop)
        fact[SCALE] = size / (stop - start) if size else 1.0
        fact[FIRST_ROW], fact[ROWS] = first, end - first
        flags = in_stock[series, own.first_origin + first * own.review :]
        fact[PERIODS], fact[ORIGINS] = _count_scored(own, end - first, flags)
        squares = 0.0
        if first < end:
            served = demand[series, own.first_origin + first * own.review :]
            made, added = forecasts[series, first:end], margins[series, first:]
            if _is_usual(own):
                squares = _step_forward(served, made, added, own, due, tape, True)
            else:
                squares = _step_forward(served, made, added, own, due, tape, False)
        fact[DOUBTFUL] = not size + np.sqrt(squares) <= LARGEST
        if fact[ORIGINS] < 2 or np.isnan(squares):
            figures[series] = np.nan
        else:
            _measure(tape, own, flags, fact, figures[series])


@helper()
def _step_back(
    tape: Vector,
    own: Terms,
    in_stock: Vector,
    fact: Vector,
    d_figures: Vector,
    d_due: Vector,
    d_forecasts: Vector,
    d_margins: Vector,
    usual: bool,
) -> None:
    """Fill `d_forecasts` and `d_margins` through the levels, and `d_due[:L]` for the opening."""
    review, lead_time, warmup = 1 if usual else own.review, own.lead_time, own.warmup
    rows, horizons = len(d_forecasts), lead_time + review - 1
    periods = lead_time + rows * review
    expires, life = not usual and len(tape) > SURPLUS, int(min(own.shelf_life, periods))
    balances, orders, slopes = tape[BALANCE], tape[ORDER], tape[SLOPE]
    each, scale = 1 / fact[PERIODS], fact[SCALE]
    d_held, d_short = each * d_figures[HOLDING], each * d_figures[STOCKOUT]
    d_placed, d_wasted = d_figures[ORDER_RATE] / ((rows - warmup) * review), each * d_figures[WASTE]
    d_square = np.float64(d_figures[ORDER_VARIANCE]) / (rows - warmup - 1)
    mean, lost = _mean(orders[warmup + 1 : rows]), np.float64(own.lost_sales)
    d_stock = d_position = d_fresh = 0.0
    if expires:
        d_due[:] = 0.0
    row = rows - 1
    for period in range(periods - 1, -1, -1):
        now = np.uintp(period)
        if period == row * review:
            at = np.uintp(row)
            d_order = d_due[np.uintp(period + lead_time)]
            d_order += 2 * d_square * (orders[at] - mean) if row > warmup else 0.0
            if not usual and d_placed and row >= warmup and orders[at] > NOISE * scale:
                d_order += d_placed * review * scale / (orders[at] + review * scale) ** 2
            d_level = slopes[at] * (d_order + d_position)
            d_position -= d_level
            if usual and horizons == d_forecasts.shape[1] and row * horizons >= WIDTH:
                # A whole vector is quicker to store. It spills into rows that are yet to be filled.
                store(d_forecasts, (row, horizons - WIDTH), WIDTH, filled(d_level))
            else:
                store(d_forecasts, (row, 0), horizons, filled(d_level))
            for start in range(WIDTH, 0 if usual else horizons, WIDTH):
                store(d_forecasts, (row, start), horizons - start, filled(d_level))
            if len(d_margins):
                d_margins[at] = d_level
            row -= 1
        # Products, not branches: the processor could not guess which periods run short.
        short, is_scored = np.float64(balances[now] < 0), period >= lead_time + warmup * review
        if not usual and len(in_stock):
            is_scored &= in_stock[now]
        charge = d_held - short * (d_held + d_short) if is_scored else 0.0
        gone = short * lost
        d_stock = (1 - gone) * d_stock + (charge - gone * d_position)
        if expires:
            d_surplus = (tape[SURPLUS, now] >= 0) * (is_scored * d_wasted - d_stock - d_position)
            d_stock, d_fresh = d_stock + d_surplus, d_fresh - d_surplus
            d_due[now] += d_stock + d_fresh
            if period >= life:
                d_due[period + 1 - life] -= d_fresh
        else:
            d_due[now] = d_stock
    for period in range(lead_time):
        d_due[period] += d_position


@compiled()
def backward(
    forecasts: Vector,
    in_stock: Vector,
    terms: Vector,
    facts: Vector,
    tapes: Vector,
    d_figures: Vector,
    d_due: Vector,
    d_forecasts: Vector,
    d_margins: Vector,
) -> None:
    """Fill `d_forecasts` and `d_margins`, which start as 0, from `d_figures` (N, FIGURES)."""
    for series in range(len(forecasts)):
        own, fact, tape = _terms_of(terms, series), facts[series], tapes[series]
        if fact[ORIGINS] < 2:
            continue
        first, given = int(fact[FIRST_ROW]), d_figures[series]
        made = d_forecasts[series, first : first + int(fact[ROWS])]
        added = d_margins[series, first:]
        flags = in_stock[series, own.first_origin + first * own.review :]
        if _is_usual(own) and not (given[ORDER_RATE] or len(flags)):
            _step_back(tape, own, flags, fact, given, d_due, made, added, True)
        else:
            _step_back(tape, own, flags, fact, given, d_due, made, added, False)
        for period in range(1, own.lead_time):
            if forecasts[series, first, period - 1] >= 0:
                made[0, period - 1] += d_due[period]
