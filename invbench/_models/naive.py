"""The seasonal naive as a model, and as what every other model falls back to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invbench._core.naive import seasonal_naive
from invbench._models.forecaster import History, Stateless


def season_ago(history: History, period: int, horizons: int) -> NDArray[np.floating]:
    """The seasonal naive forecast, shape (N, horizons), with NaN where the series is too short."""
    season = history.demand[:, -period:]
    latest = season.shape[1] - 1
    return seasonal_naive(season, period, horizons, range(latest, latest + 1))[:, 0]


def fallback(history: History, period: int, horizons: int) -> NDArray[np.floating]:
    """The seasonal naive forecast, with the latest demand where the series is too short.

    >>> fallback(History(np.array([[4.0, 6.0]])), period=3, horizons=3).tolist()
    [[6.0, 6.0, 6.0]]
    """
    naive = season_ago(history, period, horizons)
    return np.where(np.isnan(naive), history.demand[:, -1:], naive)


@dataclass(frozen=True)
class SeasonalNaive(Stateless):
    """Repeats the last season."""

    period: int

    def forecast(self, history: History, horizons: int) -> NDArray[np.floating]:
        if history.in_stock is not None:  # As in a score: 0 until a series is first in stock.
            history = History(
                np.where(history.in_stock, history.demand, np.nan_to_num(history.demand))
            )
        return season_ago(history, self.period, horizons)
