"""Levels, stock, open orders and overrides, put together as the order sheet."""

from collections.abc import Sequence

import numpy as np

from invbench._case.resolve import Case
from invbench._core.arguments import TableSource
from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._inventory.policy import Costs
from invbench._io.tables.item_lists.item_list import OpenOrders, Overrides, Values
from invbench._ordering import unsold
from invbench._ordering.levels import Levels, plural
from invbench._ordering.rows import Columns, order_rows
from invbench._ordering.sheet import Sheet, stacked
from invbench._ordering.snapshot import Snapshot
from invbench._ordering.stock import take_stock

_LOOK_BACK = 200  # So many periods show whether sales are counted in whole units.


class SheetBuilder:
    """Reads and checks all that the sheet needs besides the levels.

    Items are numbered as in `listed`: first the series, and then those with no sales.
    """

    def __init__(
        self,
        case: Case,
        open_orders: TableSource | None,
        overrides: TableSource | None,
        defaults: unsold.Defaults,
    ) -> None:
        hints = [warning for warning in case.items.warnings if "lead_time" in warning]
        if hints and case.lead_time is None:
            raise InputError(f"The lead time is unknown. {hints[0]}")
        self.snapshot, self.defaults = Snapshot(case), defaults
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.listed = unsold.without_sales(case.panel, [*case.panel.ids, *unsold.unsold_ids(case)])
        self.sold = np.arange(len(case.panel.ids))
        self.others = np.arange(len(self.sold), len(self.listed.ids))
        self.open_orders = None if open_orders is None else self._read_open_orders(open_orders)
        self.overrides = None if overrides is None else self._read_overrides(overrides)
        self.stock = take_stock(self.snapshot, self._open_orders_of(self.sold))
        given = self.overrides and self.overrides.series[~np.isnan(self.overrides.forecast)]
        self.new = np.intersect1d(self.others, [] if given is None else given).astype(np.intp)
        if self.new.size:
            self.of_new = Snapshot(unsold.new_case(case, self._ids(self.new), defaults))
            self.new_stock = take_stock(self.of_new, self._open_orders_of(self.new))

    def sheet(self, scenarios: Sequence[Costs | None], levels: Sequence[Levels]) -> Sheet:
        """The sheet, for the levels of each of the `scenarios`."""
        case, titles, first = self.snapshot.case, _titles(scenarios), levels[0]
        own = dict(zip(titles, levels, strict=True))
        parts = [order_rows(first.snapshot, self.stock, own, self._overrides_of(self.sold))]
        if self.new.size:
            costs = self.of_new.case.scenarios or scenarios
            blank = unsold.no_forecasts(self.of_new, dict(zip(titles, costs, strict=False)))
            parts.append(
                order_rows(self.of_new, self.new_stock, blank, self._overrides_of(self.new))
            )
        waiting = np.setdiff1d(self.others, self.new)
        if unsold.are_catalogue(self._ids(waiting), case) or not self.others.size:
            self.notes += case.items.spare_notes
        elif waiting.size:
            panel = unsold.without_sales(case.panel, self._ids(waiting))
            parts.append(unsold.waiting_rows(panel, case.items, self._open_orders_of(waiting)))
        columns = stacked(parts)

        if "on_order" not in case.items and self.open_orders is None:
            self.notes.append(
                "The item list has no column on_order, so nothing is taken to be on order."
            )
        if titles[1:]:
            others = ", ".join(titles[1:])
            self.notes.append(f"The orders are for the first unit costs; see also {others}.")
        read = [note for note in case.panel.notes if note not in case.panel._warnings]
        warnings = [*case.panel._warnings, *case.items.warnings, *self.warnings]
        warnings += [*self.stock.warnings, *first.warnings, *_warnings(columns, self.snapshot)]
        return Sheet(columns, first, first.summary, [*read, *first.notes, *self.notes], warnings)

    def _read_open_orders(self, source: TableSource) -> OpenOrders:
        from invbench._io.tables.item_lists.open_orders import read_open_orders

        lines, notes, warnings = read_open_orders(
            source, self.listed, self._packs(), self.defaults.tables
        )
        self.notes += notes
        self.warnings += warnings
        return lines

    def _packs(self) -> Values:
        case = self.snapshot.case
        packs = np.full(len(self.listed.ids), np.nan)
        packs[self.sold] = np.nan if case.policy.case_pack is None else case.policy.case_pack
        if self.others.size:
            panel = unsold.without_sales(case.panel, self._ids(self.others))
            packs[self.others] = unsold.readable(panel, case.items).get("case_pack", np.nan)
        return packs

    def _read_overrides(self, source: TableSource) -> Overrides:
        from invbench._io.tables.item_lists.overrides import read_overrides

        overrides, notes = read_overrides(source, self.listed, self.defaults.tables)
        self.notes += notes
        snapshot, sold = self.snapshot, overrides.of(self.sold)
        if past := int(np.count_nonzero(overrides.period <= snapshot.now)):
            now = snapshot.case.panel.label(0, snapshot.now)
            self.warnings.append(
                f"Of the overrides, {past:,} had no effect: the sales already run to {now}."
            )
        if later := np.count_nonzero(sold.period > snapshot.now + snapshot.horizons[sold.series]):
            self.notes.append(
                f"Of the overrides, {later:,} had no effect yet: these orders end before them."
            )
        return overrides

    def _ids(self, items: Integers) -> list[str]:
        return [self.listed.ids[item] for item in items.tolist()]

    def _open_orders_of(self, items: Integers) -> OpenOrders | None:
        return self.open_orders and self.open_orders.of(items)

    def _overrides_of(self, items: Integers) -> Overrides | None:
        return self.overrides and self.overrides.of(items)


def _titles(scenarios: Sequence[Costs | None]) -> list[str]:
    """The column of each scenario's orders. Costs by series have no names of their own."""
    titles = [f"order@{costs}" for costs in scenarios[1:]]
    if len(set(titles)) < len(titles):
        titles = [f"order@{number}" for number in range(2, len(scenarios) + 1)]
    return ["order", *titles]


def _warnings(columns: Columns, snapshot: Snapshot) -> list[str]:
    orders, case, warnings = columns["order"], snapshot.case, []
    ended = snapshot.ended & (orders[: len(snapshot.ended)] <= 0) & ~case.items.stopped
    if ended.any():
        warnings.append(
            f"No stock is bought for {plural(ended.sum(), 'item')} whose sales stop before the "
            f"last period, such as {case.panel.ids[int(ended.argmax())]!r}. If nothing was sold "
            "since, give --fill-missing zero."
        )
    if returns := int(np.count_nonzero(orders < 0)):
        warnings.append(
            f"The order is negative, a return, for {plural(returns, 'item')}. If stock cannot be "
            "sent back, give --no-returns or --lost-sales."
        )
    if not case.policy.whole_units and (np.round(orders, 6) % 1 != 0).any():
        recent = case.panel.demand[:, -_LOOK_BACK:]
        if not (recent % 1 > 0).any():
            warnings.append(
                "Some orders are fractions of a unit. To round them, give --whole-units."
            )
    if "value" in columns and (unpriced := int(np.isnan(columns["value"]).sum())):
        warnings.append(f"The totals of value leave out {plural(unpriced, 'order')} with no price.")
    return warnings
