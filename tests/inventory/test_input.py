import copy
import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib


@pytest.fixture
def demand():
    return np.random.default_rng(0).integers(0, 20, (3, 14)).astype(float)


@pytest.fixture
def forecasts():
    return np.random.default_rng(1).integers(0, 20, (3, 14, 3)).astype(float)


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.uint8),
        lambda a: a.astype(np.int64),
        lambda a: a.astype(np.float16),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: a[..., None],
        np.asfortranarray,
        lambda a: np.flip(np.flip(a).copy()),
        lambda a: a.repeat(2, axis=-1)[..., ::2],
        np.ndarray.tolist,
    ],
)
def test_any_layout_and_number_type_gives_the_same_figures(demand, forecasts, backend, convert):
    expected = ib.evaluate(demand, forecasts, backend="numpy")
    metrics = ib.evaluate(convert(demand), convert(forecasts), backend=backend)
    for name, values in vars(metrics).items():
        assert isinstance(values, np.ndarray)
        assert_allclose(values, getattr(expected, name), rtol=1e-12)


def test_a_shorter_lead_time_uses_the_first_horizons(demand, forecasts):
    expected = ib.evaluate(demand, forecasts[:, :, :2].copy())
    forecasts[:, :, 2] = np.nan
    assert_array_equal(ib.evaluate(demand, forecasts, lead_time=2).holding, expected.holding)


def test_masked_demand_is_padding(demand, forecasts):
    mask = np.broadcast_to(np.arange(14) > 9, demand.shape)
    masked = ib.evaluate(np.ma.array(demand, mask=mask), forecasts)
    assert_array_equal(masked.holding, ib.evaluate(demand[:, :10], forecasts).holding)


@pytest.mark.parametrize("function", [ib.evaluate, ib.simulate])
@pytest.mark.parametrize(
    ("value", "shown"), [(np.nan, "NaN"), (-np.inf, "-infinity"), (2e15, r"2e\+15")]
)
def test_a_bad_forecast_is_named_and_the_rest_counted(
    demand, forecasts, backend, function, value, shown
):
    forecasts[1, 4, 2] = forecasts[2, 0, 0] = forecasts[2, 5, 1] = value
    with pytest.raises(
        ValueError, match=rf"series 1 at origin 6, 3 ahead, is {shown} \(and 2 more"
    ):
        function(demand, forecasts, first_origin=2, backend=backend)


def test_a_missing_origin_between_two_others_is_refused(demand, forecasts, backend):
    forecasts[0, 3] = np.nan
    with pytest.raises(ib.InputError, match="series 0 at origin 3"):
        ib.evaluate(demand, forecasts, warmup=6, backend=backend)


def test_unchecked_holes_give_nan_not_a_score(demand, forecasts, backend):
    forecasts[0, 3] = np.nan
    for policy in (ib.Policy(), ib.Policy(lost_sales=True)):
        metrics = ib.evaluate(demand, forecasts, policy=policy, backend=backend, check=False)
        for figure in (metrics.holding, metrics.stockout, metrics.service_level):
            assert np.isnan(figure).tolist() == [True, False, False]


@pytest.mark.parametrize(("value", "fix"), [(np.nan, "fill the gap"), (np.inf, "1e15")])
def test_bad_demand_is_refused_even_outside_the_run(demand, forecasts, backend, value, fix):
    demand[2, 1] = value
    with pytest.raises(ib.InputError, match=f"demand of series 2 .* period 1.*{fix}"):
        ib.evaluate(demand, forecasts, first_origin=5, backend=backend)


