"""Periods on a calendar."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.integer]
Floats: TypeAlias = NDArray[np.floating]
Periods: TypeAlias = int | Integers
"""A number of periods, such as a lead time: one for all series, or of shape (N,)."""

DAY = 86_400
EPOCH = np.datetime64("1970-01-01")

# The unit that a frequency is counted in, and the number of them in a period.
FREQUENCIES = {
    "hourly": ("second", 3600),
    "daily": ("day", 1),
    "weekdays": ("weekday", 1),
    "weekly": ("day", 7),
    "monthly": ("month", 1),
    "quarterly": ("month", 3),
    "yearly": ("month", 12),
}


@dataclass(frozen=True)
class Calendar:
    """Evenly spaced periods. A *tick* counts units from the start of 1970.

    Attributes:
        unit: "second", "day", "weekday" (Monday to Friday), "month", or "integer" for periods
            that are numbered and not dated.
        step: The number of ticks in a period.
        month_ends: Whether periods of months are dated by their last day, not their first.
        zone: For seconds: "" if the times had no zone, else "utc" or "local". Ticks are in UTC.
        cycle: For numbered periods, how many make a year, if known. A tick is then
            `year * cycle + period`, or the period alone where there are no years.
        known: False for an array, whose periods have only their positions.

    >>> quarters = Calendar("month", 3, month_ends=True)
    >>> str(quarters), quarters.season, str(quarters.stamps(np.array([648]))[0])
    ('quarterly', 4, '2024-03-31')
    """

    unit: str = "integer"
    step: int = 1
    month_ends: bool = False
    zone: str = ""
    cycle: int = 0
    known: bool = field(default=True, compare=False)

    def __str__(self) -> str:
        if self.unit == "integer":
            return f"{self.cycle} periods a year" if self.cycle else "numbered periods"
        names = {spacing: name for name, spacing in FREQUENCIES.items()}
        return names.get((self.unit, self.step), f"every {self.step:,} {self.unit}s")

    @property
    def season(self) -> int | None:
        """The periods in a day, a week or a year, whichever comes first."""
        if self.cycle:
            return self.cycle
        if self.unit == "day" and self.step % 7 == 0:
            cycle = 364
        else:
            cycle = {"second": DAY, "day": 7, "weekday": 5, "month": 12}.get(self.unit, 0)
        return cycle // self.step if cycle and cycle % self.step == 0 else None

    def stamps(self, ticks: Integers) -> NDArray[Any]:
        """The dates, times or numbers that a table would hold for these ticks."""
        if self.cycle and ticks.size and ticks.min() > 1000 * self.cycle:
            years, periods = np.divmod(ticks - 1, self.cycle)
            return np.array([f"{y}-P{p + 1:02}" for y, p in zip(years, periods, strict=True)])
        if self.unit == "month" and self.month_ends:
            following = (ticks + self.step).astype("M8[M]").astype("M8[D]")
            return np.asarray(following - np.timedelta64(1, "D"))
        if self.unit == "month":
            return ticks.astype("M8[M]").astype("M8[D]")
        if self.unit == "weekday":
            return np.asarray(np.busday_offset(EPOCH, ticks))
        return ticks.astype({"second": "M8[s]", "day": "M8[D]", "integer": "i8"}[self.unit])

    def label(self, tick: int) -> str:
        """A period's name. A month is the same month whichever of its days dates it."""
        if self.unit == "month":
            return str(np.datetime64(int(tick), "M"))
        return str(self.stamps(np.array([tick]))[0]).replace("T", " ") + " UTC" * bool(self.zone)
