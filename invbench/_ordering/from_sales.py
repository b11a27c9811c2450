"""Levels from sales alone: backtest the built-in forecasters, and follow the cheapest."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._inventory.api import trace
from invbench._inventory.levels import Given, gamma_level
from invbench._inventory.metrics import Run
from invbench._inventory.policy import Costs
from invbench._models.seasons import Values
from invbench._models.smoothers import RECENT, SMOOTHERS, recent_mean, summed_forecasts
from invbench._ordering.history import before_launch
from invbench._ordering.levels import Levels, covered_demand, fall_back, past_errors, plural
from invbench._ordering.situation import Situation
from invbench._scoring.planner import FEWEST_ERRORS

Mask = NDArray[np.bool_]

_NOISE = 1e-6
_SPAN = 104  # The periods of the backtest, unless the season or the lead time asks for more.
_INTERMITTENT = 0.75  # A series that sells in a smaller share of its periods is intermittent.
# One series' costs are noisy. It leaves the choice of its group only for this share of the cost,
# saved over at least so many periods with a sale.
_CLEAR_SAVING, _ENOUGH_PERIODS = 0.25, 12


class Outcome(NamedTuple):
    """Shape (N,): sums over some periods of a simulation."""

    cost: Values
    periods: Values
    selling: Values  # The periods with a sale.
    served: Values  # The periods with no shortage.
    demand: Values
    unmet: Values


class Backtest:
    """The built-in forecasts of past origins and of now, for any unit costs to be tried on.

    The first quarter of the origins only gathers errors. The last quarter is kept from a trial
    choice, and so shows how choosing does on periods that it has not seen.
    """

    def __init__(self, situation: Situation) -> None:
        self.situation, now = situation, situation.now
        self.known = np.where(before_launch(situation.known), np.nan, situation.known)
        self.period = situation.case.panel.period or 1
        horizons, review = situation.horizons, situation.case.policy.review_period
        span = max(_SPAN, 2 * self.period, 6 * int(horizons.max()))
        earliest = max(now - span, min(max(self.period, RECENT), now // 3))
        self.origins = origins = range(now - (now - earliest) // review * review, now + 1, review)
        self.sales = self.known.clip(0)  # Returns would pass for a season.
        self.forecasts = summed_forecasts(self.sales, origins, horizons, self.period)
        self.plain = recent_mean(self.sales, origins) * horizons[:, None]
        self.actual = covered_demand(self.known, origins, horizons)
        number = past_errors(self.forecasts["smoothing"], self.actual, horizons, review).number
        ready = number >= FEWEST_ERRORS
        self.trusted = ready[:, -1] & ~np.isnan(self.forecasts["smoothing"][:, -1])

        periods, lead_time = np.arange(now + 1), situation.lead_time[:, None]
        first = np.asarray(origins)[np.maximum(ready.argmax(axis=1), len(origins) // 4)]
        self.split = origins[3 * len(origins) // 4]
        scored = (periods >= first[:, None] + lead_time) & ~np.isnan(self.known)
        scored &= self.trusted[:, None] & ~situation.ended[:, None]
        self.parts = {
            "all": scored,
            "early": scored & (periods <= self.split),
            "late": scored & (periods >= self.split + lead_time),
        }

    def levels(self, costs: Costs | None) -> Levels:
        """Each series' level now, by the forecaster that these costs choose for it."""
        situation, series = self.situation, np.arange(len(self.known))
        ratio = situation.ratio(costs)
        priced = costs or _implied_costs(ratio, situation)
        tried = [self._try(forecast, ratio, priced) for forecast in self.forecasts.values()]
        outcomes = {part: np.array([own[part] for _, own in tried]) for part in self.parts}
        chosen = _choose(outcomes["all"], self.known)
        forecast = np.array([each[:, -1] for each in self.forecasts.values()])[chosen, series]
        level = np.where(self.trusted, np.array([now for now, _ in tried])[chosen, series], np.nan)
        levels = Levels(forecast, level, np.array(list(SMOOTHERS), object)[chosen], ratio)
        fall_back(levels, self.known, situation.horizons, "Too little history")

        counts = Counter(levels.model[~situation.ended]).most_common()
        picks = ", ".join(f"{name} for {plural(count, 'item')}" for name, count in counts)
        if not self.parts["all"].any():
            levels.summary.append(f"Forecasts: {picks}. The history is too short to compare any.")
            return levels
        levels.summary.append(f"Forecasts, chosen by their past inventory cost: {picks}.")
        trial = _choose(outcomes["early"], self.known[:, : self.split + 1])
        held_out = Outcome(*outcomes["late"][trial, :, series].T)
        plain = self._try(self.plain, ratio, priced)[1]["late"]
        levels.summary.append(self._verdict(held_out, plain, costs is not None))
        return levels

    def _try(
        self, forecast: Values, ratio: Values, costs: Costs
    ) -> tuple[Values, dict[str, Outcome]]:
        """A forecaster's level now, and what following it did in each part of the past."""
        situation = self.situation
        errors = past_errors(forecast, self.actual, situation.horizons, self.origins.step)
        levels = gamma_level(np.nan_to_num(forecast), errors.mean_square, ratio[:, None])
        if not self.parts["all"].any():
            return levels[:, -1], dict.fromkeys(
                self.parts, Outcome(*np.zeros((len(Outcome._fields), len(ratio))))
            )
        # Only the levels decide the orders. The forecasts say where a run starts, and with what.
        rate = np.where(np.isnan(self.plain), np.nan, np.nan_to_num(forecast))
        rate /= situation.horizons[:, None]
        run = trace(
            self._demand,
            np.broadcast_to(rate[..., None], (*rate.shape, situation.horizons.max())),
            self.origins.start,
            situation.case.policy,
            lead_time=situation.case.lead_time,
            level=Given(levels),
        )
        outcomes = {
            name: _outcome(run, self.known, costs, scored, self.origins)
            for name, scored in self.parts.items()
        }
        return levels[:, -1], outcomes

    @cached_property
    def _demand(self) -> Values:
        """The demand to simulate. Unknown periods use up the usual amount, and are not scored."""
        recorded = self.situation.case.panel.demand[:, : self.situation.now + 1]
        usual = np.nan_to_num(recent_mean(self.sales, range(recorded.shape[1])))
        return np.where(np.isnan(self.known) & ~np.isnan(recorded), usual, recorded)

    def _verdict(self, ours: Outcome, plain: Outcome, priced: bool) -> str:
        if not (ours.periods.any() and self.parts["early"].any()):
            return "The history is too short to test that choice on periods that it has not seen."
        cost, rival = ((own.cost / np.maximum(own.periods, 1)).sum() for own in (ours, plain))
        fill = 1 - ours.unmet.sum() / ours.demand.sum() if ours.demand.any() else 1.0
        return (
            "As a test, the choice was made on the sales up to "
            f"{self.situation.case.panel.label(0, self.split)}, and followed from then on. "
            f"It met {fill:.1%} of demand from stock, and had no shortage in "
            f"{ours.served.sum() / ours.periods.sum():.1%} of periods. "
            f"{'It' if priced else 'At a holding cost of 1, it'} cost {cost:,.2f} a period "
            f"in all, against {rival:,.2f} for a moving average of {RECENT} periods."
        )


