"""The `planner` protocol: a safety stock for every model, and a warm-up to size it on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import Rows
from invbench._inventory.levels import Gamma, Given
from invbench._inventory.levels.distributions import level_of_paths, level_of_quantiles

FEWEST_ERRORS = 3


def shortest_warmup(horizons: Any, review_period: int) -> Any:
    """The origins that must pass before `FEWEST_ERRORS` errors of the summed forecast are known."""
    return -(-horizons // review_period) + FEWEST_ERRORS - 1


def needs_errors(rows: Rows) -> bool:
    """Whether the level depends on the model's past errors."""
    return rows.kind in ("point", "quantiles")


def levels_for(
    demand: NDArray[Any],
    rows: Rows,
    ratios: Sequence[Any],
    horizons: Any,
    in_stock: NDArray[np.bool_] | None = None,
) -> list[Gamma | Given | None]:
    """How to set the order-up-to level, for each critical ratio.

    Args:
        demand: Shape (N, T). Each level reads it only up to its own origin.
        rows: The forecasts. A distribution must be NaN in the rows that are not simulated.
        ratios: Each is a number or has shape (N,). None stands for the `standard` protocol.
        horizons: The number that an order covers: one for all series, or shape (N,).
        in_stock: Shape (N, T). Where it is False, the demand is unknown.
    """
    if ratios[0] is None:
        return [None] * len(ratios)
    if rows.kind == "point":
        return [Gamma(ratio) for ratio in ratios]
    count, origins = rows.values.shape[:2]
    wanted = np.array([np.broadcast_to(ratio, count) for ratio in ratios])
    levels = np.empty((len(ratios), count, origins))
    horizons = np.broadcast_to(horizons, count)
    for ahead in set(horizons.tolist()):
        series = slice(None) if (horizons == ahead).all() else horizons == ahead
        values = rows.values[series, :, :ahead]
        with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused later.
            if rows.kind == "levels":
                levels[:, series] = values.sum(axis=2, dtype=np.float64)
            elif rows.kind == "samples":
                levels[:, series] = level_of_paths(values, wanted[:, series])
            else:
                periods = np.asarray(rows.origins)[:, None] + 1 + np.arange(ahead)
                targets = np.take(demand[series], periods, axis=1, mode="clip")
                if in_stock is not None:
                    seen = np.take(in_stock[series], periods, axis=1, mode="clip")
                    targets = np.where(seen, targets, np.nan)
                wait = -(-ahead // rows.origins.step)
                levels[:, series] = level_of_quantiles(
                    values, rows.shares, targets, wait, wanted[:, series]
                )
    return [Given(own) for own in levels]
