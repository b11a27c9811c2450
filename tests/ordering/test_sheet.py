"""The figures and the remarks of the order sheet. conftest.py has the shop."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import invbench as ib

ITEMS = (
    "sku,Description,Vendor,Unit cost,on_hand,case_pack|HINGE,Brass hinge,Acme,2.5,21,1|"
    "LATCH,Gate latch,Bolt & Co,4,10,50|PIN,Pin,Acme,0.1,2,1"
)
RELEASED = (
    "order arrives forecast safety_stock level on_hand on_order position need rule lead_time "
    "service_level model remark"
)


def test_the_sheet_has_values_cover_and_the_date_that_stock_runs_out(shop):
    sheet = shop(ITEMS)
    assert list(sheet)[:14] == RELEASED.split()
    assert sheet.loc["HINGE"].iloc[14:].to_dict() == {
        "description": "Brass hinge",
        "supplier": "Acme",
        "unit_price": 2.5,
        "value": 22.5,
        "weeks_cover_before": pytest.approx(1.4),
        "weeks_cover_after": pytest.approx(2),
        "recent_sales": 30,
        "runs_out": datetime(2025, 5, 5),
    }
    assert sheet["remark"].tolist()[:2] == ["", ""]


@pytest.mark.parametrize(
    ("on_hand", "due", "runs_out"),
    [(0, "05-05", "04-28"), (0, "04-28", "05-26"), (15, "05-05", "06-02"), (15, "06-30", "05-05")],
)
def test_stock_runs_out_by_the_dates_of_the_open_orders(shop, on_hand, due, runs_out):
    lines = f"sku,qty,due|HINGE,60,2025-{due}"
    sheet = shop(f"sku,on_hand|HINGE,{on_hand}|LATCH,0", open_orders=lines)
    assert sheet.loc["HINGE", "runs_out"] == pd.Timestamp(f"2025-{runs_out}")


def test_a_price_that_is_no_number_is_left_out_of_the_totals(shop):
    sheet = shop("sku,on_hand,Price|HINGE,0,on request|LATCH,0,€ 2")
    np.testing.assert_equal(sheet["value"].tolist(), [np.nan, 160])
    assert sheet.attrs["warnings"] == ["The totals of value leave out 1 order with no price."]


def test_cover_is_in_weeks_at_any_frequency(shop, flat_sales):
    sheet = shop("sku,on_hand|HINGE,210|LATCH,0", sales=flat_sales("D"))
    assert sheet.loc["HINGE", "weeks_cover_before"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("terms", "remark"),
    [
        ("900,0", "The cover is 60 weeks, far beyond the lead time of 2 weeks."),
        ("0,600", "The minimum order of 600 is 40 weeks of demand."),
        ("120,600", ""),
        ("0,90", ""),
    ],
)
def test_far_too_much_stock_gets_a_remark(shop, terms, remark):
    assert shop(f"sku,on_hand,moq|HINGE,{terms}|LATCH,0,0").loc["HINGE", "remark"] == remark


def test_a_remark_that_fits_much_of_the_range_goes_to_the_rows_worth_most():
    items = pd.DataFrame({"id": range(40), "on_hand": 0, "moq": 500, "price": range(40)})
    sheet = ib.order(demand=np.ones((40, 12)), items=items, lead_time=1, costs=ib.Costs(1, 9))
    assert sheet.index[sheet["remark"] != ""].tolist() == list(range(30, 40))
    assert sheet.attrs["summary"][-1].startswith("40 items have far more stock")


def test_a_safety_stock_below_zero_gets_a_remark():
    sales, items = np.tile([60.0, 140], (1, 15)), pd.DataFrame({"id": [0], "on_hand": 0})
    (row,) = ib.order(demand=sales, items=items, lead_time=1, costs=ib.Costs(4, 1)).itertuples()
    assert row.remark.startswith(f"The safety stock is below zero, {row.safety_stock:.1f}")


def test_under_a_fill_rate_a_steady_item_holds_less_than_its_forecast_with_no_remark():
    sales, items = np.tile([98.0, 102], (1, 15)), pd.DataFrame({"id": [0], "on_hand": 0})
    policy = ib.Policy(fill_rate=0.9)
    (row,) = ib.order(demand=sales, items=items, lead_time=1, policy=policy).itertuples()
    assert (row.safety_stock, row.remark) == (pytest.approx(-10, abs=0.5), "")


def test_the_remark_on_an_ended_item_agrees_with_its_order(flat_sales, csv):
    items = csv("sku,on_hand|HINGE,0|LATCH,-30")
    sheet = ib.order(demand=flat_sales()[:-3], items=items, lead_time=1, costs=ib.Costs(1, 9))
    assert sheet["order"][1] == 30
    assert sheet["remark"][1].endswith("so the order only serves customers who wait.")
    assert not any("No stock" in warning for warning in sheet.attrs["warnings"])


def test_stock_that_equals_the_level_orders_nothing(flat_sales):
    rates = {"a": 7, "b": 50, "c": 13, "d": 100}
    items = pd.DataFrame({"sku": list(rates), "on_hand": rates.values(), "lead_time": 1})
    sheet = ib.order(demand=flat_sales(rates=rates.items()), items=items, costs=ib.Costs(1, 9))
    assert sheet["order"].tolist() == [0, 0, 0, 0]


def test_a_catalogue_of_unsold_items_gets_one_note(shop):
    sheet = shop("sku,on_hand|HINGE,0|LATCH,0|" + "|".join(f"P{n},0" for n in range(50)))
    assert len(sheet) == 2
    assert "and 45 more, so these rows were left out" in " ".join(sheet.attrs["notes"])


@pytest.fixture
def command(cli, csv, tmp_path):
    def run(sales, items, *flags):
        sales.to_csv(path := tmp_path / "sales.csv", index=False)
        terms = "--lead-time", 2, "--service-level", 0.9, "--lost-sales"
        return cli("order", "--demand", path, "--items", csv(items), *terms, *flags)

    return run


def test_the_terminal_and_the_workbook_total_by_supplier_and_put_remarks_first(
    command, flat_sales, tmp_path
):
    import openpyxl

    done = command(flat_sales(), ITEMS, "-o", tmp_path / "orders.xlsx")
    text = " ".join(done.out.split())
    assert "Order 109 units of 2 of 3 items, worth 422.50." in text
    assert "Bolt & Co 1 100 400.00 0 Acme 1 9 22.50 1 Remarks on 1 item PIN (order 0)" in text
    book = openpyxl.load_workbook(tmp_path / "orders.xlsx")
    assert [row[0] for row in book["Orders"].values] == ["unique_id", "PIN", "HINGE", "LATCH"]
    assert list(book["Suppliers"].values)[1:] == [
        ("Bolt & Co", 1, 100, 400, 0),
        ("Acme", 1, 9, 22.5, 1),
    ]


def test_ids_come_back_as_they_were(command, flat_sales, tmp_path):
    import openpyxl

    ids = ["Cola\xa0500", "\u7dd1\u3000\u5927", "\u06cc\u200c\u0648", "Soft\xadrock", "Cafe\u0301"]
    ids += ["007", "1E5", "x  y", "#REF!", "=1+1"]
    items = "sku,on_hand|" + "|".join(f"{name},0" for name in ids)
    command(flat_sales(rates=[(name, 1) for name in ids]), items, "-o", tmp_path / "orders.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "orders.xlsx")["Orders"]["A"][1:]
    assert sorted(cell.value for cell in cells) == sorted(ids)
    assert {(cell.data_type, cell.number_format) for cell in cells} == {("s", "@")}


@pytest.mark.parametrize("flag", ["--open-orders", "--overrides", "--items"])
def test_no_input_is_replaced(command, flat_sales, csv, flag):
    path = csv("sku,qty,due,factor,moq")
    assert "an input" in command(flat_sales(), ITEMS, flag, path, "-o", path).err


def test_holidays_that_would_change_nothing_are_refused(command, flat_sales):
    done = command(flat_sales(), ITEMS, "--holidays", "US")
    assert (done.status, "--model auto" in done.err) == (2, True)
