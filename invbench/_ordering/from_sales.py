"""Levels from the built-in smoothers: backtest them, and follow the cheapest."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from invbench._cluster import run_jobs
from invbench._inventory.levels.planner import known_errors
from invbench._inventory.policy import Costs
from invbench._models.choice import Choice, choose_smoothers
from invbench._models.seasons import Values
from invbench._ordering.held_out import Past, replay_of, run_test, tell_verdict
from invbench._ordering.levels import Levels, covered, fall_back, plural
from invbench._ordering.situation import Situation
from invbench._scoring.planner import FEWEST_ERRORS


class Smoothed:
    """The smoothers of these `names`, backtested on `sales` once for any unit costs."""

    def __init__(
        self, situation: Situation, sales: Values, names: Sequence[str], scheduler: str | None
    ) -> None:
        self._situation, self._sales, self._names = situation, sales, names
        self._spread = partial(run_jobs, scheduler=scheduler)
        self._choices: dict[int | None, Choice] = {}

    def choice(self, costs: Costs | None) -> Choice:
        """Only the costs besides those of holding and of a shortage bear on it."""
        if costs and not any(map(np.any, (costs.order_variance, costs.ordering, costs.waste))):
            costs = None
        key, now = costs and id(costs), self._situation
        if key not in self._choices:
            terms = now.period, now.lead_time, now.case.policy, costs
            self._choices[key] = choose_smoothers(self._sales, *terms, self._names, self._spread)
        return self._choices[key]

    def untested(self, costs: Costs | None, fewest_errors: int = FEWEST_ERRORS) -> Levels:
        """Each series' level now; NaN if fewer errors are known."""
        situation, count = self._situation, len(self._sales)
        target, choice = situation.ratio(costs), self.choice(costs)
        ahead = choice.ahead(int(situation.horizons.max()))
        forecast, model = covered(ahead, situation.horizons), np.array(self._names, object)
        variance, level = np.zeros(count), np.full(count, np.nan)
        levels = Levels(
            situation, self._sales, ahead, forecast, variance, level, model[choice.chosen], target
        )
        trusted = ~np.isnan(forecast)
        for rows, origins, summed in choice.followed(choice.chosen):
            replay = replay_of(levels, rows, origins)
            errors = known_errors(summed, replay.actual, replay.horizons, origins.step)
            variance[rows] = errors.variance[:, -1]
            trusted[rows] &= errors.count[:, -1] >= fewest_errors
        level[trusted] = levels.point_level(np.flatnonzero(trusted))
        return levels

    def levels(self, costs: Costs | None, *, test: bool, keep_past: bool) -> Levels:
        """Each series' level now, with a `test` of the choice on periods that it has not seen."""
        levels, choice, situation = self.untested(costs), self.choice(costs), self._situation
        fall_back(levels, "Too little history")
        counts = Counter(levels.model[~situation.ended]).most_common()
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
        verdict, split = None, situation.case.panel.label(0, choice.split)
        if choice.compared_early or not choosing:
            parts = (Past(*part) for part in choice.followed(choice.early))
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
