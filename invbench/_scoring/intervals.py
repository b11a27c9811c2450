"""How far a mean cost could be off: a paired bootstrap over groups of series, and over dates.

A resample draws groups of series, and apart from that runs of consecutive dates. Its cost is the
mean over the series drawn, times the factor by which the dates drawn are dearer than all dates.
So its variance is about the sum of the two, which errs on the wide side if no shock is shared.
Every model gets the same draws.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._core.rows import between
from invbench._inventory.by_series import select
from invbench._inventory.metrics import Run, period_costs
from invbench._inventory.policy import Costs
from invbench._scoring.groups import FEWEST_GROUPS, SERIES, Groups
from invbench._scoring.placement import Placement
from invbench._scoring.results import Result, skill

RESAMPLES, SEED = 2000, 0

# Limits on the work for a large panel.
_MOST_GROUPS = 1000
_CELLS_FOR_DATES = 250_000  # Every ranked data set has fewer.
_SERIES_FOR_DATES = (200, 3000)

Floats: TypeAlias = NDArray[np.floating]
Integers: TypeAlias = NDArray[np.integer]
Interval: TypeAlias = tuple[float, float]


class Resampled(NamedTuple):
    """Mean total costs, as scored and then in each resample. Too few groups give no resamples.

    Attributes:
        costs: Shape (1 + resamples, results, scenarios).
        naive: The seasonal naive's, of shape (1 + resamples, 1, scenarios), if it has any.
        groups: What was drawn.
        run_length: The consecutive dates that are drawn together; 0 if dates are not drawn.
    """

    costs: Floats
    naive: Floats | None
    groups: Groups
    run_length: int

    def describe(self) -> str | None:
        """What a resample draws, in words. None if there are no resamples."""
        if len(self.costs) == 1:
            return None
        name, count = self.groups.name, f"{self.groups.size:,}"
        drawn = f"{count} series" if name == SERIES else f"{count} groups of series by {name}"
        dates = (
            f", and runs of {self.run_length} periods" if self.run_length > 1 else ", and periods"
        )
        return f"the {drawn}{dates * bool(self.run_length)}"


class Margin(NamedTuple):
    """A result's 95% interval of skill; and what it costs more than a rival, as a share of that."""

    skill_interval: Interval | None = None
    extra_cost: float | None = None
    extra_cost_interval: Interval | None = None


class _Priced(NamedTuple):
    """A run under some unit costs.

    Attributes:
        total: Its total cost by series.
        repeat: Runs it again for some of the series.
        figures: The same object for all scenarios that share the run.
    """

    total: Floats
    costs: Costs
    repeat: Callable[[Integers], Run]
    figures: object


