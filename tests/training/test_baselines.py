"""statsforecast's models and LightGBM, and that no model minds the unit of demand."""

import numpy as np
import pytest
from global_models.shops import DAYS, TERMS, shop_panel, shop_table
from global_models.test_leaks import ORIGIN, another_future
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench._models.catalog import MODELS


@pytest.fixture
def models():
    from statsforecast import models

    return models


@pytest.fixture
def sparse():
    return np.random.default_rng(0).poisson([[0.2], [0.5], [3]], (3, 30)).astype(float)


@pytest.mark.parametrize("model", [name for name in MODELS if MODELS[name].extra != "chronos"])
def test_no_model_minds_the_unit(train, demand, model):
    demand, unit = demand[:, :25], 1e4 / 3
    terms = {"costs": ib.Costs(1, 9)} if MODELS[model].kind == "levels" else {}
    plain, large, small = (
        train(model, demand * each, **terms).tensors[0] for each in (1, unit, 1 / unit)
    )
    assert_allclose(large / unit, plain, rtol=1e-3)
    assert_allclose(small * unit, plain, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "name", "arguments"),
    [
        ("croston-sba", "CrostonSBA", ()),
        ("tsb", "TSB", (0.1, 0.1)),
        ("adida", "ADIDA", ()),
        ("imapa", "IMAPA", ()),
    ],
)
def test_the_intermittent_methods_are_statsforecasts(train, sparse, models, model, name, arguments):
    sparse[1, :5] = np.nan
    made = train(model, sparse).tensors[0]
    for series, start in enumerate((0, 5, 0)):
        expected = getattr(models, name)(*arguments).forecast(sparse[series, start:26], 2)
        assert_allclose(made[series, 25], expected["mean"])


def test_auto_ets_is_fitted_when_due_and_moves_on_in_between(train, demand, models):
    made = train("auto-ets", demand[:1], {"refit_every": 5}).tensors[0][0]
    for fitted_at, origin in ((22, 22), (22, 26), (27, 28)):
        unit = demand[0, : fitted_at + 1].mean()
        fit = models.AutoETS(season_length=4).fit(demand[0, : fitted_at + 1] / unit)
        assert_allclose(made[origin], unit * fit.forward(demand[0, : origin + 1] / unit, 2)["mean"])


@pytest.mark.parametrize("model", ["auto-ets", "lightgbm", "lightgbm-quantiles"])
def test_without_history_or_sales_the_seasonal_naive_stands_in(train, demand, model):
    for values, first_origin in ((demand[:1, :5], 0), (np.zeros((2, 30)), 22)):
        trained = train(model, values, first_origin=first_origin)
        assert trained.fallbacks == trained.made > 0
        assert np.isfinite(trained.tensors[0][:, first_origin:]).all()


@pytest.mark.parametrize("model", ["croston-sba", "imapa", "lightgbm"])
def test_a_return_counts_as_no_sale(train, sparse, model):
    returned = np.where((sparse == 0) & (np.arange(30) % 4 == 0), -2, sparse)
    assert_array_equal(train(model, returned).tensors, train(model, sparse).tensors)


@pytest.mark.parametrize("model", ["lightgbm", "lightgbm-quantiles"])
def test_the_trees_see_no_later_demand_or_covariates(model):
    before, after = (
        ib.train(model, shop_panel(table), settings={"refit_every": 3}, **TERMS).tensors[0]
        for table in (shop_table(), another_future(shop_table()))
    )
    assert_array_equal(before[:, : ORIGIN + 1], after[:, : ORIGIN + 1])
    assert (before[0, -2] != after[0, -2]).all()


def test_the_trees_use_planned_promotions_and_past_visits():
    panel = shop_panel(shop_table())
    trained = ib.train("lightgbm", panel, **TERMS)
    origins = np.arange(TERMS["first_origin"], len(DAYS) - 1)
    errors = trained.tensors[0][:, origins, 0] - panel.demand[:, origins + 1]
    # Each of the two effects has a variance of 25, and the noise has one of 1.
    assert np.mean(errors**2) < 8
    assert trained.notes == ()


def test_the_trees_quantiles_hold_their_shares():
    random = np.random.default_rng(0)
    demand = random.gamma(2, random.uniform(1, 20, (60, 1)), (60, 120))
    terms = {"lead_time": 1, "period": 1, "first_origin": 100, "settings": {"refit_every": 99}}
    trained = ib.train("lightgbm-quantiles", demand, **terms)
    below = demand[:, 101:, None] <= trained.tensors[0][:, 100:-1, 0]
    assert trained.kind == "quantiles"
    assert_allclose(below.mean(axis=(0, 1)), trained.shares, atol=0.05)


def test_the_quantiles_of_counts_are_whole(train, sparse):
    quantiles = train("lightgbm-quantiles", sparse).tensors[0][:, 22:]
    assert_array_equal(quantiles, quantiles.round())
    assert (quantiles[2, :, :, -1] > quantiles[2, :, :, 0]).all()
