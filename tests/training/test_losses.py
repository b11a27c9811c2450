import re
from pathlib import Path

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import invbench as ib
from invbench import losses

COSTS = ib.Costs(1, 10, 0.1)


@pytest.fixture
def forecasts():
    return np.random.default_rng(1).uniform(5, 40, (4, 30, 3))


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("policy", [ib.Policy(), ib.Policy(0.9, lost_sales=True)])
def test_what_is_trained_on_is_what_numpy_scores(demand, forecasts, policy, check):
    demand[1, :19], demand[3, 4:] = 300, np.nan  # The last is too short to be scored.
    naive = forecasts[:, ::-1].copy()
    ours, theirs = (ib.evaluate(demand, f, warmup=2, policy=policy) for f in (forecasts, naive))
    known, made = torch.tensor(demand), torch.tensor(forecasts, requires_grad=True)
    for loss, extra, expected in (
        (losses.mse, [], ours.mse),
        (losses.total_cost, [COSTS], ours.total_cost(COSTS)),
        (losses.rrms, [torch.tensor(naive)], ib.rrms(ours, theirs)),
    ):
        options = {"warmup": 2, "policy": policy, "check": check}
        assert_allclose(loss(known, made, *extra, **options, reduction="none").detach(), expected)
        mean = loss(known, made, *extra, **options)
        assert mean.item() == pytest.approx(expected[:3].mean())
        (gradient,) = torch.autograd.grad(mean, made)
        assert gradient.isfinite().all()
        assert gradient.flatten(1).any(1).tolist() == [True, True, True, False]


def test_a_double_rollout_runs_the_system_inside_each_horizon():
    future, paths = torch.tensor([[6.0, 5, 9, 3]]), torch.tensor([[5.0, 7, 4, 10]])
    run = ib.evaluate(*losses.double_rollout(future, paths, lead_time=2))
    # Levels 12, 11, 14 meet demand 11, 14, 12. The orders after the first are 5 and 8.
    assert (run.holding.item(), run.stockout.item(), run.order_variance.item()) == (1, 1, 2.25)


@pytest.mark.parametrize("review", [1, 3])
def test_rolling_forecasts_keep_the_padding_from_the_gradient(demand, review):
    weight, policy = torch.ones((), requires_grad=True), ib.Policy(review_period=review)

    def model(past):
        return weight * past / past.std(2, keepdim=True)

    known = torch.tensor(demand)
    forecasts = losses.rolling_forecasts(model, known, 4, policy=policy)
    for row, origin in enumerate(range(0, 30, review)):
        past = (
            known[:, None, origin - 3 : origin + 1] if origin >= 3 else known[:, None, :4] * np.nan
        )
        assert_allclose(forecasts[:, row].detach(), model(past)[:, 0].detach())
    (gradient,) = torch.autograd.grad(losses.mse(known, forecasts, policy=policy), weight)
    assert gradient.isfinite()


def test_a_diverged_model_is_not_averaged_away(demand, forecasts):
    forecasts[0, 5, 1] = np.nan
    known, made = torch.tensor(demand[:1]), torch.tensor(forecasts[:1])
    assert losses.mse(known, made, check=False).isnan()
    with pytest.raises(ib.InputError, match="origin 5"):
        losses.mse(known, made)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, f: losses.mse(d, f.numpy()), "torch tensor"),
        (lambda d, f: losses.mse(d, f, reduction="sum"), "'mean' or 'none'"),
        (lambda d, f: losses.rrms(d, f, f[:, 1:]), "shape of the forecasts"),
        (lambda d, f: losses.total_cost(d, f, (1, 1, 0)), "must be a Costs"),
        (lambda d, f: losses.double_rollout(d, d, lead_time=9), "H at least 10"),
        (lambda d, f: losses.rolling_forecasts(abs, d, 10), "longer than the demand"),
        (lambda d, f: losses.rolling_forecasts(abs, f, 2), "tensor of shape"),
        (lambda d, f: losses.rolling_forecasts(lambda w: w.sum(2), d, 2), "the last axis"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(ib.InputError, match=message):
        call(torch.ones(2, 9), torch.ones(2, 5, 2))


def test_the_models_in_the_docs_learn_to_save_cost_on_all_of_m3():
    page = (Path(__file__).parents[2] / "docs/reference/training.md").read_text(encoding="utf-8")
    module, _, loop = re.findall(r"```python\n(.*?)```", page, re.S)
    assert module.count("\n") < 15
    names = {}
    with torch.random.fork_rng():
        torch.manual_seed(0)
        exec(module + loop, names)
    assert names["trained"].fallbacks == 0
    assert names["card"].results[0].skill > 0
    assert names["demand"].isnan().any()
    last_year = losses.rolling_forecasts(lambda past: past[:, :, :6], names["demand"], 12)
    assert names["loss"] < 0.7 * losses.total_cost(names["demand"], last_year, names["costs"])
