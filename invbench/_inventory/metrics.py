"""What a run of the inventory system yields: trajectories, and figures for each series."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from invbench._errors import InputError
from invbench._inventory.arrays import is_tensor, join, namespace
from invbench._inventory.by_series import aligned
from invbench._inventory.policy import Array, Costs, unit_costs

NOISE = 1e-6
"""The share of a series' scale under which a quantity is taken for rounding noise."""


class CostParts(Protocol):
    """The figures that total cost and RRMS are made of, each of shape (N,)."""

    @property
    def holding(self) -> Array: ...
    @property
    def stockout(self) -> Array: ...
    @property
    def order_variance(self) -> Array: ...
    @property
    def scale(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Metrics:
    """Figures before unit costs, each of shape (N,). NaN with fewer than two scored origins.

    Attributes:
        holding: Mean units in stock.
        stockout: Mean units backordered, or lost under lost sales.
        order_variance: Population variance of the orders, the first one left out.
        service_level: Share of periods with no shortage.
        fill_rate: Share of demand that is served from stock.
        mse: Mean squared error of the forecasts, over all horizons.
        smape: Their mean symmetric absolute percentage error, from 0 to 2.
        mae: Their mean absolute error.
        bias: Their mean error: positive when they run high.
        bullwhip: Order variance over the variance of the demand that those orders replace.
            NaN when that demand is constant.
        scale: The series' mean absolute demand, or 1 if that is 0. Never NaN.
        origins: The number of scored origins. Never NaN.
        order_rate: Orders placed per period, at the scored origins.
        waste: Mean units that expire in a period.
    """

    holding: Array
    stockout: Array
    order_variance: Array
    service_level: Array
    fill_rate: Array
    mse: Array
    smape: Array
    mae: Array
    bias: Array
    bullwhip: Array
    scale: Array
    origins: Array
    order_rate: Array = None
    waste: Array = None

    _ids: ClassVar[Sequence[str] | None] = None  # Set by `with_ids`.

    def __post_init__(self) -> None:
        _unknown_if_absent(self, "order_rate", "waste", like=self.holding)

    def total_cost(self, costs: Costs) -> Array:
        """Holding, stockout, order variance, orders and waste, each times its unit cost. (N,)."""
        return total_cost(self, aligned(costs, self._ids))


@dataclass(frozen=True, eq=False)
class Run:
    """Trajectories, each of shape (N, T), with NaN outside the run.

    A run lasts from a series' first simulated origin to the last target of its last one.
    `orders`, `safety_stock` and `level` end at that last origin.

    Attributes:
        orders: Placed at the end of the period; 0 between reviews.
        net_inventory: Stock less backorders, at the end of the period.
        position: Net inventory plus what is in transit, before the period's order.
        in_transit: Ordered in earlier periods and not yet arrived.
        safety_stock: The level less the summed forecast.
        lost: Demand lost in the period; 0 unless the policy loses sales.
        waste: Units that expire at the end of the period; 0 with no shelf life.
        level: The position that the latest origin aimed at.
    """

    orders: Array
    net_inventory: Array
    position: Array
    in_transit: Array
    safety_stock: Array
    lost: Array
    waste: Array = None
    level: Array = None

    def __post_init__(self) -> None:
        _unknown_if_absent(self, "waste", "level", like=self.orders)


def _unknown_if_absent(record: Metrics | Run, *names: str, like: Array) -> None:
    for name in names:
        if getattr(record, name) is None:
            object.__setattr__(record, name, np.nan * (like if is_tensor(like) else np.array(like)))


Outcome = TypeVar("Outcome", Metrics, Run)


def with_ids(metrics: Metrics, ids: Sequence[str] | None) -> Metrics:
    """The same figures, knowing their series, so that labelled unit costs are matched with them."""
    if ids is not None:
        object.__setattr__(metrics, "_ids", ids)
    return metrics


def arrays_of(record: Metrics | Run) -> list[Array]:
    """The fields in order, not copied."""
    return [getattr(record, field.name) for field in fields(record)]


def concatenate(blocks: Sequence[Outcome], rows: Sequence[Array] | None = None) -> Outcome:
    """Join the results of blocks of series: consecutive ones, unless their `rows` are given."""
    columns = zip(*map(arrays_of, blocks), strict=True)
    return type(blocks[0])(*(join(parts, rows) for parts in columns))


def total_cost(parts: CostParts, costs: Costs) -> Array:
    """`Metrics.total_cost`, for anything that has the figures which `costs` charges for."""
    if not isinstance(costs, Costs):
        raise InputError(f"Unit costs must be a Costs, as in Costs(1, 10, 1e-6), not {costs!r}.")
    holding, stockout, variance = (_beside(parts.holding, cost) for cost in unit_costs(costs))
    total = holding * parts.holding + stockout * parts.stockout + variance * parts.order_variance
    for cost, figure in ((costs.ordering, "order_rate"), (costs.waste, "waste")):
        if not isinstance(cost, float) or cost:  # A figure that is free need not be computed.
            total = total + _beside(parts.holding, cost) * getattr(parts, figure)
    return total


def _beside(figure: Array, cost: Array) -> Array:
    if isinstance(cost, float):
        return cost
    if cost.ndim and tuple(cost.shape) != tuple(figure.shape):
        raise InputError(
            f"There are {cost.shape[0]} unit costs for {figure.shape[0]} series. "
            "Give one number, or one for each series."
        )
    if not is_tensor(figure):
        return cost.detach().cpu().numpy() if is_tensor(cost) else cost
    return cost.to(figure) if is_tensor(cost) else figure.new_tensor(cost)


def rrms(metrics: CostParts, naive: CostParts) -> Array:
    """The relative root mean square: cost against a naive model's, with no unit costs.

    It is `sqrt(sum(sigmoid((x - x_naive) / x_naive) ** 2))` over holding, stockout and order
    variance, of shape (N,). The naive model itself scores 0.866, and lower is better. Where
    `x_naive` is 0, the sigmoid is 0.5 if `x` is 0 too, and otherwise 1.
    """
    if metrics.holding.shape != naive.holding.shape:
        raise InputError(
            f"The metrics cover {metrics.holding.shape[0]} series and the naive model's "
            f"{naive.holding.shape[0]}. Evaluate both on the same demand."
        )
    xp = namespace(metrics.holding)
    squares: Any = 0.0
    for ours, theirs in zip(without_noise(metrics), without_noise(naive), strict=True):
        theirs = _beside(ours, theirs)
        relative = (ours - theirs) / xp.where(theirs == 0, 1.0, theirs)
        sigmoid = xp.where((theirs == 0) & (ours > 0), 1.0, 1 / (1 + xp.exp(-relative)))
        squares = squares + sigmoid**2
    return xp.sqrt(squares)


def without_noise(parts: CostParts) -> tuple[Array, Array, Array]:
    """Holding, stockout and order variance, with 0 for what is only rounding noise."""
    xp = namespace(parts.holding)
    floor = NOISE * parts.scale
    return (
        xp.where(parts.holding < floor, 0.0, parts.holding),
        xp.where(parts.stockout < floor, 0.0, parts.stockout),
        xp.where(parts.order_variance < floor**2, 0.0, parts.order_variance),
    )
