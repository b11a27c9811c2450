"""Inventory objectives as torch losses, for any model. They need the extra `torch`.

Each takes `demand` of shape (N, T) and `forecasts` of shape (N, J, H), as `invbench.evaluate`
does, and is computed by it: what is trained on is what is scored. They share these options:

    first_origin, warmup, policy, lead_time, in_stock: As for `evaluate`.
    check: False skips the checks of the values, which wait for the device.
    reduction: "mean" over the series that have two scored origins, or "none" for shape (N,),
        with NaN for the others.
"""

from collections.abc import Callable
from typing import Literal

from numpy.typing import ArrayLike

from invbench._errors import InputError, require

require("torch", extra="torch", purpose="invbench.losses")

import torch  # noqa: E402
from torch import Tensor  # noqa: E402

from invbench._inventory import metrics  # noqa: E402
from invbench._inventory.backends import as_tensors  # noqa: E402
from invbench._inventory.by_series import Numbers, Settings  # noqa: E402
from invbench._inventory.gradient.figures import LossFigures, loss_figures, quick_mean_cost  # noqa: E402
from invbench._inventory.policy import Array, Costs, Policy, as_policy, whole_number  # noqa: E402
from invbench._inventory.problem import Problem, check_problem  # noqa: E402

__all__ = ["double_rollout", "mse", "rolling_forecasts", "rrms", "total_cost"]


def mse(
    demand: Tensor,
    forecasts: Tensor,
    *,
    first_origin: int = 0,
    warmup: int = 0,
    policy: Policy | None = None,
    lead_time: Numbers | None = None,
    in_stock: Tensor | ArrayLike | None = None,
    check: bool = True,
    reduction: Literal["mean", "none"] = "mean",
) -> Tensor:
    """The mean squared error over scored origins and all horizons."""
    problem = _problem(demand, forecasts, first_origin, warmup, policy, lead_time, in_stock)
    figures = _figures(problem, check, costs_only=False)
    return _reduce(figures.mse, figures, reduction)


def total_cost(
    demand: Tensor,
    forecasts: Tensor,
    costs: Costs,
    *,
    first_origin: int = 0,
    warmup: int = 0,
    policy: Policy | None = None,
    lead_time: Numbers | None = None,
    in_stock: Tensor | ArrayLike | None = None,
    check: bool = True,
    reduction: Literal["mean", "none"] = "mean",
) -> Tensor:
    """The cost of holding, stockouts, order variance, orders and waste: the objective "tc".

    >>> demand = torch.tensor([[4.0, 6, 5, 9, 3, 7, 8]])
    >>> forecasts = torch.tensor([[[5.0, 5], [6, 6], [4, 5], [8, 7], [2, 3]]])
    >>> total_cost(demand, forecasts, Costs(holding=1, stockout=10))
    tensor(33.)
    """
    problem = _problem(demand, forecasts, first_origin, warmup, policy, lead_time, in_stock)
    costs = _traceable(costs)
    if reduction == "mean" and (loss := quick_mean_cost(problem, costs)) is not None:
        return loss
    figures = _figures(problem, check)
    return _reduce(figures.total_cost(costs), figures, reduction)


def rrms(
    demand: Tensor,
    forecasts: Tensor,
    naive: Tensor,
    *,
    first_origin: int = 0,
    warmup: int = 0,
    policy: Policy | None = None,
    lead_time: Numbers | None = None,
    in_stock: Tensor | ArrayLike | None = None,
    check: bool = True,
    reduction: Literal["mean", "none"] = "mean",
) -> Tensor:
    """The three costs relative to those of the forecasts `naive`. It needs no unit costs."""
    if naive.shape != forecasts.shape:
        raise InputError(
            f"The naive forecasts have shape {tuple(naive.shape)}. "
            f"Give them in the shape of the forecasts, {tuple(forecasts.shape)}."
        )
    terms = first_origin, warmup, policy, lead_time, in_stock
    figures = _figures(_problem(demand, forecasts, *terms), check)
    baseline = _figures(_problem(demand, naive, *terms), check)
    return _reduce(metrics.rrms(figures, baseline), figures, reduction)


