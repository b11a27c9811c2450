"""Running a checked problem on one backend, and giving the result in the input's array type."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from invbench._errors import InputError
from invbench._inventory import compiled
from invbench._inventory.arrays import is_tensor, join, to_numpy
from invbench._inventory.by_series import some
from invbench._inventory.faults import refuse_faults, suspects
from invbench._inventory.levels import Given
from invbench._inventory.metrics import (
    Outcome,
    Run,
    arrays_of,
    concatenate,
)
from invbench._inventory.policy import Array, has_closed_form
from invbench._inventory.problem import Problem
from invbench._inventory.reference import figures
from invbench._inventory.reference.flows import Flows, flows_together
from invbench._inventory.reference.grid import Grid

STEPPED_SERIES = 64  # The fewest that are stepped through together, however long they are.
NUMPY_BLOCK = 1 << 17  # Cells at a time, so that the temporaries stay in the cache.


def solve(problem: Problem, kind: type[Outcome], backend: str, check: bool) -> Outcome:
    """The `Metrics` or the `Run`, as `kind` says. With `check`, bad values are refused."""
    tensors = tensors_of(problem)
    on_grid = cast(Callable[..., Outcome], figures.simulate if kind is Run else figures.evaluate)
    if backend == "torch":
        result = _on_torch(as_tensors(problem), on_grid, check)
        return result if tensors else kind(*map(to_numpy, arrays_of(result)))

    if any(tensor.requires_grad for tensor in tensors):
        raise InputError(
            f"The {backend} backend would lose the gradients. Use backend='torch', or detach()."
        )
    problem = _convert(problem, to_numpy)
    if backend == "numba" and compiled.is_available():
        from invbench._inventory.compiled.backend import evaluate, simulate

        run: Any = simulate if kind is Run else evaluate
        result, doubtful = run(problem)
    else:
        result, doubtful = _in_blocks(problem, on_grid, check)
    if check:
        _check(problem, doubtful)
    if not tensors:
        return result
    import torch

    return kind(*(torch.as_tensor(array, device=tensors[0].device) for array in arrays_of(result)))


def _on_torch(problem: Problem, on_grid: Callable[..., Outcome], check: bool) -> Outcome:
    if isinstance(problem.lead_time, int):
        rows, grids = None, [Grid(problem)]
    else:
        rows, parts = zip(*problem.by_lead_time(), strict=True)
        grids = list(map(Grid, parts))
    if check and not problem.forecasts.is_meta:
        _check(problem, to_numpy(join(list(map(suspects, grids)), rows)))
    return on_grid(grids[0]) if rows is None else concatenate(list(map(on_grid, grids)), rows)


def _in_blocks(
    problem: Problem, on_grid: Callable[..., Outcome], check: bool
) -> tuple[Outcome, Array]:
    cells = NUMPY_BLOCK
    if not has_closed_form(problem.policy):
        cells = max(cells, STEPPED_SERIES * problem.cells_per_series)
    results, rows, doubtful = [], [], np.zeros(len(problem.demand), bool)
    with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused, not warned about.
        for own, part in problem.by_lead_time(cells):
            size = part.series_in(NUMPY_BLOCK)
            blocks = [slice(start, start + size) for start in range(0, len(own), size)]
            stepped = flows_together(part, _grids(part, blocks)) if len(blocks) > 1 else None
            for block, grid in zip(blocks, _grids(part, blocks), strict=True):
                results.append(on_grid(grid, stepped and Flows(*(some(a, block) for a in stepped))))
                rows.append(own[block])
                if check:
                    doubtful[own[block]] = suspects(grid)
    return concatenate(results, None if isinstance(problem.lead_time, int) else rows), doubtful


def _grids(problem: Problem, blocks: list[slice]) -> Iterator[Grid]:
    for block in blocks:
        yield Grid(_convert(problem.select(block), lambda array: np.asarray(array, np.float64)))


def _check(problem: Problem, doubtful: Array) -> None:
    if doubtful.any():
        with np.errstate(invalid="ignore", over="ignore"):
            refuse_faults(_convert(problem, to_numpy), np.flatnonzero(doubtful))


def tensors_of(problem: Problem) -> list[Array]:
    """The arrays of a problem that are torch tensors."""
    levels = problem.level.levels if isinstance(problem.level, Given) else None
    return list(filter(is_tensor, (problem.forecasts, problem.demand, problem.opening, levels)))


def _convert(problem: Problem, convert: Callable[[Array], Array]) -> Problem:
    level = problem.level
    return replace(
        problem,
        level=Given(convert(level.levels)) if isinstance(level, Given) else level,
        demand=convert(problem.demand),
        forecasts=convert(problem.forecasts),
        opening=None if problem.opening is None else convert(problem.opening),
        in_stock=None if problem.in_stock is None else convert(problem.in_stock) != 0,
    )


def as_tensors(problem: Problem) -> Problem:
    """Everything on one device, in the widest precision of the tensors given; at least float32."""
    import torch

    demand, forecasts = problem.demand, problem.forecasts
    if (
        isinstance(demand, torch.Tensor)
        and isinstance(forecasts, torch.Tensor)
        and demand.dtype == forecasts.dtype in (torch.float32, torch.float64)
        and demand.device == forecasts.device
        and problem.opening is problem.level is None
        and isinstance(problem.warmup, int)
    ):
        return problem  # As in a training loop, where a copy of the problem would take too long.
    tensors = tensors_of(problem)
    device = tensors[0].device if tensors else None
    widths = [tensor.element_size() for tensor in tensors if tensor.is_floating_point()]
    dtype = torch.float32 if max(widths, default=8) < 8 else torch.float64

    def convert(array: Array) -> Array:
        if not is_tensor(array):
            array = torch.from_numpy(np.array(array, np.float64))
        return array.to(device=device, dtype=dtype)

    problem = _convert(problem, convert)
    if isinstance(problem.warmup, int):
        return problem
    return replace(problem, warmup=torch.as_tensor(problem.warmup, device=device))
