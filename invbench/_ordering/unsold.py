"""Items that are listed, but have no sales yet. Each gets a row, and an override an order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.reading import Inputs
from invbench._case.resolve import Case
from invbench._case.terms import checked_lead_time, settle
from invbench._core.arguments import CostSource
from invbench._core.panel import Panel
from invbench._core.placing import ORDERING
from invbench._errors import InputError
from invbench._ids import key_of
from invbench._inventory.policy import Costs, Policy, as_policy
from invbench._io.tables.item_lists.item_list import ItemList, OpenOrders
from invbench._io.tables.options import TableOptions
from invbench._ordering.levels import Levels
from invbench._ordering.rows import Columns, id_columns, listed_columns
from invbench._ordering.snapshot import Snapshot
from invbench._ordering.stock import totals

_FEW = 20
_REMARK = "No sales yet, so nothing is ordered. An override can give it a forecast."


class Defaults(NamedTuple):
    """The arguments that stand in for what the item list lacks."""

    costs: CostSource | None
    policy: Policy | None
    lead_time: int | ArrayLike | None
    tables: TableOptions


def unsold_ids(case: Case) -> list[str]:
    """The listed items with no sales. A row for a product in all stores names no series."""
    parts = len(case.panel.id_columns)
    return [series for series in case.items.unsold if parts < 2 or len(key_of(series)) == parts]


def are_catalogue(unsold: Sequence[str], case: Case) -> bool:
    """Whether so much of the list has no sales that it is a catalogue, and these are no news."""
    return len(unsold) > max(_FEW, len(case.panel.ids))


def without_sales(panel: Panel, ids: Sequence[str], periods: int = 1) -> Panel:
    """Some ids on the panel's calendar. The panel's own come first, if they are among them."""
    starts = np.full(len(ids), panel.starts[0])
    if list(ids[: len(panel.ids)]) == list(panel.ids):
        starts[: len(panel.ids)] = panel.starts
    demand = np.zeros((len(ids), periods))
    return Panel(demand, ids, id_columns=panel.id_columns, calendar=panel.calendar, starts=starts)


def new_case(case: Case, ids: Sequence[str], defaults: Defaults) -> Case:
    """Items with no sales that are to be ordered. They need all the terms that others do."""
    from invbench._io.tables.item_lists.items import read_items

    panel = without_sales(case.panel, ids, Snapshot(case).now + 1)
    items = read_items(case.items.tables, panel, sold=False)
    policy = as_policy(case.task.policy if case.task and not defaults.policy else defaults.policy)
    policy, lead_time, scenarios = settle(
        Inputs(panel, {}, items, False),
        defaults.costs,
        replace(policy, review_period=case.policy.review_period),
        checked_lead_time(defaults.lead_time),
        defaults.tables,
        ORDERING,
        [],
    )
    if lead_time is None and not np.ndim(case.lead_time):
        lead_time = case.lead_time
    case = replace(case, panel=panel, items=items, models={})
    return replace(case, policy=policy, lead_time=lead_time, scenarios=scenarios)


def no_forecasts(snapshot: Snapshot, scenarios: Mapping[str, Costs | None]) -> dict[str, Levels]:
    """Levels of 0 for overrides to change. With no past errors, the variance is that of a count."""
    count, longest = len(snapshot.ended), int(snapshot.horizons.max())
    return {
        title: Levels(
            snapshot,
            sales=snapshot.known,
            ahead=np.zeros((count, longest)),
            forecast=np.zeros(count),
            variance=np.zeros(count),
            level=np.zeros(count),
            model=np.full(count, "override", object),
            target=snapshot.ratio(costs),
            remarks={n: ["No sales yet, so its safety stock is rough."] for n in range(count)},
        )
        for title, costs in scenarios.items()
    }


def readable(panel: Panel, listed: ItemList) -> ItemList:
    """What the lists say of unsold items. A slip in a row that gets no order stops nothing."""
    from invbench._io.tables.item_lists.items import read_items

    try:
        return read_items(listed.tables, panel, sold=False)
    except InputError:
        return ItemList()


def waiting_rows(panel: Panel, listed: ItemList, open_orders: OpenOrders | None) -> Columns:
    """Rows with no order, and with as much as can be read of each item."""
    items, count = readable(panel, listed), len(panel.ids)
    zeros, on_hand = np.zeros(count), items.get("on_hand", np.full(count, np.nan))
    on_order = np.nansum(items.get("on_order", zeros[:, None]), axis=1)
    on_order = on_order if open_orders is None else totals(open_orders, count)
    stopped = np.broadcast_to(items.stopped, count)
    return {
        **id_columns(panel, items),
        **dict.fromkeys(("order", "forecast", "safety_stock", "level", "recent_sales"), zeros),
        "on_hand": on_hand,
        "on_order": on_order,
        "position": on_hand - np.nan_to_num(items.get("reserved", zeros)) + on_order,
        "rule": np.where(stopped, "do_not_order", "").astype(object),
        "lead_time": items.get("lead_time", np.full(count, np.nan)),
        "remark": np.where(stopped, "", _REMARK).astype(object),
        **listed_columns(items, zeros),
    }
