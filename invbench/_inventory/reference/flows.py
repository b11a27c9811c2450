"""The stock recursion, for all series at once. Any array API library; differentiable on torch."""

from typing import NamedTuple

import numpy as np

from invbench._inventory.arrays import delayed, placed_like, positive_part
from invbench._inventory.policy import Array, has_closed_form
from invbench._inventory.reference.grid import Grid
from invbench._inventory.rules import OrderRule, supply_terms


class Flows(NamedTuple):
    """`orders` go by origin, (N, J), and the rest by period. `waste` needs a shelf life."""

    orders: Array
    net_inventory: Array
    shortage: Array
    waste: Array | None


def flows(grid: Grid, safety: Array) -> Flows:
    """Run the policy: in closed form where it has one, and otherwise step by step."""
    solve = _closed_form if has_closed_form(grid.problem.policy) else _step_by_step
    return solve(grid, safety)


def _closed_form(grid: Grid, safety: Array) -> Flows:
    """Each order brings the position to the level, so no state outlives an origin.

    The periods before a series' first delivery are left out.
    """
    xp, lead_time = grid.xp, grid.lead_time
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
    return Flows(level - position, net_inventory, positive_part(-net_inventory), None)


def _step_by_step(grid: Grid, safety: Array) -> Flows:
    xp, policy = grid.xp, grid.problem.policy
    # Unstacked once: slicing inside the loop would make the backward pass quadratic in time.
    levels = xp.unstack(grid.summed + safety, axis=1)
    simulated = xp.unstack(grid.simulated, axis=1)
    opening_position = xp.sum(grid.opening, axis=1, keepdims=True)
    stock_changes = xp.unstack(grid.from_start(grid.opening) - grid.demand, axis=1)
    position_changes = xp.unstack(grid.from_start(opening_position) - grid.demand, axis=1)
    rule = OrderRule(policy, like=safety)
    shelf = None if policy.shelf_life is None else _Shelf(grid)

    stock = position = xp.zeros_like(levels[0])
    orders: dict[int, Array] = {}
    balances, wastes = [], []
    for period in range(grid.periods):
        stock = stock + stock_changes[period]
        position = position + position_changes[period]
        delivery = orders.get(period - grid.lead_time)
        if delivery is not None:
            stock = stock + delivery
        if shelf is not None:
            wastes.append(shelf.expired(period, delivery, stock))
            stock, position = stock - wastes[-1], position - wastes[-1]
        balances.append(stock)
        if policy.lost_sales:
            lost = positive_part(stock) - stock
            stock, position = stock + lost, position + lost
        if period % grid.review == 0 and period <= grid.last_origin:
            order = rule(levels[period // grid.review], position)
            orders[period] = xp.where(simulated[period // grid.review], order, 0.0)
            position = position + orders[period]

    balance = xp.stack(balances, axis=1)
    stocked = positive_part(balance)
    return Flows(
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

    def __init__(self, grid: Grid) -> None:
        xp = grid.xp
        arrivals, on_hand = grid.from_start(grid.opening), grid.from_start(grid.opening[:, :1])
        self._opening = xp.unstack(arrivals, axis=1)
        self._opening_by_date = xp.unstack(arrivals - on_hand + delayed(on_hand, 1), axis=1)
        self._count = xp.zeros_like(self._opening[0])
        life = supply_terms(grid.problem.policy).shelf_life
        # Each shelf life that can end within the run, and 1 for the series that have it.
        lives = sorted(set(life.tolist())) if isinstance(life, np.ndarray) else [life]
        self._lives = {
            int(own): placed_like(on_hand, 1.0 * (life == own))
            for own in lives
            if own < grid.periods
        }
        self._dated: list[Array] = []
        lasts = placed_like(on_hand, life[:, None] if isinstance(life, np.ndarray) else life)
        self._xp, self._may_expire = xp, xp.unstack(grid.age >= lasts, axis=1)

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
