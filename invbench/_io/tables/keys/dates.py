"""Dates and period numbers, in the spellings that tables hold."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from invbench._core.calendar import DAY, Integers
from invbench._io.tables.options import DATE_CODES

_EPOCH = datetime(1970, 1, 1)
_NUMBERED = re.compile(r"(?:(?:d|t|p|v|w|m|wk|day|week|month|period)[ _]?)?(-?\d{1,15})(?:\.0+)?")
_CLOCK = re.compile(
    r"(?<=\d)[ t,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(z|utc|gmt|[-+]\d\d:?\d\d|[-+]\d\d)?$"
)
_YEAR_WEEK = re.compile(r"(\d{4})[-/_ ](\d\d?)")
_YEAR_PERIOD = re.compile(r"(?:fy ?)?(\d{4}|(?<=fy)\d\d)[-/_ ]?p(?:eriod)? ?(\d\d?)")
_PERIOD_YEAR = re.compile(r"p(?:eriod)? ?(\d\d?)[-/_ ]+(?:fy ?)?(\d{4}|(?<=fy)\d\d)")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {"sept": 9} | {
    name[:letters]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for letters in (3, None)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_PLAIN = ("%Y-%m-%d", "%Y-%m", "%m-%Y", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b")
_SHORT_YEAR = ("%d-%b-%y", "%b-%d-%y", "%b-%y")
_ORDERS = {
    "day-first": ("%d-%m-%Y", "%d-%m-%y"),
    "month-first": ("%m-%d-%Y", "%m-%d-%y"),
    "year-first": ("%y-%m-%d",),
}


@dataclass(frozen=True, eq=False)
class Stamps:
    """Some dates and times, or some period numbers.

    Attributes:
        values: Seconds from the start of 1970 on the local clock, or the period numbers.
        dated: Whether they are dates.
        offsets: Seconds ahead of UTC, where a time zone was given.
        cycle: The number of numbered periods in a year, as `Calendar` has it.
    """

    values: Integers
    dated: bool = True
    offsets: Integers | None = None
    cycle: int = 0


class SpellingError(ValueError):
    """The value at `position` cannot be read. The caller knows its row."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


def parse_stamps(
    cells: Sequence[Any], date_format: str | None, title: str, notes: list[str]
) -> Stamps:
    """Read distinct cells, all in one way. `title` is the name of their column.

    >>> parse_stamps(["02/01/1970", "13/01/1970"], None, "date", []).values // DAY
    array([ 1, 12])
    """
    texts = [unicodedata.normalize("NFKC", str(cell)).strip().lower() for cell in cells]
    if date_format and "%" in date_format:
        with suppress(SpellingError):  # The pattern may be meant for another table.
            return _parse_all(texts, partial(_by_given_pattern, date_format))
    if all(text in MONTHS for text in texts):
        return Stamps(np.array([MONTHS[text] for text in texts]), dated=False, cycle=12)
    if all(periods := list(map(_year_and_period, texts))):
        return from_periods(*np.array(periods).T)
    if "week" in title.lower() and all(weeks := [_YEAR_WEEK.fullmatch(text) for text in texts]):
        texts = [f"{week[1]}w{week[2]}" for week in weeks if week]
    numbers = [_NUMBERED.fullmatch(text) for text in texts]
    if all(numbers):
        values = np.array([int(number[1]) for number in numbers if number], np.int64)
        if date_format in DATE_CODES:
            return _by_code(values, date_format)
        coded = None if date_format == "integer" else _coded_dates(values, title)
        return coded or Stamps(values, dated=False)
    if 2 * sum(map(bool, numbers)) > len(numbers):
        raise SpellingError(numbers.index(None), "is not a period number, as the others are")

    by_order = [re.match(r"\d\d?[-./ ]\d\d?[-./ ]\d", _WEEKDAY.sub("", text)) for text in texts]
    if not any(by_order):
        stamps = _parse_all(texts, _unambiguous)
        _refuse_days_without_a_year(texts, stamps)
        return stamps
    if not all(by_order):
        # A spreadsheet converts the dates that fit its own order, and so swaps day and month.
        odd = by_order.index(None)
        _parse_all(texts, lambda text: _unambiguous(text) if text == texts[odd] else _EPOCH)
        raise SpellingError(
            odd, "is not spelt like the other dates, so day and month may be swapped"
        )
    return _in_best_order(texts, date_format, notes)


@lru_cache(4096)
def is_period(text: str) -> bool:
    """Whether a piece of text, such as a column's name, could be a date or a period number."""
    for date_format in ("day-first", "month-first"):
        with suppress(SpellingError):
            parse_stamps([text], date_format, "", [])
            return True
    return False


