"""The grid that the rows of a demand table span."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from invbench._core.calendar import FREQUENCIES, DatedPanel, Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.frequency import infer_calendar, to_ticks
from invbench._io.tables.grid import check_size, check_span
from invbench._io.tables.table import Table, first_row, listed
from invbench._io.tables.times import Times

_ENOUGH_DATES = 5
"""Fewer, two months apart, are more likely months with gaps than periods of two months."""


def lay_out(
    times: Times, series: Integers, ids: Sequence[str], id_columns: Sequence[str]
) -> tuple[DatedPanel, Integers]:
    """An empty panel that spans the rows, and the flat index of each row's cell in it."""
    calendar = infer_calendar([times], series)
    if len(times.stamps.values) < _ENOUGH_DATES:
        fitting = [
            s for u, s in FREQUENCIES.values() if u == calendar.unit and not calendar.step % s
        ]
        calendar = replace(calendar, step=max(fitting, default=calendar.step))
    ticks = to_ticks(times, calendar)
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
    panel = DatedPanel(
        np.full((len(ids), length), np.nan),
        tuple(ids),
        notes=tuple(times.table.notes),
        calendar=calendar,
        starts=ticks.min() + phase,
        id_columns=tuple(id_columns),
    )
    return panel, series.astype(np.int64) * length + periods[times.codes]


def note_columns(table: Table, roles: str, used: Collection[str]) -> None:
    """Tell the user what each column was taken for."""
    spare = table.frame.columns.difference(list(used), sort=False)
    unused = [column for column in spare if not names.is_saved_index(column)]
    rest = f"; not used: {listed(unused)}" if unused else ""
    table.notes.append(f"{table.name}: {roles}{rest}.")
