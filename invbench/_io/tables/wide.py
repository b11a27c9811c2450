"""Demand with a column for each period, or a column for each series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import DatedPanel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.dates import is_numbered, is_period
from invbench._io.tables.demand_grid import lay_out, note_columns
from invbench._io.tables.frequency import with_serials_as_dates
from invbench._io.tables.grid import check_size, first_duplicates, in_words
from invbench._io.tables.ids import find_id_columns, read_ids, text_columns
from invbench._io.tables.numbers import holds_numbers, read_numbers
from invbench._io.tables.table import Table, listed
from invbench._io.tables.times import Times, find_time_columns, header_times


def period_columns(table: Table) -> list[str]:
    """The columns from the first to the last whose name is a period, if the table is wide."""
    if table.named("time_columns") or table.named("value_column"):
        return []
    ids = table.named("id_columns")
    free = [column for column in table.columns if column not in ids and not names.is_known(column)]
    at = [position for position, column in enumerate(free) if is_period(column)]
    if len(at) < 2 or 2 * len(at) < at[-1] - at[0]:
        return []
    periods = free[at[0] : at[-1] + 1]
    if periods[0] == table.columns[0] == "V1" and not holds_numbers(table.frame["V1"]):
        periods = periods[1:]  # R's names for all the columns, as in the files of M4.
    if (
        is_numbered(periods[0]) or periods[0].isdecimal()
    ):  # Series may be numbered too. Dates down the side tell.
        rest = replace(table, frame=table.frame.drop(columns=periods))
        if (time := find_time_columns(rest)) and not find_id_columns(rest, time, long=False):
            return []
    return periods


def read_series_columns(times: Times, columns: Sequence[str]) -> DatedPanel:
    """A table with a row for each period, and a column for each series."""
    table = times.table
    ids = [column for column in columns if names.key(column) not in names.TOTALS]
    if [names.key(name)[:3] for name in ids[:2]] in (["jan", "feb"], ["q1", "q2"], ["1", "2"]):
        _refuse_rows_by_year(table, [str(times.column)])
    note_columns(table, "a column for each series", [str(times.column), *ids])
    return _from_matrix(times, np.array(read_numbers(table, ids)), ids)


def read_wide(table: Table, periods: Sequence[str]) -> DatedPanel:
    """A table with a row for each series, in their order, and these columns of periods."""
    others = list(table.frame.columns.difference(periods, sort=False))
    if is_numbered(periods[0]):
        _refuse_rows_by_year(table, others)
    id_columns = find_id_columns(table, periods, long=False)
    if not table.named("id_columns") and (
        not id_columns or table.frame.duplicated(id_columns).any()
    ):
        before = table.columns[: table.columns.index(periods[0])] or others
        titled = [column for column in before if not names.is_saved_index(column)]
        id_columns = titled or text_columns(table, set(table.columns) - set(before)) or before
    (times,) = with_serials_as_dates([header_times(table, periods)])
    _refuse_headless(times)
    values = np.column_stack(read_numbers(table, periods, id_columns))
    if _ends_in_total(table, values, others):
        table.notes.append(f"{table.where(len(values) - 1)} is a total, and was left out.")
        table, values = replace(table, frame=table.frame[:-1]), values[:-1]
    if id_columns:
        series, sorted_ids = read_ids(table, id_columns)
        if duplicates := first_duplicates(series, len(sorted_ids)):
            rows = duplicates[0]
            raise InputError(
                f"{table.name} has duplicate rows for series {sorted_ids[series[rows[0]]]!r}. "
                f"Keep one, or name all the id columns with --id-column.{table.show(rows)}"
            )
        ids = [sorted_ids[code] for code in series]
    else:
        ids = [str(row) for row in range(len(values))]
    note_columns(table, f"ids in {listed(id_columns) or 'no column'}", [*periods, *id_columns])
    return _from_matrix(times, values, ids, id_columns)


def _refuse_rows_by_year(table: Table, columns: Sequence[str]) -> None:
    if "year" in map(names.key, columns):
        raise InputError(
            f"{table.name} seems to have a row for each year and a column for each part of it. "
            "Give each period a row of its own, or a column headed by its date."
        )


def _refuse_headless(times: Times) -> None:
    """Without a header, the first series' demand would be taken for the numbers of the periods."""
    values = times.stamps.values
    steps = np.diff(values)
    in_turn = (steps > 0).all() or (steps < 0).all() or (np.diff(np.sort(values)) == 1).all()
    if not (times.stamps.dated or in_turn):
        raise InputError(
            f"{times.table.name} seems to have no header: it begins with {listed(times.column)}. "
            "Head each column with its date, or number the periods in order."
        )


def _ends_in_total(table: Table, values: NDArray[Any], others: Sequence[str]) -> bool:
    """Whether the last row is the sum of the others, and not by chance."""
    labels = {names.key(cell) for cell in table.frame[list(others)].iloc[-1]}
    sums, last = np.nansum(values[:-1], axis=0), np.nan_to_num(values[-1])
    if len(values) > 2 and not labels.isdisjoint(names.TOTALS):  # Its cells may be rounded.
        return bool(np.abs(sums - last).sum() <= 0.02 * np.abs(last).sum())
    active = np.count_nonzero(np.nansum(np.abs(values[:-1]), axis=1))
    return bool(active >= 3 and np.allclose(sums, last))


def _from_matrix(
    times: Times, values: NDArray[Any], ids: Sequence[str], id_columns: Sequence[str] = ()
) -> DatedPanel:
    """Lay out `values`, of shape (series, times), whose times may be in any order."""
    table, one = times.table, np.zeros(len(times.codes), np.int32)
    panel, periods = lay_out(times, one, ids[:1], ())
    if duplicates := first_duplicates(periods, panel.demand.size):
        rows = duplicates[0]
        when = in_words(panel.calendar, panel.starts[0] + periods[rows[0]] * panel.calendar.step)
        shown = table.show(rows) if isinstance(times.column, str) else ""
        raise InputError(
            f"{table.name} has duplicates of {when}. Keep one, or name the columns that tell "
            f"them apart with --id-column.{shown}"
        )
    check_size(table.name, values.size, len(ids), panel.demand.size)
    demand = np.full((len(ids), panel.demand.size), np.nan)
    demand[:, periods] = values
    starts = np.repeat(panel.starts, len(ids))
    return replace(
        panel, demand=demand, ids=tuple(ids), starts=starts, id_columns=tuple(id_columns)
    )
