"""The costliest series of each model, and their course over time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._pages.page import rounded
from invbench._scoring.placement import Placement

COSTLIEST = 8

_PERIODS = 370  # A year of days. More would be thinner than the chart's pixels.
_DIGITS = 4


def costliest(total_cost: NDArray[np.floating]) -> list[int]:
    """The scored series that cost most, the dearest first."""
    dearest = np.argsort(-total_cost, kind="stable")[:COSTLIEST]
    return [int(series) for series in dearest if np.isfinite(total_cost[series])]


def short(values: NDArray[np.floating]) -> list[float | None]:
    """Values with as many digits as a chart can show."""
    return [rounded(value, _DIGITS) for value in values.tolist()]


@dataclass(frozen=True)
class Histories:
    """Gathers what the charts over time need, holding each list once however often it is used.

    Attributes:
        items: Orders and stock, with the places of their labels and demand in `shared`.
        shared: Each list of labels or demand, and its place.
    """

    panel: Panel
    items: list[dict[str, Any]] = field(default_factory=list)
    shared: dict[tuple[Any, ...], int] = field(default_factory=dict)
    _places: dict[tuple[Placement, int], int] = field(default_factory=dict)

    def add(self, placement: Placement, series: int) -> int:
        """The place in `items` of a series' course under one model."""
        if (placement, series) not in self._places:
            self._places[placement, series] = len(self.items)
            self.items.append(self._history(placement, series))
        return self._places[placement, series]

    def _history(self, placement: Placement, series: int) -> dict[str, Any]:
        run = placement.select(slice(series, series + 1)).simulate()
        stock = run.net_inventory[0]
        whole = np.flatnonzero(~np.isnan(stock))
        periods = whole[-_PERIODS:]
        scored_from = (placement.span.first_scored + placement.supply.lead_time)[series]
        flags = self.panel.in_stock
        out = np.zeros(len(periods), bool) if flags is None else ~flags[series, periods]
        return {
            "labels": self._share([self.panel.label(series, int(t)) for t in periods]),
            "demand": self._share(short(placement.demand[series, periods])),
            "orders": short(run.orders[0, periods]),
            "stock": short(stock[periods]),
            "lost": short(run.lost[0, periods]) if placement.supply.policy.lost_sales else [],
            "out_of_stock": np.flatnonzero(out).tolist(),
            "warmup": int(np.sum(periods < scored_from)),
            "cut": len(whole) > len(periods),
        }

    def _share(self, values: list[Any]) -> int:
        return self.shared.setdefault(tuple(values), len(self.shared))
