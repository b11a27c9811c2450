"""Periods that no forecaster should learn from: a bulk sale, a write-off, a typing error.

`sales` has shape (N, T), with NaN wherever it says nothing about demand. It ends at the origin,
so nothing later bears on a verdict. No rule depends on a series' unit.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._cluster import run_in_threads
from invbench._core.calendar import Integers
from invbench._models.seasons import Values
from invbench._models.smoothers import BLOCK

Mask = NDArray[np.bool_]

_REACH = 3  # How many spreads above a series' high sales an outlier starts.
_FEW_SALES = 12  # With this many sales on record, the reach is twice as far.
_LEAST_SPREAD = 0.15  # As a share of the high sales.
_STRETCH = 13  # The periods that a peak is also compared with, for a low season's sake.
_LEAST_TOWER = 3  # Times the rest of its stretch.
_SPIKIEST = 10
_ECHO = 1 / 3  # Another period bears a peak out, if it has this share of the peak's excess.
_WIDESPREAD = 0.1  # So does this share of all series, and at least three, peaking with it.
_RARE_RETURNS = 0.05  # Negative periods are odd if there are at most three, or this share.
_STEP, _BEFORE_STEP = 8, 104  # The periods in which a step is looked for, and those before them.
_LEAST_STEP = 1.25  # Times the usual sales.
_DAYS_IN_WEEK, _DAYS_IN_YEAR = 7, 364


class Outliers(NamedTuple):
    """Shape (K,) each, with an entry for each odd period.

    Attributes:
        series: Its row.
        period: Its column.
        sold: What the sales say.
        usual: What the series sells in an ordinary period.
        limit: The most that would have passed.
    """

    series: Integers
    period: Integers
    sold: Values
    usual: Values
    limit: Values

    def where(self, kept: Mask) -> "Outliers":
        return Outliers(
            self.series[kept],
            self.period[kept],
            self.sold[kept],
            self.usual[kept],
            self.limit[kept],
        )

    @classmethod
    def joined(cls, parts: Iterable["Outliers"]) -> "Outliers":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def find_outliers(sales: Values, period: int) -> Outliers:
    """The rare negative periods, and the peaks that nothing bears out.

    A peak is borne out by the period before or after it, as in a step up; by the same time of
    another season; or by many other series.

    >>> sales = np.full((3, 30), 10.0)
    >>> sales[0, 20], sales[1, 20:], sales[2, [5, 17]] = 99, 99, 99
    >>> found = find_outliers(sales, period=12)
    >>> found.series.tolist(), found.period.tolist()
    ([0], [20])
    """
    jobs = [(sales[start : start + BLOCK], start) for start in range(0, len(sales), BLOCK)]
    found = Outliers.joined(own for _, own in run_in_threads(_suspects, jobs))
    explained = _echoed(found, sales, period) | _widespread(found, sales)
    return found.where((found.sold < 0) | ~explained)


def stepped_up(sales: Values) -> Mask:
    """Shape (N,). Whether the last two periods are far above the earlier ones, or the last three
    all among the highest.

    >>> stepped_up(np.array([[9.0, 11] * 20 + [30, 30], [9, 11] * 20 + [10, 30]])).tolist()
    [True, False]
    """
    if sales.shape[1] < 2 * _STRETCH:
        return np.zeros(len(sales), bool)
    bounds = _bounds(sales[:, -_BEFORE_STEP - _STEP : -_STEP])
    high = np.maximum(bounds.high, _LEAST_STEP * bounds.usual)
    lately = (sales[:, -3:] > high[:, None]).all(axis=1) & (bounds.high > 0)
    return np.asarray(lately | (sales[:, -2:] > bounds.limit[:, None]).all(axis=1))


class _Bounds(NamedTuple):
    """Shape (N,): each series' usual sales, its high ones, and where its outliers start."""

    usual: Values
    high: Values
    reach: Values
    limit: Values


