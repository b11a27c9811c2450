"""From the bytes of a text file to cells: compression, encoding, separator and header."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from invbench._errors import InputError
from invbench._files.names import is_known, key
from invbench._io.tables.cells.header import HEAD_ROWS, find_header
from invbench._limits import check_memory, in_bytes

MAX_BYTES = 4 << 30
_BYTES_A_CHARACTER = 4  # The bytes, their text, and the cells that are parsed from it.
_SPLIT = "Save it as Parquet, or split it by series."
_HEAD = 1 << 24


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that Windows-1252 does not use for text, or more accents in a row than its languages have.
_NOT_WESTERN = re.compile(rb"[\x01-\x08\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}")
# From 3.1 on, pandas reads every digit unasked, and warns if asked.
_EXACT = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0", pd.__version__) else {}
_PADDING = re.compile(r'(?<!\0)\0{1,255}(?=[,;\t|"\r\n])')  # Of fields of a fixed width.
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_FRACTION = re.compile(r"-?\d+\.\d{4,}")
_FIGURE = re.compile(r"[-+]?[\d.,]+")
_UNPACK, _SAVE = "Unpack it first", "Save the table as CSV, Parquet or .xlsx"
_NOT_TEXT = {
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": f"an archive. {_UNPACK}",
    rb"PAR1|\x93NUMPY": f"a binary file that is zipped or piped. {_UNPACK}, or give its path",
    rb"ARROW1|FEA1": f"a Feather file. {_SAVE}",
    rb"\x80[\x02-\x05]": f"a pickle, which is never opened here. {_SAVE}",
    rb"SQLite format 3": f"a database. {_SAVE}",
    rb"%PDF-": f"a PDF. {_SAVE}",
    rb'\s*(\[\s*)?\{\s*"': f"JSON. {_SAVE}",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": f"a web page or XML, whatever its name. {_SAVE}",
    rb"version \S+git-lfs": "only a pointer to the data. Run git lfs pull",
}


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    too_large = InputError(
        f"{path} holds more than {MAX_BYTES / 2**30:g} GiB of text. Save it as Parquet."
    )
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            # Measured first, so that a small file cannot unpack into all of the memory.
            if (size := file.seek(MAX_BYTES + 1)) > MAX_BYTES:
                raise too_large
        check_memory(
            _BYTES_A_CHARACTER * size, f"{path}, which unpacks to {in_bytes(size)},", _SPLIT
        )
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Save it again.") from None


def refuse_other_formats(data: bytes, name: str) -> None:
    """Say what a file is, where a complaint about its encoding or its header would mislead."""
    for start, cause in _NOT_TEXT.items():
        if re.match(start, data[:200].removeprefix(codecs.BOM_UTF8)):
            raise InputError(f"{name} is {cause}.")


def decode(data: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    """Decode by the byte-order mark, or else as asked, or else as UTF-8 or Windows-1252."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known. Try cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # UTF-8 mixed with a code page would spell one id in two ways, and so split its series.
    unmixed = data.decode("utf-8", "ignore").isascii()
    if encoding is None and unmixed and not _NOT_WESTERN.search(data):
        notes.append(
            f"{name} is not UTF-8, and was read as Windows-1252. If its names look wrong, "
            "give --encoding."
        )
        return data.decode("cp1252")
    raise InputError(
        f"{name}, line {line}, is not text in the {encoding or 'UTF-8'} encoding. Save the table "
        "as UTF-8, or give its --encoding, such as cp1252, cp1251, gbk or cp932."
    )


