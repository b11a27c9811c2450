"""Tables as an .xlsx workbook, where 007 stays text and no setting of the reader's matters.

The XML is written here, a column at a time. openpyxl takes twenty times as long for a large sheet.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from numpy.typing import NDArray

from invbench._display.text import printable
from invbench._errors import InputError
from invbench._files.output import atomic_write

Table: TypeAlias = Mapping[str, NDArray[Any]]

_MOST_ROWS, _ROWS_AT_ONCE, _LONGEST_TEXT, _WIDEST = 2**20 - 1, 10_000, 32_767, 70
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_DAY_ZERO = np.datetime64("1899-12-30")

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"

_LEFT, _RIGHT = 'horizontal="left" indent="1"', 'horizontal="right" indent="2"'
# A number format, whether it is bold, whether it is coloured, and an alignment.
_STYLES = {
    "plain": ("General", False, False, ""),
    "title": ("@", True, False, _LEFT),
    "title of numbers": ("@", True, False, _RIGHT),
    "text": ("@", False, False, _LEFT),
    "marked text": ("@", False, True, _LEFT),
    # As "@", a text of over 255 letters would show as ###.
    "sentences": ("General", False, False, f'{_LEFT} wrapText="1"'),
    "marked sentences": ("General", False, True, f'{_LEFT} wrapText="1"'),
    "count": ("#,##0", False, False, ""),
    "tenths": ("#,##0.0", False, False, ""),
    "amount": ("#,##0.00", False, False, ""),
    "price": ("#,##0.00##", False, False, ""),
    "share": ("0.0%", False, False, ""),
    "period": ("0", False, False, ""),
    "day": ("yyyy-mm-dd", False, False, ""),
    "time": ("yyyy-mm-dd hh:mm", False, False, ""),
}
_NUMBER = {style: number for number, style in enumerate(_STYLES)}
_BY_NAME = {
    **dict.fromkeys(("remark", "text"), "sentences"),
    **dict.fromkeys(("service_level", "fill_rate"), "share"),
    "unit_price": "price",
    "value": "amount",
}


def write_workbook(path: Path, sheets: Mapping[str, Table]) -> None:
    """A sheet for each table, whose header stays in view and has filters.

    In a row with a `remark`, that cell and the first are coloured.
    """
    if (count := max(map(_length, sheets.values()))) > _MOST_ROWS:
        raise InputError(f"{count:,} items do not fit in a workbook. Write a .csv or a .parquet.")
    with atomic_write(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as book:
        for name, xml in _index(sheets).items():
            book.writestr(name, _HEAD + xml)
        for number, columns in enumerate(sheets.values(), 1):
            with book.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                for xml in _sheet(columns):
                    part.write(xml.encode())


def _sheet(columns: Table) -> Iterator[str]:
    styles = [_style(name, values) for name, values in columns.items()]
    widths = "".join(
        f'<col min="{at}" max="{at}" width="{_width(*column)}" customWidth="1"/>'
        for at, column in enumerate(columns.items(), 1)
    )
    yield (
        f'{_HEAD}<worksheet {_MAIN}><dimension ref="{_extent(columns)}"/><sheetViews>'
        '<sheetView workbookViewId="0"><pane xSplit="1" ySplit="1" topLeftCell="B2" '
        f'activePane="bottomRight" state="frozen"/></sheetView></sheetViews><cols>{widths}</cols>'
        '<sheetData><row r="1">'
    )
    for at, (name, values) in enumerate(columns.items()):
        style = "title" if values.dtype.kind in "OU" else "title of numbers"
        yield f'<c r="{_letters(at)}1" s="{_NUMBER[style]}"{_text(name)}</c>'
    yield "</row>"
    for start in range(0, _length(columns), _ROWS_AT_ONCE):
        block = {name: values[start : start + _ROWS_AT_ONCE] for name, values in columns.items()}
        rows, cells = range(start + 2, start + 2 + _length(block)), []
        for at, (name, values) in enumerate(block.items()):
            numbers = np.full(len(rows), _NUMBER[styles[at]])
            if "remark" in block and (not at or name == "remark"):
                numbers[block["remark"] != ""] = _NUMBER[f"marked {styles[at]}"]
            letters, own = _letters(at), zip(rows, numbers.tolist(), _contents(values), strict=True)
            cells.append([xml and f'<c r="{letters}{n}" s="{s}"{xml}</c>' for n, s, xml in own])
        lines = zip(rows, _heights(block), *cells, strict=True)
        yield "".join(f'<row r="{n}"{height}>{"".join(own)}</row>' for n, height, *own in lines)
    yield f'</sheetData><autoFilter ref="{_extent(columns)}"/></worksheet>'


def _heights(columns: Table) -> list[str]:
    """Not every program fits a row to its sentences when it opens a file."""
    sentences = columns.get("remark", columns.get("text", [""] * _length(columns)))
    lines = (1 + len(text) // (_WIDEST - 3) for text in sentences)
    return [f' ht="{15 * min(count, 20)}" customHeight="1"' * (count > 1) for count in lines]


def _contents(values: NDArray[Any]) -> list[str]:
    """The rest of each cell's tag, and what it holds. It is "" for an empty cell."""
    if values.dtype.kind in "OU":
        made = {text: _text(text) if text else "" for text in set(values.tolist())}
        return [made[text] for text in values.tolist()]
    if values.dtype.kind == "M":
        values = (values - _DAY_ZERO) / np.timedelta64(1, "D")
    pairs = zip(values.tolist(), np.isfinite(values).tolist(), strict=True)
    return [f"><v>{value!r}</v>" if finite else "" for value, finite in pairs]


