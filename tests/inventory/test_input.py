import os
import subprocess
import sys
import tracemalloc

import numpy as np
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


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_numba_reads_many_blocks_without_copying_them(dtype):
    random = np.random.default_rng(0)
    demand, forecasts = random.random((3000, 400), dtype), random.random((3000, 393, 7), dtype)
    expected = ib.evaluate(demand[-40:], forecasts[-40:], backend="numpy")
    ib.evaluate(demand[:1], forecasts[:1], backend="numba")
    tracemalloc.start()
    metrics = ib.evaluate(demand, forecasts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < demand.nbytes / 2
    for name, values in vars(expected).items():
        assert_allclose(getattr(metrics, name)[-40:], values, rtol=1e-10)


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_small_inputs_import_nothing_heavy():
    code = """import sys, invbench as ib
ib.evaluate([[1, 2, 3]], [[[1], [2]]])
print(sorted({"torch", "numba", "pandas"} & set(sys.modules)))"""
    assert python(code) == "[]"


def test_numba_works_with_nowhere_to_cache_and_without_wide_vectors():
    # Permissions do not bind root, so this makes Numba's own test for a writable folder fail.
    code = """from numba.core import caching
def read_only(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = read_only
import invbench as ib
from invbench._inventory import kernel
metrics = ib.evaluate([[1, 2, 3]], [[[4], [6]]], backend="numba")
print(metrics.holding, kernel.read.stats.cache_path)"""
    assert python(code, NUMBA_CPU_NAME="generic") == "[2.5] None"


def test_compiled_code_is_cached(demand, forecasts):
    ib.evaluate(demand, forecasts, backend="numba")
    code = """import numpy as np, invbench as ib
from invbench._inventory import kernel
ib.evaluate(np.ones((3, 9)), np.ones((3, 9, 3)), backend="numba")
print(len(kernel.read.stats.cache_hits), len(kernel.read.stats.cache_misses))"""
    assert python(code) == "1 0"
