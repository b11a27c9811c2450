"""Covariates from a user's long table."""

import numpy as np
import pandas as pd
import pytest
from global_models.shops import COVARIATES, DAYS, SMALL, shop_panel
from numpy.testing import assert_array_equal

import invbench as ib

FLAGS = [f"--{kind}={name}" for kind, names in COVARIATES.items() for name in names]
SETTINGS = [f"--{key.replace('_', '-')}={value}" for key, value in SMALL["global-lstm"].items()]


@pytest.fixture
def run(cli, tmp_path):
    def train(table, *flags, model="global-lstm"):
        table.to_csv(tmp_path / "sales.csv", index=False)
        files = ("--demand", tmp_path / "sales.csv", "-o", tmp_path / "out.npy")
        return cli("train", model, *files, "--lead-time=2", "--first-origin=70", *flags)

    return train


def values(panel, name):
    (covariate,) = [c for c in panel.covariates if c.name == name]
    return covariate.values[covariate.rows]


def test_the_command_agrees_with_python_in_any_order_of_rows(run, train, table, panel, tmp_path):
    outcome = run(table.sample(frac=1, random_state=0), *FLAGS, *SETTINGS)
    assert "region (static, 3 categories), area (static, a number)" in outcome.err
    assert_array_equal(np.load(tmp_path / "out.npy"), train(panel).tensors[0])


def test_each_value_lands_on_its_series_and_day(table):
    panel = shop_panel(table.sample(frac=1, random_state=0))
    for name in ("promotion", "visits"):
        assert_array_equal(values(panel, name), table[name].to_numpy().reshape(7, -1))
    assert_array_equal(values(panel, "area")[:, 0], 80.5 + np.arange(7))


def test_a_missing_row_does_not_show_in_what_is_known_ahead(table):
    gone = (table["id"] == "shop 01") & (table["date"] == DAYS[40])
    panel = ib.read_demand(table[~gone], tables=ib.TableOptions(fill_missing="zero"), **COVARIATES)
    assert values(panel, "promotion")[1, 40] == values(panel, "promotion")[1, 39]
    assert values(panel, "event")[1, 40] == values(panel, "event")[0, 40]
    assert np.isnan(values(panel, "visits")[1, 40])
    assert any("hint at future demand" in note for note in panel.notes)


def test_rows_without_demand_carry_the_plan_for_the_last_forecast(train, table):
    def last_forecast(promotion):
        planned = table[table["date"] > DAYS[-3]].assign(sales=np.nan, promotion=promotion)
        planned["date"] += pd.Timedelta(days=2)
        return train(shop_panel(pd.concat([table, planned]))).tensors[0][:, len(DAYS) - 1]

    assert np.isfinite(last_forecast(0)).all()
    assert (last_forecast(0) != last_forecast(1)).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--known=price"], "price"),
        (["--static=promotion"], "changes within series 'shop 00'"),
        (["--known=visits", "--past=visits"], "Choose one"),
        (["--known=sales"], "sales"),
        (["--known=copy"], "is the demand itself"),
        (["--past=blank"], "is empty"),
        (["--past=huge"], "1e+30"),
    ],
)
def test_a_column_that_cannot_be_that_covariate_is_refused(run, table, flags, message):
    table = table.assign(copy=table["sales"], blank=np.nan, huge=1e30)
    outcome = run(table, "--value-column=sales", *flags, *SETTINGS)
    assert outcome.status == 2
    assert message in outcome.err.split("Error:")[1]


@pytest.mark.parametrize("model", ["global-scaler", "seasonal-naive"])
def test_a_model_that_reads_no_covariates_says_so(run, table, model):
    assert "global-lstm" in run(table, "--known=promotion", model=model).err


def test_covariates_need_a_long_table(cli, run, table, tmp_path):
    wide = table.pivot(index="id", columns="date", values="sales").reset_index()
    assert "which column holds 'promotion'" in run(wide, "--known=promotion").err
    with pytest.raises(ib.InputError, match="long table"):
        ib.read_demand(np.ones((2, 9)), known=["promotion"])
    outcome = cli("train", "global-lstm", "--dataset=m3", "--known=x", "-o", tmp_path / "o.npy")
    assert (outcome.status, "--demand table" in outcome.err) == (2, True)
