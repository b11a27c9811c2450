"""The base forecasts' track record, kept one origin at a time.

Both methods learn from `Snapshot`s, and a snapshot holds nothing from after its origin. So nothing
that they compute, pooled statistics included, can depend on the future.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invbench._core.covariates import Covariate, covariates_until
from invbench._inventory.levels.errors import limits, weight
from invbench._models.adaptive.bases import Bases
from invbench._models.averages import Average, Floats, divide, known_mean, or_zero

SEASONS = 8
"""The number of past seasons that a snapshot holds."""

_HALF_LIFE = 24
# The variance is the mean of a steady estimate and of one that follows changes.
_LONG_HALF_LIFE, _SHORT_HALF_LIFE = 200, 12
_PRIOR_ERRORS = 12
_GROWTH = 0.75  # Errors grow with this power of the forecast: 0.5 for counts, 1 for percentages.
_PENDING_ERRORS = 48


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What is known of N series at one origin.

    Attributes:
        recent: Shape (N, reach). The latest demand, newest last, with NaN for what is not known.
        bases: Shape (B, N, H). Each base's forecasts, NaN where it made none.
        forecast: Shape (N, H). Their weighted mean.
        covariates: What is known of them at this origin.
        origin: The period that has just ended.
        scale: Shape (N,). The mean absolute error to expect of the summed forecast; 0 if unknown.
        variance: Shape (N,). The mean squared error to expect.
        bias: Shape (N,). The part of the mean error that is too large to be chance.
        explained: Shape (N,). The share of the squared errors that is due to that bias.
        between_deliveries: Shape (N,). The part of the summed forecast that is for the periods
            after the order arrives and before the next one does.
        floor: Shape (N,). The lowest sensible level: 0, or -inf once demand has been negative.
        targets: Shape (N, H). The targets of the newest origin whose periods are all over.
        error: Shape (N,). Their sum less its forecast, faded if it stands out.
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
    between_deliveries: Floats
    floor: Floats
    targets: Floats
    error: Floats

    @cached_property
    def total(self) -> Floats:
        """Shape (N,). The forecast, summed over the horizons."""
        return np.asarray(self.forecast.sum(axis=1))


def snapshots(
    bases: Bases, progress: Callable[[int, int], None] | None = None
) -> Iterator[Snapshot]:
    """One for each review in turn, those before the bases' first row included."""
    record = _TrackRecord(bases)
    for origin in bases.reviews:
        yield record.observe(origin)
        if progress and origin in bases.origins:
            progress(bases.origins.index(origin) + 1, len(bases.origins))


class _ErrorMeans:
    """Running means of the errors and of their forecasts' sizes, without those that stand out.

    Only later errors can show that an early one stands out. So the newest stay pending, and are
    weighted afresh at each origin.
    """

    def __init__(self, series: int, delay: int) -> None:
        self._delay = delay
        # One bad period spoils `delay` errors, which must be a small share of those pending.
        self._pending = np.full((3, series, max(_PENDING_ERRORS, 6 * delay)), np.nan)
        self._counts: Floats = np.zeros(self._pending.shape[1:])
        self._averages = [Average(life) for life in (_HALF_LIFE, _LONG_HALF_LIFE, _SHORT_HALF_LIFE)]

    def add(self, total: Floats, error: Floats, size: Floats) -> tuple[Floats, ...]:
        """As much of `error` as counts, and then the means of `_terms`."""
        for average, terms in zip(self._averages, _terms(*self._pending[1:, :, 0]), strict=True):
            average.add(np.stack(terms), self._counts[:, 0])
        newest = np.stack([total, error, size])[..., None]
        self._pending = np.concatenate([self._pending[..., 1:], newest], axis=2)
        totals, errors, sizes = self._pending
        self._counts = or_zero(weight(errors, limits(totals, -errors, self._delay).error))
        pairs = zip(self._averages, _terms(errors, sizes), strict=True)
        means = [average.with_pending(terms, self._counts) for average, terms in pairs]
        return error * self._counts[:, -1], *np.concatenate(means)


def _terms(errors: Floats, sizes: Floats) -> list[list[Floats]]:
    """What is averaged over the usual half-life, the long one and the short one."""
    errors, sizes = or_zero(errors), or_zero(sizes)
    squares = errors**2
    return [[np.abs(errors), sizes], [errors, squares, sizes], [squares, sizes]]


