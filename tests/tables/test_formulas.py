"""A workbook's errors, and formulas that were never worked out, do not become demand of 0."""

import io
import re
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import pytest

import invbench as ib

pytest.importorskip("python_calamine")
openpyxl = pytest.importorskip("openpyxl")

FILL = ib.TableOptions(fill_missing="zero")
XLS = Path(__file__).with_name("errors.xls")  # An error as a value, and one as a result.


def sales(cell):
    return [["sku", "ds", "y"], ["A", 1, 5], ["A", 2, cell], ["A", 3, 7]]


@pytest.fixture
def xlsx(save):
    def write(rows, edit=lambda xml: xml):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(plain := io.BytesIO())
        with ZipFile(plain) as parts, ZipFile(edited := io.BytesIO(), "w") as archive:
            for name in parts.namelist():
                xml = parts.read(name)
                archive.writestr(name, edit(xml.decode()) if "sheet1" in name else xml)
        return save(edited.getvalue(), "sales.xlsx")

    return write


SPELLINGS = {
    "as Excel writes": lambda xml: xml,
    "a prefix": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "the type first": lambda xml: re.sub(r'<c (r="\w+") (t="\w+")', r"<c \2 \1", xml),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "indented": lambda xml: xml.replace("<c ", "\n  <c\n ").replace("<v", "\n<v"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("cell", "words"),
    [("#DIV/0!", ": '#DIV/0!' is not a number"), ("=C2+1", " is a formula with no stored value")],
)
def test_in_any_spelling_of_the_xml(xlsx, refusal, spelling, cell, words):
    message = refusal(ib.read_demand, xlsx(sales(cell), SPELLINGS[spelling]), tables=FILL)
    assert f"row 3, column 'y'{words}" in message


@pytest.mark.parametrize(
    "rows",
    [
        [["sku", "ds", "y"], ["A", 1, "=1"], ["A", 2, "=2"]],
        [["sku", "ds", "y"], ["A", 1, 5], ["A", 2, 6], ["=A3", "=B3+1", "=C3"]],
        [["sku", "ds", "y"], ["A", "=1", 5], ["A", "=2", 6]],
        [["sku", "2024-01", "2024-02", "=C1+31"], ["A", 1, 2, 3]],
        [["sku", "2024-01", "2024-02", "2024-03"], ["A", 1, 2, "=C2"], ["B", 1, 2, "=C3"]],
        [["sku", "2024-01", "2024-02"], ["A", 1, 2], ['="B"', 3, 4]],
    ],
    ids=["all demand", "the last row", "dates", "the header", "the last period", "an id"],
)
def test_formulas_with_no_value_are_named_wherever_they_matter(xlsx, refusal, rows):
    message = refusal(ib.read_demand, xlsx(rows))
    assert "no stored value" in message
    assert "--fill-missing" not in message


def test_formulas_in_a_column_that_is_not_used_do_no_harm(xlsx):
    rows = [[*row, "=C2*3" if at else "revenue"] for at, row in enumerate(sales(6))]
    assert ib.read_demand(xlsx(rows)).demand.tolist() == [[5, 6, 7]]


def test_stored_values_are_read_but_not_the_zeros_of_a_writer_that_works_nothing_out(xlsx, refusal):
    def stored(value, kind="n"):
        cell = f'<c r="C3" t="{kind}"><f>C2</f><v>{value}</v></c>'
        return xlsx(sales("=C2"), lambda xml: re.sub('<c r="C3".*?</c>', cell, xml))

    assert ib.read_demand(stored(6)).demand.tolist() == [[5, 6, 7]]
    assert ib.read_demand(stored("", "str"), tables=FILL).demand.tolist() == [[5, 0, 7]]
    assert "no stored value" in refusal(ib.read_demand, stored(0))


@pytest.fixture
def ods(save):
    def cell(value):
        if isinstance(value, int):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith("table:"):
            return f"<table:table-cell {value}</table:table-cell>"
        return cell(f'table:x="" office:value-type="string"><text:p>{value}</text:p>')

    def write(rows):
        spaces = " ".join(
            f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0"'
            for prefix in ("office", "table", "text", "calcext")
        )
        body = "".join(
            f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
        )
        with ZipFile(data := io.BytesIO(), "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {spaces}><office:body><office:spreadsheet>"
                '<table:table table:name="Sales"><table:table-row table:number-rows-repeated="2">'
                f"<table:table-cell/></table:table-row>{body}</table:table>"
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return save(data.getvalue(), "sales.ods")

    return write


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>#DIV/0!</text:p>",
            "'#DIV/0!' is not a number",
        ),
        ('office:value-type="float" office:value="0"><text:p>Err:502</text:p>', "'Err:502' is not"),
        (">", "is a formula with no stored value"),
    ],
    ids=["LibreOffice", "OpenOffice", "no value"],
)
def test_in_an_ods_file(ods, refusal, content, words):
    twice = 'table:number-columns-repeated="2" office:value-type="float" office:value="5">'
    rows = [["sku", "d_1", "d_2", "d_3", "d_4"], ["A", f"table:x='' {twice}", 6, 7]]
    assert ib.read_demand(ods(rows)).demand.tolist() == [[5, 5, 6, 7]]
    rows[1][2] = f'table:formula="of:=1/0" {content}'
    message = refusal(ib.read_demand, ods(rows), tables=FILL)
    assert "row 4, column 'd_3'" in message
    assert words in message


