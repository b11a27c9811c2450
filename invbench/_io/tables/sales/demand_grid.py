"""The grid that the rows of a demand table span."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invbench._core.calendar import FREQUENCIES, Calendar, Floats, Integers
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
from invbench._io.tables.options import flags
from invbench._io.tables.reading import check_calendar
from invbench._io.tables.table import UNUSED, Table, clean_text, distinct, first_row, listed
from invbench._spelling import verbatim

_ENOUGH_DATES = 5
"""Fewer, two months apart, are more likely months with gaps than periods of two months."""
_MONDAY = 4  # The first, in days from the start of 1970.


class Grid(NamedTuple):
    """Demand as a table has it, with its gaps. A long one has the flat cell of each row."""

    panel: Panel
    times: Times
    cells: Integers | None


def lay_out(
    times: Times, series: Integers, ids: Sequence[str], id_columns: Sequence[str]
) -> tuple[Panel, Integers]:
    """An empty panel that spans the rows, and the flat index of each row's cell in it."""
    if times.table.options.sum_by:
        calendar, ticks = periods_to_sum_by(times)
        first, last = np.sort(times.stamps.values)[[0, -1]].astype("M8[s]").astype("M8[D]")
        weeks = ", in weeks from Monday" * (str(calendar) == "weekly")
        times.table.note(
            f"rows from {first} to {last} were summed {calendar}{weeks}; a period with no row is 0."
        )
    else:
        calendar = _calendar(times, series)
        check_calendar(times.table, calendar)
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


def as_sales(table: Table, values: Floats) -> Floats:
    """A stock ledger writes a sale as negative. A few negative cells are only returns."""
    sign = table.options.sales_sign
    values = 0 - values if sign == "negative" else values
    if sign == "positive" or not np.fmin.reduce(values, axis=None) < 0:
        return values
    back, sold = values[values < 0], values[values > 0]
    if not sign and len(back) > max(3, len(sold)):
        raise InputError(
            f"{table.name}: {len(back):,} of its {len(back) + len(sold):,} quantities are "
            "negative. If sales have a minus sign, give --sales-sign negative. If these are "
            "returns, give --sales-sign positive."
        )
    if sign and -back.sum() > sold.sum() / 5:
        table.warn(
            f"its {len(back):,} positive quantities were taken as returns. If they are receipts, "
            "remove them, or choose the sales with --where."
        )
    return values


def until_last_value(times: Times, values: Floats) -> tuple[Times, Floats]:
    """In a sum, rows with no value that are dated after all others must not add periods of 0."""
    if not times.table.options.sum_by or not np.isnan(values).any() or np.isnan(values).all():
        return times, values
    moments = times.stamps.values[times.codes]
    last = moments[~np.isnan(np.atleast_2d(values)).all(axis=0)].max()
    stamps = replace(times.stamps, values=np.minimum(times.stamps.values, last))
    return replace(times, stamps=stamps), np.where(moments > last, 0, values)


def sum_into(demand: Floats, cells: Integers, values: Floats, table: Table) -> None:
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
    whose = f"{verbatim(panel.ids[n])}, " if panel.id_columns else ""
    raise InputError(
        f"{table.name} has duplicate rows for {whose}{when}{more}. {' '.join(fixes)}."
        f"{table.show(rows)}"
    )


def note_columns(table: Table, roles: str, used: Sequence[str] = ()) -> None:
    """Tell the user what each column was taken for."""
    unused = [c for c in (*table.free, *table.having(UNUSED)) if c not in used]
    rest = f"; not used: {listed(unused)}" if unused else ""
    table.notes.insert(0, f"{table.name}: {roles}{rest}.")


def _calendar(times: Times, series: Integers) -> Calendar:
    calendar = infer_calendar(times, series)
    if len(times.stamps.values) >= _ENOUGH_DATES:
        return calendar
    fitting = [s for u, s in FREQUENCIES.values() if u == calendar.unit and not calendar.step % s]
    return replace(calendar, step=max(fitting, default=calendar.step))


def periods_to_sum_by(times: Times) -> tuple[Calendar, Integers]:
    """The calendar of --sum-by, and the first tick of the period that each distinct time is in."""
    if not times.stamps.dated:
        raise InputError(f"{times.where(0)} is not a date, so leave out --sum-by.")
    unit, step = FREQUENCIES[str(times.table.options.sum_by)]
    on_local_clock = replace(times, stamps=Stamps(times.stamps.values))
    ticks = to_ticks(on_local_clock, Calendar(unit))
    return Calendar(unit, step), ticks - (ticks - _MONDAY * (unit == "day")) % step
