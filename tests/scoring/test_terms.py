"""The terms are settled alike, whichever command asks and whatever form the forecasts have."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

DEMAND = np.random.default_rng(0).poisson([[9], [30]], (2, 42)).astype(float)
PANEL = ib.Panel(DEMAND, ["a", "b"], 4)
STOCK = pd.DataFrame({"sku": ["a", "b"], "on_hand": 0})


def backtest(cutoffs, horizons):
    return pd.DataFrame(
        [
            (series, t, t + h, DEMAND[n, t])
            for n, series in enumerate(PANEL.ids)
            for t in cutoffs
            for h in range(1, horizons(t) + 1)
        ],
        columns=["unique_id", "cutoff", "ds", "last"],
    )


@pytest.mark.parametrize("lead_time", [None, 2, 3])
def test_an_item_list_with_no_lead_times_leaves_the_horizons_alone(lead_time):
    table = backtest(range(8, 38), lambda t: 4)
    table = table[(table.unique_id == "a") | (table.ds - table.cutoff < 4)]
    items = pd.DataFrame({"sku": ["a", "b"], "holding": 1, "stockout": 9})
    listed = ib.score(table, PANEL, items=items, lead_time=lead_time)
    plain = ib.score(table, PANEL, costs=ib.Costs(1, 9), lead_time=lead_time)
    assert listed.lead_time == plain.lead_time == (lead_time or 3)
    assert_array_equal(*(card.results[0].scenarios[0].total_cost for card in (listed, plain)))


def reviews(forecasts, **terms):
    orders = ib.score(forecasts, PANEL, protocol="planner", **terms).simulate().orders
    return np.flatnonzero(np.nan_to_num(orders[0]))


def every(review):
    return {"costs": ib.Costs(1, 9), "lead_time": 1, "policy": ib.Policy(review_period=review)}


@pytest.mark.parametrize("review", [2, 3, 4])
def test_a_table_has_the_same_review_dates_in_a_score_and_an_order(review):
    table = backtest(range(42), lambda t: 4)
    assert set((41 - reviews(table, **every(review))) % review) == {0}
    assert "Reviews" not in " ".join(
        ib.order(table, PANEL, STOCK, **every(review)).attrs["warnings"]
    )


def test_a_tensor_is_scored_from_its_first_row_and_an_order_says_if_that_differs():
    tensor, terms = DEMAND[:, :, None].repeat(3, axis=2), every(3)
    assert set(reviews(tensor, **terms) % 3) == {0}
    said = " ".join(ib.order(tensor, PANEL, STOCK, **terms).attrs["warnings"])
    assert "counted back from 41, but a score of forecasts counts them on from 0" in said
    assert "the rows [:, 2::3] with --first-origin 2." in said
    assert set(reviews(tensor[:, 2::3], first_origin=2, **terms) % 3) == {41 % 3}
    in_step = ib.order(tensor[:, 2::3], PANEL, STOCK, first_origin=2, **terms)
    assert "Reviews" not in " ".join(in_step.attrs["warnings"])


@pytest.mark.parametrize("name", [None, "levels.npz", "levels.csv"])
def test_levels_remember_their_unit_costs(tmp_path, name):
    made_for, other = ib.Costs(1, 9.5), ib.Costs(1, 2)
    levels = ib.adapt(DEMAND[:, :, None].repeat(2, axis=2), PANEL, costs=made_for, from_origin=20)
    if name:
        levels.save(tmp_path / name)
        levels = tmp_path / name

    def said(costs):
        scored = ib.score(levels, PANEL, costs=costs, protocol="planner").warnings
        ordered = ib.order(levels, PANEL, STOCK, costs=costs).attrs["warnings"]
        warning = "made for the unit costs 1,9.5,0, and not for 1,2,0"
        return [any(warning in each for each in own) for own in (scored, ordered)]

    assert (said(other), said(made_for)) == ([True, True], [False, False])
    assert [each.costs for each in ib.score(levels, PANEL).results[0].scenarios] == [made_for]


def test_unit_costs_by_series_are_remembered_in_any_order(tmp_path):
    stockout = pd.Series({"a": 4.0, "b": 9.0})
    base, path = DEMAND[:, :, None].repeat(2, axis=2), tmp_path / "levels.npz"
    ib.adapt(base, PANEL, costs=ib.Costs(1, stockout), from_origin=20).save(path)
    turned = ib.Panel(DEMAND[::-1], ["b", "a"], 4)
    cards = [ib.score(path, turned, costs=ib.Costs(1, s)) for s in (stockout, [9, 4], [4, 9])]
    assert_array_equal(["unit costs" in " ".join(card.warnings) for card in cards], [0, 0, 1])
