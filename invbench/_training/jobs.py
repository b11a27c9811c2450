"""A plan split into jobs, run here or on workers, and put together again."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._cluster import WorkerKilledError, run_jobs
from invbench._core.forecasts import Forecasts
from invbench._core.made_for import MadeFor
from invbench._errors import InputError
from invbench._inventory.policy import whole_number
from invbench._models.forecaster import Setup
from invbench._training import distributed
from invbench._training.catalog import MODELS
from invbench._training.checkpoint import Checkpoint, PartialRun, open_checkpoints
from invbench._training.loop import roll_forward
from invbench._training.own_models import trained_copy
from invbench._training.plan import Plan

Progress: TypeAlias = Callable[[int, int], None]


@dataclass(frozen=True)
class Trial:
    """Settings that a search tried, and the objective that they reached on validation."""

    settings: Mapping[str, Any]
    loss: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trained(Forecasts):
    """Forecasts, with how they came about.

    Attributes:
        made: The number of forecasts made: one for each series, origin and trained model.
        fallbacks: How many of those the seasonal naive had to make.
        notes: What the user should know about the run.
        settings: The model's settings, defaults included.
        trials: Those of a search, the best first.
        modules: For a torch module, a trained copy for each model, as of the last origin. Each
            maps windows of demand to forecasts, scaling included.
    """

    made: int
    fallbacks: int
    settings: Mapping[str, Any]
    trials: tuple[Trial, ...] = ()
    modules: tuple[Any, ...] = ()


def part_of(progress: Progress | None, efforts: Sequence[int], part: int) -> Progress | None:
    """Report the progress of one of several runs as that of them all."""
    if progress is None:
        return None
    before, whole = 1000 * sum(efforts[:part]), 1000 * sum(efforts)
    return lambda done, total: progress(before + 1000 * efforts[part] * done // total, whole)


@dataclass(frozen=True)
class _Job:
    tensor: int
    rows: slice
    setup: Setup
    checkpoint: Checkpoint | None = None


def run_plan(
    plan: Plan,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
) -> Trained:
    """Carry out a plan. The jobs found finished in the folder `checkpoint` are not run again."""
    if scheduler is not None and plan.model.chunk is None:
        names = ", ".join(name for name, model in MODELS.items() if model.chunk)
        raise InputError(
            f"{plan.name} runs on all series at once, so it takes no scheduler. These do: {names}."
        )
    workers = _workers(plan, workers)
    jobs = _split(plan)
    if checkpoint is not None:
        files = open_checkpoints(checkpoint, plan.digest(), len(jobs), read_only=plan.follows)
        jobs = [replace(job, checkpoint=file) for job, file in zip(jobs, files, strict=True)]
    if plan.model.is_global and distributed.processes() > 1:
        kept = [job.checkpoint for job in jobs if job.checkpoint]
        distributed.begin(plan.digest(), plan.setup.settings["batch_size"], kept)

    tensors, columns = _blank_tensors(plan, count=jobs[-1].tensor + 1)
    origins = len(plan.origins)
    made = fallbacks = finished = 0
    modules = {}

    def report(done: int = 0) -> None:
        if progress:
            progress(finished * origins + done, len(jobs) * origins)

    def collect(job: _Job, partial: PartialRun) -> None:
        nonlocal made, fallbacks, finished
        tensors[job.tensor][job.rows, columns] = partial.forecasts
        made, fallbacks, finished = made + partial.made, fallbacks + partial.fallbacks, finished + 1
        if plan.module is not None:
            modules[job.tensor] = trained_copy(plan.module, plan.setup.settings, partial.state)

    pending = []
    for job in jobs:
        saved = job.checkpoint.load() if job.checkpoint else None
        if saved and saved.forecasts.shape[1] == origins:
            collect(job, saved)
        else:
            pending.append(job)
    report()
    if scheduler is None and (workers == 1 or len(pending) <= 1):
        results = _run_here(plan, pending, report)
    else:
        results = _run_on_workers(plan, pending, scheduler, workers)
    for job, partial in results:
        if job.checkpoint:
            job.checkpoint.save(partial)
        collect(job, partial)
        report()
    if plan.model.is_global:
        distributed.end()

    shares, levels = plan.model.shares, plan.setup.objective == "tc"
    scenarios = plan.scenarios if len(plan.scenarios) > 1 and not shares else ()
    return Trained(
        tensors=tuple(tensors * len(scenarios) if scenarios and len(tensors) == 1 else tensors),
        scenarios=scenarios,
        first_origin=0 if plan.origins.step == 1 else plan.origins.start,
        made=made,
        fallbacks=fallbacks,
        notes=plan.notes,
        settings=plan.setup.settings,
        modules=tuple(modules[tensor] for tensor in sorted(modules)),
        _panel=plan.panel,
        _made_for=MadeFor(lead_time=plan.setup.lead_time if levels else None),
        _name=plan.name,
        review_period=plan.origins.step,
        kind="quantiles" if shares else "levels" if levels else "point",
        shares=shares,
    )


def _workers(plan: Plan, asked: int | None) -> int:
    if asked is not None:
        asked = whole_number("The number of workers", asked, least=1)
    if plan.model.chunk is None or plan.setup.device != "cpu":
        return 1
    if asked is None and find_spec("joblib") is None:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return asked or cores or 1


def _split(plan: Plan) -> list[_Job]:
    series = plan.setup.series
    size = plan.model.chunk or series
    jobs = []
    for tensor, costs in enumerate(plan.scenarios if plan.setup.objective == "tc" else [None]):
        for start in range(0, series, size):
            rows = slice(start, min(start + size, series))
            own = replace(plan.setup, costs=costs).select(np.arange(series)[rows])
            jobs.append(_Job(tensor, rows, own))
    return jobs


def _blank_tensors(plan: Plan, count: int) -> tuple[list[NDArray[np.floating]], slice]:
    """Tensors of NaN, and the rows of them that the origins fill."""
    demand, origins = plan.panel.demand, plan.origins
    before = origins.start if origins.step == 1 else 0
    quantiles = (len(plan.model.shares),) if plan.model.shares else ()
    shape = (len(demand), before + len(origins), plan.setup.horizons, *quantiles)
    return [np.full(shape, np.nan, demand.dtype) for _ in range(count)], slice(before, None)


def _run_here(
    plan: Plan, jobs: list[_Job], report: Callable[[int], None]
) -> Iterator[tuple[_Job, PartialRun]]:
    covariates = plan.panel.covariates if plan.model.chunk is None else ()
    for job in jobs:
        model: Any = plan.model.build(job.setup)
        partial = roll_forward(
            model,
            plan.panel.demand[job.rows],
            plan.origins,
            period=job.setup.period,
            horizons=job.setup.horizons,
            quantiles=len(plan.model.shares),
            covariates=covariates,
            checkpoint=job.checkpoint,
            report=report,
        )
        yield job, partial if plan.module is None else replace(partial, state=model.state())


def _run_on_workers(
    plan: Plan, jobs: list[_Job], scheduler: str | None, workers: int
) -> Iterator[tuple[_Job, PartialRun]]:
    if not jobs:
        return
    arguments: list[tuple[Any, ...]] = [
        # A scheduler's workers need not see our disk, so only finished jobs are saved for them.
        (
            plan.name,
            job.setup,
            np.asarray(plan.panel.demand[job.rows]),
            plan.origins,
            job.checkpoint if scheduler is None else None,
        )
        for job in jobs
    ]
    try:
        for index, partial in run_jobs(_work, arguments, scheduler=scheduler, workers=workers):
            yield jobs[index], partial
    except WorkerKilledError as error:
        if jobs[0].checkpoint is None:
            raise
        raise WorkerKilledError(
            f"{error} The work so far is saved: start the same run again to resume."
        ) from None


def _work(
    name: str,
    setup: Setup,
    demand: NDArray[np.floating],
    origins: range,
    checkpoint: Checkpoint | None,
) -> PartialRun:
    model = MODELS[name].build(setup)
    return roll_forward(
        model, demand, origins, period=setup.period, horizons=setup.horizons, checkpoint=checkpoint
    )
