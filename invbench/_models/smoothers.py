"""The built-in smoothers: weighted means of past sales, with a season or without.

`sales` has shape (N, T), with NaN wherever it says nothing about demand. Such periods get no
weight, a return counts as no sale, and a forecast reads nothing after its origin.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from invbench._core.calendar import Integers
from invbench._inventory.in_stock import RECENT
from invbench._models.seasons import Values, own_index, shared_index, shared_sums, tallies


class Smoothing(NamedTuple):
    """Exponential smoothing.

    Attributes:
        half_lives: The ages, in periods, at which a sale's weight has halved. One mean is taken
            for each, and they are averaged.
        season: "none", "shared" by all series, or each series' "own".
        size_half_life: For intermittent demand: the size of a sale is smoothed apart from the
            chance of one, with this half-life (the method of Teunter, Syntetos and Babai).
    """

    half_lives: tuple[float, ...]
    season: str = "none"
    size_half_life: float | None = None


SMOOTHERS = {
    "smoothing": Smoothing((6, 12, 30)),
    "fast-smoothing": Smoothing((1, 3)),
    "slow-smoothing": Smoothing((40,)),
    "intermittent": Smoothing((12,), size_half_life=40),
    "shared-season": Smoothing((6, 12, 30), "shared"),
    "own-season": Smoothing((6, 12, 30), "own"),
    "fast-own-season": Smoothing((1, 3), "own"),
}

BLOCK = 512  # Series at a time, so that the work stays in the processor's cache.
_REFITS = 8
_MEMORY = 400  # Periods. Older ones have no weight to speak of, and would only cost time.


class Fit(NamedTuple):
    """A smoother over some origins that share an estimate of the season.

    Attributes:
        origins: J of them.
        rate: Shape (J, N). The demand per period, with the season taken out.
        season: Shape (P, N) or (P, 1). Its index.
    """

    origins: range
    rate: Values
    season: Values

    def by_period(self, horizon: int) -> Values:
        """Shape (N, J, H). The forecast of each period after each origin."""
        places = np.add.outer(self.origins, np.arange(1, horizon + 1)) % len(self.season)
        return np.asarray(self.rate[:, None] * self.season[places]).transpose(2, 0, 1)

    def summed(self, horizons: Integers) -> Values:
        """Shape (N, J). The forecast of all of each series' `horizons`, of shape (N,)."""
        period = len(self.season)
        if period == 1:
            return np.asarray(self.rate * horizons).T
        before = np.zeros((2 * period + 1, self.season.shape[1]))
        np.cumsum(np.tile(self.season, (2, 1)), axis=0, out=before[1:])
        cycles, rest = np.divmod(horizons, period)
        first = (np.asarray(self.origins) + 1) % period
        column = np.arange(len(horizons)) % self.season.shape[1]
        part = before[first[:, None] + rest, column] - before[first]
        return np.asarray(self.rate * (cycles * before[period] + part)).T


def stages_of(origins: range) -> list[range]:
    """The runs of origins that share an estimate of the season. The last origin has its own."""
    return [*split(origins[:-1], _REFITS), origins[-1:]]


def split(origins: range, parts: int) -> list[range]:
    """At most `parts` runs of nearly equal length."""
    pieces = filter(len, np.array_split(np.arange(len(origins)), parts))
    return [origins[piece[0] : piece[-1] + 1] for piece in pieces]


