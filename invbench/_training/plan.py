"""What a training run is to do, checked before any work is spent on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.resolve import Case, resolve
from invbench._core.arguments import CostSource, DemandSource, ItemSource, TableSource
from invbench._core.holidays import with_holidays
from invbench._core.panel import Panel, Task
from invbench._errors import InputError, require
from invbench._inventory.policy import (
    Array,
    Costs,
    Policy,
    has_safety_stock,
    has_supply_rules,
    whole_number,
)
from invbench._io.tables.options import TableOptions
from invbench._models.catalog import MODELS, OBJECTIVES, check_settings, find_model
from invbench._models.forecaster import Forecaster, Model, Settings, Setup
from invbench._models.neural import distributed
from invbench._models.own_models import ForecastFunction, maps_windows


@dataclass(frozen=True, eq=False)
class Plan:
    """A run, with every default filled in.

    Attributes:
        name: The model's name.
        model: How it is built and split into jobs.
        panel: The demand.
        origins: Where forecasts are made.
        setup: What the model is told, before it is narrowed to one job's series and unit costs.
        scenarios: The unit costs asked for. Only "tc" trains a model for each.
        notes: What the user should know about the run.
        given: The settings that the user chose, which a search leaves alone.
        module: The user's torch module, if that is the model.
        padded: Whether a tensor with a row for every period starts at origin 0, with NaN.
    """

    name: str
    model: Model
    panel: Panel
    origins: range
    setup: Setup
    scenarios: tuple[Costs, ...]
    notes: tuple[str, ...]
    given: frozenset[str]
    module: Any = None
    padded: bool = True

    @property
    def first_row(self) -> int:
        """The origin of the first row of the result."""
        return 0 if self.padded and self.origins.step == 1 else self.origins.start

    def with_settings(self, settings: Settings) -> "Plan":
        """The same run, with a full set of other settings."""
        return replace(self, setup=replace(self.setup, settings=settings))

    @property
    def follows(self) -> bool:
        """Whether this is one of torchrun's later processes, which leave all files to the first."""
        return self.model.is_global and distributed.rank() > 0


_UNDER_RULES = {"rollout": "single", "batch_size": 48}


def make_plan(
    model: str | Forecaster | ForecastFunction,
    demand: DemandSource,
    *,
    objective: str | None = None,
    costs: CostSource | None = None,
    items: ItemSource | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    holidays: str | None = None,
    policy: Policy | None = None,
    lead_time: int | Array | None = None,
    period: int | None = None,
    first_origin: int | None = None,
    last_origin: int | None = None,
    tables: TableOptions | None = None,
    settings: Settings | None = None,
    seed: int = 0,
    device: str = "cpu",
) -> Plan:
    """Check the arguments of `train`, and fill in its defaults."""
    installed_model(model)  # Before a large file is read.
    case = resolve(
        demand,
        costs=costs,
        items=items,
        in_stock=in_stock,
        policy=policy,
        lead_time=lead_time,
        period=period,
        tables=tables,
    )
    if case.lead_time is None:
        raise InputError("Training on your own demand needs --lead-time.")
    if case.panel.period is None:
        raise InputError("Training on your own demand needs --period: 1 if it has no season.")
    panel = case.panel
    if holidays is not None:
        panel = with_holidays(panel, holidays, int(np.max(case.horizons)))
    return plan_run(
        model,
        panel,
        _origins(case, first_origin, last_origin),
        lead_time=case.lead_time,
        policy=case.policy,
        scenarios=case.scenarios,
        task=case.task,
        objective=objective,
        settings=settings,
        seed=seed,
        device=device,
    )


def installed_model(model: str | Forecaster | ForecastFunction) -> tuple[str, Model]:
    """A model's name and entry, once the libraries that it needs are known to be there."""
    name, entry = find_model(model)
    if entry.extra:
        for module in entry.modules or (entry.extra,):
            require(module, extra=entry.extra, purpose=f"The model {name}")
    return name, entry


