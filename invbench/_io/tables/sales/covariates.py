"""The columns of a long table that a user names as covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invbench._core.calendar import Floats
from invbench._core.covariates import Covariate, Kind
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.sales.demand_grid import Grid
from invbench._io.tables.table import Table


def find_covariates(
    table: Table, asked: Sequence[tuple[Kind, Sequence[str]]]
) -> dict[str, tuple[str, Kind]]:
    """The column and the kind of each covariate that was named."""
    found: dict[str, tuple[str, Kind]] = {}
    for kind, names in asked:
        for name in [names] if isinstance(names, str) else names:
            if (column := table.find(name)) is None:
                raise table.lacks(repr(name), "Name one of them.")
            if (other := found.setdefault(name, (column, kind))[1]) != kind:
                raise InputError(f"{name!r} is named as {other} and as {kind}. Choose one.")
    if found and table.options.sum_by:
        raise InputError(
            "Covariates cannot be summed. Sum the sales first, and leave out --sum-by."
        )
    return found


def on_grid(grid: Grid, column: str, series: slice | np.ndarray) -> tuple[Floats, int | None]:
    """A column as numbers, or as the codes of so many categories, with NaN where none is."""
    table, levels = grid.times.table, None
    if grid.cells is None:
        raise InputError(
            f"{table.name} is not a long table with one column of demand, so it cannot hold "
            "covariates. Name that column with --value-column."
        )
    if holds_numbers(table.frame[column]):
        (numbers,) = read_numbers(table, [column])
    else:
        codes, texts = table.texts(column)
        labels = {label: index for index, label in enumerate(sorted(set(texts) - {""}))}
        numbers = np.array([labels.get(text, np.nan) for text in texts], float)[codes]
        levels = len(labels)
    values = np.full(grid.panel.demand.shape, np.nan)
    values.reshape(-1)[grid.cells] = numbers
    return values[series], levels


def with_covariates(panel: Panel, columns: Mapping[str, tuple[Kind, Floats, int | None]]) -> Panel:
    """The demand with its covariates. Those known ahead keep their later periods: the plan."""
    covariates, notes, length = [], list(panel.notes), panel.demand.shape[1]
    for name, (kind, values, levels) in columns.items():
        if np.isnan(values).all():
            raise InputError(f"The covariate {name!r} is empty. Leave it out.")
        if kind == "static":
            values, levels = _static(name, values, levels, panel)
        elif kind == "past":
            values = values[:, :length]
        else:
            _refuse_demand(name, values[:, :length], panel)
            values, carried = _filled(values, panel)
            if carried:
                notes.append(
                    f"{name} is missing in {carried:,} periods, which take its previous value. If "
                    "rows exist only where something sold, its changes hint at future demand: "
                    "add the missing rows, or name it with --past."
                )
        own = values if levels is None else np.nan_to_num(values, nan=-1).astype(np.int32)
        covariates.append(Covariate(name, kind, own, np.arange(len(values)), levels))
    notes.append(f"Covariates: {', '.join(map(_description, covariates))}.")
    panel = replace(panel, covariates=tuple(covariates))
    if ahead := panel.periods_planned:
        notes.append(
            f"The {ahead:,} periods after the last sale, up to {panel.label(0, length + ahead - 1)}"
            ", are the plan."
        )
    return replace(panel, notes=tuple(notes))


def _static(
    name: str, values: Floats, levels: int | None, panel: Panel
) -> tuple[Floats, int | None]:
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


def _refuse_demand(name: str, values: Floats, panel: Panel) -> None:
    both = ~np.isnan(values) & ~np.isnan(panel.demand)
    if values[both].any() and np.array_equal(values[both], panel.demand[both]):
        raise InputError(
            f"The covariate {name!r} is the demand itself, which is not known ahead. Leave it out."
        )


def _filled(values: Floats, panel: Panel) -> tuple[Floats, int]:
    """Close the holes, which would tell a decoder which future periods have no row, so no sale.

    Holes in the plan stay. Also returns the number of periods that took a previous value.
    """
    values, plan = np.split(values, [panel.demand.shape[1]], axis=1)
    # While all series agree, as on a calendar, any of them can speak for the rest.
    lowest = np.fmin.reduce(values, axis=0)
    shared = np.logical_and.accumulate(~(values > lowest).any(axis=0))
    values = np.where(shared, lowest, values)
    missing = np.isnan(values)
    latest = np.maximum.accumulate(np.where(missing, 0, np.arange(values.shape[1])), axis=1)
    carried = np.count_nonzero(missing & ~np.isnan(panel.demand))
    return np.hstack([np.take_along_axis(values, latest, axis=1), plan]), int(carried)


def _description(covariate: Covariate) -> str:
    form = "a number" if covariate.levels is None else f"{covariate.levels:,} categories"
    return f"{covariate.name} ({covariate.kind}, {form})"
