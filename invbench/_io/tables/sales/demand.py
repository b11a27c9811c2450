"""Demand tables: long, wide with a column for each period, or with a column for each series."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from invbench._core.gaps import close_gaps, note_returns
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.keys.selection import only_demand, open_rows
from invbench._io.tables.keys.totals import named_as_totals
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sales.in_stock import set_flags_aside, with_table_of_flags
from invbench._io.tables.sales.long import GridColumn, read_long
from invbench._io.tables.sales.tsf import read_tsf
from invbench._io.tables.sales.wide import read_wide
from invbench._io.tables.sales.wide_columns import period_columns
from invbench._io.tables.table import Table, check_named_columns, listed


def read_demand_table(
    source: Any, options: TableOptions, period: int | None, beside: Sequence[Table] = ()
) -> Panel:
    """The demand in a file or a frame. `beside` are other tables that the options may refer to."""
    if is_tsf(source):
        return finish(read_tsf(Path(source), options), str(source), options, period)
    table = open_rows(source, options, "demand")
    check_named_columns([table, *beside])
    flags = set_flags_aside(table)
    panel = finish(with_gaps(table), table.name, options, period)
    return panel if flags is None else with_table_of_flags(panel, flags, options)


def is_tsf(source: Any) -> bool:
    """Whether the source is a file of the Monash archive."""
    return isinstance(source, str | PathLike) and ".tsf" in map(
        str.lower, Path(source).suffixes[-2:]
    )


def with_gaps(table: Table) -> Panel:
    """The demand as the table has it."""
    table = only_demand(table)
    periods = period_columns(table)
    panel = read_wide(table, periods) if periods else read_long(table)[0]
    return replace(panel, notes=tuple(table.notes))


def read_demand_columns(
    source: Any,
    columns: Sequence[str],
    *,
    period: int | None = None,
    tables: TableOptions | None = None,
) -> tuple[Panel, dict[str, GridColumn]]:
    """The demand in a long table, and the named further columns on the same grid."""
    table = open_rows(source, tables or TableOptions(), "demand")
    check_named_columns([table])
    found = {}
    for name in columns:
        if (column := table.find(name)) is None:
            raise table.lacks(repr(name), "Name one of them.")
        found[name] = column
    if table.options.sum_by:
        raise InputError(
            "Covariates cannot be summed. Sum the sales first, and leave out --sum-by."
        )
    flags = set_flags_aside(table)
    panel, grids = read_long(only_demand(table), list(found.values()))
    if not grids:
        raise InputError(
            f"{table.name} is not a long table with one column of demand, so it cannot hold "
            "covariates. Name that column with --value-column."
        )
    further = {name: grids[column] for name, column in found.items()}
    panel = replace(panel, notes=tuple(table.notes))
    panel = finish(panel, table.name, table.options, period)
    return panel if flags is None else with_table_of_flags(panel, flags, table.options), further


def finish(panel: Panel, name: str, options: TableOptions, period: int | None) -> Panel:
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
    if count > 1 and (totals := named_as_totals(panel.ids)):
        notes.append(
            f"{name}: {listed(totals)} is taken as a series like any other, since it is not the "
            "sum of others. If it is a total, remove it."
        )
    return note_returns(replace(panel, period=period, notes=tuple(notes)), name)