def _text(text: str) -> str:
    """An inline string is never a formula. XML cannot hold control characters."""
    text = _NOT_IN_XML.sub(lambda found: printable(found[0]), text)[:_LONGEST_TEXT]
    safe = escape(_LIKE_AN_ESCAPE.sub("_x005F_", text))
    return f' t="inlineStr"><is><t xml:space="preserve">{safe}</t></is>'


def _style(name: str, values: NDArray[Any]) -> str:
    kind = values.dtype.kind
    if kind in "OU":
        return "sentences" if _BY_NAME.get(name) == "sentences" else "text"
    if kind == "M":
        return "day" if values.dtype == "M8[D]" else "time"
    if name in ("arrives", "runs_out"):
        return "period"
    usual = "tenths" if "_cover_" in name else "amount" if (values % 1 > 0).any() else "count"
    return _BY_NAME.get(name, usual)


def _width(name: str, values: NDArray[Any]) -> int:
    if values.dtype.kind in "fiu":
        longest = len(f"{np.nanmax(np.abs(values), initial=0):,.2f}")
    else:
        longest = max(map(len, values.astype(str).tolist()), default=0)
    return min(max(len(name) + 2, longest) + 4, _WIDEST)  # The filter's button takes room too.


def _index(sheets: Mapping[str, Table]) -> dict[str, str]:
    """The parts of a workbook other than its sheets."""
    parts = {f"worksheets/sheet{n}.xml": "worksheet" for n in range(1, len(sheets) + 1)}
    parts["styles.xml"] = "styles"
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for part, kind in {"workbook.xml": "sheet.main", **parts}.items()
    )
    names, filters = "", ""
    for n, (title, columns) in enumerate(sheets.items(), 1):
        names += f'<sheet name="{title}" sheetId="{n}" r:id="rId{n}"/>'
        filters += (
            f'<definedName name="_xlnm._FilterDatabase" localSheetId="{n - 1}" hidden="1">'
            f"'{title}'!$A$1:${_letters(len(columns) - 1)}${_length(columns) + 1}</definedName>"
        )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/>'
        f"</bookViews><sheets>{names}</sheets><definedNames>{filters}</definedNames></workbook>",
        "xl/styles.xml": _styles(),
    }


def _relations(parts: Mapping[str, str]) -> str:
    each = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{part}"/>'
        for n, (part, kind) in enumerate(parts.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{each}</Relationships>'


def _styles() -> str:
    built_in = {"General": 0, "@": 49}
    own = dict.fromkeys(code for code, *_ in _STYLES.values() if code not in built_in)
    codes = {code: number for number, code in enumerate(own, 164)}  # Lower numbers are reserved.
    formats = "".join(f'<numFmt numFmtId="{n}" formatCode="{code}"/>' for code, n in codes.items())
    cells = "".join(
        f'<xf numFmtId="{(built_in | codes)[code]}" fontId="{bold:d}" fillId="{2 * coloured}" '
        'borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" '
        f'applyAlignment="1"><alignment vertical="top" {alignment}/></xf>'
        for code, bold, coloured, alignment in _STYLES.values()
    )
    font = '<sz val="11"/><name val="Calibri"/></font>'
    return (
        f"<styleSheet {_MAIN}><numFmts>{formats}</numFmts>"
        f"<fonts><font>{font}<font><b/>{font}</fonts>"
        '<fills><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill>'
        '<fill><patternFill patternType="solid"><fgColor rgb="FFFFF2CC"/></patternFill></fill>'
        "</fills><borders><border><left/><right/><top/><bottom/><diagonal/></border></borders>"
        '<cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs>{cells}</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>"
    )


def _length(columns: Table) -> int:
    return len(next(iter(columns.values())))


def _extent(columns: Table) -> str:
    return f"A1:{_letters(len(columns) - 1)}{_length(columns) + 1}"


def _letters(column: int) -> str:
    """The name of a column, counted from 0.

    >>> _letters(0), _letters(25), _letters(26), _letters(702)
    ('A', 'Z', 'AA', 'AAA')
    """
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
