"""A model's test: it orders through past periods that it was not chosen on, as does a moving
average."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from invbench._cluster import run_in_threads
from invbench._core.calendar import Integers
from invbench._inventory.api import Backend
from invbench._inventory.by_series import select
from invbench._inventory.in_stock import RECENT
from invbench._inventory.levels import implied_costs
from invbench._inventory.policy import Costs, stated_target
from invbench._models.replay import Mask, Replay
from invbench._models.seasons import Values
from invbench._ordering.levels import HeldOut, Levels

_CLEARLY = 1.02  # A cost within this of the moving average's is a draw.


class Past(NamedTuple):
    """What a model made for some series at past origins.

    Attributes:
        rows: The series.
        origins: J of them. The last is now.
        forecast: Shape (rows, J). The demand that each order had to cover.
        levels: Of the same shape; None for a point forecast, whose errors decide them.
    """

    rows: Integers
    origins: range
    forecast: Values
    levels: Values | None = None


class Verdict(NamedTuple):
    """Over all series. The costs are per period."""

    fill_rate: float
    service_level: float
    cost: float
    cost_of_average: float


def replay_of(
    levels: Levels, rows: Integers, origins: range, backend: Backend | None = None
) -> Replay:
    """The past of some series, as they were learnt from."""
    snapshot = levels.snapshot
    sales = levels.sales[rows, max(0, origins.start - 4 * RECENT) :]
    policy = select(snapshot.case.policy, rows)
    return Replay(sales, origins, snapshot.lead_time[rows], policy, backend)


def costs_of_aim(levels: Levels) -> Costs:
    """The unit costs under which each series' aim is the cheapest. Holding costs 1.

    A fill rate of 98% may need next to no safety stock. Priced as a service level of 98%, any rule
    that overshoots it would win. So it counts as the chance of no shortage that its level has.
    """
    policy = levels.snapshot.case.policy
    if policy.fill_rate is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            deviations = (levels.level - levels.forecast) / np.sqrt(levels.variance)
        chance = np.clip(list(map(NormalDist().cdf, deviations.tolist())), 0.05, 0.999)
        as_stated = np.isnan(chance + policy.fill_rate)
        target = np.where(as_stated, np.asarray(stated_target(policy)), chance)
        policy = replace(policy, service_level=target, fill_rate=None)
    return implied_costs(None, policy, levels.snapshot.horizons)


def run_test(
    levels: Levels,
    parts: Iterable[Past],
    split: int,
    costs: Costs | None,
    *,
    keep: bool = False,
    backend: Backend | None = None,
) -> Verdict | None:
    """Test on the periods after `split`, if there are any. `keep` fills in `levels.held_out`."""
    costs = costs or costs_of_aim(levels)
    jobs = [(levels, part, split, costs, backend) for part in parts]
    sums, kept = np.zeros(len(_Sums._fields)), []
    for _, (own, tested) in run_in_threads(_test, jobs):
        sums += own
        kept += [tested] * keep
    total = _Sums(*sums)
    if not total.periods:
        return None
    if keep:
        levels.held_out = _joined(levels, kept, split)
    fill_rate = total.met / total.demand if total.demand else 1.0
    return Verdict(fill_rate, total.served / total.periods, total.cost, total.cost_of_average)


class _Sums(NamedTuple):
    periods: float = 0
    served: float = 0  # The periods with no shortage.
    demand: float = 0
    met: float = 0
    cost: float = 0
    cost_of_average: float = 0


class _Tested(NamedTuple):
    rows: Integers
    levels: Values
    forecast: Values
    scored: Mask


def _test(
    levels: Levels, part: Past, split: int, costs: Costs, backend: Backend | None
) -> tuple[_Sums, _Tested]:
    rows, origins, forecast, given = part
    replay, target = replay_of(levels, rows, origins, backend), levels.target[rows]
    scored = replay.scored(replay.first_scored(forecast, split))
    scored &= ~levels.snapshot.ended[rows, None]
    own = replay.levels(forecast, target) if given is None else given
    tested = _Tested(rows, np.where(np.isnan(forecast), np.nan, own), forecast, scored)
    if not scored.any():
        return _Sums(), tested
    ours, costs = replay.figures(replay.run(own, forecast), scored), select(costs, rows)
    demand, rival = (replay.demand.clip(0) * scored).sum(axis=1), np.nan
    if not np.isnan(target).any():
        average = replay.moving_average()
        average = np.where(np.isnan(average + forecast), forecast, average)
        run = replay.run(replay.levels(average, target), average)
        rival = replay.figures(run, scored).total_cost(costs).sum()
    service = ours.periods.sum(), ours.periods @ ours.service_level
    cost = ours.total_cost(costs).sum()
    return _Sums(*service, demand.sum(), demand @ ours.fill_rate, cost, rival), tested


def tell_verdict(levels: Levels, verdict: Verdict, how: str, priced: bool) -> None:
    """Add it to the summary, after the sentence on `how` the test was made."""
    costs = (
        f"{verdict.cost:,.2f} a period in all, against {verdict.cost_of_average:,.2f} for a "
        f"moving average of {RECENT} periods."
    )
    levels.summary.append(
        f"{how} It met {verdict.fill_rate:.1%} of demand from stock, and had no shortage in "
        f"{verdict.service_level:.1%} of periods. "
        f"{'It' if priced else 'At a holding cost of 1, it'} cost {costs}"
    )
    if round(verdict.cost, 2) > _CLEARLY * round(verdict.cost_of_average, 2):
        levels.warnings.append(
            f"The forecasts lost their test against the moving average: they cost {costs} "
            "Check the largest orders."
        )


def _joined(levels: Levels, kept: list[_Tested], split: int) -> HeldOut:
    """All parts on the origins of the longest."""
    count, periods = levels.sales.shape
    longest, step = (
        max(own.levels.shape[1] for own in kept),
        levels.snapshot.case.policy.review_period,
    )
    own_levels, forecasts = np.full((2, count, longest), np.nan)
    scored = np.zeros((count, periods), bool)
    for rows, *parts in kept:
        for whole, part in zip((own_levels, forecasts, scored), parts, strict=True):
            whole[rows, -part.shape[1] :] = part
    origins = range(periods - 1 - (longest - 1) * step, periods, step)
    return HeldOut(origins, own_levels, forecasts, scored, split)
