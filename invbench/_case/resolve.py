"""`resolve`: the one way in for every command and its Python function."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.matching import check_lead_time, matched
from invbench._case.reading import StatedTiming, read
from invbench._case.scenarios import for_panel
from invbench._case.terms import checked_lead_time, settle
from invbench._core.arguments import (
    CostSource,
    DemandSource,
    ForecastSource,
    ItemSource,
    TableSource,
)
from invbench._core.calendar import Periods
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel, Task, checked_period
from invbench._core.placing import SCORING, Expected, Use, place
from invbench._errors import InputError
from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import naming
from invbench._inventory.policy import (
    Costs,
    Opening,
    Policy,
    as_policy,
)
from invbench._inventory.problem import check_problem, horizons_needed
from invbench._io.tables.item_lists.item_list import ItemList
from invbench._io.tables.options import TableOptions, as_options
from invbench._spelling import spelt, verbatim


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
        items: The item lists, as they were read.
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
    items: ItemList
    split: str | None
    opening: Opening | None
    placed_by_shape: frozenset[str]
    unspaced: frozenset[str]
    from_tables: bool

    @property
    def horizons(self) -> Periods:
        """The number of periods that an order covers: a number, or of shape (N,)."""
        horizons: Periods = self.policy._horizons(self.lead_time)
        return horizons

    @property
    def splits(self) -> Mapping[str, range]:
        """The periods of each split. A user's own demand has none."""
        return self.task.splits if self.task else {}

    @property
    def official_scenarios(self) -> tuple[Costs, ...]:
        """The task's own unit costs."""
        return self.task.scenarios if self.task else ()


def resolve(
    demand: DemandSource | None,
    forecasts: ForecastSource | None = None,
    *,
    use: Use = SCORING,
    costs: CostSource | None = None,
    items: ItemSource | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    policy: Policy | None = None,
    split: str | None = None,
    first_origin: int | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    opening: Opening | None = None,
    tables: TableOptions | None = None,
) -> Case:
    """Read the arguments that the public functions share, settle the terms, and place the rows."""
    task, tables = demand if isinstance(demand, Task) else None, as_options(tables)
    policy = as_policy(task.policy if task and policy is None else policy)
    lead_time = checked_lead_time(task.lead_time if task and lead_time is None else lead_time)
    split = _choose_split(task, split)
    # A review period of 1 is the default, and so yields to what the forecasts record.
    review = policy.review_period if policy.review_period > 1 else None
    periods = task.splits[split] if task and split and not use.orders_now else None
    timing = StatedTiming(checked_period(period), lead_time, review, periods)

    inputs = read(demand, forecasts, items, in_stock, tables, timing, use)
    panel, notes, given = inputs.panel, list(inputs.panel.notes), {}
    for name, model in inputs.models.items():
        with blaming(name):
            given[name] = matched(model, panel, notes)
    # Those of `train` and `adapt` are about their runs, and were shown then.
    notes += [f"{n}: {note}" for n, m in given.items() if type(m) is Forecasts for note in m.notes]

    inputs = inputs._replace(models=given)
    policy, lead_time, scenarios = settle(inputs, costs, policy, lead_time, tables, use, notes)

    with naming(panel.ids):
        expected = Expected(
            shape=panel.demand.shape,
            review_period=policy.review_period,
            first_origin=first_origin,
            horizons=None if lead_time is None else int(np.max(policy._horizons(lead_time))),
            split=periods,
            whole_history=use.whole_history,
        )
        review_at = panel._now if use.orders_now else _review_date(given, expected)
        expected = expected._replace(review_at=review_at)
        models = _place_all(given, expected, lead_time, policy, panel)
        if models and lead_time is None:
            lead_time = _longest_lead_time(next(iter(models.values())).tensors[0].shape[2], policy)
        if opening is not None:
            opening = _checked_opening(opening, panel, lead_time, policy, notes)
    warnings = panel._warnings
    if use.orders_now and split is None:
        warnings += tuple(map(spelt, _on_other_reviews(given, models, first_origin, panel)))
    panel = replace(panel, notes=tuple(dict.fromkeys([*notes, *warnings])), _warnings=warnings)
    unplaced = (name for name, model in given.items() if model.first_origin is None)
    return Case(
        panel=panel,
        task=panel if isinstance(panel, Task) else None,
        models=models,
        scenarios=scenarios,
        policy=policy,
        lead_time=lead_time,
        items=inputs.items,
        split=split,
        opening=opening,
        placed_by_shape=frozenset(unplaced if first_origin is None else ()),
        unspaced=frozenset(name for name, model in given.items() if model.review_period is None),
        from_tables=inputs.from_tables,
    )


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a model's name before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{verbatim(name)}: {error}") from None


def _choose_split(task: Task | None, split: str | None) -> str | None:
    if task and task.splits:
        split = split or ("test" if "test" in task.splits else list(task.splits)[-1])
        task.origins(split)
    elif split is not None:
        raise InputError("Only a data set has splits. Leave out --split, or give --dataset.")
    return split


def _review_date(given: Mapping[str, Forecasts], expected: Expected) -> int | None:
    """Forecasts of every period fall in with a split, or with those made for the review period."""
    if expected.split is not None or expected.review_period == 1:
        return None
    spaced = (m.first_origin for m in given.values() if m.review_period == expected.review_period)
    return next(spaced, None)


def _on_other_reviews(
    given: Mapping[str, Forecasts],
    placed: Mapping[str, Forecasts],
    stated: int | None,
    panel: Panel,
) -> Iterator[str]:
    """An order is placed now, while a score starts at a tensor's first row. Warn if they differ."""
    for name, model in placed.items():
        first, rows = given[name].first_origin or stated or 0, model.row_origins
        if rows.start != first:
            yield (
                f"Reviews are counted back from {panel.label(0, panel._now)}, but a score of "
                f"{verbatim(name)} counts them on from {panel.label(0, first)}, and so has other "
                f"dates. To score these, give the rows [:, {rows.start - first}::{rows.step}] "
                f"with --first-origin {rows.start}."
            )


def _longest_lead_time(horizons: int, policy: Policy) -> int:
    return horizons - int(policy._horizons(0))


def _place_all(
    given: Mapping[str, Forecasts],
    expected: Expected,
    lead_time: Periods | None,
    policy: Policy,
    panel: Panel,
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
            f"--lead-time {_longest_lead_time(horizons[0], policy)}."
        )
    if len({model.row_origins.start % policy.review_period for model in models.values()}) > 1:
        raise InputError("The models have no origin in common. Give them the same review dates.")
    return models


def _checked_opening(
    opening: Opening, panel: Panel, lead_time: Any, policy: Policy, notes: list[str]
) -> Opening:
    if isinstance(opening, Opening):
        opening = for_panel(opening, "Opening stocks", panel, notes)
    horizons = int(np.max(policy._horizons(lead_time)))
    blank = np.broadcast_to(0.0, (len(panel.ids), 1, horizons))
    check_problem(
        panel.demand, blank, policy=policy, opening=opening, lead_time=lead_time, check=True
    )
    return Opening(to_numpy(opening.on_hand), to_numpy(opening.arrivals))
