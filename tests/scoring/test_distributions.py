"""Levels, sample paths and quantiles."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invbench as ib

DECILES = np.arange(1, 10) / 10
HORIZONS, WARMUP = 4, 40


def costs_of(forecasts, demand, costs, **options):
    card = ib.score(forecasts, demand, costs=costs, protocol="planner", warmup=WARMUP, **options)
    return np.array([scenario.total_cost for scenario in card.results[0].scenarios])


@pytest.fixture(scope="module")
def autoregression():
    """Demand; and at each origin the true means, and each future shock's effect on each horizon."""
    random, series, periods, memory = np.random.default_rng(0), 40, 240, 0.7
    phase = random.uniform(0, 7, (series, 1))
    sigma = 6 * np.exp(0.7 * np.sin(np.arange(periods + HORIZONS) / 4 + phase))
    deviation = np.zeros((series, periods))
    for t in range(1, periods):
        deviation[:, t] = memory * deviation[:, t - 1] + sigma[:, t] * random.normal(size=series)
    ahead = np.arange(HORIZONS)
    means = 100 + deviation[:, :, None] * memory ** (1 + ahead)
    future = sigma[:, np.arange(periods)[:, None] + 1 + ahead]
    return 100 + deviation, means, np.tril(memory ** (ahead[:, None] - ahead)) * future[:, :, None]


@pytest.mark.parametrize("stockout", [1, 4, 19, 49, 1 / 19])
def test_true_distributions_cost_within_three_percent_of_the_optimum(autoregression, stockout):
    demand, means, effects = autoregression
    costs, z = ib.Costs(1, stockout), stats.norm.ppf(stockout / (1 + stockout))
    margin = z * np.linalg.norm(effects.sum(axis=2), axis=2, keepdims=True)
    best = costs_of(ib.Forecasts((means + margin / HORIZONS,), kind="levels"), demand, costs).mean()
    spreads = np.linalg.norm(effects, axis=3, keepdims=True)
    deciles = means[..., None] + spreads * stats.norm.ppf(DECILES)
    shocks = np.random.default_rng(1).normal(size=(*means.shape, 200))
    for forecasts in (
        ib.Forecasts.from_quantiles(deciles, DECILES),
        ib.Forecasts.from_samples(means[..., None] + effects @ shocks),
    ):
        assert costs_of(forecasts, demand, costs).mean() == pytest.approx(best, rel=0.03)
    if stockout > 10:  # The point forecast's one variance misses it, so the test can fail.
        assert costs_of(means, demand, costs).mean() > 1.1 * best


@pytest.fixture
def sparse():
    random = np.random.default_rng(3)
    rate = random.gamma(2, 0.25, (60, 1))
    quantiles = stats.poisson.ppf(DECILES, rate)[:, None, None]
    return random.poisson(rate, (60, 120)), np.broadcast_to(quantiles, (60, 120, 3, 9)), rate


def test_tied_quantiles_come_near_the_optimum_and_are_not_added_up(sparse):
    demand, quantiles, rate = sparse
    costs, policy = ib.Costs(1, 9), ib.Policy(whole_units=True, returns=False)
    ours = costs_of(ib.Forecasts.from_quantiles(quantiles, DECILES), demand, costs, policy=policy)
    best, added = (
        costs_of(ib.Forecasts((levels,), kind="levels"), demand, costs, policy=policy).mean()
        for levels in (
            np.broadcast_to(stats.poisson.ppf(0.9, 3 * rate)[..., None] / 3, (60, 120, 3)),
            quantiles[..., -1],
        )
    )
    assert ours.mean() < min(1.08 * best, added)


def test_a_level_of_quantiles_knows_nothing_after_its_origin(sparse):
    demand, quantiles, _ = sparse
    changed = np.where(np.arange(120) > 70, -5, demand)
    cards = (
        ib.score(ib.Forecasts.from_quantiles(quantiles, DECILES), each, protocol="planner")
        for each in (demand, changed)
    )
    before, after = (card.results[0].scenarios[1].placement.simulate().level for card in cards)
    assert_allclose(before[:, :71], after[:, :71], rtol=1e-14)  # Products are taken in batches.
    assert not np.array_equal(before[:, 80], after[:, 80])


