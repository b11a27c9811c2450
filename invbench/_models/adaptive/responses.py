"""A second opinion for the network: how each series responds to what is known ahead."""

import numpy as np
from numpy.typing import NDArray

from invbench._models.adaptive.averages import Average, Floats, divide
from invbench._models.adaptive.record import Snapshot

_MOST_INPUTS = 12
_HALF_LIFE = 60
_POOL_WEIGHT = 30  # The slopes of all series count as much as this many periods of one.
_OFFSET = 0.2  # This share of a series' mean is added to its demand, so that 0 has a logarithm.
_PERSISTENCE = 0.6  # The share of the recent residuals that is expected to last.


class Responses:
    """A running regression of log demand on prices, promotions and the like, for each series.

    It also reads their means among the series that share a static category, such as a store: one
    brand's promotion takes sales from the others.
    """

    def __init__(self, review_period: int) -> None:
        self._review = review_period
        self._size = Average(200)
        self._means, self._moments = Average(_HALF_LIFE), Average(_HALF_LIFE)
        self._residual, self._spread = Average(6), Average(_HALF_LIFE)
        self._seen = 0

    def forecast(self, snapshot: Snapshot) -> Floats | None:
        """Move on to `snapshot`. Shape (N, H), or None if no number is known ahead."""
        review, horizons = self._review, snapshot.forecast.shape[1]
        inputs = _inputs(snapshot, np.arange(1 - review, horizons + 1))
        if inputs is None:
            return None
        demand = np.maximum(snapshot.recent[:, -review:], 0)
        past = []
        for period in range(review):
            offset = _OFFSET * self._size.add(demand[:, period])
            target = np.log(demand[:, period] + np.where(offset > 0, offset, np.nan))
            row = np.column_stack([inputs[:, period], target]) + 0 * target[:, None]
            means = self._means.add(row)
            past.append(np.nan_to_num(row - means))
            moments = self._moments.add(past[-1][:, :, None] * past[-1][:, None])
        self._seen += review
        slopes = self._slopes(moments)
        for row in past:
            residual = row[:, -1] - (slopes * row[:, :-1]).sum(axis=1)
            lasting, variance = self._residual.add(residual), self._spread.add(residual**2)
        lift = np.einsum(
            "nhk,nk->nh", np.nan_to_num(inputs[:, review:] - means[:, None, :-1]), slopes
        )
        usual = means[:, -1] + _PERSISTENCE * lasting + variance / 2
        return np.asarray(np.exp(usual[:, None] + lift.clip(-4, 4)) - offset[:, None])

    def _slopes(self, moments: Floats) -> Floats:
        """Shape (N, K). Each series' own, shrunk to those of all. No input's unit matters."""
        pooled = moments.mean(axis=0)
        variances = np.diag(pooled)[:-1]
        ridge = np.diag(np.where(variances > 0, variances, 1))
        shared = np.linalg.solve(pooled[:-1, :-1] + ridge / 100, pooled[:-1, -1])
        ridge = ridge * _POOL_WEIGHT / min(self._seen, _HALF_LIFE)
        right = moments[:, :-1, -1] + ridge @ shared
        return np.asarray(np.linalg.solve(moments[:, :-1, :-1] + ridge, right[..., None])[..., 0])


def _inputs(snapshot: Snapshot, steps: NDArray[np.intp]) -> Floats | None:
    """Shape (N, len(steps), K). The known numbers so many periods on, and their means by group."""
    series = np.arange(len(snapshot.scale))
    own = [
        snapshot.planned(each, steps)
        for each in snapshot.covariates
        if each.kind == "known" and each.levels is None
    ]
    if not own:
        return None
    columns = list(own)
    for each in snapshot.covariates:
        if each.kind == "static" and each.levels:
            groups = each.values[each.rows[series], 0].astype(np.intp)
            columns += [_group_means(values, groups) for values in own]
    return np.stack(columns[:_MOST_INPUTS], axis=2)


def _group_means(values: Floats, groups: NDArray[np.intp]) -> Floats:
    sums = np.zeros((groups.max() + 1, 2, values.shape[1]))
    np.add.at(sums, groups, np.stack([np.nan_to_num(values), ~np.isnan(values)], axis=1))
    return divide(sums[:, 0], sums[:, 1])[groups]
