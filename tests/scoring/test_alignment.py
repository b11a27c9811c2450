import numpy as np
import pytest

import invbench as ib
from invbench._core.naive import seasonal_naive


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
