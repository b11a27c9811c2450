"""Real backtests and sales exports."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib


def test_a_neuralforecast_backtest(shared, cli):
    outcome = cli("score", shared / "data/saved_files/neuralforecast_cv.csv", "--json")
    card = json.loads(outcome.out)
    assert (card["policy"]["review_period"], card["lead_time"]) == (28, 1)
    expected = {
        "AutoNHITS": (10.207958, 0.557586, 33.040163),
        "AutoTFT": (12.661282, 0.362109, 53.743551),
        "AutoDeepAR": (10.054976, 2.560071, 45.219665),
    }
    assert {result["name"] for result in card["results"]} == set(expected)
    for result in card["results"]:
        metrics = result["scenarios"][0]["metrics"]
        figures = [metrics[name] for name in ("holding", "stockout", "order_variance")]
        assert figures == pytest.approx(expected[result["name"]], abs=1e-6)
        assert result["skill"] is None


@pytest.mark.parametrize(
    ("name", "flags", "shape", "season", "scored"),
    [
        ("vn2/sales.csv", (), (599, 165), 52, 599),
        ("car_parts.tsf", (), (2674, 51), 12, 2509),
        ("pasta.csv.gz", ("--fill-missing", "zero"), (118, 1825), 7, 118),
    ],
)
def test_from_sales_to_a_report(shared, save, cli, name, flags, shape, season, scored):
    pytest.importorskip("torch")
    path = shared / "data" / name
    panel = ib.read_demand(path, tables=ib.TableOptions(fill_missing="zero" if flags else None))
    assert (panel.demand.shape, panel.period) == (shape, season)

    common = ("--demand", path, *flags, "--lost-sales", "--costs", "1,5,0.01")
    brief = ("--first-origin", shape[1] - 6, "--first-steps", 3, "--steps", 1, "--workers", 1)
    trained = cli("train", "scaler", *common, "--lead-time", 2, *brief, "-o", "cv.csv")
    assert trained.status == 0, trained.err
    outputs = ("--report", "report.html", "--per-series", "series.csv", "--json")
    outcome = cli("score", "cv.csv", *common, *outputs)
    assert outcome.status == 0, outcome.err

    (result,) = json.loads(outcome.out)["results"]
    assert result["series_scored"] == scored
    assert all(map(math.isfinite, [result["skill"], *result["scenarios"][0]["metrics"].values()]))
    series = pd.read_csv("series.csv").query("origins >= 2")
    assert np.isfinite(series.loc[:, "total_cost":"bias"]).all(axis=None)
    assert not np.isinf(series[["mase", "bullwhip"]]).any(axis=None)
    assert (panel.demand[series.index, -5:] == 0).mean(axis=1).max() >= 0.8
    assert "scaler" in Path("report.html").read_text("utf-8")


def test_the_absent_days_of_pasta_are_named(shared, refusal):
    message = refusal(ib.read_demand, shared / "data/pasta.csv.gz")
    assert f"{27 * 118:,} periods inside 118 series" in message


def test_car_sales_by_make(shared, save, refusal):
    path = shared / "data/saved_files/car_sales_by_make.csv"
    message = refusal(ib.read_demand, path)
    assert "duplicate rows for Lexus, April 2015" in message
    assert "Quantity=73" in message
    assert "--id-column Make" not in message

    lines = path.read_bytes().splitlines(keepends=True)
    mended = save(b"".join(line for line in lines if not line.startswith(b"2015;4;Lexus;1;")))
    assert "--fill-missing zero" in refusal(ib.read_demand, mended)
    panel = ib.read_demand(mended, tables=ib.TableOptions(fill_missing="zero"))
    truth = pd.read_csv(mended, sep=";", keep_default_na=False)
    totals = truth.groupby(truth.Make.str.strip()).Quantity.sum()
    assert dict(zip(panel.ids, np.nansum(panel.demand, axis=1), strict=True)) == totals.to_dict()
    assert ("NA" in panel.ids, panel.period) == (True, 12)


@pytest.mark.parametrize(
    ("name", "shape", "span", "first"),
    [
        ("RAF.xls", (5000, 84), ("1996-01", "2002-12"), [6, 2, 0]),
        ("manufacturing_dataset.xlsx", (3451, 150), ("2012-01-02", "2014-11-10"), [0, 1150, 0]),
    ],
)
def test_the_attributes_of_spare_parts_are_no_part_of_the_id(shared, name, shape, span, first):
    pytest.importorskip("python_calamine")
    panel = ib.read_demand(shared / "data/spare_parts" / name)
    assert (panel.demand.shape, panel.demand[0, :3].tolist()) == (shape, first)
    assert panel.ids == tuple(str(n + 1) for n in range(shape[0]))
    assert (panel.label(0, 0), panel.label(0, shape[1] - 1)) == span
