"""A plan split into jobs, run here or on workers, and put together again."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._cluster import WorkerKilledError, run_jobs
from invbench._core.forecasts import Forecasts
from invbench._core.made_for import MadeFor
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.policy import whole_number
from invbench._limits import check_memory
from invbench._models.catalog import MODELS
from invbench._models.forecaster import Answers, Progress, Resumable, Settings, Setup
from invbench._models.neural import distributed
from invbench._models.own_models import trained_copy
from invbench._training.checkpoint import Checkpoint, PartialRun, open_checkpoints
from invbench._training.digest import digest
from invbench._training.loop import roll_forward
from invbench._training.plan import Plan


@dataclass(frozen=True)
class Trial:
    """Settings that a search tried, and the objective that they reached on validation."""

    settings: Settings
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
    settings: Settings
    trials: tuple[Trial, ...] = ()
    modules: tuple[Any, ...] = ()
    _point: NDArray[np.floating] | None = field(default=None, repr=False)  # Behind the levels.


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
    rows = plan.origins.start - plan.first_row + len(plan.origins)
    shape = (plan.setup.series, rows, plan.setup.horizons)
    size = np.prod(shape, dtype=float) * plan.panel.demand.itemsize
    check_memory(size, f"A tensor of forecasts of shape {shape}", "Split the demand by series.")
    workers = _workers(plan, workers)
    jobs = _split(plan)
    if checkpoint is not None:
        files = open_checkpoints(checkpoint, digest(plan), len(jobs), read_only=plan.follows)
        jobs = [replace(job, checkpoint=file) for job, file in zip(jobs, files, strict=True)]
    if plan.model.is_global and distributed.processes() > 1:
        loaded = (job.checkpoint.load() for job in jobs if job.checkpoint)
        done = (run.forecasts.shape[1] for run in loaded if run)
        distributed.begin(digest(plan), plan.setup.settings["batch_size"], done)

    origins = len(plan.origins)
    output = _Output(plan)

    def report(done: int = 0) -> None:
        if progress:
            progress(output.jobs * origins + done, len(jobs) * origins)

    pending = []
    for job in jobs:
        saved = job.checkpoint.load() if job.checkpoint else None
        if saved and saved.forecasts.shape[1] == origins:
            output.add(job, saved)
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
        output.add(job, partial)
        report()
    if plan.model.is_global:
        distributed.end()

    return output.trained()


class _Output:
    """The results of a plan's jobs, put together."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._tensors: dict[int, NDArray[np.floating]] = {}
        self._point: NDArray[np.floating] | None = None
        self._modules: dict[int, Any] = {}
        self._notes = plan.notes
        self._kind = "levels" if plan.setup.objective == "tc" else plan.model.kind
        self._shares = plan.model.shares
        self.jobs = self._made = self._fallbacks = 0

    def add(self, job: _Job, run: PartialRun) -> None:
        plan, answers = self._plan, run.answers or Answers((run.forecasts,))
        for index, tensor in enumerate(answers.tensors, job.tensor):
            self._tensors[index] = self._placed(tensor, job.rows, self._tensors.get(index))
        if answers.point is not None:
            self._point = self._placed(answers.point, job.rows, self._point)
        if plan.module is not None:
            self._modules[job.tensor] = trained_copy(plan.module, plan.setup.settings, run.state)
        if run.kind:
            self._kind, self._shares = run.kind, run.shares
        self._notes += tuple(note for note in answers.notes if note not in self._notes)
        self.jobs += 1
        self._made += run.made
        self._fallbacks += run.fallbacks

    def trained(self) -> Trained:
        plan, kind = self._plan, self._kind
        tensors = tuple(self._tensors[index] for index in sorted(self._tensors))
        scenarios = plan.scenarios if len(plan.scenarios) > 1 and tensors[0].ndim == 3 else ()
        return Trained(
            tensors=tensors * len(scenarios) if scenarios and len(tensors) == 1 else tensors,
            scenarios=scenarios,
            first_origin=plan.first_row,
            made=self._made,
            fallbacks=self._fallbacks,
            notes=self._notes,
            settings=plan.setup.settings,
            modules=tuple(self._modules[index] for index in sorted(self._modules)),
            _point=self._point,
            _panel=plan.panel,
            _made_for=MadeFor(
                lead_time=plan.setup.lead_time,
                costs=plan.scenarios[0] if len(plan.scenarios) == 1 else None,
            )
            if kind == "levels"
            else MadeFor(),
            _name=plan.name,
            review_period=plan.origins.step,
            kind=kind,
            shares=self._shares,
        )

    def _placed(
        self, part: NDArray[np.floating], rows: slice, whole: NDArray[np.floating] | None
    ) -> NDArray[np.floating]:
        """The tensor of all series, with a job's part in it."""
        plan = self._plan
        before = plan.origins.start - plan.first_row
        shape = (plan.setup.series, before + len(plan.origins), *part.shape[2:])
        if part.shape == shape:
            return part.astype(plan.panel.demand.dtype, copy=False)
        if whole is None:
            whole = np.full(shape, np.nan, plan.panel.demand.dtype)
        whole[rows, before:] = part
        return whole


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


def _data(plan: Plan, job: _Job) -> Panel:
    """What a job is shown. One that may go to a worker takes only what it needs."""
    panel = plan.panel
    if plan.model.chunk is None:
        return panel
    in_stock = None if panel.in_stock is None else panel.in_stock[job.rows]
    return Panel(np.asarray(panel.demand[job.rows]), panel.ids[job.rows], in_stock=in_stock)


def _run_here(
    plan: Plan, jobs: list[_Job], report: Callable[[int], None]
) -> Iterator[tuple[_Job, PartialRun]]:
    for job in jobs:
        model = plan.model.build(job.setup)
        run = roll_forward(
            model,
            _data(plan, job),
            plan.origins,
            job.setup,
            shares=plan.model.shares,
            checkpoint=job.checkpoint,
            report=report,
        )
        if plan.module is not None and isinstance(model, Resumable):
            run = replace(run, state=model.state())
        yield job, run


def _run_on_workers(
    plan: Plan, jobs: list[_Job], scheduler: str | None, workers: int
) -> Iterator[tuple[_Job, PartialRun]]:
    if not jobs:
        return
    # A scheduler's workers need not see our disk, so only finished jobs are saved for them.
    arguments = [
        (
            plan.name,
            _data(plan, job),
            plan.origins,
            job.setup,
            None if scheduler else job.checkpoint,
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
    name: str, panel: Panel, origins: range, setup: Setup, checkpoint: Checkpoint | None
) -> PartialRun:
    return roll_forward(MODELS[name].build(setup), panel, origins, setup, checkpoint=checkpoint)
