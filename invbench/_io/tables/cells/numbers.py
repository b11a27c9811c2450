"""Numbers as people write them: either decimal mark, thousands separators, accountants' minus."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from invbench._core.calendar import Floats, Integers
from invbench._errors import InputError
from invbench._inventory.policy import LARGEST
from invbench._io.tables.table import Table, distinct, first_row

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>", "?", "\\n"})
UNCALCULATED = "<a formula with no stored value>"
"""What stands in such a cell of a workbook."""
RECALCULATE = "Open the workbook in a spreadsheet program and save it, which stores the values."

_BATCH, _TILE = 4096, 128


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands} '\u2019]"
    # Groups of two, as in 12,34,567, are the custom in South Asia.
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?(,\d\d)+{group}\d{{3}}"
    return re.compile(rf"[-+]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?", re.ASCII)


# Most numbers, and none whose mark could stand before a group of thousands.
_PLAIN = re.compile(r"-?\d+(?:([.,])(?:\d\d?|\d{4,}))?", re.ASCII)
_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_DIGITS_ONLY = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}


def read_numbers(table: Table, columns: Sequence[str], ids: Collection[str] = ()) -> list[Floats]:
    """The numbers of each column, with NaN for an empty cell. One decimal mark serves them all."""
    cells = {column: table.frame[column] for column in columns}
    written = {c: _spellings(cells[c]) for c in columns if cells[c].dtype.kind not in "iuf"}
    for column, (codes, values) in written.items():
        bad = [isinstance(value, str) and not _marks(value) for value in values]
        if any(bad):
            row = first_row(np.array([*bad, False])[codes])
            if values[codes[row]] == UNCALCULATED:
                raise uncalculated(table, row, column)
            raise InputError(
                f"{table.where(row, column)}: {str(cells[column].iloc[row])!r} is not a "
                "number. Correct the cell, or remove the row if it holds no data."
            )
    mark = table.options.decimal or table.decimal or _decimal_mark(table, written, ids)
    if table.decimal or any(_is_marked(v) for _, values in written.values() for v in values):
        table.findings.setdefault("decimal", mark)
    result = []
    for column in columns:
        if column in written:
            numbers = _convert(table, column, *written[column], mark)
        elif cells[column].dtype in (np.float32, np.float64):
            numbers = cells[column].to_numpy()
        else:
            numbers = cells[column].to_numpy(np.float64, na_value=np.nan)
        if np.fmax.reduce(numbers) > LARGEST or np.fmin.reduce(numbers) < -LARGEST:
            row = first_row(np.abs(numbers) > LARGEST)
            raise InputError(
                f"{table.where(row, column)}: {numbers[row]:g} is beyond the limit of "
                f"{LARGEST:g}. Correct the cell."
            )
        result.append(numbers)
    return result


def read_matrix(table: Table, columns: Sequence[str], ids: Collection[str] = ()) -> Floats:
    """As `read_numbers`, but in one new array of shape (rows, columns)."""
    numbers = read_numbers(table, columns, ids)
    matrix = np.empty((len(table.frame), len(columns)))

    def fill(first: int) -> None:
        rows = slice(first, first + _BATCH)  # A tile at a time is turned within the cache.
        for at in range(0, len(columns), _TILE):
            matrix[rows, at : at + _TILE] = np.array([c[rows] for c in numbers[at : at + _TILE]]).T

    with ThreadPoolExecutor() as pool:
        list(pool.map(fill, range(0, len(matrix), _BATCH)))
    return matrix


def uncalculated(table: Table, row: int, column: str) -> InputError:
    """The error for a cell that holds `UNCALCULATED`."""
    return InputError(
        f"{table.where(row, column)} is a formula with no stored value. {RECALCULATE}"
    )


def shown_marks(texts: Collection[str]) -> set[str]:
    """The decimal marks that some of these numbers prove.

    >>> shown_marks(["7", "1.234"]), shown_marks(["7", "1.234", "1,5"])
    (set(), {','})
    """
    return {mark for mark in ".," if any(_marks(text) == mark for text in texts if mark in text)}


def holds_numbers(cells: pd.Series) -> bool:
    """Whether a column is meant as numbers. A few slips in it are errors, not a change of kind."""
    if cells.dtype.kind in "iufbMm":
        return cells.dtype.kind in "iuf" and bool(
            cells.iloc[:100].notna().any() or cells.notna().any()
        )
    codes, values = distinct(cells)
    sample = codes if codes.min(initial=0) >= 0 else codes[codes >= 0]
    sample = sample[:: max(1, len(sample) // 200)]
    spelt = [_spelling(value) for value in values[sample].tolist()]
    filled = [value for value in spelt if value is not np.nan]
    votes = [not isinstance(v, str) or v == UNCALCULATED or bool(_marks(v)) for v in filled]
    return 2 * sum(votes) >= len(votes) > 0


def _spellings(cells: pd.Series) -> tuple[Integers, list[float | str]]:
    codes, values = distinct(cells)
    values = values.tolist()
    # In batches, so that one odd cell slows only its neighbours.
    batches = (values[start : start + _BATCH] for start in range(0, len(values), _BATCH))
    return codes, [v for batch in batches for v in _all_at_once(batch) or map(_spelling, batch)]


def _all_at_once(cells: list[Any]) -> list[float | str] | None:
    """The quick way, for text with no separator but one decimal mark, which some cell proves.

    That cell stays text, to be checked against the mark of the whole table.
    """
    if not all(type(cell) is str for cell in cells):
        return None
    text = "\0".join(cells)
    mark = "," if "," in text else "."
    if not re.fullmatch(rf"(?:-?\d++(?:[{mark}]\d++)?+(?:e-\d+)?+\0)*+", f"{text}\0", re.ASCII):
        return None
    proof = next((at for at, cell in enumerate(cells) if _marks(cell) == mark), None)
    numbers: list[float | str] = list(map(float, text.replace(",", ".").split("\0")))
    if proof is None or len(numbers) != len(cells):
        return None
    numbers[proof] = cells[proof]
    return numbers


def _spelling(cell: object) -> float | str:
    """A number if the cell has that type or is empty, or else its text with a plain sign."""
    if isinstance(cell, str):
        if _PLAIN.fullmatch(cell):
            return cell
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = unicodedata.normalize("NFKC", str(cell)).strip().lower().replace("\u2212", "-")
    if text in MISSING:
        return np.nan
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _marks(text: str) -> str:
    """The decimal marks under which `text` is a number.

    >>> _marks("1,234.5"), _marks("0,125"), _marks("1.234"), _marks("1.2.3")
    ('.', ',', '.,', '')
    """
    if plain := _PLAIN.fullmatch(text):
        return plain[1] or ".,"
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text))


def _convert(
    table: Table, column: str, codes: Integers, values: list[float | str], mark: str
) -> Floats:
    numbers = [*values, np.nan]
    for code, value in enumerate(values):
        if not isinstance(value, str):
            continue
        if not _WRITTEN_WITH[mark].fullmatch(value):
            raise InputError(
                f"{table.where(first_row(codes == code), column)}: {value!r} is not a number "
                f"with the decimal mark {mark!r}, which is taken to hold for the whole table. "
                "Write all its numbers alike, and give their mark with --decimal."
            )
        numbers[code] = float(value.translate(_DIGITS_ONLY[mark]))
    return np.asarray(np.array(numbers, np.float64)[codes])


def _decimal_mark(
    table: Table, written: dict[str, tuple[Integers, list[float | str]]], ids: Collection[str]
) -> str:
    marked = [str(value) for _, values in written.values() for value in values if _is_marked(value)]
    if not marked:
        return "."
    if mark := _shown_by(marked):
        return mark
    for column in table.columns:
        cells = table.frame[column]
        if table.separator and cells.dtype.kind == "f" and (cells % 1).any():
            return "."  # It was converted as it was read.
        if column not in written and column not in ids and cells.dtype.kind not in "iufbMm":
            others = [value for value in _spellings(cells)[1] if isinstance(value, str)]
            if all(map(_marks, others)) and (mark := _shown_by(others)):
                return mark

    # All that is left reads like 1.234 or 1,234.
    sign = "." if "." in marked[0] else ","
    filled = sum(value == value for _, values in written.values() for value in values)
    if mark := _mark_by_custom(table.separator, sign, marked, len(marked) < filled):
        if mark != sign or table.separator != ",":
            table.note(
                f"in numbers such as {marked[0]}, {sign!r} was read as marking "
                f"{'decimals' if mark == sign else 'thousands'}. If it does not, give "
                f"--decimal '{',' if mark == '.' else '.'}'."
            )
        return mark
    column = next(column for column, (_, values) in written.items() if marked[0] in values)
    codes, values = written[column]
    raise InputError(
        f"{table.where(first_row(codes == values.index(marked[0])), column)}: {marked[0]} is "
        f"ambiguous, since nothing shows whether {sign!r} marks decimals or thousands. "
        "Give the decimal mark: --decimal '.' or --decimal ','."
    )


def _is_marked(value: float | str) -> bool:
    return isinstance(value, str) and ("." in value or "," in value)


def _shown_by(texts: Sequence[str]) -> str | None:
    return next((marks for marks in map(_marks, texts) if len(marks) == 1), None)


def _mark_by_custom(
    separator: str | None, sign: str, marked: Sequence[str], some_bare: bool
) -> str | None:
    # A program that writes 987, and not 987.000, would not write 1.230 for a fraction. A person
    # might, but only with their own decimal mark: the comma, where semicolons separate.
    if sign == "." and some_bare and any(text.endswith("0") for text in marked):
        return "," if separator == ";" else None
    if separator == "," or (sign == "." and separator not in (";", "") and not some_bare):
        return "."
    return None
