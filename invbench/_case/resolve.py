"""`resolve`: the one way in for every command and its Python function."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invbench._case.items import Columns, costs_with_items, read_item_list, terms_with_items
from invbench._case.matching import check_lead_time, matched
from invbench._case.models import read_models
from invbench._case.scenarios import for_panel, lead_time_for, read_scenarios
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel, Task
from invbench._core.placing import Expected, place
from invbench._errors import InputError
from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import naming, numbers_by_series
from invbench._inventory.policy import (
    Costs,
    Opening,
    Policy,
    as_policy,
    check_together,
    whole_number,
)
from invbench._inventory.problem import as_lead_time, check_problem, horizons_needed
from invbench._io.demand import read_demand
from invbench._io.tables.options import TableOptions


@dataclass(frozen=True, eq=False)
class Case:
    """All that the user gave, checked against each other. What is by series is in their order.

    Attributes:
        panel: The demand, with notes on all that was read.
        task: The same demand, if it is a `Task`.
        models: Forecasts by name, as NumPy arrays that record their origins. All have a row for
            each review, on the same review dates, and just the horizons that an order covers.
        scenarios: The unit costs that were given, if any.
        policy: As given, or else the task's, with the review period that the models record.
        lead_time: As given, or else the task's, or else what the models record or allow. A
            number, or of shape (N,); None if nothing tells.
        items: The columns of the item list, as they were read.
        split: The name of the split to be scored, if the demand has any.
        opening: The opening state, if one was given.
        placed_by_shape: The models whose origins only their shape tells.
        unspaced: The models that do not record the periods between their rows.
        from_tables: Whether any model came from a table.
    """

    panel: Panel
    task: Task | None
    models: Mapping[str, Forecasts]
    scenarios: tuple[Costs, ...]
    policy: Policy
    lead_time: Any
    items: Columns
    split: str | None
    opening: Opening | None
    placed_by_shape: frozenset[str]
    unspaced: frozenset[str]
    from_tables: bool

    @property
    def splits(self) -> Mapping[str, range]:
        """The periods of each split. A user's own demand has none."""
        return self.task.splits if self.task else {}

    @property
    def official_scenarios(self) -> tuple[Costs, ...]:
        """The task's own unit costs."""
        return self.task.scenarios if self.task else ()


