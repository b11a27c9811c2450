"""Item lists as systems export them. conftest.py has the shop, whose levels are 30 and 80."""

import re
import shlex

import numpy as np
import pytest

import invbench as ib


def advised(text, flag):
    """The value that a message gives to a flag."""
    return shlex.split(re.search(rf"{flag} ('[^']*'|\S*[^\s.,])", text)[1])[0]


@pytest.mark.parametrize(
    ("items", "orders"),
    [
        ("sku,Qty On Hand,Qty Reserved|HINGE,34,26|LATCH,50,0", [22, 30]),
        ("Artikel;Bestand;Reserviert|HINGE;34;-26|LATCH;50;", [22, 30]),
        ("sku,stock,allocated,available|HINGE,4,10,-6|LATCH,50,0,50", [36, 30]),
        ("sku,on_hand,discontinued|HINGE,4,1|LATCH,30,0", [0, 50]),
        ("sku,on_hand,Status|HINGE,,End of life|LATCH,30,Active", [0, 50]),
        ("sku,on_hand,Statut|HINGE,4,Arrêté|LATCH,30,Actif", [0, 50]),
        ("sku,on_hand,Status|HINGE,4,not active|LATCH,0,Not in stock", [0, 80]),
        ("sku,on_hand,Active|HINGE,4,No|LATCH,30,Yes", [0, 50]),
        ("sku,on_hand,do_not_order|HINGE,4,x|LATCH,30,", [0, 50]),
        ("sku,on_hand,On Order (packs),Pack Quantity|HINGE,0,5,6|LATCH,0,3,20", [0, 20]),
        ("sku,Bestand (Kartons),VPE,MOQ (cases)|HINGE,4,6,2|LATCH,3,20,", [12, 20]),
        ("sku,warehouse,on_hand|HINGE,Main,9|HINGE,Annex,14|LATCH,Main,30", [7, 50]),
        ("sku,Charge,MOQ,Bestand|HINGE,a,10,9|HINGE,b,,14|LATCH,a,1,30", [10, 50]),
        (",On Hand,U/M,Avg Cost|Inventory,,,|HINGE,12,EA,2.5|LATCH,30,EA,4.1|Total,42,,", [18, 50]),
        ("sku,on_hand,on_order,Due date|HINGE,0,200,2026-02-02|LATCH,0,80,2025-04-28", [30, 0]),
        ("sku,on_hand,Min,Max|HINGE,25,40,45|LATCH,0,10,20", [5, 80]),
        ("sku,on_hand,Brand,Weight,ABC,Price|HINGE,9,x,0,A,ask|LATCH,9,y,2,B,4", [21, 71]),
    ],
)
def test_what_a_list_says_is_followed(shop, items, orders):
    sheet = shop(items)
    assert sheet["order"].tolist() == orders
    assert [text for text in sheet.attrs["warnings"] if ".csv" in text] == []


@pytest.mark.parametrize(
    ("items", "flag", "orders"),
    [
        ("sku,on_hand,Quarantined|HINGE,34,26|LATCH,50,1", "item_columns", [22, 31]),
        ("sku,on_hand,Sales orders|HINGE,34,26|LATCH,50,1", "item_columns", [22, 31]),
        ("sku,on_hand,Varattu|HINGE,34,26|LATCH,50,0", "item_columns", [22, 30]),
        ("sku,on_hand,Available|HINGE,34,8|LATCH,50,50", "item_columns", [22, 30]),
        ("sku,on_hand,Committed,Damaged|HINGE,34,20,6|LATCH,50,0,0", "item_columns", [22, 30]),
        ("sku,on_hand,Committed,Available|HINGE,34,20,8|LATCH,50,0,50", "item_columns", [22, 30]),
        ("sku,on_hand,Qty due|HINGE,0,20|LATCH,0,5", "item_columns", [10, 75]),
        ("sku,on_hand,Bestellt|HINGE,0,20|LATCH,0,5", "item_columns", [10, 75]),
        ("sku,on_hand,Colisage|HINGE,0,12|LATCH,0,25", "item_columns", [36, 100]),
        ("sku,on_hand,on_order,Saapuu|HINGE,0,9,2026-02-02|LATCH,0,0,", "item_columns", [30, 80]),
        ("sku,on_hand,Poistuva|HINGE,4,kyllä|LATCH,30,", "do_not_order", [0, 50]),
        ("sku,on_hand,Status|HINGE,4,Z9|LATCH,30,Active", "do_not_order", [0, 50]),
        ("sku,on_hand,Notes|HINGE,4,do not order|LATCH,30,call first", "do_not_order", [0, 50]),
    ],
)
def test_a_column_that_may_matter_gets_a_warning_whose_advice_works(shop, items, flag, orders):
    (warning,) = (text for text in shop(items).attrs["warnings"] if ".csv" in text)
    value = advised(warning, "--" + flag.removesuffix("s").replace("_", "-"))
    sheet = shop(items, **{flag: value})
    assert sheet["order"].tolist() == orders
    assert [text for text in sheet.attrs["warnings"] if ".csv" in text] == []


