"""Where the header of a table is, and what it calls each column.

A header does not look like the data under it: it has words or dates above columns of numbers.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files import names
from invbench._files.names import is_known, is_saved_index
from invbench._io.tables.keys.dates import is_date, is_period
from invbench._io.tables.keys.months import month_number
from invbench._io.tables.table import clean_text, distinct

HEAD_ROWS = 50
"""The header is looked for in this many rows."""

_COMPARED = 200  # So many columns settle what a row looks like.
_FIGURE = re.compile(r"[-+]?[\d.,]+")
_YEAR = re.compile(r"(?:fy ?)?((?:19|20)\d\d)", re.IGNORECASE)
_UNIT = re.compile(r"\(.+\)|\[.+\]")


def find_header(rows: Sequence[Sequence[str]], name: str) -> tuple[list[str], int]:
    """The columns' titles, and the position of the first row below them, among the first rows.

    >>> find_header([["Sales", ""], ["Made by", "ERP"], ["date", "units"], ["2024-01", "7"]], "")
    (['date', 'units'], 3)
    >>> find_header([["sku", "2024", ""], ["", "Jan", "Feb"], ["A", "7", "5"]], "")
    (['sku', '2024 Jan', '2024 Feb'], 2)
    """
    at = _fullest(rows, name)
    body = _Body(rows[at + 1 :][-10:] or rows[at:])
    if body.resembles(rows[at]):  # A remark, or a blank in the header, made this row the fullest.
        at = _header_above(rows, at, body, name)
    if at + 2 < len(rows) and body.groups(rows[at], rows[at + 1]):
        at += 1
    end = at + 1
    while end + 1 < len(rows) and body.is_legend(rows[end]):
        end += 1
    return _titles(rows[at], rows[at - 1] if at else (), rows[at + 1 : end], body), end


class _Body:
    """What the data looks like: the usual kind of cell in each column."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        columns = itertools.zip_longest(*(row[:_COMPARED] for row in rows), fillvalue="")
        counts = (Counter(filter(None, map(_kind, cells))) for cells in columns)
        self.kinds = [max(count, key=count.__getitem__, default="") for count in counts]
        self.first = next((at for at, kind in enumerate(self.kinds) if kind), 0)

    def over(self, row: Sequence[str], *kinds: str) -> list[str]:
        """The cells of a row in the columns of these kinds."""
        cells = itertools.chain(row, itertools.repeat(""))
        return [
            cell.strip() for kind, cell in zip(self.kinds, cells, strict=False) if kind in kinds
        ]

    def resembles(self, row: Sequence[str]) -> bool:
        """Whether the row has numbers and dates where the data has, and nothing else there."""
        pairs = {(kind, _kind(c)) for kind in ("number", "date") for c in self.over(row, kind)}
        same = {own == kind for kind, own in pairs if own}
        return same == {True}

    def has_periods(self, row: Sequence[str]) -> bool:
        """Whether most columns of numbers are headed by a date, or are numbered in turn."""
        cells = self.over(row, "number")
        numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
        in_turn = np.count_nonzero(np.isin(np.diff(numbers), (1, 7, 28, 29, 30, 31, 100)))
        spelt = sum(not _FIGURE.fullmatch(cell) and is_period(cell) for cell in cells)
        return len(cells) > 1 and 2 * max(spelt, int(in_turn) + bool(in_turn)) > len(cells)

    def groups(self, row: Sequence[str], below: Sequence[str]) -> bool:
        """Whether each title in the row stands for several periods below it, as a year does."""
        cells = list(itertools.dropwhile(lambda cell: not cell, self.over(row, "number")))
        if (len(set(cells)) == len(cells) and "" not in cells) or not self.has_periods(below):
            return False
        has_years = any(map(_YEAR.fullmatch, cells))
        return has_years or not (self.resembles(below) and below[self.first].strip())

    def is_legend(self, row: Sequence[str]) -> bool:
        """Whether a row under the titles only says more about them, as their units do."""
        filled = [cell.strip() for cell in row if cell.strip()]
        if all(map(_UNIT.fullmatch, filled)) and not any(c[1].isdigit() for c in filled):
            return True
        if len(row) > self.first and row[self.first].strip():
            return len(filled) == 1 and is_known(filled[0])  # pandas names its index down here.
        kinds = [_kind(cell) for cell in self.over(row, "number", "date")]
        return "text" in kinds and 2 * (kinds.count("number") + kinds.count("date")) < len(kinds)


