"""The cells of one sheet of a workbook."""

import io
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd

from invbench._errors import InputError, require
from invbench._files import names
from invbench._io.tables.cells.formulas import Found, unread_cells
from invbench._io.tables.cells.header import HEAD_ROWS, find_header, tidy
from invbench._io.tables.cells.numbers import RECALCULATE, UNCALCULATED, uncalculated
from invbench._io.tables.cells.text import MAX_BYTES
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, clean_text, first_row, listed

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether the bytes begin as a workbook's do."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, name: str, options: TableOptions) -> Table:
    """The table on the sheet that the options name, or on the only one that has a table."""
    notes: list[str] = []
    cells = _read_sheet(data, name, options, notes)
    head = [list(map(clean_text, row)) for row in cells.iloc[:HEAD_ROWS].to_numpy()]
    header, start = find_header(head, name)
    if any(UNCALCULATED in title for title in header):
        raise InputError(f"{name} has formulas with no stored value in its header. {RECALCULATE}")
    body = cells.iloc[start:]
    table = Table(name, tidy(header, body.where(body != ""), name), options, "", notes)
    # Among numbers and dates they are met when the column is read. As ids they would pass.
    for column, own in table.frame.items():
        if (unknown := own.to_numpy() == UNCALCULATED).any() and (
            names.entity(column) or any(names.key(column) in group for group in names.SERIES)
        ):
            raise uncalculated(table, first_row(unknown), column)
    return table


def _read_sheet(data: bytes, name: str, options: TableOptions, notes: list[str]) -> pd.DataFrame:
    """Rows count from 1, and an empty cell is an empty text."""
    require("python_calamine", extra="tables", purpose="Reading Excel")
    from python_calamine import CalamineError

    try:
        archive = ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive and (size := sum(part.file_size for part in archive.infolist())) > MAX_BYTES:
            raise InputError(f"{name} unpacks to {size:,} bytes. Save the table as Parquet.")
        with pd.ExcelFile(io.BytesIO(data), engine="calamine") as book:
            titles = book.sheet_names
            sheets = {
                title: book.parse(title, header=None, dtype=object, na_filter=False)
                for title in titles
                if options.sheet in (None, title)
            }
        unread = {title: unread_cells(archive, title) if archive else None for title in sheets}
        sheets = {title: _restored(sheets[title], unread[title] or {}, name) for title in sheets}
        if len(sheets) > 1:
            sheets = {title: cells for title, cells in sheets.items() if min(cells.shape) > 1}
        if len(sheets) != 1:
            raise InputError(
                f"{name} has the sheets {listed(map(repr, titles), 12)}. "
                "Choose the one that holds the table with --sheet."
            )
    except InputError:
        raise
    except (CalamineError, BadZipFile, ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). If it is an archive, unpack it."
        ) from None
    ((title, cells),) = sheets.items()
    if unread[title] is None and options.fill_missing:
        notes.append(
            f"{name}: in this format, an error such as #DIV/0! looks like an empty cell, and is "
            "filled too. To have such cells named, save the workbook as .xlsx."
        )
    cells.index += 1
    return cells


def _restored(cells: pd.DataFrame, found: Found, name: str) -> pd.DataFrame:
    """The cells with those that calamine missed, which may lie beyond the others."""
    if not found:
        return cells
    rows, columns = np.array(list(found)).T
    shape = max(len(cells), rows.max()), max(cells.shape[1], columns.max() + 1)
    if shape[0] * shape[1] > 10 * (cells.size + len(found)) + 1_000_000:
        raise InputError(f"{name} has a formula or an error far outside its table. Delete it.")
    values = np.full(shape, "", object)
    values[: len(cells), : cells.shape[1]] = cells.to_numpy()
    values[rows - 1, columns] = list(found.values())
    return pd.DataFrame(values, dtype=object)