def test_a_warning_can_be_ended_and_packs_of_no_known_size_get_one(shop):
    items = "sku,on_hand,Varattu|HINGE,34,26|LATCH,50,0"
    assert shop(items, item_columns="ignore=Varattu").attrs["warnings"] == []
    for column in ("On order (cases)|HINGE,0,5|LATCH,0,3", "UoM|HINGE,0,BOX|LATCH,0,EA"):
        (warning,) = shop(f"sku,on_hand,{column}").attrs["warnings"]
        assert "pack" in warning


@pytest.mark.parametrize(
    ("frequency", "periods", "header", "cells", "lead_times"),
    [
        ("7D", 12, "Delivery Lead Time", (21, 42), [4, 7]),
        ("7D", 12, "lead_time", (21, 42), [4, 7]),
        ("7D", 60, "Lead time", (14, 28), [3, 5]),
        ("MS", 48, "Lieferzeit", (30, 45), [2, 3]),
    ],
)
def test_lead_times_that_can_hardly_be_periods_get_a_question(
    shop, flat_sales, frequency, periods, header, cells, lead_times
):
    items = "sku,on_hand,{}|HINGE,10,{}|LATCH,30,{}".format(header, *cells)
    sales = flat_sales(frequency, periods)
    with pytest.raises(ib.InputError, match="--lead-time-unit days"):
        shop(items, sales=sales)
    sheet = shop(items, sales=sales, lead_time_unit="days")
    assert sheet["lead_time"].tolist() == lead_times
    assert sheet["order"].tolist() == [15 * lead_times[0] - 10, 40 * lead_times[1] - 30]


def test_long_lead_times_can_be_periods(shop, flat_sales):
    items = "sku,on_hand,Lead time|HINGE,0,21|LATCH,0,42"
    assert shop(items, lead_time_unit="periods")["lead_time"].tolist() == [21, 42]
    assert shop(items, sales=flat_sales("D"))["lead_time"].tolist() == [21, 42]


@pytest.mark.parametrize(
    ("items", "options", "words"),
    [
        (["sku,Supplier,on_hand|HINGE,a,9|HINGE,b,9|LATCH,a,3"], {}, "--item-column bin=Supplier"),
        (["sku,bin,on_hand|HINGE,a,9|HINGE,a,9|LATCH,a,3"], {}, "one row, with all of its stock"),
        (["sku,bin,on_hand,moq|HINGE,a,9,5|HINGE,b,9,6|LATCH,a,3,1"], {}, "differ in 'moq'"),
        (["sku,bin,stock,on order|HINGE,a,9,5|HINGE,b,1,5|LATCH,a,3,0"], {}, "the item's total"),
        (["sku,stock,on_order|HINGE,9,#N/A|LATCH,3,0"], {}, "row 2, column 'on_order'"),
        (["sku,stock (cases),case_pack|HINGE,9,|LATCH,3,6"], {}, "units in a pack are unknown"),
        (["sku,stock|HINGE,9|LATCH,3", "sku,soh|HINGE,8"], {}, "differ in the on_hand"),
        (["sku,stock|HINGE,9|LATCH,3", "sku,moq|hinge,8"], {}, "spelt alike"),
        (["sku,stock,Délai|HINGE,9,1|LATCH,3,1"], {"lead_time": None}, "supplier_lead_time=Délai"),
        (["sku,stock|HINGE,9"], {}, "--listed-only"),
        (["sku,stock|HINGE,9|LATCH,3"], {"lead_time_unit": "days"}, "has no lead times"),
        (["sku,stock,LT weeks|HINGE,9,1|LATCH,3,1"], {"lead_time_unit": "days"}, "contradicts"),
    ],
)
def test_two_readings_get_a_question(shop, items, options, words):
    with pytest.raises(ib.InputError, match=re.escape(words)):
        shop(*items, **options)


