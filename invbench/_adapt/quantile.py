"""The newsvendor's correction: a quantile of past lead-time errors."""

from collections.abc import Sequence

import numpy as np

from invbench._adapt.record import Floats, Snapshot, TrackRecord, known_mean, ratio
from invbench._inventory.policy import Costs, Policy

MEMORY = 104
"""The number of past origins whose errors are kept."""

POOL_WEIGHT = 60.0
"""The pooled errors count as much as this many non-overlapping errors of the series itself."""

APART = 2.0
"""A series whose mean error is more standard errors than this from the pool's is trusted more."""

EXTREME = 0.001
"""The furthest quantile taken. With free stock, or free shortages, no finite level is best."""

_GRID = 100  # The quantiles that stand for a distribution, where several have to be mixed.


def critical_ratio(costs: Costs, series: int, policy: Policy, horizons: int) -> Floats:
    """Shape (N,). The quantile of lead-time demand to order up to: c_s / (c_h + c_s).

    A backorder is paid for in every period, and a lost sale once. One more unit of level then
    saves at most one sale in the H periods that it takes to come round again, so under lost sales
    c_s counts for 1 / H. If both costs are 0, the median will do.

    >>> costs = Costs(holding=[1, 0, 0], stockout=[3, 1, 0])
    >>> critical_ratio(costs, 3, Policy(), horizons=3)
    array([0.75 , 0.999, 0.5  ])
    >>> critical_ratio(costs, 3, Policy(lost_sales=True), horizons=3)
    array([0.5  , 0.999, 0.5  ])
    """
    stockout = costs.stockout / (horizons if policy.lost_sales else 1)
    share = np.nan_to_num(ratio(stockout, costs.holding + stockout), nan=0.5)
    return np.broadcast_to(share.clip(EXTREME, 1 - EXTREME), series)


class QuantileShift:
    """Shifts each level by a quantile of its own errors, shrunk toward that of all series."""

    def __init__(
        self, record: TrackRecord, series: int, scenarios: Sequence[Costs], policy: Policy
    ) -> None:
        shares = [critical_ratio(costs, series, policy, record.horizons) for costs in scenarios]
        self._shares = np.stack(shares, axis=1)
        self._errors = np.full((record.review_period, series, MEMORY), np.nan)
        self._scaled = self._errors.copy()
        self._delay, self._lost_sales = record.delay, policy.lost_sales
        self._seen = 0

    def observe(self, snapshot: Snapshot) -> None:
        """Keep the errors that have just become known, in the place of the oldest."""
        self._errors[:, :, self._seen % MEMORY] = snapshot.errors.T
        self._scaled[:, :, self._seen % MEMORY] = ratio(snapshot.errors.T, snapshot.errors_scale)
        self._seen += 1

    def shifts(self, snapshot: Snapshot) -> Floats:
        """Shape (scenarios, N). What to add to the summed forecast."""
        if len(self._errors) == 1:
            return self._shrunk(0, self._shares, snapshot.scale).T
        return self._over_the_review_period(snapshot).T

    def _shrunk(self, period: int, shares: Floats, scale: Floats) -> Floats:
        """The quantiles `shares` (N, S) of the error up to one period that orders answer for."""
        errors = self._errors[period, :, : self._seen]
        pool = self._scaled[period, :, : self._seen].reshape(1, -1)
        pooled = _quantiles(pool, shares.reshape(1, -1)).reshape(shares.shape) * scale[:, None]
        # Consecutive errors share most of their periods, so they count for less than their number.
        count = (~np.isnan(errors)).sum(axis=1, keepdims=True) / self._delay
        apartness = _apartness(ratio(errors, scale[:, None]), count)
        trust = np.maximum(count / (count + POOL_WEIGHT), apartness)
        trust = np.where(np.isnan(pooled), 1.0, trust)
        own = np.nan_to_num(_quantiles(errors, shares))
        return np.asarray(trust * own + (1 - trust) * np.nan_to_num(pooled))

    def _over_the_review_period(self, snapshot: Snapshot) -> Floats:
        """Shape (N, scenarios). One level has to serve each of the R periods until the next.

        One more unit is held in the share `held` of them. It saves a backorder in all the others,
        or a lost sale if stock runs out by the last. The best level balances the two.
        """
        grid = np.broadcast_to((np.arange(_GRID) + 0.5) / _GRID, (len(snapshot.scale), _GRID))
        needs = np.hstack(
            [
                self._shrunk(period, grid, snapshot.scale) - later[:, None]
                for period, later in enumerate(snapshot.to_come.T)
            ]
        )
        order, count = needs.argsort(axis=1, kind="stable"), needs.shape[1]
        held = np.broadcast_to(np.arange(1, count + 1) / count, needs.shape)
        served = (order >= count - _GRID).cumsum(axis=1) / _GRID if self._lost_sales else held
        balance = held / (held + 1 - served)
        ranks = (balance[:, None] < self._shares[:, :, None]).sum(axis=2)
        return np.take_along_axis(needs, np.take_along_axis(order, ranks, axis=1), axis=1)


def _apartness(scaled: Floats, count: Floats) -> Floats:
    """Shape (N, 1). Near 1 where a series' bias is plainly not the pool's, and else at most 0.

    This is the James-Stein weight of its mean error, from `count` independent errors.
    """
    bias = known_mean(scaled, axis=1)[:, None]
    # A few errors that happen to agree are no proof that their spread is small.
    variance = known_mean((scaled - bias) ** 2, axis=1)[:, None] + 0.2 / np.maximum(count, 1)
    distance = (bias - known_mean(bias, axis=0)) ** 2
    return np.asarray(np.nan_to_num(1 - ratio(APART**2 * variance, count * distance)))


def _quantiles(values: Floats, shares: Floats) -> Floats:
    """Row by row, the `shares` quantiles of `values`; `np.nanquantile` has one set for all rows."""
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    # The k-th of n sorted errors is above the next error with probability k / (n + 1).
    place = (shares * (last + 2) - 1).clip(0, last)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=1)
    return np.asarray(below + (place % 1) * (above - below))
