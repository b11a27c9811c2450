"""From demand to levels: by the user's backtest, the built-in smoothers, or any model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from invbench._case.resolve import Case, blaming
from invbench._case.scenarios import other_costs
from invbench._cluster import run_in_threads, run_jobs
from invbench._core.forecasts import Forecasts
from invbench._errors import InputError
from invbench._inventory.policy import Costs, whole_number
from invbench._io.tables.options import TableOptions
from invbench._limits import check_memory
from invbench._models.auto_smoothing import AUTO_SMOOTHING
from invbench._models.catalog import find_model
from invbench._models.choice import Spread
from invbench._models.forecaster import Forecaster, Progress
from invbench._models.own_models import ForecastFunction
from invbench._models.seasons import Values
from invbench._models.smoothers import SMOOTHERS
from invbench._ordering.from_backtest import from_backtest
from invbench._ordering.from_model import as_learnt, origins_for
from invbench._ordering.from_sales import Smoothed
from invbench._ordering.held_out import run_test, tell_verdict
from invbench._ordering.history import learnt_sales, remark_on_outliers, remark_on_stopped
from invbench._ordering.levels import Levels
from invbench._ordering.plan_ahead import planned_covariates
from invbench._ordering.saved_backtest import save_smoothers
from invbench._ordering.snapshot import Snapshot
from invbench._spelling import IN_TERMINAL, quoted
from invbench._training.plan import installed_model
from invbench._training.train import run_model

QUANTILES = " (quantiles)"
_AUTO = "auto"
_BYTES_PER_SERIES = 8_000  # For its backtest, besides a copy of its sales.


@dataclass(frozen=True)
class Forecasting:
    """How the forecasts are to be made.

    Attributes:
        model: With a backtest, the name of one of its models. Else any model of `train`.
        keep_outliers: Whether one-off sales are learnt from too.
        scheduler: The address of a Dask scheduler.
        workers: The number of threads for the smoothers, or of processes for a per-series model.
        save_backtest: A table to write the backtest to.
        progress: Called with the work done and the work in all.
        past: Whether to keep the past levels, as `Levels.held_out`.
        settings: Changes to the model's defaults, as for `train`.
    """

    model: str | Forecaster | ForecastFunction | None = None
    keep_outliers: bool = False
    scheduler: str | None = None
    workers: int | None = None
    save_backtest: Path | None = None
    progress: Progress | None = None
    past: bool = False
    settings: Mapping[str, object] | None = None


def follows_plan(model: object) -> bool:
    """Whether covariates that are known ahead can change the orders of a model of `train`."""
    return (
        not isinstance(model, str) or _is_smoothing(model) or find_model(model)[1].reads_covariates
    )


def _is_smoothing(model: object) -> bool:
    return model is None or (isinstance(model, str) and model in (AUTO_SMOOTHING, *SMOOTHERS))


def prepare(case: Case, tables: TableOptions) -> Case:
    """A table with no rows for periods without sales also has none after an item's last sale."""
    panel = case.panel
    if not tables.fill_missing:
        return case
    stopped = np.isnan(panel.demand) & np.logical_or.accumulate(~np.isnan(panel.demand), axis=1)
    if not stopped.any():
        return case
    note = f"The periods after the last row of {stopped[:, -1].sum():,} series are taken as 0."
    demand = np.where(stopped, 0.0, panel.demand)
    return replace(case, panel=replace(panel, demand=demand, notes=(*panel.notes, note)))


def scenarios_of(case: Case, how: Forecasting) -> list[Costs | None]:
    """The unit costs to order for: those given, or the model's, or the data set's first."""
    recorded = _one_model(case.models, how.model)[1].scenarios if case.models else ()
    return [*(case.scenarios or recorded or case.official_scenarios[:1])] or [None]


def make_levels(case: Case, scenarios: Sequence[Costs | None], how: Forecasting) -> list[Levels]:
    """The levels for each of `scenarios`. Only the first are tested on the past."""
    snapshot = Snapshot(case)
    if case.models:
        found = _by_backtest(snapshot, scenarios, how)
    else:
        found = _from_sales(snapshot, scenarios, how)
    for levels in found:
        remark_on_stopped(levels, stop_buying=not case.models)
    return found


def _from_sales(
    snapshot: Snapshot, scenarios: Sequence[Costs | None], how: Forecasting
) -> list[Levels]:
    for costs in scenarios:
        snapshot.ratio(costs)  # Refuses now what would else be refused after a long run.
    name = AUTO_SMOOTHING if how.model is None else installed_model(how.model)[0]
    count, periods = len(snapshot.ended), snapshot.now + 1
    check_memory(
        count * (8 * periods + _BYTES_PER_SERIES),
        f"Ordering for {count:,} series of {periods:,} periods",
        "Give the items in several runs, with --listed-only; or a shorter history.",
    )
    sales, odd = learnt_sales(snapshot, how.keep_outliers)
    too_little = how.model == _AUTO and not _enough_for_auto(snapshot, sales)
    if too_little:
        name, how = AUTO_SMOOTHING, replace(how, model=None, settings=None)
    route = _by_smoothers if _is_smoothing(how.model) else _by_model
    found = route(snapshot, sales, name, scenarios, how)
    remark_on_outliers(found[0], odd)
    if too_little:
        fell_back = "There is too little history for auto, so it fell back to the smoothers."
        found[0].summary.append(fell_back)
    return found


