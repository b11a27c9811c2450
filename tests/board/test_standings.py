import numpy as np
import pytest

import invbench as ib
from invbench._inventory.levels.distributions import _weighted_quantiles
from invbench._pages.standings import standings

SERIES = 300


def overall(levels, *, period=1):
    """Standings of models whose costs per series are `levels`, where the naive's are 1."""
    demand = np.tile(100.0 + np.arange(6), (len(next(iter(levels.values()))), 1))
    forecasts = {
        name: (demand + 1 + level[:, None])[:, 1:5, None] for name, level in levels.items()
    }
    if "levels" in forecasts:
        forecasts["levels"] = ib.Forecasts((forecasts["levels"],), kind="levels")
    card = ib.score(forecasts, demand, costs=[ib.Costs(1, 1, 0)], period=period, first_origin=1)
    views = standings(card.results, card._resampled)
    return {result.name: own[0] for result, own in zip(card.results, views, strict=True)}


def test_the_interval_is_that_of_the_normal_approximation():
    level = np.random.default_rng(0).uniform(0, 1, SERIES)
    view = overall({"a": level})["a"]
    half = 1.96 * level.std() / np.sqrt(SERIES)
    assert view["skill"] == pytest.approx(1 - level.mean(), abs=1e-6)
    expected = [view["skill"] - half, view["skill"] + half]
    assert view["interval"] == pytest.approx(expected, abs=0.1 * half)


def test_pairing_tells_a_small_steady_gap_from_a_larger_erratic_one():
    level = np.random.default_rng(0).uniform(0, 1, SERIES)
    views = overall({"a": level, "b": level + 0.001, "c": level[::-1] + 0.01})
    assert views["a"]["interval"][0] < views["b"]["interval"][1]
    assert [view["tied_with_next"] for view in views.values()] == [False, True, False]


def test_equal_costs_share_a_rank():
    level = np.linspace(0.1, 1, SERIES)
    views = overall({"a": level, "b": level, "c": 2 * level})
    assert [(view["rank"], view["mse_rank"]) for view in views.values()] == [(1, 1), (1, 1), (3, 3)]


def test_without_a_naive_the_cheapest_is_the_yardstick():
    level = np.linspace(0.1, 1, SERIES)
    views = overall({"a": level, "b": 1.5 * level}, period=None)
    assert [view["skill"] for view in views.values()] == [0, -0.5]


def test_a_few_series_get_no_interval():
    assert overall({"a": np.linspace(0.1, 1, 9)})["a"]["interval"] is None


def test_levels_have_no_rank_by_accuracy_and_each_class_has_its_own_by_cost():
    level = np.linspace(0.1, 1, SERIES)
    views = overall({"a": level, "levels": 0.5 * level, "b": 2 * level})
    ranks = {n: (v["rank"], v["class_rank"], v["accuracy_rank"]) for n, v in views.items()}
    assert ranks == {"levels": (1, 1, None), "a": (2, 1, 1), "b": (3, 2, 2)}
    assert (views["b"]["behind"], views["b"]["gap"]) == (3, [3, 3])


def test_rounding_noise_among_tied_draws_moves_no_level():
    """Otherwise `leaderboard check` would fail on a processor that sorts or rounds otherwise."""
    random = np.random.default_rng(0)
    sums, weights = random.poisson(20, (200, 512)).astype(float), random.dirichlet(np.ones(512))
    noisy, ratios = sums * (1 + 2e-16 * random.integers(-2, 3, sums.shape)), np.full((1, 200), 0.9)
    levels = (_weighted_quantiles(each, weights, ratios) for each in (sums, noisy))
    np.testing.assert_allclose(*levels, rtol=1e-12)
