"""Orders from histories with one-off sales, steps, peaks and items that have stopped."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._ordering.sample import write_sample

SHOP = ib.Policy(service_level=0.95, lost_sales=True, whole_units=True)


def order(demand, period=52, policy=SHOP, **terms):
    items = pd.DataFrame({"id": range(len(demand)), "on_hand": 0, "lead_time": 2})
    return ib.order(None, np.asarray(demand, float), items, period=period, policy=policy, **terms)


def poisson(rate, periods=120, series=1):
    return np.random.default_rng(0).poisson(rate, (series, periods)).astype(float)


@pytest.mark.parametrize(
    "odd", [[-1000], [1010, -990], [1010]], ids=["write-off", "undone", "bulk"]
)
def test_a_steady_item_keeps_its_order(odd):
    sales = pd.DataFrame({"sku": "A", "week": pd.date_range("2024-01-01", periods=51, freq="7D")})
    sales["units"] = [10] * 20 + odd + [10] * (31 - len(odd))
    items = pd.DataFrame({"sku": ["A"], "lead_time": 2, "on_hand": 0})
    row = ib.order(demand=sales, items=items, policy=SHOP).iloc[0]
    assert row["order"] == 20
    assert f"{odd[0]:,} in 2024-05-20" in row["remark"]


@pytest.mark.parametrize(("period", "length"), [(52, 120), (12, 40), (7, 500)])
@pytest.mark.parametrize("rate", [3, 100])
def test_an_outlier_of_any_size_and_age_moves_an_order_by_little(period, length, rate):
    cases = [(size, [at]) for size in (-30, 10, 1e9) for at in (0, -20, -1)]
    cases += [(size, [-31, -17, -4]) for size in (-30, 20)]
    demand = poisson(rate, length).repeat(1 + len(cases), axis=0)
    for row, (size, at) in zip(demand[1:], cases, strict=True):
        row[at] = size * rate
    orders = order(demand, period)
    np.testing.assert_allclose(orders["level"][1:], orders["level"][0], rtol=0.15)
    assert orders["remark"][1:].str.contains("one-off").all()
    assert orders["remark"][0] == ""


def test_a_bulk_sale_in_a_low_season_is_found_too():
    rate = 40 * np.exp(1.5 * np.cos(2 * np.pi * np.arange(130) / 52))
    demand = poisson(rate, 130).repeat(2, axis=0)
    demand[1, -1] = 150
    orders = order(demand)
    assert orders["level"][1] == pytest.approx(orders["level"][0], rel=0.15)


def test_a_flag_keeps_the_outliers():
    demand = poisson(20)
    demand[0, -2] = 2000
    kept = order(demand, keep_outliers=True).iloc[0]
    assert kept["forecast"] > 2 * order(demand)["forecast"][0]
    assert "one-off" not in kept["remark"]


@pytest.mark.parametrize(("weeks", "least"), [(2, 110), (3, 130), (5, 150), (12, 175)])
def test_a_step_up_is_followed_among_items_that_have_none(weeks, least):
    demand = poisson(20, series=10)
    demand[0, -weeks:] += 80
    orders = order(demand)
    assert least < orders["forecast"][0] < 220
    np.testing.assert_allclose(orders["forecast"][1:], 40, rtol=0.1)
    assert not "".join(orders["remark"])


@pytest.mark.parametrize(("period", "length"), [(52, 155), (12, 35)])
@pytest.mark.parametrize("others", [0, 9])
def test_a_peak_that_comes_every_year_is_followed(period, length, others):
    demand = poisson(20, length, 1 + others)
    demand[0, length % period :: period] += 380
    orders = order(demand, period)
    assert orders["forecast"][0] == pytest.approx(420, rel=0.25)
    assert "one-off" not in orders["remark"][0]


def test_a_peak_that_many_items_share_is_no_outlier():
    demand = poisson(20, 103, series=10)
    demand[:, 51] *= 6
    demand[9, 51] = 1e9
    orders = order(demand)
    assert orders["remark"].str.contains("one-off").tolist() == [False] * 9 + [True]


def test_neither_train_nor_a_saved_backtest_judges_an_outlier_by_later_sales(tmp_path):
    one_off = poisson(20, 70)
    one_off[0, 50] = 200
    step = np.where(np.arange(70) > 50, 200, one_off)
    terms = {"lead_time": 2, "period": 52, "first_origin": 48, "last_origin": 51}
    ours, theirs = (ib.train("auto-smoothing", d, **terms).tensors[0] for d in (one_off, step))
    np.testing.assert_array_equal(ours[:, :51], theirs[:, :51])
    assert theirs[0, 51, 0] > 3 * ours[0, 51, 0]

    def saved(demand):
        order(demand, save_backtest=tmp_path / "backtest.csv")
        return pd.read_csv(tmp_path / "backtest.csv").query("cutoff <= 50").drop(columns="y")

    pd.testing.assert_frame_equal(saved(one_off), saved(step))


def test_a_higher_service_level_or_stockout_cost_never_orders_less():
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.lognormal(1, 1, (60, 1)) * rng.gamma(2, 0.5, (60, 60)))
    by_service = [order(demand, 12, ib.Policy(aim))["level"] for aim in (0.9, 0.95, 0.96, 0.98)]
    costs = [ib.Costs(1, stockout) for stockout in (9, 19, 20, 49)]
    by_cost = order(demand, 12, ib.Policy(), costs=costs).filter(regex="^order(@|$)").T
    assert (np.diff(by_service, axis=0) >= 0).all()
    assert (np.diff(by_cost, axis=0) >= 0).all()


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    write_sample(folder := tmp_path_factory.mktemp("sample"))
    sales, items = (pd.read_csv(folder / f"{name}.csv") for name in ("sales", "items"))

    def ordered(units=sales["units"], items=items):
        given = {"demand": sales.assign(units=units), "items": items}
        return ib.order(**given, policy=ib.Policy(lost_sales=True)).set_index("unique_id")

    return sales, items, ordered, ordered()


@pytest.mark.parametrize("size", [5000, 4006381333931])
def test_one_items_outlier_hardly_moves_any_order(sample, size):
    sales, _, ordered, before = sample
    after = ordered(
        sales.units.mask((sales.sku == "coffee-S") & (sales.week == "2024-12-30"), size)
    )
    np.testing.assert_allclose(after["level"], before["level"], rtol=0.02)
    assert f"{size:,} in 2024-12-30" in after["remark"]["coffee-S"]


def test_one_items_unit_moves_no_order(sample):
    sales, items, ordered, before = sample
    scaled, factor = items.copy(), np.where(items.sku == "olive-oil-S", 750, 1)
    for column in ("case_pack", "min_order", "on_hand", "on_order"):
        scaled[column] *= factor
    for column in ("holding_cost", "stockout_cost"):
        scaled[column] /= factor
    after = ordered(sales.units * np.where(sales.sku == "olive-oil-S", 750, 1), scaled)
    in_bottles = after["level"][items.sku] / factor
    np.testing.assert_allclose(in_bottles, before["level"][items.sku], rtol=1e-9)


def test_an_item_that_has_stopped_selling_is_not_restocked(sample):
    sales, _, ordered, before = sample
    after = ordered(sales.units.mask((sales.sku == "coffee-S") & (sales.week > "2025-02-24"), 0))
    assert after["order"]["coffee-S"] == 0
    assert "No sales since 2025-02-24" in after["remark"]["coffee-S"]
    others = after.index.drop("coffee-S")
    np.testing.assert_allclose(after["level"][others], before["level"][others], rtol=0.02)


def test_a_short_silence_gets_a_remark_and_a_yearly_rest_none():
    demand = poisson(20, 130, series=2)
    demand[0, -6:], demand[1, np.arange(130) % 52 < 26] = 0, 0
    orders = order(demand)
    assert "has it stopped selling" in orders["remark"][0]
    assert "No sales since" not in orders["remark"][1]
    assert orders["order"][0] > 0


def test_losing_to_the_moving_average_is_a_warning():
    growing = poisson(50, 156) + np.maximum(np.arange(156) - 131, 0) * 10
    assert "lost their test" in order(growing, 1).attrs["warnings"][0]
    assert not order(poisson(50, 156, series=10), 1).attrs["warnings"]


@pytest.mark.parametrize(("period", "length", "season"), [(52, 182, 26), (12, 34, 2)])
def test_an_item_is_stocked_for_its_season_after_months_with_no_sale(period, length, season):
    demand = poisson(20, length, series=8)
    demand[0, (np.arange(length) - length) % period >= season] = 0
    assert order(demand, period)["forecast"][0] == pytest.approx(40, rel=0.3)
