"""The Numba passes of passes.py as torch operators, and the figures that they give."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from invbench._inventory import metrics
from invbench._inventory.arrays import join
from invbench._inventory.gradient import passes
from invbench._inventory.policy import (
    Array,
    Costs,
    clips_orders,
    every_cost,
    has_safety_stock,
    has_supply_rules,
)
from invbench._inventory.problem import Problem
from invbench._inventory.reference.figures import figures_of
from invbench._inventory.reference.grid import Grid
from invbench._inventory.reference.safety import safety_stock
from invbench._inventory.rules import supply_terms

_FIGURES = ("holding", "stockout", "order_variance", "order_rate", "waste")


def _figure(column: int) -> Any:
    return property(lambda self: self._figures[:, column])


class CompiledFigures:
    """Those of the `Figures` that costs are made of, for tensors on the CPU."""

    holding, stockout, order_variance, order_rate, waste = map(_figure, range(passes.FIGURES))

    def __init__(self, problem: Problem) -> None:
        self._figures: Tensor
        self._facts: Tensor
        self._figures, self._facts = _Run.apply(problem.forecasts, _margins(problem), problem)  # type: ignore[no-untyped-call]
        self.origins = self._facts[:, passes.ORIGINS]

    def total_cost(self, costs: Costs) -> Array:
        """As `Metrics.total_cost`."""
        if isinstance(costs, Costs) and all(isinstance(c, float) for c in every_cost(costs)):
            # Not a matrix product, which autocast would take in half precision.
            return (self._figures * self._figures.new_tensor(every_cost(costs))).sum(1)
        return metrics.total_cost(self, costs)

    @property
    def scale(self) -> Tensor:
        return self._facts[:, passes.SCALE].to(self._figures.dtype)

    @property
    def doubtful(self) -> Tensor:
        """(N,). The series that may hold a bad value."""
        return self._facts[:, passes.DOUBTFUL] > 0


def _margins(problem: Problem) -> Tensor | None:
    """Safety stock needs no stepping through time, so torch computes and differentiates it."""
    if not has_safety_stock(problem.policy):
        return None
    if isinstance(problem.lead_time, int):
        margins: Tensor = safety_stock(Grid(problem))
    else:
        rows, parts = zip(*problem.by_lead_time(), strict=True)
        origins = problem.forecasts.shape[1]
        margins = join(
            [grid.lay(safety_stock(grid), 0, origins) for grid in map(Grid, parts)], rows
        )
    return margins


class _Run(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, forecasts: Tensor, margins: Tensor | None, problem: Problem
    ) -> tuple[Tensor, Tensor]:
        terms = _terms_tensor(problem)
        given = problem.demand, forecasts, margins, problem.in_stock, terms
        figures, facts, tapes = _FORWARD(*given, *tape_shape(problem))
        ctx.save_for_backward(forecasts, problem.in_stock, terms, facts, tapes)
        ctx.problem, ctx.margins = problem, 0 if margins is None else margins.shape[1]
        ctx.mark_non_differentiable(facts)
        return figures, facts

    @staticmethod
    def backward(ctx: Any, d_figures: Tensor, _: Tensor) -> tuple[Tensor | None, ...]:
        forecasts, *recorded = ctx.saved_tensors
        if torch.is_grad_enabled():  # A second derivative is wanted, which the torch path has.
            slow = figures_of(replace(ctx.problem, forecasts=forecasts))
            figures = torch.stack([getattr(slow, name) for name in _FIGURES], dim=1)
            (gradient,) = torch.autograd.grad(figures, forecasts, d_figures, create_graph=True)
            return gradient, None, None
        gradients = _BACKWARD(d_figures, forecasts, *recorded, ctx.margins)
        return gradients[0], gradients[1] if ctx.margins else None, None


def tape_shape(problem: Problem) -> tuple[int, int]:
    """The tracks and the periods of one series' tape."""
    (_, origins, horizons), policy = problem.forecasts.shape, problem.policy
    tracks = passes.SURPLUS + (policy.shelf_life is not None)
    return tracks, horizons + origins * int(policy.review_period)


def _terms(problem: Problem) -> list[Array]:
    policy = problem.policy
    terms = [problem.first_origin, policy.review_period, problem.lead_time, problem.warmup]
    terms += clips_orders(policy), policy.lost_sales, policy.whole_units, has_supply_rules(policy)
    return [*terms, *supply_terms(policy)]


