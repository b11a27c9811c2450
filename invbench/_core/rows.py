"""One tensor of forecasts, with the origin of each row."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Periods
from invbench._inventory.levels.distributions import median
from invbench._inventory.policy import LARGEST

Kind: TypeAlias = Literal["point", "levels", "samples", "quantiles"]
Origins: TypeAlias = NDArray[np.int64]
"""Shape (N,): an origin for each series."""


class Rows(NamedTuple):
    """A tensor (N, J, H), or (N, J, H, S) for a distribution. The fields are as in `Forecasts`."""

    values: Floats
    origins: range
    kind: Kind = "point"
    shares: tuple[float, ...] = ()

    def point(self) -> "Rows":
        """One number for each period: the mean of sample paths, or the median of quantiles."""
        if self.values.ndim == 3:
            return self
        with np.errstate(invalid="ignore", over="ignore"):
            if self.kind == "samples":
                centre = self.values.mean(axis=3, dtype=np.float64)
            else:
                centre = median(self.values, self.shares)
        # A bad value anywhere in the distribution shows in the centre, where it is refused.
        size = np.maximum(self.values.max(axis=3), -self.values.min(axis=3).astype(np.float64))
        return Rows(np.where(size <= LARGEST, centre, size), self.origins)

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
        return self._replace(values=self.values[:, rows], origins=self.origins[rows])

    def only(self, first: Origins, last: Origins) -> "Rows":
        """A copy that has no forecasts outside each series' origins `first` to `last`."""
        wanted = between(self.origins, first, last)
        wanted = wanted.reshape(wanted.shape + (1,) * (self.values.ndim - 2))
        return self._replace(values=np.where(wanted, self.values, np.nan))

    def within(self, horizons: Periods) -> "Rows":
        """Where `horizons` has shape (N,): a copy whose further ones repeat a series' first.

        They may have held anything, and now say only whether a forecast was made.
        """
        if not isinstance(horizons, np.ndarray) or not horizons.ndim:
            return self
        own = np.arange(self.values.shape[2]) < horizons[:, None, None]
        own = own.reshape(own.shape + (1,) * (self.values.ndim - 3))
        return self._replace(values=np.where(own, self.values, self.values[:, :, :1]))


def between(origins: range, first: Origins, last: Origins) -> NDArray[np.bool_]:
    """(N, J). Whether each origin lies from a series' `first` to its `last`."""
    grid = np.asarray(origins)
    return (grid >= first[:, None]) & (grid <= last[:, None])
