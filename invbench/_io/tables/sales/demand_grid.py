"""The grid that the rows of a demand table span."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import FREQUENCIES, Calendar, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.frequency import infer_calendar, to_ticks
from invbench._io.tables.keys.grid import check_size, check_span, first_duplicates, in_words
from invbench._io.tables.keys.ids import combined, fewest_to_identify
from invbench._io.tables.keys.misread_calendar import refuse_misread_calendar
from invbench._io.tables.keys.stamps import Stamps
from invbench._io.tables.keys.times import Times, in_turn
from invbench._io.tables.keys.totals import left_out, total_series
from invbench._io.tables.options import flags
from invbench._io.tables.table import Table, clean_text, distinct, first_row, listed

_ENOUGH_DATES = 5
"""Fewer, two months apart, are more likely months with gaps than periods of two months."""
_MONDAY = 4  # The first, in days from the start of 1970.


def lay_out(
    times: Times, series: Integers, ids: Sequence[str], id_columns: Sequence[str]
) -> tuple[Panel, Integers]:
    """An empty panel that spans the rows, and the flat index of each row's cell in it."""
    if times.table.options.sum_by:
        calendar, ticks = _periods_to_sum_by(times, times.table.options.sum_by)
    else:
        calendar = _calendar(times, series)
        ticks = to_ticks(times, calendar)
        refuse_misread_calendar(times, ticks, calendar, len(ids))
    check_span(times, ticks, calendar, strays=True)
    periods, phases = np.divmod(ticks - ticks.min(), calendar.step)
    length = int(periods.max()) + 1
    check_size(times.table.name, len(series), len(ids), length)
    phase = np.zeros(len(ids), np.int64)
    if phases.any():
        phase[series[::-1]] = phases[times.codes[::-1]]
        if (off := phases[times.codes] != phase[series]).any():
            raise InputError(
                f"{times.where(int(times.codes[first_row(off)]))} is out of step with the rest "
                f"of its series, taken as {calendar}. Correct it, or change --frequency."
            )
    panel = Panel(
        np.full((len(ids), length), np.nan),
        tuple(ids),
        calendar=calendar,
        starts=ticks.min() + phase,
        id_columns=tuple(id_columns),
    )
    return panel, series.astype(np.int64) * length + periods[times.codes]


def sum_into(demand: NDArray[Any], cells: Integers, values: NDArray[Any], table: Table) -> None:
    """Sum values into their flat cells. An empty one leaves a gap, unless gaps are to be filled."""
    values = np.nan_to_num(values) if table.options.fill_missing else values
    demand.reshape(-1)[:] = np.bincount(cells, values, demand.size)


def refuse_duplicates(times: Times, panel: Panel, cells: Integers) -> None:
    """Refuse two rows for one flat cell, with the flag for each thing that they may mean."""
    table = times.table
    if not (duplicates := first_duplicates(cells, panel.demand.size)):
        return
    rows, count = duplicates
    n, t = divmod(int(cells[rows[0]]), panel.demand.shape[1])
    when = in_words(panel.calendar, int(panel.starts[n]) + t * panel.calendar.step)
    if isinstance(times.column, tuple):
        titles = listed(repr(times.column[at]) for at in rows)
        raise InputError(f"{table.name} has duplicates of {when}: {titles}. Keep one.")
    more = f", and for {count - 1:,} more keys" if count > 1 else ""
    fixes = []
    years = [c for c in table.free if names.key(c) in names.YEARS and not times.stamps.dated]
    fixes += [in_turn([year, times.column]) for year in years]
    series = cells // panel.demand.shape[1]
    dated = [c for c in table.free if holds_dates(table.frame[c])]
    for column in dated:  # The date of an export or of a launch may have the more usual name.
        periods = distinct(table.frame[column])[0]
        if combined([series, periods], len(cells))[1] == len(cells):
            fixes.append(f"If {column!r} is the period, give {flags('--time-column', column)}.")
    # A column that names series has few values. One that numbers invoices has many.
    keys = [
        c for c in (*table.free, *table.having("series")) if not names.is_only(c, names.CALENDAR)
    ]
    keys = [
        c for c in keys if c not in (*dated, *years) and 2 * table.frame[c].nunique() <= len(cells)
    ]
    if 20 * count < len(np.unique(cells)):  # Any column of numbers tells a few slips apart.
        keys = [column for column in keys if not holds_numbers(table.frame[column])]
    if found := fewest_to_identify(table, keys, panel.id_columns, [times.codes]):
        fixes.append(f"If they are different series, give {flags('--id-column', *found)}.")
        if panel.id_columns and len(extra := [c for c in found if c in keys]) == 1:
            one = f"{extra[0]}={clean_text(table.frame[extra[0]].iloc[rows[0]])}"
            fixes.append(f"If only one is demand, choose it, as in {flags('--where', one)}.")
    if times.stamps.dated:
        by = panel.calendar if str(panel.calendar) in FREQUENCIES else "daily"
        fixes.append(f"If they are single sales, give --sum-by {by}.")
    fixes.append("Otherwise keep one" + ", or name every id column with --id-column" * (not found))
    whose = f"{panel.ids[n]}, " if panel.id_columns else ""
    raise InputError(
        f"{table.name} has duplicate rows for {whose}{when}{more}. {' '.join(fixes)}."
        f"{table.show(rows)}"
    )


def without_totals(panel: Panel, table: Table) -> Panel:
    """The series that are not sums of others."""
    totals = left_out(table, panel.ids, total_series(panel.demand, panel.ids))
    if not totals.any():
        return panel
    ids = tuple(series for series, total in zip(panel.ids, totals, strict=True) if not total)
    return replace(panel, demand=panel.demand[~totals], ids=ids, starts=panel.starts[~totals])


def note_columns(table: Table, roles: str) -> None:
    """Tell the user what each column was taken for."""
    unused = [*table.free, *table.having("not used")]
    rest = f"; not used: {listed(unused)}" if unused else ""
    table.notes.insert(0, f"{table.name}: {roles}{rest}.")


def _calendar(times: Times, series: Integers) -> Calendar:
    calendar = infer_calendar(times, series)
    if len(times.stamps.values) >= _ENOUGH_DATES:
        return calendar
    fitting = [s for u, s in FREQUENCIES.values() if u == calendar.unit and not calendar.step % s]
    return replace(calendar, step=max(fitting, default=calendar.step))


def _periods_to_sum_by(times: Times, frequency: str) -> tuple[Calendar, Integers]:
    if not times.stamps.dated:
        raise InputError(f"{times.where(0)} is not a date, so leave out --sum-by.")
    unit, step = FREQUENCIES[frequency]
    on_local_clock = replace(times, stamps=Stamps(times.stamps.values))
    ticks = to_ticks(on_local_clock, Calendar(unit))
    first, last = np.sort(times.stamps.values)[[0, -1]].astype("M8[s]").astype("M8[D]")
    weeks = ", in weeks from Monday" * (frequency == "weekly")
    times.table.note(
        f"rows from {first} to {last} were summed {frequency}{weeks}; a period with no row is 0. "
        "Check that the first and the last period are complete."
    )
    return Calendar(unit, step), ticks - (ticks - _MONDAY * (unit == "day")) % step
