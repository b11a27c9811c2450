"""Which period each row, or each column of a wide table, belongs to."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.keys import dates
from invbench._io.tables.keys.ids import check_filled, combinations
from invbench._io.tables.keys.stamps import (
    SpellingError,
    Stamps,
    from_parts,
    parse_all,
    within_years,
)
from invbench._io.tables.options import flags
from invbench._io.tables.table import Table, clean_text, distinct, first_row, listed

_IN_YEAR = re.compile(r"(?:P ?)?(\d\d?)(?:\.0)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Times:
    """A column of dates or period numbers: row i holds `stamps.values[codes[i]]`.

    In a wide table they run along the header, and `column` holds all their names.
    """

    table: Table
    column: str | tuple[str, ...]
    codes: Integers
    stamps: Stamps

    def where(self, code: int) -> str:
        """The first cell that holds a value, and its content, to begin a message with."""
        if isinstance(self.column, tuple):
            return f"{self.table.name}, header: {self.column[code]}"
        row = first_row(self.codes == code)
        cell = clean_text(self.table.frame[self.column].iloc[row])
        return f"{self.table.where(row, self.column)}: {cell}"


def find_time_columns(table: Table, taken: Collection[str] = ()) -> list[str]:
    """The column that dates each row; or a year column and its finer parts; or none."""
    if named := table.named("time_columns"):
        return named
    free = [column for column in table.columns if column not in taken]
    if column := table.pick("time_columns", names.TIME[:-1], taken):
        years = [c for c in free if names.key(c) in names.YEARS]
        within_year = names.key(column) == "period" and years and _restarts(table, years[0], column)
        return [years[0], column] if within_year else [column]
    parts = {names.date_part(c): c for c in free if names.date_part(c) in names.DATE_PARTS}
    for part in reversed(names.DATE_PARTS):
        if part in parts and dates.holds_dates(table.frame[parts[part]]):
            return [parts[part]]
    if column := table.pick("time_columns", names.TIME[-1:], taken):
        return [column]
    by_content = [c for c in free if dates.holds_dates(table.frame[c]) and not dates.is_period(c)]
    if len(by_content) == 1 and not names.is_id(by_content[0]):
        return by_content
    for wanted in ("year month day", "year week", "year month", "year quarter"):
        if all(part in parts for part in wanted.split()):
            return [parts[part] for part in wanted.split()]
    return list(parts.values()) if len(parts) == 1 else []


def read_times(table: Table, columns: Sequence[str]) -> list[Times]:
    """Columns that each hold whole dates. Read together, they agree on day and month."""
    found = [distinct(table.frame[column]) for column in columns]
    for column, (codes, _) in zip(columns, found, strict=True):
        check_filled(table, column, codes, "date or period")
    typed = [_typed_stamps(values) for _, values in found]
    if all(typed):
        return [
            Times(table, c, f[0], s) for c, f, s in zip(columns, found, typed, strict=True) if s
        ]

    texts = [[clean_text(value) for value in values.tolist()] for _, values in found]
    ends = np.cumsum([len(column) for column in texts])
    try:
        cells = [text for column in texts for text in column]
        stamps = _parse(table, cells, columns[0])
    except SpellingError as error:
        at = int(np.searchsorted(ends, error.position, "right"))
        row = first_row(found[at][0] == error.position - ends[at] + len(texts[at]))
        raise InputError(
            f"{table.where(row, columns[at])}: {cells[error.position]!r} {error}"
        ) from None
    result = []
    for column, (codes, values), end in zip(columns, found, ends, strict=True):
        own = slice(end - len(values), end)
        offsets = None if stamps.offsets is None else stamps.offsets[own]
        part = replace(stamps, values=stamps.values[own], offsets=offsets)
        result.append(Times(table, column, codes, part))
    return result


def read_time(table: Table, columns: Sequence[str]) -> Times:
    """The time of each row, from one column or from a year and its finer parts."""
    if len(columns) == 1:
        (times,) = read_times(table, columns)
        _refuse_parts_of_a_year(times, columns[0])
        return times
    parts = [names.date_part(column) for column in columns]
    if len(columns) == 2 and (periods := _periods_of_years(table, columns)):
        return periods
    if not set(parts) <= set(names.DATE_PARTS):
        parts = ["year", "month", "day"][: len(columns)]
        if table.options.frequency in ("weekly", "quarterly"):
            parts = ["year", table.options.frequency.removesuffix("ly")]
    if "year" not in parts or len(parts) != len(columns):
        raise InputError(
            f"{table.name}: {listed(columns)} do not make up a date. Give one --time-column, or "
            "one for the year and one for the month, week or quarter."
        )
    codes, combined = combinations(table, columns, "date or period")
    try:
        stamps = parse_all([dict(zip(parts, cells, strict=True)) for cells in combined], from_parts)
    except SpellingError as error:
        spelt = ", ".join(map(" ".join, zip(parts, combined[error.position], strict=True)))
        raise InputError(
            f"{table.where(first_row(codes == error.position))}: {spelt} is not a date. Correct "
            "the row. Years have four digits, and weeks are ISO weeks. " + in_turn(columns)
        ) from None
    months = stamps.values[pd.unique(codes)].astype("M8[s]").astype("M8[M]").astype(np.int64)
    steps = set(np.diff(months).tolist())
    if steps == {1, 13, -11}:
        raise InputError(f"{table.name}: {listed(columns)} do not run in order. {in_turn(columns)}")
    return Times(table, columns[-1], codes, stamps)


def in_order(table: Table, column: str | tuple[str, ...], count: int) -> Times:
    """Periods that have no dates, numbered from 0 the way that the user said."""
    codes = np.arange(count)
    numbers = codes[::-1] if table.options.time_runs in ("left", "up") else codes
    return Times(table, column, codes, Stamps(numbers, dated=False))


def in_turn(columns: Sequence[str]) -> str:
    """The advice for fiscal years, which a month's name does not turn into a date."""
    return (
        "If the years are fiscal and the rows run from the oldest period on, give "
        f"{flags('--time-column', *columns)} --time-runs down, and the season as --period."
    )


