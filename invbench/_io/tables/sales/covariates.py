"""The columns of a long table that a user names as covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate, Kind
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.policy import LARGEST
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sales.demand import read_demand_columns
from invbench._io.tables.sales.long import GridColumn


def read_with_covariates(
    source: Any, columns: Mapping[Kind, Sequence[str]], period: int | None, tables: TableOptions
) -> Panel:
    """The demand in a long table, with the columns named for each kind of covariate."""
    kinds: dict[str, Kind] = {}
    for kind, names in columns.items():
        for name in [names] if isinstance(names, str) else names:
            if kinds.setdefault(name, kind) != kind:
                raise InputError(f"{name!r} is named as {kinds[name]} and as {kind}. Choose one.")
    panel, grids = read_demand_columns(source, list(kinds), period=period, tables=tables)

    covariates, notes = [], list(panel.notes)
    for name, kind in kinds.items():
        values, levels = _numbers(name, grids[name], panel)
        if kind == "static":
            values, levels = _static(name, values, levels, panel)
        elif kind == "known":
            _refuse_demand(name, values, panel)
            values, carried = _filled(values, panel)
            if carried:
                notes.append(
                    f"{name} is missing in {carried:,} periods, which take its previous value. If "
                    "rows exist only where something sold, its changes hint at future demand: "
                    "add the missing rows, or name it with --past."
                )
        if levels is not None:
            values = np.nan_to_num(values, nan=-1).astype(np.int32)
        covariates.append(Covariate(name, kind, values, np.arange(len(values)), levels))
    notes.append(f"Covariates: {', '.join(map(_description, covariates))}.")
    return replace(panel, covariates=tuple(covariates), notes=tuple(notes))


def _numbers(name: str, column: GridColumn, panel: Panel) -> tuple[NDArray[Any], int | None]:
    """The column as floats with NaN for what is missing, and its number of categories."""
    is_text = column.labels is not None
    values = np.where(column.values < 0, np.nan, column.values) if is_text else column.values
    if np.isnan(values).all():
        raise InputError(f"The covariate {name!r} is empty. Leave it out.")
    if (huge := np.argwhere(np.abs(values) > LARGEST)).size:
        series, period = huge[0]
        raise InputError(
            f"The covariate {name!r} is {values[series, period]:g} for {panel.ids[series]!r} at "
            f"{panel.label(series, period)}. Correct it, or leave the cell empty."
        )
    return values, None if column.labels is None else len(column.labels)


def _static(
    name: str, values: NDArray[Any], levels: int | None, panel: Panel
) -> tuple[NDArray[Any], int | None]:
    lowest = np.fmin.reduce(values, axis=1, keepdims=True)
    if (changing := np.flatnonzero((values > lowest).any(axis=1))).size:
        raise InputError(
            f"The covariate {name!r} is not static: it changes within series "
            f"{panel.ids[changing[0]]!r}. Name it with --known or --past."
        )
    present = ~np.isnan(lowest)
    if levels is None and (lowest[present] % 1 == 0).all():  # Such as the number of a store.
        categories, lowest[present] = np.unique(lowest[present], return_inverse=True)
        levels = len(categories)
    return lowest, levels


def _refuse_demand(name: str, values: NDArray[Any], panel: Panel) -> None:
    both = ~np.isnan(values) & ~np.isnan(panel.demand)
    if values[both].any() and np.array_equal(values[both], panel.demand[both]):
        raise InputError(
            f"The covariate {name!r} is the demand itself, which is not known ahead. Leave it out."
        )


def _filled(values: NDArray[Any], panel: Panel) -> tuple[NDArray[Any], int]:
    """Close the holes, which would tell a decoder which future periods have no row, so no sale.

    Also returns the number of periods that had to take a previous value.
    """
    # While all series agree, as on a calendar, any of them can speak for the rest.
    lowest = np.fmin.reduce(values, axis=0)
    shared = np.logical_and.accumulate(~(values > lowest).any(axis=0))
    values = np.where(shared, lowest, values)
    missing = np.isnan(values)
    latest = np.maximum.accumulate(np.where(missing, 0, np.arange(values.shape[1])), axis=1)
    carried = np.count_nonzero(missing & ~np.isnan(panel.demand))
    return np.take_along_axis(values, latest, axis=1), int(carried)


def _description(covariate: Covariate) -> str:
    form = "a number" if covariate.levels is None else f"{covariate.levels:,} categories"
    return f"{covariate.name} ({covariate.kind}, {form})"
