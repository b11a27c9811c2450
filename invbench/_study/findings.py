"""The study's forecasts, scored on the test split, and the figures that are derived from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from invbench._core.forecasts import Forecasts
from invbench._core.panel import Task
from invbench._inventory.policy import Costs
from invbench._scoring.results import Scenario, skill
from invbench._scoring.score import score
from invbench._study.design import GRID, SCENARIOS, Arm

Protocol: TypeAlias = Literal["planner", "standard", "paper-code"]
PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)


@dataclass(frozen=True, eq=False)
class Findings:
    """Each arm's forecasts, and its scores by protocol and unit costs."""

    task: Task
    forecasts: Mapping[Arm, Forecasts]
    scores: Mapping[tuple[Protocol, Arm, Costs], Scenario]

    def arm(self, model: str, objective: str) -> Arm:
        """The arm that trains `model` on `objective`."""
        return next(a for a in self.forecasts if (a.model, a.objective) == (model, objective))

    def total_cost(self, protocol: Protocol, arm: Arm, costs: Costs) -> float:
        """The mean over series."""
        return float(np.nanmean(self.scores[protocol, arm, costs].total_cost))

    def skill(self, protocol: Protocol, arm: Arm) -> float:
        """Against the seasonal naive, over the paper's six scenarios."""
        ours, naive = (
            np.array([self.total_cost(protocol, each, costs) for costs in SCENARIOS])
            for each in (arm, self.arm("seasonal-naive", "mse"))
        )
        return float(skill(ours, naive))

    def improvement(self, protocol: Protocol, model: str, over: str, costs: Costs) -> float:
        """The share of total cost that training on "tc" saves, against the objective `over`."""
        ours, theirs = (self.total_cost(protocol, self.arm(model, o), costs) for o in ("tc", over))
        return 1 - ours / theirs

    def factor(self, objective: str, costs: Costs) -> float:
        """The scaler's factor: its mean over each series' test origins, and then over series."""
        scaled = self.lead_time_forecasts(self.arm("scaler", objective), costs)
        factors = scaled / self.lead_time_forecasts(self.arm("seasonal-naive", "mse"), costs)
        return float(np.nanmean(factors[~np.isnan(factors[:, 0])], axis=1).mean())

    def lead_time_demand(self) -> NDArray[np.floating]:
        """Shape (N, test origins), with NaN where a series ends before the lead time does."""
        after = np.add.outer(self.task.origins("test"), np.arange(1, self.task.lead_time + 1))
        return np.asarray(self.task.demand[:, after].sum(axis=2))

    def lead_time_forecasts(self, arm: Arm, costs: Costs) -> NDArray[np.floating]:
        """The forecasts of `lead_time_demand`, with NaN in the same places."""
        sums = self.forecasts[arm].for_costs(costs)[:, self.task.origins("test")].sum(axis=2)
        return np.where(np.isnan(self.lead_time_demand()), np.nan, sums)


def score_arms(task: Task, forecasts: Mapping[Arm, Forecasts]) -> Findings:
    """Score each arm under every protocol, at all the unit costs that it has forecasts for."""
    scores = {
        (protocol, arm, scenario.costs): scenario
        for protocol in PROTOCOLS
        for arm, made in forecasts.items()
        for scenario in score(made, task, costs=arm.costs or GRID, protocol=protocol)
        .results[0]
        .scenarios
    }
    return Findings(task, forecasts, scores)


def cost_ratio(costs: Costs) -> float:
    """The unit cost of holding over that of a stockout."""
    return float(costs.holding / costs.stockout)
