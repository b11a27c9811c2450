"""Cost scenarios: those that the user gave, or else those that the task or the models bring."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from invbench._core.arguments import CostSource
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import (
    Settings,
    align,
    aligned,
    by_series,
    labelled,
    labels_of,
    unlabelled,
)
from invbench._inventory.policy import Costs, every_cost
from invbench._io.demand import order_note
from invbench._io.tables.options import TableOptions, as_options

DEFAULT_SCENARIOS = (Costs(1, 1, 0), Costs(1, 10, 0), Costs(10, 1, 0))
"""For a user's own demand. Order variance is free in them: its cost depends on the unit."""


def for_panel(settings: Settings, what: str, panel: Panel, notes: list[str]) -> Settings:
    """Costs, a policy or an opening state, with a row for each of the panel's series in turn."""
    settings = aligned(settings, panel._labels)
    for name, values in by_series(settings).items():
        if len(values) != len(panel.ids):
            raise InputError(
                f"{type(settings).__name__}.{name} has {len(values):,} values, but there are "
                f"{len(panel.ids):,} series. Give one number, or one for each series."
            )
        if panel._reordered and not labels_of(values):
            notes.append(order_note(f"{what} without ids", panel))
    return settings


def lead_time_for(lead_time: Any, panel: Panel, notes: list[str]) -> Any:
    """A lead time as it is, or those of the panel's series in turn."""
    if np.ndim(lead_time) and labels_of(lead_time) is None and panel._reordered:
        notes.append(order_note("Lead times without ids", panel))
    return align(lead_time, panel._labels, "the lead times")


def read_scenarios(
    costs: CostSource | None, panel: Panel, tables: TableOptions | None, notes: list[str]
) -> tuple[Costs, ...]:
    """The distinct scenarios in `costs`, each of which is `Costs` or a table of them."""
    if costs is None:
        return ()
    scenarios = []
    for given in [costs] if isinstance(costs, str) or not isinstance(costs, Sequence) else costs:
        if isinstance(given, Costs):
            own = for_panel(given, "Unit costs", panel, notes)
            scenarios.append(Costs(*(labelled(to_numpy(c), labels_of(c)) for c in every_cost(own))))
        elif isinstance(given, str | PathLike) or hasattr(type(given), "columns"):
            from invbench._io.tables.item_lists.costs import read_cost_table

            own, read = read_cost_table(given, panel, as_options(tables))
            scenarios.append(own)
            notes += read
        else:
            raise InputError(f"Give costs as Costs(1, 10, 1e-6), or a list of such, not {costs!r}.")
    return tuple(dict.fromkeys(scenarios))


def default_scenarios(
    models: Mapping[str, Forecasts], official: tuple[Costs, ...], notes: list[str]
) -> tuple[Costs, ...]:
    """The data set's, if the models have them; else the models' own; else examples."""
    own = [model.scenarios for model in models.values() if model.scenarios]
    in_all = [set(map(unlabelled, scenarios)) for scenarios in own]
    if official and all(set(map(unlabelled, official)) <= scenarios for scenarios in in_all):
        return official
    made_for = {unlabelled(costs) for m in models.values() if (costs := m._made_for.costs)}
    if not own and len(made_for) == 1:
        return tuple(made_for)
    if not own:
        notes.append(
            "No unit costs were given, so these are examples. Give yours with --costs H,S,V."
        )
        return DEFAULT_SCENARIOS
    shared = tuple(costs for costs in own[0] if all(unlabelled(costs) in other for other in in_all))
    if not shared:
        raise InputError("The models were made for different unit costs. Score them one by one.")
    if official:
        notes.append(
            "These are not the data set's own cost scenarios, so skill is not the leaderboard's."
        )
    return shared


def other_costs(models: Mapping[str, Forecasts], scenarios: Sequence[Costs]) -> Iterator[str]:
    """Warn of levels that are used under other unit costs than they were made for."""
    for name, model in models.items():
        own = model._made_for.costs
        if own is not None and (
            others := [c for c in scenarios if unlabelled(c) != unlabelled(own)]
        ):
            theirs = " and ".join(map(str, others))
            theirs = "these, which differ for some series" if theirs == str(own) else theirs
            yield (
                f"{name} was made for the unit costs {own}, and not for {theirs}. Its safety stock "
                "does not follow them: make it again with the --costs that hold now."
            )
