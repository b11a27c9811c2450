import numpy as np
import pytest
from shifts import promoted

import invbench as ib
from invbench._core.naive import seasonal_naive
from invbench._scoring.shift import Sample, level_shift, shape_shift


def warnings(forecasts, demand, **options):
    return " ".join(ib.score(forecasts, demand, **options).warnings)


def shifted(make, demand, shift):
    """What a forecaster makes when its index is off by one."""
    filled = np.where(np.isnan(demand), np.nanmean(demand, axis=1, keepdims=True), demand)
    return make(np.roll(filled, -shift, axis=1))


def truth(demand, horizons=6):
    return np.stack([np.roll(demand, -ahead, axis=1) for ahead in range(1, horizons + 1)], axis=2)


def smoothed(demand, horizons, weight, trend=0.0):
    levels = demand.copy()
    for period in range(1, demand.shape[1]):
        levels[:, period] = weight * demand[:, period] + (1 - weight) * levels[:, period - 1]
    slopes = np.diff(levels, prepend=levels[:, :1])
    return levels[:, :, None] + trend * slopes[:, :, None] * np.arange(1, horizons + 1)


def reverting(demand, horizons, rate):
    mean = demand.cumsum(axis=1) / np.arange(1, demand.shape[1] + 1)
    return mean[:, :, None] + (demand - mean)[:, :, None] * rate ** np.arange(1, horizons + 1)


@pytest.mark.parametrize(("shift", "word"), [(-1, "earlier"), (1, "later")])
@pytest.mark.parametrize(
    "make",
    [
        truth,
        lambda demand: truth(demand) * np.random.default_rng(0).normal(1, 0.05, (334, 144, 6)),
        lambda demand: seasonal_naive(demand, 12, 6, range(144)),
    ],
    ids=["perfect", "noisy", "seasonal naive"],
)
def test_forecasts_off_by_one_are_warned_of(m3, make, shift, word):
    assert f"one period {word}" in warnings(shifted(make, m3.demand, shift), m3)
    assert not warnings(shifted(make, m3.demand, 0), m3)


def test_one_step_forecasts_of_the_period_after_next_are_warned_of(m3):
    assert "one period later" in warnings(shifted(truth, m3.demand, 1), m3, lead_time=1)


def croston(demand, horizons):
    size, interval, waited = np.ones((3, len(demand)))
    rates = np.empty(demand.shape)
    for period, sales in enumerate(demand.T):
        size = np.where(sales > 0, 0.9 * size + 0.1 * sales, size)
        interval = np.where(sales > 0, 0.9 * interval + 0.1 * waited, interval)
        waited, rates[:, period] = np.where(sales > 0, 1, waited + 1), size / interval
    return rates[:, :, None].repeat(horizons, axis=2)


def moving_average(demand, horizons):
    mean = np.mean([np.roll(demand, lag, axis=1) for lag in range(8)], axis=0)
    return mean[:, :, None].repeat(horizons, axis=2)


FLAT = {
    "smoothing": lambda demand, horizons: smoothed(demand, horizons, 0.1),
    "croston": croston,
    "moving average": moving_average,
}


@pytest.mark.parametrize(("shift", "word"), [(-1, "earlier"), (1, "later")])
@pytest.mark.parametrize("horizons", [2, 3])
@pytest.mark.parametrize("make", FLAT.values(), ids=FLAT)
def test_flat_forecasts_off_by_one_are_warned_of(make, horizons, shift, word):
    random = np.random.default_rng(0)
    demand = random.poisson(random.gamma(1, 3, (40, 1)), (40, 60)).astype(float)
    forecasts = make(demand, horizons)
    terms = {"first_origin": 20, "period": 1}
    found = warnings(forecasts[:, 20 + shift : 50 + shift], demand, **terms)
    assert "its level" in found
    assert f"one period {word}" in found
    assert not warnings(forecasts[:, 20:50], demand, **terms)


