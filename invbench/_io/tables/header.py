"""Where the header of a table is, and what it calls each column."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files.names import is_known, is_saved_index
from invbench._io.tables.table import clean_text, distinct

HEAD_ROWS = 50
"""The header is looked for in this many rows."""

_FIGURE = re.compile(r"[-+]?[\d.,]+")


def find_header(rows: Sequence[Sequence[str]], name: str) -> tuple[list[str], int]:
    """The columns' titles, and the position of the first row below them, among the first rows.

    >>> find_header([["Sales", ""], ["Made by", "ERP"], ["date", "units"], ["2024-01", "7"]], "")
    (['date', 'units'], 3)
    """
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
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
        0 if any(_FIGURE.fullmatch(cell.strip()) for cell in row) else sum(map(is_known, row))
        for row in rows
    ]
    best = known.index(max(known))
    at = best if known[best] > max(1, sum(map(is_known, rows[full]))) else full
    return list(rows[at]), at + 1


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
    frame.columns = [titles[column] or next(spare) for column in kept]
    for title, count in Counter(frame.columns).items():
        if count > 1:
            raise InputError(f"{name} has {count} columns named {title!r}. Rename or remove one.")
    return frame


def _is_blank(cells: pd.Series) -> Any:
    if cells.dtype.kind in "biufM":
        return cells.isna().to_numpy()
    codes, values = distinct(cells)
    blank = [isinstance(value, str) and not value.strip() for value in values.tolist()]
    return np.array([*blank, True])[codes] if any(blank) else codes < 0
