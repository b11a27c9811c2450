"""Orders and stock, for all series at once. Any array API library; differentiable on torch."""

from typing import NamedTuple

from invbench._inventory.grid import Grid, positive_part
from invbench._inventory.policy import (
    ROUNDING_GRID,
    Array,
    clips_orders,
    has_closed_form,
    safety_factor,
)


class Flows(NamedTuple):
    """By origin: `orders` (N, J), and the R periods that each answers for (N, J, R)."""

    orders: Array
    net_inventory: Array
    shortage: Array


def safety_stock(grid: Grid) -> Array:
    """(N, J). Running sums of the errors known at each origin, so memory is O(N * J * H)."""
    xp, policy = grid.xp, grid.problem.policy
    factor = safety_factor(policy)
    if not factor:
        return xp.zeros_like(grid.forecasts[:, :, 0])
    if policy.safety_stock == "lead_time":
        known_after = {grid.horizons: xp.sum(grid.errors, axis=2)}
    else:
        known_after = dict(enumerate(xp.unstack(grid.errors, axis=2), start=1))
    one_each = xp.astype(grid.simulated, grid.errors.dtype)
    waits = [(-(-periods // grid.review), errors) for periods, errors in known_after.items()]
    squares = xp.cumulative_sum(sum(grid.delay(e**2, wait) for wait, e in waits), axis=1)
    count = xp.cumulative_sum(sum(grid.delay(one_each, wait) for wait, _ in waits), axis=1)
    variance = squares / xp.where(count == 0, 1.0, count)
    # The inner `where` keeps the root's infinite slope at 0 out of the gradient.
    sigma = xp.where(variance == 0, 0.0, xp.sqrt(xp.where(variance == 0, 1.0, variance)))
    return factor * sigma


def flows(grid: Grid, safety: Array) -> Flows:
    """Run the policy: in closed form where it has one, and otherwise step by step."""
    solve = _closed_form if has_closed_form(grid.problem.policy) else _step_by_step
    return solve(grid, safety)


def _closed_form(grid: Grid, safety: Array) -> Flows:
    """Each order brings the position to the level, so no state outlives an origin."""
    xp, lead_time = grid.xp, grid.lead_time
    level = xp.sum(grid.forecasts, axis=2) + safety
    # The position before an order is the previous level, less the demand since then.
    position = grid.delay(level - xp.sum(grid.targets[:, :, : grid.review], axis=2), 1)
    position = xp.where(grid.is_first, xp.sum(grid.opening, axis=1, keepdims=True), position)
    # Level less demand, summed as errors: a perfect forecast gives exactly 0 in any precision.
    net_inventory = (xp.sum(grid.errors, axis=2) + safety)[:, :, None]
    if grid.review > 1:
        to_come = xp.flip(grid.targets[:, :, lead_time:], axis=2)
        to_come = xp.cumulative_sum(to_come, axis=2, include_initial=True)
        net_inventory = net_inventory + xp.flip(to_come, axis=2)
    return Flows(level - position, net_inventory, positive_part(-net_inventory))


def _step_by_step(grid: Grid, safety: Array) -> Flows:
    xp, policy = grid.xp, grid.problem.policy
    # Unstacked once: slicing inside the loop would make the backward pass quadratic in time.
    levels = xp.unstack(xp.sum(grid.forecasts, axis=2) + safety, axis=1)
    simulated = xp.unstack(grid.simulated, axis=1)
    opening_position = xp.sum(grid.opening, axis=1, keepdims=True)
    stock_changes = xp.unstack(grid.from_start(grid.opening) - grid.demand, axis=1)
    position_changes = xp.unstack(grid.from_start(opening_position) - grid.demand, axis=1)

    stock = position = xp.zeros_like(levels[0])
    orders: dict[int, Array] = {}
    balances = []
    for period in range(grid.periods):
        stock = stock + stock_changes[period]
        position = position + position_changes[period]
        if period - grid.lead_time in orders:
            stock = stock + orders[period - grid.lead_time]
        balances.append(stock)
        if policy.lost_sales:
            lost = positive_part(stock) - stock
            stock, position = stock + lost, position + lost
        if period % grid.review == 0 and period <= grid.last_origin:
            order = levels[period // grid.review] - position
            if clips_orders(policy):
                order = positive_part(order)
            if policy.whole_units:
                order = xp.round(xp.round(order * ROUNDING_GRID) / ROUNDING_GRID)
            orders[period] = xp.where(simulated[period // grid.review], order, 0.0)
            position = position + orders[period]

    balance = xp.stack(balances[grid.lead_time :], axis=1)
    balance = xp.reshape(balance, (*grid.simulated.shape, grid.review))
    stocked = positive_part(balance)
    return Flows(
        xp.stack(list(orders.values()), axis=1),
        stocked if policy.lost_sales else balance,
        stocked - balance,
    )
