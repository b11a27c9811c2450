"""What the network reads at an origin. Amounts are in units of the base's usual error."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from invbench._adapt.record import (
    SEASONS,
    Average,
    Floats,
    Snapshot,
    TrackRecord,
    known_mean,
    ratio,
)
from invbench._adapt.smoothers import Smoothers

_LAGS = 24


class Features:
    """Describes each snapshot, in order, by a row of numbers for each series."""

    def __init__(self, record: TrackRecord, series: int) -> None:
        self._record = record
        self._smoothers = Smoothers(record, series)
        self._averages: dict[tuple[str, float], Average] = {}
        self._waiting: deque[Floats] = deque()
        self._previous: Floats | None = None

    def describe(self, snapshot: Snapshot) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The features (N, F), and how far each opinion is from the base (N, K); 0 if unknown."""
        opinions = self._smoothers.forecast(snapshot)
        if len(snapshot.bases) > 1:
            opinions += list(snapshot.bases.sum(axis=2))
        gaps = ratio(np.stack(opinions) - snapshot.level, snapshot.scale).T
        previous = snapshot.forecast * np.nan if self._previous is None else self._previous
        self._previous = snapshot.forecast
        rows = [
            *self._demand(snapshot),
            *self._rivals(snapshot, opinions),
            *self._errors(snapshot, previous),
            *self._character(snapshot),
        ]
        # arcsinh leaves usual values as they are, and tames a spike on a quiet series.
        features = np.arcsinh(np.nan_to_num(np.stack(rows, axis=1)).clip(-100, 100))
        return features.astype(np.float32), np.nan_to_num(gaps).clip(-100, 100).astype(np.float32)

    def _average(self, name: str, values: Floats, *half_lives: float) -> list[Floats]:
        return [
            self._averages.setdefault((name, life), Average(life)).add(values)
            for life in half_lives
        ]

    def _demand(self, snapshot: Snapshot) -> list[Floats]:
        """Recent demand, its range and its long-run means, against the forecast."""
        horizons = self._record.horizons
        rate, unit = snapshot.level / horizons, snapshot.scale / horizons
        lags = snapshot.recent[:, -_LAGS:].T
        ranks = np.sort(lags, axis=0)[[0, 2, _LAGS // 2, -3, -1]]
        means = self._average("demand", lags[-1], 12, 36, 200)
        growth = lags[-1] - snapshot.recent[:, -1 - self._record.period]
        thirds = np.linspace(0, horizons - 1, 3).astype(int)
        return [
            *ratio(lags - rate, 3 * unit),
            *ratio(np.stack([*ranks, *means, *snapshot.forecast.T[thirds]]) - rate, unit),
            *ratio(np.stack(self._average("growth", growth, 6, 24, 200)), unit),
        ]

    def _rivals(self, snapshot: Snapshot, opinions: list[Floats]) -> list[Floats]:
        """How other forecasts differ from the base, and whether heeding them has paid off."""
        rivals = self._simple_forecasts(snapshot.recent) + opinions
        gaps = np.stack(rivals) - snapshot.level
        self._waiting.append(gaps)
        settled = len(self._waiting) > self._record.delay
        old_gaps = self._waiting.popleft() if settled else gaps * np.nan
        error, scale = snapshot.errors[:, -1], snapshot.scale
        (agreement,) = self._average("agreement", old_gaps * error, 48)
        (spread,) = self._average("gap", old_gaps**2 + 0 * error, 48)
        (miss,) = self._average("miss", np.abs(error - old_gaps), 24)
        slope = ratio(agreement, spread + 0.3 * scale**2).clip(-1, 1)
        scaled = ratio(gaps, scale)
        consensus = known_mean(scaled, axis=0)
        return [
            *scaled,
            *(2 * slope * scaled),
            *_log(ratio(miss, scale)),
            _log(np.abs(consensus)),
            _log(known_mean(np.abs(scaled - consensus), axis=0)),
        ]

    def _simple_forecasts(self, recent: Floats) -> list[Floats]:
        """Lead-time demand by moving means, and by past seasons moved to today's level."""
        horizons, period = self._record.horizons, self._record.period
        ends = recent.shape[1] - period * np.arange(1, SEASONS + 1)
        seasons = recent[:, ends[:, None] + np.arange(horizons) % period].sum(axis=2)

        def mean(span: int) -> Floats:
            return horizons * known_mean(recent[:, -span:], axis=1)

        def moved(span: int, count: int) -> Floats:
            then = recent[:, ends[:count, None] - 1 - np.arange(span)].mean(axis=2)
            return mean(span) + known_mean(seasons[:, :count] - horizons * then, axis=1)

        return [
            *map(mean, (1, 3, 12, 24)),
            seasons[:, 0],
            known_mean(seasons[:, :4], axis=1),
            *(moved(*pair) for pair in ((3, 1), (12, 1), (1, SEASONS), (3, 3), (12, SEASONS))),
        ]

    def _errors(self, snapshot: Snapshot, previous: Floats) -> list[Floats]:
        """The bias and the spread of the base's errors, over the lead time and one review ahead."""
        review, scale = self._record.review_period, snapshot.scale
        error = snapshot.errors[:, -1]
        surprise = (snapshot.recent[:, -review:] - previous[:, :review]).mean(axis=1)
        surprise = surprise * self._record.horizons
        revision = snapshot.level - previous.sum(axis=1)
        signed = [
            error,
            surprise,
            revision,
            *self._average("error", error, 3, 12, 48),
            *self._average("surprise", surprise, 1, 3, 12),
            *self._average("revision", revision, 3),
        ]
        sizes = [
            *self._average("error size", np.abs(error), 6, 100),
            *self._average("surprise size", np.abs(surprise), 3, 12),
            *self._average("short", np.maximum(error, 0), 24),
            *self._average("over", np.maximum(-error, 0), 24),
        ]
        scaled = ratio(np.stack(signed), scale)
        # Series often surprise together.
        shared = 2 * known_mean(scaled[[1, 7]].clip(-3, 3), axis=1)
        return [
            *scaled,
            *_log(ratio(np.stack(sizes), scale)),
            *np.broadcast_to(shared[:, None], (2, len(scale))),
        ]

    def _character(self, snapshot: Snapshot) -> list[Floats]:
        """How large, how jumpy and how intermittent the series is."""
        horizons, period = self._record.horizons, self._record.period
        now, scale = snapshot.recent[:, -1], snapshot.scale
        step, season, lead = (now - snapshot.recent[:, -1 - lag] for lag in (1, period, horizons))
        both = step - (snapshot.recent[:, -1 - period] - snapshot.recent[:, -2 - period])
        changes = np.abs(np.stack([step, season, lead, both]))
        jumps = np.concatenate(self._average("change", changes, 6, 36))
        (size,) = self._average("size", horizons * np.abs(now), 12)
        log_scale = np.log(np.where(scale > 0, scale, np.nan))
        return [
            *_log(ratio(horizons * jumps, scale)),
            *(2 * share for share in self._average("zero", (now == 0) + 0 * now, 2, 8, 32)),
            np.log(ratio(scale, size) + 1e-3) / 2 + 1,
            ratio(snapshot.level, size) - 1,
            ratio(snapshot.level, scale).clip(-4, 4) - 4,
            log_scale - known_mean(log_scale, axis=0),
        ]


def _log(shares: Floats) -> Floats:
    return np.asarray(np.log(shares + 0.05))
