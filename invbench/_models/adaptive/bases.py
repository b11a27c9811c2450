"""Base forecasts, with the history that they were made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.faults import bad_forecasts
from invbench._models.averages import Floats
from invbench._models.forecaster import History


class Need(NamedTuple):
    """The lead-time errors that a method needs: in all, of one series, and to do well."""

    errors: int
    in_one_series: int
    ample: int = 0

    def is_met(self, known: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Shape (J,), from the errors (N, J) that are known at each origin."""
        in_all, in_one = known.sum(axis=0), known.max(axis=0)
        return np.asarray((in_all >= self.errors) & (in_one >= self.in_one_series))


NEEDS = {"quantile": Need(10, 1, 100), "net": Need(50, 6, 1000)}


@dataclass(frozen=True, eq=False)
class Bases:
    """Checked forecasts for N series that share a lead time.

    Attributes:
        history: That of these series, up to the last origin or later.
        period: The length of a season.
        tensors, rows: Each base's tensor for the whole panel, and the origins of its rows.
        series: The rows of the tensors that are meant.
        horizons: The number of periods that one of their orders has to cover.
        weights: Shape (J, B). How much each base counts at each origin. None for all alike.
        run_in: The most reviews before the first row at which the demand is looked at.
    """

    history: History
    period: int
    tensors: Sequence[Floats]
    rows: Sequence[range]
    series: NDArray[np.intp]
    horizons: int
    weights: Floats | None = None
    run_in: int | None = None

    @cached_property
    def observed(self) -> Floats:
        """Shape (N, T). The demand, with NaN wherever it is not known."""
        return self.history.observed

    @cached_property
    def origins(self) -> range:
        """From the first row of any base to the last."""
        starts, lasts = zip(*((rows[0], rows[-1]) for rows in self.rows), strict=True)
        return range(min(starts), max(lasts) + 1, self.rows[0].step)

    @property
    def reviews(self) -> range:
        """Those origins, and the reviews before them."""
        start, stop, step = self.origins.start, self.origins.stop, self.origins.step
        count = start // step if self.run_in is None else min(start // step, self.run_in)
        return range(start - count * step, stop, step)

    @property
    def delay(self) -> int:
        """The number of origins that pass before all of a forecast's targets have been seen."""
        return -(-self.horizons // self.origins.step)

    def at(self, origin: int) -> Floats:
        """Shape (B, N, H). The forecasts made at `origin`, with rows of NaN where there is none."""
        made = np.full((len(self.tensors), len(self.series), self.horizons), np.nan)
        for base, (tensor, rows) in enumerate(zip(self.tensors, self.rows, strict=True)):
            if origin in rows:
                made[base] = tensor[self.series, rows.index(origin), : self.horizons]
        # Rows that cannot be simulated were not checked, and may hold anything.
        made[bad_forecasts(made).any(axis=2)] = np.nan
        return made

    def errors_known(self) -> NDArray[np.int_]:
        """Shape (N, J). How many of a series' forecasts have met all their targets by an origin."""
        settled = np.zeros((len(self.series), len(self.origins)), dtype=bool)
        for row, origin in enumerate(self.origins[: -self.delay], start=self.delay):
            made = ~np.isnan(self.at(origin)[:, :, 0]).all(axis=0)
            targets = self.observed[:, origin + 1 : origin + 1 + self.horizons]
            settled[:, row] = made & ~np.isnan(targets).any(axis=1)
        return settled.cumsum(axis=1)


def by_lead_time(
    history: History,
    period: int,
    tensors: Sequence[Floats],
    rows: Sequence[range],
    horizons: NDArray[np.int_],
) -> list[Bases]:
    """The series in groups that have the same `horizons` (N,)."""
    groups = {int(each): np.flatnonzero(horizons == each) for each in np.unique(horizons)}
    return [
        Bases(history.select(series), period, tensors, rows, series, each)
        for each, series in groups.items()
    ]
