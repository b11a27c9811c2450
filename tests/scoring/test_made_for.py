"""The forecasts of `train` and `adapt` keep their series, dates and lead times, saved or not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib

WEEKS = pd.date_range("2024-01-01", periods=61, freq="7D")
DEMAND = np.random.default_rng(0).poisson([[5], [20], [80]], (3, 61)).astype(float)
SALES = pd.DataFrame(DEMAND, pd.Index(["c", "a", "b"], name="sku"), WEEKS.strftime("%Y-%m-%d"))
ITEMS = pd.DataFrame({"sku": ["a", "b", "c"], "lead_time": [1, 3, 2], "on_hand": 0})
TERMS = {"costs": ib.Costs(1, 9), "period": 4}


def sales(weeks=slice(None), ids=("c", "a", "b")):
    return SALES.loc[list(ids)].iloc[:, weeks].reset_index()


def naive(demand, first_origin=20, **options):
    terms = {"lead_time": 3, "period": 4, "first_origin": first_origin}
    return ib.train("seasonal-naive", demand, **terms, **options)


def cost(forecasts, demand, **options):
    card = ib.score(forecasts, demand, protocol="planner", **TERMS, **options)
    return card.to_frame(by="series").set_index("unique_id")["total_cost"].sort_index()


@pytest.fixture(params=["in memory", "archive"])
def kept(request, tmp_path):
    def keep(forecasts):
        forecasts.save(tmp_path / "f.npz")
        return forecasts if request.param == "in memory" else tmp_path / "f.npz"

    return keep


@pytest.mark.parametrize("ids", [("b", "c", "a"), ("a", "c")])
def test_rows_follow_their_ids(kept, ids):
    made = naive(sales())
    assert_allclose(cost(kept(made), sales(ids=ids)), cost(made, sales())[sorted(ids)])


def test_a_series_without_forecasts_is_named(kept):
    with pytest.raises(ib.InputError, match="have no series 'd'"):
        cost(kept(naive(sales())), sales().replace({"sku": {"a": "d"}}))


def test_series_that_were_all_renamed_go_by_position_with_a_note(kept):
    made, renamed = naive(sales()), sales().replace({"sku": {"a": "x", "b": "y", "c": "z"}})
    assert_allclose(cost(kept(made), renamed), cost(made, sales()))
    assert any("'c' with 'z'" in note for note in ib.score(kept(made), renamed, **TERMS).notes)
    with pytest.raises(ib.InputError, match="have no series 'z'"):
        cost(kept(made), renamed[:2])


@pytest.mark.parametrize("review", [1, 2])
@pytest.mark.parametrize(("made_from", "scored_from"), [(7, 0), (0, 7)])
def test_origins_follow_their_dates(kept, review, made_from, scored_from):
    policy = ib.Policy(review_period=review)
    made = naive(sales(slice(made_from, None)), 20 - made_from, policy=policy)
    expected = cost(naive(sales(), policy=policy), sales())
    assert_allclose(cost(kept(made), sales(slice(scored_from, None))), expected)


def test_last_weeks_forecasts_do_not_pass_for_this_weeks(kept):
    made = kept(naive(sales(slice(0, 60))))
    with pytest.raises(ib.InputError, match="forecasts end before the last period"):
        ib.order(made, sales(slice(1, 61)), ITEMS, **TERMS)


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (WEEKS + pd.Timedelta(days=3), "do not fit the periods"),
        (WEEKS + pd.Timedelta(weeks=100), "do not fit the periods"),
        (pd.date_range("2024-01-01", periods=61), "are weekly, and the demand is daily"),
    ],
)
def test_other_periods_are_refused(kept, dates, words):
    other = SALES.set_axis(dates.strftime("%Y-%m-%d"), axis=1).reset_index()
    with pytest.raises(ib.InputError, match=words):
        cost(kept(naive(sales())), other)


def test_levels_keep_their_lead_times(kept):
    levels = ib.adapt(naive(sales()), sales(), items=ITEMS, from_origin=35, **TERMS)
    reordered = sales(ids=("a", "b", "c"))
    assert_allclose(cost(kept(levels), reordered), cost(levels, sales(), items=ITEMS))
    for lead_time in ([2, 3, 2], [1, 3, 1]):
        with pytest.raises(ib.InputError, match=r"made for a lead time of \d for series '[ac]'"):
            ib.order(kept(levels), sales(), ITEMS.assign(lead_time=lead_time), **TERMS)


@pytest.mark.parametrize("review", [1, 2])
def test_a_table_of_levels_does_not_pass_for_a_longer_lead_time(tmp_path, review):
    base = naive(sales(), policy=ib.Policy(review_period=review))
    levels = ib.adapt(base, sales(), items=ITEMS, from_origin=34, **TERMS)
    levels.save(table := tmp_path / "levels.csv")
    assert_allclose(cost(table, sales(), items=ITEMS), cost(levels, sales(), items=ITEMS))
    with pytest.raises(ib.InputError, match=r"series [ac] .* ahead"):
        cost(table, sales())
    orders = ib.order(table, sales(), ITEMS.assign(lead_time=[3, 3, 2]), **TERMS)
    assert orders.unique_id[orders.remark.str.startswith("No forecast")].tolist() == ["a"]


def test_forecasts_trained_on_cost_keep_their_lead_time(kept):
    terms = {"lead_time": 3, "first_origin": 40, "workers": 1, **TERMS}
    levels = kept(ib.train("scaler", sales(), objective="tc", **terms))
    assert_allclose(cost(levels, sales(), lead_time=3), cost(levels, sales()))
    with pytest.raises(ib.InputError, match="made for a lead time of 3, not 2"):
        cost(levels, sales(), lead_time=2)


def backtest(tmp_path):
    naive(sales()).save(tmp_path / "base.csv")
    return pd.read_csv(tmp_path / "base.csv", parse_dates=["ds", "cutoff"])


def test_a_backtest_needs_only_each_item_s_own_horizons(tmp_path):
    whole = backtest(tmp_path)
    ahead = (whole.ds - whole.cutoff).dt.days // 7
    own = whole[ahead <= whole.unique_id.map(ITEMS.set_index("sku").lead_time)]
    assert_allclose(cost(own, sales(), items=ITEMS), cost(whole, sales(), items=ITEMS))
    orders = [ib.order(table, sales(), ITEMS, **TERMS).order for table in (own, whole)]
    assert_array_equal(*orders)


def test_a_series_that_starts_late_falls_in_with_the_reviews_of_adapt(tmp_path):
    whole = backtest(tmp_path)
    late, in_step = (whole[(whole.unique_id != "a") | (whole.cutoff >= WEEKS[k])] for k in (21, 22))
    terms = {"policy": ib.Policy(review_period=2), "lead_time": 2}
    levels, expected = (
        ib.adapt(table, sales(), from_origin=34, **terms, **TERMS) for table in (late, in_step)
    )
    assert_array_equal(levels.tensors[0], expected.tensors[0])
    levels.save(saved := tmp_path / "levels.csv")
    assert_allclose(*(cost({"b": t, "l": saved}, sales(), **terms) for t in (late, in_step)))


def test_rows_that_were_cut_go_by_position(kept):
    made = naive(sales())
    cut = kept(replace(made, tensors=(made.tensors[0][1:],)))
    assert_array_equal(cost(cut, sales(ids=("a", "b"))), cost(made, sales())[["a", "b"]])


def test_an_archive_with_too_few_ids_is_damaged(tmp_path):
    naive(sales()).save(tmp_path / "f.npz")
    with np.load(tmp_path / "f.npz") as arrays:
        np.savez(tmp_path / "g.npz", **{**arrays, "ids": np.array(["a"])})
    with pytest.raises(ib.InputError, match=r"damaged \(ids does not fit"):
        cost(tmp_path / "g.npz", sales())
