"""The order sheet as a workbook, where 007 stays text and no setting of the reader's matters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from invbench._display.text import printable
from invbench._errors import InputError
from invbench._files.output import atomic_write

_MOST_ROWS, _WIDEST = 2**20 - 1, 60


def write_workbook(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """One sheet, whose header stays in view and has filters."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    count = len(next(iter(columns.values())))
    if count > _MOST_ROWS:
        raise InputError(f"{count:,} items do not fit in a workbook. Write a .csv or a .parquet.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Orders")
    left, right = Alignment("left", indent=1), Alignment("right", indent=2)  # Clear of the filter.
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{count + 1}"
    for at, (name, values) in enumerate(columns.items(), 1):
        longest = max(len(name) + 3, *map(len, values.astype(str)))
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 3, _WIDEST)

    def cell(value: Any, name: str = "") -> Any:
        if value == "" or value != value:
            return None
        if not isinstance(value, str | float):
            return value
        made = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            made.data_type, made.alignment = "s", left  # Or "=1+1" would be a formula.
        else:
            made.number_format = "0.0%" if name == "service_level" else "0.00"
        return made

    header = [cell(name) for name in columns]
    for title, values in zip(header, columns.values(), strict=True):
        title.font, title.alignment = Font(bold=True), left if values.dtype == object else right
    sheet.append(header)
    for row in zip(*(values.tolist() for values in columns.values()), strict=True):
        sheet.append(list(map(cell, row, columns)))
    with atomic_write(path) as file:
        book.save(file)
