"""The audit of Python functions: what it catches, what it passes, and where it points."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import invbench as ib
from invbench._audit.futures import change_future

DEMAND = np.random.default_rng(0).poisson([[20], [3], [200]], (3, 40)).astype(float)


def repeated(level):
    return np.repeat(level[:, :, None], 3, axis=2)


def moving_mean(demand, *, centred=False):
    rolling = pd.DataFrame(demand.T).rolling(5, min_periods=1, center=centred)
    return repeated(rolling.mean().to_numpy().T)


def centred_mean(demand):
    return moving_mean(demand, centred=True)


def decoder_fed_the_truth(demand):
    """Each step is given the true value before its target. The first horizon is honest."""
    forecasts = moving_mean(demand)
    for horizon in (1, 2):
        forecasts[:, :-horizon, horizon] += 0.1 * demand[:, horizon:]
    return forecasts


def scaled_by(statistic):
    def forecast(demand):
        scale = statistic(demand, axis=1, keepdims=True) + 1
        return np.tanh(moving_mean(demand / scale)) * scale[:, :, None]

    return forecast


@pytest.mark.parametrize(
    "forecaster",
    [decoder_fed_the_truth, centred_mean, *map(scaled_by, (np.max, np.min, np.mean, np.std))],
)
def test_the_usual_leaks_are_caught(forecaster):
    found = ib.audit(forecaster, DEMAND)
    assert (found.verdict, found.passed, bool(found)) == ("leak", False, False)


def test_an_honest_forecaster_passes_after_two_true_runs_and_two_for_each_cut():
    steps = []
    found = ib.audit(moving_mean, DEMAND, progress=lambda *step: steps.append(step))
    assert found
    assert (len(found.cuts), found.runs, found.notes, steps[-1]) == (5, 12, (), (12, 12))


def test_the_first_series_and_origin_that_saw_the_future_are_named():
    def forecaster(demand):
        forecasts = moving_mean(demand)
        forecasts[1:, 5:, 2] += demand[1:, -1:]
        return forecasts

    found = ib.audit(forecaster, ib.Panel(DEMAND, ("bolts", "nuts", "screws")))
    assert (found.series, found.origin) == ("nuts", 5)
    assert "series nuts from origin 5, 3 ahead" in found.message


def test_a_leak_that_only_falling_demand_shows_is_caught():
    def forecaster(demand):
        coming = np.append(demand[:, 1:], demand[:, -1:], axis=1)
        return repeated(np.minimum(demand, coming))

    rising = np.arange(10.0, 50)[None]
    assert "lowered" in ib.audit(forecaster, rising).message


def test_a_leak_from_another_series_is_caught():
    found = ib.audit(lambda demand: moving_mean(demand) + demand[2].mean(), DEMAND)
    assert (found.verdict, found.series) == ("leak", "0")


def test_a_leak_inside_refitting_blocks_is_caught():
    def forecaster(demand):
        return repeated(demand.reshape(3, 4, 10).mean(axis=2).repeat(10, axis=1))

    assert ib.audit(forecaster, DEMAND).verdict == "leak"


@pytest.mark.parametrize(("start", "cuts"), [(125, 5), (140, 2), (11, 1)])
def test_a_leak_from_some_origin_on_is_caught(m3, start, cuts):
    def forecaster(demand):
        forecasts = repeated(demand)
        forecasts[:, start:-1, 0] = np.nan_to_num(demand[:, start + 1 :])
        return forecasts

    assert ib.audit(forecaster, m3.demand, cuts=cuts).origin >= start


def test_a_leak_in_the_test_split_alone_is_caught(m3):
    def forecaster(demand):
        forecasts = repeated(demand)
        forecasts[:, 107:-1, 0] = demand[:, 108:]
        return forecasts

    assert ib.audit(forecaster, m3, cuts=1).origin in m3.origins("test")


def test_a_short_series_gets_a_cut_of_its_own():
    demand = DEMAND.copy()
    demand[1, :35] = np.nan

    def forecaster(demand):
        forecasts = repeated(demand)
        forecasts[1] += np.nanmean(demand[1])
        return forecasts

    assert ib.audit(forecaster, demand).series == "1"


def test_a_leak_in_one_cost_scenario_is_caught():
    def forecaster(demand):
        tensors = (moving_mean(demand), centred_mean(demand))
        return ib.Forecasts(tensors, (ib.Costs(1, 1, 0), ib.Costs(1, 10, 0)))

    assert "at costs 1,10,0" in ib.audit(forecaster, DEMAND).message


@pytest.mark.parametrize(
    "as_kind",
    [
        np.asarray,
        ib.Forecasts.from_samples,
        lambda values: ib.Forecasts.from_quantiles(values, [0.1, 0.5, 0.9]),
        lambda values: ib.Forecasts((values[..., 2],), kind="levels"),
    ],
    ids=["bare", "samples", "quantiles", "levels"],
)
def test_a_leak_in_one_path_or_quantile_is_caught_at_its_own_horizon(as_kind):
    def forecaster(demand, peek=0):
        values = moving_mean(demand)[..., None] + [-1, 0, 1]
        values[2, 7:, 1, 2] += peek * demand[2, -1]
        return as_kind(values)

    assert ib.audit(forecaster, DEMAND).passed
    assert "series 2 from origin 7, 2 ahead" in ib.audit(lambda d: forecaster(d, 1), DEMAND).message


def test_withholding_a_forecast_because_of_the_future_is_a_leak():
    def forecaster(demand):
        return moving_mean(demand) * (np.nan if demand.max() > DEMAND.max() else 1)

    assert ib.audit(forecaster, DEMAND).verdict == "leak"


@pytest.mark.parametrize("odd_run", [2, 3, 6])
def test_one_odd_run_is_not_taken_for_a_leak(odd_run):
    runs = iter(range(1, 100))
    found = ib.audit(lambda demand: moving_mean(demand) + (next(runs) == odd_run), DEMAND)
    assert found.verdict == "not-repeatable"


def test_the_tolerance_separates_rounding_from_randomness():
    rng = np.random.default_rng(0)

    def noisy(demand):
        return moving_mean(demand) + rng.uniform(0, 1e-4)

    assert ib.audit(noisy, DEMAND).verdict == "not-repeatable"
    assert ib.audit(noisy, DEMAND, tolerance=1e-3).passed


def test_forecasts_from_a_private_copy_of_the_truth_do_not_pass():
    assert ib.audit(lambda demand: centred_mean(DEMAND), DEMAND).verdict == "ignores-input"


def test_series_that_ignore_the_input_are_noted():
    def forecaster(demand):
        return np.concatenate([moving_mean(demand[:2]), centred_mean(DEMAND[2:])])

    (note,) = ib.audit(forecaster, DEMAND).notes
    assert "never responded to the demand; the first is 2" in note


def test_a_single_honest_origin_is_not_taken_for_ignoring_the_input():
    assert ib.audit(lambda demand: moving_mean(demand)[:, 30:31], DEMAND, first_origin=30).passed


def test_rows_are_placed_by_the_first_origin_and_the_review_period():
    def forecaster(demand):
        return moving_mean(demand)[:, 10:38:7]

    assert ib.audit(forecaster, DEMAND, first_origin=10, review_period=7).cuts == (10, 17, 24, 31)
    assert ib.audit(forecaster, DEMAND, first_origin=9, review_period=7).verdict == "leak"
    assert "--first-origin" in ib.audit(forecaster, DEMAND).message


@pytest.mark.parametrize(
    "output", [None, "text", np.zeros((3, 40)), np.zeros((2, 40, 3)), np.full((3, 40, 3), np.nan)]
)
def test_output_that_cannot_be_tested_is_a_fault(output):
    assert ib.audit(lambda demand: output, DEMAND).verdict == "bad-output"


def test_a_function_that_raises_has_crashed():
    found = ib.audit(lambda demand: 1 / 0, DEMAND)
    assert (found.verdict, "ZeroDivisionError" in found.message) == ("crashed", True)


def test_a_function_may_overwrite_its_input_and_reuse_its_output():
    buffer, demand = np.zeros((3, 40, 3)), DEMAND.copy()

    def forecaster(given):
        buffer[:] = centred_mean(given)
        given[:] = 0
        return buffer

    assert ib.audit(forecaster, demand).verdict == "leak"
    np.testing.assert_array_equal(demand, DEMAND)


def test_a_series_with_no_demand_at_all_is_noted():
    found = ib.audit(repeated, np.vstack([DEMAND, np.full(40, np.nan)]))
    assert found.passed
    assert "the first is 3" in found.notes[0]


@pytest.mark.parametrize(
    "option",
    [{"cuts": 0}, {"timeout": 0}, {"timeout": np.nan}, {"tolerance": 1}, {"first_origin": -1}],
)
def test_options_that_would_void_the_audit_are_refused(option):
    with pytest.raises(ib.InputError):
        ib.audit(moving_mean, DEMAND, **option)


@given(
    arrays(float, (2, 8), elements=st.integers(0, 9) | st.floats(-99, 99, width=16)),
    st.integers(0, 5),
    st.sampled_from(["raised", "lowered"]),
)
def test_a_changed_future_is_still_demand_of_the_same_kind(demand, cut, direction):
    demand[0, -1] = np.nan
    changed = change_future(demand, cut, direction)
    np.testing.assert_array_equal(changed[:, : cut + 1], demand[:, : cut + 1])
    np.testing.assert_array_equal(np.isnan(changed), np.isnan(demand))
    for old, new in zip(demand, changed, strict=True):
        old, new = old[~np.isnan(old)], new[~np.isnan(new)][cut + 1 :]
        assert new.min() > old.max() if direction == "raised" else new.max() <= old.min()
        for holds in (lambda d: d > 0, lambda d: d >= 0, lambda d: d % 1 == 0):
            assert holds(new).all() or not holds(old).all()
