"""`evaluate` and `simulate`: check the input, choose the backend, return the input's type."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._display.labels import Labels
from invbench._errors import InputError, require
from invbench._inventory import vectorised
from invbench._inventory.arrays import Tensor, is_tensor, join, to_numpy
from invbench._inventory.by_series import labels_of
from invbench._inventory.faults import refuse_faults, suspects
from invbench._inventory.grid import Grid
from invbench._inventory.levels import Given, Level
from invbench._inventory.metrics import (
    Metrics,
    Outcome,
    Run,
    arrays_of,
    concatenate,
    with_demand,
    with_ids,
)
from invbench._inventory.policy import Array, Opening, Policy, has_closed_form, has_supply_rules
from invbench._inventory.problem import Problem, check_problem

Backend: TypeAlias = Literal["numba", "numpy", "torch"]
TensorT = TypeVar("TensorT", bound=Tensor)

_WORTH_COMPILING = 4_000_000  # Cells. NumPy finishes fewer before Numba has loaded.
_STEP = 200  # The cells that NumPy does in the time that one step through time takes.
_STEPPED_SERIES = 64  # The fewest in a block that is stepped through, however long they are.
_NUMPY_BLOCK = 1 << 17  # Cells at a time, so that the temporaries stay in the cache.


@overload
def evaluate(
    demand: ArrayLike,
    forecasts: TensorT,
    first_origin: int = 0,
    warmup: int | ArrayLike = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Metrics[TensorT]: ...
@overload
def evaluate(
    demand: ArrayLike,
    forecasts: ArrayLike,
    first_origin: int = 0,
    warmup: int | ArrayLike = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Metrics[NDArray[np.float64]]: ...
def evaluate(
    demand: ArrayLike,
    forecasts: ArrayLike | Tensor,
    first_origin: int = 0,
    warmup: int | ArrayLike = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Metrics:
    """Order by the forecasts, and measure what that does to each series' inventory.

    Args:
        demand: Shape (N, T). NaN may pad either end of a series.
        forecasts: Shape (N, J, H). `forecasts[n, j, k]` is made at the end of period
            `t = first_origin + j * review_period`, for period `t + 1 + k`. Rows of NaN at either
            end mean that none was made. Origins with a target outside the demand are ignored.
        first_origin: The last period that the first row of forecasts saw.
        warmup: How many origins are simulated before scoring starts: a number, or shape (N,).
        policy: How orders follow from forecasts. By default, `Policy()`.
        opening: The state at each series' first origin.
        backend: By default "torch" for tensors, "numba" for large arrays and "numpy" for small.
        lead_time: By default `H - review_period + 1`. A shorter one uses the first horizons.
            It may be one for each series, of shape (N,).
        check: Whether to refuse NaN, infinity and magnitudes above 1e15. On a GPU this waits
            for the device once, so turn it off in training loops.

    Returns:
        Figures of shape (N,). Tensors stay on their device and keep their gradients.

    Raises:
        InputError: A `ValueError` that names the cause and the fix.

    >>> demand = [[4, 6, 5, 9, 3, 7, 8]]
    >>> forecasts = [[(5, 5), (6, 6), (4, 5), (8, 7), (2, 3)]]
    >>> metrics = evaluate(demand, forecasts)
    >>> metrics.holding, metrics.stockout, metrics.order_variance
    (array([1.]), array([3.2]), array([65.25]))
    """
    return measure(
        demand,
        forecasts,
        first_origin,
        warmup,
        policy,
        opening,
        backend,
        lead_time=lead_time,
        check=check,
    )


@overload
def simulate(
    demand: ArrayLike,
    forecasts: TensorT,
    first_origin: int = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Run[TensorT]: ...
@overload
def simulate(
    demand: ArrayLike,
    forecasts: ArrayLike,
    first_origin: int = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Run[NDArray[np.float64]]: ...
def simulate(
    demand: ArrayLike,
    forecasts: ArrayLike | Tensor,
    first_origin: int = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | ArrayLike | None = None,
    check: bool = True,
) -> Run:
    """Order by the forecasts, and return the trajectories. The arguments are `evaluate`'s.

    >>> run = simulate([[4, 6, 5, 9, 3, 7, 8]], [[(5, 5), (6, 6), (4, 5), (8, 7), (2, 3)]])
    >>> run.orders
    array([[ 5.,  8.,  2., 15., -7., nan, nan]])
    >>> run.net_inventory
    array([[  0.,  -1.,  -1.,  -2.,  -3.,   5., -10.]])
    """
    return trace(
        demand, forecasts, first_origin, policy, opening, backend, lead_time=lead_time, check=check
    )


def measure(
    demand: Array,
    forecasts: Array,
    first_origin: int = 0,
    warmup: int | Array = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | Array | None = None,
    check: bool = True,
    level: Level | None = None,
) -> Metrics:
    """`evaluate`, with a `level` in place of the policy's own safety stock."""
    problem = check_problem(
        demand,
        forecasts,
        first_origin=first_origin,
        warmup=warmup,
        policy=policy,
        opening=opening,
        lead_time=lead_time,
        level=level,
        check=check,
    )
    return with_ids(_solve(problem, Metrics, backend, check), labels_of(demand))


