"""What the network reads at an origin. Amounts are in units of the base's usual error."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.policy import Policy
from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.record import SEASONS, Snapshot
from invbench._models.averages import Average, Floats, divide, known_mean, or_zero
from invbench._models.responses import planned

_LAGS = 24
_MOST_CATEGORIES = 16


class Features:
    """Describes each snapshot, in order, by a row of numbers for each series."""

    def __init__(self, bases: Bases) -> None:
        self._bases, self._review, series = bases, bases.origins.step, len(bases.series)
        self._averages: dict[tuple[str, float], Average] = {}
        self._waiting: deque[Floats] = deque()
        self._since = np.zeros((2, series))  # The origins since the first sale, and since the last.
        self._surprised: deque[Floats] = deque(maxlen=max(bases.delay - 1, 2))
        self._previous: Floats | None = None

    def describe(
        self, snapshot: Snapshot, opinions: list[Floats], cycle_stock: Floats, policy: Policy
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The features (N, F), and how far each opinion is from the base (N, K); 0 if unknown."""
        if len(snapshot.bases) > 1:
            opinions = [*opinions, *snapshot.bases.sum(axis=2)]
        previous = snapshot.forecast * np.nan if self._previous is None else self._previous
        self._previous = snapshot.forecast
        amounts = [*(np.stack(opinions) - snapshot.total), *self._amounts(snapshot, previous)]
        if policy.lost_sales:
            amounts += self._before_arrival(snapshot, previous)
        gaps = divide(np.stack([*amounts, cycle_stock / 4]), snapshot.scale).T
        rows = [
            *self._demand(snapshot),
            *self._rivals(snapshot, opinions),
            *self._errors(snapshot, previous),
            *self._character(snapshot),
            *self._covariates(snapshot),
            divide(cycle_stock, snapshot.scale),
            np.full(len(gaps), 2.0),  # Its weights are the hidden units' biases.
            *(2 * gaps.T[len(opinions) : -1]),
        ]
        if policy.max_order is not None:
            rows.append(divide(snapshot.total / self._bases.delay, policy.max_order))
        if policy.shelf_life is not None:
            rows.append(np.broadcast_to(4 / policy.shelf_life, len(gaps)))
        # arcsinh leaves usual values as they are, and tames a spike on a quiet series.
        features = np.arcsinh(or_zero(np.array(rows).clip(-100, 100).astype(np.float32)))
        return np.ascontiguousarray(features.T), or_zero(gaps).clip(-100, 100).astype(np.float32)

    def _average(self, name: str, values: Floats, *half_lives: float) -> list[Floats]:
        for life in half_lives:
            if (name, life) not in self._averages:
                self._averages[name, life] = Average(life)
        return [self._averages[name, life].add(values) for life in half_lives]

    def _amounts(self, snapshot: Snapshot, previous: Floats) -> list[Floats]:
        """What else a level may follow in proportion.

        Demand that is lost before the order arrives needs no cover, and what is left over after
        a peak stays. So it matters when in the lead time demand is due, and what has just sold.
        """
        rate = snapshot.total / self._bases.horizons
        (usual,) = self._average("level", snapshot.total, 12)
        now = snapshot.recent[:, -1]
        (lump,) = self._average("lump", np.where(now != 0, now, np.nan), 24)
        return [
            *(snapshot.forecast.T[[0, -1]] - rate),
            (snapshot.recent[:, -1] - previous[:, self._review - 1]) / 2,
            (previous.sum(axis=1) - snapshot.total) / 2,
            (usual - snapshot.total) / 2,
            np.sqrt(snapshot.variance) - snapshot.scale,
            # Lumpy demand is met a whole lump at a time, or not at all.
            (lump - rate) / 4,
            (np.fmax.reduce(snapshot.recent[:, -_LAGS // 2 :], axis=1) - rate) / 4,
        ]

    def _before_arrival(self, snapshot: Snapshot, previous: Floats) -> list[Floats]:
        """Recent demand less its forecast, and other opinions of the period of arrival.

        A series that has just sold a lot will lose sales before its order arrives, and so needs a
        lower level. It cannot have sold more than its stock, so these amounts are cut off.
        """
        scale, review = snapshot.scale, self._review
        surprise = (snapshot.recent[:, -review:] - previous[:, :review]).sum(axis=1)
        self._surprised.appendleft(or_zero(surprise))
        sums = np.cumsum(self._surprised, axis=0)[[0, -1]]
        amounts = [*sums.clip(0, 2 * scale), *sums.clip(-2 * scale, 0)]
        if len(snapshot.bases) > 1:
            amounts += list(snapshot.bases[[0, -1], :, -1] - snapshot.forecast[:, -1])
        return amounts

    def _demand(self, snapshot: Snapshot) -> list[Floats]:
        """Recent demand, its range and its long-run means, against the forecast."""
        horizons = self._bases.horizons
        rate, unit = snapshot.total / horizons, snapshot.scale / horizons
        lags = snapshot.recent[:, -_LAGS:].T
        ranks = np.sort(lags, axis=0)[[0, 2, _LAGS // 2, -3, -1]]
        means = self._average("demand", lags[-1], 12, 36, 200)
        growth = lags[-1] - snapshot.recent[:, -1 - self._bases.period]
        thirds = np.linspace(0, horizons - 1, 3).astype(int)
        return [
            *divide(lags - rate, 3 * unit),
            *divide(np.stack([*ranks, *means, *snapshot.forecast.T[thirds]]) - rate, unit),
            *divide(np.stack(self._average("growth", growth, 6, 24, 200)), unit),
        ]

    def _rivals(self, snapshot: Snapshot, opinions: list[Floats]) -> list[Floats]:
        """How other forecasts differ from the base, and whether following them has paid off."""
        rivals = self._simple_forecasts(snapshot.recent) + opinions
        gaps = np.stack(rivals) - snapshot.total
        self._waiting.append(gaps)
        settled = len(self._waiting) > self._bases.delay
        old_gaps = self._waiting.popleft() if settled else gaps * np.nan
        error, scale = snapshot.error, snapshot.scale
        (agreement,) = self._average("agreement", old_gaps * error, 48)
        (spread,) = self._average("gap", old_gaps**2 + 0 * error, 48)
        (miss,) = self._average("miss", np.abs(error - old_gaps), 24)
        slope = divide(agreement, spread + 0.3 * scale**2).clip(-1, 1)
        scaled = divide(gaps, scale)
        consensus = known_mean(scaled, axis=0)
        return [
            *scaled,
            *(2 * slope * scaled),
            *_log(divide(miss, scale)),
            _log(np.abs(consensus)),
            _log(known_mean(np.abs(scaled - consensus), axis=0)),
        ]

    def _simple_forecasts(self, recent: Floats) -> list[Floats]:
        """Lead-time demand by moving means, and by past seasons moved to today's level."""
        horizons, period = self._bases.horizons, self._bases.period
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
        review, scale = self._review, snapshot.scale
        error = snapshot.error
        surprise = (snapshot.recent[:, -review:] - previous[:, :review]).mean(axis=1)
        surprise = surprise * self._bases.horizons
        revision = snapshot.total - previous.sum(axis=1)
        (lately,) = self._average("surprise", surprise, 3)
        signed = [
            lately,
            error,
            surprise,
            revision,
            *self._average("error", error, 3, 12, 48),
            *self._average("surprise", surprise, 1, 12),
            *self._average("revision", revision, 3),
        ]
        sizes = [
            *self._average("error size", np.abs(error), 6, 100),
            *self._average("surprise size", np.abs(surprise), 3, 12),
            *self._average("short", np.maximum(error, 0), 24),
            *self._average("over", np.maximum(-error, 0), 24),
        ]
        # Series often surprise together.
        shared = 2 * known_mean(divide(np.stack([surprise, lately]), scale).clip(-3, 3), axis=1)
        return [
            *divide(np.stack(signed), scale),
            *_log(divide(np.stack(sizes), scale)),
            *np.broadcast_to(shared[:, None], (2, len(scale))),
        ]

    def _character(self, snapshot: Snapshot) -> list[Floats]:
        """How large, how jumpy and how intermittent the series is."""
        horizons, period = self._bases.horizons, self._bases.period
        now, scale = snapshot.recent[:, -1], snapshot.scale
        step, season, lead = (now - snapshot.recent[:, -1 - lag] for lag in (1, period, horizons))
        both = step - (snapshot.recent[:, -1 - period] - snapshot.recent[:, -2 - period])
        changes = np.abs(np.stack([step, season, lead, both]))
        jumps = np.concatenate(self._average("change", changes, 6, 36))
        (size,) = self._average("size", horizons * np.abs(now), 12)
        sold = np.abs(now) > 0
        first, last = self._since
        self._since = np.stack([first + ((first > 0) | sold), (last + 1) * ~sold]).clip(0, _LAGS)
        log_scale = np.log(np.where(scale > 0, scale, np.nan))
        return [
            *_log(divide(horizons * jumps, scale)),
            *(2 * share for share in self._average("zero", (now == 0) + 0 * now, 2, 8, 32)),
            *(2 * np.log1p(self._since) - 2),
            np.log(divide(scale, size) + 1e-3) / 2 + 1,
            divide(snapshot.total, size) - 1,
            divide(snapshot.total, scale).clip(-4, 4) - 4,
            log_scale - known_mean(log_scale, axis=0),
        ]

    def _covariates(self, snapshot: Snapshot) -> list[Floats]:
        """Static and known-ahead covariates: now, and in the first and last periods forecast."""
        rows = []
        for at, covariate in enumerate(snapshot.covariates):
            if covariate.kind == "past" or (covariate.levels or 0) > _MOST_CATEGORIES:
                continue
            values = planned(covariate, snapshot.origin + np.arange(self._bases.horizons + 1)).T
            if covariate.levels:
                rows += [1.0 * (values[-1] == level) for level in range(covariate.levels)]
            elif covariate.kind == "known":
                (usual,) = self._average(f"mean {at}", values[0], 50)
                change = values - usual
                (variance,) = self._average(f"variance {at}", known_mean(change**2, axis=0), 50)
                scaled = divide(change, np.sqrt(variance))
                rows += [*scaled[[0, 1, -1]], known_mean(scaled[1:], axis=0)]
        return rows


def _log(shares: Floats) -> Floats:
    return np.asarray(np.log(shares + 0.05))