def _choose(outcomes: Values, known: Values) -> Integers:
    """Each series' forecaster, by `outcomes` of shape (forecasters, fields of `Outcome`, N).

    It is the cheapest for all intermittent series, or for all others, unless the series' own
    cheapest saves clearly more. With nothing to go by, it is the first.
    """
    costs, selling = outcomes[:, 0], outcomes[0, 2]
    sparse = (known > 0).sum(axis=1) < _INTERMITTENT * (~np.isnan(known)).sum(axis=1)
    common = np.where(
        sparse, *(costs[:, group].sum(axis=1).argmin() for group in (sparse, ~sparse))
    )
    clear = costs.min(axis=0) < (1 - _CLEAR_SAVING) * costs[common, np.arange(len(common))]
    return np.asarray(np.where(clear & (selling >= _ENOUGH_PERIODS), costs.argmin(axis=0), common))


def _outcome(run: Run, known: Values, costs: Costs, scored: Mask, origins: range) -> Outcome:
    def total(values: NDArray[Any], where: Mask) -> Values:
        return np.asarray(np.sum(values, axis=1, where=where, dtype=np.float64))

    scored = scored & ~np.isnan(run.net_inventory)
    short, demand = run.lost + (-run.net_inventory).clip(0), known.clip(0)
    periods, stock, lacking, waste, served, wanted, unmet = (
        total(each, scored)
        for each in (
            *(scored, run.net_inventory.clip(0), short, run.waste),
            *(short < _NOISE, demand, np.minimum(short, demand)),
        )
    )
    cost = costs.holding * stock + costs.stockout * lacking + costs.waste * waste
    orders = run.orders[:, origins]
    placed = scored[:, origins] & ~np.isnan(orders)
    reviews = np.maximum(placed.sum(axis=1), 1)
    spread = total((orders - (total(orders, placed) / reviews)[:, None]) ** 2, placed) / reviews
    rate = total(orders > _NOISE, placed) / reviews / origins.step
    cost += periods * (costs.order_variance * spread + costs.ordering * rate)
    return Outcome(cost, periods, total(demand > 0, scored), served, wanted, unmet)


def _implied_costs(ratio: Values, situation: Situation) -> Costs:
    """A holding cost of 1, and the stockout cost that makes the service level the best one."""
    lost_sales = situation.case.policy.lost_sales
    return Costs(1.0, ratio / (1 - ratio) * (situation.horizons if lost_sales else 1))
