"""`train`: a model and demand in, rolling forecasts out."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from invbench._core.arguments import CostSource, DemandSource, ItemSource, TableSource
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.policy import Array, Costs, Policy
from invbench._io.tables.options import TableOptions
from invbench._models.catalog import find_model
from invbench._models.forecaster import Forecaster, Progress, part_of
from invbench._models.own_models import ForecastFunction
from invbench._training.checkpoint import clear_checkpoints, make_folder, trial_folder
from invbench._training.jobs import Trained, run_plan
from invbench._training.plan import Plan, make_plan, plan_run
from invbench._training.search import plan_search


def train(
    model: str | Forecaster | ForecastFunction,
    demand: DemandSource,
    *,
    objective: str | None = None,
    costs: CostSource | None = None,
    items: ItemSource | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    holidays: str | None = None,
    policy: Policy | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    first_origin: int | None = None,
    last_origin: int | None = None,
    tables: TableOptions | None = None,
    settings: Mapping[str, Any] | None = None,
    search: int | None = None,
    validation: int | None = None,
    seed: int = 0,
    device: str = "cpu",
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Trained:
    """Roll a model forward: at each origin, update it on the data so far and forecast.

    Args:
        model: A built-in model's name, or your own model. A `torch.nn.Module` that maps windows
            (batch, window) to forecasts (batch, horizons) is copied, and trained for all series.
            A function of `(history, horizons)`, or an object with `update(history)` and
            `forecast(history, horizons)`, is rolled forward: `history.demand` has shape
            (N, origin + 1), and the answer (N, horizons). The answer may also be `Forecasts` of
            one origin, such as quantiles or sample paths.
        demand: A task, a panel, an (N, T) array, a pandas or polars frame, or a file.
        objective: "mse", "tc" or "rrms". By default "tc" if `costs` are given, else "mse".
        costs: The unit costs that "tc" trains one model for each of: `Costs`, a table of them
            by series, or a list of such. By default the task's.
        items: A table of terms for each series, as for `score`.
        in_stock: Where a series was in stock, as for `score`. Nothing is learnt from other periods.
        holidays: A country or region, such as "US" or "DE-BY", whose holidays become covariates.
        policy: The policy that "tc" and "rrms" are computed under.
        lead_time: One number, or one for each series. Needed unless a task or `items` has it.
        period: The length of a season. Needed unless `demand` knows it.
        first_origin: Needed unless `demand` has splits; both are then covered.
        last_origin: By default the last period.
        tables: What tables do not say themselves.
        settings: Changes to the model's defaults, such as `{"pretrain_steps": 100}`.
        search: The number of trials in a random search of the settings that are not given.
        validation: Without splits, the number of periods up to the first origin that a search
            validates on. By default a third of them.
        seed: Decides every random number.
        device: Where torch computes.
        workers: The number of processes for a per-series model. By default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        checkpoint: A folder to resume from and save to. It is emptied once the run is done.
        progress: Called with the work done and the work in all.

    Returns:
        Forecasts that `score` takes. `.tensors` holds an (N, T, L) array, or one for each of
        several `costs`, with NaN where no forecast was made. With a review period, there is a
        row for each review from `.first_origin` on. Of the `.made` forecasts, `.fallbacks` came
        from the seasonal naive, for want of history or of a fit. `.to_frame()` gives them as a
        backtest table, and `.save(path)` writes them. `.settings` are the ones used, and
        `.trials` those that a search tried, each with its `.loss`, the best first. For a torch
        module, `.modules` holds the trained copies.

    >>> import numpy as np
    >>> def last_value(history, horizons):
    ...     return history.demand[:, -1:].repeat(horizons, axis=1)
    >>> demand = np.array([[4.0, 6.0, 5.0]])
    >>> train(last_value, demand, lead_time=2, period=1, first_origin=1).tensors[0].tolist()
    [[[nan, nan], [6.0, 6.0], [5.0, 5.0]]]
    """
    plan = make_plan(
        model,
        demand,
        objective=objective,
        costs=costs,
        items=items,
        in_stock=in_stock,
        holidays=holidays,
        policy=policy,
        lead_time=lead_time,
        period=period,
        first_origin=first_origin,
        last_origin=last_origin,
        tables=tables,
        settings=settings,
        seed=seed,
        device=device,
    )
    folder = None if checkpoint is None else Path(checkpoint)
    trained = search_and_run(plan, search, validation, workers, scheduler, folder, progress)
    if folder is not None and not plan.follows:
        clear_checkpoints(folder)
    return trained


def run_model(
    model: str | Forecaster | ForecastFunction,
    panel: Panel,
    origins: range,
    *,
    lead_time: int | Array,
    policy: Policy,
    scenarios: tuple[Costs, ...] = (),
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Trained:
    """A model's forecasts on terms that are settled, with a row for each of `origins` only.

    Networks are trained on "mse", and only a model that reads unit costs is given `scenarios`.
    """
    scenarios = scenarios if find_model(model)[1].reads_costs else ()
    plan = plan_run(
        model,
        panel,
        origins,
        lead_time=lead_time,
        policy=policy,
        scenarios=scenarios,
        settings=settings,
    )
    plan = replace(plan, padded=False)
    return run_plan(plan, workers=workers, scheduler=scheduler, progress=progress)


def search_and_run(
    plan: Plan,
    trials: int | None,
    validation: int | None,
    workers: int | None,
    scheduler: str | None,
    folder: Path | None,
    progress: Progress | None,
) -> Trained:
    """Carry out a plan, with the best settings of a search if one is asked for."""
    run = partial(run_plan, workers=workers, scheduler=scheduler)
    if trials is None:
        if validation is not None:
            raise InputError("--validation is for a search. Give --search too, or leave it out.")
        return run(plan, checkpoint=folder, progress=progress)

    search = plan_search(plan, trials, validation)
    efforts = [len(each.origins) for each in (*search.plans, plan)]
    if folder is not None and not plan.follows:
        make_folder(folder)

    def run_trial(trial: Plan, number: int) -> Trained:
        own = None if folder is None else trial_folder(folder, number)
        return run(trial, checkpoint=own, progress=part_of(progress, efforts, number))

    ranked = search.trials(run_trial)
    best = plan.with_settings(ranked[0].settings)
    trained = run(best, checkpoint=folder, progress=part_of(progress, efforts, len(ranked)))
    note = f"The search validated on periods {search.periods[0]} to {search.periods[-1]}."
    return replace(trained, trials=tuple(ranked), notes=(*trained.notes, note))
