"""Opening a text file, a workbook, a Parquet file or a data frame as a table."""

import os
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files.names import is_known
from invbench._files.output import is_parquet
from invbench._io.tables.cells import text
from invbench._io.tables.cells.bulk import read_in_bulk
from invbench._io.tables.cells.header import tidy
from invbench._io.tables.cells.parquet import read_parquet
from invbench._io.tables.cells.workbook import is_workbook, read_workbook
from invbench._io.tables.options import COLUMN_FLAGS, TableOptions, named_columns
from invbench._io.tables.table import Table, listed


def open_table(source: Any, options: TableOptions, role: str) -> Table:
    """The cells of a path or a frame. `role` is what to call a frame, which has no name."""
    if not isinstance(source, str | os.PathLike):
        return _typed(_to_pandas(source), f"The {role} frame", options)
    path = Path(source)
    name, keys = str(path), named_columns(options, "id_columns", "time_columns", "cutoff_column")
    keys += [condition.partition("=")[0] for condition in options.where]
    notes: list[str] = []
    if is_parquet(path):
        typed = _typed(read_parquet(path, options, notes), name, options)
        return replace(typed, notes=[*notes, *typed.notes])
    if table := read_in_bulk(path, name, options, keys, notes):
        return table
    data = text.read_bytes(path)
    if is_workbook(data):
        return read_workbook(data, name, options)
    text.refuse_other_formats(data, name)
    content = text.decode(data, options.encoding, name, notes)
    del data
    if table := read_in_bulk(content, name, options, keys, notes):
        return table
    layout, frame = text.split_cells(content, name, keys)
    return Table(name, tidy(layout.header, frame, name), options, layout.separator, notes)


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
                frame.insert(0, -1 - level, index.get_level_values(level).infer_objects())
                header.insert(0, "" if title is None else title)
    frame.index = pd.RangeIndex(len(frame))
    table = Table(name, tidy(header, frame, name), options)
    return _without_lists(table) if any(own.kind in "iuf" for own in frame.dtypes) else table


def _without_lists(table: Table) -> Table:
    """Tags or details may ride along. Where a column has a part to play, lists are refused."""
    named = {column for option in COLUMN_FLAGS for column in table.named(option)}
    nested = [
        column
        for column, kind in table.frame.dtypes.items()
        if kind.kind == "O"
        and not (column in named or is_known(column))
        and any(isinstance(c, list | dict | np.ndarray) for c in table.frame[column].iloc[:100])
    ]
    if not nested:
        return table
    table.note(f"lists and records are not read, so these columns were left out: {listed(nested)}.")
    return replace(table, frame=table.frame.drop(columns=nested))
