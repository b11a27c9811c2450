"""What a planner should look at before an order goes out, row by row."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.rules import supply_terms
from invbench._io.tables.item_lists.item_list import Texts, Values
from invbench._io.tables.item_lists.item_names import days_in_period
from invbench._ordering.levels import Levels
from invbench._ordering.snapshot import Snapshot

_LONG_OUT = 4  # Periods out of stock, after which the forecast may well be out of date.
# Stock is far too much if what lies above the level lasts several lead times and a quarter of a
# year, kept within so many periods. It must also be more than a few of the largest sales.
_LEAD_TIMES, _PERIODS, _LARGEST_SALES = 3, (6, 42), 3
# What is true of a fifth of the range is a fact about the range, and no reason to check a row.
_ALWAYS_SHOWN, _SHARE_SHOWN = 10, 0.01
_LOOK_BACK = 104


class Remarks(dict[int, list[str]]):
    """Sentences, by series."""

    def add(self, series: int, text: str) -> None:
        self.setdefault(series, []).append(text)

    def add_where(self, chosen: NDArray[np.bool_], text: Callable[[int], str]) -> None:
        for series in np.flatnonzero(chosen).tolist():
            self.add(series, text(series))

    def extend(self, others: Mapping[int, Sequence[str]]) -> None:
        for series, texts in others.items():
            self.setdefault(series, []).extend(texts)

    def column(self, count: int) -> Texts:
        return np.array([" ".join(self.get(series, ())) for series in range(count)], object)


def units(value: float) -> str:
    """A quantity, with a decimal only if it needs one.

    >>> units(1200.0), units(2.25)
    ('1,200', '2.2')
    """
    return f"{value:z,.1f}" if round(value, 6) % 1 else f"{value:z,.0f}"


def on_history(snapshot: Snapshot) -> Remarks:
    """Items that have long been out of stock."""
    remarks, out = Remarks(), snapshot.out[:, snapshot.now :: -1]
    for series in np.flatnonzero(out[:, :_LONG_OUT].all(axis=1)).tolist():
        if lately := int(out[series].argmin()):
            remarks.add(series, f"Out of stock for the last {lately:,} periods.")
    return remarks


def on_ended(snapshot: Snapshot, series: int, order: float) -> str:
    """An item whose sales stop before now."""
    panel = snapshot.case.panel
    recorded = np.flatnonzero(~np.isnan(panel.demand[series]))
    since = f" after {panel.label(series, int(recorded[-1]))}" if recorded.size else ""
    outcome = "the order only serves customers who wait" if order > 0 else "no stock is bought"
    return f"No sales on record{since}, so {outcome}."


def on_orders(snapshot: Snapshot, levels: Levels, position: Values, orders: Values) -> Remarks:
    """Orders that leave too much stock, or too little safety stock."""
    remarks, terms = Remarks(), supply_terms(snapshot.case.policy)
    life = np.broadcast_to(terms.shelf_life, len(orders))
    sells = levels.forecast / snapshot.horizons * np.where(np.isfinite(life), life, np.nan)
    remarks.add_where(
        (orders > 0) & (orders > sells),
        lambda n: f"Only {sells[n]:,.1f} are forecast to sell in its shelf life.",
    )
    past = levels.sales[:, -max(_LOOK_BACK, snapshot.period) :]
    least = np.where(orders > 0, np.maximum(terms.min_order, terms.case_pack), 0)
    remarks.extend(_on_excess(levels, past, position + orders, least))
    remarks.extend(_on_safety_stock(levels, past, position + orders))
    return remarks


def _on_excess(levels: Levels, past: Values, stock: Values, least: Values) -> Remarks:
    """`stock` is the position after the order, and `least` the smallest order, if one is placed."""
    remarks, snapshot, seen = Remarks(), levels.snapshot, ~np.isnan(past)
    rate, days = levels.forecast / snapshot.horizons, days_in_period(snapshot.case.panel.calendar)
    # A low season is not to make ordinary stock look like years of it.
    usual = np.maximum(rate, np.sum(past, axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1))
    quarter = np.clip(91 / np.nan_to_num(days, nan=7), *_PERIODS)
    far = np.maximum(
        usual * np.maximum(_LEAD_TIMES * snapshot.horizons, quarter),
        _LARGEST_SALES * np.max(past, axis=1, where=seen, initial=0),
    )
    excess = stock - levels.level
    what = "far more stock than their lead times need: see the cover after the order"
    for n in _weightiest(levels, (excess > far) & (rate > 0), excess, rate, what):
        if least[n] > far[n]:
            lasts = _span(least[n] / rate[n], days)
            remarks.add(n, f"The minimum order of {units(least[n])} is {lasts} of demand.")
        else:
            lasts, lead_time = _span(stock[n] / rate[n], days), _span(snapshot.lead_time[n], days)
            remarks.add(n, f"The cover is {lasts}, far beyond the lead time of {lead_time}.")
    return remarks


def _on_safety_stock(levels: Levels, past: Values, stock: Values) -> Remarks:
    """On very lumpy demand a level below the forecast can be right, but it looks like a fault."""
    remarks, safety = Remarks(), levels.level - levels.forecast
    counted = ~(past % 1 > 0).any(axis=1)  # Less than a unit then changes no order.
    # A fill rate allows a share of each review's demand to go unmet, so steady items hold less.
    policy, horizons = levels.snapshot.case.policy, levels.snapshot.horizons
    allowed = (
        np.nan_to_num(1 - np.asarray(policy.fill_rate, float)) * policy.review_period / horizons
    )
    expected = counted + (allowed + 0.02) * levels.forecast
    short = (safety < -expected) & (stock < levels.forecast)
    for n in _weightiest(levels, short, -safety, levels.forecast, "a safety stock below zero"):
        remarks.add(
            n,
            f"The safety stock is below zero, {safety[n]:,.1f}: at this target, stock for the "
            "whole forecast does not pay.",
        )
    return remarks


def _weightiest(
    levels: Levels, found: NDArray[np.bool_], amount: Values, scale: Values, what: str
) -> list[int]:
    """As many of the `found` as a planner will read. The summary counts the others.

    They are those whose `amount` is worth most; or, with no prices, is largest against `scale`.
    """
    items = levels.snapshot.case.items
    rows = np.flatnonzero(found & ~items.stopped)
    weight = amount[rows] * (
        items["unit_price"][rows] if "unit_price" in items else 1 / scale[rows]
    )
    most = max(_ALWAYS_SHOWN, int(_SHARE_SHOWN * len(found)))
    if len(rows) > most:
        levels.summary.append(
            f"{len(rows):,} items have {what}. The {most:,} that matter most have a remark."
        )
    return list(rows[np.argsort(-np.nan_to_num(weight, nan=np.inf))[:most]].tolist())


def _span(periods: float, days: float) -> str:
    """Some periods in words: in weeks if they have dates, unless that is few or very many."""
    length = periods * days
    if np.isnan(length) or length < 1:
        count, unit = periods, "period"
    elif length > 100 * 365:
        return "over 100 years"
    elif length > 3 * 365:
        count, unit = length / 365.25, "year"
    else:
        count, unit = (length, "day") if length < 14 and days < 7 else (length / 7, "week")
    return f"{count:,.0f} {unit}{'s' * (round(count) != 1)}"