def test_the_largest_magnitude_is_accepted(backend):
    metrics = ib.evaluate(np.full((1, 9), 1e15), np.full((1, 9, 2), -1e15), backend=backend)
    assert metrics.stockout[0] == 4e15


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d, f: ib.evaluate(d[0], f), r"\(series, periods\)"),
        (lambda d, f: ib.evaluate(d, f[:2]), r"Expected \(3, origins, horizons\)"),
        (lambda d, f: ib.evaluate(d, f.astype(complex)), "real numbers"),
        (lambda d, f: ib.evaluate([[1, 2], [3]], f), "differ in length"),
        (lambda d, f: ib.evaluate(d, f, first_origin=-1), "at least 0"),
        (lambda d, f: ib.evaluate(d, f, first_origin=14), "past the demand"),
        (lambda d, f: ib.evaluate(d, f, warmup=1.5), "whole number"),
        (lambda d, f: ib.evaluate(d, f, lead_time=4), "needs 4 horizons"),
        (lambda d, f: ib.evaluate(d, f, policy=ib.Policy(review_period=4)), "needs 4 horizons"),
        (lambda d, f: ib.evaluate(d, f, backend="jax"), "numba, numpy or torch"),
        (lambda d, f: ib.evaluate(d, f, opening=ib.Opening(d[:, 0], d[:, :3])), r"\(3, 2\)"),
        (lambda d, f: ib.evaluate(d, f, opening=ib.Opening([np.nan] * 3, d[:, :2])), "holds nan"),
        (lambda d, f: ib.evaluate(d, f).total_cost(ib.Costs([1, 2])), "2 unit costs for 3"),
        (lambda d, f: ib.Costs(stockout=[1, -1]), "-1 for series 1"),
        (lambda d, f: ib.Costs(holding=np.nan), "holding cost is nan"),
        (lambda d, f: ib.Policy(service_level=95), "give 0.95"),
        (lambda d, f: ib.Policy(lost_sales="no"), "True or False"),
        (lambda d, f: ib.Policy(safety_stock="paper"), "per_step"),
    ],
)
def test_bad_arguments_name_the_cause(demand, forecasts, call, message):
    with pytest.raises(ib.InputError, match=message):
        call(demand, forecasts)


def test_unit_costs_may_differ_by_series(demand, forecasts):
    m = ib.evaluate(demand, forecasts)
    cost = m.total_cost(ib.Costs(holding=[1, 2, 0], stockout=5, order_variance=np.arange(3)))
    assert_allclose(cost, [1, 2, 0] * m.holding + 5 * m.stockout + [0, 1, 2] * m.order_variance)


def test_halves_round_to_even_even_through_noise(backend):
    forecasts = np.array([0.5, 1.5, 2.5, 0.1 + 0.2 + 2.2 + 1e-15]).reshape(4, 1, 1)
    run = ib.simulate(np.ones((4, 2)), forecasts, 0, ib.Policy(whole_units=True), backend=backend)
    assert run.orders[:, 0].tolist() == [0, 2, 2, 2]


def test_rrms_ignores_rounding_noise_and_handles_a_costless_naive(backend):
    demand = np.full((2, 30), 0.1)
    naive = np.full((2, 30, 3), 0.1)
    forecasts = naive * np.array([1 - 1e-9, 2])[:, None, None]
    ours, theirs = (ib.evaluate(demand, f, backend=backend) for f in (forecasts, naive))
    assert ours.service_level.tolist() == [1, 1]
    assert_allclose(ib.rrms(ours, theirs), np.sqrt([0.75, 1 + 0.25 + 0.25]))


IDS = ["bolt", "nut", "washer"]


def each(*values):
    """In another order than the demand's."""
    return pd.Series(values, IDS, dtype=float).iloc[[1, 2, 0]]


