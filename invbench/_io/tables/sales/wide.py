"""Following a reading of demand that has a column for each period, or for each series."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._core.calendar import Floats
from invbench._errors import InputError
from invbench._io.tables.cells.numbers import read_matrix, read_numbers
from invbench._io.tables.keys.frequency import with_serials_as_dates
from invbench._io.tables.keys.grid import check_size, first_duplicates
from invbench._io.tables.keys.ids import read_ids
from invbench._io.tables.keys.times import Times, header_times, in_order
from invbench._io.tables.keys.totals import Mask, left_out, listed_totals
from invbench._io.tables.sales.demand_grid import (
    Grid,
    as_sales,
    lay_out,
    note_columns,
    refuse_duplicates,
    sum_into,
    until_last_value,
)
from invbench._io.tables.table import Table, listed, remembered


def read_series_columns(times: Times) -> Grid:
    """A table with a row for each period, and a column for each series."""
    table = times.table
    ids = [column for column in table.columns if table.roles.get(column, [""])[0] == "series"]
    note_columns(table, f"a column for each series: {listed(ids, 12)}")
    return _from_matrix(times, np.array(read_numbers(table, ids), np.float64), ids)


def read_wide(table: Table) -> Grid:
    """A table with a row for each series, in their order, and a column for each period."""
    periods, id_columns = table.having("period"), table.having("id")
    times, values = times_across(table, periods), values_across(table, periods)
    if table.saved:
        labels = row_names(table, id_columns)
        dropped = left_out(table, labels, listed_totals(table, labels))
        dropped |= remarks(table, values, labels, id_columns, ~dropped)
        if dropped.any():
            table, values = table.only(~dropped), values[~dropped]
    ids = [str(row) for row in range(len(values))]
    if id_columns:
        series, sorted_ids = read_ids(table, id_columns)
        if duplicates := first_duplicates(series, len(sorted_ids)):
            rows = duplicates[0]
            raise InputError(
                f"{table.name} has duplicate rows for series {sorted_ids[series[rows[0]]]!r}. "
                f"Keep one, or name all the id columns with --id-column.{table.show(rows)}"
            )
        ids = [sorted_ids[code] for code in series.tolist()]
    note_columns(table, f"ids in {listed(id_columns) or 'no column'}")
    return _from_matrix(times, values, ids, id_columns)


@remembered
def times_across(table: Table, periods: Sequence[str]) -> Times:
    """The periods that head these columns."""
    if table.options.time_runs:
        return in_order(table, tuple(periods), len(periods))
    return with_serials_as_dates([header_times(table, periods)])[0]


@remembered
def values_across(table: Table, periods: Sequence[str]) -> Floats:
    """The numbers in these columns. An id such as 1.10 must not suggest their decimal mark."""
    return read_matrix(table, periods, table.columns[: table.columns.index(periods[0])])


def row_names(table: Table, id_columns: Sequence[str]) -> list[str]:
    """What a reading calls each row: its id or, where it has none, its first cell."""
    first = [c for c in table.columns[:2] if c not in (*table.row_labels, *table.having("period"))]
    columns = [*id_columns, *first[:1]]
    cells = [np.array(texts, object)[codes] for codes, texts in map(table.texts, columns)]
    rows = zip(*cells, strict=True) if cells else [("",)] * len(table.frame)
    return ["/".join(filter(None, row[: len(id_columns)])) or row[-1] for row in rows]


def remarks(
    table: Table, values: Floats, labels: Sequence[str], ids: Sequence[str], kept: Mask
) -> Mask:
    """The rows with no numbers that lack an id, are prose, or are words among coded ids."""
    empty = kept & np.isnan(values[:, -1])
    empty[empty] = np.isnan(values[empty]).all(axis=1)
    found = np.zeros(len(values), bool)
    for codes, cells in map(table.texts, ids if empty.any() else ()):
        found |= empty & np.array([not cell for cell in cells])[codes]
    others = [labels[n] for n in np.flatnonzero(kept & ~empty)[:100].tolist()]
    prose = r"^[^/]*: " + r"|^\D+$" * all(re.search(r"\d", label) for label in others)
    rows = [n for n in np.flatnonzero(empty & ~found).tolist() if re.search(prose, labels[n])]
    if rows and others:
        shown = listed(repr(labels[n].strip("/")) for n in rows)
        table.note(f"rows with a remark and no numbers were left out: {shown}.")
        found[rows] = True
    return found


def _from_matrix(
    times: Times, values: Floats, ids: Sequence[str], id_columns: Sequence[str] = ()
) -> Grid:
    """Lay out `values`, of shape (series, times), whose times may be in any order."""
    table, one = times.table, np.zeros(len(times.codes), np.int32)
    times, values = until_last_value(times, as_sales(table, values))
    panel, periods = lay_out(times, one, ids[:1], ())
    length = panel.demand.size
    check_size(table.name, values.size, len(ids), length)
    demand: Floats
    if table.options.sum_by:
        demand = np.empty((len(ids), length))
        cells = np.arange(len(ids))[:, None] * length + periods
        sum_into(demand, cells.ravel(), values.ravel(), table)
    elif np.array_equal(periods, np.arange(length)):
        demand = values
    else:
        refuse_duplicates(times, panel, periods)
        demand = np.full((len(ids), length), np.nan)
        demand[:, periods] = values
    panel = replace(panel, demand=demand, ids=tuple(ids), id_columns=tuple(id_columns))
    return Grid(panel, times, None)
