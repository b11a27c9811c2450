"""Matching the keys of forecast rows with the series and periods of a panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invbench._core.calendar import DatedPanel, Integers
from invbench._errors import InputError
from invbench._io.tables.forecast_rows import ForecastRows
from invbench._io.tables.frequency import infer_calendar, to_ticks
from invbench._io.tables.grid import MAX_PERIODS, check_span
from invbench._io.tables.horizons import calendar_of_horizons
from invbench._io.tables.table import first_row, listed
from invbench._io.tables.times import Times


@dataclass(frozen=True, eq=False)
class Located:
    """For each row of a forecast table: its series, origin and horizon (from 1) in a panel."""

    rows: ForecastRows
    series: Integers
    origins: Integers
    horizons: Integers


def empty_panel(tables: Sequence[ForecastRows]) -> DatedPanel:
    """A panel of no periods yet, with the series and the calendar of the forecasts."""
    calendars = [
        calendar_of_horizons(rows, infer_calendar(rows.times, rows.series)) for rows in tables
    ]
    calendar = calendars[0]
    for rows, other in zip(tables, calendars, strict=True):
        if str(other) != str(calendar):
            raise InputError(
                f"{tables[0].table.name} is {calendar}, but {rows.table.name} is {other}. "
                "Score them apart, or give --frequency."
            )
    ids = tuple(dict.fromkeys(name for rows in tables for name in rows.ids))
    ticks = [to_ticks(rows.times[-1], calendar) for rows in tables]
    starts = np.full(len(ids), min(int(column.min()) for column in ticks))
    earliest = starts[0]
    for rows, column in zip(tables, ticks, strict=True):
        if (phases := (column - earliest) % calendar.step).any():
            series = match_ids(rows.ids, ids, rows.table.name)[rows.series]
            starts[series] = earliest + phases[rows.times[-1].codes]
    return DatedPanel(
        np.empty((len(ids), 0)),
        ids,
        calendar=calendar,
        starts=starts,
        id_columns=tuple(tables[0].id_columns),
    )


def match_ids(ids: Sequence[str], known: Sequence[str], name: str) -> Integers:
    """The position of each id among the known ones."""
    if len(ids) == len(known) == 1 and "series" in (*ids, *known):  # One has no id column.
        return np.zeros(1, np.int32)
    positions = {series: position for position, series in enumerate(known)}
    if unknown := [series for series in ids if series not in positions]:
        raise InputError(
            f"{name} has series that the demand lacks: {listed(map(repr, unknown))}. The demand's "
            f"ids are {listed(map(repr, known[:3]), total=len(known))}. Spell them alike in both, "
            "with any leading zeros; several id columns are joined by '/'."
        )
    return np.array([positions[series] for series in ids], np.int32)


def locate(rows: ForecastRows, panel: DatedPanel) -> Located:
    """Place each row. Its origin may lie outside the periods that the panel has so far."""
    positions = match_ids(rows.ids, panel.ids, rows.table.name)
    unmoved = np.array_equal(positions, np.arange(len(positions)))
    series = rows.series if unmoved else positions[rows.series]
    periods = [_periods(column, series, panel) for column in rows.times]
    horizons = periods[0] - periods[1] if rows.horizon is None else rows.horizon
    origins = periods[-1] if rows.cutoff else periods[0] - horizons
    _check_horizons(rows, horizons, panel)
    return Located(rows, series, origins, horizons)


def _periods(times: Times, series: Integers, panel: DatedPanel) -> Integers:
    ticks, earliest = to_ticks(times, panel.calendar), panel.starts.min()
    check_span(times, ticks, panel.calendar, strays=False)
    periods, phases = np.divmod(ticks - earliest, panel.calendar.step)
    delays, own_phases = np.divmod(panel.starts - earliest, panel.calendar.step)
    if np.abs(periods).max() > MAX_PERIODS:
        raise InputError(
            f"{times.where(int(np.abs(periods).argmax()))} lies more than {MAX_PERIODS:,} periods "
            f"from the others, which begin at {panel.label(0, 0)}. Correct it."
        )
    if (phases.any() or own_phases.any()) and (
        off := phases[times.codes] != own_phases[series]
    ).any():
        row = first_row(off)
        near = panel.label(series[row], int(periods[times.codes[row]] - delays[series[row]]))
        raise InputError(
            f"{times.where(int(times.codes[row]))} is not a period of series "
            f"{panel.ids[series[row]]!r}, which is {panel.calendar} and has {near}. "
            "Date the forecasts as the demand is dated."
        )
    by_row = periods.astype(np.int32)[times.codes]
    return np.asarray(by_row - delays.astype(np.int32)[series] if delays.any() else by_row)


def _check_horizons(rows: ForecastRows, horizons: Integers, panel: DatedPanel) -> None:
    table = rows.table
    if horizons.min() < 1:
        row = first_row(horizons < 1)
        raise InputError(
            f"{table.where(row)} forecasts a period that is not after its cutoff "
            f"({panel.calendar}). The cutoff is the last period seen, not the first one "
            f"forecast: correct it.{table.show([row])}"
        )
    present = np.zeros(int(horizons.max()) + 1, bool)
    present[horizons] = True
    if not present[1:].all():
        absent = first_row(~present[1:]) + 1
        row = first_row(horizons > absent)
        raise InputError(
            f"{table.where(row)} is {horizons[row]:,} periods ahead of its cutoff "
            f"({panel.calendar}), but no row is {absent} ahead. An order needs every period from "
            "1 ahead on: correct a stray date, add the rows, or check that forecasts and demand "
            f"have one frequency.{table.show([row])}"
        )
