"""The cells of one sheet of a workbook."""

import io
import re
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import pandas as pd

from invbench._errors import InputError, require
from invbench._io.tables.table import listed
from invbench._io.tables.text import MAX_BYTES

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>.*?<v>([^<]*)', re.DOTALL)


def is_workbook(data: bytes) -> bool:
    """Whether the bytes begin as a workbook's do."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(data: bytes, name: str, wanted: str | None) -> pd.DataFrame:
    """The wanted sheet, or the only one with a table. Rows count from 1; empty cells are ""."""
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
                if wanted in (None, title)
            }
        if len(sheets) > 1:
            sheets = {title: cells for title, cells in sheets.items() if min(cells.shape) > 1}
        if len(sheets) != 1:
            raise InputError(
                f"{name} has the sheets {listed(map(repr, titles), 12)}. "
                "Choose the one that holds the table with --sheet."
            )
        ((title, cells),) = sheets.items()
        cells.index += 1
        if archive and "xl/workbook.xml" in archive.namelist():
            _restore_errors(cells, _sheet_xml(archive, title))
    except (CalamineError, BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). If it is an archive, unpack it."
        ) from None
    return cells


def _sheet_xml(archive: ZipFile, title: str) -> bytes:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheets = {sheet.get("name"): sheet.attrib for sheet in book.iterfind(".//{*}sheet")}
    link = next(value for key, value in sheets[title].items() if key.endswith("}id"))
    target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _restore_errors(cells: pd.DataFrame, xml: bytes) -> None:
    """calamine reads #DIV/0! as an empty cell, which could then be filled as no demand."""
    for letters, row, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
        column = sum(26**i * (letter - 64) for i, letter in enumerate(reversed(letters))) - 1
        if int(row) in cells.index and column in cells.columns:
            cells.loc[int(row), column] = error.decode()
