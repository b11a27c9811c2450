"""Series are matched by their keys, whatever those hold and whichever table gives them."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

# Joined by "/", store 1 and item 2 look like the item "1/2".
KEYS = [("1", "1/2"), ("1", "2"), ("N/S", "1/2"), ("N/S", "2")]
DEMAND = np.random.default_rng(0).poisson([[5], [20], [40], [80]], (4, 24)).astype(float)
SALES = pd.DataFrame(
    [(*key, t, own[t]) for key, own in zip(KEYS, DEMAND, strict=True) for t in range(24)],
    columns=["store", "item", "week", "units"],
)
FORECASTS = DEMAND[:, :, None].repeat(2, axis=2)


def costs_by_series(demand, **options):
    return ib.score(FORECASTS, demand, **options).to_frame(by="series")["total_cost"].tolist()


def test_a_panel_keeps_its_keys():
    panel = ib.read_demand(SALES)
    assert panel.id_columns == ("store", "item")
    assert panel.ids == ("1/1/2", "1/2", "N/S/1/2", "N/S/2")
    for same in (panel, copy.deepcopy(panel), pickle.loads(pickle.dumps(panel))):
        assert same.keys == tuple(KEYS)
    assert ib.Panel(DEMAND[2:], panel.ids[2:]).keys == tuple(KEYS[2:])


@pytest.mark.parametrize("column", ["item", "Item", "sku"])
@pytest.mark.parametrize("argument", ["costs", "items"])
def test_a_row_for_an_item_holds_in_every_store(column, argument):
    table = pd.DataFrame({column: ["2", "1/2"], "holding": 1, "stockout": [3, 9]})
    expected = costs_by_series(DEMAND, costs=ib.Costs(1, [9, 3, 9, 3]))
    assert costs_by_series(SALES, **{argument: table}) == expected


def test_the_order_sheet_has_the_id_columns():
    items = pd.DataFrame(KEYS[::-1], columns=["store", "item"]).assign(on_hand=[4, 3, 2, 1])
    items = items[["item", "store", "on_hand"]]
    orders = ib.order(demand=SALES, items=items, costs=ib.Costs(1, 9), lead_time=1)
    assert list(zip(orders["store"], orders["item"], strict=True)) == KEYS
    assert orders["position"].tolist() == [1, 2, 3, 4]


def test_flags_are_matched_in_any_order_of_columns():
    flags = SALES[["item", "store", "week"]].assign(in_stock=SALES.index != 24 + 5)
    card = ib.score(FORECASTS, SALES, in_stock=flags.rename(columns={"item": "sku"}))
    assert_array_equal(np.argwhere(card.panel.out_of_stock), [[1, 5]])


@pytest.mark.parametrize("index", [[2, 1, 7, 0], [5, 6, 7, 8], [0, 1, 1, 2]])
def test_ids_that_look_like_positions_are_still_ids(index):
    panel, values = ib.Panel(DEMAND, range(4)), pd.Series([2, 1, 1, 2], index)
    for options in (
        {"costs": ib.Costs(1, values)},
        {"policy": ib.Policy(min_order=values)},
        {"lead_time": values},
    ):
        with pytest.raises(ib.InputError, match="none for series"):
            ib.score(FORECASTS, panel, **options)
