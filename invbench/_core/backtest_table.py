"""Demand and forecasts as long tables, the latter in the layout of a cross-validation."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from invbench._core.calendar import Floats
from invbench._core.covariates import Covariate
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._inventory.by_series import by_series
from invbench._inventory.policy import Costs


def column_titles(name: str, scenarios: Sequence[object], shares: Sequence[float]) -> list[str]:
    """Titles that are read back as one model: `NAME`, `NAME@H,S,V` or `NAME-ql0.9`."""
    if names.is_known(name) or names.is_spread(name):
        name = f"{name} forecast"
    if len(scenarios) < 2:
        return [f"{name}-ql{share!r}" for share in shares] or [name]
    plain = [costs for costs in scenarios if isinstance(costs, Costs) and not by_series(costs)]
    if len(plain) < len(scenarios):
        raise InputError("A table cannot name several scenarios of costs by series. Save an .npz.")
    return [f"{name}@{_in_full(costs)}" for costs in plain]


def _in_full(costs: Costs) -> str:
    parts = astuple(costs)
    return ",".join(
        repr(cost).removesuffix(".0") for cost in (parts if any(parts[3:]) else parts[:3])
    )


def demand_columns(panel: Panel, covariates: Sequence[Covariate]) -> dict[str, Any]:
    """unique_id, ds, y, the covariates and any in_stock, for each period on record."""
    series, periods = np.nonzero(~np.isnan(panel.demand))
    return {
        "unique_id": np.array(panel.ids, object)[series],
        "ds": panel._dates(series, periods),
        "y": panel.demand[series, periods],
        **{each.name: each.at(series, periods[:, None])[:, 0] for each in covariates},
        **({} if panel.in_stock is None else {"in_stock": panel.in_stock[series, periods]}),
    }


def backtest_columns(
    panel: Panel,
    origins: range,
    tensors: Mapping[str, Floats],
    are_levels: bool,
    costs: Costs | None = None,
) -> dict[str, Any]:
    """unique_id, ds, cutoff, y and the tensors' titles, for each origin that has forecasts.

    Where the titles do not show that the forecasts `are_levels`, a column `kind` says so. A column
    `made_for` names the `costs` that they were made for, unless those differ by series.
    """
    made = np.logical_or.reduce([~np.isnan(tensor).all(axis=2) for tensor in tensors.values()])
    series, rows = np.nonzero(made)
    horizons = next(iter(tensors.values())).shape[2]
    cutoffs = np.repeat(np.asarray(origins)[rows], horizons)
    targets = cutoffs + np.tile(np.arange(1, horizons + 1), len(series))
    series = np.repeat(series, horizons)
    known = targets < panel.demand.shape[1]
    marks = {"kind": "levels"} if are_levels else {}
    if costs is not None and not by_series(costs):
        marks["made_for"] = f"costs {_in_full(costs)}"
    flags, out = {}, panel.out_of_stock
    if out is not None:  # Without them, a score of the table alone would take sales for demand.
        flags["in_stock"] = ~(known & out[series, np.where(known, targets, 0)])
    return {
        "unique_id": np.array(panel.ids, object)[series],
        "ds": panel._dates(series, targets),
        "cutoff": panel._dates(series, cutoffs),
        "y": np.where(known, panel.demand[series, np.where(known, targets, 0)], np.nan),
        **{title: tensor[made].ravel() for title, tensor in tensors.items()},
        **flags,
        **{name: np.full(len(series), text, object) for name, text in marks.items()},
    }