class _TrackRecord:
    def __init__(self, bases: Bases) -> None:
        series = len(bases.series)
        self._bases, self._review = bases, bases.origins.step
        self._reach = SEASONS * bases.period + max(25, bases.delay * self._review + 1)
        self._waiting = deque([np.full((2, series), np.nan)] * bases.delay)
        self._errors, self._errors_seen = _ErrorMeans(series, bases.delay), np.zeros(series)
        self._floor: Floats = np.zeros(series)
        self._started = np.zeros(series, dtype=bool)
        self._demand, self._changes = Average(_HALF_LIFE), Average(_HALF_LIFE)
        self._sold = Average(_LONG_HALF_LIFE)
        self._padded = np.pad(
            bases.observed.astype(np.float64), ((0, 0), (self._reach, 0)), constant_values=np.nan
        )

    def observe(self, origin: int) -> Snapshot:
        """Move on to the next origin."""
        horizons, review, history = self._bases.horizons, self._review, self._bases.history
        recent = self._padded[:, origin + 1 : origin + 1 + self._reach]
        self._floor = np.where((recent[:, -review:] < 0).any(axis=1), -np.inf, self._floor)

        live = ~np.isnan(history.demand[:, origin])
        bases = self._bases.at(origin)
        bases[:, self._started & ~live] = np.nan
        self._started |= live
        forecast = self._mean_of(bases, origin)
        total = forecast.sum(axis=1)
        # A forecast of next to nothing can still miss by a part of the usual demand.
        usual = self._demand.add(np.abs(recent[:, -1]))
        size = np.abs(total) + horizons * usual / 4
        self._waiting.append(np.stack([total, size]))

        old_total, old_size = self._waiting.popleft()
        targets = recent[:, -self._bases.delay * review :][:, :horizons]
        error, absolute, usual_size, mean, steady, long_size, lately, short_size = self._errors.add(
            old_total, targets.sum(axis=1) - old_total, old_size
        )
        self._errors_seen += ~np.isnan(error)
        sold = self._sold.add(targets.any(axis=1) + 0 * error)
        variance = (
            steady * _growth(size, long_size, 0.5) + lately * _growth(size, short_size, 0.5)
        ) / 2
        scale = self._scale(recent, absolute) * _growth(size, usual_size, _GROWTH)
        # What is left of a perfect fit is rounding, and errors divided by it would mean nothing.
        scale = np.where(scale > 1e-9 * usual, scale, 0.0)
        bias = self._bias(mean, steady, sold)
        return Snapshot(
            recent=recent,
            bases=bases,
            forecast=forecast,
            covariates=covariates_until(history.covariates, origin, horizons),
            origin=origin,
            scale=scale,
            variance=np.where(np.isnan(variance), np.pi / 2 * scale**2, variance),
            bias=bias,
            explained=or_zero(divide(bias * (2 * mean - bias), steady)).clip(0, 1),
            between_deliveries=forecast[:, horizons - review + 1 :].sum(axis=1),
            floor=self._floor,
            targets=targets,
            error=error,
        )

    def _mean_of(self, bases: Floats, origin: int) -> Floats:
        weights, origins = self._bases.weights, self._bases.origins
        if weights is None or origin not in origins:
            return known_mean(bases, axis=0)
        # A base with no weight still serves a series for which the others have no forecast.
        each = (weights[origins.index(origin), :, None, None] + 1e-6) * ~np.isnan(bases)
        return divide((each * or_zero(bases)).sum(axis=0), each.sum(axis=0))

    def _scale(self, recent: Floats, measured: Floats) -> Floats:
        """The mean absolute error, which starts from a guess made from the demand's own changes."""
        span = min(self._review, self._reach - self._bases.period)
        changes = [
            known_mean(np.abs(recent[:, -span:] - recent[:, -span - lag : -lag]), axis=1)
            for lag in (1, self._bases.period)
        ]
        # Errors add up faster than independent ones would, and slower than identical ones.
        guess = np.fmin(*self._changes.add(np.stack(changes))) * self._bases.horizons**0.75
        trust = self._errors_seen / (self._errors_seen + _PRIOR_ERRORS)
        # The series that have errors show how far off such guesses are. Until then they stand.
        share = divide(measured, measured + guess)
        weight = trust * ~np.isnan(share)
        usual = (np.nansum(weight * share) + 0.5) / (weight.sum() + 1)
        guess = guess * usual / (1 - usual)
        return np.asarray(trust * or_zero(measured) + (1 - trust) * or_zero(guess))

    def _bias(self, mean: Floats, squared: Floats, sold: Floats) -> Floats:
        """The mean error, shrunk by James and Stein's rule: to 0 within 3 standard errors."""
        # Consecutive errors share most of their periods, and a run of zeros proves little.
        count = sold * np.minimum(self._errors_seen, _LONG_HALF_LIFE) / self._bases.delay
        # A few errors that happen to agree are no proof that their spread is small.
        spread = squared - mean**2 + divide(squared, 5 * count)
        return or_zero(mean * np.maximum(1 - divide(9 * spread, count * mean**2), 0))


def _growth(size: Floats, then: Floats, power: float) -> Floats:
    """The factor by which errors outgrow those made when forecasts had the size `then`."""
    growth = divide(size, then) ** power
    return np.where(np.isnan(growth), 1, growth).clip(0.3, 4)
