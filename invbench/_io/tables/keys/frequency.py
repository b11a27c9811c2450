"""Finding the spacing of periods, and turning dates into ticks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._core.calendar import DAY, EPOCH, FREQUENCIES, Calendar, Integers
from invbench._errors import InputError
from invbench._io.tables.keys.stamps import Stamps, from_serials
from invbench._io.tables.keys.times import Times
from invbench._io.tables.table import first_row

_SHORTEST_DAY = DAY - 3600  # When the clocks go forward.


def with_serials_as_dates(times: Sequence[Times]) -> list[Times]:
    """Read numbers such as 45292 as a spreadsheet's dates, if they were text and all could be."""
    table = times[0].table
    stamps = [from_serials(column.stamps) for column in times]
    if table.separator is None or table.options.date_format == "integer" or not all(stamps):
        return list(times)
    table.note(
        f"numbers such as {times[0].stamps.values[0]} were read as a spreadsheet's "
        "dates. If they count periods, give --date-format integer."
    )
    return [replace(column, stamps=s) for column, s in zip(times, stamps, strict=True) if s]


def infer_calendar(times: Times, series: Integers) -> Calendar:
    """The coarsest calendar that holds every row. `series` is the series of each row."""
    stamps = times.stamps
    if not stamps.dated:
        return Calendar(cycle=stamps.cycle)
    seconds, days = np.unique(_instants(stamps)), np.unique(_days(stamps))
    month_ends = bool((_day_of_month(days) > 25).all())
    if asked := times.table.options.frequency:
        unit, step = FREQUENCIES[asked]
        return Calendar(unit, step, month_ends and unit == "month", _zone(stamps, unit))

    if len(seconds) > 1 and np.diff(seconds).min() < _SHORTEST_DAY:
        _refuse_strays(times, stamps.values % DAY == 0, "daily", "hourly")
        unit = "second"
    elif _are_months(days):
        unit = "month"
    else:
        unit = "day"
    step = _step(times, series, Calendar(unit, zone=_zone(stamps, unit)))
    if unit == "day" and step == 1:
        own = _days(stamps)
        _refuse_strays(times, own % 7 == np.bincount(own % 7).argmax(), "weekly", "daily")
        _refuse_strays(times, is_month_edge(own), "monthly", "daily")
        if np.is_busday(days.astype("M8[D]")).all() and _skips_weekends(days):
            unit = "weekday"
    return Calendar(unit, step, month_ends and unit == "month", _zone(stamps, unit))