def plan_run(
    model: str | Forecaster | ForecastFunction,
    panel: Panel,
    origins: range,
    *,
    lead_time: int | Array,
    policy: Policy,
    scenarios: tuple[Costs, ...] = (),
    task: Task | None = None,
    objective: str | None = None,
    settings: Settings | None = None,
    seed: int = 0,
    device: str = "cpu",
) -> Plan:
    """The run of a model on terms that are settled. `task` gives the defaults of a data set."""
    name, entry = installed_model(model)
    chosen, given = check_settings(name, entry, settings or {}), frozenset(settings or ())
    objective = _objective(name, entry, objective, scenarios)
    known_costs = scenarios or (task.scenarios if task else ())
    if objective == "tc" or entry.kind == "levels":
        scenarios = known_costs
    if objective == "tc" and not scenarios:
        raise InputError("The objective tc needs unit costs, as in --costs 1,10,0.")
    notes = []
    if scenarios and objective != "tc" and not entry.reads_costs:
        notes.append("Only the objective tc reads the unit costs: they do not change this run.")
    if objective == "tc" and has_safety_stock(policy):
        notes.append(
            "The levels are trained to have the service level's safety stock added, which only "
            "--protocol standard does. For --protocol planner, train with no service level."
        )
    own_covariates = len(panel.covariates) > len(task.covariates if task else ())
    if own_covariates and not entry.reads_covariates:
        readers = ", ".join(key for key, each in MODELS.items() if each.reads_covariates)
        notes.append(f"Covariates do not change {name}. These models read them: {readers}.")

    if not entry.reads_costs:
        # Unrounded, the best level comes out a whole number. Rounded, it would hover at a half.
        policy = replace(policy, whole_units=policy.whole_units and policy.case_pack is not None)
    setup = Setup(
        series=len(panel.demand),
        period=panel.period or 1,
        lead_time=lead_time,
        policy=policy,
        objective=objective,
        costs=None,
        seed=whole_number("The seed", seed, least=0),
        device=_device(name, entry, device),
        settings=chosen,
        scenarios=known_costs if entry.reads_costs else (),
    )
    if objective != "mse" and "rollout" in chosen and has_supply_rules(policy):
        # A double rollout is over before its first pack is used up, or its first unit expires.
        setup = replace(setup, settings={**chosen, **_UNDER_RULES} | {k: chosen[k] for k in given})
    setup = replace(setup, settings=_with_spans(setup, entry, task))
    check_rollout(setup)
    module = model if maps_windows(model) else None
    return Plan(name, entry, panel, origins, setup, scenarios, tuple(notes), given, module)


def _objective(name: str, model: Model, objective: str | None, scenarios: Sequence[Costs]) -> str:
    if objective is None:
        return "tc" if model.has_objective and scenarios else "mse"
    if objective not in OBJECTIVES:
        raise InputError(f"There is no objective {objective!r}. Choose mse, tc or rrms.")
    if objective != "mse" and not model.has_objective:
        raise InputError(
            f"{name} cannot be trained on {objective}. Choose scaler, lstm or a global model, "
            "or make its forecasts cost-aware afterwards with invbench adapt."
        )
    return objective


def _device(name: str, model: Model, device: object) -> str:
    if str(device) == "cpu":
        return "cpu"
    if model.extra not in ("torch", "chronos"):
        raise InputError(f"{name} does not run on torch, so it takes no device. Leave it out.")
    import torch

    try:
        torch.zeros(1, device=str(device)).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"Cannot use the device {device!r}: {reason}. Try cpu.") from None
    return str(device)


def _with_spans(setup: Setup, model: Model, task: Task | None) -> Settings:
    """The settings, with the encoder's window and the training horizon filled in."""
    settings = dict(setup.settings)
    if settings.get("window", 0) is None:
        usual = min(max(2 * setup.period, 24), 104)
        if model.is_global and setup.period == 7:
            usual = 90  # As the paper has it for daily demand.
        settings["window"] = task.window if task else usual
    if settings.get("horizon", 0) is None:
        fits = task is not None and task.horizon >= _shortest_run(setup)
        settings["horizon"] = task.horizon if task and fits else 2 * setup.horizons
    return settings


def _shortest_run(setup: Setup) -> int:
    """The periods that two origins take: the fewest that can be scored."""
    return setup.horizons + setup.policy.review_period


def check_rollout(setup: Setup) -> None:
    """Refuse settings under which a training run could not be scored."""
    settings, shortest = setup.settings, _shortest_run(setup)
    if settings.get("rollout") == "double" and settings["horizon"] < shortest:
        raise InputError(
            f"A double rollout needs a horizon longer than the lead time, but it is "
            f"{settings['horizon']}. Give a horizon of at least {shortest}, or a single rollout."
        )
    if settings.get("rollout") == "single" and settings.get("batch_size", 2) < 2:
        raise InputError("A single rollout needs a batch_size of at least 2 origins to score.")


def _origins(case: Case, first_origin: int | None, last_origin: int | None) -> range:
    periods, review_period = case.panel.demand.shape[1], case.policy.review_period
    if first_origin is None:
        if not case.splits:
            raise InputError(
                "Training on your own demand needs --first-origin, the first period after which "
                f"to forecast: from 0 to {periods - 1}."
            )
        # The paper-code protocol reads one origin earlier, and takes no review period.
        start = min(split.start for split in case.splits.values())
        first_origin = max(0, start - (2 if review_period == 1 else 1))
        if case.task and case.task.protocol == "planner":
            # Far enough back for every split's warm-up, and in step with the test split.
            first_origin = min(case.task._warmup(split).start for split in case.splits)
            first_origin += (
                case.task.origins(case.split or "test").start - first_origin
            ) % review_period
    if whole_number("The first origin", first_origin, least=0) >= periods:
        raise InputError(
            f"The first origin is {first_origin}, but the demand has {periods} periods. "
            f"Give one from 0 to {periods - 1}."
        )
    if last_origin is None:
        last_origin = periods - 1
    if not first_origin <= whole_number("The last origin", last_origin, least=0) < periods:
        raise InputError(
            f"The last origin is {last_origin}. Give one from the first origin, {first_origin}, "
            f"to {periods - 1}."
        )
    return range(first_origin, last_origin + 1, review_period)
