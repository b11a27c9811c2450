"""The level at each origin, as its margin over the summed forecast. Any array API library."""

import numpy as np

from invbench._inventory.arrays import beside, namespace
from invbench._inventory.levels import Gamma, Given, gamma_level
from invbench._inventory.policy import Array, has_safety_stock, safety_factor
from invbench._inventory.reference.grid import Grid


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
    return known_errors(known_after, grid.simulated, grid.review)[1]


def known_errors(known_after: dict[int, Array], counted: Array, review: int) -> tuple[Array, Array]:
    """(N, J) each: the number of errors that are known at each origin, and their mean square.

    Args:
        known_after: Errors of shape (N, J), by the periods that pass before they are known.
        counted: (N, J). The origins whose errors count. The others' must be 0.
        review: The periods between origins.
    """
    xp = namespace(counted)

    def delayed(values: Array, periods: int) -> Array:
        wait = -(-periods // review)
        return xp.concat([xp.zeros_like(values[:, :wait]), values[:, :-wait]], axis=1)

    one_each = xp.astype(counted, next(iter(known_after.values())).dtype)
    squares = xp.cumsum(sum(delayed(e**2, p) for p, e in known_after.items()), axis=1)
    count = xp.cumsum(sum(delayed(one_each, p) for p in known_after), axis=1)
    return count, squares / xp.where(count == 0, 1.0, count)


def _column(values: float | Array) -> float | Array:
    return values[:, None] if isinstance(values, np.ndarray) else values
