"""What is not yet known at an origin changes no forecast up to it, and what is known does."""

import numpy as np
import pandas as pd
import pytest
import torch
from global_models.shops import DAYS, TERMS, shop_panel, shop_table
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench._models.neural import global_networks

ORIGIN = 73
KNOWN_UNTIL = ORIGIN + TERMS["lead_time"]
COSTS = ib.Costs(1, 10, 0.01)
RUNS = {
    f"{model}-{objective}": {"model": model, "objective": objective, "costs": COSTS}
    for model in ("global-lstm", "global-scaler")
    for objective in ("mse", "tc", "rrms")
} | {
    "pretrained": {"costs": COSTS, "settings": {"pretrain_steps": 2}},
    "searched": {"search": 2, "validation": 4},
    "lost-sales": {"costs": COSTS, "policy": ib.Policy(service_level=0.9, lost_sales=True)},
}


def another_future(table):
    """New extremes for any scaling to pick up, and a series that ends early."""
    table = table[(table["id"] != "shop 02") | (table["date"] <= DAYS[KNOWN_UNTIL])].copy()
    unknown, unplanned = table["date"] > DAYS[ORIGIN], table["date"] > DAYS[KNOWN_UNTIL]
    table.loc[unknown, ["sales", "visits"]] *= 1000
    table.loc[unknown, "weather"] = "rain"
    table.loc[unplanned, ["promotion", "event"]] = 50, "fair"
    return table


@pytest.fixture(scope="module")
def panels():
    table = shop_table()
    return [
        shop_panel(t[t["date"] <= DAYS[KNOWN_UNTIL + 2]]) for t in (table, another_future(table))
    ]


@pytest.mark.parametrize("options", RUNS.values(), ids=RUNS)
def test_no_forecast_depends_on_later_demand_or_covariates(train, panels, options):
    before, after = (train(panel, first_origin=ORIGIN - 1, **options) for panel in panels)
    assert before.fallbacks == 0
    assert_array_equal(before.tensors[0][:, : ORIGIN + 1], after.tensors[0][:, : ORIGIN + 1])
    assert (before.tensors[0][0, -2] != after.tensors[0][0, -2]).all()


def test_categories_and_series_that_first_appear_later_change_nothing(train, table):
    changed = table.copy()
    changed.loc[changed["date"] > DAYS[ORIGIN], "weather"] = "blizzard"
    changed.loc[changed["date"] > DAYS[KNOWN_UNTIL], "event"] = "carnival"
    newcomer = (changed["id"] == "shop 06") & (changed["date"] > DAYS[KNOWN_UNTIL])
    changed = pd.concat(
        [changed, changed[newcomer].assign(id="shop 99", region="abroad", sales=1e6)]
    )
    before, after = (train(shop_panel(t, static=["region"])).tensors[0] for t in (table, changed))
    # Other shapes make torch add in another order.
    assert_allclose(after[:-1, : ORIGIN + 1], before[:, : ORIGIN + 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("column", "value", "days_ahead"),
    [("visits", 9.0, 0), ("weather", None, 0), ("promotion", 5, 2), ("event", "plain", 2)],
)
def test_a_covariate_counts_from_the_origin_at_which_it_is_known(
    train, table, panel, column, value, days_ahead
):
    cell = (table["id"] == "shop 00") & (table["date"] == DAYS[KNOWN_UNTIL])
    assert table.loc[cell, column].item() != value
    table.loc[cell, column] = value
    before, after = (
        train(p, first_origin=ORIGIN - 1).tensors[0] for p in (panel, shop_panel(table))
    )
    origins = ORIGIN - 1 + np.flatnonzero((before != after)[0, ORIGIN - 1 :].any(1))
    assert origins[0] == KNOWN_UNTIL - days_ahead


def test_past_covariates_reach_the_encoder_and_never_the_decoder(train, table, monkeypatch):
    def inputs(table):
        seen = {"encoder": [], "decoder": []}

        def build(setup, history):
            network = global_networks.GlobalLSTM(setup, history)
            for name, calls in seen.items():
                layer = getattr(network, name)
                layer.register_forward_pre_hook(lambda _, given, to=calls: to.append(given[0]))
            return network

        monkeypatch.setitem(global_networks.NETWORKS, "lstm", build)
        train(shop_panel(table), settings={"first_steps": 0, "steps": 0})
        return {name: torch.cat(calls) for name, calls in seen.items()}

    before, after = inputs(table), inputs(table.assign(visits=table["visits"] ** 3))
    assert torch.equal(before["decoder"], after["decoder"])
    assert not torch.equal(before["encoder"], after["encoder"])
