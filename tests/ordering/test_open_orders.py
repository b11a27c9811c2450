"""Open orders and overrides. Today's order covers the weeks of 2025-04-28 and 2025-05-05."""

import re

import numpy as np
import pandas as pd
import pytest

import invbench as ib

NEW = "sku,on_hand,case_pack|HINGE,0,0|LATCH,0,0|PIN,3,10"


def test_a_line_counts_if_it_is_due_by_the_last_period_that_the_order_covers(shop):
    lines = "sku,qty,due|HINGE,1,2025-04-27|HINGE,2,2025-05-11|HINGE,4,2025-05-12|LATCH,8,"
    sheet = shop(open_orders=lines)
    assert sheet[["on_order", "order"]].to_numpy().tolist() == [[3, 27], [8, 72]]
    assert sheet["remark"].tolist() == [
        "4 on order do not count: not due before 2025-05-12. "
        "1 on order are overdue, and still count.",
        "8 on order have no due date, and count.",
    ]


@pytest.mark.parametrize(
    "lines",
    [
        "PO,Line,Item,Order date,Qty,Price,ETA|7,1,LATCH,2025-03-01,50,2,2025-04-30",
        "Artikel;Bestellmenge;Geliefert;Liefertermin|LATCH;80;30;30.04.2025",
        "sku,Ordered,Received,Outstanding,Delivery date|LATCH,80,30,50,30 Apr 2025",
        "sku,Qty,Received Qty,Received Amt,Open Balance,ETA|LATCH,80,30,60,100,2025-04-30",
        "sku,cases,date|LATCH,5,2025-04-30",
        "sku,qty,due,status|LATCH,50,2025-04-30,Open|LATCH,9,2025-04-30,Cancelled",
        "sku,on_order,due_date|LATCH,20,2025-04-28|LATCH,30,2025-05-05",
    ],
)
def test_open_orders_as_systems_export_them(shop, lines):
    sheet = shop("sku,on_hand,case_pack|HINGE,0,1|LATCH,0,10", open_orders=lines)
    assert (sheet["order"].tolist(), sheet.attrs["warnings"]) == ([30, 30], [])


def test_lines_are_not_added_to_the_lists_total(shop):
    lines = "sku,qty,due|LATCH,50,2025-04-28|NAIL,1,2025-04-28"
    sheet = shop("sku,on_hand,on_order|HINGE,0,7|LATCH,0,50", open_orders=lines)
    assert sheet["on_order"].tolist() == [0, 50]
    assert sheet["remark"].tolist() == ["The list's 7 on order were not used.", ""]
    assert re.search("'NAIL' were left out.*such as 'HINGE'", " ".join(sheet.attrs["warnings"]))


def test_weeks_that_may_be_dated_by_their_end_get_a_note(shop, flat_sales):
    sheet = shop(sales=flat_sales("W-SUN"), open_orders="sku,qty,due|LATCH,5,2025-04-30")
    assert any("begin on its date, a Sunday" in note for note in sheet.attrs["notes"])


def test_a_week_may_have_no_lines(shop):
    sheet = shop(open_orders="sku,qty,due", overrides="sku,date,factor")
    assert sheet["order"].tolist() == [30, 80]


def test_an_override_sets_or_scales_a_period_and_shows_by_how_much(shop):
    rows = "HINGE,2025-04-30,2,|HINGE,2025-05-05,,5|LATCH,2025-05-12,9,|LATCH,2025-04-21,9,"
    sheet = shop(overrides=f"sku,date,factor,forecast|{rows}")
    np.testing.assert_equal(sheet[["order", "override"]].to_numpy(), [[35, 5], [80, np.nan]])
    assert sheet.loc["HINGE", "remark"] == "An override took the forecast from 30.0 to 35.0."
    assert "1 had no effect: the sales already" in sheet.attrs["warnings"][0]
    assert any("1 had no effect yet" in note for note in sheet.attrs["notes"])


def test_a_listed_item_with_no_sales_gets_a_row_and_an_override_its_first_order(shop):
    lines = "sku,qty,due|PIN,4,2025-04-28"
    row = shop(NEW, open_orders=lines).loc["PIN"]
    assert (row["order"], row["position"], row["remark"][:12]) == (0, 7, "No sales yet")
    overrides = "sku,date,forecast|PIN,2025-04-28,20|PIN,2025-05-05,30"
    row = shop(NEW, open_orders=lines, overrides=overrides).loc["PIN"]
    # Counts with a mean of 50 stay within 62 with a chance of 95%. Less 7, that takes 6 packs.
    assert (row["forecast"], round(row["level"]), row["order"]) == (50, 62, 60)
    row = shop(NEW, overrides="sku,date,forecast|PIN,2025-04-28,20").loc["PIN"]
    assert "only 1 of the 2 periods" in row["remark"]


def test_a_factor_for_a_product_holds_in_every_store(shop, flat_sales):
    sales = pd.concat([flat_sales(rates=[("a/b", 10)]).assign(store=s) for s in "NS"])
    items = "store,sku,on_hand|N,a/b,0|S,a/b,0|S,new,0"
    sheet = shop(items, sales=sales, overrides="sku,date,factor|a/b,2025-04-28,0")
    assert sheet[["store", "sku", "order"]].to_numpy().tolist() == [
        ["N", "a/b", 10],
        ["S", "a/b", 10],
        ["S", "new", 0],
    ]
    for lines in ({"overrides": "sku,date,forecast"}, {"open_orders": "sku,due,qty"}):
        given = {name: f"{header}|a/b,2025-04-28,5" for name, header in lines.items()}
        with pytest.raises(ib.InputError, match="sku, store"):
            shop(items, sales=sales, **given)


@pytest.mark.parametrize(
    ("name", "table", "words"),
    [
        ("open_orders", "sku,qty,order date|LATCH,5,2025-04-01", "holds the due date"),
        ("open_orders", "sku,a,b,due|LATCH,5,6,2025-04-28", "open_quantity=a"),
        ("open_orders", "sku,qty,due|LATCH,-5,2025-04-28", "negative"),
        ("open_orders", "sku,qty,due|LATCH,,2025-04-28", "empty"),
        ("open_orders", "sku,qty,due|LATCH,5,05/06/2025", "ambiguous"),
        ("open_orders", "sku,qty,due|latch,5,2025-04-28", "as the sales do"),
        ("overrides", "sku,date,factor|LACH,2025-04-28,2", "'LACH' is neither"),
        ("overrides", "sku,date,factor|LATCH,2025-04-28,-1", "negative"),
        ("overrides", "sku,date,factor,forecast|LATCH,2025-04-28,2,9", "both a factor"),
        ("overrides", "sku,date,factor|LATCH,2025-04-28,2|LATCH,2025-04-29,2", "in one period"),
        ("overrides", "sku,date,end,factor|LATCH,2025-04-28,2025-05-28,2", "a row for each period"),
        ("overrides", "sku,date,uplift|LATCH,2025-04-28,2", "Call it factor"),
    ],
)
def test_faults_are_named(shop, name, table, words):
    with pytest.raises(ib.InputError, match=re.escape(words)):
        shop(**{name: table})