def test_lists_are_joined_by_id(shop):
    stock, terms = "sku,on_hand|HINGE,0|LATCH,0", "Item,case_pack|LATCH,25|HINGE,6"
    sheet = shop("sku,On order (cases)|LATCH,2", stock, terms)
    assert (sheet["order"].tolist(), sheet.attrs["warnings"]) == ([30, 50], [])
    (warning,) = shop(stock, "sku,moq|HINGE,40").attrs["warnings"]
    assert "no row for series 'LATCH'" in warning


def test_every_command_joins_lists(cli, csv, flat_sales, tmp_path):
    flat_sales().to_csv(sales := tmp_path / "sales.csv", index=False)
    first, second = csv("sku,lead_time|HINGE,1|LATCH,3"), csv("sku,moq|HINGE,99|LATCH,99")
    flags = "--demand", sales, "--items", first, "--items", second, "--period", "2"
    assert (
        cli("train", "smoothing", *flags, "--first-origin", 2, "-o", tmp_path / "f.npz").status == 0
    )
    done = cli("score", tmp_path / "f.npz", *flags, "--costs", "1,9", "--json")
    assert re.search(r"ids in sku, lead_time.*ids in sku, min_order", done.out, re.S)


def test_a_saved_reading_is_followed(cli, csv, flat_sales, tmp_path):
    items, reading = csv("sku,Saldo,Varattu,LT|HINGE,34,26,21|LATCH,50,0,7"), tmp_path / "r.toml"
    flags = "--item-column on_hand=Saldo --item-column reserved=Varattu --lead-time-unit days"
    assert cli("info", items, *flags.split(), "--save-reading", reading).status == 0
    tables = ib.TableOptions(reading=reading)
    sheet = ib.order(demand=flat_sales(), items=items, costs=ib.Costs(1, 9), tables=tables)
    assert sheet["order"].tolist() == pytest.approx([52, 30])


def test_one_warehouse_is_chosen_in_the_sales_and_the_list_alike(shop, flat_sales):
    items = "sku,site,on_hand|HINGE,N,9|HINGE,S,14|LATCH,N,30|PIN,S,1"
    sales = flat_sales().assign(site="N")
    sheet = shop(items, sales=sales, where="site=N", id_columns="sku")
    assert sheet["order"].to_dict() == {"HINGE": 21, "LATCH": 50}


def test_stock_that_may_be_held_gets_a_remark(shop):
    sheet = shop("sku,location,on_hand|HINGE,Main,9|HINGE,Quarantine,14|LATCH,Main,30")
    assert sheet["remark"].tolist() == ["Its stock in 'Quarantine' counts as on hand.", ""]
    sheet = shop("sku,Expiry,on_hand|HINGE,2025-04-01,9|HINGE,2026-01-01,1|LATCH,2025-09-01,30")
    assert sheet["remark"].tolist() == ["Stock that is past its 'Expiry' counts as on hand.", ""]


def test_a_short_list_is_ordered_from_all_the_sales(shop, flat_sales, csv):
    sales = flat_sales(rates=[("HINGE", 15), ("LATCH", 40), ("POST", 7)])
    sheet = shop("sku,on_hand|LATCH,5", sales=sales, listed_only=True)
    assert sheet["order"].to_dict() == {"LATCH": 75}
    assert "left out: 'HINGE', 'POST'" in " ".join(sheet.attrs["notes"])
    forecasts = np.array([15.0, 41, 7])[:, None, None] * np.ones((3, 12, 2))
    tables, items = ib.TableOptions(listed_only=True), csv("sku,on_hand|LATCH,5")
    sheet = ib.order(forecasts, sales, items, costs=ib.Costs(1, 1), tables=tables)
    assert sheet["forecast"].tolist() == [82]


def test_an_item_can_be_stopped_by_its_id(shop):
    sheet = shop(do_not_order=["HINGE", "HINGES"])
    assert sheet.loc["HINGE", ["order", "rule"]].tolist() == [0, "do_not_order"]
    assert "though it needs 30" in sheet.loc["HINGE", "remark"]
    assert sheet.attrs["warnings"] == ["--do-not-order HINGES: no such item or column is listed."]


def test_an_items_own_target_takes_the_place_of_either_flag(shop):
    sheet = shop("sku,on_hand,Fill rate|HINGE,0,98%|LATCH,0,")
    targets = sheet[["fill_rate", "service_level"]].to_numpy()
    np.testing.assert_equal(targets, [[0.98, np.nan], [np.nan, 0.95]])
