"""The Numba passes of adjoint_kernel.py as torch operators, and the figures that they give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from invbench._inventory import adjoint_kernel as passes
from invbench._inventory import metrics
from invbench._inventory.grid import Grid
from invbench._inventory.policy import (
    LARGEST,
    ROUNDING_GRID,
    Array,
    Costs,
    clips_orders,
    has_safety_stock,
    unit_costs,
)
from invbench._inventory.problem import Problem
from invbench._inventory.safety import safety_stock
from invbench._inventory.vectorised import Figures

_FIGURES = ("holding", "stockout", "order_variance")


class CompiledFigures:
    """Those of the `Figures` that costs are made of, for tensors on the CPU."""

    def __init__(self, problem: Problem) -> None:
        # Safety stock needs no stepping through time, so torch computes and differentiates it.
        margins = safety_stock(Grid(problem)) if has_safety_stock(problem.policy) else None
        self._figures: Tensor
        self._facts: Tensor
        self._figures, self._facts = _Run.apply(problem.forecasts, margins, problem)  # type: ignore[no-untyped-call]
        self.origins = self._facts[:, passes.ORIGINS]

    def total_cost(self, costs: Costs) -> Array:
        """As `Metrics.total_cost`."""
        if isinstance(costs, Costs) and all(isinstance(c, float) for c in unit_costs(costs)):
            # Not a matrix product, which autocast would take in half precision.
            return (self._figures * self._figures.new_tensor(unit_costs(costs))).sum(1)
        return metrics.total_cost(self, costs)

    @property
    def holding(self) -> Tensor:
        return self._figures[:, passes.HOLDING]

    @property
    def stockout(self) -> Tensor:
        return self._figures[:, passes.STOCKOUT]

    @property
    def order_variance(self) -> Tensor:
        return self._figures[:, passes.ORDER_VARIANCE]

    @property
    def scale(self) -> Tensor:
        return self._facts[:, passes.SCALE].to(self._figures.dtype)

    @property
    def doubtful(self) -> Tensor:
        """(N,). The series that may hold a bad value."""
        return self._facts[:, passes.DOUBTFUL] > 0


class _Run(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, forecasts: Tensor, margins: Tensor | None, problem: Problem
    ) -> tuple[Tensor, Tensor]:
        policy, terms = problem.policy, _terms(problem)
        switches = clips_orders(policy), policy.lost_sales, policy.whole_units
        rules = [problem.first_origin, policy.review_period, *map(int, switches)]
        figures, facts, tapes = _FORWARD(problem.demand, forecasts, margins, terms, rules)
        ctx.save_for_backward(forecasts, terms, facts, tapes)
        ctx.problem, ctx.rules = problem, rules
        ctx.margins = 0 if margins is None else margins.shape[1]
        ctx.mark_non_differentiable(facts)
        return figures, facts

    @staticmethod
    def backward(ctx: Any, d_figures: Tensor, _: Tensor) -> tuple[Tensor | None, ...]:
        forecasts, *recorded = ctx.saved_tensors
        if torch.is_grad_enabled():  # A second derivative is wanted, which the torch path has.
            slow = Figures(Grid(replace(ctx.problem, forecasts=forecasts)))
            figures = torch.stack([getattr(slow, name) for name in _FIGURES], dim=1)
            return (
                *torch.autograd.grad(figures, forecasts, d_figures, create_graph=True),
                None,
                None,
            )
        gradients = _BACKWARD(d_figures, forecasts, *recorded, ctx.rules, ctx.margins)
        return gradients[0], gradients[1] if ctx.margins else None, None


def _terms(problem: Problem) -> Tensor:
    """What may differ by series, in a row for each, or in one for all."""
    terms = [problem.lead_time, problem.warmup]
    if all(isinstance(term, int | float) for term in terms):
        return torch.tensor([terms], dtype=torch.float64, device="cpu")
    columns = [torch.as_tensor(term, dtype=torch.float64, device="cpu") for term in terms]
    return torch.stack([column.expand(len(problem.demand)) for column in columns], dim=1)


def _forward(
    demand: Tensor, forecasts: Tensor, margins: Tensor | None, terms: Tensor, rules: Sequence[int]
) -> tuple[Tensor, ...]:
    made = _array(forecasts)
    shapes = _shapes(made.shape, rules)
    outputs = list(map(np.empty, shapes, (made.dtype, np.float64, made.dtype)))
    added = np.empty((len(made), 0), made.dtype) if margins is None else _array(margins)
    due = np.empty(shapes[2][2] + made.shape[2])
    passes.forward(_array(demand), made, added, _array(terms), _rules(rules), due, *outputs)
    return tuple(map(torch.from_numpy, outputs))


def _backward(
    d_figures: Tensor,
    forecasts: Tensor,
    terms: Tensor,
    facts: Tensor,
    tapes: Tensor,
    rules: Sequence[int],
    margins: int,
) -> tuple[Tensor, ...]:
    made = _array(forecasts)
    outputs = np.zeros(made.shape, made.dtype), np.zeros((len(made), margins), made.dtype)
    known, recorded, given = map(_array, (facts, tapes, d_figures))
    d_due = np.empty(tapes.shape[2])
    passes.backward(made, _array(terms), _rules(rules), known, recorded, given, d_due, *outputs)
    return tuple(map(torch.from_numpy, outputs))


def _forward_shapes(
    demand: Tensor, forecasts: Tensor, margins: Tensor | None, terms: Tensor, rules: Sequence[int]
) -> tuple[Tensor, ...]:
    figures, facts, tapes = _shapes(forecasts.shape, rules)
    return forecasts.new_empty(figures), terms.new_empty(facts), forecasts.new_empty(tapes)


def _backward_shapes(d_figures: Tensor, forecasts: Tensor, *others: Any) -> tuple[Tensor, ...]:
    return forecasts.new_empty(forecasts.shape), forecasts.new_empty(
        (forecasts.shape[0], others[-1])
    )


def _shapes(shape: Sequence[int], rules: Sequence[int]) -> list[tuple[int, ...]]:
    """Those of the figures, the facts and the tapes."""
    count, rows, horizons = shape
    periods = horizons + rows * rules[1]
    return [(count, passes.FIGURES), (count, passes.FACTS), (count, passes.TRACKS, periods)]


def _rules(rules: Sequence[int]) -> passes.Rules:
    first_origin, review, clip, lost_sales, whole_units = rules
    switches = bool(clip), bool(lost_sales), bool(whole_units)
    return passes.Rules(first_origin, review, *switches, ROUNDING_GRID, LARGEST)


def _array(tensor: Tensor) -> Array:
    """Always contiguous, so that Numba compiles for one layout."""
    return np.ascontiguousarray(tensor.numpy(force=True))


# Not `torch.library.custom_op`, whose every call takes as long as a small batch does.
torch.library.define(
    "invbench::run",
    "(Tensor demand, Tensor forecasts, Tensor? margins, Tensor terms, SymInt[] rules)"
    " -> (Tensor, Tensor, Tensor)",
)
torch.library.define(
    "invbench::run_backward",
    "(Tensor d_figures, Tensor forecasts, Tensor terms, Tensor facts, Tensor tapes,"
    " SymInt[] rules, SymInt margins) -> (Tensor, Tensor)",
)
torch.library.impl("invbench::run", "cpu", _forward)
torch.library.impl("invbench::run_backward", "cpu", _backward)
torch.library.register_fake("invbench::run", _forward_shapes)
torch.library.register_fake("invbench::run_backward", _backward_shapes)
_FORWARD, _BACKWARD = torch.ops.invbench.run.default, torch.ops.invbench.run_backward.default
