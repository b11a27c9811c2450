"""Cost scenarios, some of which may be tables with a row for each series."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from invbench._data.demand import order_note
from invbench._data.tables.options import TableOptions, as_options
from invbench._data.task import Panel
from invbench._errors import InputError
from invbench._inventory.policy import Array, Costs, labels_of, unit_costs

AnyPanel = TypeVar("AnyPanel", bound=Panel)


def read_costs(costs: Any, panel: AnyPanel, tables: TableOptions | None) -> tuple[Any, AnyPanel]:
    """`costs` as `Costs` in the order of the panel's series, and the panel with notes on them."""
    given = costs if isinstance(costs, Sequence) and not isinstance(costs, str) else [costs]
    if not any(_is_cost_table(each) or _is_by_series(each) for each in given):
        return costs, panel
    scenarios, notes = [], list(panel.notes)
    for scenario in given:
        if _is_cost_table(scenario):
            from invbench._data.tables.costs import read_cost_table

            scenario, own = read_cost_table(scenario, panel, as_options(tables))
            notes += own
        elif _is_by_series(scenario):
            parts = zip(unit_costs(scenario), labels_of(scenario), strict=True)
            scenario = Costs(*(_in_order(cost, labels, panel, notes) for cost, labels in parts))
        scenarios.append(scenario)
    return scenarios, replace(panel, notes=tuple(dict.fromkeys(notes)))


def _in_order(cost: Array, labels: Any, panel: Panel, notes: list[str]) -> Array:
    """A unit cost by its labels, where both it and the series have some; otherwise as it is."""
    if labels is not None:
        keys = ["/".join(map(str, key if isinstance(key, tuple) else [key])) for key in labels]
        row_of = {key: row for row, key in enumerate(keys)}
        absent = [name for name in panel.ids if name not in row_of]
        if not absent and len(row_of) == len(keys):
            return cost[[row_of[name] for name in panel.ids]]
        if not (_only_count(keys) or _only_count(panel.ids)):
            fault = f"none for series {absent[0]!r}" if absent else "an id twice"
            raise InputError(f"The index of the unit costs has {fault}. Give each series one cost.")
    if np.ndim(cost) and getattr(panel, "reordered", False):
        notes.append(order_note("Unit costs without ids", panel))
    return cost


def _only_count(names: Sequence[str]) -> bool:
    return all(name == str(row) for row, name in enumerate(names))


def _is_by_series(scenario: object) -> bool:
    return isinstance(scenario, Costs) and any(map(np.ndim, unit_costs(scenario)))


def _is_cost_table(scenario: object) -> bool:
    return isinstance(scenario, str | PathLike) or hasattr(type(scenario), "columns")
