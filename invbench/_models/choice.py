"""The choice among the smoothers: each orders through the past, and the cheapest is followed.

Series go in blocks, which can run anywhere. Only two things join them: the shared season, and
the vote for the smoother that a group follows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from invbench._cluster import run_in_threads
from invbench._core.calendar import Integers
from invbench._inventory.api import Backend, choose_backend, work_of
from invbench._inventory.by_series import select
from invbench._inventory.in_stock import RECENT
from invbench._inventory.levels import implied_costs
from invbench._inventory.policy import Costs, Policy
from invbench._models.life_cycle import silence
from invbench._models.outliers import stepped_up
from invbench._models.replay import Mask, Replay
from invbench._models.seasons import Values
from invbench._models.smoothers import BLOCK, SMOOTHERS, Block, Fit, split, stages_of

Spread: TypeAlias = Callable[[Callable[..., Any], Sequence[Any]], Iterator[tuple[int, Any]]]

SPAN = 104  # The periods of the backtest, unless the season or a lead time asks for more.
_LEAD_TIMES_IN_SPAN = 6
_INTERMITTENT = 0.75  # A series that sells in a smaller share of its periods is intermittent.
# One series' costs are noisy. It leaves the choice of its group only for this share of the cost,
# saved over at least so many periods with a sale.
_CLEAR_SAVING, _ENOUGH_SALES = 0.25, 12
_TRIAL_SERVICE = 0.85
_FAST = {"none": "fast-smoothing", "shared": "fast-own-season", "own": "fast-own-season"}


class Evidence(NamedTuple):
    """What the smoothers did over some periods.

    Attributes:
        cost: Shape (N, smoothers). Per period.
        periods: Shape (N,).
        sales: Shape (N,). The periods with a sale.
        selling: Shape (N,). False if a series seems to have stopped by their end.
        stepped: Shape (N,). Whether its sales have just stepped up by then.
    """

    cost: Values
    periods: Values
    sales: Values
    selling: Mask
    stepped: Mask


class Tried(NamedTuple):
    """The smoothers on one block.

    Attributes:
        summed: Shape (smoothers, N, J). The forecasts of the demand that an order covers.
        latest: Each smoother's fit at the last origin.
        whole: The evidence of all the backtest but its start, which only gathers errors.
        early: That up to the split.
    """

    summed: Values
    latest: list[Fit]
    whole: Evidence
    early: Evidence


class Choice(NamedTuple):
    """Each series' smoother, as its place among those that were tried.

    Attributes:
        blocks: The rows of each block, its origins, and its forecasts.
        chosen: Shape (N,). By all of the backtest.
        early: Shape (N,). By the sales up to `split` alone, so that the rest can test it.
        split: An origin.
        compared: Whether there were any periods to choose by.
        compared_early: Whether there were any up to `split`.
        backend: Where the simulations ran.
    """

    blocks: list[tuple[Integers, range, Tried]]
    chosen: Integers
    early: Integers
    split: int
    compared: bool
    compared_early: bool
    backend: Backend

    @property
    def origins(self) -> range:
        """Those of the longest backtest."""
        return self.blocks[-1][1]

    def followed(self, chosen: Integers) -> Iterator[tuple[Integers, range, Values]]:
        """Each block's rows, its origins, and the summed forecasts of the `chosen` smoothers."""
        for rows, origins, tried in self.blocks:
            yield rows, origins, tried.summed[chosen[rows], np.arange(len(rows))]

    def ahead(self, horizon: int) -> Values:
        """Shape (N, horizon). The chosen forecasts from now."""
        ahead = np.empty((len(self.chosen), horizon))
        for rows, _, tried in self.blocks:
            for number in np.unique(self.chosen[rows]):
                own = self.chosen[rows] == number
                ahead[rows[own]] = tried.latest[number].by_period(horizon)[own, 0]
        return ahead