def trace(
    demand: Array,
    forecasts: Array,
    first_origin: int = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: int | Array | None = None,
    check: bool = True,
    level: Level | None = None,
) -> Run:
    """`simulate`, with a `level` in place of the policy's own safety stock."""
    problem = check_problem(
        demand,
        forecasts,
        first_origin=first_origin,
        policy=policy,
        opening=opening,
        lead_time=lead_time,
        level=level,
        check=check,
    )
    labels = Labels(labels_of(demand), getattr(demand, "columns", None))
    return with_demand(_solve(problem, Run, backend, check), problem.demand, labels)


def lazy_figures(
    demand: Array, forecasts: Array, *, check: bool = False, costs_only: bool = True, **options: Any
) -> Any:
    """`evaluate` for losses: on torch, and computing only the figures that are read."""
    from invbench._inventory.for_losses import loss_figures

    problem = _as_tensors(check_problem(demand, forecasts, **options))
    return loss_figures(problem, check=check, costs_only=costs_only)


def work_of(shape: Sequence[int], policy: Policy, lead_time: int | Array | None = None) -> int:
    """What NumPy has to do for forecasts of this shape, in cells.

    With no closed form it steps through time, once for each block of series and each lead time.
    """
    count, origins, horizons = shape[:3]
    cells = count * origins * horizons
    if has_closed_form(policy):
        return cells
    blocks = min(count // _STEPPED_SERIES, cells // _NUMPY_BLOCK)
    blocks += len(set(lead_time.tolist())) if isinstance(lead_time, np.ndarray) else 1
    step = _STEP * (3 if has_supply_rules(policy) else 1)
    return cells + step * blocks * origins * int(policy.review_period)


def choose_backend(backend: str | None, work: int, tensors: bool = False) -> Backend:
    """The backend asked for, or else the quickest for this much work, as `work_of` counts it."""
    match backend:
        case None:
            return "torch" if tensors else "numba" if work >= _WORTH_COMPILING else "numpy"
        case "torch":
            require("torch", extra="torch", purpose="The torch backend")
            return "torch"
        case "numba":
            return "numba"
        case "numpy":
            return "numpy"
    raise InputError(f"There is no backend {backend!r}. Choose numba, numpy or torch.")


def _solve(problem: Problem, kind: type[Outcome], backend: str | None, check: bool) -> Outcome:
    tensors = _tensors_of(problem)
    work = work_of(problem.forecasts.shape, problem.policy, problem.lead_time)
    backend = choose_backend(backend, work, bool(tensors))
    on_grid = cast(
        Callable[[Grid], Outcome], vectorised.simulate if kind is Run else vectorised.evaluate
    )
    if backend == "torch":
        result = _on_torch(_as_tensors(problem), on_grid, check)
        return result if tensors else kind(*map(to_numpy, arrays_of(result)))

    if any(tensor.requires_grad for tensor in tensors):
        raise InputError(
            f"The {backend} backend would lose the gradients. Use backend='torch', or detach()."
        )
    problem = _convert(problem, to_numpy)
    if backend == "numba":
        from invbench._inventory import compiled

        solve: Any = compiled.simulate if kind is Run else compiled.evaluate
        result, doubtful = solve(problem)
    else:
        result, doubtful = _in_blocks(problem, on_grid, check)
    if check:
        _check(problem, doubtful)
    if not tensors:
        return result
    import torch

    return kind(*(torch.as_tensor(array, device=tensors[0].device) for array in arrays_of(result)))


def _on_torch(problem: Problem, on_grid: Callable[[Grid], Outcome], check: bool) -> Outcome:
    if isinstance(problem.lead_time, int):
        rows, grids = None, [Grid(problem)]
    else:
        rows, parts = zip(*problem.by_lead_time(), strict=True)
        grids = list(map(Grid, parts))
    if check and not problem.forecasts.is_meta:
        _check(problem, to_numpy(join(list(map(suspects, grids)), rows)))
    return on_grid(grids[0]) if rows is None else concatenate(list(map(on_grid, grids)), rows)


def _in_blocks(
    problem: Problem, on_grid: Callable[[Grid], Outcome], check: bool
) -> tuple[Outcome, Array]:
    cells = _NUMPY_BLOCK
    if not has_closed_form(problem.policy):
        cells = max(cells, _STEPPED_SERIES * problem.cells_per_series)
    results, rows, doubtful = [], [], np.zeros(len(problem.demand), bool)
    with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused, not warned about.
        for own, part in problem.by_lead_time(cells):
            grid = Grid(_convert(part, lambda array: np.asarray(array, np.float64)))
            results.append(on_grid(grid))
            rows.append(own)
            if check:
                doubtful[own] = suspects(grid)
    return concatenate(results, None if isinstance(problem.lead_time, int) else rows), doubtful


def _check(problem: Problem, doubtful: Array) -> None:
    if doubtful.any():
        with np.errstate(invalid="ignore", over="ignore"):
            refuse_faults(_convert(problem, to_numpy), np.flatnonzero(doubtful))


def _tensors_of(problem: Problem) -> list[Array]:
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
    )


def _as_tensors(problem: Problem) -> Problem:
    """Everything on one device, in the widest precision of the tensors given; at least float32."""
    import torch

    tensors = _tensors_of(problem)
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
