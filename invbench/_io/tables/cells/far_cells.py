"""Cells far from their table. calamine fills the whole rectangle between, whatever it holds."""

import re
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError

_REFERENCE = re.compile(rb"""(<(?:\w+:)?(?:c|row)\s(?:[^>]*?\s)?r\s*=\s*["'])([A-Z]*)(\d+)""")
_WIDEST_GAP = 3


def is_sparse(rows: int, columns: int, cells: int) -> bool:
    """Whether a rectangle is out of all proportion to the cells in it."""
    return rows * columns > 20 * cells + 2_000_000


def refuse_far_cells(places: Collection[tuple[int, int]], name: str) -> None:
    """Refuse a sheet whose cells, by row from 1 and column from 0, span too much that is empty."""
    rows, columns = (max((place[axis] for place in places), default=0) for axis in (0, 1))
    if is_sparse(rows, columns + 1, len(places)):
        row, column = max(places, key=lambda place: place[0] / rows + place[1] / (columns + 1))
        raise InputError(
            f"{name} has a cell far from its table, at {letters_of(column)}{row}. Delete it."
        )


def closed_up(xml: bytes, name: str) -> tuple[bytes, NDArray[np.int64]] | None:
    """An .xlsx sheet with its wide gaps made narrow, and the number that each row had before.

    None if it has no need of that.
    """
    titles, numbers, count = set(), set(), 0
    for found in _REFERENCE.finditer(xml):
        titles.add(found[2])
        numbers.add(found[3])
        count += 1
    old_rows = sorted(set(map(int, numbers)))
    old_columns = sorted(column_of(title.decode()) + 1 for title in titles if title)
    if not is_sparse(max(old_rows, default=0), max(old_columns, default=xml.count(b"<")), count):
        return None
    rows, columns = _narrowed(old_rows), _narrowed(old_columns)
    if is_sparse(max(rows.values()), max(columns.values(), default=0), count):
        raise InputError(f"{name} has cells scattered far from its table. Delete them.")

    def moved(found: re.Match[bytes]) -> bytes:
        letters = letters_of(columns[column_of(found[2].decode()) + 1] - 1) if found[2] else ""
        return found[1] + f"{letters}{rows[int(found[3])]}".encode()

    before = np.zeros(max(rows.values()), np.int64)
    before[np.array(list(rows.values())) - 1] = old_rows
    return _REFERENCE.sub(moved, xml), before


def _narrowed(places: Iterable[int]) -> dict[int, int]:
    moved, last = {0: 0}, 0
    for place in places:
        moved[place], last = moved[last] + min(place - last, _WIDEST_GAP), place
    return {old: new for old, new in moved.items() if old}


def column_of(letters: str) -> int:
    """A column's number from 0.

    >>> column_of("A"), column_of("AB"), letters_of(27)
    (0, 27, 'AB')
    """
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - 64
    return column - 1


def letters_of(column: int) -> str:
    """A column's name."""
    return (letters_of(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
