"""A safety stock that one bad period cannot break, and that follows a season."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import invbench as ib
from invbench._inventory.levels import planner
from invbench._inventory.levels.planner import known_errors, planner_level

CASES = Path(__file__).with_name("cases")
COSTS = ib.Costs(1, 9)
WHOLE = ib.Policy(0.9, lost_sales=True, whole_units=True)


def scenario(forecasts, demand, warmup=30, costs=COSTS, **options):
    card = ib.score(forecasts, demand, costs=costs, protocol="planner", warmup=warmup, **options)
    return card.results[0].scenarios[0]


def test_a_bulk_sale_long_ago_does_not_stop_the_orders():
    files = (CASES / f"{name}.csv" for name in ("bulk_sale_backtest", "bulk_sale", "item"))
    forecasts, demand, items = files
    sheet = ib.order(forecasts, demand=demand, items=items, policy=WHOLE)
    assert 105 <= sheet["order"].item() <= 118


def test_a_seasonal_item_is_ordered_in_its_low_months():
    sheet = ib.order(demand=CASES / "december.csv", items=CASES / "item.csv", policy=WHOLE)
    assert 12 <= sheet["order"].item() <= 20


def test_the_true_mean_of_a_seasonal_item_is_served_as_aimed():
    files = CASES / "december_backtest.csv", CASES / "december.csv"
    found = scenario(*files, warmup=None, policy=ib.Policy(lost_sales=True))
    assert found.metrics.service_level.item() == pytest.approx(0.9, abs=0.06)  # Of 85 weeks.


def test_a_glitch_in_the_warm_up_costs_little():
    files = CASES / "glitch_backtest.csv", CASES / "steady.csv"
    card = ib.score(*files, costs=COSTS, protocol="planner", period=4)
    cost = {result.name: result.scenarios[0].total_cost.item() for result in card.results}
    assert cost["Glitch"] == pytest.approx(cost["Flat"], rel=0.2)
    assert cost["Half"] > 1.2 * cost["Flat"]  # Errors that are the rule are not set aside.


@pytest.mark.parametrize("size", [600, 1e4, 1e12])
@pytest.mark.parametrize("spoilt", ["demand", "forecasts"])
@pytest.mark.parametrize(
    ("lead_time", "periods"), [(1, [1]), (1, [1, 2, 3, 9, 20]), (3, [2]), (3, [4, 15]), (7, [8])]
)
def test_bad_periods_in_the_warm_up_cost_under_a_fifth_more(lead_time, periods, spoilt, size):
    demand = np.random.default_rng(0).normal(100, 10, (20, 120))
    given = {"demand": demand, "forecasts": np.full((20, 120, lead_time), 100.0)}
    clean = scenario(**given, warmup=40).total_cost.mean()
    given[spoilt][:, periods] += size
    assert scenario(**given, warmup=40).total_cost.mean() < 1.2 * clean


def test_a_bulk_sale_stands_out_among_errors_that_are_all_zero():
    actual = np.where(np.arange(40) == 5, 9000.0, 100.0)[None]
    level = planner_level(np.full((1, 40), 100.0), actual, 0.9, ib.Policy(), 1)
    assert_allclose(level[0, 10:], 100, atol=0.01)


def test_the_sales_of_a_slow_mover_do_not_stand_out():
    actual = np.random.default_rng(0).poisson(0.05, (20, 400)).astype(float)
    variance = known_errors(np.full(actual.shape, 0.05), actual, 1, 1).variance
    assert_allclose(variance[:, -1], np.mean((actual[:, :-1] - 0.05) ** 2, axis=1))


@pytest.mark.parametrize("noise", ["counts", "percent"])
@pytest.mark.parametrize(("low", "high", "weeks"), [(10, 1000, 4), (10, 200, 26), (10, 200, 39)])
def test_low_months_and_peaks_are_both_served_near_the_aim(noise, low, high, weeks):
    random, at_peak = np.random.default_rng(0), np.arange(209) % 52 >= 52 - weeks
    mean = np.tile(np.where(at_peak, high, low), (40, 1)).astype(float)
    demand = random.poisson(mean) if noise == "counts" else random.gamma(25, mean / 25)
    covered = (demand <= planner_level(mean, demand, 0.9, ib.Policy(), 1))[:, 60:]
    assert 0.86 < covered[:, ~at_peak[60:]].mean() < 0.99
    assert 0.80 < covered[:, at_peak[60:]].mean() < 0.95


def lumpy():
    """Whole numbers, and so many ties, with peaks, troughs, outliers and unknown periods."""
    random = np.random.default_rng(0)
    mean = random.choice([0.3, 8, 50], (30, 1)) * random.choice([0.1, 1, 1, 1, 20], (30, 150))
    actual = random.poisson(mean) * random.choice([1, 50, np.nan], mean.shape, p=[0.9, 0.03, 0.07])
    return mean.round(), actual, random.integers(1, 9, 30)


def test_the_level_does_not_depend_on_the_unit_and_leaves_zero_at_zero():
    forecast, actual, horizons = lumpy()
    level = planner_level(forecast, actual, 0.9, ib.Policy(), horizons)
    assert not level[forecast == 0].any()
    for unit in (0.1, 1e6 / 3):
        other = planner_level(unit * forecast, unit * actual, 0.9, ib.Policy(), horizons)
        assert_allclose(other / unit, level, rtol=1e-9, atol=1e-9)


def test_the_compiled_twin_gives_the_same_levels(monkeypatch):
    forecast, actual, horizons = lumpy()
    forecast[3, :9], given = np.nan, (np.linspace(0.1, 0.99, 30), ib.Policy(), horizons)
    expected = planner_level(forecast, actual, *given)
    monkeypatch.setattr(planner, "_WORTH_COMPILING", 0)
    assert_allclose(planner_level(forecast, actual, *given), expected, rtol=1e-9, atol=1e-9)


def test_a_higher_service_level_never_has_a_lower_level():
    forecast, actual, horizons = lumpy()
    targets = (0.01, 0.3, 0.5, 0.8, 0.9, 0.95, 0.98, 0.999)
    levels = [planner_level(forecast, actual, each, ib.Policy(), horizons) for each in targets]
    assert np.diff(levels, axis=0).min() >= 0


@pytest.mark.parametrize("backend", ["numpy", "numba", "torch"])
def test_the_opening_is_whole_under_whole_units(backend):
    policy = ib.Policy(whole_units=True, returns=False)
    run = ib.simulate(np.zeros((1, 9)), np.full((1, 9, 4), 1 / 3), policy=policy, backend=backend)
    assert run.net_inventory[0].tolist() == [0, 0, 1, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("lost_sales", [False, True])
def test_whole_levels_with_the_same_sums_score_the_same(lost_sales):
    random = np.random.default_rng(0)
    demand, sums = random.poisson(2, (20, 30)), random.integers(0, 24, (20, 30, 1)) / 2
    policy = ib.Policy(whole_units=True, returns=False, lost_sales=lost_sales)
    even, early, late = (
        scenario(ib.Forecasts((sums * split,), kind="levels"), demand, 0, policy=policy).total_cost
        for split in ([1 / 3] * 3, [1, 0, 0], [0, 0.3, 0.7])
    )
    assert even.tolist() == early.tolist() == late.tolist()


@pytest.mark.parametrize("mean", [0.05, 0.1, 0.12, 0.2, 0.3, 0.6, 1, 5])
def test_true_deciles_of_sparse_demand_come_near_the_best_level(mean):
    demand, shares = np.random.default_rng(0).poisson(mean, (30, 160)), np.arange(1, 10) / 10
    terms = {"costs": ib.Costs(1, 19), "policy": ib.Policy(whole_units=True, returns=False)}
    deciles = np.broadcast_to(stats.poisson.ppf(shares, mean), (30, 160, 3, 9))
    best = np.full((30, 160, 3), stats.poisson.ppf(0.95, 3 * mean) / 3)
    ours, least = (
        scenario(forecasts, demand, 50, **terms).total_cost.mean()
        for forecasts in (
            ib.Forecasts.from_quantiles(deciles, shares),
            ib.Forecasts((best,), kind="levels"),
        )
    )
    assert ours < 1.25 * least
