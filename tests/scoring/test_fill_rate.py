"""A fill rate in place of a service level."""

import json

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

import invbench as ib
from invbench import losses
from invbench._inventory.levels.planner import level_for

RATES = np.array([0.9, 0.95, 0.99])
SHARES = (np.arange(19) + 1) / 20


@pytest.mark.parametrize(
    ("mean", "lead_time", "review", "least"),
    [
        (5, 1, 1, [6, 8, 10]),
        (5, 3, 1, [19, 20, 23]),
        (5, 3, 4, [31, 34, 39]),
        (0.5, 3, 1, [4, 4, 5]),
    ],
)
def test_the_least_whole_levels_for_poisson_demand(mean, lead_time, review, least):
    horizons, levels = lead_time + review - 1, np.arange(60)[:, None]

    def short(periods):
        return np.maximum(levels.T - levels, 0) @ stats.poisson.pmf(levels[:, 0], mean * periods)

    exact = 1 - (short(horizons) - short(lead_time - 1)) / (mean * review)
    assert np.searchsorted(exact[:45], RATES).tolist() == least
    policy = ib.Policy(fill_rate=RATES, whole_units=True, review_period=review)
    demand = np.tile(np.random.default_rng(0).poisson(mean, 8000), (3, 1))
    run = ib.simulate(
        demand, np.full((3, 7900 // review, horizons), mean), 0, policy, backend="numba"
    )
    assert run.level[:, 7800].tolist() == least


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("lead_time", "review"), [(1, 1), (4, 1), (2, 7), (3, 2)])
def test_a_simulation_reaches_the_target_within_a_point(lead_time, review, lost_sales):
    shapes, rates = (each.ravel() for each in np.meshgrid([2, 8, 100], RATES))
    demand = np.random.default_rng(0).gamma(shapes[:, None], 20 / shapes[:, None], (9, 20_000))
    policy = ib.Policy(fill_rate=rates, lost_sales=lost_sales, review_period=review)
    forecasts = np.full((9, 20_000 // review, lead_time + review - 1), 20.0)
    metrics = ib.evaluate(demand, forecasts, 0, 50, policy, backend="numba")
    assert_allclose(metrics.fill_rate, rates, atol=0.01)


@pytest.mark.parametrize("kind", ["point", "samples", "quantiles"])
def test_each_series_has_a_fill_rate_or_a_service_level_with_any_kind_of_forecast(kind):
    random, shape, law = np.random.default_rng(0), (20, 400, 2), stats.gamma(8, scale=2.5)
    demand = law.rvs(shape[:2], random)
    forecasts = {
        "point": np.full(shape, 20.0),
        "samples": ib.Forecasts.from_samples(
            np.broadcast_to(law.rvs((400, 2, 99), random), (*shape, 99))
        ),
        "quantiles": ib.Forecasts.from_quantiles(
            np.broadcast_to(law.ppf(SHARES), (*shape, 19)), SHARES
        ),
    }[kind]
    by_rate = np.arange(20) < 12
    policy = ib.Policy(np.where(by_rate, np.nan, 0.8), fill_rate=np.where(by_rate, 0.95, np.nan))
    card = ib.score(
        forecasts, demand, policy=policy, protocol="planner", costs=ib.Costs(), warmup=50
    )
    metrics = card.results[0].scenarios[0].metrics
    assert metrics.fill_rate[by_rate].mean() == pytest.approx(0.95, abs=0.01)
    assert metrics.coverage[~by_rate].mean() == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("whole_units", [False, True])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_higher_fill_rate_never_has_a_lower_level(whole_units, lost_sales):
    rates = np.array([0.01, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.999999])
    mean, spread = (
        each.ravel() for each in np.meshgrid([0.01, 1, 40, 1e9], [1e-5, 0.1, 1, 9, 1e4])
    )
    mean, variance = (np.tile(each, (len(rates), 1)) for each in (mean, (mean * spread) ** 2))
    policy = ib.Policy(fill_rate=rates, whole_units=whole_units, lost_sales=lost_sales)
    levels = level_for(mean, variance, rates, policy, 3)
    assert np.isfinite(levels).all()
    assert min(levels.min(), np.diff(levels, axis=0).min()) >= 0


def test_a_loss_has_its_gradient_under_a_fill_rate():
    random, policy = np.random.default_rng(0), ib.Policy(fill_rate=0.9, lost_sales=True)
    demand, forecasts = (
        torch.tensor(random.uniform(1, 9, shape)) for shape in ((2, 14), (2, 12, 2))
    )
    assert torch.autograd.gradcheck(
        lambda made: losses.total_cost(demand, made, ib.Costs(1, 9), policy=policy),
        forecasts.requires_grad_(),
        fast_mode=True,
    )


@pytest.mark.parametrize("protocol", ["standard", "planner"])
def test_the_flag(cli, tmp_path, protocol):
    np.save(tmp_path / "d.npy", np.random.default_rng(0).gamma(4, 5, (20, 300)))
    np.save(tmp_path / "f.npy", np.full((20, 300, 2), 20.0))
    command = "score", tmp_path / "f.npy", "--demand", tmp_path / "d.npy", "--protocol", protocol
    (result,) = json.loads(cli(*command, "--fill-rate", 0.97, "--json").out)["results"]
    assert result["scenarios"][0]["metrics"]["fill_rate"] == pytest.approx(0.97, abs=0.01)
    assert "give only one" in cli(*command, "--fill-rate", 0.97, "--service-level", 0.9).err
    assert "For 95%, give 0.95" in cli(*command, "--fill-rate", 97).err
