"""The stock recursion, for all series at once. Any array API library; differentiable on torch."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from invbench._inventory.arrays import columns, delayed, join, namespace, placed_like, positive_part
from invbench._inventory.policy import Array, has_closed_form
from invbench._inventory.problem import Problem
from invbench._inventory.reference.grid import Grid
from invbench._inventory.reference.safety import safety_stock
from invbench._inventory.rules import OrderRule, supply_terms


class Flows(NamedTuple):
    """The first two go by origin, (N, J), and the rest by period. `waste` needs a shelf life."""

    safety_stock: Array
    orders: Array
    net_inventory: Array
    shortage: Array
    waste: Array | None = None


class _Inputs(NamedTuple):
    """All that the steps read: three by origin, and the rest by period. Shelves need the last."""

    safety_stock: Array
    level: Array
    simulated: Array
    stock_change: Array
    position_change: Array
    opening: Array | None = None
    opening_by_date: Array | None = None
    age: Array | None = None


def flows(grid: Grid) -> Flows:
    """Run the policy: in closed form where it has one, and otherwise step by step."""
    if has_closed_form(grid.problem.policy):
        return _closed_form(grid)
    return _step_by_step(grid.problem, _inputs(grid))


def flows_together(problem: Problem, blocks: Iterable[Grid]) -> Flows:
    """Step through all of a problem's `blocks` at once: a step for many series costs no more."""
    each = zip(*map(_inputs, blocks), strict=True)
    return _step_by_step(problem, _Inputs(*(join(parts) for parts in each if parts[0] is not None)))


def _closed_form(grid: Grid) -> Flows:
    """Each order brings the position to the level, so no state outlives an origin.

    The periods before a series' first delivery are left out.
    """
    xp, lead_time, safety = grid.xp, grid.lead_time, safety_stock(grid)
    level = grid.summed + safety
    # The position before an order is the previous level, less the demand since then.
    position = delayed(level - xp.sum(grid.targets[:, :, : grid.review], axis=2), 1)
    position = xp.where(grid.is_first, xp.sum(grid.opening, axis=1, keepdims=True), position)
    # Level less demand, summed as errors: a perfect forecast gives exactly 0 in any precision.
    net_inventory = (xp.sum(grid.errors, axis=2) + safety)[:, :, None]
    if grid.review > 1:
        to_come = xp.flip(grid.targets[:, :, lead_time:], axis=2)
        to_come = xp.cumulative_sum(to_come, axis=2, include_initial=True)
        net_inventory = net_inventory + xp.flip(to_come, axis=2)
    net_inventory = grid.by_period(net_inventory, lead_time)
    return Flows(safety, level - position, net_inventory, positive_part(-net_inventory))


def _inputs(grid: Grid) -> _Inputs:
    safety, arrivals = safety_stock(grid), grid.from_start(grid.opening)
    position = grid.from_start(grid.xp.sum(grid.opening, axis=1, keepdims=True))
    changes = arrivals - grid.demand, position - grid.demand
    inputs = _Inputs(safety, grid.summed + safety, grid.simulated, *changes)
    if grid.problem.policy.shelf_life is None:
        return inputs
    on_hand = grid.from_start(grid.opening[:, :1])
    return _Inputs(*inputs[:5], arrivals, arrivals - on_hand + delayed(on_hand, 1), grid.age)


def _step_by_step(problem: Problem, inputs: _Inputs) -> Flows:
    xp, policy, review = namespace(inputs.level), problem.policy, problem.policy.review_period
    # Unstacked once: slicing inside the loop would make the backward pass quadratic in time.
    levels, simulated, stock_changes, position_changes = map(columns, inputs[1:5])
    rule = OrderRule(policy, like=inputs.level)
    shelf = None if policy.shelf_life is None else _Shelf(problem, inputs)

    stock = position = xp.zeros_like(levels[0])
    orders: dict[int, Array] = {}
    balances, wastes = [], []
    for period in range(len(stock_changes)):
        stock = stock + stock_changes[period]
        position = position + position_changes[period]
        delivery = orders.get(period - problem.lead_time)
        if delivery is not None:
            stock = stock + delivery
        if shelf is not None:
            wastes.append(shelf.expired(period, delivery, stock))
            stock, position = stock - wastes[-1], position - wastes[-1]
        balances.append(stock)
        if policy.lost_sales:
            lost = positive_part(stock) - stock
            stock, position = stock + lost, position + lost
        if period % review == 0 and period // review < len(levels):
            order = rule(levels[period // review], position)
            orders[period] = xp.where(simulated[period // review], order, 0.0)
            position = position + orders[period]

    balance = xp.stack(balances, axis=1)
    stocked = positive_part(balance)
    return Flows(
        inputs.safety_stock,
        xp.stack(list(orders.values()), axis=1),
        stocked if policy.lost_sales else balance,
        stocked - balance,
        xp.stack(wastes, axis=1) if wastes else None,
    )


class _Shelf:
    """Counts the arrivals that are still in date after each period.

    The oldest units are sold first, so any stock beyond that count has expired. A unit that a
    customer brings back keeps its date, which is never earlier than that of the opening stock.
    """

    def __init__(self, problem: Problem, inputs: _Inputs) -> None:
        xp, like, life = (
            namespace(inputs.level),
            inputs.level,
            supply_terms(problem.policy).shelf_life,
        )
        self._opening, self._opening_by_date = map(columns, inputs[5:7])
        self._count = xp.zeros_like(self._opening[0])
        # Each shelf life that can end within the run, and 1 for the series that have it.
        lives = sorted(set(life.tolist())) if isinstance(life, np.ndarray) else [life]
        self._lives = {
            int(own): placed_like(like, 1.0 * (life == own))
            for own in lives
            if own < len(self._opening)
        }
        self._dated: list[Array] = []
        lasts = placed_like(like, life[:, None] if isinstance(life, np.ndarray) else life)
        self._xp, self._may_expire = xp, columns(inputs.age >= lasts)

    def expired(self, period: int, delivery: Array | None, stock: Array) -> Array:
        """(N,). To be called for each period in turn, with the order that arrives in it."""
        delivered = 0.0 if delivery is None else delivery
        self._dated.append(self._opening_by_date[period] + delivered)
        change = self._opening[period] + delivered
        for life, has_it in self._lives.items():
            if life <= period + 1:
                change = change - has_it * self._dated[-life]
        self._count = self._count + change
        surplus = positive_part(stock - positive_part(self._count))
        return self._xp.where(self._may_expire[period], surplus, 0.0)
