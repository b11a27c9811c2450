"""The objective of each training run, under the terms of its own series."""

from collections.abc import Callable
from typing import Any

from torch import Tensor

from invbench import losses
from invbench._inventory.policy import Array
from invbench._models.forecaster import Setup


def run_losses(
    objective: str,
    terms: Setup,
    demand: Tensor,
    forecasts: Tensor,
    naive: Callable[[], Tensor],
    in_stock: Tensor | None,
    warmup: int | Array = 0,
) -> Tensor:
    """Shape (B,), for B runs that `terms` has a row for each of. Only "rrms" calls `naive`."""
    options: dict[str, Any] = {"policy": terms.policy, "warmup": warmup, "in_stock": in_stock}
    options |= {"check": False, "reduction": "none"}
    if objective == "rrms":
        return losses.rrms(demand, forecasts, naive(), lead_time=terms.lead_time, **options)
    if objective == "tc" and terms.costs is not None:
        return losses.total_cost(
            demand, forecasts, terms.costs, lead_time=terms.lead_time, **options
        )
    return losses.mse(demand, forecasts, **options)
