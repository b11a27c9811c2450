"""Random search of a model's settings. It is shown no demand after the validation periods."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from invbench._core.forecasts import Forecasts
from invbench._core.panel import Task
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.metrics import Metrics, rrms
from invbench._inventory.policy import whole_number
from invbench._models.catalog import MODELS
from invbench._models.forecaster import Settings
from invbench._training.jobs import Trial, run_plan
from invbench._training.plan import Plan, check_rollout


@dataclass(frozen=True, eq=False)
class Search:
    """The runs of a search.

    Attributes:
        periods: The validation periods.
        plans: One run for each trial, on the demand up to their end.
    """

    periods: range
    plans: tuple[Plan, ...]

    def trials(self, run: Callable[[Plan, int], Forecasts]) -> list[Trial]:
        """Every trial, the best first. Of equals, the one drawn first."""
        trials = [
            Trial(plan.setup.settings, _loss(plan, run(plan, number)))
            for number, plan in enumerate(self.plans)
        ]
        return sorted(trials, key=lambda trial: trial.loss)


def plan_search(plan: Plan, trials: int, validation: int | None) -> Search:
    """Up to `trials` distinct runs. The first has the plan's own settings."""
    trials = whole_number("The number of trials", trials, least=1)
    if not plan.model.search:
        names = ", ".join(name for name, model in MODELS.items() if model.search)
        raise InputError(f"{plan.name} has no settings to search. These do: {names}.")
    if plan.given >= plan.model.search.keys():
        raise InputError(
            "Every setting that a search would vary is given. Leave out some of: "
            f"{', '.join(plan.model.search)}."
        )
    periods = _validation_periods(plan, validation)
    panel = plan.panel
    in_stock = None if panel.in_stock is None else panel.in_stock[:, : periods.stop]
    held_out = replace(
        plan,
        panel=replace(panel, demand=panel.demand[:, : periods.stop], in_stock=in_stock),
        origins=range(periods.start - 1, periods.stop - plan.setup.horizons, plan.origins.step),
    )
    observed = ~np.isnan(held_out.panel.demand[:, periods.start - 1 :])
    if not (observed.sum(axis=1) > plan.setup.horizons + plan.origins.step).any():
        raise InputError(
            f"No series has two origins to score in the validation periods, {periods.start} to "
            f"{periods.stop - 1}. Give a longer --validation, or another --first-origin."
        )
    return Search(periods, tuple(held_out.with_settings(s) for s in _candidates(plan)[:trials]))


def _candidates(plan: Plan) -> list[Settings]:
    grid = {key: values for key, values in plan.model.search.items() if key not in plan.given}
    if plan.setup.objective == "mse":
        grid.pop("pretrain_steps", None)  # They would only be more steps of the same.
    own = dict(plan.setup.settings)
    points = [own | dict(zip(grid, p, strict=True)) for p in itertools.product(*grid.values())]
    others = [point for point in points if point != own and _can_run(plan, point)]
    order = np.random.default_rng(plan.setup.seed).permutation(len(others))
    return [own, *(others[index] for index in order)]


def _can_run(plan: Plan, settings: Settings) -> bool:
    try:
        check_rollout(replace(plan.setup, settings=settings))
    except InputError:
        return False
    return True


def _validation_periods(plan: Plan, length: int | None) -> range:
    if isinstance(plan.panel, Task) and "validation" in plan.panel.splits:
        if length is not None:
            raise InputError("A data set has its own validation split. Leave out --validation.")
        return plan.panel.splits["validation"]
    # They end at the first origin, so that no forecast owes its settings to its own future.
    stop = plan.origins.start + 1
    fewest = plan.setup.horizons + plan.origins.step
    if length is None:
        length = max(stop // 3, fewest)
    if whole_number("The validation length", length, least=fewest) >= stop:
        raise InputError(
            f"A search validates on the last {length} periods up to the first origin, and trains "
            f"on those before, but there are only {stop} in all. Give a later --first-origin."
        )
    return range(stop - length, stop)


def _loss(plan: Plan, made: Forecasts) -> float:
    def figures(forecasts: Forecasts, tensor: NDArray[np.floating]) -> Metrics:
        first_origin, policy = forecasts.first_origin or 0, plan.setup.policy
        lead_time = plan.setup.lead_time
        demand, in_stock = plan.panel.demand, plan.panel.in_stock
        return evaluate(
            demand, tensor, first_origin, policy=policy, lead_time=lead_time, in_stock=in_stock
        )

    if plan.setup.objective == "tc":
        totals = [figures(made, made.for_costs(c)).total_cost(c) for c in plan.scenarios]
        # The geometric mean, as in skill.
        return float(math.prod(np.nanmean(total) ** (1 / len(totals)) for total in totals))
    ours = figures(made, made.tensors[0])
    if plan.setup.objective == "mse":
        return float(np.nanmean(ours.mse))
    naive = run_plan(replace(plan, name="seasonal-naive", model=MODELS["seasonal-naive"]))
    return float(np.nanmean(rrms(ours, figures(naive, naive.tensors[0]))))
