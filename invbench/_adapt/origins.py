"""Where adapting starts, and whether the base has a long enough record by then."""

import re
from collections.abc import Sequence

import numpy as np

from invbench._core.panel import Panel, Task
from invbench._errors import InputError
from invbench._inventory.policy import Policy, has_closed_form, whole_number
from invbench._models.adaptive.bases import NEEDS, Bases


def choose_origins(
    panel: Panel,
    groups: Sequence[Bases],
    method: str,
    from_origin: int | str | None,
    policy: Policy,
) -> tuple[range, list[str]]:
    """The origins to adapt, and what the user should know about the history before them."""
    origins, need = groups[0].origins, NEEDS[method]
    known = np.concatenate([bases.errors_known() for bases in groups])
    enough = need.is_met(known)
    earliest = origins[int(enough.argmax())] if enough.any() else None
    notes: list[str] = []
    warmup = 0
    if from_origin is not None:
        start = _origin_index(panel, from_origin)
    elif isinstance(panel, Task) and panel.splits:
        start, notes = _start_of_splits(panel, origins.step, earliest)
        if not has_closed_form(policy):
            # Stock then depends on earlier orders, so a split is simulated from well before it.
            warmup = -(-len(panel.splits.get("validation", ())) // origins.step)
    elif earliest is None:
        start = origins[-1]
    else:
        raise InputError(
            "Give --from-origin, the first origin to adapt; the forecasts before it are only "
            f"learnt from. The earliest possible is {name_origin(panel, earliest)}, and the last "
            f"is {name_origin(panel, origins[-1])}."
        )
    if start > origins[-1]:
        raise InputError(
            f"There is nothing to adapt from origin {start} on: the base forecasts end at "
            f"{name_origin(panel, origins[-1])}. Give an earlier --from-origin, or more forecasts."
        )
    row = max(0, -((origins.start - start) // origins.step))
    count = int(known[:, row].sum())
    if not enough[row]:
        later = "" if earliest is None else f", or give --from-origin {earliest} or later"
        raise InputError(
            f"The base forecasts have too little history to learn from. By origin "
            f"{name_origin(panel, start)}, {count:,} of them have met their demand, at most "
            f"{known[:, row].max()} in one series; {method} needs {need.errors}, and "
            f"{need.in_one_series} in one series. Start the base forecasts earlier{later}."
        )
    if count < need.ample:
        notes.append(
            f"The base forecasts have little history: {count:,} errors are known at the first "
            f"origin, and {method} does well from about {need.ample:,}. Check the result by "
            "scoring it beside the base."
        )
    return origins[max(row - warmup, 0) :], notes


def name_origin(panel: Panel, origin: int) -> str:
    """An origin's index, with the user's own name for it if that differs."""
    label = panel.label(0, origin)
    return label if label == str(origin) else f"{origin} ({label})"


def _start_of_splits(task: Task, step: int, earliest: int | None) -> tuple[int, list[str]]:
    """The first origin of the first split that has enough history; failing that, of the last."""
    splits = sorted(task.splits, key=lambda name: task.splits[name].start)
    starts = [task.origins(name).start for name in splits]
    index = next((at for at, start in enumerate(starts) if start >= (earliest or np.inf)), -1)
    notes = [
        f"The {name} split is left out: the base forecasts have too little history before it."
        for name in splits[:index]
    ]
    # The paper-code protocol reads one origin earlier.
    early = step == 1 and earliest is not None and earliest < starts[index]
    return starts[index] - early, notes


def _origin_index(panel: Panel, origin: int | str) -> int:
    if not isinstance(origin, str):
        return whole_number("--from-origin", origin, least=0)
    if origin.isdecimal():
        return int(origin)
    # A month is labelled 2024-03, but a table dates it by one of its days.
    if panel.calendar.unit == "month":
        origin = re.sub(r"^(\d{4}-\d\d)-\d\d$", r"\1", origin)
    labels = [panel.label(0, period) for period in range(panel.demand.shape[1])]
    if origin not in labels:
        dates = "" if labels[0] == "0" else f", or one of {labels[0]} to {labels[-1]}"
        raise InputError(
            f"--from-origin {origin} is no period of the demand. Give an index from 0 to "
            f"{len(labels) - 1}{dates}."
        )
    return labels.index(origin)