def _remembered(origin: int, period: int) -> range:
    return range(max(0, origin - max(_MEMORY, 4 * period)) // period * period, origin + 1)


class Block(NamedTuple):
    """The sales of some series, from period `start` on, and the origins to forecast them at."""

    sales: Values
    start: int
    stages: Sequence[range]
    period: int

    @classmethod
    def cut(
        cls, sales: Values, rows: Integers | slice, stages: Sequence[range], period: int
    ) -> "Block":
        """Some rows of `sales`, and only the periods that their forecasts read."""
        start = max(0, _remembered(stages[0][0], period).start - period)
        return cls(sales[rows, start : stages[-1][-1] + 1], start, stages, period)

    def season_sums(self) -> Values:
        """Shape (stages, 2, P). This block's part in the shared season."""
        # It leaves out the last quarter cycle, where a step in demand would pass for a season.
        windows = [w[: max(len(w) - self.period // 4, self.period)] for w in self._windows()]
        found = tallies(*self._by_time(), windows, self.period)
        return np.array([shared_sums(tally, self.period) for tally in found])

    def fits(self, season_sums: Values, names: Collection[str]) -> Iterator[tuple[str, Fit]]:
        """Each smoother at each stage in turn, given the sum of all blocks' `season_sums`."""
        sold, seen = self._by_time()
        seasons = {SMOOTHERS[name].season for name in names}
        any_sale = np.sign(sold)
        first_sale = np.where(any_sale.any(axis=0), any_sale.argmax(axis=0), np.inf)
        first_known = np.maximum(seen.argmax(axis=0), first_sale - (self.period - 1) // 2)
        windows = self._windows()
        found = tallies(sold, seen, windows, self.period if "own" in seasons else 1)
        stages = zip(self.stages, windows, found, season_sums, strict=True)
        for origins, window, tally, sums in stages:
            shared = shared_index(sums)
            old = first_known < window.stop - self.period * 9 // 10
            own = shared if tally is None else own_index(tally, shared, old)
            periods = slice(window.start, origins[-1] + 1 - self.start)
            first = self.start + window.start
            ends = range(origins.start - first, origins[-1] + 1 - first, origins.step)
            for season, index in (("none", np.ones((1, 1))), ("shared", shared), ("own", own)):
                if alike := [name for name in names if SMOOTHERS[name].season == season]:
                    past = _Past(sold[periods], seen[periods], any_sale[periods], ends)
                    rates = past.rates([SMOOTHERS[name] for name in alike], index)
                    for name, rate in zip(alike, rates, strict=True):
                        yield name, Fit(origins, rate, index)

    def _by_time(self) -> tuple[Values, Values]:
        """Shape (T, N): the sales, with 0 for unknown; and 1 where they are known."""
        sales = np.ascontiguousarray(self.sales.T, np.float64)
        return np.fmax(sales, 0.0), (~np.isnan(sales)).astype(np.float64)

    def _windows(self) -> list[range]:
        windows = (_remembered(origins[0], self.period) for origins in self.stages)
        return [range(own.start - self.start, own.stop - self.start) for own in windows]


def summed_forecasts(
    sales: Values,
    origins: range,
    horizons: int | Integers,
    period: int,
    names: Collection[str] = SMOOTHERS,
) -> dict[str, Values]:
    """Shape (N, J) for each smoother: the demand of each series' `horizons` after each origin.

    It is NaN until a series has a period to learn from.
    """
    totals = {name: np.empty((len(sales), len(origins))) for name in names}
    for name, rows, columns, fit in _all_fits(sales, origins, period, names):
        totals[name][rows, columns] = fit.summed(np.broadcast_to(horizons, len(sales))[rows])
    return totals


def smoother_forecasts(
    sales: Values,
    origins: range,
    horizon: int,
    period: int,
    names: Collection[str] = SMOOTHERS,
    stages: Sequence[range] | None = None,
) -> dict[str, Values]:
    """Shape (N, J, H) for each smoother: the same forecasts, period by period."""
    tensors = {name: np.empty((len(sales), len(origins), horizon)) for name in names}
    for name, rows, columns, fit in _all_fits(sales, origins, period, names, stages):
        tensors[name][rows, columns] = fit.by_period(horizon)
    return tensors


def recent_mean(sales: Values, origins: range) -> Values:
    """Shape (N, J). The mean of the last `RECENT` known periods at each origin, or of all so far.

    >>> recent_mean(np.array([[np.nan, 2, np.nan, 4]]), range(4))
    array([[nan,  2.,  2.,  3.]])
    """
    seen = ~np.isnan(sales)
    in_turn = np.take_along_axis(sales, np.argsort(~seen, axis=1, kind="stable"), axis=1)
    sums = np.pad(np.nancumsum(in_turn, axis=1), ((0, 0), (1, 0)))
    stop = seen.cumsum(axis=1)[:, origins]
    start = np.maximum(stop - RECENT, 0)
    total = np.take_along_axis(sums, stop, axis=1) - np.take_along_axis(sums, start, axis=1)
    return np.asarray(total / np.where(stop > 0, stop - start, np.nan))


def _all_fits(
    sales: Values,
    origins: range,
    period: int,
    names: Collection[str],
    stages: Sequence[range] | None = None,
) -> Iterator[tuple[str, slice, slice, Fit]]:
    """Each smoother's fits, with their series and their places among the `origins`."""
    stages = stages or stages_of(origins)
    parts = [slice(start, start + BLOCK) for start in range(0, len(sales), BLOCK)]
    blocks = [Block.cut(sales, rows, stages, period) for rows in parts]
    sums = np.zeros((len(stages), 2, period))
    if any(SMOOTHERS[name].season != "none" for name in names):
        sums = sum((block.season_sums() for block in blocks), sums)
    for rows, block in zip(parts, blocks, strict=True):
        for name, fit in block.fits(sums, names):
            first = origins.index(fit.origins[0])
            yield name, rows, slice(first, first + len(fit.origins)), fit


class _Past(NamedTuple):
    """Shape (T, N) each, and the `ends`: the rows at which the smoothers are read."""

    sold: Values
    seen: Values
    any_sale: Values
    ends: range

    def rates(self, smoothers: Sequence[Smoothing], index: Values) -> Iterator[Values]:
        """Shape (J, N) for each smoother: the demand per period, with the season taken out."""
        lives = tuple(
            {life: 0 for own in smoothers for life in (*own.half_lives, own.size_half_life) if life}
        )
        # Weighing by the root of the index keeps a low season's noise from being blown up.
        root, places = np.sqrt(index), np.arange(len(self.sold)) % len(index)
        inverse = np.divide(1, root, out=np.zeros_like(root), where=root > 0)
        sold = self._sums(self.sold, lives, inverse[places])
        weight = self._sums(self.seen, lives, root[places])
        for smoothing in smoothers:
            with np.errstate(invalid="ignore"):
                if life := smoothing.size_half_life:
                    sales = self._sums(self.any_sale, (*smoothing.half_lives, life), root[places])
                    size = np.nan_to_num(sold[life] / sales[life])
                    means = [size * sales[own] / weight[own] for own in smoothing.half_lives]
                else:
                    means = [sold[own] / weight[own] for own in smoothing.half_lives]
            yield np.asarray(sum(means) / len(means))

    def _sums(
        self, values: Values, lives: tuple[float, ...], factor: Values
    ) -> dict[float, Values]:
        """For each half-life, the weighted sums of `values * factor`, of shape (J, N)."""
        (old, since, new), first = _decays(lives, self.ends), self.ends[0] + 1
        if factor.shape[1] == 1:  # The same for all series, so the weights can take it.
            old, new = old * factor[:first, 0], new * factor[first:, 0]
        else:
            values = values * factor
        sums = since * (old @ values[:first])[:, None] + new @ values[first:]
        return dict(zip(lives, sums, strict=True))


@lru_cache(maxsize=256)
def _decays(half_lives: tuple[float, ...], ends: range) -> tuple[Values, Values, Values]:
    """The weights at the first end, their fall by each end, and the weights of what came since.

    So all that precedes the first end is summed only once.
    """
    lives, at = np.reshape(half_lives, (-1, 1, 1)), np.asarray(ends)[:, None]

    def decay(age: Integers) -> Values:
        return np.where(age >= 0, np.exp2(-np.clip(age / lives, 0, 500)), 0.0)

    old = decay(np.arange(ends[0], -1, -1))[:, 0]
    return old, decay(at - ends[0]), decay(at - np.arange(ends[0] + 1, ends[-1] + 1))
