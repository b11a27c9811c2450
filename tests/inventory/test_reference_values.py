"""Figures that were not computed here: three backends can agree and all be wrong."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import stockcast_peer
from numpy.testing import assert_allclose

import invbench as ib

DEMAND = np.array([[4, 6, 5, 9, 3, 7, 8]], float)
FORECASTS = np.array([[(5, 5), (6, 6), (4, 5), (8, 7), (2, 3)]], float)


def test_worked_example_with_backorders(backend):
    run = ib.simulate(DEMAND, FORECASTS, backend=backend)
    assert run.orders[0, :5].tolist() == [5, 8, 2, 15, -7]
    assert run.net_inventory[0, 1:].tolist() == [-1, -1, -2, -3, 5, -10]
    assert run.in_transit[0].tolist() == [5, 5, 8, 2, 15, -7, 0]
    assert not run.lost.any()

    m = ib.evaluate(DEMAND, FORECASTS, backend=backend)
    figures = [m.holding, m.stockout, m.order_variance, m.mse, m.service_level, m.fill_rate]
    assert_allclose(np.ravel(figures), [1, 3.2, 65.25, 11.5, 0.2, 0.5625])
    assert m.smape[0] == pytest.approx(0.496216, abs=5e-7)
    assert m.total_cost(ib.Costs(1, 10, 2))[0] == pytest.approx(1 + 32 + 130.5)
    assert m.bias[0] == pytest.approx((51 - 62) / 10)
    assert m.bullwhip[0] == pytest.approx(65.25 / np.var([6, 5, 9, 3]))


def test_worked_example_with_lost_sales(backend):
    run = ib.simulate(DEMAND, FORECASTS, policy=ib.Policy(lost_sales=True), backend=backend)
    assert run.orders[0, :5].tolist() == [5, 7, 2, 13, 0]
    assert run.net_inventory[0, 1:].tolist() == [0, 0, 0, 0, 6, 0]
    assert run.lost[0, 1:].tolist() == [1, 0, 2, 1, 0, 2]


def test_vn2_benchmark_costs_what_the_competition_published(shared, backend):
    sales = pd.read_csv(shared / "data/vn2/sales.csv", index_col=[0, 1])
    state = pd.read_csv(shared / "data/vn2/initial_state.csv", index_col=[0, 1]).loc[sales.index]
    run = ib.simulate(
        sales.to_numpy(),
        np.load(shared / "reference/vn2_benchmark_forecasts.npy"),
        first_origin=156,
        policy=ib.Policy(lost_sales=True, whole_units=True),
        opening=ib.Opening(state["End Inventory"], state[["In Transit W+1", "In Transit W+2"]]),
        backend=backend,
    )
    cost = (0.2 * run.net_inventory + run.lost).sum(axis=0)
    assert cost[157:159].sum() == pytest.approx(913.8, abs=1e-6)
    assert cost[159:165].sum() == pytest.approx(4334.0, abs=1e-6)


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("lead_time", "review"), [(1, 1), (3, 1), (2, 3)])
def test_trajectories_match_stockcast(lost_sales, lead_time, review):
    random = np.random.default_rng(lead_time)
    origins, horizons = 12, lead_time + review - 1
    periods = origins * review
    demand = random.poisson(6, (4, periods + horizons)).astype(float)
    forecasts = random.uniform(0, 14, (4, origins, horizons))
    on_hand = random.uniform(0, 20, 4)

    result = stockcast_peer.prepare(
        demand, forecasts, on_hand, lost_sales=lost_sales, review_period=review
    )()
    events = result.to_event_frame()
    theirs = events.pivot(index="unique_id", columns="date")

    for backend in ("numba", "numpy", "torch"):
        run = ib.simulate(
            demand,
            forecasts,
            policy=ib.Policy(returns=False, lost_sales=lost_sales, review_period=review),
            opening=ib.Opening(on_hand, np.zeros((4, lead_time - 1))),
            backend=backend,
        )
        stock = theirs["ending_on_hand"] - theirs["backorders_end"]
        assert_allclose(run.net_inventory[:, 1 : periods + 1], stock, atol=1e-9)
        assert_allclose(run.lost[:, 1 : periods + 1], theirs["lost_sales_units"], atol=1e-9)
        assert_allclose(np.nan_to_num(run.orders[:, :periods]), theirs["order_quantity"], atol=1e-9)


RULES = {"min_order": [4, 9, 0, 5], "case_pack": [2, 3, 2.5, 1], "max_order": [8, 12, 10, 6]}


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("lead_time", "review", "life"), [(1, 1, 2), (3, 2, 3)])
def test_supply_rules_match_stockcast(lost_sales, lead_time, review, life):
    random = np.random.default_rng(lead_time)
    origins, horizons = 14, lead_time + review - 1
    periods = origins * review
    demand = random.poisson(3, (4, periods + horizons)).astype(float)
    forecasts = random.uniform(0, 12, (4, origins, horizons))
    settings = {"lost_sales": lost_sales, "review_period": review, "shelf_life": life, **RULES}
    events = stockcast_peer.prepare(demand, forecasts, np.zeros(4), **settings)().to_event_frame()
    theirs = events.pivot(index="unique_id", columns="date")
    opening = ib.Opening(np.zeros(4), np.zeros((4, lead_time - 1)))

    for backend in ("numba", "numpy", "torch"):
        run = ib.simulate(demand, forecasts, 0, ib.Policy(**settings), opening, backend)
        assert_allclose(np.nan_to_num(run.orders[:, :periods]), theirs["order_quantity"], atol=1e-9)
        assert_allclose(run.lost[:, 1 : periods + 1], theirs["lost_sales_units"], atol=1e-9)
        # It throws away in the morning what we throw away the evening before.
        assert_allclose(run.waste[:, :periods], theirs["expired_units"], atol=1e-9)
        stock = theirs["ending_on_hand"] - theirs["backorders_end"]
        assert_allclose((run.net_inventory + run.waste)[:, 1 : periods + 1], stock, atol=1e-9)
        assert run.waste[:, :periods].any()


@cache
def long_demand(kind):
    random, shape = np.random.default_rng(0), (40, 50_000)
    demand = random.gamma(4, 1, shape).round() if kind == "gamma" else random.poisson(kind, shape)
    return demand.astype(np.float32)


def long_run(demand, lead_time, level, **policy):
    forecasts = np.broadcast_to(level / lead_time, (*demand.shape, lead_time))
    return ib.evaluate(demand, forecasts, warmup=100, policy=ib.Policy(**policy), backend="numba")


@pytest.mark.parametrize(
    ("stockout", "lead_time", "level", "published"),
    [
        *zip([4] * 4, (2, 3, 4, 5), (12, 16, 20, 25), (4.16, 4.64, 4.98, 5.20), strict=True),
        *zip([19] * 4, (2, 3, 4, 5), (15, 21, 26, 31), (6.73, 7.84, 8.60, 9.23), strict=True),
    ],
)
def test_base_stock_costs_what_zipkin_published(stockout, lead_time, level, published):
    cost = long_run(long_demand(5), lead_time, level, lost_sales=True).total_cost
    assert cost(ib.Costs(1, stockout)).mean() == pytest.approx(published, rel=0.005)


def test_an_s_s_policy_costs_what_zheng_and_federgruen_published():
    cost = long_run(long_demand(10), 1, 7, top_up=33).total_cost(ib.Costs(1, 9, ordering=64))
    assert cost.mean() == pytest.approx(35.022, rel=0.005)


@pytest.mark.parametrize(
    ("rules", "published"),
    [({"top_up": 5}, 11.62), ({"case_pack": 7}, 11.56), ({"top_up": 5, "max_order": 7}, 11.50)],
)
def test_ordering_costs_are_those_of_bijvank_bhulai_and_huh(rules, published):
    metrics = long_run(long_demand(5), 3, 18, lost_sales=True, **rules)
    cost = metrics.total_cost(ib.Costs(1, 14, ordering=5))
    assert cost.mean() == pytest.approx(published, rel=0.005)


@pytest.mark.parametrize(("periods", "level", "published"), [(2, 7, 15.13), (3, 10, 14.94)])
def test_perishables_cost_what_de_moor_published(periods, level, published):
    demand = long_demand("gamma")
    metrics = long_run(demand, periods, level, lost_sales=True, max_order=10, shelf_life=periods)
    bought = demand.mean(axis=1, dtype=float) - metrics.stockout + metrics.waste
    cost = metrics.total_cost(ib.Costs(1, 5, waste=7)) + 3 * bought
    assert cost.mean() == pytest.approx(published, rel=0.005)
