"""The kernels that place the orders and move the stock. kernel.py describes their arrays."""

from typing import Any

import numpy as np

from invbench._inventory.compiled.jit import compiled, helper
from invbench._inventory.compiled.kernel import Vector, rounded
from invbench._inventory.rules import TOLERANCE


@helper()
def order_for(level: float, position: float, item: Any) -> float:
    """The order rule. `rules.OrderRule` is the same on arrays."""
    order = level - position
    order = 0.0 if item.clips and order < 0 else order
    if item.whole_units:
        order = rounded(order)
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
                waste = stock - (0.0 if fresh < 0 else fresh) if oldest > 0 else 0.0
                expired[series, now] = waste = 0.0 if waste < 0 else waste
                stock, gone = stock - waste, gone + waste
            balance[series, now] = stock
            if item.lost_sales:
                kept = 0.0 if stock < 0 else stock
                stock, gone = kept, gone - (kept - stock)
            position -= gone
            order = 0.0
            if row < rows and period == row * review:
                order = order_for(level[series, np.uintp(row)], position, item)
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


@compiled()
def solve(
    items: Vector, served: Vector, level: Vector, due: Vector, balance: Vector, _: Vector
) -> None:
    """`step` in closed form, for the default policy.

    Each order brings the position to the summed forecast, so the stock that is left when it has
    arrived is that forecast's error. `read` has put it in place.
    """
    for series in range(len(items)):
        lead_time, rows = items[series].lead_time, items[series].rows
        if not rows:
            continue
        stock = position = 0.0
        for period in range(lead_time):
            balance[series, period] = stock = stock + due[series, period] - served[series, period]
            position += due[series, period]
        due[series, lead_time] = level[series, 0] - position
        for row in range(rows - 1):
            position = level[series, row] - served[series, row + 1]
            due[series, np.uintp(lead_time + row + 1)] = level[series, row + 1] - position
