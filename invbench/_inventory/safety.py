"""The level at each origin, as its margin over the summed forecast. Any array API library."""

import numpy as np

from invbench._inventory.arrays import beside
from invbench._inventory.grid import Grid
from invbench._inventory.levels import Gamma, Given, gamma_level
from invbench._inventory.policy import Array, has_safety_stock, safety_factor


def safety_stock(grid: Grid) -> Array:
    """(N, J). The level less the summed forecast."""
    xp, level, policy = grid.xp, grid.problem.level, grid.problem.policy
    if isinstance(level, Given):
        levels = level.levels[:, : grid.simulated.shape[1]]
        return xp.where(grid.simulated, levels, 0.0) - grid.summed
    if isinstance(level, Gamma):
        variance = _known_variance(grid, per_step=False)
        return gamma_level(grid.summed, variance, _column(level.ratio)) - grid.summed
    if not has_safety_stock(policy):
        return xp.zeros_like(grid.forecasts[:, :, 0])
    variance = _known_variance(grid, per_step=policy.safety_stock == "per_step")
    # The inner `where` keeps the root's infinite slope at 0 out of the gradient.
    sigma = xp.where(variance == 0, 0.0, xp.sqrt(xp.where(variance == 0, 1.0, variance)))
    return beside(sigma, _column(safety_factor(policy))) * sigma


def _known_variance(grid: Grid, per_step: bool) -> Array:
    """(N, J). Running sums of the errors known at each origin, so memory is O(N * J * H)."""
    xp = grid.xp
    if per_step:
        known_after = dict(enumerate(xp.unstack(grid.errors, axis=2), start=1))
    else:
        known_after = {grid.horizons: xp.sum(grid.errors, axis=2)}
    one_each = xp.astype(grid.simulated, grid.errors.dtype)
    waits = [(-(-periods // grid.review), errors) for periods, errors in known_after.items()]
    squares = xp.cumulative_sum(sum(grid.delay(e**2, wait) for wait, e in waits), axis=1)
    count = xp.cumulative_sum(sum(grid.delay(one_each, wait) for wait, _ in waits), axis=1)
    return squares / xp.where(count == 0, 1.0, count)


def _column(values: float | Array) -> float | Array:
    return values[:, None] if isinstance(values, np.ndarray) else values
