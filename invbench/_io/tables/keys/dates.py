"""Dates and period numbers, in the spellings that tables hold."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from invbench._core.calendar import Integers
from invbench._files import names
from invbench._io.tables.keys.months import in_english, month_number
from invbench._io.tables.keys.stamps import START, SpellingError, Stamps, parse_all, within_years
from invbench._io.tables.options import DATE_CODES

_NUMBERED = re.compile(r"(?:(?:d|t|p|v|w|m|wk|day|week|month|period)[ _]?)?(-?\d{1,15})(?:\.0+)?")
_CLOCK = re.compile(
    r"(?<=\d)[ t,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(z|utc|gmt|[-+]\d\d:?\d\d|[-+]\d\d)?$"
)
_PART = r"(?P<letter>[wmqp]?) ?0?(?P<number>\d\d?)"
_YEAR = r"(?:fy ?)?(?P<year>\d{4}|\d\d)"
_IN_YEAR = (
    re.compile(rf"{_YEAR}(?:[-/_. ]+|(?=[wmqp])){_PART}"),
    re.compile(rf"{_PART}[-/_. ']+{_YEAR}"),
)
_LETTERS = {"week": "w", "wk": "w", "cw": "w", "kw": "w", "period": "p", "qtr": "q"}
# A column of a wide table may be headed "Qty 2024-01". R puts an X before a digit.
_MEASURE = "|".join(sorted(names.QUANTITIES | names.ACTUALS))
_AROUND = re.compile(rf"^((({_MEASURE})[\W_]+)+|x(?=(19|20)\d\d\.))|([\W_]+({_MEASURE}))+\)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_PLAIN = ("%Y-%m-%d", "%Y-%m", "%m-%Y", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b")
_SHORT_YEAR = ("%d-%b-%y", "%b-%d-%y", "%b-%y")
_ORDERS = {
    "day-first": ("%d-%m-%Y", "%d-%m-%y"),
    "month-first": ("%m-%d-%Y", "%m-%d-%y"),
    "year-first": ("%y-%m-%d",),
}


def parse_stamps(
    cells: Sequence[str], date_format: str | None, title: str, notes: list[str]
) -> Stamps:
    """Read distinct cells, all in one way. `title` is the name of their column.

    >>> parse_stamps(["02/01/1970", "13/01/1970"], None, "date", []).values // 86_400
    array([ 1, 12])
    """
    texts = [unicodedata.normalize("NFKC", str(cell)).strip().lower() for cell in cells]
    if date_format and "%" in date_format:
        with suppress(SpellingError):  # The pattern may be meant for another table.
            return parse_all(texts, partial(_by_given_pattern, date_format))
    texts = [_AROUND.sub("", text) for text in texts]
    if all(months := list(map(month_number, texts))):
        return _without_years(np.array(months))
    weeks = names.mentions(title, names.WEEKS) or "week" in title.lower()
    if stamps := _by_year_and_part(
        texts, date_format if date_format in DATE_CODES else "w" * weeks
    ):
        return stamps
    numbers = [_NUMBERED.fullmatch(text) for text in texts]
    if all(numbers):
        values = np.array([int(number[1]) for number in numbers if number], np.int64)
        if date_format in DATE_CODES:
            return _by_code(values, date_format)
        coded = None if date_format == "integer" else _coded_dates(values, title, weeks)
        return coded or Stamps(values, dated=False)
    if 2 * sum(map(bool, numbers)) > len(numbers):
        raise SpellingError(numbers.index(None), "is not a period number, as the others are")

    by_order = [re.match(r"\d\d?[-./ ]\d\d?[-./ ]\d", _WEEKDAY.sub("", text)) for text in texts]
    if not any(by_order):
        try:
            stamps = parse_all(texts, _unambiguous)
        except SpellingError as error:
            # Among weeks, say, the cell to name is the one that is none.
            bad = [at for at, text in enumerate(texts) if len(texts) > 1 and not is_period(text)]
            raise SpellingError(bad[0], "is not a date") if bad else error from None
        _refuse_days_without_a_year(texts, stamps)
        return stamps
    if not all(by_order):
        # A spreadsheet converts the dates that fit its own order, and so swaps day and month.
        other = by_order.index(None)
        parse_all(texts, lambda text: _unambiguous(text) if text == texts[other] else START)
        few = 2 * by_order.count(None) > len(texts)
        odd = next(at for at, match in enumerate(by_order) if bool(match) == few)
        raise SpellingError(
            odd, "is not spelt like the other dates, so day and month may be swapped"
        )
    return _in_best_order(texts, date_format, notes)


@lru_cache(4096)
def is_period(text: str) -> bool:
    """Whether a piece of text, such as a column's name, could be a date or a period number."""
    for date_format in ("day-first", "month-first", "yyyypp"):
        with suppress(SpellingError):
            parse_stamps([text], date_format, "", [])
            return True
    return False


def is_date(text: str) -> bool:
    """Whether a piece of text is a date that could not as well be a name or a number.

    >>> [is_date(text) for text in ("2024-W05", "Jan 24", "1/2/24", "M8-20", "May", "202401")]
    [True, True, True, False, False, False]
    """
    text = text.lower()
    if any(map(month_number, names.words(text))):
        return re.search(r"\d", text) is not None and is_period(text)
    number = re.fullmatch(r"[a-z_ ]*[-+]?\d*[.,]?\d*|\d{4}-(1[3-9]|[2-9]\d)", text)
    return not number and re.search(r"\d{4}|\d\W\d+\W\d|fy", text) is not None and is_period(text)


def is_numbered(text: str) -> bool:
    """Whether a piece of text counts periods, as 7 or d_7 do, and is no date."""
    match = _NUMBERED.fullmatch(_AROUND.sub("", text.lower()))
    return match is not None and len(match[1]) < 6