def resolve(
    demand: Any,
    forecasts: Any = None,
    *,
    costs: Any = None,
    items: Any = None,
    policy: Policy | None = None,
    split: str | None = None,
    first_origin: int | None = None,
    lead_time: Any = None,
    period: int | None = None,
    opening: Opening | None = None,
    tables: TableOptions | None = None,
    learning: bool = False,
    quantiles: bool = False,
    ordering: bool = False,
) -> Case:
    """Read and check the arguments that the public functions share, as `score` describes them.

    For `learning`, all of the demand is read, and all of the forecasts' history counts. With
    `quantiles`, a table's model that has intervals comes a second time, as its quantiles. For
    `ordering`, reviews are counted back from the last period.
    """
    task = demand if isinstance(demand, Task) else None
    policy = as_policy(task.policy if task and policy is None else policy)
    lead_time = task.lead_time if task and lead_time is None else lead_time
    if isinstance(lead_time, list | tuple):
        lead_time = numbers_by_series("The lead time", lead_time)
    elif lead_time is not None and not np.ndim(lead_time):
        whole_number("The lead time", lead_time, least=1)
    if task and task.splits:
        split = split or ("test" if "test" in task.splits else list(task.splits)[-1])
        task.origins(split)
    elif split is not None:
        raise InputError("Only a data set has splits. Leave out --split, or give --dataset.")

    # A review period of 1 is the default, and so yields to what the forecasts record.
    review = policy.review_period if policy.review_period > 1 else None
    given: dict[str, Forecasts] = {}
    if forecasts is None:
        panel, from_tables = read_demand(demand, period=period, tables=tables), False
    else:
        own_lead_times = np.ndim(lead_time) > 0 or items is not None
        panel, given, from_tables = read_models(
            forecasts,
            demand,
            period=period,
            lead_time=None if own_lead_times else lead_time,
            own_lead_times=own_lead_times,
            review_period=review,
            review_at=-1 if ordering else task.origins(split).start if task and split else None,
            tables=tables,
            learning=learning,
            quantiles=quantiles,
        )
    notes = list(panel.notes)
    for name, model in given.items():
        with blaming(name):
            given[name] = matched(model, panel, notes)
    # Those of `train` and `adapt` are about their runs, and were shown then.
    notes += [f"{n}: {note}" for n, m in given.items() if type(m) is Forecasts for note in m.notes]
    review = review or max([1, *(model.review_period or 1 for model in given.values())])
    policy = for_panel(policy, "Supply terms", panel, notes)
    scenarios = read_scenarios(costs, panel, tables, notes)
    lead_time = lead_time_for(lead_time, panel, notes)
    columns = {} if items is None else read_item_list(items, panel, tables, notes)
    periods = task.splits[split] if task and split else None
    with naming(panel.ids):
        policy = replace(policy, review_period=review)
        if columns:
            bases = scenarios or (task.scenarios if task else ())
            # An order can go by a service level, and so needs no unit costs.
            if bases or not ordering or {"holding", "stockout"} <= columns.keys():
                scenarios = costs_with_items(columns, bases, panel, notes) or scenarios
            policy, lead_time = terms_with_items(columns, policy, lead_time, panel, notes)
        check_together(policy)
        for model in given.values():
            lead_time = model._made_for.lead_time if lead_time is None else lead_time
        lead_time = None if lead_time is None else as_lead_time(lead_time, len(panel.ids))
        ahead = None if lead_time is None else int(np.max(lead_time)) + review - 1
        expected = Expected(panel.demand.shape, review, first_origin, ahead, periods, learning)
        if ordering:
            sold = np.flatnonzero(~np.isnan(panel.demand).all(axis=0))
            expected = expected._replace(review_at=int(sold.max(initial=0)))
        elif periods is None and review > 1:  # Forecasts of every period fall in with the others.
            spaced = (m.first_origin for m in given.values() if m.review_period == review)
            expected = expected._replace(review_at=next(spaced, None))
        models = _place_all(given, expected, lead_time, policy, panel)
        if models and lead_time is None:
            lead_time = next(iter(models.values())).tensors[0].shape[2] - review + 1
        if opening is not None:
            opening = _checked_opening(opening, panel, lead_time, policy, notes)
    panel = replace(panel, notes=tuple(dict.fromkeys(notes)), period=period or panel.period)
    unplaced = (name for name, model in given.items() if model.first_origin is None)
    return Case(
        panel=panel,
        task=panel if isinstance(panel, Task) else None,
        models=models,
        scenarios=scenarios,
        policy=policy,
        lead_time=lead_time,
        items=columns,
        split=split,
        opening=opening,
        placed_by_shape=frozenset(unplaced if first_origin is None else ()),
        unspaced=frozenset(name for name, model in given.items() if model.review_period is None),
        from_tables=from_tables,
    )


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a model's name before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _place_all(
    given: Mapping[str, Forecasts], expected: Expected, lead_time: Any, policy: Policy, panel: Panel
) -> dict[str, Forecasts]:
    models = {}
    for name, model in given.items():
        with blaming(name), naming(panel.ids):
            placed = place(model, expected)
            check_lead_time(model, lead_time)
            cut = (
                t[:, :, : horizons_needed(t.shape[2], lead_time, policy)] for t in placed.tensors
            )
            models[name] = replace(placed, tensors=tuple(cut))
    horizons = sorted({tensor.shape[2] for model in models.values() for tensor in model.tensors})
    if len(horizons) > 1:
        raise InputError(
            f"The models differ in their horizons: they forecast from {horizons[0]} to "
            f"{horizons[-1]} periods ahead. Compare them at one lead time, such as "
            f"--lead-time {horizons[0] - policy.review_period + 1}."
        )
    if len({model.row_origins.start % policy.review_period for model in models.values()}) > 1:
        raise InputError("The models have no origin in common. Give them the same review dates.")
    return models


def _checked_opening(
    opening: Opening, panel: Panel, lead_time: Any, policy: Policy, notes: list[str]
) -> Opening:
    if isinstance(opening, Opening):
        opening = for_panel(opening, "Opening stocks", panel, notes)
    horizons = int(np.max(lead_time)) + policy.review_period - 1
    blank = np.broadcast_to(0.0, (len(panel.ids), 1, horizons))
    check_problem(
        panel.demand, blank, policy=policy, opening=opening, lead_time=lead_time, check=True
    )
    return Opening(to_numpy(opening.on_hand), to_numpy(opening.arrivals))
