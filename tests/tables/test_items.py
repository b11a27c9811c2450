"""Item lists: their columns, their cells and their rows."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._io.tables.item_lists.items import open_lists, read_items

NAN, INF = np.nan, np.inf
WEEKS = pd.date_range("2024-01-01", periods=6, freq="7D").strftime("%Y-%m-%d")
SALES = pd.DataFrame({"sku": ["007", "7", "NA"], **dict.fromkeys(WEEKS, 3)})
TEXT = """\
Item No;Brand;Lead time (weeks);Service level;MOQ;Units per case;Shelf life;Holding cost (€);\
Cost per order;Qty on hand;In transit W+2;In transit W+1;Price
NA;x;3;0,9;;0;0;0,25 €;EUR 5;-2;0;4;9
old;x;soon;;;;;;;;;;9
7;y;1;99,5 %;0;12;4;1.000,50;-;0;1;;9
007;y;2;95;24;6;;2;7;10;2;3;9
"""


def read(source, sales=SALES, **options):
    if isinstance(source, str) and "\n" in source:
        source = pd.read_csv(io.StringIO(source), dtype=str, keep_default_na=False)
    return read_items(open_lists([source], ib.TableOptions(**options)), ib.read_demand(sales))


def one_column(header, *cells):
    return pd.DataFrame({"sku": SALES["sku"], header: list(cells)})


def test_a_list_as_a_planner_keeps_it(save):
    items = read(save(TEXT))
    expected = {
        "lead_time": [2, 1, 3],
        "service_level": [0.95, 0.995, 0.9],
        "min_order": [24, 0, NAN],
        "case_pack": [6, 12, 0],
        "shelf_life": [NAN, 4, INF],
        "holding": [2, 1000.5, 0.25],
        "ordering": [7, NAN, 5],
        "on_hand": [10, 0, -2],
        "on_order": [[3, 2], [NAN, 1], [4, 0]],
        "unit_price": [9, 9, 9],
    }
    np.testing.assert_equal(dict(items.columns), {k: np.array(v) for k, v in expected.items()})
    notes = " ".join(items.notes + items.spare_notes)
    assert "not used: Brand." in notes
    assert "no series for 'old'" in notes
    assert "'Lead time (weeks)' was taken as it is" in notes


@pytest.mark.parametrize(
    ("header", "cells", "term", "expected"),
    [
        ("supplier_lead_time", (0, 1, 2), "lead_time", [1, 2, 3]),
        ("SupplierLeadTimeDays", (0, 7, 8), "lead_time", [1, 2, 3]),
        ("Delivery time (working days)", (5, 6, 10), "lead_time", [2, 3, 3]),
        ("Shelf life in days", (7, 20, 0), "shelf_life", [1, 2, INF]),
        ("Holding cost per year", (365.25, 0, 730.5), "holding", [7, 0, 14]),
        ("Min. order quantity", (1, 2, 3), "min_order", [1, 2, 3]),
        ("End Inventory", (1, 2, 3), "on_hand", [1, 2, 3]),
        ("Open PO qty", (1, 2, 3), "on_order", [[1], [2], [3]]),
        ("in_transit1", (1, 2, 3), "on_order", [[1], [2], [3]]),
    ],
)
def test_spellings_and_units(header, cells, term, expected):
    np.testing.assert_allclose(read(one_column(header, *cells)).columns[term], expected)


@pytest.mark.parametrize(
    "header",
    ["Retail price", "Stock (€)", "Stock (days)", "Holding cost %", "MOQ (cases)", "Min"],
)
def test_a_column_that_only_resembles_a_term_is_not_used(header):
    items = read(one_column(header, 1, 2, 3).assign(top_up=0))
    assert list(items.columns) == ["top_up"]
    assert f"not used: {header}" in items.notes[0]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [("Lead Time", (0, 1, 2), [1, 2, 3]), ("Lead time (days)", (3, 14, 15), [2, 3, 4])],
)
def test_a_suppliers_lead_time_is_asked_about_and_the_answer_works(header, cells, expected):
    frame = one_column(header, *cells)
    with pytest.raises(ValueError, match="--item-column") as refusal:
        read(frame)
    answer = shlex.split(str(refusal.value).partition("--item-column")[2].partition(", which")[0])
    items = read(frame, item_columns=answer)
    assert items.columns["lead_time"].tolist() == expected
    assert any("1 was added" in note for note in items.notes)


def test_a_doubtful_column_is_asked_about_and_any_column_can_be_named_or_turned_off():
    frame = one_column("Min", 1, 2, 3).assign(Pack="6 x 330 ml", lead_time=1)
    (warning,) = read(frame, item_columns="case_pack=").warnings
    assert "give --item-column min_order=Min" in warning
    items = read(frame, item_columns={"min_order": "min", "case_pack": None})
    assert {term: values[2] for term, values in items.columns.items()} == {
        "lead_time": 1,
        "min_order": 3,
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sku,moq\n007,1\nNA,1", "no row for series '7'"),
        ("sku,moq\n007,1\n7,1\nNA,1\n7,2", "duplicate rows for series '7'"),
        ("moq\n1\n2\n3", "which column holds the ids"),
        ("sku,price\n007,1\n7,1\nNA,1", "any term"),
        ("sku,lead_time\n007,1\n7,1.5\nNA,1", "lead time of series '7' is 1.5"),
        ("sku,lead_time\n007,1\n7,1\nNA,-1", "series 'NA' is negative. Give a number from 1 up"),
        ("sku,service level\n007,0.9\n7,1.65\nNA,100%", "(and 1 more): the service level of"),
        ("sku,max_order\n007,0\n7,1\nNA,1", "no limit or no orders"),
        ("sku,shelf life days\n007,3\n7,7\nNA,7", "less than a period"),
        ("sku,moq,min order\n007,1,1\n7,1,1\nNA,1,1", "'moq', 'min order' for min_order"),
        ("sku,on order,in transit\n007,1,1\n7,1,1\nNA,1,1", "columns that add up"),
        ("sku,lead time,delivery time\n007,1,1\n7,1,1\nNA,1,1", "for lead_time"),
        ("sku,moq\n007,1\n7,ten\nNA,1", "'ten' is not a number"),
    ],
)
def test_faults_are_named(refusal, text, words):
    assert words in refusal(read, text)


def test_a_unit_of_time_needs_dates_or_the_users_word(refusal):
    frame = pd.DataFrame({"id": [1, 0], "Lead time (days)": [2, 3]})
    assert "have no dates" in refusal(read, frame, np.ones((2, 4)))
    items = read(frame, np.ones((2, 4)), item_columns="lead_time=Lead time (days)")
    assert items.columns["lead_time"].tolist() == [3, 2]


def test_a_products_terms_hold_in_every_store_but_its_stock_does_not():
    sales = pd.DataFrame({"store": [1, 1, 2, 2], "item": [*"ABAB"], **dict.fromkeys(range(5), 3)})
    items = read("item,moq,on_hand\nB,2,9\nA,1,9", sales)
    assert {term: list(values) for term, values in items.columns.items()} == {
        "min_order": [1, 2, 1, 2]
    }
    assert any("'on_hand' was not used" in note for note in items.notes)


def test_the_list_may_be_another_sheet_of_the_sales_workbook(tmp_path, refusal):
    pytest.importorskip("python_calamine")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        SALES.to_excel(book, sheet_name="Sales", index=False)
        one_column("MOQ", 1, 2, 3).to_excel(book, sheet_name="Items", index=False)
    assert "--item-sheet" in refusal(read, path, sheet="Sales")
    assert read(path, sheet="Sales", item_sheet="Items").columns["min_order"].tolist() == [1, 2, 3]


def test_the_costs_run_up_in_vn2s_opening_state_are_not_unit_costs(shared):
    folder = shared / "data" / "vn2"
    items = read(folder / "initial_state.csv", folder / "sales.csv")
    assert list(items.columns) == ["on_hand", "on_order"]
    assert items.columns["on_hand"][:2].tolist() == [3, 1]
    assert items.columns["on_order"][:2].tolist() == [[0, 3], [0, 1]]
