"""The user's base forecasts, checked as for scoring."""

import numpy as np
from numpy.typing import NDArray

from invbench._case.resolve import Case, blaming
from invbench._core.panel import Panel
from invbench._core.rows import Rows
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.faults import FaultError
from invbench._inventory.levels import Given, critical_ratio
from invbench._inventory.policy import Array, Costs, Policy
from invbench._models.adaptive.bases import Bases, by_lead_time
from invbench._models.averages import Floats
from invbench._scoring.planner import levels_for
from invbench._training.loop import full_history


def bases_for(case: Case, costs: Costs) -> list[Bases]:
    """The models' tensors for these costs, by lead time. What scoring would refuse is refused."""
    panel, policy, tensors = case.panel, case.policy, []
    horizons = np.zeros(len(panel.ids), int) + policy._horizons(case.lead_time)
    for name, model in case.models.items():
        with blaming(name):
            tensor = model.for_costs(costs)
            if tensor.ndim == 4:
                ratio = critical_ratio(costs, policy, horizons)
                tensor = _as_levels(panel, model._rows(costs), ratio, policy, horizons)
            tensors.append(tensor)
            try:
                first = model.row_origins.start
                evaluate(panel.demand, tensor, first, policy=policy, lead_time=case.lead_time)
            except FaultError as error:
                raise InputError(error.fault.describe(panel.ids.__getitem__, panel.label)) from None
    rows = [model.row_origins for model in case.models.values()]
    return by_lead_time(full_history(panel), panel.period or 1, tensors, rows, horizons)


def _as_levels(
    panel: Panel, rows: Rows, ratio: Array, policy: Policy, horizons: NDArray[np.int_]
) -> Floats:
    """Shape (N, J, H). A distribution's mean, raised evenly to its level under `planner`."""
    (given,) = levels_for(panel.demand, rows, [ratio], policy, horizons, in_stock=panel.in_stock)
    assert isinstance(given, Given)
    covered = np.arange(rows.values.shape[2]) < horizons[:, None, None]
    with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused later.
        mean = np.where(covered, rows.values.mean(axis=3, dtype=np.float64), 0)
        margin = (given.levels - mean.sum(axis=2)) / horizons[:, None]
        return np.asarray(mean + margin[..., None])
