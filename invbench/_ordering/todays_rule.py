"""Is it better than what the planner does now? Both rules order through the same past periods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from invbench._case.resolve import Case
from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._inventory.api import choose_backend, work_of
from invbench._inventory.by_series import select
from invbench._inventory.policy import Costs, Policy
from invbench._inventory.rules import TOLERANCE
from invbench._io.tables.item_lists.item_names import days_in_period
from invbench._models.replay import Replay
from invbench._models.seasons import Values
from invbench._ordering.held_out import costs_of_aim, replay_of
from invbench._ordering.levels import HeldOut, Levels, plural

RULES = ("today's", "invbench")

_COLUMNS = ("reorder_point", "order_up_to", "cover")
_DRAW = 0.01  # Costs that differ by less than this share are equal.
_HIGHEST_FILL_RATE = 0.995  # The stock for any higher one is decided by a few periods.
_STEP, _STEPS, _HALVINGS = 1.5, 7, 4  # Of the search for the scale that gives a fill rate.
_BLOCK = 4096
_MOST_WEEKS = 1000


class RuleFigures(NamedTuple):
    """Over all items: the mean stock, the share of demand met from it, and the cost per period."""

    stock: float
    fill_rate: float
    cost: float


Rule = Callable[[float], RuleFigures]
"""What a rule does when all its levels are multiplied by a scale."""


@dataclass(frozen=True)
class RuleComparison:
    """Today's rule and ours, in that order.

    Attributes:
        equal_stock: What each holds once it is scaled to `equal_fill_rate`; NaN if it cannot be.
        in_money: Whether units are weighted by their prices.
        method: Sentences on the items, the periods and the costs.
    """

    figures: tuple[RuleFigures, RuleFigures]
    equal_fill_rate: float
    equal_stock: tuple[float, float]
    in_money: bool
    method: str

    @property
    def today_wins(self) -> bool:
        today, ours = self.figures
        return today.cost < (1 - _DRAW) * ours.cost

    @property
    def verdict(self) -> str:
        (today, ours), (theirs, own) = self.figures, self.equal_stock
        if self.today_wins:
            text = f"Today's rule wins: it cost {1 - today.cost / ours.cost:.0%} less."
        elif ours.cost < (1 - _DRAW) * today.cost:
            text = f"invbench cost {1 - ours.cost / today.cost:.0%} less than today's rule."
        else:
            text = "invbench and today's rule cost the same."
        if not theirs > 0 or np.isnan(own):
            return text
        change = f"{abs(own / theirs - 1):.0%} {'more' if own > theirs else 'less'}"
        change = "as much" if change.startswith("0%") else change
        return f"{text} For the same fill rate, invbench needs {change} stock."

    def rows(self) -> list[dict[str, str | float]]:
        """A record for each rule."""
        stock = "stock_value" if self.in_money else "stock_units"
        return [
            {
                "rule": rule,
                stock: own.stock,
                "fill_rate": own.fill_rate,
                "cost": own.cost,
                "same_fill_rate": self.equal_fill_rate,
                "stock_for_same_fill_rate": equal,
            }
            for rule, own, equal in zip(RULES, self.figures, self.equal_stock, strict=True)
        ]


def stated_rule(case: Case, weeks_of_cover: float | None) -> Values | None:
    """Shape (3, N): each item's min, max, and cover in periods. None if no item has any."""
    empty = np.full(len(case.panel.ids), np.nan)
    stated = np.array([case.items.get(name, empty) for name in _COLUMNS])
    if weeks_of_cover is not None:
        if not (isinstance(weeks_of_cover, Real) and 0 < weeks_of_cover <= _MOST_WEEKS):
            raise InputError(
                f"--weeks-of-cover is {weeks_of_cover!r}. Give a number above 0, and at most "
                f"{_MOST_WEEKS:,}."
            )
        if np.isnan(days := days_in_period(case.panel.calendar)):
            raise InputError(
                "--weeks-of-cover needs sales with dates. Give the item list a column "
                "target_cover instead, in periods."
            )
        stated[-1, np.isnan(stated[-1])] = weeks_of_cover * 7 / days
    return None if np.isnan(stated).all() else stated