@pytest.mark.parametrize(
    ("lead_time", "policy", "message"),
    [
        (each(1, -2, 1), {}, "lead time is -2 for series 'nut'.*at least 1"),
        (each(1, 1, 0), {}, "lead time is 0 for series 'washer'.*next period takes 1"),
        (each(1.5, 1, 1), {}, "lead time is 1.5 for series 'bolt'.*whole number"),
        (each(1, np.nan, 1), {}, "lead time is nan for series 'nut'"),
        (each(1, 4, 2), {}, "lead time of 4 for series 'nut'.*needs 4 horizons"),
        (each(1, 2, 3), {"review_period": 2}, "3 for series 'washer'.*needs 4 horizons"),
        (each(1, 2, 3).drop("nut"), {}, "none for series 'nut'"),
        ([1, 2], {}, "2 lead times for 3 series"),
        (3, {"case_pack": each(1, 6, 1), "max_order": 5}, "6 is above max_order 5 for .*'nut'"),
        (3, {"case_pack": [1, 6, 1], "max_order": each(9, 5, 9)}, "max_order 5 for .*'nut'"),
        (3, {"min_order": 8, "max_order": each(9, 9, 7)}, "8 is above max_order 7 for .*'washer'"),
        (3, {"top_up": each(-1, 0, 0)}, "top_up is -1 for series 'bolt'"),
        (3, {"min_order": each(0, np.inf, 0)}, "min_order is inf for series 'nut'"),
        (3, {"case_pack": each(1, 1, -6)}, "case_pack is -6 for series 'washer'"),
        (3, {"shelf_life": each(2, 2.5, 2)}, "shelf_life is 2.5 for series 'nut'.*whole periods"),
        (3, {"shelf_life": [2, 0, 2]}, "shelf_life is 0 for series 1"),
        (3, {"service_level": each(0.9, 0.9, 95)}, "95 for series 'washer'.*give 0.95"),
        (3, {"top_up": [1, 2]}, "top_up has 2 values, but there are 3 series"),
        (3, {"case_pack": "six"}, "case_pack must be a number"),
    ],
)
def test_impossible_terms_name_the_item(demand, forecasts, lead_time, policy, message):
    with pytest.raises(ib.InputError, match=message):
        ib.evaluate(
            pd.DataFrame(demand, IDS), forecasts, policy=ib.Policy(**policy), lead_time=lead_time
        )


def test_a_pack_above_the_maximum_is_refused_where_rows_match_by_position(demand, forecasts):
    policy = ib.Policy(case_pack=[6, 1, 1], max_order=pd.Series([5, 9, 9]))
    with pytest.raises(ib.InputError, match="above max_order 5 for series 0"):
        ib.evaluate(demand, forecasts, policy=policy)


def test_terms_with_an_index_go_to_their_own_series(demand, forecasts):
    terms = {"case_pack": [2, 5, np.nan], "shelf_life": [1, 4, 2], "service_level": [0.6, 0.7, 0.9]}
    labelled = ib.Policy(**{name: each(*values) for name, values in terms.items()})
    run = ib.simulate(pd.DataFrame(demand, IDS), forecasts, 0, labelled, lead_time=each(1, 2, 3))
    expected = ib.simulate(demand, forecasts, 0, ib.Policy(**terms), lead_time=[1, 2, 3])
    assert_array_equal(run.orders, expected.orders)


@pytest.mark.parametrize("function", [ib.evaluate, ib.simulate])
def test_a_result_shows_only_its_arrays_and_a_copy_keeps_its_ids(demand, forecasts, function):
    for given, last in ((demand, "2"), (pd.DataFrame(demand, IDS), "washer")):
        result = copy.deepcopy(function(given, forecasts))
        assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]
        assert result.to_frame()["unique_id"].iloc[-1] == last


def test_a_bad_forecast_counts_only_within_its_series_lead_time(demand, forecasts, backend):
    forecasts[0, 2, 2] = forecasts[2, 5, 1] = np.inf
    with pytest.raises(ib.InputError, match=r"series 2 at origin 5, 2 ahead, is infinity\."):
        ib.evaluate(demand, forecasts, lead_time=[2, 3, 2], backend=backend)


def test_noise_in_the_forecasts_orders_no_pack(backend):
    forecasts = np.full((1, 8, 3), 7 / 3, np.float32) + np.float32(2e-7)
    opening, policy = ib.Opening([7], [[0, 0]]), ib.Policy(case_pack=6)
    run = ib.simulate([[0, 0, 6, 0, 1, 0, 0, 0]], forecasts, 0, policy, opening, backend)
    assert run.orders[0, :5].tolist() == [0, 0, 6, 0, 6]


def test_a_unit_that_is_brought_back_lasts_as_long_as_the_opening_stock(backend):
    demand, policy = np.tile([0, -2, 0, 0, 0], (2, 1)), ib.Policy(shelf_life=[3, np.nan])
    run = ib.simulate(demand, np.zeros((2, 4, 1)), policy=policy, backend=backend)
    assert run.waste.tolist() == [[0, 0, 0, 2, 0], [0] * 5]