def resample(results: Sequence[Result], panel: Panel, groups: Groups) -> Resampled:
    """Resample the costs of results that were scored together."""
    first = results[0].scenarios
    runs = [
        _Priced(s.total_cost, s.costs, s._rerun.model, s.metrics)
        for r in results
        for s in r.scenarios
    ]
    if has_naive := all(result.skill is not None for result in results):
        runs += [
            _Priced(np.asarray(s.naive_total_cost), s.costs, s._rerun.naive, s.naive) for s in first
        ]
    totals = np.array([run.total for run in runs])
    means, run_length = np.nanmean(totals, axis=1)[None], 0
    scored = ~np.isnan(totals).all(axis=0)
    groups = groups._replace(codes=groups.codes[scored])
    if groups.size >= FEWEST_GROUPS:
        # NumPy promises that this generator's numbers never change, unlike its newer ones'.
        random = np.random.RandomState([SEED, *panel.demand.shape])
        draws = _over_groups(totals[:, scored], groups.codes, random)
        actual, expected = _by_date(runs, totals, first[0].placement, panel)
        horizons = int(np.median(first[0].placement.supply.horizons))
        dates = actual.shape[1]
        if run_length := min(max(horizons, round(math.sqrt(dates))), dates // 3):
            draws *= _over_dates(actual, expected, run_length, random)
        means = np.concatenate([means, draws])
    means = means.reshape(len(means), -1, len(first))
    naive = means[:, len(results) :] if has_naive else None
    return Resampled(means[:, : len(results)], naive, groups, run_length)


def margins(resampled: Resampled, rival: int) -> list[Margin]:
    """Each result's margin over all scenarios, against the result at the place `rival`."""
    costs, naive = resampled.costs, resampled.naive
    extra = extra_cost(costs, costs[:, [rival]])
    with np.errstate(invalid="ignore"):
        skills = np.full_like(extra, np.nan) if naive is None else skill(costs, naive)
    return [
        Margin(
            interval(own[1:]), float(more[0]) if np.isfinite(more[0]) else None, interval(more[1:])
        )
        for own, more in zip(skills.T, extra.T, strict=True)
    ]


def interval(draws: Floats) -> Interval | None:
    """The middle 95% of a figure's values in the resamples, if it has one in each."""
    if not draws.size or not np.isfinite(draws).all():
        return None
    # As np.quantile, whose imports would add a tenth to the time of scoring M3.
    low, high = np.interp([0.025, 0.975], np.linspace(0, 1, draws.size), np.sort(draws))
    return float(low), float(high)


def extra_cost(costs: Floats, rival: Floats) -> Floats:
    """What `costs` come to more than a rival's, as a share of those. Scenarios are the last axis.

    >>> float(extra_cost(np.array([2, 8]), np.array([2, 2])))
    1.0
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(costs == rival, 1, costs / rival)
        return np.asarray(np.expm1(np.log(ratios).mean(axis=-1)))


def _counts(draws: Integers, size: int) -> Floats:
    """How often each of 0 to `size - 1` stands in each row."""
    flat = (draws + size * np.arange(len(draws))[:, None]).ravel()
    return np.bincount(flat, minlength=len(draws) * size).reshape(-1, size).astype(float)


def _over_groups(totals: Floats, codes: Integers, random: np.random.RandomState) -> Floats:
    """(resamples, runs): the mean of `totals` (runs, N) over the series of the groups drawn."""
    codes = np.unique(codes, return_inverse=True)[1]
    size = int(codes.max()) + 1
    if size > _MOST_GROUPS:  # Merging groups at random leaves the variance of a mean as it is.
        codes, size = random.permutation(size)[codes] % _MOST_GROUPS, _MOST_GROUPS
    terms = np.concatenate([np.nan_to_num(totals), ~np.isnan(totals)])
    by_group = np.array([np.bincount(codes, row, size) for row in terms]).T
    parts = (random.randint(size, size=(RESAMPLES // 10, size), dtype=np.int32) for _ in range(10))
    drawn = np.concatenate([_counts(part, size) @ by_group for part in parts])
    sums, counts = np.split(drawn, 2, axis=1)
    return np.asarray(sums / np.maximum(counts, 1))


def _over_dates(
    actual: Floats, expected: Floats, run_length: int, random: np.random.RandomState
) -> Floats:
    """(resamples, runs): the cost on the dates drawn, over what their series cost on all dates."""
    dates = actual.shape[1]
    count = -(-dates // run_length)
    starts = random.randint(dates, size=(RESAMPLES, count), dtype=np.int32)

    def summed(by_date: Floats) -> Floats:
        """By the sum of each run, as a weight for each resample and date would fill the memory."""
        so_far = np.cumsum(np.concatenate([[0], by_date, by_date[: run_length - 1]]))
        return np.asarray((so_far[run_length:] - so_far[:dates])[starts].sum(axis=1))

    drawn, usual = (np.transpose(list(map(summed, each))) for each in (actual, expected))
    factors = np.divide(drawn, usual, out=np.ones_like(drawn), where=usual > 0)
    # Runs from a short span vary too little, as does a sample about its own mean.
    stretch = math.sqrt(count * run_length / (dates - run_length))
    return np.asarray(factors.clip(0.01) ** stretch)


def _by_date(
    runs: Sequence[_Priced], totals: Floats, placement: Placement, panel: Panel
) -> tuple[Floats, Floats]:
    """(runs, dates): each date's part of the total cost, and its part if all dates were alike."""
    series, weights = _sample(np.nansum(totals, axis=0), panel.demand.shape[1])
    rows, periods = np.nonzero(_scored_periods(placement, series))
    counts = np.bincount(rows, minlength=len(series)).clip(1)
    weights = weights / counts
    ticks = panel.starts[series][rows] + periods * panel.calendar.step
    dates = np.unique(ticks, return_inverse=True)[1]

    actual, expected = [], []
    for run, before in zip(runs, [None, *runs], strict=False):
        if before is None or run.figures is not before.figures:
            repeated = run.repeat(series)
        costs = np.nan_to_num(period_costs(repeated, select(run.costs, series))[rows, periods])
        total = np.nan_to_num(run.total[series])
        # What belongs to no one period, such as the variance of orders, is spread evenly.
        rest = total - np.bincount(rows, costs, len(series)) / counts
        actual.append(np.bincount(dates, (costs + rest[rows]) * weights[rows]))
        expected.append(np.bincount(dates, (total * weights)[rows]))
    return np.array(actual), np.array(expected)


def _scored_periods(placement: Placement, series: Integers) -> NDArray[np.bool_]:
    """(series, T): the periods that the scored orders answer for."""
    span, supply = placement.span, placement.supply
    first, last = (
        (span.first_scored + supply.lead_time)[series],
        (span.last + supply.horizons)[series],
    )
    scored = between(range(placement.demand.shape[1]), first, last)
    scored &= (span.last > span.first_scored)[series, None]
    return scored if placement.in_stock is None else scored & placement.in_stock[series]


def _sample(costs: Floats, periods: int) -> tuple[Integers, Floats]:
    """The series that show which dates are dear, and how many each stands for.

    Of a large panel, that is an even sample in which a series' chance follows its cost.
    """
    most = int(np.clip(_CELLS_FOR_DATES // periods, *_SERIES_FOR_DATES))
    if len(costs) <= most or not costs.any():
        return np.arange(len(costs))[:most], np.ones(len(costs))[:most]
    running = np.cumsum(costs)
    picks = np.searchsorted(running, (np.arange(most) + 0.5) / most * running[-1])
    series, times = np.unique(picks, return_counts=True)
    return series, times / costs[series]
