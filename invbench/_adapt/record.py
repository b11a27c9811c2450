"""The base forecasts' track record, kept one origin at a time.

Both methods learn from `Snapshot`s alone, and a `TrackRecord` is never shown anything after the
origin. So nothing that they compute, pooled statistics included, can depend on the future.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate

Floats: TypeAlias = NDArray[np.floating[Any]]

SEASONS = 8
"""The number of past seasons that a snapshot holds."""

_HALF_LIFE = 24
# The variance is the mean of a steady estimate and of one that follows changes.
_LONG_HALF_LIFE, _SHORT_HALF_LIFE = 200, 12
_PRIOR_ERRORS = 12
_GROWTH = 0.75  # Errors grow with this power of the forecast: 0.5 for counts, 1 for percentages.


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
        covariates: What is known of them at this origin.
        origin: The period that has just ended.
        scale: Shape (N,). The mean absolute error to expect of the summed forecast; 0 if unknown.
        variance: Shape (N,). The mean squared error to expect.
        bias: Shape (N,). The part of the mean error that is too large to be chance.
        explained: Shape (N,). The share of the squared errors that is due to that bias.
        to_come: Shape (N,). The part of the summed forecast that is for the periods after the
            order arrives and before the next one does.
        floor: Shape (N,). The lowest sensible level: 0, or -inf once demand has been negative.
        targets: Shape (N, H). The targets of the newest origin whose targets have all been seen.
        error: Shape (N,). Their sum, less its forecast.
    """

    recent: Floats
    bases: Floats
    forecast: Floats
    covariates: tuple[Covariate, ...]
    origin: int
    scale: Floats
    variance: Floats
    bias: Floats
    explained: Floats
    to_come: Floats
    floor: Floats
    targets: Floats
    error: Floats

    @property
    def level(self) -> Floats:
        """Shape (N,). The base's order-up-to level, before any safety stock."""
        return np.asarray(self.forecast.sum(axis=1))

    def planned(self, covariate: Covariate, steps: NDArray[np.intp]) -> Floats:
        """Shape (N, len(steps)). A covariate so many periods after the origin; (N, 1) if static."""
        # The last origins forecast periods that lie beyond the table.
        inside = np.clip(self.origin + steps, 0, covariate.values.shape[1] - 1)
        return covariate.at(np.arange(len(self.scale)), inside[None]).astype(np.float64)


class TrackRecord:
    """Turns the demand and the base forecasts at each origin, in order, into a `Snapshot`.

    Attributes:
        delay: The number of origins that pass before all of a forecast's targets have been seen.
    """

    def __init__(self, series: int, horizons: int, review_period: int, period: int) -> None:
        self.horizons, self.review_period, self.period = horizons, review_period, period
        self.delay = -(-horizons // review_period)
        self._reach = SEASONS * period + max(25, self.delay * review_period + 1)
        self._waiting = deque([np.full((2, series), np.nan)] * self.delay)
        self._errors_seen = np.zeros(series)
        self._floor = np.zeros(series)
        self._started = np.zeros(series, dtype=bool)
        self._absolute = Average(_HALF_LIFE)
        self._long, self._short = Average(_LONG_HALF_LIFE), Average(_SHORT_HALF_LIFE)
        self._changes, self._demand = Average(_HALF_LIFE), Average(_HALF_LIFE)

    def observe(self, demand: Floats, bases: Floats, covariates: tuple[Covariate, ...]) -> Snapshot:
        """Move on to the next origin, given `demand` (N, origin + 1) and `bases` (B, N, H)."""
        recent = np.full((len(demand), self._reach), np.nan)
        recent[:, -demand.shape[1] :] = demand[:, -self._reach :]
        self._floor = np.where((recent < 0).any(axis=1), -np.inf, self._floor)

        ended = self._started & np.isnan(recent[:, -1])
        self._started |= ~np.isnan(recent[:, -1])
        bases = np.where(ended[:, None], np.nan, bases)
        forecast = known_mean(bases, axis=0)
        level = forecast.sum(axis=1)
        # A forecast of next to nothing can still miss by a part of the usual demand.
        size = np.abs(level) + self.horizons * self._demand.add(np.abs(recent[:, -1])) / 4
        self._waiting.append(np.stack([level, size]))

        old_level, old_size = self._waiting.popleft()
        targets = recent[:, -self.delay * self.review_period :][:, : self.horizons]
        error = targets.sum(axis=1) - old_level
        self._errors_seen += ~np.isnan(error)
        old_size = old_size + 0 * error
        sold = (targets != 0).any(axis=1) + 0 * error
        absolute, usual_size = self._absolute.add(np.stack([np.abs(error), old_size]))
        mean, sold, *steady = self._long.add(np.stack([error, sold, error**2, old_size]))
        lately = self._short.add(np.stack([error**2, old_size]))
        variance = sum(squared * _growth(size, then, 0.5) for squared, then in (steady, lately)) / 2
        scale = self._scale(recent, absolute) * _growth(size, usual_size, _GROWTH)
        bias = self._bias(mean, steady[0], sold)
        return Snapshot(
            recent=recent,
            bases=bases,
            forecast=forecast,
            covariates=covariates,
            origin=demand.shape[1] - 1,
            scale=scale,
            variance=np.where(np.isnan(variance), np.pi / 2 * scale**2, variance),
            bias=bias,
            explained=np.nan_to_num(ratio(bias * (2 * mean - bias), steady[0])).clip(0, 1),
            to_come=forecast[:, self.horizons - self.review_period + 1 :].sum(axis=1),
            floor=self._floor,
            targets=targets,
            error=error,
        )

    def _scale(self, recent: Floats, measured: Floats) -> Floats:
        """The mean absolute error, which starts from a guess made from the demand's own changes."""
        span = min(self.review_period, self._reach - self.period)
        changes = [
            known_mean(np.abs(recent[:, -span:] - recent[:, -span - lag : -lag]), axis=1)
            for lag in (1, self.period)
        ]
        # Errors add up faster than independent ones would, and slower than identical ones.
        guess = np.fmin(*self._changes.add(np.stack(changes))) * self.horizons**0.75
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

    def _bias(self, mean: Floats, squared: Floats, sold: Floats) -> Floats:
        """The mean error, shrunk by James and Stein's rule: to 0 within 3 standard errors."""
        # Consecutive errors share most of their periods, and a run of zeros proves little.
        count = sold * np.minimum(self._errors_seen, _LONG_HALF_LIFE) / self.delay
        # A few errors that happen to agree are no proof that their spread is small.
        spread = squared - mean**2 + ratio(squared, 5 * count)
        return np.nan_to_num(mean * np.maximum(1 - ratio(9 * spread, count * mean**2), 0))


def _growth(size: Floats, then: Floats, power: float) -> Floats:
    """The factor by which errors outgrow those made when forecasts had the size `then`."""
    return np.asarray(np.nan_to_num(ratio(size, then) ** power, nan=1.0).clip(0.3, 4))
