"""Orders by any model of `train`, by a plan, and by forecasts with no backtest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._core.covariates import Covariate
from invbench._models.smoothers import SMOOTHERS
from invbench._ordering import forecasting

COSTS, WEEKS = ib.Costs(1, 9), 60
RATES = np.array([[40.0], [15], [4]])
DEMAND = np.random.default_rng(0).poisson(RATES, (3, WEEKS)).astype(float)
ITEMS = pd.DataFrame({"id": range(3), "on_hand": 0, "lead_time": [2, 1, 3]})
TERMS = {"items": ITEMS, "period": 4}


def order(model=None, demand=DEMAND, **terms):
    return ib.order(demand=demand, model=model, **{"costs": COSTS} | TERMS | terms)


def mean_of_eight(history, horizons):
    return history.demand[:, -8:].mean(axis=1, keepdims=True).repeat(horizons, axis=1)


@pytest.mark.parametrize("name", ["auto-smoothing", *SMOOTHERS])
def test_a_smoother_forecasts_in_train_what_it_orders_by(name):
    demand = DEMAND.copy()
    demand[0, 50] = 4000
    ahead = ib.train(name, demand, first_origin=WEEKS - 1, **TERMS).tensors[0][:, -1]
    summed = [ahead[n, :lead_time].sum() for n, lead_time in enumerate(ITEMS["lead_time"])]
    np.testing.assert_allclose(order(name, demand)["forecast"], summed, rtol=1e-9)


@pytest.mark.parametrize("model", ["seasonal-naive", mean_of_eight])
def test_a_model_orders_as_its_backtest_does(model, tmp_path):
    orders = order(model, save_backtest=(path := tmp_path / "backtest.csv"))
    np.testing.assert_allclose(ib.order(path, DEMAND, ITEMS, costs=COSTS).level, orders.level)
    assert (orders["safety_stock"] > 0).all()
    assert "moving average" in orders.attrs["summary"][1]


def test_quantiles_and_levels_are_followed():
    def quantiles(history, horizons):
        values = np.broadcast_to(RATES[..., None, None] * [0.5, 1, 2], (3, 1, horizons, 3))
        return ib.Forecasts.from_quantiles(values, [0.1, 0.5, 0.9])

    def levels(history, horizons):
        return ib.Forecasts((np.full((3, 1, horizons), 7.0),), kind="levels")

    assert order(quantiles)["level"][1] == pytest.approx(30, rel=1e-4)
    assert order(levels)["level"].tolist() == [14, 7, 21]


def test_no_model_learns_from_an_outlier():
    demand = DEMAND.copy()
    demand[0, -3] = 4000
    orders = order(mean_of_eight, demand)
    assert orders["level"][0] == pytest.approx(order(mean_of_eight)["level"][0], rel=0.15)
    assert "4,000" in orders["remark"][0]


def test_an_unknown_model_is_refused_with_the_choices():
    with pytest.raises(ib.InputError, match=r"no model 'smoothed'.*auto-smoothing"):
        order("smoothed")


def promoted(plan):
    """Promotions triple the sales. The last item has never had one."""
    promo = np.zeros((3, WEEKS + len(plan)))
    promo[:2, 3:WEEKS:7], promo[:, WEEKS:] = 1, plan
    sold = np.random.default_rng(1).poisson(RATES * (1 + 2 * promo[:, :WEEKS]))
    known = Covariate("promo", "known", promo, np.arange(3))
    return ib.Panel(sold, range(3), covariates=(known,))


def test_a_planned_promotion_raises_the_order():
    quiet, busy = (order(None, promoted(plan)) for plan in ([0, 0, 0], [1, 0, 0]))
    np.testing.assert_allclose(quiet["forecast"], [80, 15, 12], rtol=0.15)
    np.testing.assert_allclose(busy["forecast"], [160, 45, 20], rtol=0.15)
    assert (busy["order"] > quiet["order"]).all()
    assert not "".join(busy["remark"])


def test_a_price_acts_by_its_ratio_to_the_usual_one():
    panel = promoted([1, 0, 0])
    (promo,) = panel.covariates
    price = replace(promo, name="price", values=[[2], [500], [9]] * (1 - 0.3 * promo.values))
    by_price = order(None, replace(panel, covariates=(price,)))
    np.testing.assert_allclose(by_price["forecast"], order(None, panel)["forecast"])


@pytest.mark.parametrize("model", [None, mean_of_eight])
@pytest.mark.parametrize(
    ("plan", "words"),
    [([], r"'0' \(and 2 more\) at 60, 61,"), ([0, 0], "'2' at 62,"), ([0, np.nan, 0], "at 61,")],
)
def test_a_missing_plan_is_refused_with_its_dates(model, plan, words):
    with pytest.raises(ib.InputError, match=f"The plan lacks promo .*{words}"):
        order(model, promoted(plan))


def test_forecasts_with_no_backtest_borrow_errors():
    own = ib.Forecasts((np.broadcast_to(2 * RATES[..., None], (3, 1, 3)),), first_origin=WEEKS - 1)
    orders, usual = ib.order(own, DEMAND, costs=COSTS, **TERMS), order()
    assert orders["forecast"].tolist() == [160, 30, 24]
    np.testing.assert_allclose(orders["safety_stock"], 2**0.5 * usual["safety_stock"], rtol=0.15)
    assert all("borrows" in remark for remark in orders["remark"])


@pytest.fixture
def in_blocks(monkeypatch):
    """Sales of 12 items, their terms, and their orders from one block. Blocks then hold 4."""
    rng = np.random.default_rng(0)
    wave = 1 + 0.5 * np.cos(np.arange(150) * 2 * np.pi / 7)
    keys = pd.MultiIndex.from_product([["north", "south"], range(6)], names=["store", "item"])
    days = pd.date_range("2024-01-01", periods=150, name="day")
    sold = pd.DataFrame(rng.poisson(rng.lognormal(1, 1, (12, 1)) * wave), keys, days)
    sales = sold.stack().rename("units").reset_index()
    items = pd.DataFrame({"on_hand": 0, "lead_time": [30, 1, *[2] * 10]}, keys)
    terms = {"items": items, "costs": COSTS, "policy": ib.Policy()}
    whole = ib.order(demand=sales, **terms)
    monkeypatch.setattr("invbench._models.choice.BLOCK", 4)
    return sales, terms, whole


def test_blocks_and_another_items_long_lead_time_change_no_forecast(in_blocks):
    sales, terms, whole = in_blocks
    pd.testing.assert_frame_equal(ib.order(demand=sales, **terms), whole, rtol=1e-9)
    terms["items"].iloc[0, 1] = 1
    even = ib.order(demand=sales, **terms)
    alike = even["model"] == whole["model"]
    assert alike[1:].mean() > 0.9
    np.testing.assert_allclose(even["level"][alike][1:], whole["level"][alike][1:], rtol=1e-9)


def test_a_cluster_gives_the_same_orders_though_a_worker_is_killed(
    in_blocks, cluster, tmp_path, monkeypatch
):
    (sales, terms, _), (address, _, worker, _) = in_blocks, cluster
    sales.to_parquet(folder := tmp_path / "sales", partition_cols=["store"])
    run_jobs = forecasting.run_jobs

    def with_a_kill(function, jobs, scheduler):
        for done, result in enumerate(run_jobs(function, jobs, scheduler=scheduler)):
            if done == 1 and function.__name__ == "_try_smoothers":
                worker.kill()
            yield result

    monkeypatch.setattr(forecasting, "run_jobs", with_a_kill)
    spread = ib.order(demand=folder, scheduler=address, **terms)
    assert worker.wait(timeout=10) != 0
    pd.testing.assert_frame_equal(spread, ib.order(demand=folder, **terms), check_exact=True)
    assert spread["order"].sum() == pytest.approx(in_blocks[2]["order"].sum())


def test_a_model_that_fails_is_not_passed_off_as_followed():
    orders = order(lambda history, horizons: np.full((3, horizons), np.nan))
    assert "The seasonal naive made" in " ".join(orders.attrs["warnings"])


def test_a_table_of_forecasts_from_now_needs_no_cutoffs():
    weeks = pd.date_range("2024-01-01", periods=WEEKS + 3, freq="7D", name="week")
    sales = pd.DataFrame(DEMAND, pd.RangeIndex(3, name="id"), weeks[:WEEKS])
    wide = pd.DataFrame([[30, 40, 50]] * 3, sales.index, weeks[WEEKS:])
    long = wide.stack().rename("forecast").reset_index()
    for table in (wide, long):
        assert ib.order(table, sales, ITEMS, costs=COSTS)["forecast"].tolist() == [70, 30, 120]
    with pytest.raises(ib.InputError, match="no column of cutoffs"):
        ib.order(long.assign(week=long.week - pd.Timedelta(days=7)), sales, ITEMS, costs=COSTS)
