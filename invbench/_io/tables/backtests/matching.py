"""Matching the keys of forecast rows with the series and periods of a panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import DAY, Calendar, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._ids import match_ids
from invbench._io.tables.backtests.forecast_rows import ForecastRows
from invbench._io.tables.backtests.horizons import calendar_of_horizons
from invbench._io.tables.backtests.timing import no_cutoffs
from invbench._io.tables.keys.frequency import infer_calendar, is_month_edge, to_ticks
from invbench._io.tables.keys.grid import MAX_PERIODS, check_span
from invbench._io.tables.keys.ids import check_filled, combined
from invbench._io.tables.keys.misread_calendar import refuse_misread_calendar
from invbench._io.tables.keys.times import Times
from invbench._io.tables.table import Table, distinct, first_row, listed


@dataclass(frozen=True, eq=False)
class Located:
    """For each row of a forecast table: its series, origin and horizon (from 1) in a panel.

    Attributes:
        values: The columns that may be forecasts.
        between: Whether cutoffs fell between periods, and were moved back.
    """

    table: Table
    series: Integers
    origins: Integers
    horizons: Integers
    actual: NDArray[np.floating] | None
    values: dict[str, NDArray[np.floating]]
    between: bool = False

    def only(self, rows: Any) -> "Located":
        """Some of the rows."""
        return Located(
            self.table.only(rows),
            self.series[rows],
            self.origins[rows],
            self.horizons[rows],
            None if self.actual is None else self.actual[rows],
            {column: own[rows] for column, own in self.values.items()},
            self.between,
        )

    def demand(self, panel: Panel, rows: Any) -> NDArray[np.float64]:
        """The panel's demand in the periods that some rows forecast, or NaN."""
        series, targets = self.series[rows], self.origins[rows] + self.horizons[rows]
        inside = (targets >= 0) & (targets < panel.demand.shape[1])
        found = np.full(len(targets), np.nan)
        found[inside] = panel.demand[series[inside], targets[inside]]
        return found

    def actuals(self, panel: Panel, rows: Any) -> NDArray[Any]:
        """The rows' own actuals, or else the panel's demand."""
        return self.demand(panel, rows) if self.actual is None else self.actual[rows]


def empty_panel(tables: Sequence[ForecastRows]) -> Panel:
    """A panel of no periods yet, with the series and the calendar of the forecasts."""
    calendars = [
        calendar_of_horizons(rows, infer_calendar(rows.dates, rows.series)) for rows in tables
    ]
    calendar = calendars[0]
    for rows, other in zip(tables, calendars, strict=True):
        if str(other) != str(calendar):
            raise InputError(
                f"{tables[0].table.name} is {calendar}, but {rows.table.name} is {other}. "
                "Score them apart, or give --frequency."
            )
    ids = tuple(dict.fromkeys(name for rows in tables for name in rows.ids))
    ticks = [to_ticks(rows.dates, calendar) for rows in tables]
    starts = np.full(len(ids), min(int(column.min()) for column in ticks))
    earliest = starts[0]
    for rows, column in zip(tables, ticks, strict=True):
        if rows.target:
            refuse_misread_calendar(rows.target, column, calendar, len(ids))
        if (phases := (column - earliest) % calendar.step).any():
            series = _find_series(rows, ids)[rows.series]
            starts[series] = earliest + phases[rows.dates.codes]
    return Panel(
        np.empty((len(ids), 0)),
        ids,
        calendar=calendar,
        starts=starts,
        id_columns=tuple(tables[0].id_columns),
    )


def _find_series(rows: ForecastRows, ids: Sequence[str], columns: Sequence[str] = ()) -> Integers:
    """The position of each of the table's series among these, whose id columns are given."""
    if len(rows.ids) == len(ids) == 1 and "series" in (*rows.ids, *ids):  # One has no id column.
        return np.zeros(1, np.int32)
    if tuple(rows.ids) == tuple(ids):
        return np.arange(len(ids), dtype=np.int32)
    # With more id columns than the demand, several of the table's series would fall on one.
    own_columns = rows.id_columns if len(rows.id_columns) <= len(columns) else ()
    match = match_ids(rows.ids, ids, own_columns, columns)
    if match.repeated:  # The table's id columns do not tell the demand's series apart.
        match = match_ids(rows.ids, ids)
    if match.absent:
        raise InputError(
            f"{rows.table.name} has series that the demand lacks: "
            f"{listed(map(repr, match.absent))}. The demand's ids are "
            f"{listed(map(repr, ids[:3]), total=len(ids))}. Spell them alike in both, with any "
            "leading zeros; several id columns are joined by '/'."
        )
    return match.rows.astype(np.int32)


