"""The model "auto", through `train` and `order`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._core.covariates import Covariate

pytestmark = pytest.mark.usefixtures("brief_training")

COSTS = ib.Costs(1, 9)
RANDOM = np.random.default_rng(0)
RATES = RANDOM.uniform(5, 50, (24, 1))
DEMAND = RANDOM.poisson(RATES, (24, 36)).astype(float)
ROWS = np.arange(24)


def train(demand=DEMAND, **options):
    terms = {"lead_time": 2, "period": 4, "first_origin": 30, "costs": COSTS}
    return ib.train("auto", demand, **terms | options)


def levels(trained):
    return trained.tensors[0][:, 30:].sum(axis=2)


def test_its_levels_are_near_the_best_for_each_series_own_terms_and_the_same_on_every_run():
    lead_time = np.resize([1, 3], 24)
    lead_time[0] = 14
    costs, done = ib.Costs(1, np.resize([1, 1, 19, 19], 24)), []
    terms = {"lead_time": lead_time, "costs": costs}
    trained = train(**terms, progress=lambda part, whole: done.append(part / whole))
    mean = RATES[:, 0] * lead_time
    deviations = (levels(trained).mean(axis=1) - mean) / mean**0.5
    wanted = deviations[1:][costs.stockout[1:] == 1], deviations[1:][costs.stockout[1:] == 19]
    assert [each.mean() for each in wanted] == pytest.approx([0, 1.64], abs=0.45)
    assert levels(trained)[0] == pytest.approx(mean[0], rel=0.15)
    assert (trained.kind, trained.notes, trained.fallbacks) == ("levels", (), 0)
    assert (done == sorted(done), done[-1], len(set(done)) > 3) == (True, 1, True)
    np.testing.assert_array_equal(levels(trained), levels(train(**terms)))


def test_nothing_that_an_origin_did_not_know_changes_its_levels():
    noise = np.random.default_rng(1).random((3, *DEMAND.shape))

    def made(later):
        def after(values, known):
            return np.hstack([values[:, : known + 1], later(values[:, known + 1 :])])

        covariates = (
            Covariate("price", "known", after(noise[0], 32 + 2), ROWS),
            Covariate("visits", "past", after(noise[1], 32), ROWS),
            Covariate("store", "static", np.arange(3)[:, None], ROWS % 3, 3),
        )
        panel = ib.Panel(after(DEMAND, 32), ROWS, 4, covariates=covariates)
        panel = replace(panel, in_stock=after(noise[2], 32) > 0.05)
        return levels(train(panel, policy=ib.Policy(lost_sales=True, case_pack=3)))

    plain, changed = made(lambda values: values), made(lambda values: 3 * values**4)
    np.testing.assert_array_equal(plain[:, :3], changed[:, :3])
    assert not np.array_equal(plain[:, 3], changed[:, 3])


def test_a_fill_rate_needs_no_costs_and_is_met():
    demand = np.random.default_rng(2).poisson(RATES, (24, 70)).astype(float)
    trained = train(demand, costs=None, policy=ib.Policy(fill_rate=0.95))
    run = ib.evaluate(demand, trained.tensors[0][:, 30:], 30, warmup=2)
    assert run.fill_rate.mean() == pytest.approx(0.95, abs=0.015)
    with pytest.raises(ib.InputError, match="auto needs unit costs"):
        train(costs=None)


def test_with_too_little_history_it_falls_back_to_the_smoothers_and_says_so():
    trained = train(DEMAND[:3])
    assert "fell back to the smoothers" in trained.notes[0]
    assert levels(trained).mean(axis=1) == pytest.approx(
        (2 * RATES + 1.28 * (2 * RATES) ** 0.5)[:3, 0], rel=0.15
    )


@pytest.mark.filterwarnings("error")
def test_awkward_series_get_a_level_wherever_they_have_demand():
    demand = DEMAND.copy()
    demand[0], demand[1], demand[2, :33], demand[3, 32:] = 0, 7, np.nan, np.nan
    demand[4, 20], demand[5] = 1e9, demand[5] - RATES[5]
    found = levels(train(demand))
    np.testing.assert_array_equal(np.isfinite(found), np.isfinite(demand[:, 30:]))
    assert found[:2, -1] == pytest.approx([0, 14], abs=0.5)
    assert found[6:].mean(axis=1) == pytest.approx(levels(train())[6:].mean(axis=1), rel=0.1)


def test_a_planned_promotion_raises_the_order():
    promo = np.random.default_rng(3).random((24, 38)) < 0.2
    promo[:, 36:] = (ROWS < 12)[:, None]
    sold = np.pad(DEMAND * (1 + promo[:, :36]), ((0, 0), (0, 2)), constant_values=np.nan)
    weeks = pd.date_range("2024-01-01", periods=38, freq="W-MON")
    ids = [f"item {row:02}" for row in ROWS]
    sales = pd.DataFrame({"unique_id": np.repeat(ids, 38), "ds": np.tile(weeks, 24)})
    sales = sales.assign(y=sold.ravel(), promo=1 * promo.ravel())
    items = pd.DataFrame({"unique_id": ids, "lead_time": 2, "on_hand": 0})
    sheet = ib.order(demand=sales, items=items, costs=COSTS, model="auto", known=["promo"])
    lift = sheet["forecast"].to_numpy() / (2 * RATES[:, 0])
    assert [lift[:12].mean(), lift[12:].mean()] == pytest.approx([2, 1], abs=0.25)
    assert (sheet["order"] > sheet["forecast"]).all()


def test_an_item_that_was_discontinued_gets_no_order_after_train_and_adapt(method):
    demand = DEMAND.copy()
    demand[0, 24:] = np.nan
    base = ib.train("smoothing", demand, lead_time=2, period=4, first_origin=4)
    adapted = ib.adapt(base, demand, method=method, costs=COSTS, from_origin=30)
    items = pd.DataFrame({"unique_id": ROWS, "on_hand": 0})
    sheet = ib.order(adapted, demand=demand, items=items, costs=COSTS)
    assert (sheet["order"] > 0).tolist() == [False] + [True] * 23
