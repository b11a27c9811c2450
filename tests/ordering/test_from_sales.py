"""Orders from sales alone."""

import re

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._models.smoothers import smoother_forecasts

COSTS = ib.Costs(1, 19)
WEEKS = np.arange(156)
WAVE = np.exp(np.cos(2 * np.pi * WEEKS / 52))
RATES = np.array([50 + 0 * WEEKS, 50 * WAVE, 50 / WAVE, 0.3 + 0 * WEEKS])
DEMAND = np.random.default_rng(0).poisson(RATES).astype(float)


def order(demand, **terms):
    ids = demand.ids if isinstance(demand, ib.Panel) else range(len(demand))
    items = pd.DataFrame({"id": ids, "on_hand": 0})
    return ib.order(None, demand, items, **{"costs": COSTS, "lead_time": 2, "period": 52} | terms)


def verdict(orders):
    """The fill rate, the service level, the cost, and the cost of the moving average."""
    return [float(number) for number in re.findall(r"\d+\.\d+", orders.attrs["summary"][1])]


@pytest.fixture(scope="module")
def orders():
    return order(DEMAND)


def test_smooth_seasonal_and_intermittent_demand_are_forecast_well(orders):
    np.testing.assert_allclose(orders["forecast"][:3], RATES[:3, :2].sum(axis=1), rtol=0.12)
    assert orders["forecast"][3] == pytest.approx(0.6, abs=0.25)
    assert all("own-season" in name for name in orders["model"][1:3])
    assert (orders["safety_stock"] > 0).all()
    _, service, cost, moving_average = verdict(orders)
    assert 85 < service < 100
    assert cost < 0.5 * moving_average


def test_no_forecast_reads_a_later_period():
    changed = np.where(WEEKS > 120, 500.0, DEMAND)
    one, other = (smoother_forecasts(each, range(60, 156), 3, 52) for each in (DEMAND, changed))
    for name in one:
        np.testing.assert_array_equal(one[name][:, :61], other[name][:, :61])
        assert (one[name][:, 61] != other[name][:, 61]).all()


def test_the_past_cost_is_that_of_a_choice_made_before_it():
    """The last weeks favour a fast forecaster, which nothing before them would have chosen."""
    demand = DEMAND[:1] + np.maximum(WEEKS - 131, 0) * 10
    orders = order(demand, period=1)
    assert orders["model"][0] == "fast-smoothing"
    *_, cost, moving_average = verdict(orders)
    assert cost > moving_average


def test_the_saved_backtest_gives_the_same_orders_and_can_be_scored(orders, tmp_path):
    path = tmp_path / "backtest.csv"
    order(DEMAND, save_backtest=path)
    items = pd.DataFrame({"id": range(4), "on_hand": 0})
    again = ib.order(path, DEMAND, items, costs=COSTS, model=orders["model"][1])
    assert again["order"][1] == pytest.approx(orders["order"][1])
    card = ib.score(path, DEMAND, costs=COSTS, protocol="planner")
    assert len(card.results) == 7


def test_sales_out_of_stock_teach_nothing():
    in_stock = np.broadcast_to((WEEKS % 9 != 0) & (WEEKS < 151), DEMAND.shape)
    flagged = order(DEMAND * in_stock, in_stock=in_stock)
    pd.testing.assert_frame_equal(flagged, order(np.where(in_stock, DEMAND, 1), in_stock=in_stock))
    truth = RATES[:3, :2].sum(axis=1)
    np.testing.assert_allclose(flagged["forecast"][:3], truth, rtol=0.12)
    assert (order(DEMAND * in_stock)["forecast"][:3] < 0.88 * truth).all()
    assert set(flagged["remark"]) == {"Out of stock for the last 5 periods."}


DATES = pd.date_range("2024-01-01", periods=6, freq="7D").strftime("%Y-%m-%d")
KEYS = pd.MultiIndex.from_tuples([(1, 2), (2, 1)], names=["Store", "Product"])
SALES = pd.DataFrame([[4, 4, 0, 4, 4], [0, 6, 6, 6, 6]], KEYS, DATES[:5])
FLAGS = pd.DataFrame([[1, 1, 0, 1, 1, 0], [0, 1, 1, 1, 1, 0]], KEYS, DATES).astype(bool)
LONG = FLAGS.rename_axis(columns="week").stack().rename("In stock").reset_index()


