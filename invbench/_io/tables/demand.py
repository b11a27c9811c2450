"""Demand tables: long, wide with a column for each period, or with a column for each series."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from invbench._core.calendar import DatedPanel
from invbench._core.gaps import close_gaps, note_returns
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.long import GridColumn, on_grid, read_long
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sources import open_table
from invbench._io.tables.table import Table, check_named_columns, listed
from invbench._io.tables.tsf import read_tsf
from invbench._io.tables.wide import period_columns, read_wide


def read_demand_table(
    source: Any, options: TableOptions, period: int | None, beside: Sequence[Table] = ()
) -> DatedPanel:
    """The demand in a file or a frame. `beside` are other tables that the options may refer to."""
    if isinstance(source, str | PathLike) and ".tsf" in map(str.lower, Path(source).suffixes[-2:]):
        return finish(read_tsf(Path(source), options), str(source), options, period)
    table = open_table(source, options, "demand")
    check_named_columns([table, *beside])
    periods = period_columns(table)
    panel = read_wide(table, periods) if periods else read_long(table, ())[0]
    return finish(panel, table.name, options, period)


def read_demand_columns(
    source: Any,
    columns: Sequence[str],
    *,
    period: int | None = None,
    tables: TableOptions | None = None,
) -> tuple[DatedPanel, dict[str, GridColumn]]:
    """The demand in a long table, and the named further columns on the same grid."""
    table = open_table(source, tables or TableOptions(), "demand")
    check_named_columns([table])
    found = {}
    for name in columns:
        if (column := table.find(name)) is None:
            raise table.lacks(repr(name), "Name one of them.")
        found[name] = column
    panel, cells = read_long(table, list(found.values()))
    if cells is None:
        raise InputError(
            f"{table.name} is not a long table with one column of demand, so it cannot hold "
            "covariates. Name that column with --value-column."
        )
    further = {name: on_grid(table, column, cells, panel) for name, column in found.items()}
    return finish(panel, table.name, table.options, period), further


def finish(panel: DatedPanel, name: str, options: TableOptions, period: int | None) -> DatedPanel:
    """Deal with gaps, settle the season, and say what was found."""
    panel = close_gaps(panel, f"{name} ({panel.calendar})", fill=bool(options.fill_missing))
    period = period or panel.period or panel.calendar.season
    count, length = panel.demand.shape
    season = f"a season of {period}" if period else "no known season"
    summary = (
        f"{name}: {count:,} series, {panel.calendar}, from {panel.label(0, 0)} to "
        f"{panel.label(0, length - 1)} ({length:,} periods), with {season} (--period)."
    )
    notes = [summary, *panel.notes]
    late, early = np.isnan(panel.demand[:, [0, -1]]).sum(axis=0)
    if late and early and (empty := np.flatnonzero(np.isnan(panel.demand).all(axis=1))).size:
        ids = listed(repr(panel.ids[n]) for n in empty.tolist())
        notes.append(f"{name}: no values at all for {ids}.")
        late, early = late - empty.size, early - empty.size
    if late or early:
        notes.append(
            f"{name}: {late:,} series start late and {early:,} end early. Periods outside a "
            "series are not taken as 0."
        )
    if totals := [series for series in panel.ids if _is_total(series)] if count > 1 else []:
        notes.append(
            f"{name}: {listed(totals)} is taken as a series like any other. If it sums others, "
            "remove it."
        )
    return note_returns(replace(panel, period=period, notes=tuple(notes)), name)


def _is_total(series: str) -> bool:
    return not names.TOTALS.isdisjoint(series.casefold().replace("/", " ").split())
