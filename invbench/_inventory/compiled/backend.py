"""The Numba backend: hands blocks of series to the kernels, on as many threads as Numba allows.

The threads are Python's, around kernels that release the GIL. Numba's own pool takes seconds
longer to compile, and may abort when called from several threads or after a fork.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numba
import numpy as np

from invbench._inventory.by_series import select, some
from invbench._inventory.compiled import kernel, levels, results, stock, variance
from invbench._inventory.compiled.simd import WIDTH
from invbench._inventory.levels import Gamma, Given
from invbench._inventory.levels.gamma import curves
from invbench._inventory.levels.planner import level_for
from invbench._inventory.metrics import Metrics, Run
from invbench._inventory.policy import (
    Array,
    clips_orders,
    has_safety_stock,
    has_supply_rules,
    horizons_for,
    safety_factor,
)
from invbench._inventory.problem import Problem
from invbench._inventory.rules import supply_terms

_TASK = 1 << 20, 1 << 23  # The fewest and the most cells of input that a thread takes at a time.
_BLOCK = 1 << 14  # The cells of a work array, so that all of them stay in the cache.
_FIGURES = [field.name for field in fields(Metrics)]


def evaluate(problem: Problem) -> tuple[Metrics, Array]:
    """The figures, and which series may hold a bad value."""
    figures = {name: np.empty(len(problem.demand)) for name in _FIGURES}

    def measure(rows: slice, work: _Work) -> None:
        for items in work.blocks():
            results.measure(
                items,
                work.served,
                work.counted,
                work.level,
                work.actual,
                work.due,
                work.balance,
                work.expired,
            )
        found = work.items
        # With unchecked input, no figure may pass for a result.
        void = (found["origins"] < 2) | np.isnan(found["mae"]) | np.isnan(found["holding"])
        for name, values in figures.items():
            values[rows] = found[name]
            if name not in ("scale", "origins") and void.any():
                values[rows][void] = np.nan

    doubtful = _launch(problem, measure)
    return Metrics(**figures | {"origins": figures["origins"].astype(np.int64)}), doubtful


def simulate(problem: Problem) -> tuple[Run, Array]:
    """The trajectories, and which series may hold a bad value."""
    paths = np.full((len(fields(Run)), *problem.demand.shape), np.nan)

    def trace(rows: slice, work: _Work) -> None:
        summed, offset = np.empty_like(work.level), rows.start
        for items in work.blocks(summed):
            results.trace(
                items, summed, work.level, work.due, work.balance, work.expired, paths, offset
            )
            offset += len(items)

    doubtful = _launch(problem, trace)
    return Run(*paths), doubtful


def _launch(problem: Problem, finish: Callable[[slice, "_Work"], None]) -> Array:
    count, threads = len(problem.demand), numba.config.NUMBA_NUM_THREADS
    fewest, most = map(problem.series_in, _TASK)
    size = min(max(fewest, -(-count // threads)), most)
    doubtful = np.zeros(count, bool)

    def run(rows: slice) -> None:
        work = _Work(problem.select(rows))
        finish(rows, work)
        doubtful[rows] = work.items["doubtful"]

    tasks = [slice(start, start + size) for start in range(0, count, size)]
    if len(tasks) == 1:
        run(tasks[0])
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, tasks))
    return doubtful


class _Work:
    """The records of some series, and work arrays for one block of them. kernel.py has both."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.items = problem, _records(problem)
        policy, level = problem.policy, problem.level
        (count, origins, horizons), periods = problem.forecasts.shape, problem.demand.shape[1]
        width = min(periods, origins * policy.review_period + horizons) + horizons + 2 * WIDTH
        shape = min(max(1, _BLOCK // max(periods, width)), count), width
        self._has_margin = level is not None or has_safety_stock(policy)
        self.served, self.level, self.actual, self.due, self.balance = np.zeros((5, *shape))
        self.counted = np.empty((0, 0) if problem.in_stock is None else shape)
        self.expired = np.empty(shape if has_supply_rules(policy) else (0, 0))
        self._variance = np.empty(shape if self._has_margin else (0, 0))
        self._spare, self._places = (
            np.zeros((kernel.SPARE_ROWS, width)),
            np.empty(horizons, np.intp),
        )
        self._curves = np.atleast_2d(curves(level.ratio) if isinstance(level, Gamma) else [])
        self._step: Callable[..., None]
        if policy.review_period > 1 or policy.whole_units or has_supply_rules(policy):
            self._step = stock.step
        elif self._has_margin or clips_orders(policy) or problem.in_stock is not None:
            self._step = stock.step_plainly
        else:
            self._step = stock.solve

    def blocks(self, summed: Array | None = None) -> Iterator[Array]:
        """Run each block in turn, and yield its records. `summed` gets its summed forecasts."""
        problem, size = self._problem, len(self.level)
        forecasts = _repeated(problem.forecasts)
        narrow = problem.demand.dtype == forecasts.dtype == np.float32
        demand = _plain(problem.demand, np.float32 if narrow else np.float64)
        for start in range(0, len(self.items), size):
            block = slice(start, start + size)
            items, own = self.items[block], forecasts[:, block]
            kernel.locate(items, demand[block], own, self.served, self.due)
            kernel.read(
                items,
                own,
                self.served,
                self.level,
                self.actual,
                self.balance,
                self._spare,
                self._places,
            )
            if problem.in_stock is not None:
                flags = _plain(problem.in_stock[block], np.bool_)
                kernel.skip_stockouts(
                    items, flags, own, self.served, self.actual, self.balance, self.counted
                )
            if problem.opening is not None:
                self.due[: len(items), : problem.opening.shape[1]] = problem.opening[block]
            if summed is not None:
                summed[:] = self.level
            if self._has_margin:
                self._set_level(items, own, block)
            self._step(items, self.served, self.level, self.due, self.balance, self.expired)
            yield items

    def _set_level(self, items: Array, forecasts: Array, block: slice) -> None:
        level, policy, found = self._problem.level, self._problem.policy, self._variance
        if isinstance(level, Given):
            levels.set_given(items, _plain(level.levels[block]), self.level)
        elif isinstance(level, Gamma) and policy.fill_rate is None:
            self._expect_variance(items)
            own = self._curves[block] if len(self._curves) > 1 else self._curves
            levels.set_gamma(items["rows"].copy(), own, found, self.level, self._spare)
        elif isinstance(level, Gamma):
            self.level[: len(items)] = self._planned(items, block, level.ratio)
        else:
            if policy.fill_rate is not None:
                planned = self._planned(items, block, np.nan_to_num(policy.fill_rate, nan=0.5))
            if policy.safety_stock == "per_step":
                counts = self._spare[0]
                levels.step_mean_square(items, forecasts, self.served, self.counted, found, counts)
            else:
                levels.mean_square(items, self.balance, found)
            levels.add_normal(items, found, self.level)
            if policy.fill_rate is not None:
                has_rate = ~np.isnan(np.reshape(some(policy.fill_rate, block), (-1, 1)))
                np.copyto(self.level[: len(items)], planned, where=has_rate)

    def _planned(self, items: Array, block: slice, ratio: float | Array) -> Array:
        """The levels under a fill rate, which has no kernel of its own."""
        self._expect_variance(items)
        simulated = np.arange(self.level.shape[1]) < items["rows"][:, None]
        mean, spread = (
            np.where(simulated, a[: len(items)], 0) for a in (self.level, self._variance)
        )
        policy = select(self._problem.policy, block)
        return level_for(
            mean, spread, some(ratio, block), policy, policy._horizons(items["lead_time"])
        )

    def _expect_variance(self, items: Array) -> None:
        waits = -(-horizons_for(items["lead_time"], items["review"]) // items["review"])
        errors, rows = self.level - self.actual, items["rows"].copy()
        variance.expected_variance(self.level, errors, rows, waits, self._variance, self._spare)


def _records(problem: Problem) -> Array:
    policy = problem.policy
    settings = {
        "first_origin": problem.first_origin,
        "review": policy.review_period,
        "lead_time": problem.lead_time,
        "warmup": problem.warmup,
        "safety_factor": safety_factor(policy),
        **supply_terms(policy)._asdict(),
        "clips": clips_orders(policy),
        "lost_sales": policy.lost_sales,
        "whole_units": policy.whole_units,
        "has_rules": has_supply_rules(policy),
    }
    items = np.zeros(len(problem.demand), kernel.RECORD)
    for name, values in settings.items():
        items[name] = values
    return items


def _plain(array: Array, dtype: type = np.float64) -> Array:
    """Contiguous and read-only, so that one compiled kernel serves any input."""
    view = np.require(array, dtype, ["C", "ALIGNED", "ENSUREARRAY"]).view()
    view.flags.writeable = False
    return view


def _repeated(forecasts: Array) -> Array:
    """The forecasts twice over along a new first axis, with no copy if they are native floats.

    Numba compiles anew for each layout that it is given. It takes such a view as strided and
    read-only whatever lies under it, so there is one kernel for float32 and one for float64.
    """
    if forecasts.dtype not in (np.float32, np.float64) or not forecasts.flags.aligned:
        forecasts = forecasts.astype(np.float64, order="C")
    return np.broadcast_to(forecasts, (2, *forecasts.shape))
