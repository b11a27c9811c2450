"""Forecasts and their targets, side by side on one grid of origins. Any array API library."""

from invbench._inventory.arrays import cached_property, namespace, positive_part, whole_steps
from invbench._inventory.policy import Array
from invbench._inventory.problem import Problem


class Grid:
    """A problem of one lead time, with 0 in every cell that is not simulated.

    Masking the input, not the results, is what keeps NaN padding out of gradients. Nothing here
    branches on a value, so nothing waits for a device. Periods are counted from `first_origin`.

    Attributes:
        simulated: (N, J). Whether an origin is simulated.
        rank: (N, J). 1 at a series' first simulated origin, 2 at its second, and so on.
        forecasts: (N, J, H).
        targets: (N, J, H). The demand that each forecast is for.
    """

    def __init__(self, problem: Problem) -> None:
        xp = self.xp = namespace(problem.forecasts)
        self.problem = problem
        self.review = review = problem.policy.review_period
        self.lead_time = problem.lead_time
        _, rows, self.horizons = problem.forecasts.shape

        demand = problem.demand[:, problem.first_origin :]
        rows = max(1, min(rows, (demand.shape[1] - 1 - self.horizons) // review + 1))
        self.last_origin = (rows - 1) * review
        self.periods = self.last_origin + self.horizons + 1
        self._demand = self.lay(demand, 0, self.periods, xp.nan)
        targets = self._ahead(self._demand)
        forecasts = problem.forecasts[:, :rows]

        observed = ~xp.isnan(targets[:, :, 0] + targets[:, :, -1])
        made = observed & ~xp.all(xp.isnan(forecasts), axis=2)
        so_far = xp.cumsum(xp.astype(made, xp.int32), axis=1)
        # A hole between two forecasts counts as simulated: unchecked, it gives NaN, not a score.
        self.simulated = made | ((so_far > 0) & (so_far < so_far[:, -1:]))
        self.rank = xp.cumsum(xp.astype(self.simulated, xp.int32), axis=1)
        self.forecasts = xp.where(self.simulated[:, :, None], forecasts, 0.0)
        self.targets = xp.where(self.simulated[:, :, None], targets, 0.0)

    def lay(self, values: Array, start: int, length: int, fill: float = 0.0) -> Array:
        """(N, length): `values` laid down from column `start`, with `fill` around them."""
        xp, start = self.xp, min(start, length)
        values = values[:, : length - start]
        after = length - start - values.shape[1]
        if not start and not after:
            return values
        margins = [
            xp.full((values.shape[0], width), fill, dtype=values.dtype, device=values.device)
            for width in (start, after)
        ]
        return xp.concat([margins[0], values, margins[1]], axis=1)

    def at_origins(self, by_period: Array) -> Array:
        """(N, J): the columns of the origins."""
        return by_period[:, : self.last_origin + 1 : self.review]

    def _ahead(self, by_period: Array) -> Array:
        """(N, J, H): the periods after each origin."""
        each = [self.at_origins(by_period[:, ahead:]) for ahead in range(1, self.horizons + 1)]
        return self.xp.stack(each, axis=2)

    def by_period(self, by_origin: Array, start: int) -> Array:
        """(N, periods): each origin's R values, (N, J, R), laid down from period `start`."""
        return self.lay(self.xp.reshape(by_origin, (by_origin.shape[0], -1)), start, self.periods)

    def answered(self, by_period: Array) -> Array:
        """(N, J, R): the periods that each origin answers for."""
        return self.xp.reshape(by_period[:, self.lead_time :], (*self.simulated.shape, self.review))

    @cached_property
    def summed(self) -> Array:
        """(N, J). The summed forecast."""
        return self.xp.sum(self.forecasts, axis=2)

    @cached_property
    def errors(self) -> Array:
        """(N, J, H). Forecast less demand."""
        return self.forecasts - self.targets

    @cached_property
    def in_stock(self) -> Array | None:
        """(N, J, H). Whether each target was in stock. None if there are no flags."""
        if (flags := self.problem.in_stock) is None:
            return None
        return self._ahead(self.lay(flags[:, self.problem.first_origin :], 0, self.periods, True))

    @cached_property
    def has_error(self) -> Array:
        """(N, J). The simulated origins whose targets were all in stock."""
        if self.in_stock is None:
            return self.simulated
        return self.simulated & self.xp.all(self.in_stock, axis=2)

    @cached_property
    def is_first(self) -> Array:
        """(N, J). Whether an origin is the series' first simulated one."""
        return self.simulated & (self.rank == 1)

    @cached_property
    def opening(self) -> Array:
        """(N, L). The stock on hand at the first origin, then what arrives in each period."""
        if self.problem.opening is not None:
            return self.problem.opening
        xp = self.xp
        first = xp.sum(xp.where(self.is_first[:, :, None], self.forecasts, 0.0), axis=1)
        arrivals = self.lay(positive_part(first), 1, self.lead_time)
        return whole_steps(arrivals) if self.problem.policy.whole_units else arrivals

    @cached_property
    def age(self) -> Array:
        """(N, periods). The periods since the series' first simulated origin; negative before."""
        xp = self.xp
        start = self.review * xp.sum(xp.astype(self.rank == 0, xp.int64), axis=1, keepdims=True)
        return xp.arange(self.periods, device=self.rank.device) - start

    @cached_property
    def ordering(self) -> Array:
        """(N, periods). From a series' first simulated origin to its last."""
        return (self.age >= 0) & (self.age <= (self.rank[:, -1:] - 1) * self.review)

    @cached_property
    def running(self) -> Array:
        """(N, periods). From a series' first simulated origin to its last target."""
        count = self.rank[:, -1:]
        return (
            (count > 0) & (self.age >= 0) & (self.age <= (count - 1) * self.review + self.horizons)
        )

    @cached_property
    def demand(self) -> Array:
        """(N, periods). The demand that the system has to serve."""
        return self.xp.where(self.running & (self.age > 0), self._demand, 0.0)

    def from_start(self, values: Array) -> Array:
        """(N, periods): `values` (N, K) laid down from each series' first simulated origin."""
        xp = self.xp
        inside = (self.age >= 0) & (self.age < values.shape[1])
        taken = xp.take_along_axis(values, xp.where(inside, self.age, 0), axis=1)
        return xp.where(inside, taken, 0.0)
