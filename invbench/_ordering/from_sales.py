"""Levels from the built-in smoothers: backtest them, and follow the cheapest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from invbench._cluster import run_in_threads
from invbench._core.calendar import Integers
from invbench._core.covariates import Covariate
from invbench._inventory.levels.planner import known_errors
from invbench._inventory.policy import Costs
from invbench._models.choice import Choice, Spread, choose_smoothers
from invbench._models.seasons import Values
from invbench._models.uplift import uplift
from invbench._ordering.held_out import Past, replay_of, run_test, tell_verdict
from invbench._ordering.levels import Levels, covered, fall_back, plural
from invbench._ordering.snapshot import Snapshot
from invbench._scoring.planner import FEWEST_ERRORS


class _Backtest(NamedTuple):
    """A choice among the smoothers, made on the sales with any `uplift` taken out.

    That has shape (N, now + 1 + longest horizon).
    """

    choice: Choice
    uplift: Values | None


class Smoothed:
    """The smoothers of these `names`, backtested on `sales` once for any unit costs."""

    def __init__(
        self,
        snapshot: Snapshot,
        sales: Values,
        names: Sequence[str],
        known: Sequence[Covariate] = (),
        spread: Spread = run_in_threads,
    ) -> None:
        self._snapshot, self._sales, self._names, self._known = snapshot, sales, names, known
        self._spread = spread
        self._made: dict[tuple[int, int], _Backtest] = {}

    def backtest(self, costs: Costs | None, until: int | None = None) -> _Backtest:
        """The covariates' effects are those seen up to the origin `until`."""
        snapshot, sales, lift = self._snapshot, self._sales, None
        until = until if self._known and until is not None else snapshot.now
        if costs and not any(map(np.any, (costs.order_variance, costs.ordering, costs.waste))):
            costs = None  # Those of holding and of a shortage have no say in the choice.
        if (key := (id(costs), until)) not in self._made:
            if self._known:
                periods = snapshot.now + 1 + int(snapshot.horizons.max())
                lift = uplift(sales[:, : until + 1], self._known, periods)
                sales = sales / lift[:, : snapshot.now + 1]
            terms = snapshot.period, snapshot.lead_time, snapshot.case.policy, costs
            choice = choose_smoothers(sales, *terms, self._names, self._spread)
            self._made[key] = _Backtest(choice, lift)
        return self._made[key]

    def _followed(self, backtest: _Backtest, chosen: Integers) -> Iterator[Past]:
        for rows, origins, summed in backtest.choice.followed(chosen):
            if backtest.uplift is not None:
                ahead, sums = self._snapshot.horizons[rows, None], backtest.uplift[rows].cumsum(1)
                ends = np.take_along_axis(sums, ahead + np.asarray(origins), axis=1)
                summed *= (ends - sums[:, origins]) / ahead
            yield Past(rows, origins, summed)

    def untested(self, costs: Costs | None, fewest_errors: int = FEWEST_ERRORS) -> Levels:
        """Each series' level now; NaN if fewer errors are known."""
        snapshot, count = self._snapshot, len(self._sales)
        target, backtest = snapshot.ratio(costs), self.backtest(costs)
        choice = backtest.choice
        ahead = choice.ahead(int(snapshot.horizons.max()))
        if backtest.uplift is not None:
            ahead *= backtest.uplift[:, snapshot.now + 1 :]
        forecast, model = covered(ahead, snapshot.horizons), np.array(self._names, object)
        variance, level = np.zeros(count), np.full(count, np.nan)
        levels = Levels(
            snapshot, self._sales, ahead, forecast, variance, level, model[choice.chosen], target
        )
        trusted = ~np.isnan(forecast)
        for rows, origins, summed, _ in self._followed(backtest, choice.chosen):
            replay = replay_of(levels, rows, origins)
            errors = known_errors(summed, replay.actual, replay.horizons, origins.step)
            variance[rows] = errors.variance[:, -1]
            trusted[rows] &= errors.count[:, -1] >= fewest_errors
        level[trusted] = levels.point_level(np.flatnonzero(trusted))
        return levels

    def levels(self, costs: Costs | None, *, test: bool, keep_past: bool) -> Levels:
        """Each series' level now, with a `test` of the choice on periods that it has not seen."""
        levels, snapshot = self.untested(costs), self._snapshot
        choice = self.backtest(costs).choice
        fall_back(levels, "Too little history")
        counts = Counter(levels.model[~snapshot.ended]).most_common()
        picks = ", ".join(f"{name} for {plural(count, 'item')}" for name, count in counts)
        choosing = len(self._names) > 1
        if choosing and not choice.compared:
            levels.summary.append(f"Forecasts: {picks}. The history is too short to compare any.")
            return levels
        levels.summary.append(
            f"Forecasts{', chosen by their past inventory cost' * choosing}: {picks}."
        )
        if not test:
            return levels
        verdict, split = None, snapshot.case.panel.label(0, choice.split)
        if choice.compared_early or not choosing:
            early = self.backtest(costs, until=choice.split)
            parts = self._followed(early, early.choice.early)
            verdict = run_test(
                levels, parts, choice.split, costs, keep=keep_past, backend=choice.backend
            )
        if verdict and choosing:
            made = f"As a test, the choice was made on the sales up to {split}"
            tell_verdict(levels, verdict, f"{made}, and followed from then on.", costs is not None)
        elif verdict:
            tell_verdict(levels, verdict, f"As a test, it ordered from {split} on.", bool(costs))
        elif choosing:
            levels.summary.append(
                "The history is too short to test that choice on periods that it has not seen."
            )
        return levels
