"""Base forecasts and demand, in whatever form they come, placed on one grid and checked."""

from collections.abc import Mapping
from typing import Any

from invbench._adapt.record import Floats
from invbench._adapt.roll import Bases
from invbench._data.demand import read_demand
from invbench._data.forecasts import Forecasts
from invbench._data.tables.options import TableOptions
from invbench._data.task import Panel, Task
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.arrays import to_numpy
from invbench._inventory.faults import FaultError
from invbench._inventory.policy import Costs, Policy
from invbench._inventory.problem import pose
from invbench._scoring.entries import read_models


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
    if isinstance(forecasts, Mapping | list | tuple) and not forecasts:
        raise InputError("There are no base forecasts. Give at least one tensor or table.")
    if isinstance(forecasts, list | tuple) and any(map(_is_tensor_in_memory, forecasts)):
        forecasts = {f"base {number}": source for number, source in enumerate(forecasts, 1)}
    panel, named, policy = read_models(
        forecasts,
        demand,
        policy,
        period=period,
        lead_time=lead_time,
        tables=tables,
        to_learn_from=True,
    )
    return read_demand(panel, period=period), named, policy


def _is_tensor_in_memory(source: Any) -> bool:
    """Tells one of a list of bases from one series of a tensor that is written as a list."""
    return isinstance(source, Forecasts) or getattr(source, "ndim", 0) >= 3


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
