from dataclasses import replace

import numpy as np
import pytest
import torch
from global_models.shops import SMALL, TERMS
from numpy.testing import assert_allclose, assert_array_equal

from invbench._core.covariates import covariates_until
from invbench._core.naive import seasonal_naive
from invbench._models.forecaster import History
from invbench._models.neural.global_batches import draw, find_pool
from invbench._models.neural.global_networks import GlobalLSTM
from invbench._models.neural.global_windows import Windows
from invbench._training.plan import make_plan


@pytest.fixture
def setup(panel):
    return make_plan("global-lstm", panel, settings=SMALL["global-lstm"], **TERMS).setup


@pytest.fixture
def history(panel):
    return History(panel.demand[:, :60], covariates_until(panel.covariates, 59, 2))


def test_windows_hold_nan_outside_the_history():
    history = History(np.arange(20.0).reshape(2, 10))
    windows = Windows(history, np.array([1, 0]), np.array([1, 6]), 3, 2, stride=2, horizons=2)
    assert_array_equal(windows.demand(windows.read), [[np.nan, 10, 11, 12, 13], [4, 5, 6, 7, 8]])
    assert_array_equal(windows.demand(windows.targets)[1], [[7, 8], [9, np.nan]])


def test_the_latest_season_is_the_seasonal_naive_forecast(history):
    windows = Windows(history, np.arange(7), np.full(7, 20), 14, 4, stride=3, horizons=9)
    expected = seasonal_naive(history.demand, 7, 9, range(20, 32, 3))
    assert_array_equal(windows.seasons_ago(7, 2)[..., 0], expected)


@pytest.mark.parametrize("stride", [1, 3])
def test_each_origin_of_a_run_reads_only_its_own_past(setup, history, stride):
    """A run's later origins and its targets share one pass through the encoder."""
    network = GlobalLSTM(setup, history)
    for weights in network.parameters():
        torch.nn.init.normal_(weights, std=0.3)

    def forecasts(history, first, origins, window):
        return network(
            Windows(history, np.arange(7), np.full(7, first), window, origins, stride, 2)
        )

    run = forecasts(history, 30, 4, 14).detach()
    for step in range(4):
        origin = 30 + step * stride
        cut = History(
            history.demand[:, : origin + 1], covariates_until(history.covariates, origin, 2)
        )
        assert torch.equal(run[:, step], forecasts(cut, 30, 4, 14)[:, step])
    assert_allclose(forecasts(history, 30, 1, 14).detach()[:, 0], run[:, 0], rtol=1e-5)


def test_runs_stay_inside_series_of_every_length(setup):
    demand = np.ones((4, 60))
    demand[0, :51] = demand[1, :50] = demand[2, 30:] = np.nan
    pool = find_pool(History(demand), setup, window=14, origins=8)
    assert pool.series.tolist() == [1, 2, 3]
    series, first, _ = draw(pool, 50, 50, 1, np.random.default_rng(0))
    ranges = [(first[series == s].min(), first[series == s].max()) for s in pool.series]
    assert ranges == [(56, 56), (7, 20), (7, 50)]


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_weights_undo_the_preference_for_large_series(setup, history, power):
    sizes = np.array([1, 1, 1, 2, 5, 10, 100])[:, None]
    pool = find_pool(replace(history, demand=history.demand * sizes), setup, 14, 8)
    series, _, weights = draw(pool, 2000, 100, power, np.random.default_rng(0))
    totals = np.bincount(series.ravel(), weights.ravel())
    assert_allclose(totals / totals.sum(), 1 / 7, rtol=0.05)
    assert (np.mean(series == 6) > 0.5) == (power > 0)


def test_no_float64_goes_to_the_device(setup, history):
    """Apple's GPUs have none."""
    network = GlobalLSTM(setup, history).to("meta")
    placed = {(values.device.type, values.dtype) for values in network.state_dict().values()}
    assert placed == {("meta", torch.float32), ("cpu", torch.float64)}
