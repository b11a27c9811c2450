"""Tables as a workbook, where 007 stays text and no setting of the reader's matters."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from invbench._display.text import printable
from invbench._errors import InputError
from invbench._files.output import atomic_write

if TYPE_CHECKING:
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

_MOST_ROWS, _WIDEST = 2**20 - 1, 60
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_MARKED = "FFF2CC"
_FORMATS = {"service_level": "0.0%", "fill_rate": "0.0%", "unit_price": "#,##0.00##"}


def write_workbook(path: Path, sheets: Mapping[str, Mapping[str, NDArray[Any]]]) -> None:
    """A sheet for each table, whose header stays in view and has filters.

    In a row with a `remark`, that cell and the first are coloured.
    """
    from openpyxl import Workbook

    if (count := max(len(next(iter(own.values()))) for own in sheets.values())) > _MOST_ROWS:
        raise InputError(f"{count:,} items do not fit in a workbook. Write a .csv or a .parquet.")
    book = Workbook(write_only=True)
    for title, columns in sheets.items():
        _fill(book.create_sheet(title), columns)
    with atomic_write(path) as file:
        book.save(file)


def _fill(sheet: "WriteOnlyWorksheet", columns: Mapping[str, NDArray[Any]]) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    first, count = next(iter(columns)), len(next(iter(columns.values())))
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{count + 1}"
    header = []
    for at, (name, values) in enumerate(columns.items(), 1):
        width = min(max(len(name) + 3, _longest(values)) + 3, _WIDEST * (1 + (name == "text")))
        sheet.column_dimensions[get_column_letter(at)].width = width
        header.append(title := _writer(sheet, name, np.array([name], object))(name))
        title.font = Font(bold=True)
        if values.dtype != object:
            title.alignment = Alignment("right", indent=2)  # Clear of the filter's button.
    sheet.append(header)
    plain = [_writer(sheet, name, values) for name, values in columns.items()]
    marked = [
        _writer(sheet, name, values, _MARKED) if name in (first, "remark") else writer
        for (name, values), writer in zip(columns.items(), plain, strict=True)
    ]
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    for row, remark in zip(rows, columns.get("remark", [""] * count), strict=True):
        writers = marked if remark else plain
        sheet.append([write(value) for write, value in zip(writers, row, strict=True)])


def _writer(
    sheet: "WriteOnlyWorksheet", name: str, values: NDArray[Any], colour: str | None = None
) -> Callable[[Any], Any]:
    """Turns a column's values into cells. Styling is slow, so one styled cell serves them all."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, PatternFill

    cell, is_text = WriteOnlyCell(sheet), values.dtype.kind in "OU"
    if is_text:
        cell.alignment = Alignment("left", indent=1, wrap_text=name == "text")
        cell.number_format = "@" if _longest(values) < 256 else "General"  # Or Excel shows ###.
    elif values.dtype.kind == "M":
        cell.number_format = "yyyy-mm-dd" + " hh:mm" * (values.dtype != "M8[D]")
    else:
        usual = "#,##0.00" if values.dtype.kind == "f" or name == "value" else "0"
        cell.number_format = _FORMATS.get(name, "0.0" if "cover" in name else usual)
    if colour:
        cell.fill = PatternFill("solid", fgColor=colour)

    def write(value: Any) -> Any:
        if value is None or value == "" or value != value:
            return None
        if is_text:
            cell.value = _NOT_IN_XML.sub(lambda found: printable(found[0]), value)
            cell.data_type = "s"  # Or "=1+1" would be a formula.
        else:
            cell.value = value
        return cell

    return write


def _longest(values: NDArray[Any]) -> int:
    if values.dtype.kind in "fiu":
        return len(f"{np.nanmax(np.abs(values), initial=0):,.2f}")
    return max(map(len, values.astype(str).tolist()), default=0)
