"""Dates and period numbers as arrays, and those that are given as a year and a part of it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np

from invbench._core.calendar import DAY, Integers
from invbench._io.tables.keys.months import month_number

Cell = TypeVar("Cell")
START = datetime(1970, 1, 1)
PARTS = {"w": "week", "m": "month", "q": "quarter", "p": "period of 13"}


@dataclass(frozen=True, eq=False)
class Stamps:
    """Some dates and times, or some period numbers.

    Attributes:
        values: Seconds from the start of 1970 on the local clock, or the period numbers.
        dated: Whether they are dates.
        offsets: Seconds ahead of UTC, where a time zone was given.
        cycle: The number of numbered periods in a year, as `Calendar` has it.
        order: The order of day and month, such as "day-first", if the dates showed it.
    """

    values: Integers
    dated: bool = True
    offsets: Integers | None = None
    cycle: int = 0
    order: str = ""

    @property
    def evenness(self) -> float:
        """The share of the periods from first to last that occur, at the best spacing."""
        days = np.unique(self.values // DAY if self.dated else self.values)
        months = days.astype("M8[D]").astype("M8[M]").astype(np.int64)
        shares = [
            len(ticks) / (np.ptp(ticks) // max(1, np.gcd.reduce(np.diff(ticks))) + 1)
            for ticks in ((days, months) if self.dated else (days,))
            if np.diff(ticks).all()
        ]
        return float(max(shares))


class SpellingError(ValueError):
    """The value at `position` cannot be read. The caller knows its row."""

    def __init__(self, position: int, problem: str, remedy: str = "") -> None:
        super().__init__(
            f"{problem}. "
            + (
                remedy
                or "Correct the cell, remove the row if it holds no data, or give --date-format "
                "day-first, month-first or a pattern such as %d.%m.%Y."
            )
        )
        self.position = position


def parse_all(cells: Sequence[Cell], parse: Callable[[Cell], datetime]) -> Stamps:
    """The stamps of cells that `parse` can read."""
    moments = []
    for position, cell in enumerate(cells):
        try:
            moments.append(parse(cell))
        except (ValueError, OverflowError, re.error):
            raise SpellingError(position, "is not a date") from None
    second = timedelta(seconds=1)
    values = np.array([(m.replace(tzinfo=None) - START) // second for m in moments], np.int64)
    offsets = [moment.utcoffset() for moment in moments]
    if all(offset is None for offset in offsets):
        return Stamps(values)
    return Stamps(values, offsets=np.array([o // second if o else 0 for o in offsets], np.int64))


def from_parts(parts: Mapping[str, object]) -> datetime:
    """The first day of the period that a year and its month, day, ISO week or quarter name.

    >>> from_parts({"year": "2015", "month": "April"}).date().isoformat()
    '2015-04-01'
    """

    def number(part: str) -> int:
        text = str(parts.get(part, 1)).strip().lower()
        named = part == "month" and month_number(text)
        return named or int(re.sub(r"^(q|w|wk|week|kw|m) ?|\.0+$", "", text))

    if number("year") < 1000:
        raise ValueError("The year needs four digits.")
    if "day" not in parts and "week" in parts:
        return datetime.fromisocalendar(number("year"), number("week"), 1)
    month = number("month") if "month" in parts else 3 * number("quarter") - 2
    return datetime(number("year"), month, number("day"))


def within_years(years: Integers, numbers: Integers, letter: str) -> Stamps:
    """Weeks, months, quarters or periods, numbered within their year. `letter` is a key of `PARTS`.

    A year has as many periods as the highest number.
    """
    years = years + np.where(years < 69, 2000, np.where(years < 100, 1900, 0))
    if letter != "p":
        cells = [{"year": y, PARTS[letter]: n} for y, n in zip(years, numbers, strict=True)]
        return parse_all(cells, from_parts)
    if numbers.min() < 1:
        raise SpellingError(int(numbers.argmin()), "is not a period, as they count from 1")
    highest = int(numbers.max())
    cycle = max(13, highest) if not np.ptp(years) else 4 if highest == 4 else max(12, highest)
    return Stamps(years * cycle + numbers, dated=False, cycle=cycle)


def from_serials(stamps: Stamps) -> Stamps | None:
    """The dates that these numbers mean to a spreadsheet, if they all lie in 1970 to 2099."""
    days = stamps.values - 25_569
    within = not (stamps.dated or stamps.cycle) and days.min() >= 0 and days.max() < 47_482
    return Stamps(days * DAY) if within else None
