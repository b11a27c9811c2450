"""How orders are placed, what they cost, and the state that they start from."""

from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np

from invbench._errors import InputError
from invbench._inventory.by_series import keep_labels

Array: TypeAlias = Any
"""A NumPy array or a torch tensor. Naming both would import torch."""

SafetyStock: TypeAlias = Literal["lead_time", "per_step"]

LARGEST = 1e15
"""The largest magnitude accepted: float64 stops counting single units soon after."""

ROUNDING_GRID = 2.0**24
"""Whole-unit orders snap to this many steps a unit first, so that noise cannot decide a half."""


def whole_number(name: str, value: object, *, least: int) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


@dataclass(frozen=True)
class Policy:
    """An order-up-to policy: order the forecast plus safety stock, less the inventory position.

    Attributes:
        service_level: The target that sets safety stock. 0.5 means none.
        safety_stock: Whose root mean square sizes it: the past errors of the summed forecast
            ("lead_time"), or all past single-period errors, as in the paper ("per_step").
        returns: Whether an order may be negative.
        lost_sales: Whether unmet demand is lost, not backordered. Rules out returns.
        whole_units: Whether orders are rounded, halves to even.
        review_period: The number of periods between orders.
    """

    service_level: float = 0.5
    safety_stock: SafetyStock = "lead_time"
    returns: bool = True
    lost_sales: bool = False
    whole_units: bool = False
    review_period: int = 1

    def __post_init__(self) -> None:
        level: object = self.service_level
        if not isinstance(level, Real) or not 0 < float(level) < 1:
            raise InputError(
                f"The service level must lie strictly between 0 and 1, not {level!r}. "
                "For 95%, give 0.95."
            )
        if self.safety_stock not in ("lead_time", "per_step"):
            raise InputError(
                f"safety_stock must be 'lead_time' or 'per_step', not {self.safety_stock!r}."
            )
        for name in ("returns", "lost_sales", "whole_units"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}.")
        whole_number("The review period", self.review_period, least=1)


def as_policy(policy: object) -> Policy:
    """The `policy` argument of a public function."""
    policy = Policy() if policy is None else policy
    if not isinstance(policy, Policy):
        raise InputError(f"policy must be a Policy, as in Policy(lost_sales=True), not {policy!r}.")
    return policy


def safety_factor(policy: Policy) -> float:
    """The number of standard deviations of error that are held as safety stock."""
    if policy.service_level == 0.5:
        return 0.0
    from statistics import NormalDist  # Slow to import, and the default policy can do without.

    return NormalDist().inv_cdf(float(policy.service_level))


def clips_orders(policy: Policy) -> bool:
    """Whether negative orders are raised to 0."""
    return bool(policy.lost_sales or not policy.returns)


def has_closed_form(policy: Policy) -> bool:
    """Whether each order brings the position exactly to the level."""
    return not (clips_orders(policy) or policy.whole_units)


@dataclass(frozen=True)
class Costs:
    """Unit costs. Each is a number, or an array of shape (N,) with one for each series.

    Where series have ids, as in `score`, a pandas Series is matched with them by its index.

    Attributes:
        holding: The cost of one unit in stock for one period.
        stockout: The cost of one unit backordered for one period, or of one unit lost.
        order_variance: The cost of one squared unit of variance in the orders.
    """

    holding: float | Array = 1.0
    stockout: float | Array = 1.0
    order_variance: float | Array = 0.0

    def __post_init__(self) -> None:
        keep_labels(self)
        for field in fields(self):
            object.__setattr__(self, field.name, _unit_cost(field.name, getattr(self, field.name)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Costs):
            return NotImplemented
        return all(map(np.array_equal, unit_costs(self), unit_costs(other)))

    def __hash__(self) -> int:
        return hash(tuple(cost if isinstance(cost, float) else None for cost in unit_costs(self)))

    def __str__(self) -> str:
        parts = (f"{cost:g}" if isinstance(cost, float) else "each" for cost in unit_costs(self))
        return ",".join(parts).replace("e-0", "e-")


def unit_costs(costs: Costs) -> tuple[Array, Array, Array]:
    """The three unit costs, in the order of `--costs H,S,V`."""
    return costs.holding, costs.stockout, costs.order_variance


def _unit_cost(name: str, cost: Array) -> float | Array:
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
    bad = np.flatnonzero(~((values >= 0) & (values <= LARGEST)))
    if bad.size:
        where = f" for series {bad[0]}" if values.ndim else ""
        raise InputError(
            f"The {name} cost is {values.flat[bad[0]]:g}{where}. "
            f"A unit cost cannot be negative: give a number from 0 to {LARGEST:g}."
        )
    if is_tensor:
        return cost
    return values if values.ndim else float(values)


@dataclass(frozen=True, eq=False)
class Opening:
    """The state of each series at its first simulated origin t0.

    Without one, nothing is on hand and the first forecast's demand is already on its way.
    Where series have ids, a pandas Series or frame is matched with them by its index.

    Attributes:
        on_hand: Shape (N,). Net inventory at the end of period t0.
        arrivals: Shape (N, L - 1). `arrivals[:, k]` arrives in period t0 + 1 + k.
    """

    on_hand: Array
    arrivals: Array

    def __post_init__(self) -> None:
        keep_labels(self)
