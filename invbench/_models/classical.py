"""ARIMA, Holt-Winters and Theta. statsmodels estimates them; between fits, their state moves on.

Each method keeps a series' parameters and state in one vector, so that a checkpoint is an array.
Where a vector ends in seasonal terms, the first of them belongs to the next period.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.holtwinters import ExponentialSmoothing, SimpleExpSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose

from invbench._models.forecaster import History, Setup, State

Vector: TypeAlias = NDArray[np.float64]

FEWEST_PERIODS = 10
"""No method is fitted to fewer periods, whatever the season."""


@dataclass(frozen=True)
class Method:
    """A classical method, as three functions over one series' vector.

    Attributes:
        estimate: From the demand so far and the season's length, the vector.
        advance: From the vector and one more period's demand, the next vector.
        predict: From the vector and the horizons 1 to H, the forecasts.
        scalars: The length of the vector, seasonal terms aside.
        seasonal: Whether it has seasonal terms, and so needs two seasons of history.
    """

    estimate: Callable[[Vector, int], Vector]
    advance: Callable[[Vector, float], Vector]
    predict: Callable[[Vector, NDArray[np.int_]], Vector]
    scalars: int
    seasonal: bool


def _standardised(demand: Vector) -> tuple[Vector, float, float]:
    """With its centre and spread. On raw demand, absolute tolerances stop an optimiser short."""
    centre, spread = demand.mean(), demand.std()
    return (demand - centre) / spread, centre, spread


def _estimate_arima(demand: Vector, period: int) -> Vector:
    standard, centre, spread = _standardised(demand)
    model = ARIMA(standard, order=(1, 0, 0), trend="c", concentrate_scale=True)
    mean, persistence = model.fit(return_params=True)
    return np.array([centre + spread * mean, persistence, demand[-1]])


def _advance_arima(fit: Vector, demand: float) -> Vector:
    return np.array([*fit[:2], demand])


def _predict_arima(fit: Vector, ahead: NDArray[np.int_]) -> Vector:
    mean, persistence, latest = fit
    return np.asarray(mean + persistence**ahead * (latest - mean))


def _estimate_ets(demand: Vector, period: int) -> Vector:
    seasons = {"seasonal": "add", "seasonal_periods": period} if period > 1 else {}
    standard, centre, spread = _standardised(demand)
    fit = ExponentialSmoothing(standard, trend="add", **seasons).fit()
    alpha, beta, gamma = (fit.params[f"smoothing_{n}"] for n in ("level", "trend", "seasonal"))
    gamma, season = (gamma, spread * fit.season[-period:]) if seasons else (0.0, [0.0])
    level, trend = centre + spread * fit.level[-1], spread * fit.trend[-1]
    return np.array([alpha, beta, gamma, level, trend, *season])


def _advance_ets(fit: Vector, demand: float) -> Vector:
    alpha, beta, gamma, level, trend, *season = fit
    error = demand - (level + trend + season[0])
    level, trend = level + trend + alpha * error, trend + alpha * beta * error
    return np.array([alpha, beta, gamma, level, trend, *season[1:], season[0] + gamma * error])


def _predict_ets(fit: Vector, ahead: NDArray[np.int_]) -> Vector:
    level, trend = fit[3:5]
    return np.asarray(level + trend * ahead + np.resize(fit[5:], len(ahead)))


def _estimate_theta(demand: Vector, period: int) -> Vector:
    # These are the steps of statsmodels' ThetaModel, which takes three times as long over them
    # and cannot move its state on without a new fit.
    demand, centre, spread = _standardised(demand)
    season = np.zeros(1)
    if period > 1:
        season = seasonal_decompose(demand, model="additive", period=period).seasonal[:period]
    adjusted = demand - np.resize(season, len(demand))
    slope = np.polyfit(np.arange(len(demand)), adjusted, 1)[0]
    model = SimpleExpSmoothing(adjusted, initialization_method="known", initial_level=adjusted[0])
    fit = model.fit(use_brute=False)
    alpha, level = fit.params["smoothing_level"], centre + spread * fit.level[-1]
    season = spread * np.roll(season, -len(demand))
    return np.array([alpha, spread * slope, level, len(demand), *season])


def _advance_theta(fit: Vector, demand: float) -> Vector:
    alpha, slope, level, length, *season = fit
    level += alpha * (demand - season[0] - level)
    return np.array([alpha, slope, level, length + 1, *season[1:], season[0]])


def _predict_theta(fit: Vector, ahead: NDArray[np.int_]) -> Vector:
    alpha, slope, level, length = fit[:4]
    lag = (1 - (1 - alpha) ** length) / alpha if alpha > 0 else length
    return np.asarray(level + slope / 2 * (ahead - 1 + lag) + np.resize(fit[4:], len(ahead)))


METHODS = {
    "arima": Method(_estimate_arima, _advance_arima, _predict_arima, scalars=3, seasonal=False),
    "ets": Method(_estimate_ets, _advance_ets, _predict_ets, scalars=5, seasonal=True),
    "theta": Method(_estimate_theta, _advance_theta, _predict_theta, scalars=4, seasonal=True),
}


class Classical:
    """One fit for each series, estimated anew at every `refit_every`-th origin."""

    def __init__(self, name: str, setup: Setup) -> None:
        self._method = METHODS[name]
        self._period = setup.period
        self._refit_every = setup.settings["refit_every"]
        self._review_period = setup.policy.review_period
        seasons = setup.period if self._method.seasonal else 0
        self._fewest = max(FEWEST_PERIODS, 2 * seasons)
        self._fits = np.full((setup.series, self._method.scalars + seasons), np.nan)
        self._ages = np.zeros(setup.series, np.int64)

    def update(self, history: History) -> None:
        self._ages += 1
        for series in np.flatnonzero(~np.isnan(history.demand[:, -1])):
            row = history.demand[series].astype(np.float64)
            demand, fit = row[~np.isnan(row)], self._fits[series]
            if self._ages[series] < self._refit_every and np.isfinite(fit).all():
                for value in demand[-self._review_period :]:
                    fit[:] = self._method.advance(fit, value)
            else:
                fit[:], self._ages[series] = self._estimate(demand), 0

    def forecast(self, history: History, horizons: int) -> Vector:
        ahead = np.arange(1, horizons + 1)
        return np.array([self._method.predict(fit, ahead) for fit in self._fits])

    def state(self) -> State:
        return {"fits": self._fits, "ages": self._ages}

    def restore(self, state: State) -> None:
        self._fits, self._ages = state["fits"].copy(), state["ages"].copy()

    def _estimate(self, demand: Vector) -> Vector | float:
        """The fit, or NaN if there is none to be had."""
        if len(demand) < self._fewest or np.ptp(demand) == 0:
            return np.nan
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # An optimiser that warns of slow convergence still returns its best parameters.
            warnings.simplefilter("ignore")
            try:
                return self._method.estimate(demand, self._period)
            except (ValueError, ArithmeticError):  # LinAlgError is a ValueError.
                return np.nan
