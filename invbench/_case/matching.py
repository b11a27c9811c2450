"""Forecasts that know what they were made for, matched with the case that they are used in."""

from dataclasses import replace

import numpy as np

from invbench._core.calendar import Periods
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._ids import rows_for
from invbench._inventory.by_series import aligned, refuse_any, select, some

_AGAIN = "Give the demand that they were made from, or make them again from this one."


def matched(model: Forecasts, panel: Panel, notes: list[str]) -> Forecasts:
    """The model with its rows and unit costs in the panel's order, and its origins on its dates."""
    model = _by_id(model, panel, notes)
    if model.scenarios:
        scenarios = tuple(aligned(costs, panel._labels) for costs in model.scenarios)
        model = replace(model, scenarios=scenarios)
    return _by_date(model, panel)


def check_lead_time(model: Forecasts, lead_time: Periods | None) -> None:
    """Refuse levels that were made for another lead time: their sum would cover other periods."""
    if (own := model._made_for.lead_time) is not None:
        refuse_any(
            own != lead_time,
            "These levels were made for a lead time of {0}",
            ", not {1}. Give the --lead-time or the --items that they were made with, or make "
            "them again.",
            own,
            lead_time,
        )


def _by_id(model: Forecasts, panel: Panel, notes: list[str]) -> Forecasts:
    ids, own = panel._labels, model._made_for
    if ids is None or own.ids is None or tuple(ids) == tuple(own.ids):
        return model
    try:
        rows = rows_for(ids, own.ids, "the forecasts")
    except InputError:
        known = set(own.ids)
        if len(ids) == len(own.ids) and known.isdisjoint(ids):  # The series were renamed.
            notes.append(
                "The forecasts and the demand share no id, so their series are matched by "
                f"position: {own.ids[0]!r} with {ids[0]!r}, and so on. Check that this is right."
            )
            return replace(model, _panel=None, _made_for=own._replace(ids=ids))
        absent = next((name for name in ids if name not in known), None)
        fault = "an id twice" if absent is None else f"no series {absent!r}"
        raise InputError(f"These forecasts have {fault}. {_AGAIN}") from None
    if rows is None:
        return model
    return replace(
        model,
        tensors=tuple(tensor[rows] for tensor in model.tensors),
        scenarios=tuple(select(costs, rows) for costs in model.scenarios),
        _panel=None,
        _made_for=own._replace(
            ids=ids,
            starts=some(own.starts, rows),
            lead_time=some(own.lead_time, rows),
            costs=own.costs and select(own.costs, rows),
        ),
    )


def _by_date(model: Forecasts, panel: Panel) -> Forecasts:
    own = model._made_for
    if own.starts is None or len(own.starts) != len(panel.ids):
        return model
    if (theirs := own.on(panel)).starts is None:
        return model
    if own.calendar != theirs.calendar:
        raise InputError(
            f"These forecasts are {own.calendar}, and the demand is {theirs.calendar}. {_AGAIN}"
        )
    if np.array_equal(own.starts, theirs.starts):
        return model
    calendar, origins = panel.calendar, model.row_origins
    shifts, phases = np.divmod(own.starts - theirs.starts, calendar.step)
    moved = np.asarray(origins) + shifts[0]
    kept = np.flatnonzero((moved >= 0) & (moved < panel.demand.shape[1]))
    if (apart := (shifts != shifts[0]) | (phases != 0)).any() or not kept.size:
        series = int(apart.argmax())
        raise InputError(
            f"These forecasts were made from demand that starts at "
            f"{calendar.label(int(own.starts[series]))} for series {panel.ids[series]!r}, and do "
            f"not fit the periods of this one, from {panel.label(series, 0)}. {_AGAIN}"
        )
    return replace(
        model,
        tensors=tuple(tensor[:, kept[0] : kept[-1] + 1] for tensor in model.tensors),
        first_origin=int(moved[kept[0]]),
        _panel=None,
        _made_for=theirs,
    )
