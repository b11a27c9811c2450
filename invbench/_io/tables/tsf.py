"""The .tsf format of the Monash forecasting archive."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import FREQUENCIES, Calendar, DatedPanel
from invbench._errors import InputError
from invbench._inventory.policy import LARGEST
from invbench._io.tables import text
from invbench._io.tables.grid import check_size
from invbench._io.tables.options import TableOptions

_SPACINGS = FREQUENCIES | {
    "4_seconds": ("second", 4),
    "minutely": ("second", 60),
    "10_minutes": ("second", 600),
    "half_hourly": ("second", 1800),
}
_UNITS = {"second": "M8[s]", "day": "M8[D]", "month": "M8[M]"}


def read_tsf(path: Path, options: TableOptions) -> DatedPanel:
    """The series of a .tsf file, in its order. Gaps are left for the caller."""
    notes: list[str] = []
    lines = text.decode(text.read_bytes(path), options.encoding, str(path), notes).splitlines()
    start = next((at for at, line in enumerate(lines) if line.strip().lower() == "@data"), None)
    if start is None:
        raise InputError(f"{path} has no @data line, so it is not a .tsf file. Save it again.")
    header = "\n".join(lines[:start]).lower()
    kinds = re.findall(r"^\s*@attribute\s+\S+\s+(\S+)", header, re.MULTILINE)
    frequency = re.search(r"^\s*@frequency\s+(\S+)", header, re.MULTILINE)
    unit, step = _SPACINGS.get(frequency[1] if frequency else "", ("integer", 1))
    calendar = Calendar(unit, step) if "date" in kinds and unit in _UNITS else Calendar()

    series: dict[str, tuple[int, int, NDArray[np.float64]]] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                name, tick, values = _read_line(line, kinds, calendar)
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}. Correct the line.") from None
            name = name or str(len(series))
            if name in series:
                raise InputError(
                    f"{path}, lines {series[name][0]} and {number}, hold the duplicate series "
                    f"{name!r}. Remove or rename one."
                )
            series[name] = number, tick, values
    if not series:
        raise InputError(f"{path} has no series below @data. Save it again.")

    ticks = np.array([tick for _, tick, _ in series.values()])
    offsets = ticks // calendar.step - ticks.min() // calendar.step
    rows = [values for *_, values in series.values()]
    length = max(int(offset) + len(values) for offset, values in zip(offsets, rows, strict=True))
    check_size(str(path), sum(map(len, rows)), len(rows), length)
    demand = np.full((len(rows), length), np.nan)
    for row, offset, values in zip(demand, offsets, rows, strict=True):
        row[offset : offset + len(values)] = values
    starts = ticks - offsets * calendar.step
    season = Calendar(unit, step).season
    return DatedPanel(
        demand, tuple(series), season, notes=tuple(notes), calendar=calendar, starts=starts
    )


def _read_line(
    line: str, kinds: list[str], calendar: Calendar
) -> tuple[str, int, NDArray[np.float64]]:
    *attributes, cells = (part.strip() for part in line.split(":"))
    if len(attributes) != len(kinds):
        raise ValueError(f"expected {len(kinds)} attributes before the values, each ended by ':'")
    values = np.array(cells.replace("?", "nan").split(","), np.float64)
    if (np.abs(values) > LARGEST).any():
        raise ValueError(f"a value is beyond the limit of {LARGEST:g}")
    tick = 0
    if calendar.unit != "integer":
        first = datetime.strptime(attributes[kinds.index("date")], "%Y-%m-%d %H-%M-%S")
        tick = int(np.datetime64(first).astype(_UNITS[calendar.unit]).astype(np.int64))
    names = [value for value, kind in zip(attributes, kinds, strict=True) if kind == "string"]
    return "/".join(names), tick, values
