"""The level at each origin, as its margin over the summed forecast. Any array API library."""

import numpy as np

from invbench._inventory.arrays import columns, delayed, placed_like
from invbench._inventory.levels import Gamma, Given
from invbench._inventory.levels.errors import expected_variance
from invbench._inventory.levels.planner import level_for
from invbench._inventory.policy import Array, has_safety_stock, safety_factor
from invbench._inventory.reference.grid import Grid


def safety_stock(grid: Grid) -> Array:
    """(N, J). The level less the summed forecast."""
    xp, level, policy = grid.xp, grid.problem.level, grid.problem.policy
    if isinstance(level, Given):
        levels = level.levels[:, : grid.simulated.shape[1]]
        return xp.where(grid.simulated, levels, 0.0) - grid.summed
    if isinstance(level, Gamma):
        return _planned(grid, level.ratio)
    if not has_safety_stock(policy):
        return xp.zeros_like(grid.forecasts[:, :, 0])
    variance, factor = _mean_square(grid), safety_factor(policy)
    # The inner `where` keeps the root's infinite slope at 0 out of the gradient.
    sigma = xp.where(variance == 0, 0.0, xp.sqrt(xp.where(variance == 0, 1.0, variance)))
    normal = (
        placed_like(sigma, factor[:, None] if isinstance(factor, np.ndarray) else factor) * sigma
    )
    if policy.fill_rate is None:
        return normal
    has_rate = placed_like(sigma, ~np.isnan(np.reshape(policy.fill_rate, (-1, 1)))) > 0
    return xp.where(has_rate, _planned(grid, np.nan_to_num(policy.fill_rate, nan=0.5)), normal)


def _planned(grid: Grid, ratio: float | Array) -> Array:
    xp = grid.xp
    errors = xp.where(grid.has_error, xp.sum(grid.errors, axis=2), xp.nan)
    variance = expected_variance(grid.summed, errors, _wait(grid, grid.horizons))
    return level_for(grid.summed, variance, ratio, grid.problem.policy, grid.horizons) - grid.summed


def _mean_square(grid: Grid) -> Array:
    """(N, J). Of the errors known at each origin, by running sums: memory is O(N * J * H)."""
    xp = grid.xp
    if grid.problem.policy.safety_stock == "per_step":
        counted = xp.broadcast_to(grid.simulated[:, :, None], grid.errors.shape)
        counted = counted if grid.in_stock is None else counted & grid.in_stock
        each = columns(grid.errors, axis=2), columns(counted, axis=2)
        known_after = dict(enumerate(zip(*each, strict=True), start=1))
    else:
        known_after = {grid.horizons: (xp.sum(grid.errors, axis=2), grid.has_error)}
    squares = count = xp.zeros_like(grid.summed)
    for periods, (errors, counts) in known_after.items():
        squares = squares + delayed(xp.where(counts, errors, 0.0) ** 2, _wait(grid, periods))
        count = count + delayed(xp.astype(counts, errors.dtype), _wait(grid, periods))
    count = xp.cumsum(count, axis=1)
    return xp.cumsum(squares, axis=1) / xp.where(count == 0, 1.0, count)


def _wait(grid: Grid, periods: int) -> int:
    """The origins that pass before so many periods are over."""
    return -(-periods // grid.review)
