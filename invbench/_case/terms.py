"""The second step of `resolve`: the policy, the lead time and the unit costs, settled once.

An item list outranks the arguments, and those outrank what the forecasts record.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.items import costs_with_items, terms_with_items
from invbench._case.reading import Inputs
from invbench._case.scenarios import for_panel, lead_time_for, read_scenarios
from invbench._core.arguments import CostSource
from invbench._core.calendar import Periods
from invbench._core.panel import Task
from invbench._core.placing import Use
from invbench._inventory.by_series import naming, numbers_by_series
from invbench._inventory.policy import Costs, Policy, check_together
from invbench._inventory.problem import as_lead_time
from invbench._io.tables.options import TableOptions


def checked_lead_time(lead_time: int | ArrayLike | None) -> int | ArrayLike | None:
    """Refuse a bad number before anything is read. Those by series wait for their ids."""
    if isinstance(lead_time, list | tuple):
        return np.asarray(numbers_by_series("The lead time", lead_time))
    if lead_time is not None and not np.ndim(lead_time):
        return int(as_lead_time(lead_time, 1))
    return lead_time


def settle(
    inputs: Inputs,
    costs: CostSource | None,
    policy: Policy,
    lead_time: Any,
    tables: TableOptions,
    use: Use,
    notes: list[str],
) -> tuple[Policy, Periods | None, tuple[Costs, ...]]:
    """The policy, the lead time if anything tells it, and the scenarios that were given."""
    panel, models, columns = inputs.panel, inputs.models.values(), inputs.items
    policy = for_panel(policy, "Supply terms", panel, notes)
    scenarios = read_scenarios(costs, panel, tables, notes)
    lead_time = lead_time_for(lead_time, panel, notes)
    notes += columns.notes
    if not use.orders_now:  # The order sheet has places of its own for these.
        notes += [*columns.warnings, *columns.spare_notes]
    with naming(panel.ids):
        if policy.review_period == 1 and models:
            policy = replace(policy, review_period=max(each.review_period or 1 for each in models))
        if columns:
            bases = scenarios or (panel.scenarios if isinstance(panel, Task) else ())
            if bases or not use.orders_now or {"holding", "stockout"} <= columns.keys():
                scenarios = costs_with_items(columns, bases, panel, notes) or scenarios
            policy, lead_time = terms_with_items(columns, policy, lead_time, panel, notes)
        check_together(policy)
        told = (lead_time, *(model._made_for.lead_time for model in models))
        first = next((each for each in told if each is not None), None)
        return policy, None if first is None else as_lead_time(first, len(panel.ids)), scenarios
