"""Forecasts and entries for the leaderboard's tests."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import invbench as ib
from invbench._board.coverage import at_targets, entry_origins
from invbench._board.entry import task_named as task_of
from invbench._core.naive import seasonal_naive

REPOSITORY = Path(__file__).parents[2]


def naive(dataset="m3"):
    task = task_of(dataset)
    return seasonal_naive(task.demand, task.period, task.lead_time, task.origins())


def warm(factor=1, dataset="m3", **fields):
    """A multiple of the seasonal naive, with its warm-up. Several factors give a distribution."""
    task = task_of(dataset)
    origins = entry_origins(task, warmup=True)
    values = seasonal_naive(task.demand, task.period, task.lead_time, origins)
    return ib.Forecasts((np.multiply.outer(values, factor),), (), origins.start, **fields)


def smoothed(early=0):
    """Flat forecasts of m3 by exponential smoothing, which have seen `early` periods too many."""
    task = task_of("m3")
    level = pd.DataFrame(task.demand.T).ewm(alpha=0.2).mean().shift(-early).to_numpy().T
    return np.repeat(level[:, :, None], task.lead_time, axis=2)


def truth(dataset="m3"):
    return at_targets(task_of(dataset))


def by_scenario():
    """Forecasts that lean the way each scenario's costs ask."""
    scenarios = task_of("m3").scenarios
    factors = [1 + 0.1 * np.sign(costs.stockout - costs.holding) for costs in scenarios]
    return ib.Forecasts(tuple(factor * naive() for factor in factors), scenarios)


def add(root, name, forecasts=None, dataset="m3", **options):
    """Write an entry under `root/submissions`, and return its folder."""
    forecasts = naive(dataset) if forecasts is None else forecasts
    return ib.submit(forecasts, dataset, name=name, submissions=root / "submissions", **options)[0]


def build(root):
    """Build `root/leaderboard`, and return the entries of m3 by id."""
    results = ib.build_leaderboard(submissions=root / "submissions", output=root / "leaderboard")
    return {entry["id"]: entry for entry in results["datasets"][0]["entries"]}


def rewrite(folder, **changes):
    """Replace arrays of an entry; None removes one."""
    with np.load(folder / "forecasts.npz") as archive:
        arrays = {**archive, **changes}
    kept = {name: array for name, array in arrays.items() if array is not None}
    np.savez_compressed(folder / "forecasts.npz", **kept)


def git(*arguments):
    done = subprocess.run(["git", *map(str, arguments)], check=True, capture_output=True, text=True)
    return done.stdout.strip()


def commit(message="Change something"):
    git("add", "--all")
    git("commit", "-m", message)
