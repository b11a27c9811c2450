"""A cost scenario, the level that it starts from, and how a level is written as forecasts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.by_series import select
from invbench._inventory.levels import critical_ratio, implied_costs
from invbench._inventory.levels.planner import level_for
from invbench._inventory.policy import Costs, Policy, has_supply_rules, safety_factor
from invbench._inventory.rules import supply_terms
from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.record import Snapshot
from invbench._models.averages import Floats, or_zero

_LOT_SHARES = 8  # The points that stand for any share of a lot, from none to all of it.
_HALVINGS = 12


@dataclass(frozen=True, eq=False)
class Scenario:
    """The terms on which the levels of N series should cost least.

    Attributes:
        costs, policy: Those of these series alone.
        stated: `policy`, with the service level or fill rate that the levels are to meet.
        ratio: Shape (N,). The critical ratio.
        horizons: The number of periods that an order covers.
        point_share: The share of the bases that are point forecasts, and so lack a safety stock.
    """

    costs: Costs
    policy: Policy
    stated: Policy
    ratio: Floats
    horizons: int
    point_share: float

    @property
    def has_fill_rate(self) -> NDArray[np.bool_]:
        """Shape (N,). No unit costs stand for a fill rate, so these keep their starting level."""
        rate = np.nan if self.stated.fill_rate is None else self.stated.fill_rate
        return np.broadcast_to(~np.isnan(rate), self.ratio.shape)

    def start(self, mean: Floats, variance: Floats, between_deliveries: Floats) -> Floats:
        """Shape (..., N), as are the arguments. The level before anything has been learnt."""
        level = level_for(or_zero(mean).T, variance.T, self.ratio, self.stated, self.horizons).T
        deviation = np.sqrt(variance)
        cut = self._cycle_stock_cut(deviation, np.maximum(between_deliveries, 0), self._lot(mean))
        margin = self.point_share * (level - cut * ~self.has_fill_rate - mean)
        if factor := safety_factor(self.policy):
            # A margin is a bias, which the policy takes for more error and meets with more safety
            # stock. Only the smaller margins move the level the way that they point.
            parts = self.horizons if self.policy.safety_stock == "per_step" else 1
            shifts = np.linspace(-4, 4, 801)
            reached = shifts + factor * np.sqrt(1 / parts + (shifts / parts) ** 2)
            rising = np.gradient(reached) > 0
            wanted = margin / np.where(deviation > 0, deviation, 1)
            margin = deviation * np.interp(wanted, reached[rising], shifts[rising])
        return np.asarray(mean + margin)

    def starting_forecasts(self, now: Snapshot) -> Floats:
        """Shape (N, H). Forecasts that sum to that level."""
        level = self.start(now.total, now.variance, now.between_deliveries)
        return self.as_forecasts(level, now.forecast, now.floor)

    def cycle_stock(self, mean: Floats, between_deliveries: Floats) -> Floats:
        """Shape (..., N). How far stock falls between deliveries."""
        return np.maximum(between_deliveries, 0) + self._lot(mean)

    def _lot(self, mean: Floats) -> Floats:
        """About the most by which the supply rules lift the position above the level."""
        terms = supply_terms(self.policy)
        usual_order = np.maximum(mean, 0) / self.horizons * self.policy.review_period
        pack = np.maximum(terms.case_pack - self.policy.whole_units, 0)
        return np.asarray(terms.top_up + pack + np.maximum(terms.min_order - usual_order, 0))

    def _cycle_stock_cut(self, deviation: Floats, drain: Floats, lot: Floats) -> Floats:
        """How far below the gamma level the costs balance, when stock falls between deliveries.

        One more unit is held in the share `held` of the periods. It saves a backorder in all the
        others, or a lost sale if stock runs out by the next review. Errors are taken as logistic.
        """
        low, high = np.zeros(lot.shape), or_zero(drain + lot)
        if not high.any():
            return low
        width = np.sqrt(3) / np.pi * deviation + 1e-9 * high + 1e-300
        early = np.linspace(0, 1, self.policy.review_period)
        count = _LOT_SHARES if has_supply_rules(self.policy) else 1
        lifts = np.multiply.outer((np.arange(count) + 0.5) / count, lot / width)
        log_odds = lifts + np.log(self.ratio / (1 - self.ratio))

        def in_stock(above: Floats) -> Floats:
            return np.asarray((1 + np.tanh((log_odds + above / width) / 2).mean(axis=0)) / 2)

        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            chances = [in_stock(share * drain - middle) for share in early]
            held = sum(chances) / len(early)
            served = chances[0] if self.policy.lost_sales else held
            too_much = held > self.ratio * (held + 1 - served)
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        return low

    def as_forecasts(self, levels: Floats, forecasts: Floats, floor: Floats) -> Floats:
        """`forecasts` (..., H), moved evenly so that they sum to `levels` (...).

        None is negative where `floor` (...) is 0.
        """
        even = forecasts + ((levels - forecasts.sum(axis=-1)) / forecasts.shape[-1])[..., None]
        positive = np.maximum(even, 0)
        total = positive.sum(axis=-1)
        kept = np.maximum(levels, 0) / np.where(total > 0, total, 1)
        moved = np.where(floor[..., None] == 0, positive * kept[..., None], even)
        if self.policy.whole_units:
            moved = np.diff(moved.cumsum(axis=-1).round(), prepend=0)
        return np.asarray(moved)


def scenario_for(
    bases: Bases,
    costs: Costs,
    policy: Policy,
    point_share: float = 1.0,
    *,
    policy_adds_safety_stock: bool = False,
) -> Scenario:
    """The scenario of these series.

    A service level becomes the cost of a stockout at which it is the critical ratio, unless the
    policy will itself add the safety stock for it.
    """
    costs, stated = select(costs, bases.series), select(policy, bases.series)
    policy = replace(stated, service_level=Policy().service_level, fill_rate=None)
    if policy_adds_safety_stock:
        policy, stated = stated, policy
    ratio = np.broadcast_to(critical_ratio(costs, stated, bases.horizons), len(bases.series))
    costs = implied_costs(costs, stated, bases.horizons)
    return Scenario(costs, policy, stated, ratio, bases.horizons, point_share)
