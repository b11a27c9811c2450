"""Unit costs for each series, from a table."""

import json

import numpy as np
import pandas as pd
import pytest

import invbench as ib

TEXT = (
    "SKU;Holding cost;Shortage cost\nNA;4;40\n7;2;20 €\nother;9;9\n007;0,5;10\nCafé, crème;3;30\n"
)
COSTS = ib.Costs([0.5, 2, 3, 4], [10, 20, 30, 40], 0)


def test_costs_are_matched_by_id(world, save, cli):
    outcome = cli(
        "score", save(world.cv), "--costs", save(TEXT, "costs.csv"), "--costs", "1,1,0", "--json"
    )
    for result in json.loads(outcome.out)["results"]:
        truth = ib.evaluate(world.demand, world.tensors[result["name"]], 14)
        expected = [truth.total_cost(costs).mean() for costs in (COSTS, ib.Costs(1, 1, 0))]
        assert [s["total_cost"] for s in result["scenarios"]] == pytest.approx(expected)
    assert "order variance costs nothing" in outcome.out


def test_a_frame_of_costs_by_product_holds_in_every_store():
    sales = pd.DataFrame({"store": [1, 1, 2, 2], "item": [*"ABAB"], **dict.fromkeys(range(5), 3)})
    costs = pd.DataFrame({"item": [*"BA"], "holding": [2, 1], "stockout": 5, "order_variance": 0.5})
    card = ib.score(np.ones((4, 5, 1)), sales, costs=costs)
    assert card.results[0].scenarios[0].costs == ib.Costs([1, 2, 1, 2], [5] * 4, [0.5] * 4)


def test_adapt_takes_them(world, save):
    def adapt(costs):
        return ib.adapt(world.cv, costs=costs, from_origin="2023-06-19").tensors[0]

    np.testing.assert_array_equal(adapt(save(TEXT)), adapt(COSTS))


def test_train_takes_them(world, save):
    pytest.importorskip("torch")

    def train(costs):
        terms = {"lead_time": 2, "period": 2, "first_origin": 27, "workers": 1}
        return ib.train("scaler", world.sales, costs=costs, **terms).tensors[0]

    np.testing.assert_array_equal(train(save(TEXT)), train(COSTS))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("007;", "07;", "no unit costs for series '007'"),
        ("other", "7", "duplicate rows for series '7'"),
        ("7;2;", "7;-2;", "series '7' is negative"),
        ("7;2;", "7;;", "series '7' is empty"),
        ("7;2;", "7;20%;", "'20%' is not a number"),
        ("Holding cost", "Price", "the holding cost"),
    ],
)
def test_faulty_costs_are_refused(world, save, refusal, old, new, words):
    assert words in refusal(ib.score, world.cv, costs=save(TEXT.replace(old, new)))


def test_a_pandas_series_of_unit_costs_is_matched_by_its_index(world, refusal):
    holding = pd.Series([1.0, 2, 3, 4], index=world.ids)
    for given in (holding, holding[::-1]):
        card = ib.score(world.cv, costs=ib.Costs(given, 10))
        used = card.results[0].scenarios[0].costs.holding
        assert used.tolist() == holding[list(card.panel.ids)].tolist()
    assert "none for series '007'" in refusal(ib.score, world.cv, costs=ib.Costs(holding[1:]))


def test_an_array_of_unit_costs_gets_a_note_where_its_order_is_in_doubt(world):
    for sales, in_doubt in ((world.sales, False), (world.sales[::-1], True)):
        card = ib.score(world.cv, sales, costs=ib.Costs([1, 2, 3, 4]))
        assert any("Unit costs without ids" in note for note in card.notes) == in_doubt
