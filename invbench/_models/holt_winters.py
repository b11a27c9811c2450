"""A blend of Holt-Winters smoothers. Unlike the plain smoothers, it follows a trend."""

from collections import deque
from collections.abc import Iterator
from itertools import product

import numpy as np

from invbench._models.averages import Average, Floats, or_zero

_LEVEL_GAINS = (0.03, 0.12, 0.35, 0.9)
_TREND_GAINS = (0.0, 0.03)
_SEASON_GAINS = (np.nan, 0.0, 0.3, 0.6)  # NaN: no season. 0: the mean of all seasons so far.
_HALF_LIFE = 36


def holt_winters_forecasts(
    sales: Floats, origins: range, horizons: int, period: int
) -> Iterator[Floats]:
    """Shape (N, H) at each origin in turn. `sales` (N, T) is NaN where it is not known.

    There is a smoother for each of many fixed sets of gains, so nothing is fitted. A series weights
    them by the inverse of their past errors, to the eighth power.
    """
    smoothers, misses = _Smoothers(len(sales), period), Average(_HALF_LIFE)
    delay = -(-horizons // origins.step)
    waiting: deque[Floats] = deque()
    steps = np.arange(1, horizons + 1)
    for origin in range(origins.start % origins.step, origins.stop, origins.step):
        while smoothers.clock <= origin:
            smoothers.update(sales[:, smoothers.clock])
        places, ahead = np.unique((origin + steps) % period, return_inverse=True)
        seasons = smoothers.season[places]
        total = horizons * (smoothers.level + smoothers.trend * ((horizons + 1) / 2))
        total += np.tensordot(np.bincount(ahead).astype(np.float32), seasons, 1)
        waiting.append(np.where(smoothers.age > 0, total, np.nan))
        weights = np.ones_like(total)
        if len(waiting) > delay:
            actual = sales[:, origin + 1 - delay * origins.step :][:, :horizons].sum(axis=1)
            missed = misses.add(np.abs(waiting.popleft() - actual.astype(np.float32)))
            np.divide(missed.min(axis=0), missed, out=weights, where=missed > 0)
            weights = np.square(np.square(np.square(weights)))
        if origin in origins:
            weights /= np.where(smoothers.age > 0, weights.sum(axis=0), np.nan)
            level, trend = ((weights * each).sum(0) for each in (smoothers.level, smoothers.trend))
            season = np.einsum("kn,pkn->np", weights, seasons)[:, ahead]
            yield np.maximum(level[:, None] + trend[:, None] * steps + season, 0)


class _Smoothers:
    """Additive Holt-Winters for K sets of gains. The states have shape (K, N)."""

    def __init__(self, series: int, period: int) -> None:
        seasons = _SEASON_GAINS if period > 1 else _SEASON_GAINS[:1]
        gains = np.array(list(product(_LEVEL_GAINS, _TREND_GAINS, seasons)), np.float32)
        self._level_gain, self._trend_gain, self._season_gain = gains.T[:, :, None]
        self._seasonal = ~np.isnan(self._season_gain)
        self.level, self.trend = np.zeros((2, len(gains), series), np.float32)
        self.season = np.zeros((period, len(gains), series), np.float32)
        self.age = np.zeros(series, np.float32)
        self.clock = 0

    def update(self, demand: Floats) -> None:
        period = len(self.season)
        season = self.season[self.clock % period]
        self.clock += 1
        self.age += ~np.isnan(demand)
        error = or_zero(demand.astype(np.float32) - self.level - self.trend - season)
        # A series' first season is taken as it is, and each estimate starts as a plain mean.
        laps = np.maximum(np.ceil(self.age / period), 1)
        later = laps > 1
        level_gain = np.where(
            self._seasonal,
            self._level_gain * later,
            np.maximum(self._level_gain, 1 / np.maximum(self.age, 1)),
        )
        season_gain = np.fmax(self._season_gain, 1 / laps) * np.maximum(1 - level_gain, 0.5)
        self.level += self.trend + level_gain * error
        self.trend += later * level_gain * self._trend_gain * error
        season += self._seasonal * season_gain * error
