"""Choosing among candidate levels by what each has cost so far."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invbench._inventory.api import choose_backend, simulate, work_of
from invbench._inventory.metrics import period_costs
from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.record import Snapshot
from invbench._models.adaptive.scenario import Scenario
from invbench._models.averages import Floats, divide, or_zero

POOL_WEIGHT = 60.0
"""The costs of all series count as much as this many independent errors of the series itself."""

HALF_LIFE = 50
"""The number of origins in which the weight of a past cost halves."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """J consecutive origins of N series, at which levels can be tried out.

    Attributes:
        forecasts: Shape (N, J, H). The mean of the bases.
        floor, deviation, between_deliveries: Shape (N, J). See `Snapshot`.
    """

    bases: Bases
    origins: range
    forecasts: Floats
    floor: Floats
    deviation: Floats
    between_deliveries: Floats

    @staticmethod
    def row(now: Snapshot) -> tuple[Floats, ...]:
        """One origin's part of the arrays."""
        return now.forecast, now.floor, np.sqrt(now.variance), now.between_deliveries

    def cycle_stock(self, scenario: Scenario) -> Floats:
        """Shape (N, J). See `Scenario.cycle_stock`."""
        return scenario.cycle_stock(self.forecasts.sum(axis=2).T, self.between_deliveries.T).T

    def cheapest(
        self,
        scenario: Scenario,
        default: Floats,
        others: Iterable[tuple[Floats, float]],
        *,
        by_series: bool,
    ) -> Floats:
        """Shape (N, J). A mean of candidate levels.

        At each origin, a candidate's weight falls exponentially with its costs up to then.

        Args:
            default: Shape (N, J). The levels to keep while no cost is known.
            others: The other candidates, each with a handicap that its savings must overcome.
            by_series: Whether a series' own costs count apart, beside those of all series.
        """
        delay = self.bases.delay
        reference = self._costs_by_origin(scenario, default)
        reference[scenario.has_fill_rate] = np.nan
        # About what an origin costs. Its true cost would not do: that peaks when stock runs out.
        spread = self.deviation + self.cycle_stock(scenario) / 4
        unit = _cost_of_a_deviation(scenario)[:, None] * spread
        counted = divide(unit, unit) + 0 * reference
        # Consecutive origins share most of their periods, so they count for less than their number.
        pool = np.minimum(known_by_then(np.nansum(counted, axis=0), delay) / delay, POOL_WEIGHT)
        size = counted * unit
        sizes = known_by_then(np.nansum(size, axis=0), delay)
        total, mean = np.zeros(default.shape if by_series else len(pool)), default.copy()
        for levels, handicap in others:
            extra = divide(self._costs_by_origin(scenario, levels) - reference, unit)
            pooled = or_zero(divide(known_by_then(np.nansum(size * extra, axis=0), delay), sizes))
            own = known_by_then(extra, delay) / delay if by_series else 0
            log_weight = -(handicap + own + pool * pooled)
            total = np.logaddexp(total, log_weight)
            mean += np.exp(log_weight - total) * (levels - mean)
        return np.where((pool > 0) & ~scenario.has_fill_rate[:, None], mean, default)

    def _costs_by_origin(self, scenario: Scenario, levels: Floats) -> Floats:
        """Shape (N, J). What each origin's order costs, in the periods that it answers for."""
        forecasts = scenario.as_forecasts(levels, self.forecasts, self.floor)
        origins, horizons, history = self.origins, self.bases.horizons, self.bases.history
        made = ~np.isnan(forecasts[:, :, 0])
        # One base may end before another begins, and the simulator allows no such hole.
        started = np.maximum.accumulate(made, axis=1)[..., None]
        filled = np.where(started, or_zero(forecasts), np.nan)
        policy = scenario.policy
        # Many runs will follow, so it pays to compile for a smaller one.
        backend = choose_backend(None, 20 * work_of(forecasts.shape, policy))
        run = simulate(history.demand, filled, origins.start, policy, backend=backend, check=False)
        by_period = period_costs(run, replace(scenario.costs, ordering=0.0))
        by_period = np.where(np.isnan(self.bases.observed), np.nan, by_period)
        by_period = np.pad(by_period, ((0, 0), (0, horizons)), constant_values=np.nan)
        answered = np.add.outer(origins, horizons - np.arange(origins.step))
        ordering = np.reshape(scenario.costs.ordering, (-1, 1)) * (run.orders[:, origins] > 0)
        return np.where(made, by_period[:, answered].sum(axis=2) + ordering, np.nan)


def by_origin(rows: Sequence[Sequence[Floats]]) -> list[Floats]:
    """From the arrays (N, ...) of each of J origins, arrays of shape (N, J, ...)."""
    return [np.stack(each, axis=1) for each in zip(*rows, strict=True)]


def known_by_then(values: Floats, delay: int) -> Floats:
    """(..., J). At each origin, the fading sum over those whose periods are over. Skips NaN."""
    settled, sums = or_zero(values.T), np.zeros(values.T.shape)
    for row in range(delay, len(sums)):
        sums[row] = 0.5 ** (1 / HALF_LIFE) * sums[row - 1] + settled[row - delay]
    return sums.T


def _cost_of_a_deviation(scenario: Scenario) -> Floats:
    """Shape (N,). The newsvendor's cost between two reviews, for logistic errors of deviation 1."""
    ratio, costs = scenario.ratio, scenario.costs
    entropy = -ratio * np.log(ratio) - (1 - ratio) * np.log(1 - ratio)
    both = np.minimum(costs.holding / (1 - ratio), costs.holding + costs.stockout)
    return np.asarray(np.sqrt(3) / np.pi * entropy * both * scenario.policy.review_period)
