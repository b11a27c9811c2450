"""What is particular to Numba: when it is chosen, its memory, and its cache."""

import errno
import importlib
import os
import pkgutil
import subprocess
import sys
import tracemalloc

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile
from numpy.testing import assert_allclose

import invbench as ib
from invbench import _inventory
from invbench._inventory import backends
from invbench._inventory.api import choose_backend, measure, trace, work_of
from invbench._inventory.compiled import backend, jit, kernel
from invbench._inventory.levels import Gamma, Given


@pytest.mark.parametrize(
    ("shape", "policy", "chosen"),
    [
        ((334, 144, 6), ib.Policy(lost_sales=True), "numpy"),
        ((50, 10_000, 7), ib.Policy(lost_sales=True), "numba"),
        ((1, 100_000, 3), ib.Policy(), "numpy"),
        ((1, 100_000, 3), ib.Policy(lost_sales=True), "numba"),
        ((90_193, 389, 7), ib.Policy(), "numba"),
    ],
)
def test_the_backend_is_chosen_by_the_steps_as_well_as_the_cells(shape, policy, chosen):
    assert choose_backend(None, work_of(shape, policy)) == chosen


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_numba_reads_many_blocks_without_copying_them(dtype, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    random = np.random.default_rng(0)
    demand, forecasts = random.random((4000, 400), dtype), random.random((4000, 393, 7), dtype)
    expected = ib.evaluate(demand[-40:], forecasts[-40:], backend="numpy")
    ib.evaluate(demand[:1], forecasts[:1], backend="numba")
    tracemalloc.start()
    metrics = ib.evaluate(demand, forecasts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < demand.nbytes / 2
    for name, values in vars(expected).items():
        assert_allclose(getattr(metrics, name)[-40:], values, rtol=1e-10)


@pytest.mark.parametrize("solve", [measure, trace])
@pytest.mark.parametrize("level", ["normal", "gamma", "given"])
def test_each_block_and_thread_gets_the_terms_of_its_own_series(monkeypatch, solve, level):
    monkeypatch.setattr(backend, "_TASK", (700, 700))
    monkeypatch.setattr(backend, "_BLOCK", 100)
    monkeypatch.setattr(backends, "NUMPY_BLOCK", 250)
    random, count = np.random.default_rng(0), 17
    demand, forecasts = random.gamma(2, 3, (count, 30)), random.gamma(2, 3, (count, 30, 3))
    demand[np.arange(30) >= random.integers(0, 40, (count, 1))] = np.nan
    shares, whole = random.uniform(0.5, 0.99, count), random.integers(1, 4, (3, count))
    options = {
        "policy": ib.Policy(shares, case_pack=whole[0], shelf_life=whole[1]),
        "lead_time": whole[2],
        "opening": ib.Opening(10 * shares, np.zeros((count, 2))),
        "level": {"gamma": Gamma(shares), "given": Given(forecasts.sum(axis=2) + 1)}.get(level),
    }
    ours, expected = (solve(demand, forecasts, backend=b, **options) for b in ("numba", "numpy"))
    for name, values in vars(expected).items():
        assert_allclose(getattr(ours, name), values, atol=1e-9, err_msg=name)


def test_only_the_precision_needs_another_kernel_and_never_the_layout():
    demand, forecasts = np.ones((4, 9)), np.ones((4, 9, 3))
    for convert in (np.float32, np.int16, np.asfortranarray, lambda a: a[:, 1:], lambda a: a):
        ib.evaluate(demand, convert(forecasts), backend="numba")
        ib.evaluate(convert(demand), forecasts, backend="numba")
        ib.evaluate(convert(demand), convert(forecasts), backend="numba")
    assert (len(kernel.locate.signatures), len(kernel.read.signatures)) == (3, 2)


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_new_process_loads_numba_only_if_needed_and_then_compiles_nothing():
    ib.evaluate([[1, 2, 3]], [[[1], [2]]], backend="numba")
    code = """import sys, invbench as ib
ib.evaluate([[1, 2, 3]], [[[1], [2]]])
print(sorted({"torch", "numba", "pandas"} & set(sys.modules)))
ib.evaluate([[1, 2, 3]], [[[1], [2]]], backend="numba")
from invbench._inventory.compiled import kernel
print(len(kernel.read.stats.cache_hits), len(kernel.read.stats.cache_misses))"""
    assert python(code) == "[]\n1 0"


def test_numba_works_with_nowhere_to_cache_and_without_wide_vectors():
    # Permissions do not bind root, so this makes Numba's own test for a writable folder fail.
    code = """from numba.core import caching
def read_only(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = read_only
import invbench as ib
from invbench._inventory.compiled import kernel
metrics = ib.evaluate([[1, 2, 3]], [[[4], [6]]], backend="numba")
print(metrics.holding, kernel.read.stats.cache_path)"""
    assert python(code, NUMBA_CPU_NAME="generic") == "[2.5] None"


def test_numpy_stands_in_where_numba_is_switched_off():
    code = """import invbench as ib
print(ib.evaluate([[1, 2, 3]], [[[4], [6]]], backend="numba").holding)"""
    assert python(code, NUMBA_DISABLE_JIT="1") == "[2.5]"


def test_every_compiled_function_has_the_guarded_cache_or_none():
    inside = pkgutil.walk_packages(_inventory.__path__, f"{_inventory.__name__}.")
    modules = (importlib.import_module(module.name) for module in inside)
    found = [v for module in modules for v in vars(module).values() if numba.extending.is_jitted(v)]
    cached = [function for function in found if function.stats.cache_path is not None]
    assert {"read", "forward", "backward"} <= {function.__name__ for function in cached}
    assert all(isinstance(function._cache, jit._Cache) for function in cached)


def double(value):
    return 2 * value


@pytest.fixture
def new_process(tmp_path, monkeypatch):
    """Calls `double` as a new process would. Gives the result, and whether the cache served."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(value):
        function = jit.compiled()(double)
        return function(value), bool(function.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_damaged_cache_is_made_again(new_process, tmp_path, suffix, kept):
    assert new_process(1.25) == (2.5, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [new_process(1.25), new_process(1.25)] == [(2.5, False), (2.5, True)]


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_full_disk_costs_only_the_cache(new_process, tmp_path, monkeypatch, write):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, write, full)
    assert new_process(1.25) == (2.5, False)
    assert not list(tmp_path.rglob("*.nbi"))


def test_code_that_was_filed_under_the_wrong_types_is_not_run(new_process, tmp_path):
    assert [new_process(1), new_process(1.25)] == [(2, False), (2.5, False)]
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_integers.replace(for_floats)
    assert new_process(1.25) == (2.5, False)


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_is_told_why_it_waits(new_process, capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for expected in (terminal, False):
        jit._explain_the_wait.cache_clear()
        new_process(1)
        assert capsys.readouterr().err.count("Compiling") == expected
