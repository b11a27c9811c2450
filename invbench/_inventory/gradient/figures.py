"""What a loss reads: figures by the quickest path that serves, and a check that can be traced."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from invbench._errors import InputError
from invbench._inventory import compiled
from invbench._inventory.arrays import to_numpy
from invbench._inventory.faults import refuse_faults
from invbench._inventory.policy import Costs, Policy, every_cost, has_closed_form, has_safety_stock
from invbench._inventory.problem import Problem, check_problem
from invbench._inventory.reference.figures import Figures, figures_of

if TYPE_CHECKING:
    from invbench._inventory.gradient.operators import CompiledFigures

LossFigures: TypeAlias = "Figures | CompiledFigures"


def loss_figures(problem: Problem, *, check: bool, costs_only: bool) -> LossFigures:
    """The figures of a problem that is given in tensors."""
    figures: LossFigures
    if costs_only and _worth_compiling(problem):
        from invbench._inventory.gradient.operators import CompiledFigures

        figures = CompiledFigures(problem)
    else:
        figures = figures_of(problem)
    if check:
        # The losses read the count that the check hands back, so no compiler can drop the check.
        figures.origins = torch.ops.invbench.check(
            figures.origins,
            figures.doubtful,
            problem.demand.detach(),
            problem.forecasts.detach(),
            problem.first_origin,
            problem.policy.review_period,
            None if isinstance(problem.lead_time, int) else torch.as_tensor(problem.lead_time),
        )
    return figures


def quick_mean_cost(problem: Problem, costs: Costs) -> Tensor | None:
    """The mean total cost, where `mean_cost` can give it."""
    if torch.compiler.is_compiling() or has_safety_stock(problem.policy):
        return None
    if not (isinstance(costs, Costs) and _worth_compiling(problem)):
        return None
    from invbench._inventory.gradient.mean_cost import mean_cost

    return mean_cost(problem, costs) if set(map(type, every_cost(costs))) == {float} else None


def _worth_compiling(problem: Problem) -> bool:
    """Whether torch would step through time, for a gradient that the Numba passes can give."""
    return (
        not has_closed_form(problem.policy)
        and problem.forecasts.is_cpu
        and problem.opening is None
        and problem.level is None
        and not problem.demand.requires_grad
        and not torch._C._are_functorch_transforms_active()
        and forward_ad.unpack_dual(problem.forecasts).tangent is None  # type: ignore[no-untyped-call]
        and compiled.is_available()
    )


def _check(
    origins: Tensor,
    doubtful: Tensor,
    demand: Tensor,
    forecasts: Tensor,
    first_origin: int,
    review: int,
    lead_times: Tensor | None,
) -> Tensor:
    """An operator is handed plain tensors, even under `torch.func` and `torch.compile`."""
    suspect, scored = to_numpy(torch.stack([doubtful, origins >= 2]))
    if suspect.any():
        arrays, policy = map(to_numpy, (demand, forecasts)), Policy(review_period=review)
        own = None if lead_times is None else to_numpy(lead_times)
        problem = check_problem(*arrays, first_origin=first_origin, policy=policy, lead_time=own)
        with np.errstate(invalid="ignore", over="ignore"):
            refuse_faults(problem, np.flatnonzero(suspect))
    if scored.any():
        return origins.clone()
    if forecasts.isnan().all():
        raise InputError(
            "The forecasts are all NaN. If the model has diverged, lower its learning rate. If it "
            "reads padded demand, call it through invbench.losses.rolling_forecasts."
        )
    raise InputError(
        "No series has the two scored origins that a loss needs. An origin is scored if it lies "
        "after the warm-up, has forecasts, and has demand for all their horizons."
    )


def _check_each(info: Any, axes: Sequence[int | None], *given: Any) -> tuple[Tensor, int]:
    """`_check` under `torch.vmap`."""
    checked = [
        torch.ops.invbench.check(
            *(
                each if axis is None else each.select(axis, at)
                for each, axis in zip(given, axes, strict=True)
            )
        )
        for at in range(info.batch_size)
    ]
    return torch.stack(checked), 0


torch.library.define(
    "invbench::check",
    "(Tensor origins, Tensor doubtful, Tensor demand, Tensor forecasts, SymInt first_origin,"
    " SymInt review, Tensor? lead_times) -> Tensor",
)
torch.library.impl("invbench::check", "default", _check)
torch.library.register_fake("invbench::check", lambda origins, *_: origins.new_empty(origins.shape))
torch.library.register_vmap("invbench::check", _check_each)
