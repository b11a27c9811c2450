import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invbench._board.overall import Showing, overall


def showing(ratios, spread=0.0, mse=1.0):
    """Cost ratios by scenario, whose resamples are spread evenly in their logarithm."""
    shifts = np.exp(np.r_[0, np.linspace(-spread, spread, 201)])
    return Showing(np.outer(shifts, ratios), mse)


def ranked(showings):
    names = {model: model for own in showings.values() for model in own}
    return {model["id"]: model for model in overall(showings, names)["models"]}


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


def test_win_rates_weigh_data_sets_alike_and_a_lacking_one_is_a_loss():
    x = {"a": showing([0.5, 0.5, 0.9, 0.7]), "b": showing([0.6, 0.6, 0.6, 0.7])}
    models = ranked({"x": x, "y": {"b": showing([2.0])}})
    assert (models["a"]["lacks"], models["b"]["lacks"]) == (["y"], [])
    assert list(models) == ["b", "a"]
    assert models["a"]["wins"] == [(2.5 / 4 + 0) / 2, None]
    assert models["b"]["win_rate"] == (1.5 / 4 + 1) / 2


@settings(max_examples=25)
@given(st.lists(st.floats(0.2, 5), min_size=6, max_size=6))
def test_leaving_a_data_set_out_never_helps(ratios):
    x, y = (
        {m: showing([r]) for m, r in zip("abc", own, strict=True)}
        for own in np.reshape(ratios, (2, 3))
    )
    whole = ranked({"x": x, "y": y})["a"]
    del y["a"]
    part = ranked({"x": x, "y": y})["a"]
    assert part["skill"] <= whole["skill"]
    assert part["rank"] >= whole["rank"]
    assert part["win_rate"] <= whole["win_rate"]