def rolling_forecasts(
    model: Callable[[Tensor], Tensor], demand: Tensor, window: int, *, policy: Policy | None = None
) -> Tensor:
    """Forecast at every origin from the latest demand, and keep NaN padding from the model.

    Args:
        model: Maps windows of shape (N, J, window) to forecasts of shape (N, J, H). Where a window
            is not complete, it is given a copy of one that is, and its answer is dropped.
        demand: Shape (N, T). NaN may pad either end of a series.
        window: The number of periods up to an origin that the model reads.

    Returns:
        The `forecasts` for any of the losses, from origin 0 on. They are NaN where the window
        is not complete.

    >>> demand = torch.tensor([[torch.nan, 4, 6, 5]])
    >>> rolling_forecasts(lambda past: past.mean(2, keepdim=True), demand, window=2).tolist()
    [[[nan], [nan], [5.0], [5.5]]]
    """
    if not isinstance(demand, Tensor) or demand.ndim != 2:
        raise InputError("Give the demand as a torch tensor of shape (series, periods).")
    if whole_number("The window", window, least=1) > demand.shape[1]:
        raise InputError(
            f"A window of {window} is longer than the demand's {demand.shape[1]} periods."
        )
    values = demand if demand.is_floating_point() else demand.float()
    padded = torch.nn.functional.pad(values, (window - 1, 0), value=torch.nan)
    windows = padded.unfold(1, window, as_policy(policy).review_period)
    complete = ~windows.isnan().any(2, keepdim=True)
    # Real demand stands in: a model may divide by a window's mean or spread, and even a NaN
    # that is dropped afterwards reaches the gradient.
    stand_in = windows.flatten(0, 1).index_select(0, complete.flatten().int().argmax(0, True))
    forecasts = model(torch.where(complete, windows, stand_in))
    if forecasts.ndim != 3 or forecasts.shape[:2] != windows.shape[:2]:
        raise InputError(
            f"The model returned shape {tuple(forecasts.shape)} for windows of shape "
            f"{tuple(windows.shape)}. Only the last axis may differ: it holds the horizons."
        )
    return torch.where(complete, forecasts, torch.nan)


def double_rollout(
    future: Tensor, paths: Tensor, lead_time: int, *, policy: Policy | None = None
) -> tuple[Tensor, Tensor]:
    """Turn each long forecast into an inventory run of its own, by sliding a window over it.

    Args:
        future: Shape (B, H). The demand in the H periods after each of B origins. Rows may end
            in NaN.
        paths: Shape (B, H). The forecasts of it, with H longer than the lead time.

    Returns:
        The `demand` and `forecasts` of B series, for any of the losses.

    >>> future, paths = torch.tensor([[6.0, 5, 9]]), torch.tensor([[5.0, 6, 7]])
    >>> [part.tolist() for part in double_rollout(future, paths, lead_time=2)]
    [[[0.0, 6.0, 5.0, 9.0]], [[[5.0, 6.0], [6.0, 7.0]]]]
    """
    step = policy.review_period if policy else 1
    horizons = whole_number("lead_time", lead_time, least=1) + step - 1
    if paths.ndim != 2 or paths.shape != future.shape or paths.shape[1] < horizons + step:
        raise InputError(
            f"A double rollout needs demand and forecasts of one shape (B, H), with H at least "
            f"{horizons + step}, not {tuple(future.shape)} and {tuple(paths.shape)}."
        )
    # The run opens at the end of the origin's own period, whose demand reaches no cost.
    return torch.nn.functional.pad(future, (1, 0)), paths.unfold(1, horizons, step)


def _problem(
    demand: Tensor,
    forecasts: Tensor,
    first_origin: int,
    warmup: int,
    policy: Policy | None,
    lead_time: Numbers | None,
    in_stock: Tensor | ArrayLike | None,
) -> Problem:
    if not isinstance(forecasts, Tensor):
        raise InputError(
            f"A loss needs forecasts as a torch tensor, not a {type(forecasts).__name__}. "
            "For arrays, use invbench.evaluate."
        )
    check = check_problem
    if torch.compiler.is_compiling() and not (lead_time is None or isinstance(lead_time, int)):
        check = torch.compiler.disable(check)  # type: ignore[no-untyped-call]
    return as_tensors(
        check(
            demand,
            forecasts,
            first_origin=first_origin,
            warmup=warmup,
            policy=_traceable(policy),
            lead_time=lead_time,
            in_stock=in_stock,
        )
    )


def _traceable(settings: Settings) -> Settings:
    """Under torch.compile, without their ids: tensors have none to match them with."""
    return getattr(settings, "_unlabelled", settings) if torch.compiler.is_compiling() else settings


def _figures(problem: Problem, check: bool, costs_only: bool = True) -> Array:
    compute = loss_figures
    in_numpy = not isinstance(problem.lead_time, int) or problem.policy.fill_rate is not None
    if in_numpy and torch.compiler.is_compiling():  # Shapes then depend on values.
        compute = torch.compiler.disable(compute)  # type: ignore[no-untyped-call]
    return compute(problem, check=check, costs_only=costs_only)


def _reduce(values: Tensor, figures: LossFigures, reduction: str) -> Tensor:
    if reduction == "none":
        return values
    if reduction != "mean":
        raise InputError(f"reduction must be 'mean' or 'none', not {reduction!r}.")
    # Not nanmean: the NaN of a model that has diverged must reach the caller.
    scored: Tensor = figures.origins >= 2
    return torch.where(scored, values, 0).sum() / scored.sum()