def holds_dates(cells: pd.Series) -> bool:
    """Whether a column begins with dates, as opposed to numbers or names."""
    if cells.dtype.kind in "iufbM":
        return bool(cells.dtype.kind == "M")
    first = [str(cell).strip().lower() for cell in cells.iloc[:20].dropna()]
    return 2 * sum(map(is_date, first)) > len(first)


def _without_years(months: Integers) -> Stamps:
    """Months that come in turn may cross a year's end, as July to June do."""
    for step in (1, -1):
        if (np.diff(months) % 12 == step % 12).all():
            months = months[::step][0] + np.arange(len(months))[::step]
    return Stamps(months, dated=False, cycle=12)


def _by_year_and_part(texts: Sequence[str], code: str | None) -> Stamps | None:
    """Periods such as 2024-W05, Q1 24 or FY24 P13. The `code` ends in the letter that they lack."""
    found = []
    for text in texts:
        text = re.sub(r"[a-z]+", lambda word: _LETTERS.get(word[0], word[0]), text)
        match = next(filter(None, (form.fullmatch(text) for form in _IN_YEAR)), None)
        if not match or not (match["letter"] or 1900 <= int(match["year"]) < 2100):
            return None
        found.append((match["letter"], int(match["year"]), int(match["number"])))
    letters, years, numbers = map(np.array, zip(*found, strict=True))
    if len(set(letters)) > 1 or numbers.max() > 53:
        return None
    if letter := letters[0] or (code or "")[-1:]:
        return within_years(years, numbers, letter)
    if numbers.max() > 12 and len(texts) > 2:
        weeks = "If the numbers are weeks, give --date-format yyyyww."
        periods = "If a year has 13 periods, give --date-format yyyypp. " * int(numbers.max() == 13)
        remedy = f"{periods}{weeks} Otherwise correct the cell."
        raise SpellingError(int(numbers.argmax()), "is not a month", remedy)
    return None


def _coded_dates(values: Integers, title: str, weeks: bool) -> Stamps | None:
    """Dates written as 20240131, 202401 or 2024, which would leave gaps if read as counts."""
    low, high = int(values.min()), int(values.max())
    rest = values % 100
    if low >= 1900_00_00 and high < 1_0000_00_00:
        return parse_all(list(map(str, values)), lambda text: datetime.strptime(text, "%Y%m%d"))
    if low >= 1900_00 and high < 2100_00 and rest.min() >= 1 and rest.max() <= 53:
        several = high // 100 > low // 100
        if several and not weeks and 28 <= rest.max() <= 31:  # 200131 and 200201 are days.
            return None
        if several and not weeks and rest.max() == 13:
            return _by_code(values, "yyyypp")
        return _by_code(values, "yyyyww" if weeks or rest.max() > 12 else "yyyymm")
    if low >= 1000 and high <= 9999 and names.key(title) in names.YEARS:
        return _by_code(values * 100 + 1, "yyyymm")
    return None


def _by_code(values: Integers, code: str) -> Stamps:
    digits = 1 if code.endswith("q") else 3 if values.min() >= 1900_000 else 2  # SAP has 2024001.
    return within_years(values // 10**digits, values % 10**digits, code[-1])


def _refuse_days_without_a_year(texts: Sequence[str], stamps: Stamps) -> None:
    """Jan-05 is January 2005, unless the dates together look like the days of some months."""
    parts = [re.fullmatch(r"([a-z]+)\W+([0-2]\d|3[01])", text) for text in texts]
    if all(parts):
        months, numbers = {p[1] for p in parts if p}, {int(p[2]) for p in parts if p}
        if len(numbers) >= 7 and (len(months) == 1 or {1, 30} <= numbers or stamps.evenness < 0.8):
            raise SpellingError(0, "is ambiguous: the number may be a day, or a year (%b-%y)")


def _by_given_pattern(pattern: str, text: str) -> datetime:
    if re.search("%[VWU]", pattern) and not re.search("%[uwaAdj]", pattern):
        pattern, text = f"{pattern} %u", f"{text} 1"  # strptime ignores a week without its day.
    return datetime.strptime(text, pattern)


def _unambiguous(text: str) -> datetime:
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", text):  # A pandas week.
        return datetime.fromisoformat(match[1])
    if re.match(r"\d{4}-\d\d-\d\d([ t]\d\d:|$)|\d{4}-w|\d{8}t", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper())
    return _by_patterns(_PLAIN + _SHORT_YEAR, text)


def _by_patterns(patterns: Sequence[str], text: str) -> datetime:
    clock = _CLOCK.search(text)
    day = _WEEKDAY.sub("", text[: clock.start()] if clock else text)
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day)
    day = in_english(day)
    day = "-".join(re.findall(r"\d+|[a-z]+", day)) if re.fullmatch(r"[-\w./,' ]+", day) else ""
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
            readings[order] = parse_all(texts, partial(_by_patterns, _ORDERS[order or ""]))
        except SpellingError as failure:
            failures.append((failure.position, order))
    if not readings:
        position, order = max(failures)
        raise SpellingError(position, f"is not a date when read {order}")
    best, *others = sorted(readings, key=lambda order: -readings[order].evenness)
    rivals = [o for o in others if not np.array_equal(readings[o].values, readings[best].values)]
    if not rivals:
        return readings[best] if others else replace(readings[best], order=best)
    if readings[best].evenness >= max(0.8, 2 * readings[rivals[0]].evenness):
        notes.append(f"dates were read {best}, as only that spaces them evenly (--date-format).")
        return replace(readings[best], order=best)
    raise SpellingError(
        int(np.argmax(readings[rivals[0]].values != readings[best].values)),
        f"is ambiguous: the dates can be read {best} or {rivals[0]}",
    )
