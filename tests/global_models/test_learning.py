from dataclasses import replace

import numpy as np
import pytest
from global_models.shops import TERMS, shop_panel
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib

LONGER = {"first_steps": 60, "steps": 0, "batch_size": 16, "learning_rate": 0.03}
MODELS = ["global-lstm", "global-scaler"]


def test_the_default_network_is_the_papers(panel, tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    options = {"settings": {"first_steps": 0, "steps": 0}, "checkpoint": tmp_path, **TERMS}
    with pytest.raises(KeyboardInterrupt):
        ib.train("global-lstm", panel, progress=interrupt, **options)
    with np.load(tmp_path / "job-0.npz") as saved:
        for part in ("encoder", "decoder"):
            # Four gates of 64 units, over 10 dimensions for demand and for each of 4 covariates.
            assert saved[f"state.network.{part}.weight_ih_l0"].shape == (4 * 64, 10 * (1 + 4))
    assert ib.train("global-lstm", panel, **options).settings["window"] == 90


def test_known_and_past_covariates_each_explain_their_share(train, table):
    def next_day_error(**covariates):
        panel = ib.read_demand(table, **covariates)
        forecasts = train(panel, settings=LONGER).tensors[0]
        return ib.evaluate(panel.demand, forecasts, lead_time=1).mse.mean()

    # Promotions and visits each add a variance of 25, and the noise 1.
    assert next_day_error() > 40
    assert 20 < next_day_error(known=["promotion"]) < 38
    assert next_day_error(known=["promotion"], past=["visits"]) < 15


@pytest.mark.parametrize("model", MODELS)
def test_training_on_cost_leans_to_the_cheaper_side(train, table, model):
    panel = ib.read_demand(table)
    scenarios = [ib.Costs(1, 10, 0.001), ib.Costs(10, 1, 0.001)]
    tensors = (
        train(panel, model, LONGER).tensors + train(panel, model, LONGER, costs=scenarios).tensors
    )
    mse, *tc = (ib.evaluate(panel.demand, tensor) for tensor in tensors)
    assert tc[1].bias.mean() + 3 < mse.bias.mean() < tc[0].bias.mean() - 3
    for costs, ours in zip(scenarios, tc, strict=True):
        assert ours.total_cost(costs).mean() < 0.75 * mse.total_cost(costs).mean()


def test_a_static_covariate_lets_each_series_follow_its_own_unit_costs(train, table):
    north = table.groupby("id")["region"].first().to_numpy() == "north"
    costs = ib.Costs(np.where(north, 1.0, 10.0), np.where(north, 10.0, 1.0), 0)
    panel = ib.read_demand(table, static=["region"])
    bias = ib.evaluate(panel.demand, train(panel, settings=LONGER, costs=costs).tensors[0]).bias
    assert bias[north].min() > 0 > bias[~north].max()


def test_training_on_rrms_beats_the_seasonal_naive(train, panel):
    forecasts = train(panel, settings=LONGER, objective="rrms").tensors[0]
    (result,) = ib.score(forecasts, panel, costs=ib.Costs(1, 1, 0)).results
    assert result.scenarios[0].figures()["rrms"] < 0.75


def test_the_scaler_finds_the_growth_that_all_series_share():
    demand = np.array([[1], [7], [300]]) * np.resize([3, 1, 2, 5], 40) * 1.2 ** (np.arange(40) // 4)
    trained = ib.train("global-scaler", demand, lead_time=2, period=4, first_origin=37)
    assert_allclose(trained.tensors[0][:, 37], demand[:, 38:], rtol=2e-3)


@pytest.mark.parametrize("model", MODELS)
def test_the_unit_of_demand_does_not_matter(train, panel, model):
    plain, *scaled = (
        train(replace(panel, demand=panel.demand * unit), model, first_origin=77).tensors[0] / unit
        for unit in (1, 1e-4, 1e9)
    )
    assert_allclose(scaled, [plain, plain], rtol=1e-3)


@pytest.mark.parametrize("objective", ["mse", "tc", "rrms"])
@pytest.mark.parametrize(
    "policy",
    [ib.Policy(), ib.Policy(service_level=0.95, lost_sales=True, review_period=3)],
    ids=["default", "lost-sales"],
)
def test_awkward_series_are_forecast_by_the_network(train, objective, policy):
    demand = np.random.default_rng(0).normal(5, 9, (7, 80))
    demand[0], demand[1], demand[2] = 0, 4, np.arange(80) == 50
    demand[3, :55] = demand[4, :72] = demand[5, 30:] = np.nan
    costs = ib.Costs(1, 10, 0.01)
    options = {"period": 7, "objective": objective, "costs": costs, "policy": policy}
    for values, first in ((demand, 70), (demand[:1], 78), (demand[1:2], 78)):
        trained = train(values, first_origin=first, settings={"batch_size": 32}, **options)
        assert (trained.made > 0, trained.fallbacks) == (True, 0)


def test_the_seasonal_naive_stands_in_until_there_is_enough_to_train_on(train, panel):
    trained = train(panel.demand[:, :12], period=7, first_origin=6)
    assert (trained.made, trained.fallbacks) == (6 * 7, 3 * 7)
    assert_array_equal(trained.tensors[0][:, 8], panel.demand[:, 2:4])


def test_the_seed_decides_the_run(train, panel):
    first, again, other = (
        train(panel, seed=seed, first_origin=78).tensors[0] for seed in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert (first[:, -1] != other[:, -1]).all()


@pytest.mark.parametrize("model", MODELS)
def test_an_interrupted_run_resumes_to_the_bit(train, table, tmp_path, model):
    panel, reported = shop_panel(table), []

    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(panel, model, checkpoint=tmp_path / "run", progress=interrupt)
    if model == "global-lstm":
        with pytest.raises(ib.InputError, match="other data"):
            train(shop_panel(table.assign(visits=1.0)), checkpoint=tmp_path / "run")
    resumed = train(
        panel, model, checkpoint=tmp_path / "run", progress=lambda done, _: reported.append(done)
    )
    assert reported[:2] == [0, 5]
    assert_array_equal(resumed.tensors[0], train(panel, model).tensors[0])
