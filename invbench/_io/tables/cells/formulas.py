"""The cells of a workbook that calamine takes for empty or for 0, though they are neither.

They are errors such as #DIV/0!, and formulas that no spreadsheet has worked out yet. Either could
become a period with no demand, so they are looked up in the workbook's XML.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias
from xml.etree import ElementTree
from zipfile import ZipFile

from invbench._io.tables.cells.far_cells import column_of
from invbench._io.tables.cells.numbers import UNCALCULATED

Found: TypeAlias = dict[tuple[int, int], str]
"""What to put in a cell, by its row from 1 and its column from 0."""

# Most sheets have neither, and need not be parsed again. UTF-16 has zero bytes.
_IN_XLSX = re.compile(rb"""=\s*["']e["']|[<:]f[\s/>]|\0""")
_IN_ODS = re.compile(rb"formula|error|\0")
_LONG_REPEAT = re.compile(rb"""-repeated\s*=\s*["']\d{3}""")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_MOST_REPEATS = 100_000


def unread_cells(archive: ZipFile, title: str) -> Found | None:
    """Those of one sheet; or None, if the workbook is not of a kind that keeps them as XML."""
    if part := sheet_parts(archive).get(title):
        return _in_xlsx(archive.read(part), _parsed(archive, "xl/workbook.xml"))
    if "content.xml" in archive.namelist():
        return _in_ods(archive.read("content.xml"), title)
    return None


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """The file in an .xlsx that holds each sheet. Empty for any other kind of workbook."""
    parts = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        return {}
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.attrib["Target"].lstrip("/").lower() for link in links}
    sheets = _parsed(archive, "xl/workbook.xml").iterfind(".//{*}sheet")
    own = {sheet.attrib["name"]: targets.get(_attributes(sheet).get("id"), "") for sheet in sheets}
    found = {title: parts.get(at) or parts.get(f"xl/{at}") for title, at in own.items()}
    return {title: part for title, part in found.items() if part}


def _parsed(archive: ZipFile, part: str) -> ElementTree.Element:
    parts = {name.lower(): name for name in archive.namelist()}
    return ElementTree.fromstring(archive.read(parts[part]))


def _in_xlsx(xml: bytes, book: ElementTree.Element) -> Found:
    found: Found = {}
    results: dict[tuple[int, int], str] = {}
    row = 0
    for element in _elements(xml, "row") if _IN_XLSX.search(xml) else ():
        row, column = int(element.get("r", row + 1)), -1
        for cell in element.iterfind("{*}c"):
            row, column = _place(cell.get("r", "")) or (row, column + 1)
            if len(cell) == 1 and cell.get("t") != "e" and _local(cell[0].tag) != "f":
                continue
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                found[row, column] = value or "#VALUE!"
            elif cell.find("{*}f") is None or cell.get("t") == "inlineStr":
                continue
            elif value or (value == "" and cell.get("t") == "str"):
                results[row, column] = value or ""
            else:
                found[row, column] = UNCALCULATED
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to work them all out.
    asks = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    if asks and set(results.values()) == {"0"}:
        found |= dict.fromkeys(results, UNCALCULATED)
    return found


def _place(reference: str) -> tuple[int, int] | None:
    """The row and column of a cell.

    >>> _place("A1"), _place("AB12"), _place("")
    ((1, 0), (12, 27), None)
    """
    if not (letters := reference.rstrip("0123456789")):
        return None
    return int(reference[len(letters) :]), column_of(letters)


def _in_ods(xml: bytes, title: str) -> Found:
    found: Found = {}
    for sheet, rows, columns, cell in _ods_cells(xml) if _IN_ODS.search(xml) else ():
        if sheet == title and (fault := _ods_fault(cell)):
            places = ((at, column) for at in rows for column in columns)
            found |= dict.fromkeys(islice(places, _MOST_REPEATS), fault)
    return found


def places_in_ods(xml: bytes) -> list[set[tuple[int, int]]]:
    """For each sheet, where its cells that hold something are. A repeated one counts once."""
    places: dict[str, set[tuple[int, int]]] = {}
    for sheet, rows, columns, cell in _ods_cells(xml) if _LONG_REPEAT.search(xml) else ():
        if len(cell) or "value-type" in _attributes(cell):
            places.setdefault(sheet, set()).add((rows[-1], columns[-1]))
    return list(places.values())


def _ods_cells(xml: bytes) -> Iterator[tuple[str, range, range, ElementTree.Element]]:
    for sheet in _elements(xml, "table"):
        title, rows = _attributes(sheet).get("name", ""), range(1, 1)
        for row in sheet.iterfind(".//{*}table-row"):
            rows, columns = _next(rows, row, "number-rows-repeated"), range(0)
            for cell in row:
                columns = _next(columns, cell, "number-columns-repeated")
                yield title, rows, columns, cell


def _next(last: range, element: ElementTree.Element, repeats: str) -> range:
    return range(last.stop, last.stop + max(1, int(_attributes(element).get(repeats, 1))))


def _ods_fault(cell: ElementTree.Element) -> str | None:
    shown = cell.find("{*}p")
    text = "" if shown is None else "".join(shown.itertext())
    if any(_local(name) == "value-type" and value == "error" for name, value in cell.items()):
        return text or "#VALUE!"
    attributes = _attributes(cell)
    if "formula" not in attributes:
        return None
    if shown is None and not any(name.endswith("value") for name in attributes):
        return UNCALCULATED
    return text if _ERROR.fullmatch(text) else None  # OpenOffice stores an error as 0.


def _elements(xml: bytes, tag: str) -> Iterator[ElementTree.Element]:
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) == tag:
            yield element
            element.clear()


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
