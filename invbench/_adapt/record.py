"""The base forecasts' track record, kept one origin at a time.

Both methods learn from `Snapshot`s alone, and a `TrackRecord` is never shown anything after the
origin. So nothing that they compute, pooled statistics included, can depend on the future.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]

SEASONS = 8
"""The number of past seasons that a snapshot holds."""

_HALF_LIFE = 24
_PRIOR_ERRORS = 12


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of the values that are not NaN, and NaN, without a warning, if there are none."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).sum(axis), known.sum(axis))


def ratio(top: Any, bottom: Any) -> Floats:
    """`top / bottom`, and NaN where `bottom` is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


class Average:
    """A running mean in which a value's weight halves every `half_life` updates. Skips NaN."""

    def __init__(self, half_life: float) -> None:
        self._decay = 0.5 ** (1 / half_life)
        self._sum: Any = 0.0
        self._weight: Any = 0.0

    def add(self, values: Floats) -> Floats:
        """Take in new values, and return the means."""
        known = ~np.isnan(values)
        self._sum = self._decay * self._sum + np.where(known, values, 0)
        self._weight = self._decay * self._weight + known
        return ratio(self._sum, self._weight)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What is known of N series at one origin.

    Attributes:
        recent: Shape (N, reach). The latest demand, newest last, with NaN for what is missing.
        bases: Shape (B, N, H). Each base's forecasts, NaN where it made none.
        forecast: Shape (N, H). Their mean.
        scale: Shape (N,). The usual size of the error in the summed forecast; 0 if unknown.
        floor: Shape (N,). The lowest sensible level: 0, or -inf once demand has been negative.
        targets: Shape (N, H). The targets of the newest origin whose targets have all been seen.
        errors: Shape (N, R). For each period that that origin answers for, the demand up to the
            period less its forecast.
        errors_scale: Shape (N,). The `scale` at that origin.
    """

    recent: Floats
    bases: Floats
    forecast: Floats
    scale: Floats
    floor: Floats
    targets: Floats
    errors: Floats
    errors_scale: Floats

    @property
    def level(self) -> Floats:
        """Shape (N,). The base's order-up-to level, before any safety stock."""
        return np.asarray(self.forecast.sum(axis=1))

    @property
    def to_come(self) -> Floats:
        """Shape (N, R). The part of `level` for the time after each period that it answers for."""
        totals = self.forecast.cumsum(axis=1)[:, -self.errors.shape[1] :]
        return np.asarray(totals[:, -1:] - totals)


class TrackRecord:
    """Turns the demand and the base forecasts at each origin, in order, into a `Snapshot`.

    Attributes:
        delay: The number of origins that pass before all of a forecast's targets have been seen.
    """

    def __init__(self, series: int, horizons: int, review_period: int, period: int) -> None:
        self.horizons, self.review_period, self.period = horizons, review_period, period
        self.delay = -(-horizons // review_period)
        self._reach = SEASONS * period + max(25, self.delay * review_period + 1)
        unknown = np.full((series, horizons), np.nan)
        self._waiting = deque([(unknown, unknown[:, 0])] * self.delay)
        self._errors_seen = np.zeros(series)
        self._floor = np.zeros(series)
        self._started = np.zeros(series, dtype=bool)
        self._error_size = Average(_HALF_LIFE)
        self._change_size = Average(_HALF_LIFE)

    def observe(self, demand: Floats, bases: Floats) -> Snapshot:
        """Move on to the next origin, given `demand` (N, origin + 1) and `bases` (B, N, H)."""
        recent = np.full((len(demand), self._reach), np.nan)
        recent[:, -demand.shape[1] :] = demand[:, -self._reach :]
        self._floor = np.where((recent < 0).any(axis=1), -np.inf, self._floor)

        ended = self._started & np.isnan(recent[:, -1])
        self._started |= ~np.isnan(recent[:, -1])
        bases = np.where(ended[:, None], np.nan, bases)

        old_forecast, old_scale = self._waiting.popleft()
        targets = recent[:, -self.delay * self.review_period :][:, : self.horizons]
        errors = (targets - old_forecast).cumsum(axis=1)[:, -self.review_period :]
        scale = self._scale(recent, errors[:, -1])
        forecast = known_mean(bases, axis=0)
        self._waiting.append((forecast, scale))
        return Snapshot(recent, bases, forecast, scale, self._floor, targets, errors, old_scale)

    def _scale(self, recent: Floats, error: Floats) -> Floats:
        """The mean absolute error, which starts from a guess made from the demand's own changes."""
        span = min(self.review_period, self._reach - self.period)
        changes = [
            known_mean(np.abs(recent[:, -span:] - recent[:, -span - lag : -lag]), axis=1)
            for lag in (1, self.period)
        ]
        # Errors add up faster than independent ones would, and slower than identical ones.
        guess = np.fmin(*self._change_size.add(np.stack(changes))) * self.horizons**0.75
        measured = self._error_size.add(np.abs(error))
        self._errors_seen += ~np.isnan(error)
        trust = self._errors_seen / (self._errors_seen + _PRIOR_ERRORS)
        # The series that have errors show how far off such guesses are. The prior is not at all.
        share = ratio(measured, measured + guess)
        weight = trust * ~np.isnan(share)
        usual = (np.nansum(weight * share) + 0.5) / (weight.sum() + 1)
        guess = guess * usual / (1 - usual)
        scale = trust * np.nan_to_num(measured) + (1 - trust) * np.nan_to_num(guess)
        # What is left of a perfect fit is rounding, and errors divided by it would mean nothing.
        size = np.nan_to_num(known_mean(np.abs(recent), axis=1))
        return np.where(scale > 1e-9 * size, scale, 0.0)
