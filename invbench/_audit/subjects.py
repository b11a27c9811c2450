"""What is audited: a function, a command or a built-in model, each as a function of a panel."""

import os
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from invbench._audit.command import check_command, run_command
from invbench._audit.verdict import Finding
from invbench._core.calendar import Integers
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel, Task
from invbench._inventory.by_series import select
from invbench._inventory.policy import Costs
from invbench._models.catalog import MODELS

Auditable: TypeAlias = str | Sequence[str | os.PathLike[str]] | Callable[[Any], Any]

MODEL_SERIES, MODEL_ORIGINS = 20, 8
"""What a built-in model is tried on by default. A leak in its code shows on few of either."""


class Subject(NamedTuple):
    """A forecaster, and the demand that it is tried on.

    Attributes:
        sees_all: Whether it is given the covariates and the in-stock flags too.
        first_origin: That of the first row that it returns, if it does not record it.
    """

    run: Callable[[Panel], Any]
    panel: Panel
    sees_all: bool
    first_origin: int | None


def subject_of(
    forecaster: Auditable,
    panel: Panel,
    *,
    covariates: bool,
    series: int | None,
    first_origin: int | None,
    lead_time: int | None,
    timeout: float,
) -> Subject:
    """The arguments are those of `audit`."""
    if isinstance(forecaster, str) and forecaster in MODELS:
        still_sold = np.flatnonzero(~np.isnan(panel.demand[:, panel._now]))
        first = max(0, panel._now + 1 - MODEL_ORIGINS) if first_origin is None else first_origin
        run = partial(_train, forecaster, first, lead_time)
        return Subject(run, _some(panel, still_sold, series or MODEL_SERIES), True, None)
    panel = _some(panel, np.arange(len(panel.ids)), series or len(panel.ids))
    if callable(forecaster):
        return Subject(partial(_call, forecaster, covariates), panel, covariates, first_origin)
    command = check_command(forecaster)
    reads_table = any("{table}" in word for word in command)
    return Subject(partial(run_command, command, timeout), panel, reads_table, first_origin)


def _some(panel: Panel, rows: Integers, count: int) -> Panel:
    """So many of these series, evenly spread. A data set keeps its terms."""
    rows = rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)]
    if len(rows) == len(panel.ids):
        return panel
    fewer = panel._select(rows)
    if not isinstance(panel, Task):
        return fewer
    return replace(
        panel,
        **{field.name: getattr(fewer, field.name) for field in fields(Panel)},
        scenarios=tuple(select(costs, rows) for costs in panel.scenarios),
        policy=select(panel.policy, rows),
    )


def _call(function: Callable[[Any], Any], whole: bool, panel: Panel) -> Any:
    demand = panel.demand.copy()
    try:
        return function(replace(panel, demand=demand) if whole else demand)
    except Exception as error:
        raise Finding("crashed", f"The function raised {error!r}.") from error


def _train(name: str, first_origin: int, lead_time: int | None, panel: Panel) -> Forecasts:
    from invbench._training.train import train

    task = panel if isinstance(panel, Task) else None
    costs = task.scenarios[0] if task and task.scenarios else Costs(1, 9)
    return train(
        name,
        panel,
        costs=costs if MODELS[name].reads_costs else None,
        lead_time=lead_time or (task.lead_time if task else 2),
        period=panel.period or 1,
        first_origin=first_origin,
        workers=1,
    )
