"""One model's figures under each cost scenario: by series, and their means."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._display.text import Brief
from invbench._inventory.metrics import Metrics, without_noise
from invbench._inventory.policy import Costs, every_cost, has_safety_stock
from invbench._scoring.distribution_losses import distribution_losses
from invbench._scoring.placement import Placement
from invbench._scoring.rerun import Rerun

FIGURES = (
    *("holding", "stockout", "order_variance", "service_level", "fill_rate"),
    *("mse", "smape", "rrms", "bias", "mase", "bullwhip", "order_rate", "waste"),
)
UNIT_COSTS = [f"{name}_cost" for name in Costs.__dataclass_fields__]

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Scenario(Brief):
    """One model under one set of unit costs. Arrays have shape (N,), with NaN for skipped series.

    Attributes:
        costs: The unit costs.
        metrics: The model's figures.
        naive: The seasonal naive's, or None without the history for it; likewise `rrms`.
        rrms: The relative root mean square.
        mase: The mean absolute scaled error, NaN on a short or constant history.
    """

    costs: Costs
    metrics: Metrics[Vector]
    naive: Metrics[Vector] | None
    rrms: Vector | None
    mase: Vector | None
    placement: Placement = field(repr=False)
    _rerun: Rerun = field(repr=False)

    @property
    def total_cost(self) -> Vector:
        """The model's total cost."""
        return np.asarray(self.metrics.total_cost(self.costs))

    @property
    def naive_total_cost(self) -> Vector | None:
        """The seasonal naive's total cost."""
        return None if self.naive is None else np.asarray(self.naive.total_cost(self.costs))

    @property
    def service_target(self) -> float | None:
        """The mean share that the safety stock aims at. None if there is no safety stock."""
        return mean(np.where(np.isnan(self.metrics.holding), np.nan, self._target))

    @property
    def service_achieved(self) -> float | None:
        """The mean share that compares with `service_target`.

        It is the fill rate where that is the aim. Otherwise it is the service level; but under
        lost sales or a review period, the share of lead times whose demand the level covered.
        """
        return None if self.service_target is None else mean(self._achieved)

    @property
    def _target(self) -> float | NDArray[np.floating]:
        policy, ratio = self.placement.supply.policy, self.placement.ratio
        if ratio is None and not has_safety_stock(policy):
            return np.nan
        target: float | NDArray[np.floating] = policy.service_level if ratio is None else ratio
        fill_rate = np.nan if policy.fill_rate is None else policy.fill_rate
        return np.where(self._has_fill_rate, fill_rate, target)

    @property
    def _has_fill_rate(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(np.array(self.placement.supply.policy.fill_rate, float)))

    @property
    def _of_a_service_level(self) -> str:
        policy = self.placement.supply.policy
        return "coverage" if policy.lost_sales or policy.review_period > 1 else "service_level"

    @property
    def _aimed_at(self) -> str:
        """The figure of `metrics` that most series' safety stock aims at."""
        return "fill_rate" if self._has_fill_rate.mean() > 0.5 else self._of_a_service_level

    @property
    def _achieved(self) -> Vector:
        others = getattr(self.metrics, self._of_a_service_level)
        return np.where(self._has_fill_rate, self.metrics.fill_rate, others)

    @cached_property
    def _losses(self) -> dict[str, Vector | None]:
        return distribution_losses(self.placement)

    def figures(self) -> dict[str, float | None]:
        """The mean of each figure, over the series that have it; None if none does.

        A distribution has its `crps` too, and quantiles their `pinball` loss.
        """
        losses = {name: values for name, values in self._losses.items() if values is not None}
        return {name: mean(values) for name, values in (self._by_series() | losses).items()}

    def _columns(self) -> dict[str, Any]:
        """Each is a number, of shape (N,), or None."""
        costs = list(zip(UNIT_COSTS, every_cost(self.costs), strict=True))
        totals = {"total_cost": self.total_cost, "naive_total_cost": self.naive_total_cost}
        columns = dict(costs[:3], origins=self.metrics.origins) | totals | self._by_series()
        achieved = np.where(np.isnan(self._target), np.nan, self._achieved)
        service = {"service_target": self._target, "service_achieved": achieved}
        return columns | dict(costs[3:]) | service | self._losses

    def _by_series(self) -> dict[str, Vector | None]:
        own = {"rrms": self.rrms, "mase": self.mase}
        return {name: own[name] if name in own else getattr(self.metrics, name) for name in FIGURES}


@dataclass(frozen=True, eq=False)
class Result(Brief):
    """One model, under every cost scenario."""

    name: str
    scenarios: tuple[Scenario, ...]

    @property
    def kind(self) -> str:
        """What the model gave: "point", "levels", "samples" or "quantiles"."""
        return self.scenarios[0].placement.rows.kind

    @property
    def series_scored(self) -> int:
        """The number of series in the means."""
        return int(np.count_nonzero(~np.isnan(self.scenarios[0].metrics.holding)))

    @property
    def series_skipped(self) -> int:
        """The number of series with fewer than two scored origins."""
        return len(self.scenarios[0].metrics.holding) - self.series_scored

    @cached_property
    def skill(self) -> float | None:
        """The share of the naive's cost that is saved. None if it has no cost to compare with."""
        if not all(_costs_anything(scenario.naive, scenario.costs) for scenario in self.scenarios):
            return None
        ours = [mean(scenario.total_cost) for scenario in self.scenarios]
        theirs = [mean(scenario.naive_total_cost) for scenario in self.scenarios]
        return float(skill(np.array(ours, float), np.array(theirs, float)))


def mean(values: Vector | None) -> float | None:
    """The mean of the values that are not NaN, or None."""
    known = values if values is None else values[~np.isnan(values)]
    return float(known.mean()) if known is not None and known.size else None


def skill(costs: ArrayLike, naive_costs: ArrayLike) -> Any:
    """One less the geometric mean of the cost ratios, over the last axis: that of the scenarios.

    >>> float(skill([1, 4], [4, 4]))
    0.5
    """
    with np.errstate(divide="ignore"):
        return 1 - np.exp(np.mean(np.log(np.divide(costs, naive_costs)), axis=-1))


def expense(result: Result) -> float:
    """A key that ranks as skill does, and needs no naive figures."""
    costs = (mean(scenario.total_cost) or 0.0 for scenario in result.scenarios)
    return sum(math.log(max(cost, 1e-300)) for cost in costs)


def _costs_anything(naive: Metrics | None, costs: Costs) -> bool:
    if naive is None:
        return False
    figures = (*without_noise(naive), naive.order_rate, naive.waste)
    parts = zip(every_cost(costs), figures, strict=True)
    return any(np.any(cost * part > 0) for cost, part in parts)
