from dataclasses import replace

import lstm as benchmark
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench._models.forecaster import History
from invbench._models.neural.lstm_layer import lstm_layer
from invbench._training.plan import make_plan

COSTS = ib.Costs(1, 10, 0.01)


def test_the_written_out_gradient_is_the_numerical_one():
    generator = torch.Generator().manual_seed(0)
    arguments = [
        torch.randn(shape, generator=generator, dtype=torch.float64, requires_grad=True)
        for shape in ((3, 2, 1, 2), (2, 8, 4), (2, 2, 2), (2, 2, 2))
    ]
    assert torch.autograd.gradcheck(lstm_layer, arguments)


@pytest.mark.parametrize("costs", [None, COSTS])
def test_the_batch_trains_as_torchs_own_lstm_and_adam_do(m3, costs):
    settings = {"first_steps": 6, "hidden_size": 5, "learning_rate": 0.01}
    options = {"lead_time": 6, "period": 12, "first_origin": 59, "costs": costs}
    arguments = m3.demand[:2, :60], options | {"settings": settings}
    assert_allclose(benchmark.batched(*arguments), benchmark.one_by_one(*arguments), rtol=1e-4)


@pytest.mark.parametrize("shortcuts", [True, False])
def test_the_shortcuts_can_be_left_out(demand, shortcuts):
    settings = {"first_steps": 3, "hidden_size": 2, "shortcuts": shortcuts}
    plan = make_plan("lstm", demand, lead_time=2, period=4, first_origin=20, settings=settings)
    model = plan.model.build(plan.setup)
    model.update(History(demand[:, :21]))
    assert model.state()["parameters"][:, -3:].any() == shortcuts


@pytest.mark.parametrize("model", ["scaler", "lstm"])
@pytest.mark.parametrize(
    ("objective", "rollout"), [("mse", "double"), ("tc", "single"), ("rrms", "double")]
)
def test_a_series_gets_the_same_forecasts_alone_as_in_a_batch(
    train, demand, model, objective, rollout
):
    holding = np.array([1.0, 9, 2, 30])
    options = {"objective": objective, "settings": {"rollout": rollout}}
    together = train(model, demand, costs=ib.Costs(holding, 3, 0.01), **options).tensors[0]
    for row in (1, 2, 3):
        alone = train(model, demand[[row]], costs=ib.Costs(holding[row], 3, 0.01), **options)
        assert_allclose(alone.tensors[0][0], together[row], rtol=1e-5)


@pytest.mark.parametrize("rollout", ["double", "single"])
@pytest.mark.parametrize("costs", [None, ib.Costs(1, 10), ib.Costs(10, 1)])
def test_the_scaler_finds_the_best_factor_for_the_past(m3, rollout, costs):
    demand = m3.demand[[0, 40, 200], :72]
    naive = ib.train("seasonal-naive", demand, lead_time=6, period=12, first_origin=11).tensors[0]

    def loss(factor):
        figures = ib.evaluate(demand, np.reshape(factor, (-1, 1, 1)) * naive)
        return figures.total_cost(costs) if costs else figures.mse

    settings = {"rollout": rollout, "first_steps": 80, "batch_size": 56}
    trained = ib.train(
        "scaler", demand, costs=costs, lead_time=6, period=12, first_origin=71, settings=settings
    )
    factors = trained.tensors[0][:, -1] / naive[:, -1]
    assert_allclose(factors, factors[:, :1].repeat(6, axis=1), rtol=1e-6)
    best = np.min([loss(factor) for factor in np.arange(0.7, 1.4, 0.005)], axis=0)
    assert (loss(factors[:, 0]) < 1.05 * best).all()


def test_the_lstm_learns_the_season_and_leans_as_the_costs_say(train):
    demand = (
        50 + np.resize([20, 0, -25, 5], (2, 64)) + np.random.default_rng(0).normal(0, 3, (2, 64))
    )
    options = {"first_origin": 40, "settings": {"first_steps": 30, "steps": 0, "batch_size": 16}}
    options["settings"] |= {"window": 8, "learning_rate": 0.001}
    plain = ib.evaluate(demand, train("lstm", demand, **options).tensors[0])
    assert (plain.mse < demand.var() / 8).all()
    scenarios = ib.Costs(1, 10), ib.Costs(10, 1)
    high, low = (
        ib.evaluate(demand, tensor)
        for tensor in train("lstm", demand, costs=scenarios, **options).tensors
    )
    assert (high.bias > plain.bias + 1).all()
    assert (low.bias < plain.bias - 1).all()


def test_the_seed_decides_everything(train, demand):
    state, threads = torch.get_rng_state(), torch.get_num_threads()
    first, again, other = (train("lstm", demand, seed=seed).tensors[0] for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first[0, 22:] != other[0, 22:]).all()
    assert torch.equal(state, torch.get_rng_state())
    assert torch.get_num_threads() == threads


@pytest.mark.parametrize("objective", ["tc", "rrms"])
def test_training_stays_on_its_device(demand, objective):
    """The meta device holds no values, so a step that came back to the CPU would fail."""
    terms = {"lead_time": 2, "period": 4, "first_origin": 22, "objective": objective}
    settings = {"first_steps": 1, "window": 1, "horizon": 3}
    plan = make_plan("lstm", demand, costs=COSTS, settings=settings, **terms)
    learner = plan.model.build(replace(plan.setup, device="meta", costs=COSTS))
    learner.update(History(demand))
    assert {tensor.device.type for tensor in learner._state.values()} == {"meta"}


def test_pretraining_is_on_mse(train, demand):
    settings = {"pretrain_steps": 10, "first_steps": 0, "steps": 0}
    pretrained = [
        train("scaler", demand[:1], settings, costs=costs).tensors[0]
        for costs in (None, ib.Costs(1, 10), ib.Costs(10, 1))
    ]
    assert_array_equal(pretrained[0], pretrained[1])
    assert_array_equal(pretrained[0], pretrained[2])
    assert (pretrained[0][0, 22:] != demand[0, 19:27, None]).all()


def test_the_policy_is_trained_under(train, demand):
    """Safety stock already covers shortages, so the forecasts have less to add."""
    options = {"costs": ib.Costs(1, 10), "settings": {"first_steps": 40, "rollout": "single"}}
    options["settings"]["batch_size"] = 16
    bare, covered = (
        train("scaler", demand[:1], policy=ib.Policy(level), **options).tensors[0][0, 22:]
        for level in (0.5, 0.99)
    )
    assert (covered < bare).all()


@pytest.mark.parametrize("model", ["scaler", "lstm"])
@pytest.mark.parametrize("objective", ["mse", "tc", "rrms"])
def test_awkward_series_train_without_falling_back(train, model, objective):
    demand = np.zeros((5, 24))
    demand[1], demand[2, ::7], demand[3, 5], demand[4] = 7, 3, -2, 1e12 * (1 + np.arange(24) % 3)
    trained = train(model, demand, objective=objective, costs=COSTS)
    assert trained.fallbacks == 0
    assert_array_equal(trained.tensors[0][0, 22:], 0)
    assert_allclose(trained.tensors[0][1, 22:], 7, rtol=0.05)


def test_a_young_series_falls_back_until_it_can_be_trained(train, demand):
    trained = train("scaler", demand)
    # The second starts in period 19, and needs a season and then the targets of two origins.
    assert (trained.made, trained.fallbacks) == (4 * 8 - 3, 3)
    assert_array_equal(trained.tensors[0][1, 22:25, 0], demand[1, 19:22])
    assert np.isnan(trained.tensors[0][2, 27:]).all()