def compare_rules(levels: Levels, stated: Values, costs: Costs | None) -> RuleComparison | None:
    """None unless some item has both a rule and periods that the choice of model did not see."""
    snapshot, held_out = levels.snapshot, levels.held_out
    if held_out is None:
        return None
    items, count = snapshot.case.items, len(levels.level)
    compared = ~np.isnan(stated).all(axis=0) & held_out.scored.any(axis=1) & ~items.stopped
    if not compared.any():
        return None
    price = items.get("unit_price", np.full(count, np.nan))
    in_money = bool(np.mean(price[compared] > 0) >= 0.5)
    rows = np.flatnonzero(compared & ((price > 0) | (not in_money)))
    weight = price if in_money else np.ones(count)
    test = _Test(
        levels,
        held_out,
        rows,
        weight,
        costs or costs_of_aim(levels),
        np.ones(count) if costs else weight,
    )
    today = test.rule(lambda replay, own, scale: _todays(replay, scale * stated[:, own]))
    ours = test.rule(lambda replay, own, scale: (replay.policy, scale * held_out.levels[own]))
    fill_rate = today(1).fill_rate
    if not 0 < fill_rate <= _HIGHEST_FILL_RATE or np.isnan(_stock_for(ours, fill_rate)):
        fill_rate = ours(1).fill_rate
    return RuleComparison(
        (today(1), ours(1)),
        fill_rate,
        (_stock_for(today, fill_rate), _stock_for(ours, fill_rate)),
        in_money,
        _method(levels, held_out, len(rows), in_money, costs),
    )


def _method(
    levels: Levels, held_out: HeldOut, compared: int, in_money: bool, costs: Costs | None
) -> str:
    count, since = len(levels.level), levels.snapshot.case.panel.label(0, held_out.split)
    items = plural(count, "item") if compared == count else f"{compared:,} of {count:,} items"
    text = f"Both ordered {items} from {since} on, under the same supply terms."
    if costs:
        return text
    unit = "of stock value" if in_money else "in stock"
    return f"{text} A unit {unit} costs 1 a period, and a shortage what the service aim implies."


def _todays(replay: Replay, stated: Values) -> tuple[Policy, Values]:
    """Today's rule as a level and a top-up. Min and max go before a cover."""
    least, most, cover = stated
    most = np.fmax(most, least)
    # An order is due at the reorder point itself, so the level lies just above it.
    above = np.floor(least) + 1 if replay.policy.whole_units else least + 2 * TOLERANCE[-1]
    level = np.where(most > least, np.minimum(above, most), most)
    by_cover = cover[:, None] * replay.moving_average() / replay.horizons[:, None]
    levels = np.where(np.isnan(level)[:, None], by_cover, level[:, None])
    return replace(replay.policy, top_up=np.nan_to_num(most - level)), levels


@dataclass(frozen=True, eq=False)
class _Test:
    """The held-out periods of some rows. `weight` is that of a unit of each series."""

    levels: Levels
    held_out: HeldOut
    rows: Integers
    weight: Values
    costs: Costs
    cost_weight: Values

    def rule(self, orders: Callable[[Replay, Integers, float], tuple[Policy, Values]]) -> Rule:
        """`orders` gives the policy and the levels of a block of rows, at a scale."""
        snapshot, origins = self.levels.snapshot, self.held_out.origins
        shape = len(self.rows), len(origins), int(snapshot.horizons.max())
        backend = choose_backend(None, _STEPS * work_of(shape, snapshot.case.policy))
        blocks = [
            (own, replay_of(self.levels, own, origins, backend))
            for own in np.array_split(self.rows, -(-len(self.rows) // _BLOCK))
        ]

        @cache
        def run(scale: float) -> RuleFigures:
            sums = [self._sums(replay, own, *orders(replay, own, scale)) for own, replay in blocks]
            stock, met, wanted, cost = np.sum(sums, axis=0).tolist()
            return RuleFigures(stock, met / wanted if wanted else 1.0, cost)

        return run

    def _sums(self, replay: Replay, rows: Integers, policy: Policy, levels: Values) -> list[float]:
        scored = self.held_out.scored[rows, -replay.demand.shape[1] :]
        run = replace(replay, policy=policy).run(levels, self.held_out.forecast[rows])
        figures, weight = replay.figures(run, scored), self.weight[rows]
        wanted = weight * (replay.demand.clip(0) * scored).sum(axis=1)
        cost = self.cost_weight[rows] @ figures.total_cost(select(self.costs, rows))
        return [weight @ figures.holding, wanted @ figures.fill_rate, wanted.sum(), cost]


def _stock_for(rule: Rule, fill_rate: float) -> float:
    """The stock at the scale that just gives a fill rate, or NaN if none in reach does."""
    if rule(1).fill_rate == fill_rate < 1:
        return rule(1).stock
    enough = rule(1).fill_rate >= fill_rate
    near = 1.0
    for _ in range(_STEPS):
        far = near / _STEP if enough else near * _STEP
        if (rule(far).fill_rate >= fill_rate) != enough:
            break
        near = far
    else:
        return rule(near).stock if enough else np.nan
    low, high = sorted((near, far))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if rule(middle).fill_rate >= fill_rate else (middle, high)
    ends = rule(low), rule(high)
    return float(np.interp(fill_rate, [e.fill_rate for e in ends], [e.stock for e in ends]))