@pytest.mark.parametrize(("shift", "word"), [(-1, "earlier"), (1, "later")])
def test_crostons_method_off_by_one_is_warned_of_where_all_sales_are_of_one_unit(shift, word):
    demand = np.random.default_rng(0).binomial(1, 0.2, (60, 200)).astype(float)
    forecasts = croston(demand, 3)
    found = warnings(forecasts[:, 160 + shift : 190 + shift], demand, first_origin=160)
    assert f"one period {word}" in found
    assert not warnings(forecasts[:, 160:190], demand, first_origin=160)


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize("short", [1, 200])
def test_items_with_a_short_lead_time_hide_no_shift_in_the_others(m3, shift, short):
    forecasts = shifted(lambda demand: smoothed(demand, 3, 0.3), m3.demand, shift)
    forecasts[:short, :, 1:] = np.inf  # Beyond their lead time.
    lead_time = np.where(np.arange(334) < short, 1, 3)
    assert ("one period later" in warnings(forecasts, m3, lead_time=lead_time)) == bool(shift)


def test_how_a_level_is_split_over_the_horizons_is_no_sign_of_lateness():
    demand = np.random.default_rng(0).poisson(5, (40, 60)).astype(float)
    split = smoothed(demand, 3, 0.1)
    split[:, :, 1:] = np.roll(split[:, :, 1:], 1, axis=1)
    assert "one period earlier" in warnings(split, demand)
    assert not warnings(ib.Forecasts((split,), kind="levels"), demand)


def test_submit_warns_of_a_flat_forecast_that_is_a_period_early(m3, tmp_path):
    early = shifted(lambda demand: smoothed(demand, 6, 0.2), m3.demand, 1)
    _, card = ib.submit(early, "m3", name="Early", submissions=tmp_path)
    assert "which it cannot have seen" in " ".join(card.warnings)


@pytest.mark.parametrize("review_period", [2, 7])
def test_a_level_that_saw_the_next_period_is_warned_of_between_reviews_too(review_period):
    demand = np.random.default_rng(0).poisson(5, (40, 120)).astype(float)
    forecasts = smoothed(demand, review_period + 2, 0.2)
    terms = {"first_origin": 20, "policy": ib.Policy(review_period=review_period)}
    assert "cannot have seen" in warnings(forecasts[:, 21:101:review_period], demand, **terms)
    assert not warnings(forecasts[:, 20:100:review_period], demand, **terms)


def test_models_that_know_promotions_ahead_are_not_warned_of():
    for _, name, demand, forecasts, origins in promoted():
        sample = Sample(demand, forecasts[:, origins], origins)
        assert (shape_shift(sample), level_shift(sample)) == (0, 0), name


def panels():
    random, time = np.random.default_rng(0), np.arange(120)
    noise = random.normal(0, 1, (60, 120))
    yield np.nan_to_num(ib.load_task("m3").demand)[:, :120]
    yield from (20 + noise, 50 + noise.cumsum(axis=1), time + 0.1 * noise, 20 + noise[:1, :30])
    yield from (20 + 10 * np.sin(time * 2 * np.pi / 12) + noise, 20 + 9 * (time % 2) + noise)
    yield random.poisson(0.1, (60, 120)).astype(float)


@pytest.mark.parametrize("horizons", [1, 2, 3, 6])
def test_honest_models_are_not_warned_of(horizons):
    for index, demand in enumerate(panels()):
        origins = range(demand.shape[1])
        models = {f"naive {p}": seasonal_naive(demand, p, horizons, origins) for p in (1, 12)}
        models["smoothed"] = smoothed(demand, horizons, 0.3)
        models["averaged"] = moving_average(demand, horizons)
        models["trending"] = smoothed(demand, horizons, 0.8, trend=0.5)
        models["reverting"] = reverting(demand, horizons, 0.6)
        assert "off by one" not in warnings(models, demand), index


@pytest.mark.parametrize("dataset", ["m3", "m3-micro"])
def test_validation_forecasts_given_as_test_ones_are_warned_of(dataset):
    task = ib.load_task(dataset)
    demand = np.where(np.isnan(task.demand), 5000.0, task.demand)
    early = seasonal_naive(demand, 12, task.lead_time, task.origins("validation"))
    assert "--split validation" in warnings(early, task)
    assert not warnings(early, task, split="validation")
    assert not warnings(early, task, first_origin=107)


@pytest.mark.parametrize("rate", [0, 1], ids=["long-run mean", "last value"])
def test_poor_forecasts_for_the_right_split_are_not_warned_of(m3, rate):
    assert not warnings(reverting(m3.demand, 6, rate)[:, m3.origins()], m3)
