"""What a run of the inventory system yields: trajectories, and figures for each series."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from invbench._display.labels import Labels
from invbench._display.text import Brief
from invbench._errors import InputError, require
from invbench._inventory.arrays import is_tensor, join, namespace, to_numpy
from invbench._inventory.by_series import aligned
from invbench._inventory.policy import Array, Costs, unit_costs

if TYPE_CHECKING:
    import pandas as pd
    import typing_extensions
    from matplotlib.figure import Figure

    Values = typing_extensions.TypeVar("Values", default=Any)
    _Part = typing_extensions.TypeVar("_Part", default=Any, covariant=True)
else:
    Values = TypeVar("Values")  # NumPy arrays or torch tensors, as the input was.
    _Part = TypeVar("_Part", covariant=True)

_ABSENT: Any = None
_NO_CONTEXT = Labels(), None

NOISE = 1e-6
"""The share of a series' scale under which a quantity is taken for rounding noise."""


class CostParts(Protocol[_Part]):
    """The figures that total cost and RRMS are made of, each of shape (N,)."""

    @property
    def holding(self) -> _Part: ...
    @property
    def stockout(self) -> Array: ...
    @property
    def order_variance(self) -> Array: ...
    @property
    def scale(self) -> Array: ...


class _Labelled(Brief):
    """Keeps a result's labels and demand in a slot, so that `vars` gives its own arrays alone."""

    __slots__ = ("_context",)

    @property
    def _labels(self) -> Labels:
        return getattr(self, "_context", _NO_CONTEXT)[0]

    @property
    def _demand(self) -> Array:
        return getattr(self, "_context", _NO_CONTEXT)[1]

    def __setstate__(self, state: Any) -> None:  # The usual way of copying a slot is frozen.
        for part in state if isinstance(state, tuple) else (state,):
            for name, value in part.items():
                object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class Metrics(_Labelled, Generic[Values]):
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
        coverage: Share of the scored origins whose level covered the demand of their H periods.
            A service level aims at this figure.
    """

    holding: Values
    stockout: Values
    order_variance: Values
    service_level: Values
    fill_rate: Values
    mse: Values
    smape: Values
    mae: Values
    bias: Values
    bullwhip: Values
    scale: Values
    origins: Values
    order_rate: Values = _ABSENT
    waste: Values = _ABSENT
    coverage: Values = _ABSENT

    def __post_init__(self) -> None:
        _unknown_if_absent(self, "order_rate", "waste", "coverage", like=self.holding)

    def total_cost(self, costs: Costs) -> Values:
        """Holding, stockout, order variance, orders and waste, each times its unit cost. (N,)."""
        total: Values = total_cost(self, aligned(costs, self._labels.ids))
        return total

    def to_frame(self) -> "pd.DataFrame":
        """A row for each series: its `unique_id`, or else its number, and all the figures."""
        return self._labels.by_series(_as_numpy(self))


@dataclass(frozen=True, eq=False)
class Run(_Labelled, Generic[Values]):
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

    orders: Values
    net_inventory: Values
    position: Values
    in_transit: Values
    safety_stock: Values
    lost: Values
    waste: Values = _ABSENT
    level: Values = _ABSENT

    def __post_init__(self) -> None:
        _unknown_if_absent(self, "waste", "level", like=self.orders)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each series and period of the run: `unique_id`, `ds`, `demand` and the rest.

        Ids and dates come from a scorecard, or from the index and columns of a frame of demand.
        Otherwise they are numbers from 0.
        """
        columns = self._columns()
        return self._labels.by_period(columns, *np.nonzero(~np.isnan(columns["net_inventory"])))

    def plot(self, series: str | int | None = None) -> "Figure":
        """Plot the demand, orders, level and stock of a series; by default, of the first."""
        count = len(to_numpy(self.orders))
        return self._plot(0 if series is None else self._labels.row_of(series, count))

    def _plot(self, row: int, terms: str = "", first_scored: int = 0) -> "Figure":
        require("matplotlib", extra="plots", purpose="Plotting")
        from invbench._display.plots import course

        columns = self._columns()
        periods = np.flatnonzero(~np.isnan(columns["net_inventory"][row]))
        name = self._labels.names(len(columns["orders"]))[row]
        if not periods.size:
            raise InputError(f"Series {name!r} has no forecasts to order by. Plot another.")
        frame = self._labels.by_period(columns, np.full_like(periods, row), periods)
        return course(f"Series {name}", terms, frame, int(np.sum(periods < first_scored)))

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = _as_numpy(self)
        unknown = np.broadcast_to(np.nan, columns["orders"].shape)
        return {"demand": unknown if self._demand is None else to_numpy(self._demand), **columns}


def _as_numpy(record: Metrics | Run) -> dict[str, NDArray[Any]]:
    return {field.name: to_numpy(getattr(record, field.name)) for field in fields(record)}


def _unknown_if_absent(record: Metrics | Run, *names: str, like: Array) -> None:
    for name in names:
        if getattr(record, name) is None:
            object.__setattr__(record, name, np.nan * (like if is_tensor(like) else np.array(like)))


Outcome = TypeVar("Outcome", Metrics, Run)


def with_ids(metrics: Metrics, ids: Sequence[str] | None) -> Metrics:
    """The same figures, knowing their series, so that labelled unit costs are matched with them."""
    if ids is not None:
        object.__setattr__(metrics, "_context", (Labels(ids), None))
    return metrics


def with_demand(run: Run, demand: Array, labels: Labels) -> Run:
    """The same trajectories, knowing what they answer to, for frames and plots."""
    object.__setattr__(run, "_context", (labels, demand))
    return run


