"""Choosing among candidate levels by what each has cost so far."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from invbench._adapt.aim import Aim
from invbench._adapt.bases import Bases
from invbench._adapt.record import Floats, Snapshot, ratio
from invbench._inventory.api import choose_backend, simulate, work_of
from invbench._inventory.policy import every_cost

POOL_WEIGHT = 60.0
"""The costs of all series count as much as this many independent errors of the series itself."""

HALF_LIFE = 50
"""The number of origins in which the weight of a past cost halves."""


@dataclass(frozen=True, eq=False)
class Trial:
    """J consecutive origins of N series, at which levels can be tried out.

    Attributes:
        forecasts: Shape (N, J, H). The base's.
        floor, deviation, to_come: Shape (N, J). See `Snapshot`.
    """

    bases: Bases
    origins: range
    forecasts: Floats
    floor: Floats
    deviation: Floats
    to_come: Floats

    @staticmethod
    def row(now: Snapshot) -> tuple[Floats, ...]:
        """One origin's part of the arrays."""
        return now.forecast, now.floor, np.sqrt(now.variance), now.to_come

    def cycle_stock(self, aim: Aim) -> Floats:
        """Shape (N, J). See `Aim.cycle_stock`."""
        return aim.cycle_stock(self.forecasts.sum(axis=2).T, self.to_come.T).T

    def cheapest(
        self,
        aim: Aim,
        usual: Floats,
        others: Iterable[tuple[Floats, float]],
        count: int,
        *,
        by_series: bool,
    ) -> Floats:
        """Shape (N, J, H). Forecasts that sum to a mean of candidate levels.

        At each origin, a candidate's weight falls exponentially with its costs up to then.

        Args:
            usual: Shape (N, J). The levels to keep while no cost is known.
            others: The other candidates, each with the doubt that its savings must overcome.
            count: The number of candidates.
            by_series: Whether a series' own costs count apart, beside those of all series.
        """
        delay = -(-self.bases.horizons // self.origins.step)
        work = count * work_of(self.forecasts.shape, aim.policy)
        reference = self._costs_by_origin(aim, usual, work)
        # About what an origin costs. Its true cost would not do: that peaks when stock runs out.
        unit = _cost_of_a_deviation(aim)[:, None] * (self.deviation + self.cycle_stock(aim) / 4)
        counted = ratio(unit, unit) + 0 * reference
        # Consecutive origins share most of their periods, so they count for less than their number.
        pool = np.minimum(_known_by_then(counted, delay).sum(axis=0) / delay, POOL_WEIGHT)
        size = counted * unit
        sizes = _known_by_then(size, delay).sum(axis=0)
        total, mean = np.zeros(usual.shape), usual.copy()
        for levels, doubt in others:
            extra = ratio(self._costs_by_origin(aim, levels, work) - reference, unit)
            pooled = np.nan_to_num(ratio(_known_by_then(size * extra, delay).sum(axis=0), sizes))
            own = _known_by_then(extra, delay) / delay if by_series else 0
            log_weight = -(doubt + own + pool * pooled)
            total = np.logaddexp(total, log_weight)
            mean += np.exp(log_weight - total) * (levels - mean)
        return aim.spread(np.where(pool > 0, mean, usual), self.forecasts, self.floor)

    def _costs_by_origin(self, aim: Aim, levels: Floats, work: int) -> Floats:
        """Shape (N, J). What each origin's order costs, in the periods that it answers for."""
        forecasts, origins = aim.spread(levels, self.forecasts, self.floor), self.origins
        made, horizons = ~np.isnan(forecasts[:, :, 0]), self.bases.horizons
        # One base may end before another begins, and the simulator allows no such hole.
        started = np.maximum.accumulate(made, axis=1)[..., None]
        filled = np.where(started, np.nan_to_num(forecasts), np.nan)
        backend = choose_backend(None, work)
        run = simulate(
            self.bases.demand, filled, origins.start, aim.policy, backend=backend, check=False
        )
        holding, stockout, _, ordering, waste = (
            np.reshape(cost, (-1, 1)) for cost in every_cost(aim.costs)
        )
        stock = np.maximum(run.net_inventory, 0)
        short = stock - run.net_inventory + run.lost
        by_period = holding * stock + stockout * short + waste * run.waste
        by_period = np.pad(by_period, ((0, 0), (0, horizons)), constant_values=np.nan)
        answered = np.add.outer(origins, horizons - np.arange(origins.step))
        costs = by_period[:, answered].sum(axis=2) + ordering * (run.orders[:, origins] > 0)
        return np.where(made, costs, np.nan)


def by_origin(rows: Sequence[Sequence[Floats]]) -> list[Floats]:
    """From the arrays (N, ...) of each of J origins, arrays of shape (N, J, ...)."""
    return [np.stack(each, axis=1) for each in zip(*rows, strict=True)]


def _cost_of_a_deviation(aim: Aim) -> Floats:
    """Shape (N,). The newsvendor's cost between two reviews, for logistic errors of deviation 1."""
    entropy = -aim.ratio * np.log(aim.ratio) - (1 - aim.ratio) * np.log(1 - aim.ratio)
    both = np.minimum(aim.costs.holding / (1 - aim.ratio), aim.costs.holding + aim.costs.stockout)
    return np.asarray(np.sqrt(3) / np.pi * entropy * both * aim.policy.review_period)


def _known_by_then(costs: Floats, delay: int) -> Floats:
    """At each origin, the fading sum over the origins whose periods are all over. Skips NaN."""
    settled, sums = np.nan_to_num(costs.T), np.zeros(costs.T.shape)
    for row in range(delay, len(sums)):
        sums[row] = 0.5 ** (1 / HALF_LIFE) * sums[row - 1] + settled[row - delay]
    return sums.T
