"""The order rule: from a level and a position to an order. Any array API library."""

from typing import NamedTuple

import numpy as np

from invbench._inventory.arrays import (
    is_tensor,
    namespace,
    placed_like,
    positive_part,
    rounded,
    with_slope_of,
)
from invbench._inventory.policy import Array, Policy, clips_orders, has_supply_rules

TOLERANCE = 2.0**-22, 1e-9, 2.0**-10
"""The need that is only rounding noise: this share of the level, within these two bounds.

The share covers forecasts in float32. Without it, noise would order a whole pack.
"""


class SupplyTerms(NamedTuple):
    """The supply rules, each a number or (N,), with a value that does nothing for none."""

    top_up: Array
    min_order: Array
    case_pack: Array  # 0 for none.
    max_order: Array  # A whole number of packs.
    shelf_life: Array


def supply_terms(policy: Policy) -> SupplyTerms:
    """The policy's supply rules, ready for arithmetic.

    >>> supply_terms(Policy(case_pack=6, max_order=20))
    SupplyTerms(top_up=0.0, min_order=0.0, case_pack=6.0, max_order=18.0, shelf_life=inf)
    """
    pack, most = _or_else(policy.case_pack, 0.0), _or_else(policy.max_order, np.inf)
    if isinstance(pack, np.ndarray) or isinstance(most, np.ndarray):
        packs = np.floor(most / np.where(pack > 0, pack, 1.0) + 1e-9)
        most = np.where(pack > 0, packs * np.where(pack > 0, pack, 1.0), most)
    elif pack and most < np.inf:
        most = pack * int(most / pack + 1e-9)
    top_up, least = _or_else(policy.top_up, 0.0), _or_else(policy.min_order, 0.0)
    return SupplyTerms(top_up, least, pack, most, _or_else(policy.shelf_life, np.inf))


def _or_else(rule: Array, neutral: float) -> Array:
    if isinstance(rule, np.ndarray):
        return np.where(np.isnan(rule), neutral, rule)
    return neutral if rule is None else float(rule)


class OrderRule:
    """Turns levels and positions, both (N,), into orders. For tensors, give one as `like`.

    Rounding has no slope, so on torch an order takes the gradient of the need, `level - position`,
    wherever one is placed and the need is within the maximum. Elsewhere it has none.

    >>> rule = OrderRule(Policy(min_order=5, case_pack=4, max_order=14))
    >>> level, position = np.array([3.0, 10, 10, 30]), np.array([7.0, 9, 2, 0])
    >>> rule(level, position)
    array([ 0.,  8.,  8., 12.])
    >>> rule.changes(level, position)["min_order"]
    array([False,  True, False, False])
    """

    def __init__(self, policy: Policy, like: Array = None) -> None:
        self._policy, self._xp = policy, namespace(like)
        self._clips, self._has_rules = clips_orders(policy), has_supply_rules(policy)
        self._terms = SupplyTerms(*(placed_like(like, term) for term in supply_terms(policy)))

    def __call__(self, level: Array, position: Array) -> Array:
        stages = self._stages(level, position)
        order = list(stages.values())[-1]
        if not is_tensor(order) or not (self._has_rules or self._policy.whole_units):
            return order
        if not self._has_rules:
            return with_slope_of(stages["need"], order)
        need = stages.get("whole_units", stages["need"])
        follows = (stages["placed"] > 0) & (need <= self._terms.max_order)
        return with_slope_of(self._xp.where(follows, stages["need"], 0.0), order)

    def changes(self, level: Array, position: Array) -> dict[str, Array]:
        """For each field of the policy that shapes orders, in turn: (N,), whether it moved one."""
        stages, noise = self._stages(level, position), self._noise(level)
        steps = zip(list(stages)[1:], stages.values(), strict=False)
        moved = {name: abs(stages[name] - before) > noise for name, before in steps}
        return {name: where for name, where in moved.items() if name != "placed"}

    def _stages(self, level: Array, position: Array) -> dict[str, Array]:
        """The order as it stands after each step. A NaN stays one."""
        xp, policy, terms = self._xp, self._policy, self._terms
        order = positive_part(level - position) if self._clips else level - position
        stages = {"need": order}
        if policy.whole_units:
            stages["whole_units"] = order = rounded(order)
        if not self._has_rules:
            return stages
        noise = self._noise(level)
        placed = order > noise
        stages["placed"] = order = xp.where(order <= noise, 0.0, order)
        if policy.top_up is not None:
            stages["top_up"] = order = xp.where(placed, order + terms.top_up, order)
        if policy.min_order is not None:
            too_small = placed & (order < terms.min_order)
            stages["min_order"] = order = xp.where(too_small, terms.min_order, order)
        if policy.case_pack is not None:
            pack = terms.case_pack + (terms.case_pack == 0)  # Any divisor will do for no pack.
            packed = pack * xp.ceil((order - noise) / pack)
            stages["case_pack"] = order = xp.where(placed & (terms.case_pack > 0), packed, order)
        if policy.max_order is not None:
            stages["max_order"] = xp.where(order > terms.max_order, terms.max_order, order)
        return stages

    def _noise(self, level: Array) -> Array:
        share, least, most = TOLERANCE
        return (share * abs(level)).clip(least, most)
