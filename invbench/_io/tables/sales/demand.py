"""Demand from a table in any layout: its series, its sign, its last period and its gaps."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from invbench._core.covariates import Kind
from invbench._core.gaps import close_gaps, note_returns
from invbench._core.panel import Panel
from invbench._io.tables.keys.selection import open_rows
from invbench._io.tables.keys.totals import left_out, listed_totals, named_as_totals, total_series
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sales.covariates import find_covariates, on_grid, with_covariates
from invbench._io.tables.sales.in_stock import set_flags_aside, with_table_of_flags
from invbench._io.tables.sales.last_period import periods_of_sales
from invbench._io.tables.sales.layouts import read_grid
from invbench._io.tables.sales.tsf import read_tsf
from invbench._io.tables.table import Alert, Table, check_named_columns, listed, with_notes


def read_demand_table(
    source: object,
    options: TableOptions,
    period: int | None,
    *,
    beside: Sequence[Table] = (),
    covariates: Sequence[tuple[Kind, Sequence[str]]] = (),
    gaps: bool = False,
) -> Panel:
    """The demand in a file or a frame.

    Args:
        source: A path, a frame, or a table that is already open.
        options: The flags.
        period: The length of a season. By default the dates decide it.
        beside: Other tables, which the options may refer to.
        covariates: The columns that were named for each kind of covariate.
        gaps: Whether to leave gaps that would be refused, so that they can be shown.
    """
    if isinstance(source, str | PathLike) and is_tsf(source) and not covariates:
        return _finish(read_tsf(Path(source), options), str(source), options, period, gaps)
    table = open_rows(source, options, "demand")
    check_named_columns([table, *beside])
    flags, named = set_flags_aside(table), find_covariates(table, covariates)
    grid = read_grid(table, [column for column, _ in named.values()])
    panel = grid.panel
    series: slice | np.ndarray = slice(None)
    if not table.having("period"):  # Those of a wide table went before its ids were read.
        found = listed_totals(table, panel.ids) if table.saved else None
        found = total_series(panel.demand, panel.ids) if found is None else found
        if (totals := left_out(table, panel.ids, found)).any():
            panel = panel._select(series := ~totals)
    planned = any(kind == "known" for _, kind in named.values())
    if (length := periods_of_sales(panel, grid.times, plan=planned)) < panel.demand.shape[1]:
        panel = replace(panel, demand=panel.demand[:, :length].copy())
    panel = _finish(with_notes(panel, table.notes), table.name, table.options, period, gaps)
    if named:
        columns = {name: (kind, *on_grid(grid, c, series)) for name, (c, kind) in named.items()}
        panel = with_covariates(panel, columns)
    return panel if flags is None else with_table_of_flags(panel, flags, table.options)


def is_tsf(source: str | PathLike[str]) -> bool:
    """Whether a file is one of the Monash archive."""
    return ".tsf" in map(str.lower, Path(source).suffixes[-2:])


def _finish(
    panel: Panel, name: str, options: TableOptions, period: int | None, gaps: bool
) -> Panel:
    """Deal with gaps, settle the season, and say what was found."""
    omits_zeros = options._ordering and options.fill_missing and not (panel.demand == 0).any()
    if options.fill_missing or not gaps:
        panel = close_gaps(panel, f"{name} ({panel.calendar})", fill=options.fill_missing)
    period = period or panel.period or panel.calendar.season
    count, length = panel.demand.shape
    season = f"a season of {period}" if period else "no known season"
    summary = (
        f"{name}: {count:,} series, {panel.calendar}, from {panel.label(0, 0)} to "
        f"{panel.label(0, length - 1)} ({length:,} periods), with {season} (--period)."
    )
    notes = []
    late, early = np.isnan(panel.demand[:, [0, -1]]).sum(axis=0)
    if late and early and (empty := np.flatnonzero(np.isnan(panel.demand).all(axis=1))).size:
        ids = listed(repr(panel.ids[n]) for n in empty.tolist())
        notes.append(f"{name}: no values at all for {ids}.")
        late, early = late - empty.size, early - empty.size
    if late or early:
        ragged = (
            f"{name}: {late:,} series start late and {early:,} end early. Periods outside a "
            "series are not taken as 0. If nothing was sold then, give --fill-missing all."
        )
        notes.append(Alert(ragged) if omits_zeros else ragged)
    if count > 1 and (totals := named_as_totals(panel.ids)):
        notes.append(
            f"{name}: {listed(totals)} is taken as a series like any other. If it is a total, "
            "remove it."
        )
    panel = replace(panel, period=period, notes=(summary, *panel.notes))
    return note_returns(with_notes(panel, notes), name)
