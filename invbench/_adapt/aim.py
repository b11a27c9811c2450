"""What a level is chosen for, where the search starts, and how a level is written down."""

from dataclasses import dataclass, replace

import numpy as np

from invbench._adapt.bases import Bases
from invbench._adapt.record import Floats
from invbench._inventory.by_series import select
from invbench._inventory.levels import critical_ratio, gamma_level
from invbench._inventory.policy import (
    Costs,
    Policy,
    has_supply_rules,
    safety_factor,
    stated_service_level,
)
from invbench._inventory.rules import supply_terms

_LIFTS = 8  # The points that stand for a lift of anything from nothing to a whole lot.
_HALVINGS = 12


@dataclass(frozen=True, eq=False)
class Aim:
    """The least cost for N series in one scenario.

    Attributes:
        costs, policy: Those of these series alone.
        ratio: Shape (N,). The critical ratio.
        horizons: The number of periods that an order covers.
        margin: How much of the gamma rule's safety stock the bases lack: 1 for point forecasts,
            and 0 for levels.
    """

    costs: Costs
    policy: Policy
    ratio: Floats
    horizons: int
    margin: float

    def start(self, mean: Floats, variance: Floats, to_come: Floats) -> Floats:
        """Shape (..., N), as are the arguments. The level before anything has been learnt."""
        gamma = gamma_level(np.nan_to_num(mean), variance, self.ratio)
        relief = self._relief(np.sqrt(variance), np.maximum(to_come, 0), self._lot(mean))
        margin = self.margin * (gamma - relief - mean)
        if factor := safety_factor(self.policy):
            # A margin is a bias, which the policy takes for more error and meets with more safety
            # stock. Only the smaller margins move the level the way that they point.
            parts = self.horizons if self.policy.safety_stock == "per_step" else 1
            shifts, deviation = np.linspace(-4, 4, 801), np.sqrt(variance)
            reached = shifts + factor * np.sqrt(1 / parts + (shifts / parts) ** 2)
            rising = np.gradient(reached) > 0
            wanted = margin / np.where(deviation > 0, deviation, 1)
            margin = deviation * np.interp(wanted, reached[rising], shifts[rising])
        return np.asarray(mean + margin)

    def cycle_stock(self, mean: Floats, to_come: Floats) -> Floats:
        """Shape (..., N). How far stock falls between deliveries."""
        return np.maximum(to_come, 0) + self._lot(mean)

    def _lot(self, mean: Floats) -> Floats:
        """About the most by which the supply rules lift the position above the level."""
        terms = supply_terms(self.policy)
        usual_order = np.maximum(mean, 0) / self.horizons * self.policy.review_period
        pack = np.maximum(terms.case_pack - self.policy.whole_units, 0)
        return np.asarray(terms.top_up + pack + np.maximum(terms.min_order - usual_order, 0))

    def _relief(self, deviation: Floats, to_come: Floats, lot: Floats) -> Floats:
        """How far below the gamma level the costs balance, when stock falls between deliveries.

        One more unit is held in the share `held` of the periods. It saves a backorder in all the
        others, or a lost sale if stock runs out by the next review. Errors are taken as logistic.
        """
        low, high = np.zeros(lot.shape), np.nan_to_num(to_come + lot)
        if not high.any():
            return low
        width = np.sqrt(3) / np.pi * deviation + 1e-9 * high + 1e-300
        early = np.linspace(0, 1, self.policy.review_period)
        lifts = (np.arange(_LIFTS) + 0.5) / _LIFTS if has_supply_rules(self.policy) else [0.0]
        log_odds = np.log(self.ratio / (1 - self.ratio))

        def in_stock(above: Floats) -> Floats:
            chances = (_logistic(log_odds + (above + lift * lot) / width) for lift in lifts)
            return np.asarray(sum(chances) / len(lifts))

        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            held = sum(in_stock(share * to_come - middle) for share in early) / len(early)
            served = in_stock(-middle) if self.policy.lost_sales else held
            too_much = held > self.ratio * (held + 1 - served)
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        return low

    def spread(self, levels: Floats, forecasts: Floats, floor: Floats) -> Floats:
        """`forecasts` (..., H), moved evenly so that they sum to `levels` (...).

        None is negative where `floor` (...) is 0.
        """
        even = forecasts + ((levels - forecasts.sum(axis=-1)) / forecasts.shape[-1])[..., None]
        positive = np.maximum(even, 0)
        total = positive.sum(axis=-1)
        kept = np.maximum(levels, 0) / np.where(total > 0, total, 1)
        moved = np.where(floor[..., None] == 0, positive * kept[..., None], even)
        if self.policy.whole_units:
            # The first row is also the opening stock, and a fraction of a unit in it would stay.
            moved = np.diff(moved.cumsum(axis=-1).round(), prepend=0)
        return np.asarray(moved)


def aim_for(bases: Bases, costs: Costs, policy: Policy, margin: float, *, beside: bool) -> Aim:
    """The aim for these series.

    A service level becomes the cost of a stockout at which it is the critical ratio. With `beside`
    it stays in the policy, which adds the safety stock itself.
    """
    costs, policy = select(costs, bases.series), select(policy, bases.series)
    bare = replace(policy, service_level=Policy().service_level)
    ratio = critical_ratio(costs, bare if beside else policy, bases.horizons)
    ratio = np.broadcast_to(ratio, len(bases.series))
    if beside:
        return Aim(costs, policy, ratio, bases.horizons, margin)
    if (target := stated_service_level(policy)) is not None:
        stated = ~np.isnan(target)
        holding = np.where(stated & (costs.holding == 0), 1.0, costs.holding)
        implied = holding * ratio / (1 - ratio) * (bases.horizons if policy.lost_sales else 1)
        costs = replace(costs, holding=holding, stockout=np.where(stated, implied, costs.stockout))
    return Aim(costs, bare, ratio, bases.horizons, margin)


def _logistic(values: Floats) -> Floats:
    return np.asarray((1 + np.tanh(values / 2)) / 2)
