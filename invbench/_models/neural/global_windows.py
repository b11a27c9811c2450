"""Windows of many series, cut from the history when they are needed and never stored."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate
from invbench._models.forecaster import History

Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Windows:
    """B runs of K consecutive origins. A run belongs to one series.

    Attributes:
        history: What the windows are cut from.
        series: Shape (B,). The series of each run.
        first_origins: Shape (B,). Where each run begins.
        window: The periods read up to the first origin. Later origins read on from there.
        origins: K.
        stride: The periods from one origin to the next.
        horizons: H.
    """

    history: History
    series: Indices
    first_origins: Indices
    window: int
    origins: int
    stride: int
    horizons: int

    @property
    def offsets(self) -> Indices:
        """Shape (K,). How far each origin lies from the first."""
        return self.stride * np.arange(self.origins)

    @property
    def read(self) -> Indices:
        """The periods that an encoder reads, counted from the first origin."""
        return np.arange(1 - self.window, self.offsets[-1] + 1)

    @property
    def targets(self) -> Indices:
        """Shape (K, H). The periods that are forecast, counted from the first origin."""
        return self.offsets[:, None] + np.arange(1, self.horizons + 1)

    def demand(self, periods: Indices) -> NDArray[np.float64]:
        """Shape (B, *periods.shape), with NaN outside the history."""
        columns, inside = self._columns(periods, self.history.origin + 1)
        demand = self.history.demand[self.series[:, None], columns].astype(np.float64)
        return np.where(inside, demand, np.nan).reshape(-1, *periods.shape)

    def in_stock(self, periods: Indices) -> NDArray[np.bool_] | None:
        """Shape (B, len(periods)), or None if there are no flags."""
        if self.history.in_stock is None:
            return None
        columns, _ = self._columns(periods, self.history.origin + 1)
        return self.history.in_stock[self.series[:, None], columns]

    def covariate(self, covariate: Covariate, periods: Indices) -> NDArray[np.float64]:
        """Shape (B, *periods.shape), with NaN where the covariate is not known."""
        columns, inside = self._columns(periods, covariate.values.shape[1])
        values = covariate.at(self.series, columns).astype(np.float64)
        return np.where(inside, values, np.nan).reshape(-1, *periods.shape)

    def seasons_ago(self, period: int, seasons: int) -> NDArray[np.float64]:
        """Shape (B, K, H, seasons). The seasonal naive forecast, and the seasons before its own."""
        latest = self.offsets[:, None] + 1 - period + np.arange(self.horizons) % period
        return self.demand(latest[..., None] - period * np.arange(seasons))

    def _columns(self, periods: Indices, length: int) -> tuple[Indices, NDArray[np.bool_]]:
        columns = self.first_origins[:, None] + periods.ravel()
        return columns.clip(0, length - 1), (columns >= 0) & (columns < length)
