"""The one writer of tables. Text stays text in a spreadsheet, whichever separator it splits at."""

import gzip
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._errors import require
from invbench._files.output import atomic_write, check_format, format_of

Columns: TypeAlias = Mapping[str, Sequence[Any] | NDArray[Any]]

TABLE_FORMATS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")

_ROWS_AT_ONCE = 100_000
_FORMULA = r"""(?=['"\s]*[-=+@])"""
_ANY_SEPARATOR = ",;|\t\r\n"
_NEEDS_QUOTES = re.compile(f'["{_ANY_SEPARATOR}]')
_GUARDED = re.compile(rf"(^|[{_ANY_SEPARATOR}])'{_FORMULA}")


def as_text(text: str, separators: str = "") -> str:
    """Put an apostrophe where a formula would start: at the front, or after one of `separators`.

    >>> as_text("=1+1"), as_text("a;=1+1;", ";"), original_text("'=1;'+1")
    ("'=1+1", "a;'=1+1;", '=1;+1')
    """
    after = f"|(?<=[{separators}])" if separators else ""
    return re.sub(f"(?:^{after}){_FORMULA}", "'", text)


def original_text(text: str) -> str:
    """Undo `as_text`."""
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def csv_lines(columns: Columns, separator: str = ",", *, quote_text: bool = False) -> Iterator[str]:
    """The table as text, many rows at a time. NaN and None are empty cells."""
    others = _ANY_SEPARATOR.replace(separator, "")  # Quotes do not hold where it splits at these.

    def cell(value: object) -> str:
        if not isinstance(value, str):
            return ('""' if quote_text else "") if value is None or value != value else str(value)
        text = as_text(value, others)
        quoted = quote_text or _NEEDS_QUOTES.search(text)
        return '"' + text.replace('"', '""') + '"' if quoted else text

    def cells(values: Any) -> list[str]:
        kind = values.dtype.kind if isinstance(values, np.ndarray) else "O"
        if kind in "iuf":
            return list(np.where(values == values, values.astype(str), cell(None)).tolist())
        if kind == "M":
            stamps = values.astype(str).tolist()
            return [cell(None) if stamp == "NaT" else stamp.replace("T", " ") for stamp in stamps]
        texts = {value: cell(value) for value in set(values) if isinstance(value, str)}
        return [texts.get(value) or cell(value) for value in values]

    yield separator.join(map(cell, columns)) + "\n"
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        parts = (cells(values[start : start + _ROWS_AT_ONCE]) for values in columns.values())
        yield "\n".join(map(separator.join, zip(*parts, strict=True))) + "\n"


def check_table_name(path: Path) -> None:
    """Refuse a name that `write_table` cannot honour."""
    check_format(path, ("", *TABLE_FORMATS, ".txt"))
    if format_of(path) == ".parquet":
        require("pyarrow", extra="tables", purpose="Writing Parquet")


def write_table(path: Path, columns: Columns, *, marked: bool = False) -> None:
    """Write a table in the format that its name asks for; by default, UTF-8 CSV.

    Excel takes text for UTF-8 only if it is `marked` with a byte order mark.
    """
    check_table_name(path)
    ending = format_of(path)
    with atomic_write(path) as file:
        if ending == ".parquet":
            import pandas as pd

            pd.DataFrame(columns).to_parquet(file, index=False)
            return
        zipped = ending.endswith(".gz")
        with gzip.GzipFile("", "wb", 6, file, mtime=0) if zipped else nullcontext(file) as stream:
            stream.write("\ufeff".encode() * marked)
            for lines in csv_lines(columns, "\t" if ending.startswith(".tsv") else ","):
                stream.write(lines.encode())


def columns_of(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    """Rows, turned into the columns that the writer takes."""
    return {title: [row[at] for row in rows] for at, title in enumerate(header)}
