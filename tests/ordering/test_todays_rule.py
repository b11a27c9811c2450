import numpy as np
import pandas as pd
import pytest

import invbench as ib

WEEKS = pd.date_range("2023-01-02", periods=120, freq="W-MON")
POLICY = ib.Policy(lost_sales=True, whole_units=True)
COSTS = ib.Costs(1, 9)


def sales_of(demand):
    wide = pd.DataFrame(np.asarray(demand).T, pd.Index(WEEKS, name="week")).add_prefix("item")
    return wide.melt(var_name="sku", value_name="units", ignore_index=False).reset_index()


def order(demand, **columns):
    items = pd.DataFrame({"sku": [f"item{n}" for n in range(len(demand))], "on_hand": 0, **columns})
    return ib.order(demand=sales_of(demand), items=items, costs=COSTS, policy=POLICY, lead_time=2)


def noisy(count=8):
    return np.random.default_rng(0).poisson(20, (count, len(WEEKS))).astype(float)


def by_hand(demand, least, most, pack, first_counted):
    """Mean stock, and the units sold, of a min-max rule with a lead time of 2."""
    stock, pipeline, held, sold = most, [0, 0], [], 0
    for week, wanted in enumerate(demand):
        stock += pipeline.pop(0)
        served = min(stock, wanted)
        stock -= served
        position = stock + sum(pipeline)
        pipeline.append(pack * np.ceil((most - position) / pack) if position <= least else 0)
        if week >= first_counted:
            held.append(stock)
            sold += served
    return np.mean(held), sold


def test_min_and_max_are_replayed_under_the_supply_terms():
    demand = noisy(1)
    demand[0, 30:34] = 40  # Empties the shelf, so that the opening stock no longer matters.
    orders = order(demand, min=30, order_up_to=60, case_pack=6, unit_price=2.5)
    today, ours = orders.attrs["comparison"]
    since = pd.Timestamp(orders.attrs["summary"][-1].split(" from ")[1][:10])
    first = WEEKS.get_loc(since) + 2
    assert first > len(WEEKS) / 2
    stock, sold = by_hand(demand[0], 30, 60, 6, first)
    lost = demand[0, first:].sum() - sold
    assert today["stock_value"] == pytest.approx(2.5 * stock)
    assert today["fill_rate"] == pytest.approx(sold / (sold + lost))
    assert today["cost"] == pytest.approx(stock + 9 * lost / (len(WEEKS) - first))
    assert ours["cost"] < today["cost"]


def test_weeks_of_cover_hold_what_the_lead_time_does_not_use():
    today, ours = order(np.full((2, len(WEEKS)), 10.0), weeks_of_cover=5).attrs["comparison"]
    assert (today["stock_units"], today["fill_rate"]) == (pytest.approx(2 * 30), 1)
    assert (ours["stock_units"], ours["fill_rate"]) == (0, 1)
    assert today["stock_for_same_fill_rate"] < 2  # Two weeks of cover would have done.


def test_the_stock_for_the_same_fill_rate_is_that_of_a_rule_which_gives_it():
    today, _ = order(noisy(30), order_up_to=120).attrs["comparison"]
    runs = [order(noisy(30), order_up_to=level).attrs["comparison"][0] for level in (44, 48, 52)]
    fill_rates, stocks = ([run[key] for run in runs] for key in ("fill_rate", "stock_units"))
    assert fill_rates[0] < today["same_fill_rate"] < fill_rates[-1]
    expected = np.interp(today["same_fill_rate"], fill_rates, stocks)
    assert today["stock_for_same_fill_rate"] == pytest.approx(expected, rel=0.05)


def test_it_says_plainly_if_todays_rule_wins():
    demand = noisy()
    demand[:, :80] = np.random.default_rng(1).choice([0, 40], (8, 80))  # The errors were larger.
    orders = order(demand, order_up_to=46)
    assert any(text.startswith("Today's rule wins") for text in orders.attrs["warnings"])
    assert "wins" not in "".join(order(demand, order_up_to=400).attrs["warnings"])


def test_a_rule_does_not_win_by_overshooting_a_fill_rate():
    demand = np.random.default_rng(0).poisson(400, (8, len(WEEKS)))
    items = pd.DataFrame({"sku": [f"item{n}" for n in range(8)], "on_hand": 0, "order_up_to": 880})
    policy = ib.Policy(lost_sales=True, fill_rate=0.98)
    orders = ib.order(demand=sales_of(demand), items=items, policy=policy, lead_time=2)
    today, ours = orders.attrs["comparison"]
    assert today["fill_rate"] > 0.999 > ours["fill_rate"] > 0.97
    assert ours["cost"] < today["cost"]


def test_items_with_no_rule_are_left_out_of_both():
    demand = noisy(3)
    some = order(demand, order_up_to=[60, np.nan, np.nan])
    assert "1 of 3 items" in some.attrs["summary"][-1]
    assert some.attrs["comparison"][0] == order(demand[:1], order_up_to=60).attrs["comparison"][0]
    assert some.attrs["comparison"][1]["stock_units"] < 15
    assert some.order.equals(order(demand).order)
    assert order(demand).attrs["comparison"] == []


def test_a_history_too_short_to_test_on_is_said_to_be():
    sales = sales_of(noisy(1)).head(5)
    items = pd.DataFrame({"sku": ["item0"], "on_hand": 0, "min": 30, "max": 60})
    orders = ib.order(demand=sales, items=items, costs=COSTS, lead_time=2)
    assert orders.attrs["comparison"] == []
    assert any("today's rule" in note for note in orders.attrs["notes"])
