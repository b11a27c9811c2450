"""`run_study`: train every arm, and write the tables and plots."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from invbench._core.panel import Task
from invbench._datasets.catalog import load_task
from invbench._errors import InputError, require
from invbench._files.output import write_text
from invbench._inventory.policy import whole_number
from invbench._models.catalog import MODELS
from invbench._models.forecaster import Progress, part_of
from invbench._study.design import ARMS
from invbench._study.findings import score_arms
from invbench._study.tables import markdown, write_results
from invbench._training.checkpoint import clear_checkpoints, make_folder
from invbench._training.jobs import run_plan
from invbench._training.plan import make_plan


def run_study(
    folder: str | PathLike[str],
    *,
    series: int | None = None,
    seed: int = 0,
    device: str = "cpu",
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> str:
    """Repeat the paper's M3 study, and return its tables as Markdown.

    Args:
        folder: Gets tables.md, results.csv, three plots and each model's forecasts. It keeps the
            checkpoints, so a second call trains only what the first did not finish.
        series: For a quick look, the number of series to use, spread evenly over the data set.
        seed, device, workers, scheduler, progress: As for `train`.
        restart: Whether to discard the checkpoints first.
    """
    require("matplotlib", extra="plots", purpose="The study")
    from invbench._study.plots import write_plots

    folder, task = Path(folder), _m3(series)
    plans = [
        make_plan(
            arm.model,
            task,
            objective=arm.objective,
            costs=arm.costs,
            first_origin=arm.first_origin,
            seed=seed,
            device=device if MODELS[arm.model].has_objective else "cpu",
        )
        for arm in ARMS
    ]
    for needed in (folder, folder / "checkpoints", folder / "forecasts"):
        make_folder(needed)
    if restart:
        for arm in ARMS:
            clear_checkpoints(folder / "checkpoints" / arm.stem)

    forecasts = {}
    for index, (arm, plan) in enumerate(zip(ARMS, plans, strict=True)):
        forecasts[arm] = run_plan(
            plan,
            workers=workers,
            scheduler=scheduler if plan.model.chunk else None,
            checkpoint=folder / "checkpoints" / arm.stem,
            progress=part_of(progress, [each.effort for each in ARMS], index),
        )
        forecasts[arm].save(folder / "forecasts" / f"{arm.stem}.{'npz' if arm.costs else 'npy'}")

    findings = score_arms(task, forecasts)
    tables = markdown(findings)
    write_text(folder / "tables.md", tables)
    write_results(folder / "results.csv", findings)
    write_plots(folder, findings)
    return tables


def _m3(series: int | None) -> Task:
    task = load_task("m3")
    if series is None:
        return task
    if whole_number("The number of series", series, least=1) > len(task.ids):
        raise InputError(f"m3 has {len(task.ids)} series, not {series}. Ask for fewer.")
    rows = np.linspace(0, len(task.ids) - 1, series).astype(int)
    return replace(task, demand=task.demand[rows], ids=tuple(task.ids[row] for row in rows))
