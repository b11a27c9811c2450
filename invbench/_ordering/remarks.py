"""What a planner should look at before an order goes out, row by row."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.rules import supply_terms
from invbench._io.tables.item_lists.item_list import Texts, Values
from invbench._io.tables.item_lists.item_names import days_in_period
from invbench._ordering.levels import Levels
from invbench._ordering.situation import Situation

_LONG_OUT = 4  # Periods out of stock, after which the forecast may well be out of date.
# Stock is far too much if what lies above the level lasts this many times the periods that an
# order covers, and this many periods. It must also be more than a few of the largest sales.
_LEAD_TIMES, _PERIODS, _LARGEST_SALES = 3, 13, 3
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


def on_history(situation: Situation) -> Remarks:
    """Items that have long been out of stock."""
    remarks, out = Remarks(), situation.out[:, situation.now :: -1]
    for series in np.flatnonzero(out[:, :_LONG_OUT].all(axis=1)).tolist():
        if lately := int(out[series].argmin()):
            remarks.add(series, f"Out of stock for the last {lately:,} periods.")
    return remarks


def on_ended(situation: Situation, series: int, order: float) -> str:
    """An item whose sales stop before now."""
    panel = situation.case.panel
    recorded = np.flatnonzero(~np.isnan(panel.demand[series]))
    since = f" after {panel.label(series, int(recorded[-1]))}" if recorded.size else ""
    outcome = "the order only serves customers who wait" if order > 0 else "no stock is bought"
    return f"No sales on record{since}, so {outcome}."


def on_orders(situation: Situation, levels: Levels, position: Values, orders: Values) -> Remarks:
    """Orders that leave too much stock, or too little safety stock."""
    remarks, terms, horizons = Remarks(), supply_terms(situation.case.policy), situation.horizons
    rate = levels.forecast / horizons
    life = np.broadcast_to(terms.shelf_life, len(orders))
    sells = rate * np.where(np.isfinite(life), life, np.nan)
    remarks.add_where(
        (orders > 0) & (orders > sells),
        lambda n: f"Only {sells[n]:,.1f} are forecast to sell in its shelf life.",
    )

    # A low season is not to make ordinary stock look like years of it.
    past = levels.sales[:, -max(_LOOK_BACK, situation.period) :]
    seen = ~np.isnan(past)
    usual = np.maximum(rate, np.sum(past, axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1))
    largest = np.max(past, axis=1, where=seen, initial=0)
    far = np.maximum(usual * np.maximum(_LEAD_TIMES * horizons, _PERIODS), _LARGEST_SALES * largest)
    least = np.broadcast_to(np.maximum(terms.min_order, terms.case_pack), len(orders))
    too_much = (position + orders - levels.level > far) & (rate > 0)
    forced = too_much & (orders > 0) & (least > far)
    days = days_in_period(situation.case.panel.calendar)
    remarks.add_where(
        forced,
        lambda n: (
            f"The minimum order of {units(least[n])} is {_span(least[n] / rate[n], days)} "
            "of demand."
        ),
    )
    remarks.add_where(
        too_much & ~forced,
        lambda n: (
            f"The cover is {_span((position[n] + orders[n]) / rate[n], days)}, far beyond "
            f"the lead time of {_span(situation.lead_time[n], days)}."
        ),
    )

    # A fraction of a unit on a slow mover changes no order.
    safety = levels.level - levels.forecast
    counted = (np.where(seen, past, 0) % 1 == 0).all(axis=1)
    short = (safety < -np.maximum(counted * 1.0, 0.02 * levels.forecast)) & (
        position + orders < levels.forecast
    )
    remarks.add_where(
        short,
        lambda n: (
            f"The safety stock is below zero, {safety[n]:,.1f}: at this target, stock for "
            "the whole forecast does not pay."
        ),
    )
    return remarks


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
