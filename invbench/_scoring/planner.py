"""The `planner` protocol: a safety stock for every model, and a warm-up to size it on."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import Rows
from invbench._inventory.arrays import whole_steps
from invbench._inventory.by_series import select
from invbench._inventory.levels import Gamma, Given
from invbench._inventory.levels.distributions import sum_of_paths, sum_of_quantiles
from invbench._inventory.levels.planner import level_for
from invbench._inventory.policy import LARGEST, Array, Opening, Policy

FEWEST_ERRORS = 3


def shortest_warmup(horizons: int | Array, review_period: int) -> Array:
    """The origins that must pass before `FEWEST_ERRORS` errors of the summed forecast are known."""
    return -(-horizons // review_period) + FEWEST_ERRORS - 1


def needs_errors(rows: Rows) -> bool:
    """Whether the level depends on the model's past errors."""
    return rows.kind in ("point", "quantiles")


def levels_for(
    demand: NDArray[np.floating],
    rows: Rows,
    ratios: Sequence[float | Array | None],
    policy: Policy,
    horizons: int | Array,
    in_stock: NDArray[np.bool_] | None = None,
) -> list[Gamma | Given | None]:
    """How to set the order-up-to level, for each critical ratio.

    Args:
        demand: Shape (N, T). Each level reads it only up to its own origin.
        rows: The forecasts. A distribution must be NaN in the rows that are not simulated.
        ratios: Each is a number or has shape (N,). None stands for the `standard` protocol.
        policy: It says which series' ratios are fill rates.
        horizons: The number that an order covers: one for all series, or shape (N,).
        in_stock: Shape (N, T). Where it is False, the demand is unknown.
    """
    if ratios[0] is None:
        return [None] * len(ratios)
    if rows.kind == "point":
        return [Gamma(ratio) for ratio in ratios]
    count, origins = rows.values.shape[:2]
    wanted = np.array([np.broadcast_to(np.asarray(ratio), count) for ratio in ratios])
    levels = np.empty((len(ratios), count, origins))
    horizons = np.broadcast_to(horizons, count)
    for ahead in set(horizons.tolist()):
        series = slice(None) if (horizons == ahead).all() else horizons == ahead
        values = rows.values[series, :, :ahead]
        with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused later.
            if rows.kind == "levels":
                levels[:, series] = values.sum(axis=2, dtype=np.float64)
                continue
            if rows.kind == "samples":
                found = sum_of_paths(values, wanted[:, series])
            else:
                periods = np.asarray(rows.origins)[:, None] + 1 + np.arange(ahead)
                known = demand if in_stock is None else np.where(in_stock, demand, np.nan)
                targets = np.take(known[series], periods, axis=1, mode="clip")
                wait = -(-ahead // rows.origins.step)
                found = sum_of_quantiles(values, rows.shares, targets, wait, wanted[:, series])
            if (own := select(policy, series)).fill_rate is not None:
                has_rate = ~np.isnan(np.reshape(own.fill_rate, (-1, 1)))
                for level, rate in zip(found.quantiles, wanted[:, series], strict=True):
                    np.copyto(level, level_for(*found[1:], rate, own, ahead), where=has_rate)
            levels[:, series] = found.quantiles
    return [Given(own) for own in levels]


def even_opening(levels: Array, lead_time: int | Array, policy: Policy) -> Opening:
    """The whole opening of each series' first `levels` (N, H), which depends on their sum alone."""
    lead_time, ahead = np.reshape(lead_time, (-1, 1)), np.arange(levels.shape[1])
    horizons = policy._horizons(lead_time)
    with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused later.
        total = np.where(ahead < horizons, levels, 0).sum(axis=1, keepdims=True, dtype=np.float64)
    each = np.where(np.abs(total) <= LARGEST, total.clip(0), 0) / horizons
    arrivals = np.where(ahead < lead_time - 1, each, 0)[:, : lead_time.max() - 1]
    return Opening(np.zeros(len(levels)), whole_steps(arrivals))
