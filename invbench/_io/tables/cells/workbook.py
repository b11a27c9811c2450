"""The cells of one sheet of a workbook."""

import io
import struct
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._errors import InputError, require
from invbench._files import names
from invbench._io.tables.cells.far_cells import closed_up, is_sparse, refuse_far_cells
from invbench._io.tables.cells.formulas import Found, places_in_ods, sheet_parts, unread_cells
from invbench._io.tables.cells.header import HEAD_ROWS, find_header, tidy
from invbench._io.tables.cells.numbers import RECALCULATE, UNCALCULATED, uncalculated
from invbench._io.tables.cells.old_excel import cells_of_sheets
from invbench._io.tables.cells.text import MAX_BYTES
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, clean_text, first_row, listed
from invbench._limits import check_memory, in_bytes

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
        data, row_numbers = _within_bounds(data, name)
        archive = ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        in_turn = [] if archive else cells_of_sheets(data)
        for places in in_turn:
            refuse_far_cells(places, name)
        with pd.ExcelFile(io.BytesIO(data), engine="calamine") as book:
            titles = book.sheet_names
            sheets = {
                title: book.parse(title, header=None, dtype=object, na_filter=False)
                for title in titles
                if options.sheet in (None, title)
            }
        errors = ({place: text for place, text in own.items() if text} for own in in_turn)
        unread: dict[str, Found | None] = dict(zip(titles, errors, strict=False))
        unread |= {title: unread_cells(archive, title) for title in sheets} if archive else {}
        sheets = {
            title: _restored(sheets[title], unread.get(title) or {}, name) for title in sheets
        }
        if len(sheets) > 1:
            sheets = {title: cells for title, cells in sheets.items() if min(cells.shape) > 1}
        if len(sheets) != 1:
            raise InputError(
                f"{name} has the sheets {listed(map(repr, titles), 12)}. "
                "Choose the one that holds the table with --sheet."
            )
    except InputError:
        raise
    except (
        CalamineError,
        BadZipFile,
        ElementTree.ParseError,
        LookupError,
        ValueError,
        struct.error,
    ) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). If it is an archive, unpack it."
        ) from None
    ((title, cells),) = sheets.items()
    if unread.get(title) is None and options.fill_missing:
        notes.append(
            f"{name}: in this format, an error such as #DIV/0! looks like an empty cell, and is "
            "filled too. To have such cells named, save the workbook as .xlsx."
        )
    cells.index = (
        pd.Index(row_numbers[title][: len(cells)]) if title in row_numbers else cells.index + 1
    )
    return cells


def _within_bounds(data: bytes, name: str) -> tuple[bytes, dict[str, NDArray[np.int64]]]:
    """A workbook that takes no more memory than its cells need, and the rows that were moved."""
    if not data.startswith(_ZIP):
        return data, {}
    archive = ZipFile(io.BytesIO(data))
    if (size := sum(part.file_size for part in archive.infolist())) > MAX_BYTES:
        raise InputError(f"{name} unpacks to {size:,} bytes. Save the table as Parquet.")
    check_memory(4 * size, f"{name}, which unpacks to {in_bytes(size)},", "Save it as Parquet.")
    if "content.xml" in archive.namelist():
        for places in places_in_ods(archive.read("content.xml")):
            refuse_far_cells(places, name)
    parts, row_numbers = {}, {}
    for title, part in sheet_parts(archive).items():
        if closed := closed_up(archive.read(part), name):
            parts[part], row_numbers[title] = closed
    if not parts:
        return data, {}
    with ZipFile(smaller := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, parts.get(part) or archive.read(part))
    return smaller.getvalue(), row_numbers


def _restored(cells: pd.DataFrame, found: Found, name: str) -> pd.DataFrame:
    """The cells with those that calamine missed, which may lie beyond the others."""
    if not found:
        return cells
    rows, columns = np.array(list(found)).T
    shape = max(len(cells), rows.max()), max(cells.shape[1], columns.max() + 1)
    if is_sparse(*shape, cells.size + len(found)):
        raise InputError(f"{name} has a formula or an error far outside its table. Delete it.")
    values = np.full(shape, "", object)
    values[: len(cells), : cells.shape[1]] = cells.to_numpy()
    values[rows - 1, columns] = list(found.values())
    return pd.DataFrame(values, dtype=object)