def arrays_of(record: Metrics | Run) -> list[Array]:
    """The fields in order, not copied."""
    return [getattr(record, field.name) for field in fields(record)]


def concatenate(blocks: Sequence[Outcome], rows: Sequence[Array] | None = None) -> Outcome:
    """Join the results of blocks of series: consecutive ones, unless their `rows` are given."""
    columns = zip(*map(arrays_of, blocks), strict=True)
    return type(blocks[0])(*(join(parts, rows) for parts in columns))


def total_cost(parts: Array, costs: Costs) -> Array:
    """`Metrics.total_cost`, for anything that has the figures which `costs` charges for."""
    if not isinstance(costs, Costs):
        raise InputError(f"Unit costs must be a Costs, as in Costs(1, 10, 1e-6), not {costs!r}.")
    holding, stockout, variance = (_like(parts.holding, cost) for cost in unit_costs(costs))
    total = holding * parts.holding + stockout * parts.stockout + variance * parts.order_variance
    for cost, figure in ((costs.ordering, "order_rate"), (costs.waste, "waste")):
        if not isinstance(cost, float) or cost:  # A figure that is free need not be computed.
            total = total + _like(parts.holding, cost) * getattr(parts, figure)
    return total


def _like(figure: Array, cost: Array) -> Array:
    if isinstance(cost, float):
        return cost
    if cost.ndim and cost.shape[0] != figure.shape[-1]:
        raise InputError(
            f"There are {cost.shape[0]} unit costs for {figure.shape[-1]} series. "
            "Give one number, or one for each series."
        )
    if not is_tensor(figure):
        return to_numpy(cost)
    return cost.to(figure) if is_tensor(cost) else figure.new_tensor(np.asarray(cost))


class RunFigures(NamedTuple):
    """As in `Metrics`, over any periods of a run. With no such period, each mean is 0."""

    holding: Array
    stockout: Array
    order_variance: Array
    order_rate: Array
    waste: Array
    service_level: Array = None
    fill_rate: Array = None
    periods: Array = None

    def total_cost(self, costs: Costs) -> Array:
        """As `Metrics.total_cost`."""
        return total_cost(self, costs)


def figures_of_run(run: Run, demand: Array, counted: Array, review: int = 1) -> RunFigures:
    """(N,) each: the figures of a NumPy run over the periods that are `counted` (N, T)."""

    def mean(values: Array, where: Array) -> Array:
        return np.sum(values, axis=1, where=where) / np.maximum(where.sum(axis=1), 1)

    counted, each = counted & ~np.isnan(run.net_inventory), _by_period(run)
    ordering = ~np.isnan(run.orders)
    since_first = np.arange(ordering.shape[1]) - ordering.argmax(axis=1)[:, None]
    reviews = counted & ordering & (since_first % review == 0)
    wanted = np.maximum(demand[:, : counted.shape[1]], 0)
    usual, unmet = mean(wanted, counted), mean(np.minimum(each.stockout, wanted), counted)
    return RunFigures(
        holding=mean(each.holding, counted),
        stockout=mean(each.stockout, counted),
        order_variance=mean((run.orders - mean(run.orders, reviews)[:, None]) ** 2, reviews),
        order_rate=mean(run.orders > NOISE * usual[:, None], reviews) / review,
        waste=mean(each.waste, counted),
        service_level=mean(each.stockout <= NOISE * usual[:, None], counted),
        fill_rate=1 - unmet / np.where(usual > 0, usual, 1),
        periods=counted.sum(axis=1),
    )


def period_costs(run: Run, costs: Costs) -> Array:
    """(N, T). What each period of a NumPy run costs. Order variance belongs to none of them."""
    return RunFigures(*map(np.transpose, _by_period(run)[:5])).total_cost(costs).T


def _by_period(run: Run) -> RunFigures:
    held = np.maximum(run.net_inventory, 0)
    return RunFigures(held, held - run.net_inventory + run.lost, 0.0, run.orders > 0, run.waste)


def rrms(metrics: CostParts[Values], naive: CostParts) -> Values:
    """The relative root mean square: cost against a naive model's, with no unit costs.

    It is `sqrt(sum(sigmoid((x - x_naive) / x_naive) ** 2))` over holding, stockout and order
    variance, of shape (N,). The naive model itself scores 0.866, and lower is better. Where
    `x_naive` is 0, the sigmoid is 0.5 if `x` is 0 too, and otherwise 1.
    """
    if metrics.scale.shape != naive.scale.shape:
        raise InputError(
            f"The metrics cover {metrics.scale.shape[0]} series and the naive model's "
            f"{naive.scale.shape[0]}. Evaluate both on the same demand."
        )
    xp = namespace(metrics.holding)
    squares: Any = 0.0
    for ours, theirs in zip(without_noise(metrics), without_noise(naive), strict=True):
        theirs = _like(ours, theirs)
        relative = (ours - theirs) / xp.where(theirs == 0, 1.0, theirs)
        sigmoid = xp.where((theirs == 0) & (ours > 0), 1.0, 1 / (1 + xp.exp(-relative)))
        squares = squares + sigmoid**2
    root: Values = xp.sqrt(squares)
    return root


def without_noise(parts: CostParts) -> tuple[Array, Array, Array]:
    """Holding, stockout and order variance, with 0 for what is only rounding noise."""
    xp = namespace(parts.holding)
    floor = NOISE * parts.scale
    return (
        xp.where(parts.holding < floor, 0.0, parts.holding),
        xp.where(parts.stockout < floor, 0.0, parts.stockout),
        xp.where(parts.order_variance < floor**2, 0.0, parts.order_variance),
    )
