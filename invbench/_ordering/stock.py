"""The stock that an order starts from: on hand, reserved, and on order in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._inventory.policy import clips_orders
from invbench._io.tables.item_lists.item_list import ItemList, OpenOrders, Values
from invbench._ordering.remarks import Remarks, units
from invbench._ordering.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Stock:
    """Arrays have shape (N,).

    Attributes:
        on_hand: As the list has it, with what is reserved.
        reserved: What is promised to customers, or otherwise not free.
        on_order: What is due by the last period that today's order covers, or has no date.
        arrivals: The lines that make up `on_order`.
        remarks: On lines that are late, overdue or undated.
        warnings: On the same, for all items together.
    """

    on_hand: Values
    reserved: Values
    on_order: Values
    arrivals: OpenOrders
    remarks: Remarks
    warnings: list[str]

    @property
    def position(self) -> Values:
        return self.on_hand - self.reserved + self.on_order


def take_stock(snapshot: Snapshot, open_orders: OpenOrders | None) -> Stock:
    """The stock in the item list. Open orders, if given, take the place of its `on_order`."""
    items, count = snapshot.case.items, len(snapshot.ended)
    on_hand, listed = _on_hand(snapshot), _listed_on_order(items, count)
    snapshot.refuse(
        np.asarray((listed < 0).any(axis=1)) & clips_orders(snapshot.case.policy),
        "The stock on order of series {} is negative, and these terms allow no returns. "
        "Correct it in the item list.",
    )
    remarks, warnings = Remarks(), []
    lines = items.open_orders if open_orders is None else open_orders
    if lines is None:
        lines = _in_transit(snapshot, listed, remarks)
    else:
        if open_orders is not None:
            warnings += _compare(snapshot, listed.sum(axis=1), lines, remarks)
        lines = _in_time(snapshot, lines, remarks)
    reserved = np.nan_to_num(items.get("reserved", np.zeros(count)))
    return Stock(on_hand, reserved, totals(lines, count), lines, remarks, warnings)


def totals(lines: OpenOrders, count: int) -> Values:
    """Shape (N,). The units on each series' lines."""
    return np.bincount(lines.series, lines.quantity, count).astype(np.float64)


def _on_hand(snapshot: Snapshot) -> Values:
    items = snapshot.case.items
    if "on_hand" not in items:
        raise InputError(
            "The stock on hand is unknown. Give --items FILE, with a row for each series and "
            "a column on_hand. If it has another name, give --item-column on_hand=NAME."
            + "".join(f"\n{warning}" for warning in items.warnings if "on_hand" in warning)
        )
    on_hand = np.where(items.stopped, np.nan_to_num(items["on_hand"]), items["on_hand"])
    snapshot.refuse(
        np.isnan(on_hand),
        "The stock on hand of series {} is unknown. Fill it in the item list; 0 for none.",
    )
    snapshot.refuse(
        (on_hand < 0) & snapshot.case.policy.lost_sales & ~items.stopped,
        "The stock on hand of series {} is negative, which --lost-sales rules out. Correct "
        "it; or, if customers wait for those units, give --backorders.",
    )
    return on_hand


def _listed_on_order(items: ItemList, count: int) -> Values:
    return np.nan_to_num(items.get("on_order", np.zeros((count, 0))))


def _in_transit(snapshot: Snapshot, listed: Values, remarks: Remarks) -> OpenOrders:
    """All of the list's columns count. A number in a header may be no count of periods."""
    series, columns = np.nonzero(listed)
    ahead = np.array(snapshot.case.items.in_transit, np.float64)[columns]
    late = ahead > snapshot.horizons[series]
    lines = OpenOrders(
        series, listed[series, columns], snapshot.now + np.where(late, np.nan, ahead)
    )
    for own, quantity in _by_series(lines, late):
        remarks.add(own, f"{units(quantity)} in transit count, but may come after this order.")
    return lines


def _in_time(snapshot: Snapshot, lines: OpenOrders, remarks: Remarks) -> OpenOrders:
    """The lines that are due by the last period that the order covers, or have no date."""
    label, now = snapshot.case.panel.label, snapshot.now
    late = lines.due > now + snapshot.horizons[lines.series]
    first = np.full(len(snapshot.ended), np.inf)
    np.minimum.at(first, lines.series[late], lines.due[late])
    for series, quantity in _by_series(lines, late):
        when = label(series, int(first[series]))
        remarks.add(series, f"{units(quantity)} on order do not count: not due before {when}.")
    for series, quantity in _by_series(lines, lines.due <= now):
        remarks.add(series, f"{units(quantity)} on order are overdue, and still count.")
    for series, quantity in _by_series(lines, np.isnan(lines.due)):
        remarks.add(series, f"{units(quantity)} on order have no due date, and count.")
    return OpenOrders(lines.series[~late], lines.quantity[~late], lines.due[~late])


def _compare(snapshot: Snapshot, listed: Values, lines: OpenOrders, remarks: Remarks) -> list[str]:
    """The list's own total should be that of the lines: all of them, or those that count."""
    counted = _in_time(snapshot, lines, Remarks())
    agree = [np.isclose(listed, totals(own, len(listed))) for own in (lines, counted)]
    differ = np.flatnonzero((listed != 0) & ~agree[0] & ~agree[1]).tolist()
    for series in differ:
        remarks.add(series, f"The list's {units(listed[series])} on order were not used.")
    return [
        f"The open orders take the place of the item list's on_order. The two differ for "
        f"{len(differ):,} of the items, such as {snapshot.case.panel.ids[series]!r}."
        for series in differ[:1]
    ]


def _by_series(lines: OpenOrders, chosen: NDArray[np.bool_]) -> list[tuple[int, float]]:
    sums = np.bincount(lines.series[chosen], lines.quantity[chosen])
    return [(series, float(sums[series])) for series in np.flatnonzero(sums).tolist()]
