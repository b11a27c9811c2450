"""Large text files, parsed by Arrow with the types that a sample of their rows shows.

This way only ever saves time. Wherever Arrow might read a file otherwise than `text.split_cells`,
or finds a fault in it, it gives up, and that reader has the last word.
"""

import codecs
import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invbench._files import names
from invbench._io.tables.cells import text
from invbench._io.tables.cells.header import tidy
from invbench._io.tables.cells.numbers import MISSING, shown_marks
from invbench._io.tables.keys.dates import is_period
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table

LARGE = 1 << 20
"""The bytes from which a text is worth it."""

_HEAD = 4 << 20
_SAMPLE_CELLS = 20_000
_MANY = 200  # Of so many fractions of a fixed length, some would end in 0.
_EMPTY = sorted({case(word) for word in MISSING for case in (str, str.upper, str.title)} | {"NaN"})
_NUMBERS = re.compile(r"(?:-?\d++(?:[.,]\d++)?+(?:[eE][-+]?\d++)?+\n)++", re.ASCII)
_NO_MARK = "\x01"
# In these, no byte of another letter looks like a separator or a quotation mark.
_BYTEWISE = re.compile(r"utf-8.*|ascii|cp125\d|iso8859.*")
# A zero byte, a line break, or quotation marks after a space.
_ODD_CELL = re.compile(r'[\0\r\x1a]|^ +"', re.MULTILINE)


def read_in_bulk(
    source: Path | str, name: str, options: TableOptions, keep: Sequence[str], notes: list[str]
) -> Table | None:
    """The table in a file or a text, or None. Columns named in `keep` stay text."""
    if not _is_large(source) or find_spec("pyarrow") is None:
        return None
    try:
        if isinstance(source, str):
            return _read(source.encode(), "utf-8", name, options, keep, notes)
        if _BYTEWISE.fullmatch(codecs.lookup(options.encoding or "utf-8").name):
            return _read(source, options.encoding, name, options, keep, notes)
    except (ValueError, LookupError, OSError, ImportError, csv.Error):
        pass
    return None


def _is_large(source: Path | str) -> bool:
    if isinstance(source, str):
        return len(source) >= LARGE
    return source.is_file() and source.stat().st_size >= LARGE


