"""The forecasts that `score` is given, as named models, and the unit costs to score them under."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from invbench._data.demand import map_demand, note_order, read_demand
from invbench._data.forecasts import Forecasts, read_forecasts
from invbench._data.tables.options import TableOptions, is_table
from invbench._data.task import Panel
from invbench._errors import InputError
from invbench._inventory.arrays import to_numpy
from invbench._inventory.policy import Costs, Policy, unit_costs

DEFAULT_SCENARIOS = (Costs(1, 1, 0), Costs(1, 10, 0), Costs(10, 1, 0))
"""For a user's own demand. Order variance is free in them: its cost depends on the unit."""


def read_models(
    forecasts: Any,
    demand: Any,
    policy: Policy,
    *,
    period: int | None,
    lead_time: int | None,
    tables: TableOptions | None,
    to_learn_from: bool = False,
    review_at: int | None = None,
) -> tuple[Panel, dict[str, Forecasts], Policy]:
    """The demand, each model by name, and the policy with the review period of any table.

    Where series are `to_learn_from` each other, a period is the same date in all of them. Where
    a review period skips cutoffs, it keeps those in step with the origin `review_at`.
    """
    sources = name_sources(forecasts)
    backtests = {name: source for name, source in sources.items() if is_table(source)}
    models = {name: as_forecasts(s) for name, s in sources.items() if name not in backtests}
    if models and demand is None:
        raise InputError("A tensor of forecasts needs its demand. Give --dataset or --demand.")
    if not backtests:
        if not isinstance(demand, Panel):
            read = read_demand if to_learn_from else map_demand
            demand = read(demand, period=period, tables=tables)
        return note_order(demand), models, policy
    from invbench._data.tables.backtest import read_backtest

    backtest = read_backtest(
        list(backtests.values()),
        demand,
        period=period,
        lead_time=lead_time,
        review_period=policy.review_period if policy.review_period > 1 else None,
        review_at=review_at,
        tables=tables,
        same_clock=to_learn_from or bool(models),
    )
    if models and backtest.moved:
        raise InputError(
            "A table has cutoffs from before the demand begins, and a tensor cannot be placed "
            "beside it. Give the earlier demand too, or score them one by one."
        )
    panel = note_order(backtest.panel) if models else backtest.panel
    models |= backtest.named(list(backtests), taken=models, rename=isinstance(forecasts, Mapping))
    return panel, models, replace(policy, review_period=backtest.review_period)


def name_sources(forecasts: Any) -> dict[str, Any]:
    """A mapping as it is; files by their stems, or by their paths where two stems are the same."""
    if isinstance(forecasts, Mapping):
        if not forecasts:
            raise InputError("There are no forecasts to score. Give at least one model's.")
        return {str(name): source for name, source in forecasts.items()}
    sources = forecasts if isinstance(forecasts, list | tuple) and forecasts else [forecasts]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        if all(map(is_table, sources)):
            return {f"table {number}": source for number, source in enumerate(sources, 1)}
        return {"forecasts": forecasts}
    paths = list(dict.fromkeys(map(Path, sources)))
    stems = [path.stem for path in paths]
    return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}


def as_forecasts(source: Any) -> Forecasts:
    """`Forecasts` from themselves, a file or an array."""
    if isinstance(source, Forecasts):
        return source
    if isinstance(source, str | os.PathLike):
        return read_forecasts(Path(source))
    return Forecasts((source,))


def choose_scenarios(
    costs: Costs | Sequence[Costs] | None,
    models: Mapping[str, Forecasts],
    official: tuple[Costs, ...],
) -> tuple[tuple[Costs, ...], list[str]]:
    """Those asked for; else the data set's, if the models have them; else the models' own."""
    if costs:
        asked = list(costs) if isinstance(costs, Sequence) else [costs]
        if not all(isinstance(scenario, Costs) for scenario in asked):
            raise InputError(f"Give costs as Costs(1, 10, 1e-6), or a list of such, not {costs!r}.")
        return tuple(dict.fromkeys(Costs(*map(to_numpy, unit_costs(c))) for c in asked)), []
    own = [model.scenarios for model in models.values() if model.scenarios]
    if official and all(set(official) <= set(scenarios) for scenarios in own):
        return official, []
    if not own:
        return DEFAULT_SCENARIOS, [
            "No unit costs were given, so these are examples. Give yours with --costs H,S,V."
        ]
    shared = tuple(scenario for scenario in own[0] if all(scenario in other for other in own))
    if not shared:
        raise InputError("The models were made for different unit costs. Score them one by one.")
    partial = "These are not the data set's own cost scenarios, so skill is not the leaderboard's."
    return shared, [partial] if official else []
