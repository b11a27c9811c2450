"""The commands `order` and `sample`, and the sheet that goes to a spreadsheet."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

IDS = ["007", "=1+1", "crème\x1b"]
WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
ORDER = "order --demand sales.csv --items items.csv --service-level 0.9"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales = pd.DataFrame([[10] * 12, [3] * 12, [1] * 12], pd.Index(IDS, name="sku"), WEEKS)
    sales.to_csv("sales.csv")
    (sales > 0).to_csv("flags.csv")
    terms = {"lead_time": 2, "case_pack": [6, 0, 0], "on_hand": [4, 1, 5], "on_order": [1, 0, 0]}
    pd.DataFrame({"sku": IDS, **terms}).to_csv("items.csv", index=False)
    Path("costs.csv").write_text("sku,holding,stockout\n")
    np.save("forecasts.npy", np.ones((3, 12, 2)))


def test_the_terminal_shows_totals_and_the_largest_orders(cli):
    done = cli(*ORDER.split())
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    assert lines[1] == "Order 23 units of 2 of 3 items. On hand are 10, and on order 1."
    assert lines[5:7] == ["007 18 20.0 0.0 5 2024-04-01 case_pack 6", "=1+1 5 6.0 0.0 1 2024-04-01"]
    assert "give -o orders.csv" in done.err


def test_text_stays_text_in_a_csv(cli):
    assert cli(*ORDER.split(), "-o", "orders.csv").status == 0
    assert Path("orders.csv").read_bytes().startswith(b"\xef\xbb\xbfunique_id,order,arrives,")
    with Path("orders.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["unique_id"], row["order"], row["need"]) for row in csv.DictReader(file)]
    assert rows == [("007", "18", "15"), ("'=1+1", "5", "5"), (IDS[2], "0", "-3")]


def test_a_workbook_has_text_numbers_and_dates(cli):
    import openpyxl

    assert cli(*ORDER.split(), "-o", "orders.xlsx").status == 0
    sheet = openpyxl.load_workbook("orders.xlsx")["Orders"]
    assert [cell.value for cell in sheet[2][:3]] == ["007", 18, datetime(2024, 4, 1)]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][2:]] == [
        ("=1+1", "s"),
        ("crème\\x1b", "s"),
    ]


def test_returns_and_fractions_get_a_warning(cli):
    pd.read_csv("items.csv", dtype=str).drop(columns="case_pack").to_csv("items.csv", index=False)
    np.save("forecasts.npy", np.full((3, 12, 2), 1.25))
    command = (*ORDER.split(), "forecasts.npy", "--levels")
    warned = cli(*command).err
    assert ("a return, for 2 items" in warned, "give --whole-units" in warned) == (True, True)
    assert "Warning" not in cli(*command, "--no-returns", "--whole-units").err


@pytest.mark.parametrize(
    "flags",
    [
        "-o sales.csv",
        "-o items.csv",
        "--in-stock flags.csv -o flags.csv",
        "--costs costs.csv -o costs.csv",
        "forecasts.npy -o forecasts.npy",
        "--save-backtest items.csv",
        "--save-backtest out.csv -o out.csv",
        "--save-backtest backtest.csv -o out.json",
        "forecasts.npy --save-backtest backtest.csv",
    ],
)
def test_nothing_is_written_where_an_output_is_refused(cli, flags):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    refused = cli(*ORDER.split(), *flags.split())
    assert refused.status == 2
    assert any(word in refused.err for word in ("an input", "Two outputs", ".xlsx", "sales alone"))
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_sample_can_be_written_again_but_replaces_nothing_else(cli):
    assert [cli("sample").status, cli("sample").status] == [0, 0]
    before = Path("sales.csv").read_bytes()
    refused = cli("sample", ".")
    assert (refused.status, "sales.csv exists" in refused.err) == (2, True)
    assert (Path("sales.csv").read_bytes(), Path("backtest.csv").exists()) == (before, False)