def _bounds(sales: Values) -> _Bounds:
    sold, count = np.fmax(sales, 0.0), np.count_nonzero(sales > 0, axis=1)
    known = np.count_nonzero(sales >= 0, axis=1)
    # High sales are not the very highest, so that a few outliers cannot hide each other.
    high = _nth_largest(sold, np.minimum(2 + count // 15, 4) + count // 200)
    usual = np.minimum(sold, high[:, None]).sum(axis=1) / np.maximum(known, 1)
    reach = _REACH * (1 + _FEW_SALES / np.maximum(count, 1))
    limit = np.where(high > 0, _limit(high, usual, reach), np.inf)

    peaked = np.flatnonzero(sold.max(axis=1) > limit)
    typical = _nth_largest(sold[peaked], (count[peaked] + 1) // 2)
    limit[peaked] = np.maximum(limit[peaked], _spiky_limit(high[peaked], typical))
    return _Bounds(usual, high, reach, limit)


def _suspects(sales: Values, first_row: int) -> Outliers:
    usual, _, reach, limit = _bounds(sales)
    odd, returns = sales > limit[:, None], sales < 0
    if returns.any():
        known = np.count_nonzero(~np.isnan(sales), axis=1)
        odd |= returns & (returns.sum(axis=1) <= np.maximum(3, _RARE_RETURNS * known))[:, None]
    series, period = np.nonzero(odd)
    overall = Outliers(series, period, sales[series, period], usual[series], limit[series])
    local = _local_peaks(np.fmax(sales, 0.0), reach)
    local = local.where(~odd[local.series, local.period])
    both = Outliers.joined([overall, local])
    return both._replace(series=both.series + first_row)


def _local_peaks(sold: Values, reach: Values) -> Outliers:
    """The periods that tower over their stretch far more than the series' peaks usually do."""
    stretches = sold.shape[1] // _STRETCH
    skipped = sold.shape[1] - stretches * _STRETCH
    parts = np.ascontiguousarray(sold[:, skipped:].T).reshape(stretches, _STRETCH, len(sold))
    peak, others = parts.max(axis=1).T, np.count_nonzero(parts, axis=1).T - 1
    steady = others >= 0.75 * _STRETCH
    usual = np.where(steady, (parts.sum(axis=1).T - peak) / np.maximum(others, 1), np.inf)
    tower = peak / np.maximum(usual, 1e-300)
    high = _nth_largest(tower, np.full(len(sold), 3 + stretches // 20))
    limit = np.maximum(_limit(high, 1.0, reach), _spiky_limit(high, 1.0))
    limit = np.where(high > 0, np.maximum(limit, _LEAST_TOWER), np.inf)
    series, stretch = np.nonzero(tower > limit[:, None])
    period = skipped + stretch * _STRETCH + parts[stretch, :, series].argmax(axis=1)
    around = usual[series, stretch]
    return Outliers(series, period, sold[series, period], around, around * limit[series])


def _limit(high: Values, usual: Values | float, reach: Values) -> Values:
    return np.asarray(high + reach * np.maximum(high - usual, _LEAST_SPREAD * high))


def _spiky_limit(high: Values, typical: Values | float) -> Values:
    """Where promotions often multiply the sales, one may multiply them as much again."""
    return np.asarray(high * np.minimum(high / typical, _SPIKIEST))


def _nth_largest(values: Values, rank: Integers) -> Values:
    """Shape (N,). It is 0 where a row has fewer than `rank` values."""
    most = int(rank.max(initial=1))
    if values.shape[1] < most:
        values = np.pad(values, ((0, 0), (0, most)))
    largest = np.sort(np.partition(values, -most, axis=1)[:, -most:], axis=1)
    return np.asarray(largest[np.arange(len(values)), -rank])


def _echoed(found: Outliers, sales: Values, period: int) -> Mask:
    lags = {1, period}
    if period > 25:  # A year is no whole number of weeks, and feasts move.
        lags |= {period - 1, period + 1}
    if period == _DAYS_IN_WEEK:
        lags |= set(range(_DAYS_IN_YEAR - 1, _DAYS_IN_YEAR + 3)) | {_DAYS_IN_YEAR + _DAYS_IN_WEEK}
    others = found.period[:, None] + [sign * lag for lag in lags for sign in (-1, 1)]
    inside = (others >= 0) & (others < sales.shape[1])
    values = np.where(inside, sales[found.series[:, None], others * inside], np.nan)
    enough = found.usual + _ECHO * (found.sold - found.usual)
    return np.asarray((values >= enough[:, None]).any(axis=1))


def _widespread(found: Outliers, sales: Values) -> Mask:
    shared, excess = np.zeros(len(found.period), bool), found.sold / found.limit
    peaks = found.sold > 0
    counts = np.bincount(found.period[peaks], minlength=sales.shape[1])
    for period in np.flatnonzero(counts >= 3).tolist():
        if counts[period] >= _WIDESPREAD * np.count_nonzero(sales[:, period] > 0):
            together = peaks & (found.period == period)
            shared |= together & (_ECHO**2 * excess <= np.median(excess[together]))
    return shared
