"""How each series responds to what is known ahead, such as prices and promotions."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate
from invbench._models.averages import Average, Floats, divide, or_zero

_MOST_INPUTS = 12
_HALF_LIFE = 60
_POOL_WEIGHT = 30  # The slopes of all series count as much as this many periods of one.
_OFFSET = 0.2  # This share of a series' mean is added to its demand, so that 0 has a logarithm.
_PERSISTENCE = 0.6  # The share of the recent residuals that is expected to last.


def known_numbers(covariates: Sequence[Covariate]) -> list[Covariate]:
    """Those that a series can respond to."""
    return [each for each in covariates if each.kind == "known" and each.levels is None]


def planned(covariate: Covariate, periods: NDArray[np.intp]) -> Floats:
    """Shape (N, len(periods)), or (N, 1) if static. Past the table's end, its last value holds."""
    inside = periods.clip(0, covariate.values.shape[1] - 1)
    return covariate.at(np.arange(len(covariate.rows)), inside[None]).astype(np.float64)


def response_forecasts(
    sales: Floats, covariates: Sequence[Covariate], origins: range, horizons: int
) -> Iterator[Floats]:
    """Shape (N, H) at each origin in turn, by a running regression of each series' log demand.

    It reads the known numbers, and their means among the series that share a static category, such
    as a store: one brand's promotion takes sales from the others.
    """
    size, lasting, spread = Average(200), Average(6), Average(_HALF_LIFE)
    averages, products = Average(_HALF_LIFE), Average(_HALF_LIFE)
    review = origins.step
    for origin in range(origins.start % review, origins.stop, review):
        periods = np.arange(max(origin + 1 - review, 0), origin + 1)
        inputs = _inputs(covariates, np.arange(periods[0], origin + 1 + horizons))
        past = []
        for at, demand in enumerate(sales[:, periods].T):
            offset = _OFFSET * size.add(demand)
            target = np.log(demand + np.where(offset > 0, offset, np.nan))
            row = np.column_stack([inputs[:, at], target]) + 0 * target[:, None]
            means = averages.add(row)
            past.append(or_zero(row - means))
            moments = products.add(past[-1][:, :, None] * past[-1][:, None])
        slopes = _slopes(moments, origin + 1)
        for row in past:
            residual = row[:, -1] - (slopes * row[:, :-1]).sum(axis=1)
            usual = _PERSISTENCE * lasting.add(residual) + spread.add(residual**2) / 2
        if origin in origins:
            changes = or_zero(inputs[:, -horizons:] - means[:, None, :-1])
            lift = np.einsum("nhk,nk->nh", changes, slopes).clip(-4, 4)
            made = np.exp((means[:, -1] + usual)[:, None] + lift) - offset[:, None]
            yield np.where(offset[:, None] == 0, 0, np.maximum(made, 0))


def _slopes(moments: Floats, periods: int) -> Floats:
    """Shape (N, K). Each series' own, shrunk to those of all. No input's unit matters."""
    pooled = moments.mean(axis=0)
    variances = np.diag(pooled)[:-1]
    ridge = np.diag(np.where(variances > 0, variances, 1))
    shared = np.linalg.solve(pooled[:-1, :-1] + ridge / 100, pooled[:-1, -1])
    ridge = ridge * _POOL_WEIGHT / min(periods, _HALF_LIFE)
    right = moments[:, :-1, -1] + ridge @ shared
    return np.asarray(np.linalg.solve(moments[:, :-1, :-1] + ridge, right[..., None])[..., 0])


def _inputs(covariates: Sequence[Covariate], periods: NDArray[np.intp]) -> Floats:
    """Shape (N, len(periods), K). The known numbers, and their means by group."""
    own = [planned(each, periods) for each in known_numbers(covariates)]
    columns = list(own)
    for each in covariates:
        if each.kind == "static" and each.levels and len(columns) < _MOST_INPUTS:
            groups = each.values[each.rows, 0].astype(np.intp)
            columns += [group_means(values, groups) for values in own]
    return np.stack(columns[:_MOST_INPUTS], axis=2)


def group_means(values: Floats, groups: NDArray[np.intp]) -> Floats:
    """Of `values` (N, K), the mean over each series' group. Skips NaN."""
    sums = np.zeros((groups.max() + 1, 2, values.shape[1]))
    np.add.at(sums, groups, np.stack([or_zero(values), ~np.isnan(values)], axis=1))
    return divide(sums[:, 0], sums[:, 1])[groups]
