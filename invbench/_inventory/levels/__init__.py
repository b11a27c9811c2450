"""The ways to set the level, other than the policy's own normal safety stock."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import refuse_any
from invbench._inventory.levels.gamma import gamma_level as gamma_level
from invbench._inventory.policy import Array, Costs, Policy, numbers_by_series, stated_service_level

EXTREME = 0.001
"""The nearest that costs bring a ratio to 0 or 1. With free stock, no finite level is best."""


@dataclass(frozen=True, eq=False)
class Gamma:
    """The `ratio` quantile of a gamma distribution. `ratio` is a number or has shape (N,).

    Its mean is the summed forecast, and its variance the mean square of that sum's known errors.
    """

    ratio: float | Array

    def __post_init__(self) -> None:
        ratio = numbers_by_series("The ratio", self.ratio)
        fix = ". It must lie strictly between 0 and 1."
        refuse_any(~((ratio > 0) & (ratio < 1)), "The ratio is {0:g}", fix, ratio)
        object.__setattr__(self, "ratio", ratio if ratio.ndim else float(ratio))


@dataclass(frozen=True, eq=False)
class Given:
    """Levels of shape (N, J), row for row with the forecasts. Only simulated ones are read."""

    levels: Array


Level: TypeAlias = Gamma | Given


def critical_ratio(costs: Costs, policy: Policy, horizons: int | Array) -> float | Array:
    """The quantile of demand to order up to: a stated service level, or else c_s / (c_h + c_s).

    A backorder is paid for in every period, and a lost sale once. One more unit of level then
    saves at most one sale in the H periods that it takes to come round again, so under lost sales
    c_s counts for 1 / H. If both costs are 0, the median will do.

    >>> costs = Costs(holding=[1, 0, 0], stockout=[3, 1, 0])
    >>> critical_ratio(costs, Policy(), horizons=3)
    array([0.75 , 0.999, 0.5  ])
    >>> critical_ratio(costs, Policy(lost_sales=True), horizons=3)
    array([0.5  , 0.999, 0.5  ])
    >>> critical_ratio(Costs(1, 9), Policy(service_level=0.5), horizons=3)
    0.5
    """
    stated = stated_service_level(policy)
    if stated is not None and not np.ndim(stated):
        return float(stated)
    stockout = to_numpy(costs.stockout) / (horizons if policy.lost_sales else 1)
    both = to_numpy(costs.holding) + stockout
    ratio = np.where(both > 0, stockout / np.where(both > 0, both, 1.0), 0.5)
    ratio = np.clip(ratio, EXTREME, 1 - EXTREME)
    if stated is not None:
        ratio = np.where(np.isnan(stated), ratio, stated)
    return ratio if ratio.ndim else float(ratio)
