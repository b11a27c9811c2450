"""Small tables, laid out as real files are, that invite a wrong reading.

Costs are worked out by `cost_of`, from the columns that hold the forecasts. Most backtests hold the
forecasts of control_cv.csv in another layout. Ids, dates and first values are the files' own cells.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib

CASES = Path(__file__).with_name("cases")


def cost_of(name, forecast, actual, series, cutoff="cutoff", review=1, only=None):
    """The mean cost at 1 a unit held and 10 a unit short, for rows in the order of their dates.

    Under backorders, the stock at the end of a period is the window's forecasts less its demand
    so far. An order answers for the last `review` periods of its window.
    """
    rows = pd.read_csv(CASES / f"{name}.csv").assign(all=0)
    rows = rows.query(only) if only else rows
    if actual not in rows:
        rows = rows.merge(pd.read_csv(CASES / "sales.csv"), how="left")
    stock = np.array(
        [
            (window[forecast].sum() - window[actual].cumsum()).tolist()[-review:]
            for _, window in rows.groupby([series, cutoff])
        ]
    )
    return np.maximum(stock, -10 * stock).mean()


CLEAN = cost_of("control_cv", "forecast", "units", "item")
IN_ROWS = {
    model: cost_of("models_in_rows_one_series", "pred", "actual", "all", only=f"model == {model!r}")
    for model in ("alpha", "beta")
}


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def score(name, demand=None, tables=None):
    return ib.score(f"{name}.csv", demand, costs=ib.Costs(1, 10, 0), tables=tables)


def costs(card):
    return {own["name"]: own["scenarios"][0]["total_cost"] for own in card.to_json()["results"]}


def notes(read):
    return "\n".join(read.notes)


@pytest.mark.parametrize(
    ("name", "demand", "expected"),
    [
        ("control_cv", "sales.csv", {"forecast": CLEAN}),
        ("errors_ranked_as_models", "sales.csv", {"forecast": CLEAN}),
        ("fable_id_is_fold", "sales.csv", {"ets": CLEAN}),
        ("fable_layout", "sales.csv", {"ets": CLEAN}),
        ("horizons_in_columns", "sales.csv", {"forecast": CLEAN}),
        ("waterfall", "sales.csv", {"forecast": CLEAN}),
        ("lag_zero", None, {"Forecast": CLEAN}),
        ("lag_zero", "sales.csv", {"Forecast": CLEAN}),
        ("hierarchy_totals", None, {"pred": CLEAN}),
        ("hierarchy_totals", "sales.csv", {"pred": CLEAN}),
        ("models_in_rows_one_series", None, IN_ROWS),
        (
            "prophet_monthly",
            None,
            {"yhat": cost_of("prophet_monthly", "yhat", "y", "all", review=3)},
        ),
    ],
)
def test_costs(name, demand, expected):
    assert costs(score(name, demand)) == pytest.approx(expected)


def test_a_snapshot_date_is_not_the_target():
    card = score("snapshot_date_as_target", "sales.csv")
    rows = pd.read_csv("snapshot_date_as_target.csv")
    plain = rows.drop(columns="lag").set_axis(["item", "cutoff", "ds", "forecast"], axis=1)
    plain = plain.assign(ds=plain.ds + "-01")
    expected = ib.score(plain, "sales.csv", costs=ib.Costs(1, 10, 0))
    assert card.to_json()["results"] == expected.to_json()["results"]


@pytest.mark.parametrize("name", ["actuals_only_model", "window_start_not_cutoff"])
def test_the_forecasts_beside_actuals_are_the_quantiles(name):
    plain = pd.read_csv("actuals_only_model.csv")[["item_id", "timestamp", "cutoff", "p50"]]
    named = ib.TableOptions(model_columns="p50")
    expected = ib.score(plain, "sales.csv", costs=ib.Costs(1, 10, 0), tables=named)
    assert costs(score(name, "sales.csv")) == costs(expected)


def test_the_cutoff_of_a_fold_is_the_period_before_it():
    plain = pd.read_csv("skforecast_layout.csv").set_axis(["ds", "item", "fold", "pred"], axis=1)
    plain["cutoff"] = plain.pop("fold").map(lambda fold: f"2023-{4 + 2 * fold:02}-01")
    expected = ib.score(plain, "sales.csv", costs=ib.Costs(1, 10, 0))
    assert costs(score("skforecast_layout", "sales.csv")) == pytest.approx(costs(expected))


def test_a_flag_says_how_far_ahead_rows_are(advice):
    card = score("one_step_no_cutoff", None, advice("--ahead", score, "one_step_no_cutoff"))
    expected = cost_of("one_step_no_cutoff", "pred", "actual", "item", cutoff="date")
    assert costs(card) == pytest.approx({"pred": expected})


def test_prophets_cutoffs_move_back_to_the_last_period_seen():
    plain = pd.read_csv("prophet_weekly.csv", parse_dates=["cutoff", "ds"])
    plain["cutoff"] -= pd.Timedelta(days=5)
    for demand in (None, "prophet_weekly_sales.csv"):
        card = score("prophet_weekly", demand)
        assert costs(card) == costs(ib.score(plain, demand, costs=ib.Costs(1, 10, 0)))
        assert card.policy.review_period == 2
        assert "moved back to the last period seen" in notes(card)


def test_prophets_half_days_are_named(refusal):
    message = refusal(score, "prophet_daily_7")
    assert all(words in message for words in ("uneven cutoffs", "(daily)", "period='7 days'"))
    assert "zero" not in message


def test_prophets_year_of_days_leaves_eleven_months():
    card = score("prophet_365_days")
    windows = pd.read_csv("prophet_365_days.csv").groupby("cutoff").size()
    assert (windows.min(), windows.max()) == (11, 12)
    assert card.lead_time == 11
    assert card.results[0].scenarios[0].metrics.origins.tolist() == [len(windows)]
    assert "the 11 horizons that all cutoffs have" in notes(card)


@pytest.mark.parametrize(
    ("name", "flag", "ids", "start", "periods", "first"),
    [
        ("money_beats_units.csv", "", "K1", "2024-03-01", 10, [8, 6, 3]),
        ("covariates_as_series.csv", "", "Soap Towels", "2024-03-01", 10, [12, 17, 19]),
        ("attributes_in_id.csv", "", "1 2 3", "2022-01", 6, [3, 0, 2]),
        ("key_figure_rows.csv", "", "K1 K2", "2022-01", 6, [9, 32, 15]),
        ("remark_beside_wide_row.xlsx", "", "K1 K2 K3 K4", "2022-01", 6, [3, 0, 4]),
        ("untitled_column.xlsx", "", "K1 K2", "2022-01", 6, [3, 0, 0]),
        ("two_header_rows.xlsx", "", "1 2 3", "1", 4, [0, 0, 3]),
        ("month_names_only.csv", "", "K1 K2", "1", 12, [86, 63, 67]),
        ("numbered_series_no_dates.csv", "--time-runs", "1 2 3 4", "0", 12, [6, 8, 2]),
        ("latest_first.csv", "--time-runs", "K1 K2", "0", 6, [74, 60, 82]),
        ("yyww_codes.csv", "--date-format", "K1", "2023-11-06", 16, [24, 24, 30]),
        ("transactions.csv", "--sum-by", "K1 K2", "2024-03-01", 5, [3, 0, 4]),
    ],
)
def test_demand(advice, name, flag, ids, start, periods, first):
    if name.endswith("xlsx"):
        pytest.importorskip("python_calamine")
    panel = ib.read_demand(name, tables=advice(flag, ib.read_demand, name) if flag else None)
    assert (list(panel.ids), panel.label(0, 0)) == (ids.split(), start)
    assert (panel.demand.shape[1], panel.demand[0, :3].tolist()) == (periods, first)


@pytest.mark.parametrize("name", ["yyww_codes.csv", "transactions.csv"])
def test_zeros_cannot_hide_a_misread_calendar(refusal, name):
    filled = refusal(ib.read_demand, name, tables=ib.TableOptions(fill_missing="zero"))
    assert filled == refusal(ib.read_demand, name)
    assert "zero" not in filled


def test_costs_join_on_the_id_alone():
    card = ib.score(np.zeros((3, 6, 1)), "attributes_in_id.csv", costs="attributes_in_id_costs.csv")
    assert card.results[0].scenarios[0].costs.stockout.tolist() == [1, 2, 3]


def test_a_missing_header_is_named(refusal, tmp_path):
    message = refusal(ib.read_demand, "no_header.csv")
    assert "has no header" in message
    text = f"{message.split()[-1].rstrip('.')}\n{Path('no_header.csv').read_text('utf-8')}"
    (path := tmp_path / "headed.csv").write_text(text, "utf-8")
    assert ib.read_demand(path).demand[0, :3].tolist() == [15, 18, 5]


def test_a_model_that_lacks_a_series_is_named():
    card = score("nan_model", "sales.csv")
    assert "Failed has no forecasts for 1 series (the first is K2)" in "\n".join(card.warnings)
    shared = {"series": "unique_id", "only": "unique_id == 'K1'"}
    expected = {model: cost_of("nan_model", model, "y", **shared) for model in ("Failed", "Good")}
    assert costs(card) == pytest.approx(expected)
    assert "too short" not in notes(card)


def test_the_manuals_layouts_hold_one_backtest(tmp_path):
    page = (Path(__file__).parents[2] / "docs/reference/tables.md").read_text("utf-8")
    tables = re.findall(r"```csv\n(.*?)```", page, re.S)
    sales = pd.DataFrame(
        {"item": "A", "month": ["2024-02", "2024-03", "2024-04"], "y": [31, 35, 29]}
    )
    assert len(tables) == 5
    for text in tables:
        (tmp_path / "cv.csv").write_text(text, "utf-8")
        # 58 are ordered for a demand of 66, and then 65 for one of 64.
        assert list(costs(score(tmp_path / "cv", sales)).values()) == [(10 * 8 + 1) / 2]
