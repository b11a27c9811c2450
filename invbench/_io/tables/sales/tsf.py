"""The .tsf format of the Monash forecasting archive."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import EPOCH, FREQUENCIES, Calendar, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import spell_id
from invbench._inventory.policy import LARGEST
from invbench._io.tables.cells import text
from invbench._io.tables.keys.grid import check_size
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import first_row, listed

_SPACINGS = FREQUENCIES | {"minutely": ("second", 60), "half_hourly": ("second", 1800)}
_SPANS = {
    "second": ("second", 1),
    "minute": ("second", 60),
    "hour": ("second", 3600),
    "day": ("day", 1),
    "week": ("day", 7),
    "month": ("month", 1),
}


class _Line(NamedTuple):
    number: int
    attributes: dict[str, str]
    values: NDArray[np.float64]


def read_tsf(path: Path, options: TableOptions) -> Panel:
    """The series of a .tsf file, in its order. Gaps are left for the caller."""
    name, notes = str(path), list[str]()
    rows = re.split("\r\n?|\n", text.decode(text.read_bytes(path), options.encoding, name, notes))
    start = next((at for at, row in enumerate(rows) if row.strip().lower() == "@data"), None)
    if start is None:
        raise InputError(f"{name} has no @data line, so it is not a .tsf file. Save it again.")
    header = "\n".join(rows[:start])
    declared = re.findall(r"(?im)^\s*@attribute\s+(\S+)\s+(\S+)", header)
    kinds = {attribute: kind.lower() for attribute, kind in declared}
    lines = [
        _read_line(name, number, row, list(kinds))
        for number, row in enumerate(rows[start + 1 :], start + 2)
        if row.strip() and not row.lstrip().startswith("#")
    ]
    if not lines:
        raise InputError(f"{name} has no series below @data. Save it again.")

    id_attributes = _id_attributes(name, lines, kinds, options)
    if any(kinds[attribute] != "string" for attribute in id_attributes):
        notes.append(f"{name}: ids in {listed(id_attributes)} (--id-column).")
    ids = _ids(name, lines, id_attributes, kinds)
    frequency = re.search(r"(?im)^\s*@frequency[ \t]+(\S+)", header)
    stated = frequency[1].lower() if frequency else None
    spacing = _spacing(stated) or _spacing(options.frequency)
    dates = next((attribute for attribute, kind in kinds.items() if kind == "date"), None)
    calendar = Calendar()
    ticks: Integers = np.zeros(len(lines), np.int64)
    if dates and spacing:
        calendar, ticks = _first_ticks(name, lines, dates, spacing)
    elif dates and options.date_format != "integer":
        doubt = f"has the unknown @frequency {stated!r}" if stated else "has no @frequency"
        doubt = f"{name} {doubt}, so its periods cannot be dated. Give --frequency"
        if stated or len({line.attributes[dates] for line in lines}) > 1:
            raise InputError(
                f"{doubt}, write one such as 15_minutes or 2_weeks in the file, or give "
                "--date-format integer to number the periods of each series from 0."
            )
        notes.append(f"{doubt} to date them; they are numbered from 0.")

    offsets = ticks // calendar.step - ticks.min() // calendar.step
    lengths = np.array([len(line.values) for line in lines])
    shape = len(lines), int((offsets + lengths).max())
    check_size(name, int(lengths.sum()), *shape)
    demand = np.full(shape, np.nan)
    for row, offset, line in zip(demand, offsets, lines, strict=True):
        row[offset : offset + len(line.values)] = line.values
    return Panel(
        demand,
        ids,
        spacing.season if spacing else None,
        notes=tuple(notes),
        calendar=calendar,
        starts=ticks - offsets * calendar.step,
        id_columns=tuple(id_attributes),
    )


def _read_line(name: str, number: int, row: str, attributes: Sequence[str]) -> _Line:
    *given, cells = (part.strip() for part in row.split(":"))
    try:
        if len(given) != len(attributes):
            count = len(attributes)
            raise ValueError(f"expected {count} attributes before the values, each ended by ':'")
        values = np.array(cells.replace("?", "nan").split(","), np.float64)
        if (np.abs(values) > LARGEST).any():
            raise ValueError(f"a value is beyond the limit of {LARGEST:g}")
    except ValueError as error:
        raise InputError(f"{name}, line {number}: {error}. Correct the line.") from None
    return _Line(number, dict(zip(attributes, given, strict=True)), values)


def _id_attributes(
    name: str, lines: Sequence[_Line], kinds: dict[str, str], options: TableOptions
) -> list[str]:
    """Those that the user named; or the texts, and the numbers that it takes to tell series apart.

    A number may also be something else, such as a price or the horizon of a competition.
    """

    def identify(attributes: Sequence[str]) -> bool:
        keys = {tuple(line.attributes[each] for each in attributes) for line in lines}
        return bool(attributes) and len(keys) == len(lines)

    by_key = {names.key(attribute): attribute for attribute in kinds}
    if named := [by_key[key] for key in map(names.key, options.id_columns) if key in by_key]:
        return named
    chosen = [attribute for attribute, kind in kinds.items() if kind == "string"]
    numbers = [attribute for attribute, kind in kinds.items() if kind == "numeric"]
    if not identify(chosen):
        usual = frozenset({"id"}).union(*names.SERIES)
        chosen += [each for each in numbers if names.entity(each) or names.key(each) in usual]
    others = [each for each in numbers if each not in chosen and not names.is_known(each)]
    if not identify(chosen):
        alone = [[each] for each in others if identify([*chosen, each])]
        if len(alone) > 1:
            raise InputError(
                f"{name}: its series could be named by {listed(each for (each,) in alone)}. "
                "Name each attribute of the id with --id-column."
            )
        chosen += alone[0] if alone else others * identify([*chosen, *others])
    return [attribute for attribute in kinds if attribute in chosen]


def _ids(
    name: str, lines: Sequence[_Line], attributes: Sequence[str], kinds: dict[str, str]
) -> tuple[str, ...]:
    numbers: dict[str, int] = {}
    for line in lines:
        parts = [
            line.attributes[each].removesuffix(".0" * (kinds[each] == "numeric"))
            for each in attributes
        ]
        series = spell_id(tuple(parts)) or str(len(numbers))
        if series in numbers:
            raise InputError(
                f"{name}, lines {numbers[series]} and {line.number}, hold the duplicate series "
                f"{series!r}. Remove or rename one."
            )
        numbers[series] = line.number
    return tuple(numbers)


def _spacing(frequency: str | None) -> Calendar | None:
    """The periods that a frequency stands for, if it is known.

    >>> str(_spacing("quarterly")), str(_spacing("2_weeks")), _spacing("often")
    ('quarterly', 'every 14 days', None)
    """
    if counted := re.fullmatch(rf"([1-9]\d{{0,3}})_({'|'.join(_SPANS)})s?", frequency or ""):
        unit, step = _SPANS[counted[2]]
        return Calendar(unit, step * int(counted[1]))
    return Calendar(*_SPACINGS[frequency]) if frequency in _SPACINGS else None


def _first_ticks(
    name: str, lines: Sequence[_Line], attribute: str, spacing: Calendar
) -> tuple[Calendar, Integers]:
    """The calendar, and the tick at which each series starts."""
    moments = []
    for line in lines:
        try:
            moments.append(datetime.strptime(line.attributes[attribute], "%Y-%m-%d %H-%M-%S"))
        except ValueError as error:
            raise InputError(f"{name}, line {line.number}: {error}. Correct the line.") from None
    seconds = np.array(moments, "M8[s]")
    days = seconds.astype("M8[D]")
    if spacing.unit == "month":
        # A quarter is the same quarter whether its first or its last day dates it.
        ends = np.array([moment.day > 25 for moment in moments])
        months = days.astype("M8[M]").astype(np.int64) - (spacing.step - 1) * ends
        return replace(spacing, month_ends=bool(ends.all())), months
    if spacing.unit == "weekday":
        if (weekend := ~np.is_busday(days)).any():
            raise InputError(
                f"{name}, line {lines[first_row(weekend)].number}, starts on a weekend, but the "
                "periods are Monday to Friday. Correct the date or the frequency."
            )
        return spacing, np.busday_count(EPOCH, days)
    return spacing, (days if spacing.unit == "day" else seconds).astype(np.int64)
