"""statsforecast's models, which forecast each series from its own history."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from statsforecast import models

from invbench._models.forecaster import History, Setup, State, Stateless

INTERMITTENT = {
    "croston-sba": models.CrostonSBA,
    "tsb": lambda: models.TSB(alpha_d=0.1, alpha_p=0.1),  # The gain that Croston's method has.
    "adida": models.ADIDA,
    "imapa": models.IMAPA,
}


def _live(
    history: History, demand: NDArray[np.floating]
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Each series that has not ended, and its row of `demand` without the NaN."""
    for series in np.flatnonzero(~np.isnan(history.demand[:, -1])):
        row = demand[series].astype(np.float64)
        yield int(series), row[~np.isnan(row)]


class Intermittent(Stateless):
    """A method for sparse demand. It is quick enough to start afresh at every origin."""

    def __init__(self, name: str, setup: Setup) -> None:
        self._model = INTERMITTENT[name]()

    def forecast(self, history: History, horizons: int) -> NDArray[np.float64]:
        forecasts = np.full((len(history.demand), horizons), np.nan)
        for series, demand in _live(history, history.observed):
            # These methods know sales and their absence, and would each misread a return.
            forecasts[series] = self._model.forecast(demand.clip(0), horizons)["mean"]
        return forecasts


class AutoETS:
    """Chooses and fits a model at every `refit_every`-th origin, and moves its state on between.

    A checkpoint holds only how many periods each fit saw. The same periods give the same fit.
    """

    def __init__(self, setup: Setup) -> None:
        self._period = setup.period
        self._lifetime = setup.settings["refit_every"] * setup.policy.review_period
        self._seen = np.zeros(setup.series, np.int64)
        self._fits: dict[int, tuple[Any, float]] = {}

    def update(self, history: History) -> None:
        for series, demand in _live(history, history.demand):
            if not self._seen[series] or len(demand) - self._seen[series] >= self._lifetime:
                self._fit(series, demand)
            elif series not in self._fits:
                self._fit(series, demand[: self._seen[series]])

    def forecast(self, history: History, horizons: int) -> NDArray[np.float64]:
        forecasts = np.full((len(history.demand), horizons), np.nan)
        with np.errstate(all="ignore"):
            for series, demand in _live(history, history.demand):
                if self._seen[series]:
                    model, unit = self._fits[series]
                    forecasts[series] = unit * model.forward(demand / unit, horizons)["mean"]
        return forecasts

    def state(self) -> State:
        return {"seen": self._seen}

    def restore(self, state: State) -> None:
        self._seen = state["seen"].copy()

    def _fit(self, series: int, demand: NDArray[np.float64]) -> None:
        self._seen[series] = 0
        if np.ptp(demand) == 0:
            return
        unit = float(np.abs(demand).mean())  # The optimiser's tolerances are absolute.
        # Where no model fits, statsforecast raises a plain Exception.
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            model = models.AutoETS(season_length=self._period).fit(demand / unit)
            self._fits[series], self._seen[series] = (model, unit), len(demand)
