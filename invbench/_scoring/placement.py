"""Which origins of each series are simulated and scored, and the run of one model over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import Origins, Rows
from invbench._inventory.api import Backend, measure, trace
from invbench._inventory.by_series import select, some
from invbench._inventory.levels import Given
from invbench._inventory.metrics import Metrics, Run
from invbench._inventory.policy import Opening, Policy
from invbench._scoring.planner import even_opening, levels_for

Levels: TypeAlias = NDArray[np.float64]
"""Shape (N, J): the order-up-to level at each of a tensor's rows."""


class Span(NamedTuple):
    """For each series: the first simulated origin, the first scored one, and the last of both."""

    start: Origins
    first_scored: Origins
    last: Origins

    def warmup(self, review: int) -> Origins:
        """The number of origins before the first scored one."""
        return np.asarray(np.maximum(self.first_scored - self.start, 0) // review)


class Supply(NamedTuple):
    """How all models order: the policy, the lead time (a number or (N,)), the opening state."""

    policy: Policy
    lead_time: Any
    opening: Opening | None

    @property
    def horizons(self) -> Any:
        """The number of periods that an order covers."""
        return self.policy._horizons(self.lead_time)

    def select(self, series: Any) -> "Supply":
        """The same for some of the series."""
        lead_time, opening = some(self.lead_time, series), None
        if self.opening:  # Its arrivals reach as far as the longest of these lead times.
            arrivals = self.opening.arrivals[series, : np.max(lead_time) - 1]
            opening = Opening(self.opening.on_hand[series], arrivals)
        return Supply(select(self.policy, series), lead_time, opening)


@dataclass(frozen=True, eq=False)
class Placement:
    """One tensor on the origins that it is scored on: all that it takes to repeat its run.

    Attributes:
        ratio: The critical ratio, a number or of shape (N,). None under the `standard` protocol.
    """

    demand: NDArray[Any]
    rows: Rows
    span: Span
    supply: Supply
    ratio: Any = None
    in_stock: NDArray[np.bool_] | None = None

    @property
    def opening(self) -> Opening | None:
        return self.supply.opening

    @property
    def first_origin(self) -> int:
        return self._in_span.origins.start

    @cached_property
    def forecasts(self) -> NDArray[Any]:
        """The rows from `first_origin` on, with NaN where they are not simulated."""
        return self._in_span.only(self.span.start, self.span.last).values

    @property
    def warmup(self) -> Origins:
        return self.span.warmup(self.rows.origins.step)

    def select(self, series: Any) -> "Placement":
        """The same for some of the series, given as a slice or as their rows."""
        return Placement(
            self.demand[series],
            self.rows._replace(values=self.rows.values[series]),
            Span(*(origins[series] for origins in self.span)),
            self.supply.select(series),
            some(self.ratio, series),
            some(self.in_stock, series),
        )

    def with_policy(self, **changes: Any) -> "Placement":
        """The same under a policy with other fields."""
        policy = replace(self.supply.policy, **changes)
        return replace(self, supply=self.supply._replace(policy=policy))

    def evaluate(
        self,
        ratios: Sequence[Any],
        backend: Backend | None = None,
        *,
        outside: bool = True,
        levels: Sequence[Levels] = (),
    ) -> list[Metrics]:
        """The figures at each critical ratio; `[self.ratio]` gives those that were scored.

        Unless there may be forecasts `outside` the span, the tensor need not be copied. `levels`
        are those of `slow_levels`, if they are known.
        """
        arguments, rules = self._prepare(ratios, outside, levels)
        return [measure(**arguments, level=at, warmup=self.warmup, backend=backend) for at in rules]

    def simulate(self, backend: Backend | None = None, levels: Sequence[Levels] = ()) -> Run:
        """The trajectories."""
        arguments, (level,) = self._prepare([self.ratio], True, levels)
        return trace(**arguments, level=level, backend=backend)

    def slow_levels(self, ratios: Sequence[Any]) -> list[Levels]:
        """The levels at each ratio if they are worth keeping, as those of quantiles are."""
        if self.rows.kind != "quantiles" or ratios[0] is None:
            return []
        levels = np.full((len(ratios), *self.rows.values.shape[:2]), np.nan)
        levels[:, :, self._columns] = [given.levels for given in self._prepare(ratios, True)[1]]
        return list(levels)

    def _prepare(
        self, ratios: Sequence[Any], outside: bool, levels: Sequence[Levels] = ()
    ) -> tuple[dict[str, Any], list[Any]]:
        rows = self._in_span.within(self.supply.horizons)
        if outside or rows.kind == "quantiles":
            rows = rows.only(self.span.start, self.span.last)
        arguments = {
            "demand": self.demand,
            "forecasts": rows.point().values,
            "first_origin": min(rows.origins.start, self.demand.shape[1] - 1),
            "in_stock": self.in_stock,
            **self.supply._asdict(),
        }
        if levels:
            return arguments, [Given(own[:, self._columns]) for own in levels]
        policy, lead_time, opening = self.supply
        if rows.kind == "levels" and policy.whole_units and opening is None:
            first = (self.span.start - rows.origins.start) // rows.origins.step
            levels = rows.values[np.arange(len(first)), first.clip(0, len(rows.origins) - 1)]
            arguments["opening"] = even_opening(levels, lead_time, policy)
        horizons = self.supply.horizons
        return arguments, levels_for(self.demand, rows, ratios, policy, horizons, self.in_stock)

    @property
    def _columns(self) -> slice:
        first = self.rows.origins.index(self.first_origin)
        return slice(first, first + len(self._in_span.origins))

    @property
    def _in_span(self) -> Rows:
        return self.rows.cut(int(self.span.start.min()), int(self.span.last.max()))


def observed(demand: NDArray[Any]) -> tuple[Origins, Origins]:
    """Each series' first period with a value, and the one after its last; (0, 0) with none."""
    known = ~np.isnan(demand)
    stop = demand.shape[1] - known[:, ::-1].argmax(axis=1)
    return known.argmax(axis=1), np.where(known.any(axis=1), stop, 0)
