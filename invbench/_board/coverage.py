"""Which forecasts an entry must hold: those of the test split, and of the warm-up before it."""

import numpy as np
from numpy.typing import NDArray

from invbench._core.forecasts import Forecasts
from invbench._core.panel import Task
from invbench._inventory.policy import has_closed_form


def entry_origins(task: Task, *, warmup: bool) -> range:
    """The origins of an entry's rows."""
    return range((task._warmup() if warmup else task.origins()).start, task.origins().stop)


def needs_warmup(forecasts: Forecasts, task: Task) -> bool:
    """Whether their cost under `planner` depends on the origins before the split."""
    return forecasts.kind in ("point", "quantiles") or not has_closed_form(task.policy)


def at_targets(task: Task, origins: range | None = None) -> NDArray[np.floating]:
    """The demand that each forecast is for, by default in the test split: (N, origins, L).

    It is NaN at the origins that are not simulated.
    """
    periods = np.array(origins or task.origins())[:, None] + 1 + np.arange(task.lead_time)
    targets = task.demand[:, periods]
    targets[np.isnan(targets).any(axis=2)] = np.nan
    return targets


def simulated(task: Task, origins: range) -> NDArray[np.bool_]:
    """(N, origins). Where a forecast is needed. A series that ends before the split needs none."""
    observed = ~np.isnan(at_targets(task, origins)[:, :, 0])
    return np.asarray(observed & observed[:, -len(task.origins()) :].any(axis=1, keepdims=True))


def rows_at(forecasts: Forecasts, origins: range) -> NDArray[np.floating]:
    """All tensors as one array with a row for each of `origins`, of NaN where they have none."""
    held, first = forecasts.row_origins, forecasts.tensors[0]
    shape = (len(forecasts.tensors), len(first), len(origins), *first.shape[2:])
    rows = np.full(shape, np.nan, np.result_type(np.float32, *forecasts.tensors))
    shared = np.arange(max(held.start, origins.start), min(held.stop, origins.stop))
    for own, tensor in zip(rows, forecasts.tensors, strict=True):
        own[:, shared - origins.start] = tensor[:, shared - held.start]
    return rows
