"""The outcome of scoring: for each model and cost scenario, figures by series and their means."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._core.panel import Panel
from invbench._files.sheets import columns_of, write_table
from invbench._inventory.metrics import Metrics, without_noise
from invbench._inventory.policy import Costs, Policy, every_cost, has_safety_stock, unit_costs
from invbench._scoring.placement import Placement

SCHEMA = 1
FIGURES = (
    *("holding", "stockout", "order_variance", "service_level", "fill_rate"),
    *("mse", "smape", "rrms", "bias", "mase", "bullwhip", "order_rate", "waste"),
)

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Scenario:
    """One model under one set of unit costs. Arrays have shape (N,), with NaN for skipped series.

    Attributes:
        costs: The unit costs.
        metrics: The model's figures.
        naive: The seasonal naive's, or None without the history for it; likewise `rrms`.
        rrms: The relative root mean square.
        mase: The mean absolute scaled error, NaN on a short or constant history.
    """

    costs: Costs
    metrics: Metrics
    naive: Metrics | None
    rrms: Vector | None
    mase: Vector | None
    placement: Placement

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
        """The mean service level aimed at. None if there is no safety stock."""
        return mean(np.where(np.isnan(self.metrics.holding), np.nan, self._target))

    @property
    def _target(self) -> Any:
        policy, ratio = self.placement.supply.policy, self.placement.ratio
        if ratio is not None:
            return ratio
        return policy.service_level if has_safety_stock(policy) else np.nan

    def figures(self) -> dict[str, float | None]:
        """The mean of each figure, over the series that have it; None if none does."""
        return {name: mean(values) for name, values in self._by_series().items()}

    def _by_series(self) -> dict[str, Vector | None]:
        own = {"rrms": self.rrms, "mase": self.mase}
        return {name: own[name] if name in own else getattr(self.metrics, name) for name in FIGURES}


@dataclass(frozen=True, eq=False)
class Result:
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


@dataclass(frozen=True, eq=False)
class Scorecard:
    """What `score` returns.

    Attributes:
        results: One for each model, the cheapest first. Under `paper-code`, in the order given.
        warnings: Signs that the scores may not mean what they seem to.
        notes: What was inferred or assumed.
    """

    dataset: str | None
    split: str | None
    protocol: str
    policy: Policy
    lead_time: int | NDArray[np.integer]
    panel: Panel
    results: tuple[Result, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The means, as `--json` prints them. Whatever differs by series is None."""
        return {
            "schema": SCHEMA,
            "dataset": self.dataset,
            "split": self.split,
            "protocol": self.protocol,
            "lead_time": _plain(self.lead_time),
            "policy": {name: _plain(v) for name, v in asdict(self.policy).items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "results": [
                {
                    "name": result.name,
                    "kind": result.kind,
                    "series_scored": result.series_scored,
                    "series_skipped": result.series_skipped,
                    "skill": result.skill,
                    "scenarios": list(map(_scenario_json, result.scenarios)),
                }
                for result in self.results
            ],
        }

    def to_csv(self, path: str | Path) -> None:
        """Write the figures of each model, cost scenario and series. Skipped series have none."""
        costs = ("holding_cost", "stockout_cost", "order_variance_cost")
        header = ["name", "id", *costs, "origins", "total_cost", "naive_total_cost", *FIGURES]
        header += ["ordering_cost", "waste_cost", "service_target"]
        write_table(Path(path), columns_of(header, list(self._rows())))

    def _rows(self) -> Iterator[tuple[object, ...]]:
        count = len(self.panel.ids)
        for result in self.results:
            for scenario in result.scenarios:
                columns = (
                    *unit_costs(scenario.costs),
                    scenario.metrics.origins,
                    scenario.total_cost,
                    scenario.naive_total_cost,
                    *scenario._by_series().values(),
                    *every_cost(scenario.costs)[3:],
                    scenario._target,
                )
                cells = (np.broadcast_to(np.asarray(c), count).flat for c in columns)
                for series, *row in zip(self.panel.ids, *cells, strict=True):
                    yield result.name, series, *(v if v is None else v.item() for v in row)

    def __repr__(self) -> str:
        skills = ", ".join(f"{result.name!r}: {result.skill}" for result in self.results)
        return f"Scorecard({self.dataset or 'own demand'}, {self.protocol}, skill={{{skills}}})"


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


def _plain(value: Any) -> Any:
    return None if np.ndim(value) else np.asarray(value).item()


def _scenario_json(scenario: Scenario) -> dict[str, Any]:
    return {
        "costs": list(map(_plain, unit_costs(scenario.costs))),
        "ordering_cost": _plain(scenario.costs.ordering),
        "waste_cost": _plain(scenario.costs.waste),
        "total_cost": mean(scenario.total_cost),
        "naive_total_cost": mean(scenario.naive_total_cost),
        "service_target": scenario.service_target,
        "metrics": scenario.figures(),
    }