def _kind(cell: str) -> str:
    cell = cell.strip()
    if cell.lower() in ("", "na", "n/a", "nan", "null"):
        return ""
    if _FIGURE.fullmatch(cell) and not re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell):
        return "number"
    return "date" if cell[-1].isdigit() and is_date(cell) else "text"


def _fullest(rows: Sequence[Sequence[str]], name: str) -> int:
    """The first row that fills the table's width, or one with more of the usual names."""
    filled = [len(list(filter(str.strip, row))) for row in rows]
    if not any(filled):
        raise InputError(f"{name} is empty. Export the table again.")
    # The first cell of a header is empty above a saved index.
    widest = max(filled)
    full = next(
        at
        for at, row in enumerate(rows)
        if filled[at] and filled[at] + (not row[0].strip()) >= widest
    )
    if full and rows[full][0] == "1" and filled[full - 1] == len(rows[full - 1]) == widest - 1:
        full -= 1  # R has no cell at all above its row names.
    known = [
        0 if any(_FIGURE.fullmatch(cell.strip()) for cell in row) else sum(map(is_known, set(row)))
        for row in rows
    ]
    best = known.index(max(known))
    return best if known[best] > max(1, sum(map(is_known, rows[full]))) else full


def _header_above(rows: Sequence[Sequence[str]], at: int, body: _Body, name: str) -> int:
    """The row that heads the numbers in a row that looks like data; or else that row."""

    def spans(row: Sequence[str]) -> bool:
        cells = body.over(row, "number", "date")
        return body.has_periods(row) or sum(map(bool, cells)) > 0.6 * len(cells)

    above = [n for n in range(at) if spans(rows[n])]
    unlike = [n for n in above if not body.resembles(rows[n])]
    periods = [n for n in above if body.has_periods(rows[n])]
    if heads := [n for n in periods if n in unlike] or unlike[-1:] or periods:
        return heads[0]
    if at + 1 < len(rows) and any(body.over(rows[at], "date")):
        usual = {"date": "date", "number": "units", "text": "item", "": ""}
        titles = [usual[kind] for kind in body.kinds[:12]]
        example = f", such as {','.join(titles)}" if len(set(titles)) == len(titles) else ""
        raise InputError(
            f"{name} has no header: its first row, {', '.join(rows[at][:8])}, looks like the rows "
            f"under it. Add the missing header, a row that names the columns{example}."
        )
    return at


def _titles(
    row: Sequence[str], upper: Sequence[str], lower: Sequence[Sequence[str]], body: _Body
) -> list[str]:
    """The titles in `row`, completed from the row above it and from the legends below."""
    titles = list(row)
    tops = [*(cell.strip() for cell in upper), *[""] * len(row)][: len(row)]
    if len(set(filter(None, row))) < sum(map(bool, row)) / 2 and sum(map(is_period, tops)) > 1:
        # Each period stands above several measures.
        return [f"{top} {title}".strip() for top, title in zip(_spread(tops), row, strict=True)]
    periods = [n for n, cell in enumerate(row) if is_period(cell)] if any(tops) or lower else []
    wide = bool(periods) and body.has_periods(row)
    # A title or an export's details may stand right above a header too.
    belongs = any(map(is_known, tops)) or (wide and any(tops[n] for n in periods))
    if belongs and (wide or not titles[body.first].strip()):
        merged = wide and not titles[body.first].strip()
        for n in set(range(len(row))).difference(periods):
            if tops[n] and (merged or not titles[n].strip()):
                titles[n] = tops[n]
                lower = [*lower, [""] * n + [row[n]]]
    if wide:
        parts = _with_years([row[n].strip() for n in periods], [tops[n] for n in periods])
        for n, title in zip(periods, parts, strict=True):
            titles[n] = title
        for legend in (tops, *lower):  # Forecasts often carry on where the actuals end.
            labels = _spread([*legend, *[""] * len(row)])
            if any(names.mentions(labels[n], names.ACTUALS) for n in periods):
                for n in periods:
                    if (
                        names.mentions(labels[n], names.FORECASTS)
                        and labels[n] != labels[periods[0]]
                    ):
                        titles[n] = f"{titles[n]} {labels[n]}"
    for legend in lower:
        for n, cell in enumerate(map(str.strip, legend[: len(titles)])):
            if not titles[n].strip() or (_UNIT.fullmatch(cell) and not is_period(titles[n])):
                titles[n] = f"{titles[n]} {cell}".strip()
    return titles


