import numpy as np
import pytest

from invbench._board.overall import Relative, overall


def showing(ratios, spread=0.0, mse=1.0, is_levels=False):
    """Cost ratios by scenario, whose resamples are spread evenly in their logarithm."""
    shifts = np.exp(np.r_[0, np.linspace(-spread, spread, 201)])
    return Relative(np.outer(shifts, ratios), mse, is_levels)


def whole(showings):
    return overall(showings, {model: model for own in showings.values() for model in own})


def ranked(showings):
    return {model["id"]: model for model in whole(showings)["models"]}


def test_skill_is_the_geometric_mean_over_data_sets_with_its_interval():
    models = ranked({"x": {"a": showing([0.25, 1], 0.1)}, "y": {"a": showing([0.8], 0.1)}, "z": {}})
    ratio = np.sqrt(0.5 * 0.8)
    assert models["a"]["skill"] == pytest.approx(1 - ratio, abs=1e-6)
    assert models["a"]["interval"] == pytest.approx(1 - ratio * np.exp([0.095, -0.095]), abs=1e-6)
    assert models["a"]["lacks"] == []


def test_ranks_by_cost_and_by_accuracy_and_their_certainty():
    own = {
        "cheap": showing([0.5], mse=0.9),
        "exact": showing([0.7], 0.1, mse=0.5),
        "close": showing([0.71], mse=0.6),
    }
    models = ranked({"x": own}).values()
    assert [(m["id"], m["rank"], m["mse_rank"]) for m in models] == [
        ("cheap", 1, 3),
        ("exact", 2, 1),
        ("close", 3, 2),
    ]
    assert [m["rank_interval"] for m in models] == [[1, 1], [2, 3], [2, 3]]
    assert [m["tied_with_next"] for m in models] == [False, True, False]


def test_win_rates_weigh_data_sets_alike():
    x = {"a": showing([0.5, 0.5, 0.9, 0.7]), "b": showing([0.6, 0.6, 0.6, 0.7])}
    models = ranked({"x": x, "y": {"a": showing([3.0]), "b": showing([2.0])}})
    assert list(models) == ["b", "a"]
    assert models["a"]["wins"] == [(2.5 / 4 + 0) / 2, None]
    assert models["b"]["win_rate"] == (1.5 / 4 + 1) / 2


def test_a_loss_to_the_naive_counts_in_full():
    models = ranked({"x": {"a": showing([0.8])}, "y": {"a": showing([1.8])}})
    assert models["a"]["skill"] == pytest.approx(-0.2)


def test_only_a_model_with_every_data_set_is_ranked():
    result = whole(
        {"x": {"part": showing([0.1]), "all": showing([0.9])}, "y": {"all": showing([1])}}
    )
    assert [(model["id"], model["rank"]) for model in result["models"]] == [("all", 1)]
    assert [(model["id"], model["lacks"]) for model in result["incomplete"]] == [("part", ["y"])]


def test_accuracy_is_compared_among_forecasts_alone():
    levels, exact = showing([0.4], mse=0.1, is_levels=True), showing([0.6], mse=0.5)
    x = {"levels": levels, "exact": exact, "rough": showing([0.7])}
    y = {"levels": showing([0.9], is_levels=True), "exact": exact, "rough": showing([0.55])}
    result = whole({"x": x, "y": y})
    assert result["findings"] == {
        "most_accurate_forecast_is_cheapest": {"x": True, "y": False},
        "levels_are_cheapest": {"x": True, "y": False},
    }
    ranks = {model["id"]: (model["class"], model["accuracy_rank"]) for model in result["models"]}
    assert ranks == {
        "levels": ("levels", None),
        "exact": ("forecasts", 1),
        "rough": ("forecasts", 2),
    }
