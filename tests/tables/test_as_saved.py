"""Files as people save them give the clean file's result, or a message. Never another result."""

import gzip
import io

import pandas as pd
import pytest

import invbench as ib


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def grouped(frame, thousands, decimal, separator):
    marks = str.maketrans({",": thousands, ".": decimal})
    numbers = frame.select_dtypes("number")
    written = numbers.map(lambda value: f"{value:,}".translate(marks))
    return csv(frame.assign(**written), sep=separator)


FORMS = {
    "byte-order mark": lambda t: csv(t).encode("utf-8-sig"),
    "UTF-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: csv(t).encode("utf-16-be"),
    "Windows-1252": lambda t: csv(t, lineterminator="\r\n").encode("cp1252"),
    "old Mac line ends": lambda t: csv(t, lineterminator="\r"),
    "gzip": lambda t: gzip.compress(csv(t, sep="\t").encode()),
    "decimal commas": lambda t: csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "declared separator": lambda t: "sep=;\n" + csv(t, sep=";"),
    "thousands by comma": lambda t: grouped(t, ",", ".", ","),
    "thousands by point": lambda t: grouped(t, ".", ",", ";"),
    "thousands by space": lambda t: grouped(t, "\u202f", ",", ";"),
    "thousands by apostrophe": lambda t: grouped(t, "'", ".", ";"),
    "header case": lambda t: csv(t.rename(columns={"unique_id": " Unique ID", "y": "Y "})),
    "title": lambda t: 'Sales, by week\n"Made by\nthe ERP",2024\n\n' + csv(t),
    "empty rows": lambda t: csv(t).replace("\n", "\n\n,,\n", 3) + ",,\n\n",
    "saved index": lambda t: csv(t, index=True),
    "index saved twice": lambda t: csv(t.rename_axis("Unnamed: 0").reset_index(), index=True),
    "R's row names": lambda t: csv(t.set_axis(t.index + 1), index=True, index_label=False),
    "rows end in the separator": lambda t: csv(t).replace("\n", ",\n").replace(",\n", "\n", 1),
    "shuffled": lambda t: csv(t.sample(frac=1, random_state=0)[t.columns[::-1]]),
    "padded with zero bytes": lambda t: csv(t).replace("NA,", "NA\0\0,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_layout(world, save, form):
    world.assert_scored(ib.score(save(FORMS[form](world.cv))))
    world.assert_read(ib.read_demand(save(FORMS[form](world.sales))))
    world.assert_read(ib.read_demand(save(FORMS[form](world.wide))))


@pytest.mark.parametrize(
    ("frequency", "pattern"),
    [
        *(("W-MON", p) for p in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d")),
        *(("W-MON", p) for p in ("%d-%b-%y", "%B %d, %Y", "%G-W%V", "%G%V", "%a %d %b %Y")),
        *(("W-MON", p) for p in ("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M:%S %p")),
        *(("MS", p) for p in ("%Y-%m", "%b-%y", "%B %Y", "%m.%Y", "%Y%m", "%YM%m")),
        *(("MS", p) for p in ("%d/%m/%Y", "%m/%d/%Y")),
    ],
)
def test_spellings_of_dates(make_world, save, frequency, pattern):
    world = make_world(frequency)
    panel = ib.read_demand(save(csv(world.sales, date_format=pattern)))
    world.assert_read(panel)
    assert str(world.dates[0]).startswith(panel.label(0, 0))
    assert panel.period == {"W-MON": 52, "MS": 12}[frequency]
    world.assert_scored(ib.score(save(csv(world.cv, date_format=pattern))))


def test_day_or_month_first_is_asked_for_when_the_data_cannot_tell(save, refusal):
    path = save("sku,date,units\nA,01/02/2024,1\nA,01/03/2024,2\nA,01/04/2024,3\n")
    message = refusal(ib.read_demand, path)
    assert "ambiguous" in message
    assert "--date-format day-first" in message
    for order, first in (("day-first", "2024-02"), ("month-first", "2024-01-02")):
        assert ib.read_demand(path, tables=ib.TableOptions(date_format=order)).label(0, 0) == first


def test_a_spreadsheets_serial_dates_are_noted(save):
    path = save("sku,date,units\nA,45292,1\nA,45299,2\n")
    panel = ib.read_demand(path)
    assert panel.label(0, 1) == "2024-01-08"
    assert "--date-format integer" in " ".join(panel.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sku,ds,y\nA,1,987\nA,2,1,234\nA,3,5\n", "row 3 has 4 cells"),
        ("sku,ds,y\nA,1,1,5\nA,2,2,5\n", "row 2 has 4 cells"),
        ("sku,ds,y,note\nA,1,987,\nA,2,1,234,\n", "row 3 has 5 cells"),
        ("sku,ds,y,\nA,1,987,\nA,2,1,234\n", "row 3 has a number in a column that has no name"),
        ("sku,ds,y\n" + "".join(f"A,{t},5\n" for t in range(80)) + "A,80,1,234\n", "in quotes"),
        ("sku;ds;y\nA;1;1.234\nA;2;5.678\n", "--decimal"),
        ("sku\tds\ty\nA\t1\t1,234\nA\t2\t987\n", "--decimal"),
        ("sku,ds,y\nA,1,1.230\nA,2,987\n", "--decimal"),
        ("sku;ds;y\nA;1;1.5\nA;2;2,5\n", "Write all its numbers alike"),
        ("sku,ds,y\nA,1,5\nA,2,#DIV/0!\nA,3,5\n", "row 3, column 'y': '#DIV/0!' is not a number"),
        ("sku,ds,y\nA,1,5\nA,2,12\0\0\0" + "34\n", "line 3, holds a zero byte"),
        ("sku,ds,y\nA,1,5\nA,2,5\nA,,10\n", "row 4, column 'ds' has no date"),
        ("sku,ds,y\nA,1,5\n,2,5\n", "row 3, column 'sku' has no id"),
        ('sku,ds,y\nA,1,5\n"B,1,5\nB,2,5\n', "quotation mark"),
        ("sku,ds,y\nA,2024-01-02,5\nA,13/02/2024,5\n", "day and month may be swapped"),
        ("sku,ds,y\nA,13/01/2024,5\nA,01/14/2024,5\n", "is not a date"),
        ("sku,date,sales,units\nA,1,50,5\nA,2,60,6\n", "Choose one with --value-column"),
        ("sku,ds,y,y\nA,1,5,6\n", "2 columns named 'y'"),
        ("A,100,120,90\nB,3,4,5\nC,1,1,2\n", "no header"),
        ("Year,1,2,3\n2022,5,6,7\n2023,5,6,8\n", "a row for each year"),
        ("sku,week,y\nA,51,1\nA,52,2\nA,1,3\nA,2,4\n", "start again with a new year"),
        ("sku,year,period,y\nA,2024,1,3\nA,2023,12,2\n", "start again with a new year"),
        ("sku,W51,W52,W1,W2\nA,1,2,3,4\n", "number the periods in order"),
        ("sku,ds,y\n" + "".join(f"A,Jan-{day},1\n" for day in range(10, 20)), "may be a day"),
        ("sku,ds,y\nA,2024-01-01,1\nA,9999-02-01,2\n", "stray date"),
        ("", "is empty"),
        ("sku,ds,y\n", "no rows"),
        ("sku,ds,y\nМолоко,1,5\n".encode("cp1251"), "--encoding"),  # noqa: RUF001
        ("sku,ds,y\nCafé,1,5\n".encode() + "Café,2,5\n".encode("cp1252"), "line 3"),
        (gzip.compress(b"sku,ds,y\nA,1,5\n", mtime=0)[:-9], "damaged gzip"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_what_could_be_misread_is_refused(save, refusal, text, words):
    tables = ib.TableOptions(fill_missing="zero")
    assert words in refusal(ib.read_demand, save(text), tables=tables)


def test_the_flags_settle_what_is_ambiguous(save):
    def read(text, **options):
        return ib.read_demand(save(text), tables=ib.TableOptions(**options))

    text = "sku;ds;y\nA;1;1.234\nA;2;5.678\n"
    assert read(text, decimal=",").demand.tolist() == [[1234, 5678]]
    assert read(text, decimal=".").demand.tolist() == [[1.234, 5.678]]
    assert "give --decimal ','" in " ".join(read(text.replace(";", "\t")).notes)
    assert read("sku,ds,y\n牛奶,1,5\n".encode("gbk"), encoding="gbk").ids == ("牛奶",)


def test_ids_stay_as_they_are_written(save):
    def ids(*cells):
        return set(ib.read_demand(save("sku,ds,y\n" + "".join(f"{c},1,5\n" for c in cells))).ids)

    odd = {"007", "7", "NA", "null", "nan", "1e3", "1.10", "1.1", "True", "12345678901234567891"}
    assert ids(*odd) == odd
    assert ids("007", "010") == {"007", "010"}
    assert ids("1.10", "1.1") == {"1.10", "1.1"}
    assert ids("12.0", "7.0") == {"12", "7"}


def test_accountants_negatives_are_returns(save):
    panel = ib.read_demand(save("sku,ds,y\nA,1,(5)\nA,2,3-\nA,3,\u22122\nA,4,+1\n"))
    assert panel.demand.tolist() == [[-5, -3, -2, 1]]
    assert "negative demand in 3 of its cells" in " ".join(panel.notes)


@pytest.fixture
def workbook(save):
    pytest.importorskip("python_calamine")

    def write(**sheets):
        with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as book:
            for title, frame in sheets.items():
                frame.to_excel(book, sheet_name=title, index=False, startrow=2)
                book.sheets[title]["A1"] = "Weekly sales"
        return save(data.getvalue(), "book.xlsx")

    return write


def test_workbooks(world, workbook, refusal):
    world.assert_scored(ib.score(workbook(cv=world.cv)))
    path = workbook(long=world.sales, wide=world.wide.set_axis(["sku", *world.dates], axis=1))
    assert "--sheet" in refusal(ib.read_demand, path)
    for sheet in ("long", "wide"):
        world.assert_read(ib.read_demand(path, tables=ib.TableOptions(sheet=sheet)))


@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "is not a number"), ("3.402", "--decimal")]
)
def test_a_workbooks_error_or_text_is_not_taken_for_a_number(workbook, refusal, cell, words):
    path = workbook(sales=pd.DataFrame({"sku": "A", "ds": [1, 2, 3], "y": [987, cell, 5]}))
    message = refusal(ib.read_demand, path, tables=ib.TableOptions(fill_missing="zero"))
    assert "row 5, column 'y'" in message
    assert words in message