def _spread(cells: Sequence[str]) -> list[str]:
    """A merged cell holds its text on the left."""
    spread = [""]
    for cell in cells:
        spread.append(cell.strip() or spread[-1])
    return spread[1:]


def _with_years(parts: list[str], tops: list[str]) -> list[str]:
    """Months, weeks and the like, each with the year that stands above it or to its left."""
    years = [int(match[1]) if (match := _YEAR.fullmatch(top)) else 0 for top in tops]
    digits = [re.fullmatch(r"([^\W\d]*)[ _]?(\d\d?)", part) for part in parts]
    numbers = [int(d[2]) if d else month_number(p) for d, p in zip(digits, parts, strict=True)]
    if not (any(years) and all(numbers)):
        return parts
    restarts = np.cumsum(np.diff(numbers, prepend=0) <= 0)
    starts = {year - restart for year, restart in zip(years, restarts, strict=True) if year}
    if len(starts) > 1 or tops[int(np.argmax(years))].lower().startswith("fy") > (numbers[0] == 1):
        return [f"{part} of {top}" if top else part for part, top in zip(parts, tops, strict=True)]
    letter = "W" if max(numbers) > 13 else "P" if max(numbers) == 13 else "M"
    (start,) = starts
    return [
        f"{start + restart} {letter * part.isdecimal()}{part}"
        for part, restart in zip(parts, restarts, strict=True)
    ]


def tidy(header: Sequence[object], frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Name the columns, and leave out empty rows and nameless empty columns."""
    titles = [clean_text(title) for title in header]
    blank = np.ones(len(frame), bool)
    for column in range(len(titles)):
        if blank.any():
            blank &= _is_blank(frame.iloc[:, column])
    if blank.all():
        raise InputError(f"{name} has no rows below its header. Export the table again.")
    kept = [
        column
        for column, title in enumerate(titles)
        if not (is_saved_index(title) and _is_blank(frame.iloc[:, column]).all())
    ]
    if blank.any() or len(kept) < len(titles):
        frame = frame.iloc[~blank, kept]
    spare = (f"Unnamed: {n}" for n in itertools.count() if f"Unnamed: {n}" not in titles)
    seen: Counter[str] = Counter()
    for column, title in enumerate(titles):
        if names.mentions(title, names.TOTALS):  # Each year has one.
            seen[title] += 1
            titles[column] += f" ({seen[title]})" * (seen[title] > 1)
    frame.columns = [titles[column] or next(spare) for column in kept]
    for title, count in Counter(frame.columns).items():
        if count > 1:
            fix = "Rename or remove one."
            if _FIGURE.fullmatch(title):
                fix = "If that is data and the header is missing, add a row that names the columns."
            elif is_period(title):
                fix = "Give each period its year, in its title or in the row above."
            raise InputError(f"{name} has {count} columns named {title!r}. {fix}")
    return frame


def _is_blank(cells: pd.Series) -> Any:
    if cells.dtype.kind in "biufM":
        return cells.isna().to_numpy()
    codes, values = distinct(cells)
    blank = [isinstance(value, str) and not value.strip() for value in values.tolist()]
    return np.array([*blank, True])[codes] if any(blank) else codes < 0
