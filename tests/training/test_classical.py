"""Against statsmodels' own forecasts, from a plain fit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.forecasting.theta import ThetaModel
from statsmodels.tsa.holtwinters import ExponentialSmoothing

import invbench as ib
from invbench._models import classical

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEASONS = {"trend": "add", "seasonal": "add", "seasonal_periods": 12}


@pytest.fixture
def series(m3):
    return m3.demand[100, :66]


def rolled(model, series, refit_every, **options):
    terms = {
        "lead_time": 6,
        "period": 12,
        "first_origin": 60,
        "settings": {"refit_every": refit_every},
    }
    return ib.train(model, series[None], **terms | options).tensors[0][0]


def theta(past):
    return ThetaModel(past, period=12, method="additive", use_test=False).fit()


def holt_winters(past):
    return ExponentialSmoothing(past, **SEASONS).fit()


@pytest.mark.parametrize(
    ("model", "fit", "tolerance"), [("theta", theta, 1e-4), ("ets", holt_winters, 1e-9)]
)
def test_a_refit_forecasts_as_statsmodels_does(series, model, fit, tolerance):
    forecasts = rolled(model, series, refit_every=5)
    for origin in (60, 65):
        past = series[: origin + 1]
        standard = fit((past - past.mean()) / past.std()).forecast(6)
        assert_allclose(forecasts[origin], past.mean() + past.std() * standard, rtol=tolerance)


def test_arima_is_the_converged_fit_that_raw_demand_stops_short_of(series):
    def fit(past):
        return ARIMA(past, order=(1, 0, 0), trend="c").fit()

    raw, in_thousands = fit(series), fit(series / 1000)
    assert raw.model.loglike(in_thousands.params * [1e3, 1, 1e6]) >= raw.llf
    assert_allclose(rolled("arima", series, 1)[-1], 1000 * in_thousands.forecast(6), rtol=1e-4)


@pytest.mark.parametrize("review_period", [1, 5])
def test_between_fits_holt_winters_moves_its_state_on(series, review_period):
    centre, spread = series[:61].mean(), series[:61].std()
    standard = (series - centre) / spread
    fit = holt_winters(standard[:61]).params
    start = {"initial_seasonal": fit["initial_seasons"], "initialization_method": "known"}
    start |= {name: fit[name] for name in ("initial_level", "initial_trend")}
    fixed = {name: fit[name] for name in fit if name.startswith("smoothing")}
    longer = ExponentialSmoothing(standard, **SEASONS, **start).fit(**fixed, optimized=False)
    forecasts = rolled("ets", series, 12, policy=ib.Policy(review_period=review_period))
    assert_allclose(forecasts[-1, :6], centre + spread * longer.forecast(6))


@pytest.mark.parametrize("model", ["arima", "theta"])
def test_between_fits_the_others_stay_near_a_refit(series, model):
    moved, refitted = (rolled(model, series, every) for every in (12, 1))
    assert_array_equal(moved[60], refitted[60])
    assert 0 < np.abs(moved - refitted)[61:].mean() < np.abs(moved[60] - refitted[61:]).mean() / 3


@pytest.mark.parametrize("model", ["arima", "ets", "theta"])
def test_short_and_constant_series_fall_back_and_are_counted(train, demand, model):
    demand[3] = 5
    trained, naive = train(model, demand), train("seasonal-naive", demand)
    # The second has 10 periods from origin 28 on.
    assert trained.fallbacks == 6 + 8
    same = (trained.tensors[0] == naive.tensors[0]).all(axis=2).sum(axis=1)
    assert same.tolist() == [0, 6, 0, 8]


def test_a_failed_fit_falls_back_and_is_tried_again(train, demand, monkeypatch):
    method = classical.METHODS["theta"]

    def estimate(past, period):
        if len(past) == 23:
            raise np.linalg.LinAlgError
        return method.estimate(past, period)

    monkeypatch.setitem(classical.METHODS, "theta", replace(method, estimate=estimate))
    trained = train("theta", demand[:1], {"refit_every": 12})
    assert trained.fallbacks == 1
    assert_array_equal(trained.tensors[0][0, 22], demand[0, 19:21])


@pytest.mark.parametrize("model", ["ets", "theta"])
def test_demand_needs_no_season(train, model):
    demand = np.arange(10.0, 34)[None] + np.resize([0.1, -0.1, 0], 24)
    trained = train(model, demand, period=1)
    assert trained.fallbacks == 0
    assert_allclose(trained.tensors[0][0, -1], [34, 35], atol=1.1)
