"""An item list laid over the flags, which stand in for its absent columns and empty cells."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._core.arguments import ItemSource, TableSource
from invbench._core.panel import Panel, Task
from invbench._errors import InputError
from invbench._inventory.policy import SUPPLY_RULES, Costs, Policy, stated_service_level
from invbench._io.tables.item_lists.item_list import ItemList, Values
from invbench._io.tables.options import TableOptions

_TARGETS = ("service_level", "fill_rate")


def item_sources(source: ItemSource | None) -> list[TableSource]:
    """The `items` argument, as a list of files and frames."""
    if isinstance(source, Sequence) and not isinstance(source, str):
        return list(source)
    return [] if source is None else [source]


def read_item_list(
    source: ItemSource | None, panel: Panel, tables: TableOptions
) -> tuple[ItemList, NDArray[np.bool_] | None]:
    """The lists, in the order of the panel's series. If only the listed count, which those are."""
    if not item_sources(source):
        for name in ("listed_only", "lead_time_unit", "do_not_order"):
            if getattr(tables, name):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} is for an item list. Give one, or leave it out.")
        return ItemList(), None
    from invbench._io.tables.item_lists.items import listed_series, open_lists, read_items

    lists = open_lists(item_sources(source), tables)
    if not any(table.options.listed_only for table in lists):
        return read_items(lists, panel), None
    listed = listed_series(lists, panel)
    if listed.all():
        return read_items(lists, panel), None
    if isinstance(panel, Task):
        raise InputError("A data set keeps all its series. Leave out --listed-only.")
    items = read_items(lists, panel._select(listed))
    others = [panel.ids[series] for series in np.flatnonzero(~listed)[:5]]
    note = (
        f"{np.count_nonzero(~listed):,} series with no row in the item list were left out: "
        f"{', '.join(map(repr, others))}{', ...' * bool((~listed).sum() > len(others))}."
    )
    return replace(items, notes=(*items.notes, note)), listed


def terms_with_items(
    items: ItemList, policy: Policy, lead_time: ArrayLike | None, panel: Panel, notes: list[str]
) -> tuple[Policy, ArrayLike | None]:
    """The policy and the lead time, with what the list says of them."""
    if any(table.options.lead_time_unit for table in items.tables) and (
        "lead_time" not in items or (lead_time is not None and np.isnan(items["lead_time"]).any())
    ):
        notes.append("--lead-time-unit is for the item list alone: --lead-time is in periods.")
        if "lead_time" not in items:
            raise InputError(f"{notes[-1]} The list has no lead times, so leave the unit out.")
    given = {name: getattr(policy, name) for name in SUPPLY_RULES} | {"lead_time": lead_time}
    terms = {name: _filled(items, name, given[name], notes) for name in given if name in items}
    if "case_pack" in terms:  # A list says "no pack" with a 0, for which no flag stands in.
        terms["case_pack"] = np.where(terms["case_pack"] == 0, np.nan, terms["case_pack"])
    if "lead_time" in terms:
        own = terms.pop("lead_time")
        own = np.where(items.stopped & np.isnan(own), 1, own)
        lead_time = _complete(own, "lead time", "--lead-time", panel)
    # A rule forbids returns, which a column that gives it to no series must not do.
    absent = {name: None for name in SUPPLY_RULES if np.isnan(terms.get(name, 0)).all()}
    changes: dict[str, Any] = {**terms, **absent, **_targets(items, policy, notes)}
    return replace(policy, **changes), lead_time


def costs_with_items(
    items: ItemList, scenarios: Sequence[Costs], panel: Panel, notes: list[str]
) -> tuple[Costs, ...]:
    """Each scenario with the list's unit costs, or those alone. Nothing, if the list has none."""
    names = [field.name for field in fields(Costs)]
    if items.keys().isdisjoint(names):
        return ()
    nothing = dict.fromkeys(names, 0.0) | {"holding": None, "stockout": None}
    merged = []
    for base in [vars(costs) for costs in scenarios] or [nothing]:
        parts = (_filled(items, name, base[name], notes) for name in names)
        pairs = zip(parts, names, strict=True)
        merged.append(Costs(*(_complete(p, f"{n} cost", "--costs H,S", panel) for p, n in pairs)))
    return tuple(dict.fromkeys(merged))


def _targets(items: ItemList, policy: Policy, notes: list[str]) -> dict[str, Values | None]:
    """A series' own target, of either kind, takes the place of both flags."""
    listed = [name for name in _TARGETS if name in items]
    if not listed:
        return {}
    has_own = ~np.isnan([items[name] for name in listed]).all(axis=0)
    targets: dict[str, Values | None] = {}
    for name, given in zip(_TARGETS, (stated_service_level(policy), policy.fill_rate), strict=True):
        if given is None and name not in items:
            continue
        if has_own.all() and given is not None and np.any(given != items.get(name, np.nan)):
            sets = " or ".join(listed)
            notes.append(f"The item list sets {sets} for every series, and so overrides all else.")
        values = np.where(has_own, items.get(name, np.nan), np.nan if given is None else given)
        targets[name] = None if name == "fill_rate" and np.isnan(values).all() else values
    return targets


def _filled(items: ItemList, name: str, given: ArrayLike | None, notes: list[str]) -> ArrayLike:
    given = np.nan if given is None else given
    if name not in items:
        return given
    empty = np.isnan(items[name])
    if not empty.any() and np.any((np.abs(given) > 0) & (given != items[name])):
        notes.append(f"The item list sets {name} for every series, and so overrides all else.")
    return np.where(empty, given, items[name])


def _complete(values: ArrayLike, what: str, flag: str, panel: Panel) -> Any:
    empty = np.isnan(values)
    if empty.any():
        whose = f" for series {panel.ids[int(empty.argmax())]!r}" if empty.ndim else ""
        raise InputError(
            f"The item list has no {what}{whose}. Add it, or give {flag} for what the list lacks."
        )
    return values
