"""Gaps that show a misread calendar. Filling them with zeros would invent periods."""

from contextlib import suppress

import numpy as np

from invbench._core.calendar import Calendar, Integers
from invbench._errors import InputError
from invbench._io.tables.keys.dates import parse_stamps
from invbench._io.tables.keys.stamps import PARTS, SpellingError
from invbench._io.tables.keys.times import Times
from invbench._io.tables.table import listed

# For each count of digits, the ways to write a date as a number.
_CODES = {
    4: ("yymm", "yyww", "yypp"),
    5: ("yyyyq", "%y%j"),
    6: ("%m%Y", "%y%m%d", "%d%m%y"),
    7: ("%Y%j", "yyyypp"),
    8: ("%d%m%Y", "%m%d%Y"),
}
_IN_ORDER = (
    "If each date is a period of its own, give --time-runs down, and the season as --period."
)


def refuse_misread_calendar(times: Times, ticks: Integers, calendar: Calendar, count: int) -> None:
    """Look at the periods in which none of the `count` series has a row."""
    options, used = times.table.options, np.unique(ticks // calendar.step)
    gaps = np.diff(used)
    told = options.frequency if times.stamps.dated else options.date_format
    if told or not gaps.size or gaps.max() == 1:
        return
    cause = (
        (calendar == Calendar() and _codes(used))
        or (calendar.unit == "second" and _single_sales(times, gaps, calendar, count))
        or _other_spacing(times, ticks, gaps, calendar)
        or (str(calendar) == "weekly" and not options.fill_missing and _no_week_53(ticks))
    )
    if cause:
        raise InputError(f"{times.table.name} {cause}")


def _codes(numbers: Integers) -> str:
    """Numbers such as 2352 and 2401 leave gaps as counts, and fewer as dates."""
    digits = max(4, len(str(numbers[-1])))
    texts, fits = [f"{number:0{digits}}" for number in numbers], {}
    for code in _CODES.get(digits, ()) if numbers[0] > 100 else ():
        with suppress(SpellingError):
            stamps = parse_stamps(texts, code, "", [])
            if stamps.dated or stamps.cycle == 13:
                fits[code] = stamps.evenness
    # Within one year, 2301 to 2309 count as well as they date.
    as_counts = len(numbers) / (np.ptp(numbers) + 1)
    code = max(fits, key=fits.__getitem__, default="")
    if (
        not code
        or fits[code] < min(0.9, 1.5 * as_counts)
        or numbers[0] // 100 == numbers[-1] // 100
    ):
        return ""
    at = int(np.diff(numbers).argmax())
    what = "dates" if "%" in code else f"a year and its {PARTS[code[-1]]}"
    return (
        f"has periods that jump from {numbers[at]} to {numbers[at + 1]}. If they are {what}, give "
        f"--date-format {code}. If they count periods, give --date-format integer."
    )


def _single_sales(times: Times, gaps: Integers, calendar: Calendar, count: int) -> str:
    usual = calendar.step % 900 == 0
    if usual and times.table.options.fill_missing:
        return ""
    if np.mean(gaps == 1) >= 0.5 and (usual or 20 * len(times.codes) > count * gaps.sum()):
        return ""
    hourly = " If it is hourly demand with gaps, give --frequency hourly." * (calendar.step == 3600)
    return (
        f"has times that follow no calendar, so its rows seem to be single sales. To sum single "
        f"sales by period, give --sum-by daily, or weekly, monthly or hourly.{hourly}"
    )


def _other_spacing(times: Times, ticks: Integers, gaps: Integers, calendar: Calendar) -> str:
    """Rows at nearly even distances, such as half months or weeks that restart each January."""
    usual = float(np.median(gaps))
    even = np.mean(np.abs(gaps - usual) <= 0.3 * usual) >= 0.8
    if not even or len(gaps) < 4 or usual < (4 if times.table.options.fill_missing else 2):
        return ""
    fix = _IN_ORDER.replace("down", "right") if isinstance(times.column, tuple) else _IN_ORDER
    if calendar.unit == "integer":
        return (
            f"has periods about {usual:,.0f} apart, such as {listed(np.unique(ticks)[:3])}. "
            f"{fix.replace('date', 'number')} If there are periods between, give "
            "--date-format integer."
        )
    if calendar.unit == "day":
        months = np.unique(ticks).astype("M8[D]").astype("M8[M]").astype(np.int64)
        if (np.diff(months) == 1).all():
            fix = "If each stands for its month, give --frequency monthly."
        elif np.diff(months).max() == 1 and 13 < usual * calendar.step < 18:
            fix += " Or sum them, with --sum-by monthly."
    finer = f"--frequency {calendar}" if " " not in str(calendar) else "a row for each of them"
    return (
        f"has dates {gaps.min() * calendar.step} to {gaps.max() * calendar.step} {calendar.unit}s "
        f"apart, which fit no calendar. {fix} If the periods are {calendar}, give {finer}."
    )


def _no_week_53(ticks: Integers) -> str:
    absent = np.setdiff1d(np.arange(ticks.min(), ticks.max(), 7), ticks).astype("M8[D]").tolist()
    if not absent or any(day.isocalendar().week != 53 for day in absent):
        return ""
    return (
        f"has no week 53 of {absent[0].isocalendar().year}. If each of your years has 52 weeks, "
        "write them as 2020-P52, or give --date-format yyyypp for 202052. If they are ISO weeks, "
        "give --frequency weekly."
    )
