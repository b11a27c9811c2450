"""The usual loss, a mean total cost, as one step of autograd.

On a small batch, the dozen torch operations around the passes would take longer than they do.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from invbench._inventory.gradient import passes
from invbench._inventory.gradient.operators import run_backward, run_forward, tape_shape, terms_of
from invbench._inventory.policy import Costs, every_cost
from invbench._inventory.problem import Problem
from invbench._inventory.reference.figures import figures_of


def mean_cost(problem: Problem, costs: Costs) -> Tensor | None:
    """Over the series, for costs that are plain numbers and a policy with no safety stock.

    None if a series is doubtful or too short: the general path knows what to do then.
    """
    terms = terms_of(problem)
    given = problem.demand, problem.forecasts, None, problem.in_stock, terms
    figures, facts, tapes = run_forward(*given, *tape_shape(problem))
    means = np.add.reduce(figures, dtype=np.float64) / len(figures)
    if np.isnan(total := means @ every_cost(costs)) or facts[:, passes.DOUBTFUL].any():
        return None
    loss: Tensor = _MeanCost.apply(problem.forecasts, (total, problem, costs, terms, facts, tapes))  # type: ignore[no-untyped-call]
    return loss


class _MeanCost(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, forecasts: Tensor, run: tuple[Any, ...]) -> Tensor:
        total, *ctx.run = run
        ctx.save_for_backward(forecasts)
        return torch.scalar_tensor(total, dtype=forecasts.dtype, device="cpu")

    @staticmethod
    def backward(ctx: Any, d_loss: Tensor) -> tuple[Tensor, None]:
        (forecasts,), (problem, costs, terms, facts, tapes) = ctx.saved_tensors, ctx.run
        if torch.is_grad_enabled():  # A second derivative is wanted, which the torch path has.
            loss = figures_of(replace(problem, forecasts=forecasts)).total_cost(costs).mean()
            return torch.autograd.grad(loss, forecasts, d_loss, create_graph=True)[0], None
        d_figures = np.empty((len(facts), passes.FIGURES), tapes.dtype)
        d_figures[:] = np.multiply(every_cost(costs), d_loss.item() / len(facts))
        gradient, _ = run_backward(d_figures, forecasts, problem.in_stock, terms, facts, tapes, 0)
        return torch.from_numpy(gradient), None