def terms_of(problem: Problem) -> Array:
    """The fields of `passes.Terms`, in a row for each series, or in one for all."""
    try:
        return np.array([_terms(problem)], np.float64).reshape(1, -1)
    except ValueError:  # Some are by series.
        return np.column_stack(np.broadcast_arrays(*_terms(problem))).astype(np.float64)


def _terms_tensor(problem: Problem) -> Tensor:
    """`terms_of`, in a way that torch.compile can trace, whichever numbers it takes as variable."""
    if not torch.compiler.is_compiling():
        return torch.from_numpy(terms_of(problem))
    zero = torch.zeros(1, dtype=torch.float64, device="cpu")
    columns = [
        zero + (torch.as_tensor(t) if isinstance(t, np.ndarray) else t) for t in _terms(problem)
    ]
    return torch.stack(torch.broadcast_tensors(*columns), dim=1)  # type: ignore[no-untyped-call]


def run_forward(
    demand: Tensor,
    forecasts: Tensor,
    margins: Tensor | None,
    in_stock: Tensor | None,
    terms: Array,
    *tape: int,
) -> list[Array]:
    """The figures, the facts and the tapes of `passes.forward`, as NumPy arrays."""
    made = _array(forecasts)
    outputs = list(map(np.empty, _shapes(len(made), *tape), (made.dtype, np.float64, made.dtype)))
    added = np.empty((len(made), 0), made.dtype) if margins is None else _array(margins)
    flags, due = _flags(in_stock, len(made)), np.empty(tape[1] + made.shape[2])
    passes.forward(_array(demand), made, added, flags, _array(terms), due, *outputs)
    return outputs


def run_backward(
    d_figures: Array,
    forecasts: Tensor,
    in_stock: Tensor | None,
    terms: Array,
    facts: Array,
    tapes: Array,
    margins: int,
) -> tuple[Array, Array]:
    """The gradients of the forecasts and of so many margins, as NumPy arrays."""
    made = _array(forecasts)
    outputs = np.zeros(made.shape, made.dtype), np.zeros((len(made), margins), made.dtype)
    arrays = *map(_array, (terms, facts, tapes, d_figures)), np.empty(tapes.shape[2]), *outputs
    passes.backward(made, _flags(in_stock, len(made)), *arrays)
    return outputs


def _in_tensors(run: Callable[..., Sequence[Array]]) -> Callable[..., tuple[Tensor, ...]]:
    return lambda *given: tuple(map(torch.from_numpy, run(*given)))


def _forward_shapes(
    demand: Tensor,
    forecasts: Tensor,
    margins: Tensor | None,
    in_stock: Tensor | None,
    terms: Tensor,
    *tape: int,
) -> tuple[Tensor, ...]:
    figures, facts, tapes = _shapes(forecasts.shape[0], *tape)
    return forecasts.new_empty(figures), terms.new_empty(facts), forecasts.new_empty(tapes)


def _backward_shapes(d_figures: Tensor, forecasts: Tensor, *others: Any) -> tuple[Tensor, ...]:
    shapes = forecasts.shape, (forecasts.shape[0], others[-1])
    return tuple(map(forecasts.new_empty, shapes))


def _shapes(count: int, *tape: int) -> Sequence[tuple[int, ...]]:
    """Those of the figures, the facts and the tapes."""
    return (count, passes.FIGURES), (count, passes.FACTS), (count, *tape)


def _flags(in_stock: Tensor | None, count: int) -> Array:
    return np.empty((count, 0), bool) if in_stock is None else _array(in_stock)


def _array(values: Array) -> Array:
    """Always contiguous, so that Numba compiles for one layout."""
    return np.ascontiguousarray(values.numpy(force=True) if isinstance(values, Tensor) else values)


# Not `torch.library.custom_op`, whose every call takes as long as a small batch does.
torch.library.define(
    "invbench::run",
    "(Tensor demand, Tensor forecasts, Tensor? margins, Tensor? in_stock, Tensor terms,"
    " SymInt tracks, SymInt periods) -> (Tensor, Tensor, Tensor)",
)
torch.library.define(
    "invbench::run_backward",
    "(Tensor d_figures, Tensor forecasts, Tensor? in_stock, Tensor terms, Tensor facts,"
    " Tensor tapes, SymInt margins) -> (Tensor, Tensor)",
)
torch.library.impl("invbench::run", "cpu", _in_tensors(run_forward))
torch.library.impl("invbench::run_backward", "cpu", _in_tensors(run_backward))
torch.library.register_fake("invbench::run", _forward_shapes)
torch.library.register_fake("invbench::run_backward", _backward_shapes)
_FORWARD, _BACKWARD = torch.ops.invbench.run.default, torch.ops.invbench.run_backward.default