@pytest.mark.parametrize(
    "flags",
    [
        FLAGS[::-1],
        FLAGS.swaplevel().map({True: "Yes", False: "no"}.get),
        FLAGS.map({True: "1E+00", False: "0,0"}.get),
        LONG.assign(units=7),
        LONG[~LONG["In stock"]].rename(columns={"In stock": "stockout"}).assign(stockout=1),
    ],
    ids=["wide", "words", "numbers", "beside the sales", "only stockouts"],
)
def test_flags_are_matched_by_id_and_date(flags, tmp_path):
    flags.to_csv(path := tmp_path / "flags.csv")
    orders = order(ib.read_demand(SALES), in_stock=path)
    assert orders["forecast"].tolist() == pytest.approx([8, 12])
    assert orders["Product"].tolist() == ["2", "1"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (~FLAGS, "sold more than the others"),
        (SALES, "column '2024-01-01': 4 is no in-stock flag"),
        (LONG.rename(columns={"In stock": "promo"}).assign(units=7), "Call it in_stock"),
        (FLAGS.rename(index=lambda key: key + 5), "none of the demand's series"),
        (FLAGS.set_axis(pd.to_datetime(DATES) + pd.Timedelta("1D"), axis=1), "Date the flags"),
        (np.ones((2, 6), bool), "of shape (2, 5)"),
    ],
)
def test_faulty_flags_are_refused(flags, words):
    with pytest.raises(ib.InputError, match=re.escape(words)):
        order(ib.read_demand(SALES), in_stock=flags)


def test_no_item_is_passed_over_in_silence():
    demand = np.full((5, 60), 10.0)
    demand[1, :-2], demand[2, :-4], demand[3, -3:] = np.nan, 0, np.nan
    in_stock = np.broadcast_to(np.arange(5)[:, None] != 4, demand.shape)
    orders = order(demand, in_stock=in_stock)
    assert orders["forecast"].tolist() == pytest.approx([20, 20, 20, 0, 0])
    assert orders["remark"].tolist() == [
        "",
        "Too little history: ordered by the average of 2 periods.",
        "Too little history: ordered by the average of 4 periods.",
        "No sales on record after 56, so no stock is bought.",
        "No period in stock to learn from: order by hand.",
    ]
    assert orders["safety_stock"][1] > 0
    filled = order(demand, tables=ib.TableOptions(fill_missing="zero"))
    assert 0 < filled["forecast"][3] < 20


@pytest.mark.parametrize("periods", [1, 2, 5, 9, 14])
@pytest.mark.parametrize("review", [1, 3])
def test_any_length_of_history_gives_orders(periods, review):
    policy = ib.Policy(service_level=0.9, review_period=review, lost_sales=True)
    orders = order(np.full((2, periods), [[5.0], [0]]), costs=None, policy=policy)
    assert orders["forecast"].tolist() == pytest.approx([5 * (review + 1), 0])
    assert orders["order"][0] >= orders["forecast"][0] - 1e-9
    assert "nan" not in " ".join(orders.attrs["summary"])


def test_flags_beside_the_sales_need_no_asking():
    sales = SALES.rename_axis(columns="week").stack().rename("units").reset_index().merge(LONG)
    items = pd.DataFrame({"on_hand": 0}, KEYS)
    terms = {"items": items, "costs": COSTS, "lead_time": 2}
    assert ib.order(demand=sales, **terms)["forecast"].tolist() == pytest.approx([8, 12])
    counted = sales.assign(**{"In stock": range(10)})  # Units, which are no flags.
    assert ib.order(demand=counted, **terms)["forecast"].tolist() == pytest.approx([6.4, 9.6])


def test_a_summed_period_is_out_of_stock_if_any_of_its_days_is():
    days = pd.DataFrame({"sku": "tea", "day": pd.date_range("2024-01-01", periods=28), "units": 1})
    days["in_stock"] = days.index != 9
    days["units"] *= days["in_stock"]
    items = pd.DataFrame({"sku": ["tea"], "on_hand": 0, "lead_time": 1})
    weekly = ib.TableOptions(sum_by="weekly")
    assert ib.order(None, days, items, costs=COSTS, tables=weekly)["forecast"][0] == 7


def test_a_service_level_needs_no_more_unit_costs():
    items = pd.DataFrame({"id": [0], "on_hand": 0, "lead_time": 1, "holding_cost": 2})
    orders = ib.order(None, DEMAND[:1, :20], items, policy=ib.Policy(service_level=0.9))
    assert orders["service_level"][0] == 0.9
