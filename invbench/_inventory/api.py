"""`evaluate` and `simulate`: check the input, and choose the backend."""

from collections.abc import Sequence
from typing import Literal, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._display.labels import Labels
from invbench._errors import InputError, require
from invbench._inventory.arrays import Tensor
from invbench._inventory.backends import NUMPY_BLOCK, STEPPED_SERIES, solve, tensors_of
from invbench._inventory.by_series import HasArray, Numbers, labels_of
from invbench._inventory.levels import Level
from invbench._inventory.metrics import (
    Metrics,
    Outcome,
    Run,
    with_demand,
    with_ids,
)
from invbench._inventory.policy import Array, Opening, Policy, has_closed_form, has_supply_rules
from invbench._inventory.problem import Problem, check_problem

Backend: TypeAlias = Literal["numba", "numpy", "torch"]
TensorT = TypeVar("TensorT", bound=Tensor)

_WORTH_COMPILING = 4_000_000  # Cells. NumPy finishes fewer before Numba has loaded.
_STEP = 200  # The cells that NumPy does in the time that one step through time takes.


@overload
def evaluate(
    demand: ArrayLike,
    forecasts: TensorT,
    first_origin: int = 0,
    warmup: int | Sequence[int] | HasArray = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
) -> Metrics[TensorT]: ...
@overload
def evaluate(
    demand: ArrayLike,
    forecasts: ArrayLike,
    first_origin: int = 0,
    warmup: int | Sequence[int] | HasArray = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
) -> Metrics[NDArray[np.float64]]: ...
def evaluate(
    demand: ArrayLike,
    forecasts: ArrayLike | Tensor,
    first_origin: int = 0,
    warmup: int | Sequence[int] | HasArray = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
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
        in_stock: Shape (N, T). Where it is False, the sales say nothing about the demand. Such a
            period uses up an ordinary amount of stock, and adds no error and no cost.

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
        in_stock=in_stock,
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
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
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
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
) -> Run[NDArray[np.float64]]: ...
def simulate(
    demand: ArrayLike,
    forecasts: ArrayLike | Tensor,
    first_origin: int = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    backend: Backend | None = None,
    *,
    lead_time: Numbers | None = None,
    check: bool = True,
    in_stock: ArrayLike | None = None,
) -> Run:
    """Order by the forecasts, and return the trajectories. The arguments are `evaluate`'s.

    >>> run = simulate([[4, 6, 5, 9, 3, 7, 8]], [[(5, 5), (6, 6), (4, 5), (8, 7), (2, 3)]])
    >>> run.orders
    array([[ 5.,  8.,  2., 15., -7., nan, nan]])
    >>> run.net_inventory
    array([[  0.,  -1.,  -1.,  -2.,  -3.,   5., -10.]])
    """
    return trace(
        demand,
        forecasts,
        first_origin,
        policy,
        opening,
        backend,
        lead_time=lead_time,
        check=check,
        in_stock=in_stock,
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
    in_stock: Array | None = None,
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
        in_stock=in_stock,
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
    in_stock: Array | None = None,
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
        in_stock=in_stock,
        check=check,
    )
    labels = Labels(labels_of(demand), getattr(demand, "columns", None))
    return with_demand(_solve(problem, Run, backend, check), problem.demand, labels)


def work_of(shape: Sequence[int], policy: Policy, lead_time: int | Array | None = None) -> int:
    """What NumPy has to do for forecasts of this shape, in cells.

    With no closed form it steps through time, once for each block of series and each lead time.
    """
    count, origins, horizons = shape[:3]
    cells = count * origins * horizons
    if has_closed_form(policy):
        return cells
    blocks = min(count // STEPPED_SERIES, cells // NUMPY_BLOCK)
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
    work = work_of(problem.forecasts.shape, problem.policy, problem.lead_time)
    return solve(problem, kind, choose_backend(backend, work, bool(tensors_of(problem))), check)