@pytest.mark.parametrize(
    ("sku", "cell"),
    [("A", "row 2, column 'd_3': '#DIV/0!'"), ("B", "row 3, column 'd_2': '#REF!'")],
)
def test_in_an_xls_file(refusal, sku, cell):
    options = replace(FILL, where=[f"sku={sku}"])
    assert cell in refusal(ib.read_demand, XLS, tables=options)


def test_a_damaged_xls_file_is_refused(save, refusal):
    for length in (60, 600, 3000):
        assert "workbook" in refusal(ib.read_demand, save(XLS.read_bytes()[:length], "cut.xls"))


@pytest.mark.parametrize("content", ["checked", "#REF!"])
def test_a_far_cell_takes_no_memory_and_keeps_its_row(xlsx, refusal, content):
    def with_stray(xml):
        return xml.replace('r="D5"', 'r="XFD1048576"').replace('r="5"', 'r="1048576"')

    stray = [None] * 3 + [content]
    assert ib.read_demand(xlsx([*sales(6), stray], with_stray)).demand.tolist() == [[5, 6, 7]]
    far = xlsx(
        [*sales(6), ["A", 4, "#REF!", content]],
        lambda xml: re.sub(r'(r="[A-C]?)5"', r'\g<1>1048576"', with_stray(xml)),
    )
    assert "row 1048576, column 'y'" in refusal(ib.read_demand, far)


def test_a_table_far_from_the_corner_is_read(xlsx):
    def moved(xml):
        xml = re.sub(r' r="([A-C])(\d)"', r' r="XA\g<1>90000\2"', xml)
        return re.sub(r' r="(\d)"', r' r="90000\1"', xml)

    assert ib.read_demand(xlsx(sales(6), moved)).demand.tolist() == [[5, 6, 7]]


def test_a_far_cell_in_the_other_formats_is_named(ods, save, refusal):
    empty = 'table:number-columns-repeated="999999">'
    assert "far from its table" in refusal(ib.read_demand, ods([*sales(6), [empty, "note"]]))
    label = bytes.fromhex("fd000a00")  # Moves the first text of the workbook to IV65536.
    far = XLS.read_bytes().replace(label + bytes(4), label + bytes.fromhex("ffffff00"), 1)
    assert "far from its table, at IV65536" in refusal(ib.read_demand, save(far, "far.xls"))