@dataclass(frozen=True)
class Layout:
    """How a text is cut into cells: the titles, and the count of rows above the first of data."""

    name: str
    separator: str
    header: list[str]
    skipped: int

    def numbered(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows below the header, checked, and indexed by their number in the file."""
        frame.index = pd.RangeIndex(self.skipped + 1, self.skipped + 1 + len(frame))
        _refuse_overflow(self.header, frame, self.name, self.separator)
        return frame


def find_layout(text: str, name: str) -> tuple[Layout, list[list[str]]]:
    """The layout that the beginning of a text shows, and the first rows below its header."""
    separator = _separator(text)
    head = _head(text, separator, name)
    header, body = find_header(head, name)
    sample = head[body:]
    header = _widened(header, sample)
    _refuse_long_rows(sample, len(header), body + 1, name, separator)
    return Layout(name, separator, header, body), sample


def split_cells(text: str, name: str, keep: Sequence[str]) -> tuple[Layout, pd.DataFrame]:
    """The layout of a text, and the cells below its header.

    Cells stay text, since 007 may be an id and 1.234 a thousand. Only columns that plainly hold
    fractions, and are not named in `keep`, are converted as they are read.
    """
    text = text.rstrip("\0\x1a")
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}, holds a zero byte, so it is damaged or is not a table. "
            "Export it again, as CSV or Parquet."
        )
    if re.match(r'[^\n]*,"\.mean"', text):  # R's write.csv puts no quotes around fable's N(49, 81).
        text = re.sub(r'("[^"]*")|,( )', r"\1\2", text)
    layout, sample = find_layout(text, name)
    as_text = dict.fromkeys(range(len(layout.header)), "object")
    fractions = {
        column: "float64"
        for column, title in enumerate(layout.header)
        if not is_known(title)
        and key(title) not in map(key, keep)
        and any(_FRACTION.fullmatch(row[column]) for row in sample if len(row) > column)
    }
    data = text.encode("utf-8", "replace")
    try:
        try:
            frame = _parse(data, layout.separator, layout.skipped, as_text | fractions)
        except ValueError:  # Some cell is no number. As text, it can be shown to the user.
            frame = _parse(data, layout.separator, layout.skipped, as_text)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        cause = str(error).rpartition("error: ")[2].strip().rstrip(".")
        raise _unsplittable(name, layout.separator, cause) from None
    return layout, layout.numbered(frame)


def rows_of(text: str, separator: str) -> Any:
    """A `csv.reader` of the beginning of a text. It goes only as far as it is asked to."""
    lines = (line[0] for line in _LINE.finditer(text, 0, _HEAD))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _widened(header: list[str], sample: Sequence[list[str]]) -> list[str]:
    """The header, with an empty name if all rows have one more cell for a harmless reason."""
    rows = [row for row in sample if any(row)]
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return header
    if not any(row[-1].strip() for row in rows):  # Each row ends in the separator.
        return [*header, ""]
    if header[0] and [row[0] for row in rows] == [
        str(n + 1) for n in range(len(rows))
    ]:  # R's row names.
        return ["", *header]
    return header


def _refuse_long_rows(
    rows: Sequence[list[str]], width: int, first: int, name: str, separator: str
) -> None:
    """pandas would cut these short. An unquoted 1,234 must not be read as 1."""
    for number, row in enumerate(rows, first):
        if len(row) > width and any(row):
            cause = f"row {number} has {len(row)} cells, and the header {width}"
            if len(row) == width + 1 and row[-1].strip()[:1].isalpha():
                cause += f". If {row[-1]!r} is a remark, remove it or give its column a title"
            raise _unsplittable(name, separator, cause)


def _refuse_overflow(header: list[str], frame: pd.DataFrame, name: str, separator: str) -> None:
    """The same, where a header that ends in the separator leaves room for the spare digits."""
    for column in reversed(range(1, len(header))):
        if header[column].strip():
            return
        figures = frame[column].dropna().astype(str).str.strip().str.fullmatch(_FIGURE.pattern)
        if figures.any():
            cause = f"row {figures.idxmax()} has a number in a column that has no name"
            raise _unsplittable(name, separator, cause)


def _unsplittable(name: str, separator: str, cause: str) -> InputError:
    return InputError(
        f"{name} cannot be split into columns at {separator!r}: {cause}. Name every column, and "
        "put cells that hold the separator or a quotation mark in quotes."
    )


def _separator(text: str) -> str:
    """The separator that splits the most rows alike."""
    if declared := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return declared[1]

    def agreement(separator: str) -> int:
        rows = _head(text, separator, None)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    # Commas lose a tie, since they also stand in numbers and names.
    return max("\t;|,", key=agreement) if any(map(agreement, "\t;|,")) else ","


def _head(text: str, separator: str, name: str | None) -> list[list[str]]:
    try:
        return list(islice(rows_of(text, separator), HEAD_ROWS))
    except csv.Error:
        if name is None:
            return []
        raise InputError(
            f"{name} is not a table, or has a quotation mark that is never closed."
        ) from None


def _parse(data: bytes, separator: str, skip: int, types: dict[int, str]) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            names=list(types),
            index_col=False,
            skiprows=skip,
            dtype=types,
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        )
    # Asked for categories, pandas 3.1 would make numbers of them: 7 of 007, and 1.2 of 1.200.
    return pd.DataFrame(
        {
            column: pd.Categorical.from_codes(*pd.factorize(cells.to_numpy()), validate=False)
            if types[column] == "object"
            else cells
            for column, cells in frame.items()
        }
    )
