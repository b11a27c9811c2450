"""`invbench info FILE` shows the reading."""

import re
from pathlib import Path

import pytest


@pytest.fixture
def info(cli, monkeypatch):
    monkeypatch.chdir(Path(__file__).with_name("cases"))

    def run(*arguments, status=0):
        outcome = cli("info", *arguments)
        assert outcome.status == status, outcome.err
        return {re.sub(r"  +", " | ", line) for line in outcome.out.splitlines()}

    return run


def test_demand(info):
    assert info("attributes_in_id.csv") >= {
        "Item Ref no | id | its name, and no two rows are alike",
        "Lead time | attribute | with --items, it gives the lead_time",
        "Series | 3: 1, 2, 3",
        "Calendar | monthly, 6 periods from 2022-01 to 2022-06; a season of 12",
        "Gaps | none",
        "1 | 3 | 0 | 2 | 7 | 4 | 8",
    }


def test_gaps_are_shown_and_not_refused(info, tmp_path):
    (path := tmp_path / "gaps.csv").write_text("sku,ds,y\nA,1,5\nA,2,6\nA,4,7\n", "utf-8")
    lines = info(path)
    assert "A | 5 | 6 | - | 7" in lines
    assert any(line.startswith("Gaps | 1 in 1 series, such as A at 3") for line in lines)


def test_a_backtest(info):
    assert info("errors_ranked_as_models.csv") >= {
        "resid | not used | it is the error of forecast",
        "Cutoffs | 6 for K1, 1 apart, from 2023-05 to 2023-10",
        "Models | forecast",
        "K1 | 2023-06 | 2023-07 | 28 | 22",
    }
    assert "K1 | 2023-06 | 2023-07 | 28 | 22" in info("waterfall.csv", "--demand", "sales.csv")
    assert "Gaps | Failed lacks 12 forecasts, and all for K2 (1 of 2)" in info("nan_model.csv")


def test_an_item_list(info):
    assert "stockout | stockout | its name" in info("attributes_in_id_costs.csv")


def test_a_refused_table_still_shows_its_roles(info):
    assert "StockCode | id | its name" in info("transactions.csv", status=2)
    assert "Series | 2: K1, K2" in info("transactions.csv", "--sum-by", "daily")
