"""The NumPy and torch backend: one implementation, against the array API."""

from dataclasses import fields
from typing import cast

from invbench._inventory.arrays import (
    cached_property,
    delayed,
    is_tensor,
    join,
    positive_part,
    with_slope_of,
)
from invbench._inventory.faults import suspects
from invbench._inventory.metrics import NOISE, Metrics, Run, total_cost
from invbench._inventory.policy import Array, Costs, has_closed_form
from invbench._inventory.problem import Problem
from invbench._inventory.reference.flows import Flows, flows
from invbench._inventory.reference.grid import Grid


class Figures:
    """The fields of `Metrics`, each computed when first read: a loss pays only for its own."""

    def __init__(self, grid: Grid, known: Flows | None = None) -> None:
        self._grid, self._xp, self._known = grid, grid.xp, known
        warmup = grid.problem.warmup
        self._rank = grid.rank - (warmup if isinstance(warmup, int) else warmup[:, None])
        self._scored = grid.simulated & (self._rank > 0)
        # Which targets count (N, J, H or 1), and which of the periods that an origin answers for.
        self._targets = self._periods = self._scored[:, :, None]
        if grid.in_stock is not None:
            self._targets = self._targets & grid.in_stock
            self._periods = self._targets[:, :, grid.lead_time - 1 :]
        xp = grid.xp
        self.origins = xp.sum(xp.astype(xp.any(self._periods, axis=2), xp.int64), axis=1)
        self._enough = self.origins >= 2

    def total_cost(self, costs: Costs) -> Array:
        """As `Metrics.total_cost`."""
        return total_cost(self, costs)

    @property
    def doubtful(self) -> Array:
        """(N,). The series that hold a bad value."""
        return suspects(self._grid)

    @cached_property
    def holding(self) -> Array:
        return self._mean(positive_part(self._grid.answered(self._flows.net_inventory)))

    @cached_property
    def stockout(self) -> Array:
        return self._mean(self._shortage)

    @cached_property
    def order_variance(self) -> Array:
        return self._if_scored(self._order_variance)

    @cached_property
    def service_level(self) -> Array:
        xp, shortage = self._xp, self._shortage
        served = xp.astype(shortage < NOISE * self.scale[:, None, None], shortage.dtype)
        return self._mean(xp.where(xp.isnan(shortage), xp.nan, served))

    @cached_property
    def fill_rate(self) -> Array:
        xp = self._xp
        wanted = positive_part(self._grid.targets[:, :, self._grid.lead_time - 1 :])
        unserved, total = self._sum(xp.minimum(self._shortage, wanted)), self._sum(wanted)
        return self._if_scored(1 - unserved / xp.where(total == 0, 1.0, total))

    @cached_property
    def mse(self) -> Array:
        return self._mean(self._grid.errors**2, self._targets)

    @cached_property
    def smape(self) -> Array:
        xp, grid = self._xp, self._grid
        size = xp.abs(grid.forecasts) + xp.abs(grid.targets)
        return 2 * self._mean(xp.abs(grid.errors) / xp.where(size == 0, 1.0, size), self._targets)

    @cached_property
    def mae(self) -> Array:
        return self._mean(self._xp.abs(self._grid.errors), self._targets)

    @cached_property
    def bias(self) -> Array:
        return self._mean(self._grid.errors, self._targets)

    @cached_property
    def bullwhip(self) -> Array:
        xp, grid = self._xp, self._grid
        replaced = self._variance(delayed(xp.sum(grid.targets[:, :, : grid.review], axis=2), 1))
        varies = self._enough & (replaced > (NOISE * self.scale) ** 2)
        return xp.where(varies, self._order_variance / xp.where(varies, replaced, 1.0), xp.nan)

    @cached_property
    def scale(self) -> Array:
        xp, demand = self._xp, self._grid.problem.demand
        observed = ~xp.isnan(demand)
        total = xp.sum(xp.abs(xp.where(observed, demand, 0.0)), axis=1)
        count = xp.sum(xp.astype(observed, demand.dtype), axis=1)
        return xp.where(total == 0, 1.0, total / xp.where(count == 0, 1.0, count))

    @cached_property
    def order_rate(self) -> Array:
        """A count has no slope. On torch, an order counts for `o / (o + s)` in the gradient."""
        xp, orders, scale = self._xp, self._flows.orders, self.scale[:, None]
        placed = xp.astype(orders > NOISE * scale, orders.dtype)
        if is_tensor(orders):
            size, usual = placed * orders, self._grid.review * scale.detach()
            placed = with_slope_of(size / (size + usual), placed)
        placed = xp.where(xp.isnan(orders), xp.nan, placed)
        return self._mean(placed[:, :, None], self._scored[:, :, None]) / self._grid.review

    @cached_property
    def waste(self) -> Array:
        waste = self._flows.waste
        return self._mean(
            self._xp.zeros_like(self._shortage) if waste is None else self._grid.answered(waste)
        )

    @cached_property
    def coverage(self) -> Array:
        xp, grid = self._xp, self._grid
        left = xp.sum(grid.errors, axis=2) + self._flows.safety_stock
        covered = xp.astype(left > -NOISE * self.scale[:, None], left.dtype)
        covered, counted = xp.where(xp.isnan(left), xp.nan, covered), self._scored & grid.has_error
        share = self._mean(covered[:, :, None], counted[:, :, None])
        return xp.where(xp.any(counted, axis=1), share, xp.nan)

    @cached_property
    def _flows(self) -> Flows:
        return self._known or flows(self._grid)

    @cached_property
    def _shortage(self) -> Array:
        return self._grid.answered(self._flows.shortage)

    @cached_property
    def _order_variance(self) -> Array:
        return self._variance(self._flows.orders)

    def _if_scored(self, figure: Array) -> Array:
        return self._xp.where(self._enough, figure, self._xp.nan)

    def _sum(self, values: Array, counted: Array = None) -> Array:
        counted = self._periods if counted is None else counted
        return self._xp.sum(self._xp.where(counted, values, 0.0), axis=(1, 2))

    def _count(self, counted: Array) -> Array:
        xp = self._xp
        count = xp.sum(xp.astype(counted, self._grid.forecasts.dtype), axis=(1, 2))
        return xp.where(count == 0, 1.0, count)

    def _mean(self, values: Array, counted: Array = None) -> Array:
        """Of `values` (N, J, K) where they are `counted`: by default, in the scored periods."""
        counted = self._periods if counted is None else counted
        count = self._count(counted) * (values.shape[2] // counted.shape[2])
        return self._if_scored(self._sum(values, counted) / count)

    def _variance(self, values: Array) -> Array:
        """Over the scored origins but the first, whose order only makes up the opening state."""
        xp, counted = self._xp, self._scored & (self._rank > 1)
        count = self._count(counted[:, :, None])
        mean = xp.sum(xp.where(counted, values, 0.0), axis=1) / count
        return xp.sum(xp.where(counted, values - mean[:, None], 0.0) ** 2, axis=1) / count


class _Joined:
    """`Figures` for series that differ in their lead time."""

    def __init__(self, problem: Problem) -> None:
        self._rows, parts = zip(*problem.by_lead_time(), strict=True)
        self._parts = [Figures(Grid(part)) for part in parts]

    def __getattr__(self, name: str) -> Array:
        return join([getattr(part, name) for part in self._parts], self._rows)

    def total_cost(self, costs: Costs) -> Array:
        """As `Metrics.total_cost`."""
        return total_cost(self, costs)


def figures_of(problem: Problem) -> Figures:
    """The figures of a problem with one lead time or several."""
    if isinstance(problem.lead_time, int):
        return Figures(Grid(problem))
    return cast(Figures, _Joined(problem))


def evaluate(grid: Grid, known: Flows | None = None) -> Metrics:
    """The figures of every series, from their flows if these are `known`."""
    figures = Figures(grid, known)
    return Metrics(*(getattr(figures, field.name) for field in fields(Metrics)))


def simulate(grid: Grid, known: Flows | None = None) -> Run:
    """The trajectories of every series."""
    xp, problem, lead_time = grid.xp, grid.problem, grid.lead_time
    result = known or flows(grid)
    safety = result.safety_stock

    placed = xp.where(grid.simulated, result.orders, 0.0)
    orders = grid.by_period(
        xp.stack([placed] + [xp.zeros_like(placed)] * (grid.review - 1), axis=2), 0
    )
    in_transit = xp.zeros_like(orders)
    for periods in range(1, lead_time):
        in_transit = in_transit + delayed(orders, periods)
        in_transit = in_transit + grid.from_start(grid.opening[:, periods:])

    def spread(by_origin: Array) -> Array:
        return grid.by_period(xp.stack([by_origin] * grid.review, axis=2), 0)

    stock = result.net_inventory
    if has_closed_form(problem.policy):  # It starts at the first delivery.
        early = xp.cumsum(grid.from_start(grid.opening) - grid.demand, axis=1)
        stock = xp.where(grid.age < lead_time, early, stock)
    nothing = xp.zeros_like(stock)

    def within(values: Array, mask: Array) -> Array:
        masked = xp.where(mask, values, xp.nan)
        return grid.lay(masked, problem.first_origin, problem.demand.shape[1], xp.nan)

    return Run(
        orders=within(orders, grid.ordering),
        net_inventory=within(stock, grid.running),
        position=within(stock + in_transit, grid.running),
        in_transit=within(in_transit, grid.running),
        safety_stock=within(spread(safety), grid.ordering),
        lost=within(result.shortage if problem.policy.lost_sales else nothing, grid.running),
        waste=within(nothing if result.waste is None else result.waste, grid.running),
        level=within(spread(grid.summed + safety), grid.ordering),
    )
