"""Which origins of each series are simulated and scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.policy import Costs, Opening

Origins = NDArray[np.int64]


class Rows(NamedTuple):
    """A tensor (N, J, H), and the origin of each of its rows."""

    values: NDArray[Any]
    origins: range

    def made(self, earliest: Origins, latest: Origins) -> tuple[Origins, Origins]:
        """Each series' first and last origin with a forecast, among those given.

        With none, the first comes after `latest` and the last before `earliest`.
        """
        blank = np.isnan(self.values[:, :, 0])
        blank[blank] = np.isnan(self.values[blank]).all(axis=1)
        made = ~blank & between(self.origins, earliest, latest)
        some, step = made.any(axis=1), self.origins.step
        first = self.origins[0] + step * made.argmax(axis=1)
        last = self.origins[-1] - step * made[:, ::-1].argmax(axis=1)
        return np.where(some, first, latest + step), np.where(some, last, earliest - step)

    def cut(self, first: int, last: int) -> "Rows":
        """A view of the rows from origin `first` to `last`; of at least one row."""
        start, step = self.origins.start, self.origins.step
        low = min(max(0, -((start - first) // step)), len(self.origins) - 1)
        rows = slice(low, max(low + 1, (last - start) // step + 1))
        return Rows(self.values[:, rows], self.origins[rows])

    def only(self, first: Origins, last: Origins) -> "Rows":
        """A copy that has no forecasts outside each series' origins `first` to `last`."""
        wanted = between(self.origins, first, last)
        return Rows(np.where(wanted[:, :, None], self.values, np.nan), self.origins)


class Contender(NamedTuple):
    """A model's tensor for some unit costs; for all of them, if `costs` is None."""

    name: str
    costs: Costs | None
    rows: Rows


class Span(NamedTuple):
    """For each series: the first simulated origin, the first scored one, and the last of both."""

    start: Origins
    first_scored: Origins
    last: Origins

    def warmup(self, review: int) -> Origins:
        """The number of origins before the first scored one."""
        return np.asarray(np.maximum(self.first_scored - self.start, 0) // review)


@dataclass(frozen=True, eq=False)
class Placement:
    """The arguments with which `evaluate` and `simulate` repeat a model's run."""

    demand: NDArray[Any]
    rows: Rows
    span: Span
    opening: Opening | None

    @property
    def first_origin(self) -> int:
        return self._in_span.origins.start

    @cached_property
    def forecasts(self) -> NDArray[Any]:
        return self._in_span.only(self.span.start, self.span.last).values

    @property
    def warmup(self) -> Origins:
        return self.span.warmup(self.rows.origins.step)

    @property
    def _in_span(self) -> Rows:
        return self.rows.cut(int(self.span.start.min()), int(self.span.last.max()))


def between(origins: range, first: Origins, last: Origins) -> NDArray[np.bool_]:
    """(N, J). Whether each origin lies from a series' `first` to its `last`."""
    grid = np.asarray(origins)
    return (grid >= first[:, None]) & (grid <= last[:, None])


def observed(demand: NDArray[Any]) -> tuple[Origins, Origins]:
    """Each series' first period with a value, and the one after its last; (0, 0) with none."""
    known = ~np.isnan(demand)
    stop = demand.shape[1] - known[:, ::-1].argmax(axis=1)
    return known.argmax(axis=1), np.where(known.any(axis=1), stop, 0)
