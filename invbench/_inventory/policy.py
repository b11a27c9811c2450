"""How orders are placed, what they cost, and the state that they start from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from invbench._display.text import Brief
from invbench._errors import InputError
from invbench._inventory.by_series import Array as Array
from invbench._inventory.by_series import (
    HasArray,
    Numbers,
    PerSeries,
    keep_unlabelled,
    labelled,
    labels_of,
    naming,
    numbers_by_series,
    refuse_any,
)
from invbench._limits import LONGEST_WAIT

SafetyStock: TypeAlias = Literal["lead_time", "per_step"]

LARGEST = 1e15
"""The largest magnitude accepted: float64 stops counting single units soon after."""

ROUNDING_GRID = 2.0**24
"""Whole-unit orders snap to this many steps a unit first, so that noise cannot decide a half."""

SUPPLY_RULES = ("top_up", "min_order", "case_pack", "max_order", "shelf_life")


def whole_number(name: str, value: object, *, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(
            f"{name} is {int(value):,}, and the limit is {most:,}. Give it in periods."
        )
    return int(value)


class _Unstated(float):
    """The default service level, as distinct from one of 0.5 that the user asks for."""


_UNSTATED = _Unstated(0.5)


@dataclass(frozen=True)
class Policy(Brief):
    """An order-up-to policy: order the forecast plus safety stock, less the inventory position.

    The service level, the fill rate and the five supply rules are each a number, or an array of
    shape (N,) in which NaN means none for that series. Where series have ids, a pandas Series is
    matched with them by its index. Any supply rule means that no order is negative.

    Attributes:
        service_level: The target that sets safety stock. 0.5 means none.
        safety_stock: Whose root mean square sizes it: the past errors of the summed forecast
            ("lead_time"), or all past single-period errors, as in the paper ("per_step").
        returns: Whether an order may be negative.
        lost_sales: Whether unmet demand is lost, not backordered. Rules out returns.
        whole_units: Whether orders are rounded, halves to even.
        review_period: The number of periods between orders.
        top_up: Units added to every order that is placed.
        min_order: A smaller order is raised to this.
        case_pack: An order is rounded up to a multiple of this.
        max_order: An order is cut to this, or to the most whole packs within it.
        shelf_life: The periods in which a unit can be sold, that of its arrival included.
        fill_rate: The share of demand to serve from stock, in place of a service level.
    """

    service_level: PerSeries = _UNSTATED
    safety_stock: SafetyStock = "lead_time"
    returns: bool = True
    lost_sales: bool = False
    whole_units: bool = False
    review_period: int = 1
    top_up: PerSeries | None = None
    min_order: PerSeries | None = None
    case_pack: PerSeries | None = None
    max_order: PerSeries | None = None
    shelf_life: PerSeries | None = None
    fill_rate: PerSeries | None = None

    if TYPE_CHECKING:  # It takes more types than it holds.

        def __init__(
            self,
            service_level: Numbers = 0.5,
            safety_stock: SafetyStock = "lead_time",
            returns: bool = True,
            lost_sales: bool = False,
            whole_units: bool = False,
            review_period: int = 1,
            top_up: Numbers | None = None,
            min_order: Numbers | None = None,
            case_pack: Numbers | None = None,
            max_order: Numbers | None = None,
            shelf_life: Numbers | None = None,
            fill_rate: Numbers | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        for name in _ALLOWED:
            if (value := getattr(self, name)) is not None or name == "service_level":
                with naming(labels := labels_of(value)):
                    object.__setattr__(self, name, labelled(_term(name, value), labels))
        if self.safety_stock not in ("lead_time", "per_step"):
            raise InputError(
                f"safety_stock must be 'lead_time' or 'per_step', not {self.safety_stock!r}."
            )
        for name in ("returns", "lost_sales", "whole_units"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        whole_number("The review period", self.review_period, least=1, most=LONGEST_WAIT)
        check_together(self, matched=False)
        if not np.ndim(self.service_level):  # Now, because torch.compile cannot trace it.
            object.__setattr__(self, "_safety_factor", safety_factor(self))
        keep_unlabelled(self)

    def __eq__(self, other: object) -> bool:
        return _key(self) == _key(other) if isinstance(other, Policy) else NotImplemented

    def __hash__(self) -> int:
        return hash(_key(self))

    def _horizons(self, lead_time: Array) -> Array:
        return horizons_for(lead_time, self.review_period)


def horizons_for(lead_time: Array, review_period: int) -> Array:
    """The periods that an order covers: it must last until the next one arrives."""
    return lead_time + review_period - 1


def _key(settings: "Policy | Costs") -> tuple[object, ...]:
    """All that decides how the settings behave: also their ids, and whether 0.5 was asked for."""

    def key(value: Array) -> object:
        if hasattr(value, "detach"):
            value = value.detach().cpu().double().numpy()[()]
        if isinstance(value, np.ndarray):
            return value.tobytes(), labels_of(value)
        return None if isinstance(value, _Unstated) else value

    return tuple(key(getattr(settings, field.name)) for field in fields(settings))


_SHARE = (lambda x: (x > 0) & (x < 1), "It must lie strictly between 0 and 1. For 95%, give 0.95.")
_AMOUNT = (lambda x: (x >= 0) & (x <= LARGEST), "Give a number of units from 0 to 1e15.")
_ALLOWED: dict[str, tuple[Callable[[Array], Array], str]] = {
    "service_level": _SHARE,
    "fill_rate": _SHARE,
    "top_up": _AMOUNT,
    "min_order": _AMOUNT,
    "case_pack": (lambda x: (x > 0) & (x <= LARGEST), "Give a number of units above 0."),
    "max_order": (lambda x: x >= 0, "Give a number of units from 0 up."),
    "shelf_life": (lambda x: (x >= 1) & (x == np.floor(x)), "Give whole periods, at least 1."),
}


def _term(name: str, value: Array) -> float | Array:
    """A number as it was given, or else a read-only (N,) array."""
    what = name if name in SUPPLY_RULES else f"The {name.replace('_', ' ')}"
    values = numbers_by_series(what, value)
    is_allowed, fix = _ALLOWED[name]
    none = (np.isnan(values) | ((values == 0) & (name == "case_pack"))) & (values.ndim == 1)
    refuse_any(~(is_allowed(values) | none), f"{what} is {{0:g}}", f". {fix}", values)
    if not values.ndim:
        return value if isinstance(value, (int, float)) else float(values)
    values = np.where(none, np.nan, values + 0.0)  # One NaN and one 0: equal means equal bytes.
    values.flags.writeable = False
    return values


def check_together(policy: Policy, *, matched: bool = True) -> None:
    """Refuse terms that rule each other out. Arrays with unlike labels wait to be `matched`."""

    def refuse(
        one: Array, other: Array, clash: Callable[[Array, Array], Array], *text: str
    ) -> None:
        if one is None or other is None:
            return
        labels = labels_of(one), labels_of(other)
        comparable = (matched or labels[0] == labels[1]) and np.size(one) == np.size(other)
        if comparable or not (np.ndim(one) and np.ndim(other)):
            with naming(None if matched else labels[0] or labels[1]):
                refuse_any(clash(one, other), text[0], text[1], one, other)

    for name in ("case_pack", "min_order"):
        fault = f"{name} {{0:g}} is above max_order {{1:g}}"
        fix = ", so no order is possible. Raise the maximum, or lower the other."
        refuse(getattr(policy, name), policy.max_order, np.greater, fault, fix)
    refuse(
        stated_service_level(policy),
        policy.fill_rate,
        lambda service_level, fill_rate: service_level + fill_rate > 0,
        "There is both a service level of {0:g} and a fill rate of {1:g}",
        ". Each sets the safety stock, so give only one.",
    )


def as_policy(policy: object) -> Policy:
    """The `policy` argument of a public function."""
    policy = _DEFAULT if policy is None else policy
    if not isinstance(policy, Policy):
        raise InputError(f"policy must be a Policy, as in Policy(lost_sales=True), not {policy!r}.")
    return policy


def stated_service_level(policy: Policy) -> float | Array | None:
    """The service level that the user gave, even 0.5. In an array, NaN means that none was."""
    return None if isinstance(policy.service_level, _Unstated) else policy.service_level


def stated_target(policy: Policy) -> float | Array | None:
    """As `stated_service_level`, with the fill rate for the series that have one."""
    service_level, fill_rate = stated_service_level(policy), policy.fill_rate
    if service_level is None or fill_rate is None:
        return fill_rate if service_level is None else service_level
    return np.where(np.isnan(fill_rate), service_level, fill_rate)


def has_safety_stock(policy: Policy) -> bool:
    """Whether any series has a fill rate, or a service level other than 0.5."""
    return policy.fill_rate is not None or _has_normal_margin(policy)


def _has_normal_margin(policy: Policy) -> bool:
    level = stated_service_level(policy)
    if isinstance(level, np.ndarray):
        return bool(np.any(np.abs(level - 0.5) > 0))
    return level is not None and level != 0.5


def safety_factor(policy: Policy) -> float | Array:
    """The standard deviations of error that a service level holds in stock: a number, or (N,)."""
    if not _has_normal_margin(policy):
        return 0.0
    if hasattr(policy, "_safety_factor"):
        return policy._safety_factor
    from statistics import NormalDist  # Slow to import, and the default policy can do without.

    if not isinstance(policy.service_level, np.ndarray):
        return NormalDist().inv_cdf(float(policy.service_level))
    levels, rows = np.unique(np.nan_to_num(policy.service_level, nan=0.5), return_inverse=True)
    return np.array(list(map(NormalDist().inv_cdf, levels.tolist())))[rows]


def has_supply_rules(policy: Policy) -> bool:
    """Whether any of the five is set, for any series."""
    return any(getattr(policy, name) is not None for name in SUPPLY_RULES)


def clips_orders(policy: Policy) -> bool:
    """Whether negative orders are raised to 0."""
    return bool(policy.lost_sales or not policy.returns or has_supply_rules(policy))


def has_closed_form(policy: Policy) -> bool:
    """Whether each order brings the position exactly to the level."""
    return not (clips_orders(policy) or policy.whole_units)


_DEFAULT = Policy()  # Made once: torch.compile cannot trace the checks.


@dataclass(frozen=True)
class Costs(Brief):
    """Unit costs. Each is a number, or an array of shape (N,) with one for each series.

    Where series have ids, as in `score`, a pandas Series is matched with them by its index.

    Attributes:
        holding: The cost of one unit in stock for one period.
        stockout: The cost of one unit backordered for one period, or of one unit lost.
        order_variance: The cost of one squared unit of variance in the orders.
        ordering: The cost of placing one order.
        waste: The cost of one unit that outlasts its shelf life.
    """

    holding: PerSeries = 1.0
    stockout: PerSeries = 1.0
    order_variance: PerSeries = 0.0
    ordering: PerSeries = 0.0
    waste: PerSeries = 0.0

    if TYPE_CHECKING:  # It takes more types than it holds.

        def __init__(
            self,
            holding: Numbers = 1.0,
            stockout: Numbers = 1.0,
            order_variance: Numbers = 0.0,
            ordering: Numbers = 0.0,
            waste: Numbers = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        for field in fields(self):
            with naming(labels := labels_of(given := getattr(self, field.name))):
                object.__setattr__(
                    self, field.name, labelled(_unit_cost(field.name, given), labels)
                )
        keep_unlabelled(self)

    def __eq__(self, other: object) -> bool:
        return _key(self) == _key(other) if isinstance(other, Costs) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(cost if isinstance(cost, float) else None for cost in every_cost(self)))

    def __str__(self) -> str:
        parts = [f"{cost:g}" if isinstance(cost, float) else "each" for cost in every_cost(self)]
        return ",".join(parts[:3] if parts[3:] == ["0", "0"] else parts).replace("e-0", "e-")


def unit_costs(costs: Costs) -> tuple[Array, Array, Array]:
    """The three unit costs, in the order of `--costs H,S,V`."""
    return costs.holding, costs.stockout, costs.order_variance


def every_cost(costs: Costs) -> tuple[Array, Array, Array, Array, Array]:
    """Those three, then the costs of ordering and of waste."""
    return *unit_costs(costs), costs.ordering, costs.waste


def _unit_cost(name: str, cost: Array) -> float | Array:
    if isinstance(cost, (int, float)) and 0 <= cost <= LARGEST:  # torch.compile can trace this.
        return float(cost)
    is_tensor = hasattr(cost, "detach")
    if is_tensor and cost.is_meta:
        return cost
    try:
        values = np.array(cost.detach().cpu().double().numpy() if is_tensor else cost, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} cost must be a number, not {cost!r}.") from None
    if values.ndim > 1:
        raise InputError(
            f"The {name} cost has shape {values.shape}. Give one number, or one for each series."
        )
    fix = f". A unit cost cannot be negative: give a number from 0 to {LARGEST:g}."
    refuse_any(~((values >= 0) & (values <= LARGEST)), f"The {name} cost is {{0:g}}", fix, values)
    if is_tensor:
        return cost
    return values + 0.0 if values.ndim else float(values)  # One 0: equal means equal bytes.


@dataclass(frozen=True, eq=False)
class Opening(Brief):
    """The state of each series at its first simulated origin t0.

    Without one, nothing is on hand and the first forecast's demand is already on its way.
    Where series have ids, a pandas Series or frame is matched with them by its index.

    Attributes:
        on_hand: Shape (N,). Net inventory at the end of period t0.
        arrivals: Shape (N, L - 1). `arrivals[:, k]` arrives in period t0 + 1 + k. With a lead
            time for each series, L is the longest, and a series' columns past its own are 0 or NaN.
    """

    on_hand: Array
    arrivals: Array

    if TYPE_CHECKING:

        def __init__(
            self,
            on_hand: Sequence[float] | HasArray,
            arrivals: Sequence[Sequence[float]] | HasArray,
        ) -> None: ...
