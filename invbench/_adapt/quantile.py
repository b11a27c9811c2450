"""The newsvendor's correction: a quantile of past lead-time errors."""

from collections.abc import Sequence

import numpy as np

from invbench._adapt.record import Floats, Moment, Record, ratio
from invbench._inventory.policy import Costs, Policy

MEMORY = 104
"""The number of past origins whose errors are kept."""

POOL_WEIGHT = 30.0
"""The pooled errors count as much as this many non-overlapping errors of the series itself."""

EXTREME = 0.001
"""The furthest quantile taken. With free stock, or free shortages, no finite level is best."""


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
        self, record: Record, series: int, scenarios: Sequence[Costs], policy: Policy
    ) -> None:
        shares = [critical_ratio(costs, series, policy, record.horizons) for costs in scenarios]
        self._shares = np.stack(shares, axis=1)
        # Backorders are charged in each period between two reviews. Lost sales add up to the last.
        self._periods = 1 if policy.lost_sales else record.review_period
        self._errors = np.full((series, MEMORY, self._periods), np.nan)
        self._scaled = self._errors.copy()
        self._per_error = record.delay * self._periods
        self._seen = 0

    def observe(self, moment: Moment) -> None:
        """Keep the errors that have just become known, in the place of the oldest."""
        errors = moment.errors[:, -self._periods :]
        self._errors[:, self._seen % MEMORY] = errors
        self._scaled[:, self._seen % MEMORY] = ratio(errors, moment.errors_scale[:, None])
        self._seen += 1

    def shifts(self, moment: Moment) -> Floats:
        """Shape (scenarios, N). What to add to the summed forecast."""
        errors = self._errors[:, : self._seen].reshape(len(self._errors), -1)
        own = _quantiles(errors, self._shares)
        pool = self._scaled[:, : self._seen].reshape(1, -1)
        pooled = _quantiles(pool, self._shares.reshape(1, -1)).reshape(own.shape)
        pooled = pooled * moment.scale[:, None]
        # Consecutive errors share most of their periods, so they count for less than their number.
        count = (~np.isnan(errors)).sum(axis=1, keepdims=True) / self._per_error
        trust = np.where(np.isnan(pooled), 1.0, count / (count + POOL_WEIGHT))
        return np.asarray(trust * np.nan_to_num(own) + (1 - trust) * np.nan_to_num(pooled)).T


def _quantiles(values: Floats, shares: Floats) -> Floats:
    """Row by row, the `shares` quantiles of `values`; `np.nanquantile` has one set for all rows."""
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    # The k-th of n sorted errors is above the next error with probability k / (n + 1).
    place = (shares * (last + 2) - 1).clip(0, last)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=1)
    return np.asarray(below + (place % 1) * (above - below))
