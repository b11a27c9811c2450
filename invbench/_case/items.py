"""An item list laid over the flags, which stand in for its absent columns and empty cells."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.policy import SUPPLY_RULES, Costs, Policy, stated_service_level
from invbench._io.tables.options import TableOptions, as_options

Columns: TypeAlias = Mapping[str, NDArray[np.float64]]


def read_item_list(
    source: Any, panel: Panel, tables: TableOptions | None, notes: list[str]
) -> Columns:
    """The list's columns, in the order of the panel's series, with NaN for an empty cell."""
    from invbench._io.tables.item_lists.items import read_items

    items = read_items(source, panel, as_options(tables))
    notes += items.notes
    return items.columns


def terms_with_items(
    columns: Columns, policy: Policy, lead_time: Any, panel: Panel, notes: list[str]
) -> tuple[Policy, Any]:
    """The policy and the lead time, with what the list says of them."""
    given = {name: getattr(policy, name) for name in SUPPLY_RULES}
    given |= {"service_level": stated_service_level(policy), "lead_time": lead_time}
    terms = {name: _filled(columns, name, given[name], notes) for name in given if name in columns}
    if "case_pack" in terms:  # A list says "no pack" with a 0, for which no flag stands in.
        terms["case_pack"] = np.where(terms["case_pack"] == 0, np.nan, terms["case_pack"])
    if "lead_time" in terms:
        lead_time = _complete(terms.pop("lead_time"), "lead time", "--lead-time", panel)
    # A rule forbids returns, which a column that gives it to no series must not do.
    terms |= {name: None for name in SUPPLY_RULES if np.isnan(terms.get(name, 0)).all()}
    return replace(policy, **terms), lead_time


def costs_with_items(
    columns: Columns, scenarios: Sequence[Costs], panel: Panel, notes: list[str]
) -> tuple[Costs, ...]:
    """Each scenario with the list's unit costs, or those alone. Nothing, if the list has none."""
    names = [field.name for field in fields(Costs)]
    if columns.keys().isdisjoint(names):
        return ()
    nothing = dict.fromkeys(names, 0.0) | {"holding": None, "stockout": None}
    merged = []
    for base in [vars(costs) for costs in scenarios] or [nothing]:
        parts = (_filled(columns, name, base[name], notes) for name in names)
        pairs = zip(parts, names, strict=True)
        merged.append(Costs(*(_complete(p, f"{n} cost", "--costs H,S", panel) for p, n in pairs)))
    return tuple(dict.fromkeys(merged))


def _filled(columns: Columns, name: str, given: Any, notes: list[str]) -> Any:
    given = np.nan if given is None else given
    if name not in columns:
        return given
    empty = np.isnan(columns[name])
    if not empty.any() and np.any((np.abs(given) > 0) & (given != columns[name])):
        notes.append(f"The item list sets {name} for every series, and so overrides all else.")
    return np.where(empty, given, columns[name])


def _complete(values: Any, what: str, flag: str, panel: Panel) -> Any:
    empty = np.isnan(values)
    if empty.any():
        whose = f" for series {panel.ids[int(empty.argmax())]!r}" if empty.ndim else ""
        raise InputError(
            f"The item list has no {what}{whose}. Add it, or give {flag} for what the list lacks."
        )
    return values