def test_crossed_quantiles_are_sorted_with_a_note(sparse):
    demand, quantiles, _ = sparse
    crossed = ib.Forecasts.from_quantiles(quantiles[..., ::-1], DECILES)
    assert_array_equal(crossed.tensors[0], quantiles)
    assert any("were sorted" in note for note in ib.score(crossed, demand).notes)
    falling = ib.Forecasts.from_quantiles(quantiles[..., ::-1], DECILES[::-1])
    assert (falling.notes, falling.shares) == ((), tuple(DECILES))


@pytest.mark.parametrize(
    ("shape", "shares", "words"),
    [
        ((2, 9, 3), [0.1, 0.5, 0.9], r"Expected \(series, origins, horizons, quantiles\)"),
        ((2, 9, 3, 2), [0.1, 0.5, 0.9], "3 shares for quantiles of shape"),
        ((2, 9, 3, 2), [10, 90], "strictly between 0 and 1"),
        ((2, 9, 3, 2), [0, 0.5], "strictly between 0 and 1"),
        ((2, 9, 3, 2), [0.5, 0.5], "distinct numbers"),
        ((2, 9, 3, 1), [0.5], "at least two"),
    ],
)
def test_wrong_shapes_and_shares_are_refused(shape, shares, words):
    with pytest.raises(ib.InputError, match=words):
        ib.Forecasts.from_quantiles(np.ones(shape), shares)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e18])
@pytest.mark.parametrize("shares", [None, DECILES])
def test_one_bad_value_in_a_distribution_is_named(sparse, value, shares):
    values = sparse[1].copy()
    values[7, 50, 1, 8] = value
    forecasts = ib.Forecasts.from_samples(values)
    if shares is not None:
        forecasts = ib.Forecasts.from_quantiles(values, shares)
    with pytest.raises(ib.InputError, match="series 7 at origin 50, 2 ahead"):
        ib.score(forecasts, sparse[0], protocol="planner")


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("levels", ["--levels"]),
        ("samples", ["--samples"]),
        ("quantiles", ["--quantiles", ",".join(map(str, DECILES))]),
    ],
)
def test_an_archive_records_the_kind_that_an_npy_needs_a_flag_for(
    cli, sparse, tmp_path, kind, flags
):
    demand, quantiles, _ = sparse
    tensor = quantiles[..., -1] if kind == "levels" else quantiles
    forecasts = ib.Forecasts((tensor,), kind=kind, shares=DECILES if kind == "quantiles" else ())
    np.save(tmp_path / "d.npy", demand)
    terms = ("--demand", tmp_path / "d.npy", "--protocol", "planner", "--warmup", WARMUP)
    expected = costs_of(forecasts, demand, ib.Costs(1, 9)).mean()
    for name, own in (("f.npz", []), ("f.npy", flags)):
        forecasts.save(tmp_path / name)
        out = cli("score", tmp_path / name, *terms, *own, "--costs", "1,9", "--json").out
        (result,) = json.loads(out)["results"]
        assert result["kind"] == kind
        assert_allclose(result["scenarios"][0]["total_cost"], expected)
    other = "--samples" if kind == "levels" else "--levels"
    assert "Other files record their kind" in cli("score", tmp_path / "f.npz", *terms, other).err
    if kind != "levels":
        assert "give --samples or --quantiles" in cli("score", tmp_path / "f.npy", *terms).err


def test_an_archive_of_format_1_says_what_it_is_taken_for(sparse, tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "forecasts-1.npz"
    card = ib.score(stored, 20.0 + np.arange(60).reshape(2, 30) ** 2 % 11, protocol="planner")
    assert card.results[0].kind == "levels"
    assert any("taken for levels" in note for note in card.notes)
    np.savez(tmp_path / "one.npz", invbench_forecasts=1, forecasts_0=sparse[1][..., 4])
    card = ib.score(tmp_path / "one.npz", sparse[0], protocol="planner")
    assert card.results[0].kind == "point"
    assert any("give --levels" in note for note in card.notes)


@pytest.mark.parametrize("name", ["f.npz", "f.csv", "f.parquet"])
def test_adapted_forecasts_get_no_second_margin_from_any_format(sparse, tmp_path, name):
    demand, quantiles, _ = sparse
    costs = ib.Costs(1, 9)
    adapted = ib.adapt(quantiles[..., 4] + 0.2, demand, costs=costs, from_origin=30)
    adapted.save(tmp_path / name)
    standard = ib.score(adapted, demand, costs=costs, warmup=WARMUP).results[0].scenarios[0]
    assert_allclose(costs_of(tmp_path / name, demand, costs)[0], standard.total_cost)