def is_numbered(text: str) -> bool:
    """Whether a piece of text counts periods, as 7 or d_7 do, and is no date."""
    match = _NUMBERED.fullmatch(text.lower())
    return match is not None and len(match[1]) < 6


def holds_dates(cells: pd.Series) -> bool:
    """Whether a column begins with dates, as opposed to numbers or names."""
    if cells.dtype.kind in "iufbM":
        return bool(cells.dtype.kind == "M")
    first = [str(cell).strip().lower() for cell in cells.iloc[:20].dropna()]
    spelt = [text for text in first if not re.fullmatch(r"[a-z_]* ?[-+]?\d*[.,]?\d*", text)]
    return 2 * sum(map(is_period, spelt)) > len(first)


def from_parts(parts: dict[str, Any]) -> datetime:
    """The first day of the period that a year and its month, day, ISO week or quarter name.

    >>> from_parts({"year": "2015", "month": "April"}).date().isoformat()
    '2015-04-01'
    """

    def number(part: str) -> int:
        text = str(parts.get(part, 1)).strip().lower()
        if part == "month" and text[:1].isalpha():
            return datetime.strptime(text[:3], "%b").month
        return int(re.sub(r"^(q|w|wk|week) ?|\.0+$", "", text))

    if number("year") < 1000:
        raise ValueError("The year needs four digits.")
    if "day" not in parts and "week" in parts:
        return datetime.fromisocalendar(number("year"), number("week"), 1)
    month = number("month") if "month" in parts else 3 * number("quarter") - 2
    return datetime(number("year"), month, number("day"))


def from_periods(years: Integers, periods: Integers) -> Stamps:
    """Periods that are numbered within their year. A year has as many as the highest number."""
    if periods.min() < 1:
        raise SpellingError(int(periods.argmin()), "is not a period, as they count from 1")
    highest = int(periods.max())
    cycle = max(13, highest) if not np.ptp(years) else 4 if highest == 4 else max(12, highest)
    return Stamps(years * cycle + periods, dated=False, cycle=cycle)