def to_ticks(times: Times, calendar: Calendar, *, between: bool = False) -> Integers:
    """The tick of each distinct value of a column. With `between`, they may lie inside periods."""
    stamps = times.stamps
    if stamps.dated != (calendar.unit != "integer"):
        own, theirs = ("a date", "numbers") if stamps.dated else ("a period number", "dates")
        hint = (
            " Those of an array or a data set count from 0, as `invbench info NAME --export "
            "FILE.csv` shows. If the cell is such a number, give --date-format integer."
        )
        if calendar.cycle:
            hint = " If it is a year and its period, give --date-format yyyypp."
        raise InputError(
            f"{times.where(0)} is {own}, but the periods that it must match are {theirs}. "
            f"Use the same in both.{hint if stamps.dated else ''}"
        )
    if calendar.unit == "integer":
        return _numbers(times, calendar)
    if calendar.unit == "second":
        if {calendar.zone, _zone(stamps, "second")} == {"", "local"}:
            raise InputError(
                f"{times.where(0)} has {'no' if calendar.zone else 'a'} time zone, unlike the "
                "times that it must match, so they may be hours apart. Give a zone in all of "
                "them, or in none."
            )
        return _instants(stamps)
    days = _days(stamps)
    if (days != stamps.values // DAY).any():
        times.table.note("late hours in UTC were read as the next local midnight.")
    if calendar.unit == "day":
        return days
    if calendar.unit == "month":
        # A quarter is the same quarter whether its first or its last day dates it.
        return _months(days) - (calendar.step - 1) * (_day_of_month(days) > 25) * (not between)
    weekend = ~np.is_busday(days.astype("M8[D]"))
    if weekend.any() and not between:
        raise InputError(
            f"{times.where(first_row(weekend))} falls on a weekend, but the periods are Monday "
            "to Friday. Remove the row, or give --frequency daily."
        )
    return np.asarray(np.busday_count(EPOCH, days.astype("M8[D]")) - weekend)


def _numbers(times: Times, calendar: Calendar) -> Integers:
    """A table may not show how many periods its years have. The calendar knows."""
    stamps = times.stamps
    if not (stamps.cycle and calendar.cycle):
        return stamps.values
    years, periods = np.divmod(stamps.values - 1, stamps.cycle)
    if periods.max() >= calendar.cycle:
        raise InputError(
            f"{times.where(int(periods.argmax()))} does not fit the periods that it must match, "
            f"of which a year has {calendar.cycle}. Use one calendar in both."
        )
    return np.asarray(years * calendar.cycle + periods + 1)


def _zone(stamps: Stamps, unit: str) -> str:
    if unit != "second" or stamps.offsets is None:
        return ""
    return "local" if stamps.offsets.any() else "utc"


def _instants(stamps: Stamps) -> Integers:
    return stamps.values if stamps.offsets is None else stamps.values - stamps.offsets


def _days(stamps: Stamps) -> Integers:
    """The day of each stamp. A midnight that was moved to or from UTC stays on its own day."""
    days = stamps.values // DAY
    if stamps.offsets is None:
        return days
    moved = (stamps.offsets == 0) | (_instants(stamps) % DAY == 0)
    moved &= stamps.values % 900 == 0
    return np.asarray(days + (moved & (stamps.values % DAY > DAY // 2)))


def _months(days: Integers) -> Integers:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _day_of_month(days: Integers) -> Integers:
    return days - _months(days).astype("M8[M]").astype("M8[D]").astype(np.int64) + 1


def is_month_edge(days: Integers) -> Integers:
    """Whether each day is the first or the last of its month."""
    return np.asarray((_day_of_month(days) == 1) | (_day_of_month(days + 1) == 1))


def _are_months(days: Integers) -> bool:
    day, gaps = _day_of_month(days), np.diff(days)
    if not gaps.size or gaps.max() < 28:
        return False
    if is_month_edge(days).all() or day.min() == day.max():
        return True
    # The first or last working day of each month, unless they are simply four weeks apart.
    near_an_edge = day.max() <= 4 or day.min() > 25
    return bool(near_an_edge and gaps.min() > 20 and (gaps % 28).any())


def _skips_weekends(days: Integers) -> bool:
    """Whether two Fridays at least are followed by Mondays. One may be chance."""
    return int(np.sum((days[:-1] % 7 == 1) & (np.diff(days) == 3))) >= 2


def _step(times: Times, series: Integers, calendar: Calendar) -> int:
    """The largest step that fits each series. Their weeks need not begin on the same day."""
    ticks = to_ticks(times, calendar)
    shared = int(np.gcd.reduce(ticks - ticks[0])) or 1
    step = 0
    for rows in (slice(10_000), slice(None)):  # The first rows nearly always settle it.
        anchors = np.zeros(int(series[rows].max()) + 1, np.int64)
        anchors[series[rows]] = own = ticks[times.codes[rows]]
        step = int(np.gcd.reduce(own - anchors[series[rows]]))
        if step == shared:
            break
    return step if (calendar.unit, step) in FREQUENCIES.values() else shared


def _refuse_strays(times: Times, usual: Integers, coarse: str, fine: str) -> None:
    """One mistyped date must not turn weekly demand into daily demand that is mostly gaps."""
    rows = np.bincount(times.codes[:100_000], minlength=len(usual))
    if 4 <= usual.sum() < len(usual) and rows[usual].sum() >= 0.8 * rows.sum():
        raise InputError(
            f"{times.where(first_row(~usual))} is out of step with the other dates, which are "
            f"{coarse}. Correct it, or give --frequency {fine} if that is what they are."
        )
