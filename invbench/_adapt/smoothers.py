"""A second opinion for the network: many exponential smoothers, weighted by their track record."""

from collections import deque
from itertools import product

import numpy as np

from invbench._adapt.record import Average, Floats, Snapshot, TrackRecord

_LEVEL_GAINS = (0.03, 0.12, 0.35, 0.9)
_TREND_GAINS = (0.0, 0.03)
_SEASON_GAINS = (np.nan, 0.0, 0.3, 0.6)  # NaN: no season. 0: the mean of all seasons so far.
_HALF_LIFE = 36

BLENDS = (3, 8, 24)
"""Each blend weights a smoother by the inverse of its past error, to this power."""


class Smoothers:
    """Additive Holt-Winters with each of many fixed sets of gains, so that nothing is fitted."""

    def __init__(self, record: TrackRecord, series: int) -> None:
        self._record = record
        seasons = _SEASON_GAINS if record.period > 1 else _SEASON_GAINS[:1]
        gains = np.array(list(product(_LEVEL_GAINS, _TREND_GAINS, seasons))).T[:, :, None]
        self._level_gain, self._trend_gain, self._season_gain = gains
        self._seasonal = ~np.isnan(self._season_gain)
        shape = (len(self._seasonal), series)
        self._level, self._trend = np.zeros(shape), np.zeros(shape)
        self._season = np.zeros((record.period, *shape))
        self._age = np.zeros(series)
        self._clock = 0
        self._waiting = deque([np.full(shape, np.nan)] * record.delay)
        self._misses = Average(_HALF_LIFE)

    def forecast(self, snapshot: Snapshot) -> list[Floats]:
        """Move on to `snapshot`. Each blend's forecast of lead-time demand, of shape (N,)."""
        for demand in snapshot.recent[:, -self._record.review_period :].T:
            self._update(demand)
        horizons, period = self._record.horizons, self._record.period
        totals = horizons * (self._level + self._trend * (horizons + 1) / 2)
        for ahead in range(horizons):
            totals += self._season[(self._clock + ahead) % period]
        totals[:, self._age <= period] = np.nan
        self._waiting.append(totals)

        misses = self._misses.add(np.abs(self._waiting.popleft() - snapshot.targets.sum(axis=1)))
        merit = np.divide(misses.min(axis=0), misses, out=np.ones_like(misses), where=misses > 0)
        return [np.average(totals, axis=0, weights=merit**power) for power in BLENDS]

    def _update(self, demand: Floats) -> None:
        season = self._season[self._clock % self._record.period]
        self._clock += 1
        self._age += ~np.isnan(demand)
        error = np.nan_to_num(demand - self._level - self._trend - season)
        # A series' first season is taken as it is, and each estimate starts as a plain mean.
        laps = np.maximum(np.ceil(self._age / self._record.period), 1)
        first = laps == 1
        level_gain = np.where(
            self._seasonal,
            self._level_gain * ~first,
            np.maximum(self._level_gain, 1 / np.maximum(self._age, 1)),
        )
        season_gain = np.fmax(self._season_gain, 1 / laps) * np.maximum(1 - level_gain, 0.5)
        self._level += self._trend + level_gain * error
        self._trend += ~first * level_gain * self._trend_gain * error
        season += self._seasonal * season_gain * error