def from_moments(moments: Sequence[datetime]) -> Stamps:
    """The stamps of Python's own dates and times."""
    second = timedelta(seconds=1)
    values = np.array([(m.replace(tzinfo=None) - _EPOCH) // second for m in moments], np.int64)
    offsets = [moment.utcoffset() for moment in moments]
    if all(offset is None for offset in offsets):
        return Stamps(values)
    return Stamps(values, offsets=np.array([o // second if o else 0 for o in offsets], np.int64))


def from_serials(stamps: Stamps) -> Stamps | None:
    """The dates that these numbers mean to a spreadsheet, if they all lie in 1970 to 2099."""
    days = stamps.values - 25_569
    within = not stamps.dated and days.min() >= 0 and days.max() < 47_482
    return Stamps(days * DAY) if within else None


def _coded_dates(values: Integers, title: str) -> Stamps | None:
    """Dates written as 20240131, 202401 or 2024, which would leave gaps if read as counts."""
    low, high = int(values.min()), int(values.max())
    rest = values % 100
    if low >= 1900_00_00 and high < 1_0000_00_00:
        return _parse_all(list(map(str, values)), lambda text: datetime.strptime(text, "%Y%m%d"))
    if low >= 1900_00 and high < 1_0000_00 and rest.min() >= 1 and rest.max() <= 53:
        if "week" not in title.lower() and rest.max() == 13 and high // 100 > low // 100:
            return _by_code(values, "yyyypp")
        weeks = rest.max() > 12 or "week" in title.lower()
        return _by_code(values, "yyyyww" if weeks else "yyyymm")
    if low >= 1000 and high <= 9999 and title.strip().lower() == "year":
        return from_moments([datetime(year, 1, 1) for year in values.tolist()])
    return None


def _by_code(values: Integers, code: str) -> Stamps:
    years, numbers = np.divmod(values, 10 if code.endswith("q") else 100)
    years = years if code.startswith("yyyy") else _in_full(years)
    if code.endswith("p"):
        return from_periods(years, numbers)
    part = {"w": "week", "m": "month", "q": "quarter"}[code[-1]]
    texts = [f"{year} {number}" for year, number in zip(years, numbers, strict=True)]
    return _parse_all(
        texts, lambda t: from_parts(dict(zip(("year", part), t.split(), strict=True)))
    )


def _in_full(years: Any) -> Any:
    return years + np.where(years < 69, 2000, np.where(years < 100, 1900, 0))


def _year_and_period(text: str) -> tuple[int, int] | None:
    if match := _YEAR_PERIOD.fullmatch(text):
        return int(_in_full(int(match[1]))), int(match[2])
    match = _PERIOD_YEAR.fullmatch(text)
    return match and (int(_in_full(int(match[2]))), int(match[1]))


def _refuse_days_without_a_year(texts: Sequence[str], stamps: Stamps) -> None:
    """Jan-05 is January 2005, unless the dates together look like the days of some months."""
    parts = [re.fullmatch(r"([a-z]+)\W+([0-2]\d|3[01])", text) for text in texts]
    if all(parts):
        months, numbers = {p[1] for p in parts if p}, {int(p[2]) for p in parts if p}
        if len(numbers) >= 7 and (
            len(months) == 1 or {1, 30} <= numbers or _evenness(stamps) < 0.8
        ):
            raise SpellingError(0, "is ambiguous: the number may be a day, or a year (%b-%y)")


def _parse_all(texts: Sequence[str], parse: Callable[[str], datetime]) -> Stamps:
    moments = []
    for position, text in enumerate(texts):
        try:
            moments.append(parse(text))
        except (ValueError, OverflowError, re.error):
            raise SpellingError(position, "is not a date") from None
    return from_moments(moments)


def _by_given_pattern(pattern: str, text: str) -> datetime:
    if re.search("%[VWU]", pattern) and not re.search("%[uwaAdj]", pattern):
        pattern, text = f"{pattern} %u", f"{text} 1"  # strptime ignores a week without its day.
    return datetime.strptime(text, pattern)


def _unambiguous(text: str) -> datetime:
    text = re.sub(r"(?<![a-z])(week|wk|cw|kw)(?![a-z])", "w", text)
    if match := re.fullmatch(r"(\d{4})[-/_ ]?([qmw]) ?(\d\d?)", text):
        year, letter, number = match.groups()
    elif match := re.fullmatch(r"([qmw]) ?(\d\d?)[-/ ]+(\d{4})", text):
        letter, number, year = match.groups()
    elif match := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", text):  # A pandas week.
        return datetime.fromisoformat(match[1])
    else:
        if re.match(r"\d{4}-\d\d-\d\d([ t]\d\d:|$)|\d{4}-w|\d{8}t", text):
            with suppress(ValueError):
                return datetime.fromisoformat(text.upper())
        return _by_patterns(_PLAIN + _SHORT_YEAR, text)
    return from_parts({"year": year, {"q": "quarter", "m": "month", "w": "week"}[letter]: number})


def _by_patterns(patterns: Sequence[str], text: str) -> datetime:
    clock = _CLOCK.search(text)
    day = _WEEKDAY.sub("", text[: clock.start()] if clock else text)
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day)
    day = "-".join(re.findall(r"\d+|[a-z]+", day)) if re.fullmatch(r"[-\w./, ]+", day) else ""
    day = re.sub(r"([a-z]{3})[a-z]+", r"\1", day)
    for pattern in patterns:
        with suppress(ValueError):
            return _at(datetime.strptime(day, pattern).date(), clock)
    raise ValueError(text)


def _at(day: date, clock: re.Match[str] | None) -> datetime:
    hour, minute, second, half, zone = clock.groups("") if clock else ("0", "00", "", "", "")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    zone = "Z" if zone.isalpha() else zone
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute}:{second or '00'}{zone}")


def _in_best_order(texts: Sequence[str], asked: str | None, notes: list[str]) -> Stamps:
    """Dates such as 01/02/2024: in the one order that fits them all, or that spaces them evenly."""
    readings, failures = {}, []
    for order in [asked] if asked in _ORDERS else _ORDERS:
        try:
            readings[order] = _parse_all(texts, partial(_by_patterns, _ORDERS[order or ""]))
        except SpellingError as failure:
            failures.append((failure.position, order))
    if not readings:
        position, order = max(failures)
        raise SpellingError(position, f"is not a date when read {order}")
    best, *others = sorted(readings, key=lambda order: -_evenness(readings[order]))
    rivals = [o for o in others if not np.array_equal(readings[o].values, readings[best].values)]
    if not rivals:
        return readings[best]
    if _evenness(readings[best]) >= max(0.8, 2 * _evenness(readings[rivals[0]])):
        notes.append(f"dates were read {best}, as only that spaces them evenly (--date-format).")
        return readings[best]
    raise SpellingError(
        int(np.argmax(readings[rivals[0]].values != readings[best].values)),
        f"is ambiguous: the dates can be read {best} or {rivals[0]}",
    )


def _evenness(stamps: Stamps) -> float:
    """The share of the periods from first to last that occur, at the spacing that suits best."""
    days = np.unique(stamps.values // DAY)
    months = days.astype("M8[D]").astype("M8[M]").astype(np.int64)
    shares = [
        len(ticks) / (np.ptp(ticks) // max(1, np.gcd.reduce(np.diff(ticks))) + 1)
        for ticks in (days, months)
        if np.diff(ticks).all()
    ]
    return float(max(shares))
