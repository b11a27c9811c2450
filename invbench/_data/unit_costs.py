"""Cost scenarios, some of which may be tables with a row for each series."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

from invbench._data.tables.options import TableOptions, as_options
from invbench._data.task import Panel

AnyPanel = TypeVar("AnyPanel", bound=Panel)


def read_costs(costs: Any, panel: AnyPanel, tables: TableOptions | None) -> tuple[Any, AnyPanel]:
    """`costs` with each path or frame read as `Costs`, and the panel with notes on them."""
    given = costs if isinstance(costs, Sequence) and not isinstance(costs, str) else [costs]
    if not any(map(_is_cost_table, given)):
        return costs, panel
    from invbench._data.tables.costs import read_cost_table

    scenarios, notes = [], list(panel.notes)
    for scenario in given:
        if _is_cost_table(scenario):
            scenario, own = read_cost_table(scenario, panel, as_options(tables))
            notes += own
        scenarios.append(scenario)
    return scenarios, replace(panel, notes=tuple(notes))


def _is_cost_table(scenario: object) -> bool:
    return isinstance(scenario, str | PathLike) or hasattr(type(scenario), "columns")
