"""Base forecasts and demand, in whatever form they come, placed on one grid and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from invbench._adapt.record import Floats
from invbench._adapt.roll import Bases
from invbench._data.demand import read_demand
from invbench._data.forecasts import Forecasts, read_forecasts
from invbench._data.tables.options import TableOptions, is_table
from invbench._data.task import Panel, Task
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.arrays import to_numpy
from invbench._inventory.faults import FaultError
from invbench._inventory.policy import Costs, Policy
from invbench._inventory.problem import pose


def read_inputs(
    forecasts: Any,
    demand: Any,
    policy: Policy,
    *,
    lead_time: int | None,
    period: int | None,
    tables: TableOptions | None,
) -> tuple[Panel, dict[str, Forecasts], Policy]:
    """The demand, each base by name, and the policy with the review period of a table."""
    sources = _name_sources(forecasts)
    in_tables = [is_table(source) for source in sources.values()]
    if all(in_tables):
        from invbench._data.tables.backtest import read_backtest

        backtest = read_backtest(
            list(sources.values()),
            demand,
            period=period,
            lead_time=lead_time,
            review_period=policy.review_period if policy.review_period > 1 else None,
            tables=tables,
        )
        policy = replace(policy, review_period=backtest.review_period)
        return backtest.panel, dict(backtest.forecasts), policy
    if any(in_tables):
        raise InputError("Some base forecasts are tables and some are not. Give them in one form.")
    if demand is None:
        raise InputError("A tensor of forecasts holds no demand. Give --dataset or --demand.")
    panel = read_demand(demand, period=period, tables=tables)
    return panel, {name: _as_forecasts(source) for name, source in sources.items()}, policy


def place_bases(
    panel: Panel,
    named: Mapping[str, Forecasts],
    costs: Costs,
    policy: Policy,
    *,
    first_origin: int | None,
    lead_time: int | None,
) -> Bases:
    """The tensors that the bases hold for these costs, each with the origins of its rows."""
    if lead_time is None and isinstance(panel, Task):
        lead_time = panel.lead_time
    placed = {}
    for name, forecasts in named.items():
        first = forecasts.first_origin if first_origin is None else first_origin
        try:
            placed[name] = _place(panel, forecasts.for_costs(costs), first, lead_time, policy)
        except FaultError as error:
            message = error.fault.describe(lambda series: panel.ids[series], panel.label)
            where = "" if error.fault.horizon is None else f"{name}: "
            raise InputError(where + message) from None
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    horizons = {name: tensor.shape[2] for name, (tensor, _) in placed.items()}
    if len(set(horizons.values())) > 1:
        counts = ", ".join(f"{name} has {count}" for name, count in horizons.items())
        raise InputError(f"The bases differ in their horizons: {counts}. Give --lead-time.")
    if len({origins.start % origins.step for _, origins in placed.values()}) > 1:
        raise InputError("The bases forecast from different reviews. Give them the same origins.")
    tensors, origins = zip(*placed.values(), strict=True)
    return Bases(panel, tensors, origins)


def _place(
    panel: Panel, values: Any, first_origin: int | None, lead_time: int | None, policy: Policy
) -> tuple[Floats, range]:
    problem = pose(
        panel.demand, values, first_origin=first_origin or 0, policy=policy, lead_time=lead_time
    )
    tensor = to_numpy(problem.forecasts)
    origins = range(problem.first_origin, panel.demand.shape[1], policy.review_period)
    rows = tensor.shape[1]
    if rows > len(origins) or (first_origin is None and rows < len(origins)):
        raise InputError(
            f"There are {rows} rows of forecasts, and {len(origins)} origins from {origins.start} "
            "on. Give a row for each, or the origin of the first row as --first-origin. The "
            "forecasts must start well before those that are to be adapted, to be learnt from."
        )
    evaluate(panel.demand, tensor, origins.start, policy=policy)  # Refuses what scoring would.
    return tensor, origins[:rows]


def _name_sources(forecasts: Any) -> dict[str, Any]:
    if isinstance(forecasts, Mapping):
        named = {str(name): source for name, source in forecasts.items()}
    elif isinstance(forecasts, list | tuple) and all(map(_is_whole_base, forecasts)):
        named = {_name(source, f"Base {at + 1}"): source for at, source in enumerate(forecasts)}
    else:
        named = {_name(forecasts, "The base"): forecasts}
    if not named:
        raise InputError("There are no base forecasts. Give at least one tensor or table.")
    return named


def _is_whole_base(source: Any) -> bool:
    """Tells an item of a list of bases from one series of a tensor that is written as a list."""
    if isinstance(source, Sequence) and not isinstance(source, str):
        return False
    return not hasattr(source, "ndim") or source.ndim >= 3 or is_table(source)


def _name(source: Any, otherwise: str) -> str:
    return str(source) if isinstance(source, str | PathLike) else otherwise


def _as_forecasts(source: Any) -> Forecasts:
    if isinstance(source, Forecasts):
        return source
    if isinstance(source, str | PathLike):
        return read_forecasts(Path(source))
    return Forecasts((source if hasattr(source, "ndim") else np.asarray(source),))
