"""What ordering by a forecast would have done in the past."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._inventory.api import Backend, measure, trace
from invbench._inventory.in_stock import RECENT, ordinary_demand
from invbench._inventory.levels import Given
from invbench._inventory.levels.planner import planner_level
from invbench._inventory.metrics import Run, RunFigures, figures_of_run
from invbench._inventory.policy import Costs, Policy
from invbench._models.seasons import Values
from invbench._models.smoothers import recent_mean
from invbench._scoring.planner import FEWEST_ERRORS

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Replay:
    """The past of some series, and their terms.

    Attributes:
        sales: Shape (N, T), with NaN wherever they say nothing about demand. They end now.
        origins: J of them, a review period apart. The last is now.
        lead_time: Shape (N,).
        policy: The terms of these series.
        backend: Where the simulation runs.

    Whatever it gives by period has shape (N, W), and runs from the first origin to now.
    """

    sales: Values
    origins: range
    lead_time: Integers
    policy: Policy
    backend: Backend | None = None

    @property
    def horizons(self) -> Integers:
        return np.asarray(self.policy._horizons(self.lead_time))

    @property
    def _width(self) -> int:
        return self.origins[-1] - self.origins[0] + 1

    @cached_property
    def actual(self) -> Values:
        """Shape (N, J). The demand of each origin's horizons; NaN if any of it is unknown."""
        sales, horizons = self.sales[:, -self._width :], self.horizons
        total = np.full((len(sales), len(self.origins)), np.nan)
        for ahead in np.unique(horizons[horizons < self._width]).tolist():
            own = horizons == ahead
            windows = np.lib.stride_tricks.sliding_window_view(sales[own, 1:], ahead, axis=1)
            sums = np.einsum("njh->nj", windows[:, :: self.origins.step])
            total[own, : sums.shape[1]] = sums
        return total

    @cached_property
    def demand(self) -> Values:
        """The demand to simulate: an unknown period uses up the ordinary amount."""
        demand = self.sales[:, -self._width :].copy()
        gaps = np.flatnonzero(np.isnan(demand).any(axis=1))
        if gaps.size:
            sales = self.sales[gaps, -self._width - 4 * RECENT :]
            filled = ordinary_demand(np.nan_to_num(sales), ~np.isnan(sales))
            demand[gaps] = filled[:, -self._width :]
        return demand

    def first_scored(self, forecast: Values, after: int) -> Integers:
        """Shape (N,). The place among the origins of the first order that counts; J for none.

        It is not before the origin `after`, and enough errors of the summed `forecast` must be
        known to size its safety stock.
        """
        too_few = np.cumsum(~np.isnan(forecast - self.actual), axis=1) < FEWEST_ERRORS
        ready = too_few.sum(axis=1) - (-self.horizons // self.origins.step)
        return np.asarray(ready.clip(bisect_left(self.origins, after), len(self.origins)))

    def scored(self, first: Integers, until: int | None = None) -> Mask:
        """The known periods up to `until` that the orders from the `first` on answer for."""
        periods = np.arange(self._width)
        scored = periods >= (first * self.origins.step + self.lead_time)[:, None]
        if until is not None:
            scored &= periods <= until - self.origins.start
        return np.asarray(scored & self._known)

    def levels(self, forecast: Values, ratio: float | Values) -> Values:
        """Shape (N, J). Those of the `planner` protocol, for a summed point forecast."""
        return np.asarray(planner_level(forecast, self.actual, ratio, self.policy, self.horizons))

    def moving_average(self) -> Values:
        """Shape (N, J). The summed forecast that any model should beat."""
        skipped = self.origins[-1] + 1 - self.sales.shape[1]
        places = range(self.origins.start - skipped, self.sales.shape[1], self.origins.step)
        return recent_mean(self.sales.clip(0), places) * self.horizons[:, None]

    def run(self, levels: Values, forecast: Values) -> Run:
        """Order up to `levels` (N, J). A series starts with its first summed `forecast`."""
        return trace(self.demand, self._rates(forecast), **self._terms(levels))

    def figures(self, run: Run, scored: Mask) -> RunFigures:
        return figures_of_run(run, self.demand, scored, self.origins.step)

    def cost(
        self, levels: Values, forecast: Values, costs: Costs, first: Integers, ends: Sequence[int]
    ) -> Iterator[Values]:
        """Shape (N,) for each of the `ends`: the mean cost of the `scored` periods up to it.

        This keeps no trajectories, and so takes a third of the time of a `run`.
        """
        rates, terms = self._rates(forecast), self._terms(levels)
        warmup = np.maximum(first - np.isnan(rates[:, :, 0]).sum(axis=1), 0)
        for end in ends:
            width = max(end + 1 - self.origins.start, 1)
            known = self._known[:, :width]
            in_stock = None if known.all() else known
            metrics = measure(self.demand[:, :width], rates, 0, warmup, in_stock=in_stock, **terms)
            yield np.nan_to_num(metrics.total_cost(costs))

    @cached_property
    def _known(self) -> Mask:
        return ~np.isnan(self.sales[:, -self._width :])

    def _rates(self, forecast: Values) -> Values:
        """Only the levels decide the orders. These say where a run starts, and with what."""
        rate, lacking = forecast / self.horizons[:, None], np.isnan(forecast)
        if lacking.any():
            rate[lacking & np.logical_or.accumulate(~lacking, axis=1)] = 0
        return np.broadcast_to(rate[..., None], (*rate.shape, self.horizons.max()))

    def _terms(self, levels: Values) -> dict[str, Any]:
        level = Given(np.where(np.isnan(levels), 0.0, levels))
        where = {"backend": self.backend, "check": False}
        return {"policy": self.policy, "lead_time": self.lead_time, "level": level, **where}