def backtest_origins(now: int, span: int, period: int, review: int) -> range:
    """The reviews of the last `span` periods, but for the first few of a short history."""
    earliest = max(now - span, min(max(period, RECENT), now // 3))
    return range(now - (now - earliest) // review * review, now + 1, review)


def choose_smoothers(
    sales: Values,
    period: int,
    lead_time: Integers,
    policy: Policy,
    costs: Costs | None = None,
    names: Sequence[str] = tuple(SMOOTHERS),
    spread: Spread = run_in_threads,
) -> Choice:
    """Backtest the smoothers of these `names` on `sales`, which end now and have NaN for unknown.

    They are all tried at one service level, whatever the policy or the stockout cost asks for.
    So a higher one cannot lead to another smoother, and by that to a lower order.
    """
    now, review = sales.shape[1] - 1, policy.review_period
    horizons = policy._horizons(lead_time)
    policy = replace(policy, service_level=_TRIAL_SERVICE, fill_rate=None)
    costs = implied_costs(costs, policy, horizons)

    span = max(SPAN, 2 * period, _LEAD_TIMES_IN_SPAN * review)
    doublings = np.ceil(np.log2(np.maximum(_LEAD_TIMES_IN_SPAN * horizons / span, 1))).astype(int)
    stages = _stages(now, span, int(doublings.max()), period, review)
    typical = stages[int(np.median(doublings))]
    origins = range(typical[0][0], now + 1, review)
    middle = origins[3 * len(origins) // 4]

    parts = []
    for times in np.unique(doublings).tolist():
        alike = np.flatnonzero(doublings == times)
        alike = alike[np.argsort(horizons[alike], kind="stable")]
        parts += np.array_split(alike, -(-len(alike) // BLOCK))
    blocks = _Lazy(lambda rows: Block.cut(sales, rows, stages[doublings[rows[0]]], period), parts)

    sums = np.zeros((len(stages[-1]), 2, period))
    for own in _in_order(spread, Block.season_sums, _Lazy(lambda block: (block,), blocks)):
        sums[-len(own) :] += own
    shape = (len(names) * len(sales), len(origins), int(np.median(horizons)))
    backend = choose_backend(None, work_of(shape, policy, lead_time))

    def job(number: int) -> tuple[Any, ...]:
        block, rows = blocks[number], parts[number]
        terms = lead_time[rows], select(policy, rows), select(costs, rows)
        return block, sums[-len(block.stages) :], *terms, names, middle, backend

    tried = _in_order(spread, _try_smoothers, _Lazy(job, range(len(parts))))
    back = np.argsort(np.concatenate(parts))
    whole, early = (
        Evidence(*(np.concatenate(each)[back] for each in zip(*evidence, strict=True)))
        for evidence in zip(*((own.whole, own.early) for own in tried), strict=True)
    )
    spans = (range(stages[doublings[rows[0]]][0][0], now + 1, review) for rows in parts)
    return Choice(
        blocks=list(zip(parts, spans, tried, strict=True)),
        chosen=_choose(whole, names),
        early=_choose(early, names),
        split=middle,
        compared=bool(whole.periods.any()),
        compared_early=bool(early.periods.any()),
        backend=backend,
    )


def _stages(now: int, span: int, doublings: int, period: int, review: int) -> list[list[range]]:
    """The stages of the backtest, and of each that is twice as long. They all end alike."""
    found = [stages_of(backtest_origins(now, span, period, review))]
    for times in range(1, doublings + 1):
        start = backtest_origins(now, span << times, period, review).start
        found.append([*split(range(start, found[-1][0][0], review), 3), *found[-1]])
    return found


class _Lazy(Sequence[Any]):
    """`[make(item) for item in items]`, made when asked for: all blocks would double the memory."""

    def __init__(self, make: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self._make, self._items = make, items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._make(self._items[index])


def _in_order(spread: Spread, function: Callable[..., Any], jobs: Sequence[Any]) -> list[Any]:
    results = dict(spread(function, jobs))
    return [results[number] for number in range(len(jobs))]


def _try_smoothers(
    block: Block,
    season_sums: Values,
    lead_time: Integers,
    policy: Policy,
    costs: Costs,
    names: Sequence[str],
    middle: int,
    backend: Backend,
) -> Tried:
    origins = range(block.stages[0][0], block.stages[-1][-1] + 1, policy.review_period)
    replay = Replay(block.sales, origins, lead_time, policy, backend)
    horizons = replay.horizons
    summed = np.empty((len(names), len(horizons), len(origins)))
    latest = {}
    for name, fit in block.fits(season_sums, names):
        place = origins.index(fit.origins[0])
        summed[names.index(name), :, place : place + len(fit.origins)] = fit.summed(horizons)
        latest[name] = fit

    first, ends = replay.first_scored(summed[0], origins[len(origins) // 4]), (origins[-1], middle)
    masks = [replay.scored(first, end) for end in ends]
    spent = np.zeros((len(ends), len(horizons), len(names)))
    for number, forecast in enumerate(summed if len(names) > 1 and masks[0].any() else []):
        levels = replay.levels(forecast, _TRIAL_SERVICE)
        spent[..., number] = [*replay.cost(levels, forecast, costs, first, ends)]
    pasts = (block.sales[:, : max(end + 1 - block.start, 1)] for end in ends)
    whole, early = (
        Evidence(
            cost=own,
            periods=scored.sum(axis=1),
            sales=(scored & (replay.demand > 0)).sum(axis=1),
            selling=silence(so_far) == 0,
            stepped=stepped_up(so_far),
        )
        for own, scored, so_far in zip(spent, masks, pasts, strict=True)
    )
    return Tried(summed, [latest[name] for name in names], whole, early)


def _choose(evidence: Evidence, names: Sequence[str]) -> Integers:
    """The vote's, but a fast smoother after a step up: it is too new to have cost much yet."""
    chosen = _vote(evidence)
    fast = [_FAST[SMOOTHERS[name].season] for name in names]
    if not set(fast) <= set(names):
        return chosen
    return np.where(evidence.stepped, np.array([*map(names.index, fast)])[chosen], chosen)


def _vote(evidence: Evidence) -> Integers:
    """Each series' smoother. With nothing to go by, it is the first.

    It is the cheapest for all intermittent series, or for all others, unless the series' own
    cheapest saves clearly more. A series votes with its costs as shares of their median, so its
    unit has no say. One that goes its own way, or has stopped selling, has none either.
    """
    cost, periods, sales, selling, _ = evidence
    usual = np.median(cost, axis=1, keepdims=True)
    shares = cost / np.where(usual > 0, usual, np.inf)
    votes = shares.clip(1 - _CLEAR_SAVING, 1 + _CLEAR_SAVING) * periods[:, None]
    sparse = sales < _INTERMITTENT * periods

    def totals(voting: Mask) -> Values:
        """Shape (N, smoothers). The votes of each series' group."""
        sums = (votes[voting & group].sum(axis=0) for group in (sparse, ~sparse))
        return np.asarray(np.where(sparse[:, None], *sums))

    def saves_clearly(common: Integers) -> Mask:
        clear = cost.min(axis=1) < (1 - _CLEAR_SAVING) * cost[np.arange(len(cost)), common]
        return np.asarray(clear & (sales >= _ENOUGH_SALES))

    of_the_others = (totals(selling) - votes * selling[:, None]).argmin(axis=1)
    common = totals(selling & ~saves_clearly(of_the_others)).argmin(axis=1)
    return np.asarray(np.where(saves_clearly(common), cost.argmin(axis=1), common))
