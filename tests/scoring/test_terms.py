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


@pytest.mark.parametrize("review", [2, 3, 4])
@pytest.mark.parametrize("form", ["table", "tensor", "trained"])
def test_a_score_has_the_review_dates_of_an_order(review, form):
    forecasts = {
        "table": lambda: backtest(range(42), lambda t: 4),
        "tensor": lambda: DEMAND[:, :, None].repeat(4, axis=2),
        "trained": lambda: ib.train("seasonal-naive", PANEL, lead_time=4, first_origin=4),
    }[form]()
    terms = {"costs": ib.Costs(1, 9), "lead_time": 1, "policy": ib.Policy(review_period=review)}
    orders = ib.score(forecasts, PANEL, protocol="planner", **terms).simulate().orders
    placed = np.flatnonzero(np.nan_to_num(orders[0]))
    assert set((41 - placed) % review) == {0}
    assert np.isfinite(ib.order(forecasts, PANEL, STOCK, **terms)["order"]).all()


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