def header_times(table: Table, columns: Sequence[str]) -> Times:
    """The periods that head the columns of a wide table."""
    try:
        stamps = _parse(table, columns, "")
    except SpellingError as error:
        raise InputError(f"{table.name}, header: {columns[error.position]!r} {error}") from None
    return Times(table, tuple(columns), np.arange(len(columns)), stamps)


def _parse(table: Table, cells: Sequence[str], title: str) -> Stamps:
    notes: list[str] = []
    stamps = dates.parse_stamps(cells, table.options.date_format, title, notes)
    for note in notes:
        table.note(note)
    if stamps.order:
        table.findings.setdefault("date_format", stamps.order)
    return stamps


def _restarts(table: Table, year: str, column: str) -> bool:
    """Whether a column numbers the periods within each of several years."""
    texts = table.texts(column)[1][:-1]
    if not all(_IN_YEAR.fullmatch(text) for text in texts) or not 4 <= len(texts) <= 53:
        return False
    pairs = table.frame[[year, column]].drop_duplicates()
    return bool(pairs[column].duplicated().any() or _wraps(table, year, column))


def _wraps(table: Table, year: str, column: str) -> bool:
    _, cells = combinations(table, [year, column], "date or period")
    order = sorted((own, int(re.sub(r"\D|\.0$", "", number))) for own, number in cells)
    return bool((np.diff([number for _, number in order]) < 0).any())


def _periods_of_years(table: Table, columns: Sequence[str]) -> Times | None:
    """A year and the number of a period in it, where those are not months, weeks or quarters."""
    year, part = sorted(columns, key=lambda column: names.key(column) not in names.YEARS)
    if table.options.frequency or names.date_part(part) in ("week", "quarter", "day"):
        return None
    codes, cells = combinations(table, [year, part], "date or period")
    years = [re.fullmatch(r"(?:FY ?)?(\d{4})", own) for own, _ in cells]
    matches = [_IN_YEAR.fullmatch(number) for _, number in cells]
    numbers = np.array([int(match[1]) for match in matches if match])
    if not (all(years) and all(matches) and numbers.min() >= 1):
        return None
    # Twelve are months, unless they are called periods and so may begin in any month.
    if numbers.max() <= 12 and (table.named("time_columns") or names.key(part) != "period"):
        table.findings["frequency"] = "monthly"
        return None
    if numbers.max() > 13 and names.date_part(part) == "month":
        return None
    stamps = within_years(np.array([int(own[1]) for own in years if own]), numbers, "p")
    return Times(table, part, codes, stamps)


def _refuse_parts_of_a_year(times: Times, column: str) -> None:
    """Months numbered from July to June would be put in the wrong order."""
    table, numbers = times.table, times.stamps.values
    if times.stamps.dated or numbers.max() > 53 or table.options.date_format == "integer":
        return
    year = table.find("year")
    if year and holds_numbers(table.frame[year]):
        (years,) = read_numbers(table, [year])
        wraps = bool((np.diff(years[np.lexsort((years, numbers[times.codes]))]) < 0).any())
    else:
        met = numbers[pd.unique(times.codes)]
        apart = met[0] > met[-1] + 1 and met.max() in (12, 13, 52, 53)
        wraps = (apart or names.date_part(column) in ("week", "month")) and len(met) > 3
        wraps = wraps and met[-1] < met[0] and int(np.count_nonzero(np.diff(met) < 0)) == 1
    if wraps:
        fix = "If the rows run from the oldest period to the newest, give --time-runs down"
        if year:
            fix = f"Give {flags('--time-column', year, column)} (for weeks, add --frequency weekly)"
        raise InputError(
            f"{table.name}: the numbers in {column!r} seem to start again with a new year. {fix}. "
            "If the numbers do count on, give --date-format integer."
        )


def calendar_part(values: NDArray[np.floating], stamps: NDArray[np.generic]) -> bool:
    """Whether numbers are a part of their dates, such as the month's number, under any name."""
    if stamps.dtype.kind != "M" or len(values) < 8 or not (values % 1 == 0).all():
        return False
    days = pd.DatetimeIndex(stamps.astype("M8[s]"))
    parts = [days.year, days.quarter, days.month, days.isocalendar().week, days.hour]
    parts += [
        days.day_of_week,
        days.day_of_week + 1,
        days.day,
        days.day_of_year,
        days.days_in_month,
    ]
    # Demand of 1, 2, 3 from the first of a month is no calendar until it starts again.
    starts_again = (np.diff(values[stamps.argsort()]) < 0).any() or values[0] > 1900
    return bool(starts_again and any(np.array_equal(values, part) for part in parts))


def _typed_stamps(values: pd.Index) -> Stamps | None:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind != "M":
        return None
    moments = pd.DatetimeIndex(values)
    local = moments.tz_localize(None).to_numpy().astype("M8[s]").astype(np.int64)
    if moments.tz is None:
        return Stamps(local)
    universal = moments.tz_convert(None).to_numpy().astype("M8[s]").astype(np.int64)
    return Stamps(local, offsets=local - universal)
