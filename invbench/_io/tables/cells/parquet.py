"""A Parquet file, or a folder of parts, as one frame."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invbench._errors import InputError, require
from invbench._files.names import is_saved_index
from invbench._io.tables.cells.parquet_folders import find_parts, keys_of, with_bare_keys
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import listed
from invbench._limits import check_memory

MAX_ROWS = 500_000_000


def read_parquet(path: Path, options: TableOptions, notes: list[str]) -> pd.DataFrame:
    """All the rows and columns of all the parts. A folder named KEY=VALUE adds a column of text."""
    require("pyarrow", extra="tables", purpose="Reading Parquet")
    import pyarrow as pa
    import pyarrow.parquet as pq

    at = path
    try:
        footers = {}
        for at in find_parts(path) if path.is_dir() else [path]:
            footers[at] = pq.read_metadata(at)
        if (rows := sum(footer.num_rows for footer in footers.values())) > MAX_ROWS:
            raise InputError(f"{path} has {rows:,} rows; the limit is {MAX_ROWS:,}. Split it.")
        cells = sum(footer.num_rows * footer.num_columns for footer in footers.values())
        check_memory(8 * cells, f"{path}, with {rows:,} rows,", "Split it by series.")
        parts, keys = [], {at: keys_of(at.relative_to(path)) for at in footers}
        bare = sorted({key for own in keys.values() for key in own if key.startswith("/")})
        for at, footer in footers.items():
            parts.append(_read_part(at, footer, dict.fromkeys(bare) | keys[at]))
        at = path
        cells = _joined(parts, str(path), notes)
        del parts
        record = cells.schema.pandas_metadata or {}
        frame = cells.to_pandas(date_as_object=False, split_blocks=True, self_destruct=True)
        pa.default_memory_pool().release_unused()
        return with_bare_keys(frame, bare, record, str(path), options) if bare else frame
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        fix = "Save it again" if at == path else "Save it again, or move it out of the folder"
        raise InputError(f"{at} cannot be read as Parquet ({error}). {fix}.") from None


def _read_part(path: Path, footer: Any, keys: dict[str, str | None]) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = footer.schema.to_arrow_schema()
    texts = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
    # This reader needs a third less memory than `read_table`.
    with pq.ParquetFile(path, metadata=footer, read_dictionary=texts, pre_buffer=False) as file:
        cells = file.read()
    added = [key for key in keys if key not in schema.names]  # polars keeps them in the files too.
    for key in added:
        codes = pa.array(
            np.zeros(len(cells), np.int32), mask=np.full(len(cells), keys[key] is None)
        )
        cells = cells.append_column(key, pa.DictionaryArray.from_arrays(codes, [keys[key] or ""]))
    return _untyped_for_pandas(cells, added)


def _joined(parts: Sequence[Any], name: str, notes: list[str]) -> Any:
    """Each column takes the type that holds all its parts, and is empty where a part lacks it."""
    import pyarrow as pa

    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    types = defaultdict(list)
    for part in parts:
        for field in part.schema:
            types[field.name].append(field.type)
    mixed = [column for column, own in types.items() if len(set(own)) > 1]
    for column in mixed:
        try:
            schemas = [pa.schema({column: each}) for each in set(types[column])]
            pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException:  # As text, numbers and dates are read like those of a CSV.
            parts = [_as_text(part, column) for part in parts]
    if partial := [
        c for c, own in types.items() if len(own) < len(parts) and not is_saved_index(c)
    ]:
        notes.append(f"{name}: some parts lack {listed(partial)}, so those cells are empty.")
    return _untyped_for_pandas(pa.concat_tables(parts, promote_options="permissive"), mixed)


def _as_text(part: Any, column: str) -> Any:
    if column not in part.column_names:
        return part
    return part.set_column(part.column_names.index(column), column, part[column].cast("string"))


def _untyped_for_pandas(cells: Any, columns: Collection[str]) -> Any:
    """pandas records each column's type in a file, and would force these back into theirs."""
    if not columns or not (record := cells.schema.pandas_metadata):
        return cells
    for column in record["columns"]:
        if column.get("field_name") in columns:
            column.update(pandas_type="object", numpy_type="object", metadata=None)
    return cells.replace_schema_metadata({"pandas": json.dumps(record)})
