"""Lead times, supply rules and unit costs for each series, by arguments, flags and an item list."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import invbench as ib
from invbench._scoring import blocks

IDS = ("soap", "007", "towels")
PANEL = ib.Panel(np.random.default_rng(0).poisson(8, (3, 70)), IDS, 7)
FORECASTS = np.random.default_rng(1).gamma(8, 1, (3, 70, 4))
ITEMS = pd.DataFrame(
    {
        "unique_id": ["towels", "soap", "007", "gone"],
        "lead_time": [4, 1, None, 9],
        "case_pack": [6, 0, None, 1],
        "service_level": [None, 0.8, 0.99, 0.5],
        "holding": [2, 1, 0.5, 1],
        "ordering": [5, None, 20, 1],
    }
)


@pytest.mark.parametrize("protocol", ["standard", "planner"])
@pytest.mark.parametrize("kind", ["point", "quantiles"])
def test_each_item_is_scored_as_it_would_be_alone(protocol, kind):
    def model(rows):
        values = FORECASTS[rows].copy()
        values[0, :, 1:] = np.nan if rows.start == 0 else values[0, :, 1:]  # Beyond its lead time.
        spread = values[..., None] * [0.5, 1, 1.8]
        return values if kind == "point" else ib.Forecasts.from_quantiles(spread, [0.1, 0.5, 0.9])

    flags = {"costs": ib.Costs(7, 9, 0, 1), "policy": ib.Policy(case_pack=4), "lead_time": 2}
    card = ib.score(model(slice(0, 3)), PANEL, items=ITEMS, protocol=protocol, warmup=24, **flags)
    alone = [
        (ib.Costs(1, 9, 0, 1), ib.Policy(0.8, min_order=0), 1),
        (ib.Costs(0.5, 9, 0, 20), ib.Policy(0.99, case_pack=4), 2),
        (ib.Costs(2, 9, 0, 5), ib.Policy(case_pack=6), 4),
    ]
    (together,) = card.results[0].scenarios
    for row, (costs, policy, lead_time) in enumerate(alone):
        terms = {"costs": costs, "policy": policy, "lead_time": lead_time, "protocol": protocol}
        rows = slice(row, row + 1)
        own = ib.score(model(rows), PANEL.demand[rows], period=7, warmup=24, **terms)
        (scenario,) = own.results[0].scenarios
        assert_allclose(together.total_cost[row], scenario.total_cost[0])
        assert_allclose(together.naive_total_cost[row], scenario.naive_total_cost[0])


@pytest.mark.parametrize("column", [{"min_order": np.nan}, {"case_pack": 0}])
def test_a_column_that_gives_no_item_a_rule_leaves_the_policy_alone(column):
    items = pd.DataFrame({"unique_id": IDS, "lead_time": 2, **column})
    assert ib.score(FORECASTS, PANEL, items=items).policy == ib.Policy()


def test_levels_under_a_service_level_are_said_to_get_its_safety_stock_too():
    levels, policy = ib.Forecasts([FORECASTS], kind="levels"), ib.Policy(0.9)
    for protocol in ("standard", "planner"):
        notes = " ".join(ib.score(levels, PANEL, policy=policy, protocol=protocol).notes)
        assert ("added on top" in notes) == (protocol == "standard")


def test_a_scenario_is_chosen_by_the_costs_that_were_given_beside_an_item_list():
    costs = [ib.Costs(1, 9), ib.Costs(1, 30)]
    terms = {"items": ITEMS, "lead_time": 2, "protocol": "planner"}
    card = ib.score(FORECASTS, PANEL, costs=costs, **terms)
    alone = ib.score(FORECASTS, PANEL, costs=costs[1], **terms)
    assert_allclose(card.simulate(costs=costs[1]).orders, alone.simulate().orders)
    with pytest.raises(ib.InputError, match="No scenario has the costs"):
        card.simulate(costs=ib.Costs(1, 4))


def test_labelled_terms_follow_their_labels():
    def costs(rows):
        lead_time, pack = (pd.Series(values, index=IDS)[rows] for values in ([1, 3, 4], [2, 5, 9]))
        card = ib.score(FORECASTS, PANEL, lead_time=lead_time, policy=ib.Policy(case_pack=pack))
        return card.results[0].scenarios[0].total_cost.tolist()

    assert costs(slice(None)) == costs(slice(None, None, -1))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"lead_time": [1, 5, 2]}, r"'007'.*forecasts have 4"),
        ({"lead_time": [1, None, 2]}, "no lead time for series '007'"),
        ({"lead_time": [1, 2.5, 2]}, "'007'"),
        ({"case_pack": [1, 12, 2], "max_order": [9, 9, 9]}, "above max_order 9 for series '007'"),
        ({"holding": [1, 2, 3]}, "no stockout cost. Add it, or give --costs H,S"),
    ],
)
def test_impossible_terms_name_the_item(columns, words):
    with pytest.raises(ib.InputError, match=words):
        ib.score(FORECASTS, PANEL, items=pd.DataFrame({"unique_id": IDS, **columns}))


def test_the_flags_reach_the_simulation_and_the_tables(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("f.npy", FORECASTS)
    np.save("d.npy", PANEL.demand)
    rules = {"top_up": 2, "min_order": 9, "case_pack": 3, "max_order": 20, "shelf_life": 2}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in rules.items()]
    command = ("score", "f.npy", "--demand", "d.npy", "--costs", "1,9,0,4,7", *flags)
    metrics = ib.evaluate(PANEL.demand, FORECASTS, policy=ib.Policy(**rules))
    (scenario,) = json.loads(cli(*command, "--json").out)["results"][0]["scenarios"]
    assert_allclose(scenario["total_cost"], metrics.total_cost(ib.Costs(1, 9, 0, 4, 7)).mean())
    assert_allclose(scenario["metrics"]["waste"], metrics.waste.mean())
    assert f"{7 * metrics.waste.mean():.3f}"[:4] in cli(*command).out

    ITEMS.to_csv("items.csv", index=False)
    refused = cli(*command, "--items", "items.csv", "--per-series", "items.csv")
    assert "items.csv is an input" in refused.err


def test_an_opening_state_fits_blocks_whose_lead_times_are_all_short(monkeypatch):
    opening = ib.Opening([5, 0, 9], [[0, 0, 0], [7, 0, 0], [4, 8, 6]])
    terms = {"opening": opening, "lead_time": [1, 2, 4], "policy": ib.Policy(lost_sales=True)}
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1)
    (scenario,) = ib.score(FORECASTS, PANEL, costs=ib.Costs(), **terms).results[0].scenarios
    assert_allclose(scenario.metrics.holding, ib.evaluate(PANEL.demand, FORECASTS, **terms).holding)
