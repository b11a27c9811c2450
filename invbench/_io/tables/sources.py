"""Opening a text file, a workbook, a Parquet file or a data frame as a table."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from invbench._errors import InputError, require
from invbench._io.tables import text
from invbench._io.tables.bulk import read_in_bulk
from invbench._io.tables.header import HEAD_ROWS, find_header, tidy
from invbench._io.tables.options import TableOptions, named_columns
from invbench._io.tables.table import Table, clean_text
from invbench._io.tables.workbook import is_workbook, read_sheet

MAX_ROWS = 500_000_000


def open_table(source: Any, options: TableOptions, role: str) -> Table:
    """The cells of a path or a frame. `role` is what to call a frame, which has no name."""
    if not isinstance(source, str | os.PathLike):
        return _typed(_to_pandas(source), f"The {role} frame", options)
    path = Path(source)
    if _is_parquet(path):
        return _typed(_read_parquet(path), str(path), options)
    name, keys = str(path), named_columns(options, "id_columns", "time_columns", "cutoff_column")
    notes: list[str] = []
    if table := read_in_bulk(path, name, options, keys, notes):
        return table
    data = text.read_bytes(path)
    if is_workbook(data):
        return _read_workbook(data, name, options)
    content = text.decode(data, options.encoding, name, notes)
    del data
    if table := read_in_bulk(content, name, options, keys, notes):
        return table
    layout, frame = text.split_cells(content, name, keys)
    return Table(name, tidy(layout.header, frame, name), options, layout.separator, notes)


def _is_parquet(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return path.is_dir() and any(path.rglob("*.parquet"))
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _read_parquet(path: Path) -> pd.DataFrame:
    require("pyarrow", extra="tables", purpose="Reading Parquet")
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        dataset = pq.ParquetDataset(path)
        rows = sum(fragment.metadata.num_rows for fragment in dataset.fragments)
        if rows > MAX_ROWS:
            raise InputError(f"{path} has {rows:,} rows; the limit is {MAX_ROWS:,}. Split it.")
        texts = [c.name for c in dataset.schema if c.type in (pa.string(), pa.large_string())]
        if path.is_dir():
            cells = pq.read_table(path, read_dictionary=texts)
        else:  # This reader needs a third less memory.
            with pq.ParquetFile(path, read_dictionary=texts, pre_buffer=False) as file:
                cells = file.read()
        frame = cells.to_pandas(date_as_object=False, split_blocks=True, self_destruct=True)
        pa.default_memory_pool().release_unused()
        return frame
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read as Parquet ({error}). Save it again.") from None


def _read_workbook(data: bytes, name: str, options: TableOptions) -> Table:
    cells = read_sheet(data, name, options.sheet)
    head = [list(map(clean_text, row)) for row in cells.iloc[:HEAD_ROWS].to_numpy()]
    header, start = find_header(head, name)
    body = cells.iloc[start:]
    return Table(name, tidy(header, body.where(body != ""), name), options, "")


def _to_pandas(frame: Any) -> pd.DataFrame:
    if isinstance(frame, pd.DataFrame):
        return pd.DataFrame(frame)  # A subclass may not survive the loss of its index.
    if hasattr(frame, "collect_schema"):  # polars, whose own conversion needs pyarrow.
        frame = frame.lazy().collect()
        if find_spec("pyarrow") is None:
            return pd.DataFrame({cells.name: _polars_cells(cells) for cells in frame})
    if hasattr(frame, "to_pandas"):
        return frame.to_pandas()
    raise InputError(f"Cannot read a {type(frame).__name__}. Give a pandas or polars frame.")


def _polars_cells(cells: Any) -> Any:
    # As NumPy's, times would lose their zone, and decimals and integers with nulls their digits.
    plain = cells.dtype.is_float() or (cells.dtype.is_integer() and not cells.null_count())
    naive = cells.dtype.is_temporal() and not getattr(cells.dtype, "time_zone", None)
    return cells.to_numpy() if plain or naive else pd.Series(cells.to_list(), dtype=object)


def _typed(frame: pd.DataFrame, name: str, options: TableOptions) -> Table:
    # A pivot leaves the name of its values above the periods.
    header = list(frame.columns.get_level_values(-1))
    frame, index = frame.copy(deep=False), frame.index
    frame.columns = range(len(header))
    if index.names != [None] or not isinstance(index, pd.RangeIndex):
        for level, title in reversed(list(enumerate(index.names))):
            if title is None or title not in header:
                frame.insert(0, -1 - level, index.get_level_values(level))
                header.insert(0, "" if title is None else title)
    frame.index = pd.RangeIndex(len(frame))
    return Table(name, tidy(header, frame, name), options)