def locate(rows: ForecastRows, panel: Panel) -> Located:
    """Place each row. Its origin may lie outside the periods that the panel has so far."""
    table, positions = rows.table, _find_series(rows, panel.ids, panel.id_columns)
    unmoved = np.array_equal(positions, np.arange(len(positions)))
    series = rows.series if unmoved else positions[rows.series]
    periods, between = _periods(rows.dates, series, panel)
    if rows.horizon is not None:
        horizons = rows.horizon
        origins = periods - horizons if rows.target else periods
    else:
        if rows.cutoff:
            origins, between = _last_seen(rows, periods, series, panel)
        elif rows.timing.fold:
            origins = _before_folds(table, rows.timing.fold, series, periods)
        elif table.options._ordering and periods.min() > panel._now:
            origins = np.full_like(periods, panel._now)
        elif table.options.ahead == 1 or table.saved:
            origins = periods - 1
        else:
            raise no_cutoffs(table)
        horizons = periods - origins
    return Located(table, series, origins, horizons, rows.actual, rows.values, between)


def _before_folds(table: Table, fold: str, series: Integers, targets: Integers) -> Integers:
    codes = distinct(table.frame[fold])[0]
    check_filled(table, fold, codes, "fold")
    windows, count = combined([series, codes], len(series))
    first = np.full(count, targets.max())
    np.minimum.at(first, windows, targets)
    table.note(f"the cutoff of each {fold} was taken as the period before its first date.")
    return np.asarray(first[windows] - 1)


def _last_seen(
    rows: ForecastRows, targets: Integers, series: Integers, panel: Panel
) -> tuple[Integers, bool]:
    """The last period that is dated no later than each cutoff, and whether any lay between two."""
    assert rows.cutoff is not None
    origins, between = _periods(rows.cutoff, series, panel, between=True)
    codes, moments = rows.cutoff.codes, rows.cutoff.stamps.values
    if (same := np.flatnonzero(origins == targets)).size:  # A month that is dated by its end.
        later = same[rows.dates.stamps.values[rows.dates.codes[same]] > moments[codes[same]]]
        origins = origins - np.isin(codes, np.unique(codes[later]))
        between = between or later.size > 0
    # Cutoffs that lie on periods are dated as targets are, but for the first few.
    alike = np.isin(moments, rows.dates.stamps.values)
    strays = moments[~alike] > rows.dates.stamps.values.min()
    return origins, bool(between or (strays.any() and _is_inside(moments, panel.calendar)))


def _is_inside(moments: Integers, calendar: Calendar) -> bool:
    """Whether some of these times are not where a period of the calendar is dated."""
    if calendar.unit == "month":
        return not is_month_edge(moments // DAY).all()
    return calendar.unit in ("day", "weekday") and len(np.unique(moments % DAY)) > 1


def _periods(
    times: Times, series: Integers, panel: Panel, *, between: bool = False
) -> tuple[Integers, bool]:
    """The period of each row, and whether any lay inside one, as only `between` allows."""
    ticks, earliest = to_ticks(times, panel.calendar, between=between), panel.starts.min()
    check_span(times, ticks, panel.calendar, strays=False)
    periods, phases = np.divmod(ticks - earliest, panel.calendar.step)
    delays, own_phases = np.divmod(panel.starts - earliest, panel.calendar.step)
    if np.abs(periods).max() > MAX_PERIODS:
        raise InputError(
            f"{times.where(int(np.abs(periods).argmax()))} lies more than {MAX_PERIODS:,} periods "
            f"from the others, which begin at {panel.label(0, 0)}. Correct it."
        )
    by_row = periods.astype(np.int32)[times.codes]
    if delays.any():
        by_row -= delays.astype(np.int32)[series]
    if not (phases.any() or own_phases.any()):
        return by_row, False
    off = phases[times.codes] - own_phases[series]
    if off.any() and not between:
        row = first_row(off != 0)
        near = panel.label(series[row], int(by_row[row]))
        raise InputError(
            f"{times.where(int(times.codes[row]))} is not a period of series "
            f"{panel.ids[series[row]]!r}, which is {panel.calendar} and has {near}. "
            "Date the forecasts as the demand is dated."
        )
    return by_row - (off < 0), bool(off.any())
