"""A user's torch module gets all that our own global models get."""

import copy

import numpy as np
import pytest
import torch
from global_models.shops import FEW_STEPS, TERMS
from numpy.testing import assert_allclose, assert_array_equal
from torch import nn

import invbench as ib
from invbench._training import loop

SCENARIOS = [ib.Costs(1, 10), ib.Costs(10, 1)]


def noisy_mlp():
    """Dropout and batch statistics are what a trainer can get wrong."""
    with torch.random.fork_rng():
        torch.manual_seed(0)
        return nn.Sequential(nn.Linear(7, 8), nn.BatchNorm1d(8), nn.Dropout(0.1), nn.LazyLinear(3))


def train(module, demand, settings=None, **options):
    settings = FEW_STEPS | {"window": 7} | (settings or {})
    return ib.train(module, demand, period=7, settings=settings, **TERMS | options)


@pytest.fixture
def demand(panel):
    values = panel.demand * np.array([[1], [1], [1], [40], [0.1], [0], [1]])
    values[1, :66] = values[2, 40:] = np.nan
    return values


def test_copies_are_trained_on_cost_and_handed_back(demand):
    module = nn.Linear(7, 2)
    nn.init.constant_(module.weight, 1 / 7), nn.init.zeros_(module.bias)
    before = copy.deepcopy(module.state_dict())
    trained = train(module, demand, {"first_steps": 40, "batch_size": 32}, costs=SCENARIOS)
    assert trained.fallbacks == 0
    high, low = (ib.evaluate(demand, tensor).bias[[0, 3, 4, 6]] for tensor in trained.tensors)
    assert (high > 0).all()
    assert (low < 0).all()
    torch.testing.assert_close(module.state_dict(), before)
    latest = torch.tensor(demand[[0, 3, 5], -7:], dtype=torch.float32)
    for model, tensor in zip(trained.modules, trained.tensors, strict=True):
        assert_allclose(model(latest).detach(), tensor[[0, 3, 5], -1], rtol=1e-5)


@pytest.mark.parametrize("options", [{"costs": SCENARIOS[0]}, {"search": 2, "validation": 4}])
def test_it_sees_nothing_after_its_origin(demand, options):
    changed = demand.copy()
    changed[:, 74:] *= 100
    before, after = (train(noisy_mlp(), d, **options).tensors[0] for d in (demand, changed))
    assert_array_equal(before[:, :74], after[:, :74])
    assert (before[0, 74] != after[0, 74]).all()


@pytest.mark.parametrize("stop", [4, 14])
def test_it_resumes_to_the_bit(demand, tmp_path, monkeypatch, stop):
    monkeypatch.setattr(loop, "SECONDS_BETWEEN_SAVES", 0)
    options = {"costs": SCENARIOS, "checkpoint": tmp_path / "run"}

    def interrupt(done, total):
        if done == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(noisy_mlp(), demand, progress=interrupt, **options)
    with pytest.raises(ib.InputError, match="other data or settings"):
        train(noisy_mlp().append(nn.ReLU()), demand, **options)
    resumed, whole = train(noisy_mlp(), demand, **options), train(noisy_mlp(), demand, **options)
    assert_array_equal(resumed.tensors, whole.tensors)
    for ours, theirs in zip(resumed.modules, whole.modules, strict=True):
        torch.testing.assert_close(ours.state_dict(), theirs.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize(("scaled", "size"), [(True, 1), (False, 50)])
def test_scaling_can_be_left_out(scaled, size):
    seen, module = [], nn.Linear(7, 2)
    module.register_forward_pre_hook(lambda _, given: seen.append(given[0]))
    train(module, np.full((1, 72), 50.0), {"scaled": scaled})
    assert seen[-1].tolist() == [[size] * 7]


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (nn.Linear(5, 2), r"shape \(2, 7\).*settings"),
        (nn.Linear(7, 1), r"returned shape \(2, 1\).*\(2, 2\)"),
        (nn.LSTM(7, 2), "returned a tuple"),
        (nn.Identity(), "no parameter to train"),
    ],
)
def test_a_module_that_does_not_fit_is_told_how(demand, module, message):
    with pytest.raises(ib.InputError, match=message):
        train(module, demand)


def test_a_module_of_history_and_horizons_is_still_only_rolled_forward(demand):
    class Constant(nn.Module):
        def forward(self, history, horizons):
            return torch.full((len(history.demand), horizons), 3.0)

    assert ib.train(Constant(), demand, period=7, **TERMS).tensors[0][0, -1].tolist() == [3, 3]
