"""The Numba backend: hands blocks of series to the kernel, on as many threads as Numba allows.

The threads are Python's, around a kernel that releases the GIL. Numba's own pool takes seconds
longer to compile, and may abort when called from several threads or after a fork.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numba
import numpy as np

from invbench._inventory import kernel
from invbench._inventory.metrics import NOISE, Metrics, Run
from invbench._inventory.policy import LARGEST, ROUNDING_GRID, Array, clips_orders, safety_factor
from invbench._inventory.problem import Problem

_BLOCK = 1 << 22  # Cells.


def evaluate(problem: Problem) -> tuple[Metrics, Array]:
    """The figures, and which series may hold a bad value."""
    figures = np.empty((len(fields(Metrics)), len(problem.demand)))
    doubtful = _launch(kernel.evaluate, problem, figures.T)
    return Metrics(*[*figures[:-1], figures[-1].astype(np.int64)]), doubtful


def simulate(problem: Problem) -> tuple[Run, Array]:
    """The trajectories, and which series may hold a bad value."""
    paths = np.empty((len(fields(Run)), *problem.demand.shape))
    doubtful = _launch(kernel.simulate, problem, paths.swapaxes(0, 1))
    return Run(*paths), doubtful


def _launch(function: Callable[..., None], problem: Problem, out: Array) -> Array:
    policy, lead_time = problem.policy, problem.lead_time
    rules = kernel.Rules(
        first_origin=problem.first_origin,
        lead_time=int(lead_time),
        review=int(policy.review_period),
        safety_factor=safety_factor(policy),
        per_step=policy.safety_stock == "per_step",
        clip=clips_orders(policy),
        lost_sales=bool(policy.lost_sales),
        whole_units=bool(policy.whole_units),
        has_opening=problem.opening is not None,
        rounding_grid=ROUNDING_GRID,
        noise=NOISE,
        largest=LARGEST,
    )
    doubtful = np.zeros(len(out), bool)

    def run(block: slice) -> None:
        part = problem.select(block)
        count, periods = part.demand.shape
        opening = np.empty((count, 0)) if part.opening is None else part.opening
        results = np.full(out[block].shape, np.nan)
        function(
            _readable(part.demand),
            _readable(part.forecasts),
            np.array(opening, np.float64, order="C"),
            np.full(count, part.warmup, np.int64),
            rules,
            kernel.Workspace(*(np.zeros(periods + lead_time) for _ in kernel.Workspace._fields)),
            results,
            doubtful[block],
        )
        out[block] = results

    blocks = list(problem.blocks(_BLOCK))
    if len(blocks) == 1:
        run(blocks[0])
    else:
        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
            list(pool.map(run, blocks))
    return doubtful


def _readable(array: Array) -> Array:
    """Native floats as they are. Always read-only, so that one compiled kernel serves both."""
    if array.dtype not in (np.float32, np.float64) or not array.flags.aligned:
        array = array.astype(np.float64, order="C")
    view = array.view()
    view.flags.writeable = False
    return view
