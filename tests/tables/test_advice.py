"""For every case: follow the advice, compare the result, and get it again from a saved reading."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib

CASES = Path(__file__).with_name("cases")
FLAGS = re.compile(r"(--[a-z-]+ ('[^']*'|[\w=!.%-]*\w) ?)+")
REPEATED = ("id_column", "time_column", "model_column", "ignore_column")


def cells(name, *columns, only=None):
    """The sum of some columns of a case."""
    rows = pd.read_csv(CASES / name)
    return (rows.query(only) if only else rows)[list(columns)].to_numpy().sum()


def numbers(name, first, last=None):
    return cells(name, *pd.read_csv(CASES / name).columns[first:last])


WEEKLY = {"sum_by": "weekly"}
FLAT = 2, 12, 12 * (15 + 40)
SALES = {
    "attributes_in_id.csv": (3, 6, numbers("attributes_in_id.csv", 4)),
    "covariates_as_series.csv": (2, 10, cells("covariates_as_series.csv", "Soap", "Towels")),
    "latest_first.csv": (2, 6, numbers("latest_first.csv", 1)),
    "money_beats_units.csv": (1, 10, cells("money_beats_units.csv", "Order Qty")),
    "month_names_only.csv": (2, 12, numbers("month_names_only.csv", 1, -1)),
    "numbered_series_no_dates.csv": (4, 12, numbers("numbered_series_no_dates.csv", 0)),
    "transactions.csv": (2, 5, cells("transactions.csv", "Quantity")),
    "yyww_codes.csv": (1, 16, cells("yyww_codes.csv", "units")),
    "exports/column_named_h.csv": (5, 8, numbers("exports/column_named_h.csv", 4)),
    "exports/features_as_series.csv": (1, 30, numbers("exports/features_as_series.csv", 1, 2)),
    "exports/hour_as_series.csv": (3, 36, numbers("exports/hour_as_series.csv", 1, 4)),
    "exports/outflows_negative.csv": FLAT,
}
SUMMED = ["exports/future_open_line.csv", "exports/mixed_units.csv", "exports/movement_types.csv"]
# Each backtest's demand, and the squared error that its columns give.
BACKTESTS = {
    "exports/holdout_sales_pred.csv": (None, "(pred - sales) ** 2"),
    "exports/origin_numbers_folds.csv": (None, "(prediction - actual) ** 2"),
    "one_step_no_cutoff.csv": (None, "(pred - actual) ** 2"),
    "prophet_monthly.csv": (None, "(yhat - y) ** 2"),
}
AS_CONTROL = [
    "errors_ranked_as_models.csv",
    "fable_id_is_fold.csv",
    "hierarchy_totals.csv",
    "horizons_in_columns.csv",
    "lag_zero.csv",
    "waterfall.csv",
]


def with_flags(options, flags):
    words, options = shlex.split(flags), dict(options)
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        name += "s" * (name in REPEATED)
        if getattr(ib.TableOptions(), name) == ():
            options[name] = [*options.get(name, ()), value]
        else:
            options[name] = int(value) if name == "ahead" else value
    return options


def advised(run, options):
    """The options to which the first advice leads. All other advice must answer its question."""
    for _ in range(3):
        try:
            run(ib.TableOptions(**options))
        except ib.InputError as error:
            message = error.args[0]
        else:
            return ib.TableOptions(**options)
        first, *others = (with_flags(options, found[0]) for found in FLAGS.finditer(message))
        for other in others:
            try:
                run(ib.TableOptions(**other))
            except ib.InputError as error:
                repeated = error.args[0] == message
            else:
                repeated = False
            assert not repeated, other
        options = first
    raise AssertionError(message)


@pytest.mark.parametrize("name", [*SALES, *SUMMED])
def test_sales(name, tmp_path):
    def run(tables):
        return ib.read_demand(CASES / name, tables=tables)

    tables = advised(run, WEEKLY if name in SUMMED else {})
    panel, (*shape, total) = run(tables), SALES.get(name, FLAT)
    assert (list(panel.demand.shape), panel.demand.sum()) == (shape, total)
    ib.save_reading(CASES / name, saved := tmp_path / "reading.toml", tables=tables)
    again = run(ib.TableOptions(reading=saved))
    assert (again.ids, again.label(0, 0)) == (panel.ids, panel.label(0, 0))
    np.testing.assert_array_equal(again.demand, panel.demand)


@pytest.mark.parametrize("name", [*BACKTESTS, *AS_CONTROL])
def test_backtests(name, tmp_path):
    demand, error = BACKTESTS.get(name, (CASES / "sales.csv", "(forecast - units) ** 2"))
    rows = pd.read_csv(CASES / (name if name in BACKTESTS else "control_cv.csv"))
    rows = rows.merge(pd.read_csv(demand)) if demand else rows

    def run(tables):
        return ib.score(CASES / name, demand, tables=tables).to_json()["results"]

    tables = advised(run, {})
    (result,) = run(tables)
    assert result["scenarios"][0]["metrics"]["mse"] == pytest.approx(rows.eval(error).mean())
    ib.save_reading(CASES / name, saved := tmp_path / "reading.toml", demand=demand, tables=tables)
    assert run(ib.TableOptions(reading=saved)) == [result]
