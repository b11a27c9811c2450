"""What ordering by a forecast would have done in the past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._inventory.api import Backend, trace
from invbench._inventory.in_stock import RECENT, ordinary_demand
from invbench._inventory.levels import Given
from invbench._inventory.levels.planner import planner_level
from invbench._inventory.metrics import Run, RunFigures, figures_of_run
from invbench._inventory.policy import Policy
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
        return self.lead_time + self.policy.review_period - 1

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

    def error_counts(self, forecast: Values) -> Integers:
        """Shape (N, J). How many errors of a summed forecast are known at each origin."""
        made = np.cumsum(~np.isnan(forecast - self.actual), axis=1)
        wait = -(-self.horizons // self.origins.step)
        places = np.arange(len(self.origins)) - wait[:, None]
        return np.where(places >= 0, np.take_along_axis(made, places.clip(0), axis=1), 0)

    def scored(self, forecast: Values, after: int = 0, until: int | None = None) -> Mask:
        """The known periods up to `until` that the orders from the origin `after` on answer for.

        An order counts once enough errors of the forecast are known to size its safety stock.
        """
        ready = self.error_counts(forecast) >= FEWEST_ERRORS
        first = np.maximum(np.asarray(self.origins)[ready.argmax(axis=1)], after)
        periods = np.arange(self.origins[0], self.origins[-1] + 1)
        scored = (periods >= (first + self.lead_time)[:, None]) & ready[:, -1:]
        if until is not None:
            scored &= periods <= until
        return np.asarray(scored & ~np.isnan(self.sales[:, -self._width :]))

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
        started = np.logical_or.accumulate(~np.isnan(forecast), axis=1)
        rate = np.where(started, np.nan_to_num(forecast), np.nan) / self.horizons[:, None]
        return trace(
            self.demand,
            np.broadcast_to(rate[..., None], (*rate.shape, self.horizons.max())),
            policy=self.policy,
            backend=self.backend,
            lead_time=self.lead_time,
            check=False,
            level=Given(np.nan_to_num(levels)),
        )

    def figures(self, run: Run, scored: Mask) -> RunFigures:
        return figures_of_run(run, self.demand, scored, self.origins.step)