def _enough_for_auto(snapshot: Snapshot, sales: Values) -> bool:
    from invbench._models.auto import has_enough

    review = snapshot.case.policy.review_period
    return bool(has_enough(sales, snapshot.horizons.astype(int), review)[-1])


def _by_smoothers(
    snapshot: Snapshot,
    sales: Values,
    name: str,
    scenarios: Sequence[Costs | None],
    how: Forecasting,
) -> list[Levels]:
    if how.settings:
        raise InputError(f"{name} has no setting {next(iter(how.settings))}. Leave it out.")
    names = tuple(SMOOTHERS) if name == AUTO_SMOOTHING else (name,)
    known = [] if snapshot.case.task else planned_covariates(snapshot)  # A task has no plan.
    if known and how.save_backtest:
        raise InputError("The smoothers' backtest is saved without --known. Leave one of them out.")
    smoothed = Smoothed(snapshot, sales, names, known, _spread(how))
    found = [
        smoothed.levels(costs, test=not number, keep_past=how.past)
        for number, costs in enumerate(scenarios)
    ]
    if how.save_backtest:
        origins = smoothed.backtest(scenarios[0]).choice.origins
        save_smoothers(how.save_backtest, snapshot, origins, names, how.keep_outliers)
    return found


def _spread(how: Forecasting) -> Spread:
    """Where the smoothers' blocks run. Here they are too quick to need a progress bar."""
    if how.scheduler is None:
        if how.workers is not None:
            whole_number("The number of workers", how.workers, least=1)
        return partial(run_in_threads, threads=how.workers)

    def on_cluster(function: Callable[..., Any], jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        for done, result in enumerate(run_jobs(function, jobs, scheduler=how.scheduler), 1):
            if how.progress:
                how.progress(done, len(jobs))
            yield result

    return on_cluster


def _by_model(
    snapshot: Snapshot,
    sales: Values,
    name: str,
    scenarios: Sequence[Costs | None],
    how: Forecasting,
) -> list[Levels]:
    if follows_plan(how.model):
        planned_covariates(snapshot)
    priced = [costs for costs in scenarios if costs]
    trained = run_model(
        AUTO_SMOOTHING if how.model is None else how.model,
        as_learnt(snapshot, sales),
        origins_for(snapshot),
        lead_time=snapshot.case.lead_time,
        policy=snapshot.case.policy,
        scenarios=tuple(priced),
        settings=how.settings,
        workers=how.workers,
        scheduler=how.scheduler,
        progress=how.progress,
    )
    found = []
    for number, costs in enumerate(scenarios):
        with blaming(name):
            rows = trained._rows(costs or Costs())
            levels, past = from_backtest(
                snapshot, sales, name, rows, costs, point=trained._point, whole_past=not number
            )
        levels.target = snapshot.ratio(costs)
        if how.model != _AUTO:  # Its notes are on its first origins.
            levels.notes += trained.notes
        found.append(levels)
        split = past.origins[len(past.origins) // 2]
        if not number and (verdict := run_test(levels, [past], split, costs, keep=how.past)):
            since = snapshot.case.panel.label(0, split)
            tell_verdict(levels, verdict, f"As a test, it ordered from {since} on.", bool(costs))
    if trained.fallbacks:
        said = found[0].warnings if trained.fallbacks > trained.made / 2 else found[0].notes
        said.append(
            f"The seasonal naive made {trained.fallbacks:,} of the {trained.made:,} forecasts of "
            f"{name}, for want of history or of a fit."
        )
    if how.save_backtest:
        trained.save(how.save_backtest)
    return found


def _by_backtest(
    snapshot: Snapshot, scenarios: Sequence[Costs | None], how: Forecasting
) -> list[Levels]:
    """The errors are those that `score` counts, so no period is left out as odd."""
    if how.scheduler is not None:
        raise InputError("--scheduler is for orders from sales alone. Leave it out.")
    models, found = snapshot.case.models, []
    name, model = _one_model(models, how.model)
    for number, costs in enumerate(scenarios):
        keep = how.past and not number
        with blaming(name):
            levels, past = from_backtest(
                snapshot,
                snapshot.known,
                name,
                model._rows(costs or Costs()),
                costs,
                whole_past=keep,
                keep_outliers=how.keep_outliers,
            )
        if keep:  # Its first third only gathers errors, as in `score`.
            run_test(levels, [past], past.origins[len(past.origins) // 3], costs, keep=True)
        levels.warnings += other_costs({name: model}, [each for each in scenarios if each])
        if how.model is None and name + QUANTILES in models:
            twin = quoted(name + QUANTILES)
            levels.notes.append(f"To order by its intervals, give --model-column {twin}.")
        found.append(levels)
    return found


def _one_model(models: Mapping[str, Forecasts], wanted: object) -> tuple[str, Forecasts]:
    """A model with intervals is followed as a point forecast, unless its quantiles are chosen."""
    if not isinstance(wanted, str | None):
        raise InputError("There are both forecasts and a model to make them. Give one of the two.")
    twins = {name + QUANTILES for name in models} & set(models)
    names = [name for name in models if name not in twins]
    if wanted is not None and wanted in models:
        return wanted, models[wanted]
    if wanted is None and len(names) == 1:
        return names[0], models[names[0]]
    fault = f"There is no model {wanted!r}" if wanted else "There are several models"
    choice = "--model-column " if IN_TERMINAL.get() else "model="
    raise InputError(
        f"{fault}. Choose one of {', '.join(map(repr, models))}, as in {choice}"
        f"{quoted(names[0])}. To see which costs least, score them under the planner protocol."
    )