def _read(
    source: Path | bytes,
    encoding: str | None,
    name: str,
    options: TableOptions,
    keep: Sequence[str],
    notes: list[str],
) -> Table:
    head, last_line = _ends(source)
    if b"\0" in head or last_line.count(b'"') % 2:
        raise ValueError("Not bytewise text, or cut off inside quotation marks.")
    text.refuse_other_formats(head, name)
    beginning = text.decode(head, encoding, name, [])
    layout, _ = text.find_layout(beginning, name)
    rows = text.rows_of(beginning, layout.separator)
    for _ in islice(rows, layout.skipped):
        pass
    lines_above = rows.line_num
    width = len(layout.header)
    sample = [row for row in islice(rows, 20 + _SAMPLE_CELLS // width) if len(row) == width]
    numeric, mark = _numeric_columns(layout.header, sample, keep, options.decimal)
    del beginning, rows

    frame = _parse(source, layout, lines_above, numeric, mark)
    texts = [column for column, kind in frame.dtypes.items() if kind.kind != "f"]
    # The distinct cells and the head hold every letter of the file, so they settle its encoding.
    cells = [cell for column in texts for cell in frame[column].cat.categories.tolist()]
    found: list[str] = []
    decoded = text.decode(b"\n".join([head, *cells]), encoding, name, found)
    spelt = decoded.rsplit("\n", len(cells))[1:]
    if b"\n" in b"".join(cells) or _ODD_CELL.search("\n".join(spelt)):
        raise ValueError("Arrow may have cut these cells otherwise.")
    values = iter(spelt)
    columns = dict(frame.items())
    for column in texts:
        columns[column] = _renamed(frame[column].array, values)
    frame = tidy(layout.header, layout.numbered(pd.DataFrame(columns, copy=False)), name)
    table = Table(name, frame, options, layout.separator, [*notes, *found])
    return replace(table, decimal=mark)


def _ends(source: Path | bytes) -> tuple[bytes, bytes]:
    """The first lines, and the last one."""
    if isinstance(source, bytes):
        head, tail = source[:_HEAD], source[-_HEAD:]
    else:
        with source.open("rb") as file:
            head = file.read(_HEAD)
            file.seek(max(0, source.stat().st_size - _HEAD))
            tail = file.read()
    if len(head) == _HEAD:
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
    return head, tail[max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1 :]


def _numeric_columns(
    header: Sequence[str], sample: Sequence[list[str]], keep: Sequence[str], asked: str | None
) -> tuple[set[int], str | None]:
    """The columns that lose nothing as numbers, and the decimal mark that they show, if any."""
    kept, quantities = set(map(names.key, keep)), frozenset().union(*names.VALUE)
    numeric: dict[int, set[str]] = {}
    marks, first_measure = set(asked or ""), _end_of_keys(header)
    for column, (title, cells) in enumerate(zip(header, zip(*sample, strict=True), strict=True)):
        if names.key(title) in kept or (
            names.is_known(title) and names.key(title) not in quantities
        ):
            continue
        values = set(cells).difference(_EMPTY)
        if _NUMBERS.fullmatch("\n".join([*values, ""])):
            marks |= (shown := shown_marks(values))
            behind = column >= first_measure and not all(map(is_period, values))  # As 2024.10 is.
            if is_period(title) or (shown and (behind or _are_measures(values))):
                numeric[column] = values
    if len(marks) > 1:
        raise ValueError("The columns disagree about the decimal mark.")
    if marks and (asked or any(map(shown_marks, numeric.values()))):
        return set(numeric), marks.pop()
    return {column for column, values in numeric.items() if "".join(values).isdecimal()}, None


def _end_of_keys(header: Sequence[str]) -> int:
    """The first column of actuals or cutoffs behind an id. Fractions from there on name nothing.

    >>> _end_of_keys(["sku", "size", "cutoff", "ETS"]), _end_of_keys(["cutoff", "Teil", "ETS"])
    (2, 3)
    """
    ids, ends = frozenset().union(*names.SERIES), frozenset().union(*names.VALUE, *names.CUTOFF)
    has_id = False
    for column, title in enumerate(header):
        if has_id and names.key(title) in ends:
            return column
        has_id = has_id or names.key(title) in ids or bool(names.entity(title))
    return len(header)


def _are_measures(values: Collection[str]) -> bool:
    """Whether numbers are too precise to name anything, or written so that none is like 1.10."""
    decimals = [part for value in values if (part := value.replace(",", ".").partition(".")[2])]
    if len(decimals) < _MANY:
        return False
    return max(map(len, decimals)) >= 4 or not any(d[1:].endswith("0") for d in decimals)


def _parse(
    source: Path | bytes, layout: text.Layout, skip: int, numeric: set[int], mark: str | None
) -> pd.DataFrame:
    """Floats in the `numeric` columns, if their cells allow, and else categories of bytes."""
    import pyarrow as pa
    import pyarrow.csv

    width = len(layout.header)
    as_text = pa.dictionary(pa.int32(), pa.binary())
    # Each block costs a little for each column, so a wide table needs large ones.
    reading = pyarrow.csv.ReadOptions(
        skip_rows=skip,
        column_names=list(map(str, range(width))),
        block_size=min(max(4096 * width, 2 << 20), 64 << 20),
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False)
    for last_try in (False, False, True):
        types = {
            str(column): pa.float64() if column in numeric and not last_try else as_text
            for column in range(width)
        }
        converting = pyarrow.csv.ConvertOptions(
            column_types=types, null_values=_EMPTY, decimal_point=mark or _NO_MARK
        )
        file = pa.BufferReader(source) if isinstance(source, bytes) else pa.OSFile(str(source))
        try:
            with file:
                cells = pyarrow.csv.read_csv(file, reading, parsing, converting)
            break
        except pa.ArrowInvalid as error:
            # As text, the column's odd cell can be read with care, or shown to the user.
            if last_try or not (failed := re.match(r"In CSV column #(\d+)", str(error))):
                raise
            numeric = numeric - {int(failed[1])}
    frame = cells.to_pandas(split_blocks=True, self_destruct=True)
    frame.columns = range(width)
    pa.default_memory_pool().release_unused()
    return frame


def _renamed(cells: Any, spelt: Any) -> Any:
    """The cells under the next of the `spelt` names, with the empty one as missing."""
    values = np.array(list(islice(spelt, len(cells.categories))), object)
    codes, filled = cells.codes, values != ""
    if not filled.all():
        codes = np.where(filled, np.cumsum(filled) - 1, -1).astype(codes.dtype)[codes]
    return pd.Categorical.from_codes(codes, values[filled], validate=False)
