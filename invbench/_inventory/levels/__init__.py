"""The ways to set the level, other than the policy's own normal safety stock."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import numbers_by_series, refuse_any
from invbench._inventory.policy import Array, Costs, Policy, stated_target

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
    c_s counts for 1 / H. If both costs are 0, the median will do. For a series with a fill rate,
    this gives that rate, and `level_for` reads it as one.

    >>> costs = Costs(holding=[1, 0, 0], stockout=[3, 1, 0])
    >>> critical_ratio(costs, Policy(), horizons=3)
    array([0.75 , 0.999, 0.5  ])
    >>> critical_ratio(costs, Policy(lost_sales=True), horizons=3)
    array([0.5  , 0.999, 0.5  ])
    >>> critical_ratio(Costs(1, 9), Policy(service_level=0.5), horizons=3)
    0.5
    """
    stated = stated_target(policy)
    if stated is not None and not np.ndim(stated):
        return float(stated)
    stockout = to_numpy(costs.stockout) / (horizons if policy.lost_sales else 1)
    both = to_numpy(costs.holding) + stockout
    ratio = np.where(both > 0, stockout / np.where(both > 0, both, 1.0), 0.5)
    ratio = np.clip(ratio, EXTREME, 1 - EXTREME)
    if stated is not None:
        ratio = np.where(np.isnan(stated), ratio, stated)
    return ratio if ratio.ndim else float(ratio)


def implied_costs(costs: Costs | None, policy: Policy, horizons: int | Array) -> Costs:
    """`costs`, with the stockout cost at which a stated target is the critical ratio.

    Where there is a target and holding is free, or there are no `costs`, it costs 1.

    >>> print(implied_costs(None, Policy(0.75, lost_sales=True), horizons=2))
    1,6,0
    """
    costs = costs or Costs()
    if (target := stated_target(policy)) is None:
        return costs
    stated = ~np.isnan(target)
    holding = np.where(stated & (costs.holding == 0), 1.0, costs.holding)
    implied = holding * target / (1 - target) * (horizons if policy.lost_sales else 1)
    return replace(costs, holding=holding, stockout=np.where(stated, implied, costs.stockout))
