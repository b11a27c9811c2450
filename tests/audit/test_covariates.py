"""What is not known ahead changes after a cut too, and a slow model is tried on little."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import invbench as ib

RNG = np.random.default_rng(0)
SALES = pd.DataFrame(
    {
        "sku": np.repeat(["a", "b"], 20),
        "week": np.tile(np.arange(20), 2),
        "units": RNG.poisson(9, 40),
        "visits": RNG.poisson(90, 40),
        "weather": RNG.choice(["rain", "sun"], 40),
        "promo": RNG.integers(0, 2, 40),
        "in_stock": RNG.random(40) > 0.1,
    }
)
PANEL = ib.read_demand(SALES, known=["promo"], past=["visits", "weather"])


def reading(name, ahead):
    def forecaster(panel):
        values = {each.name: each.values for each in panel.covariates}
        values |= {"in_stock": panel.in_stock, "units": panel.demand}
        padded = np.pad(values[name], ((0, 0), (0, ahead)))
        return (panel.demand + padded[:, ahead:])[:, :, None]

    return forecaster


@pytest.mark.parametrize("name", ["visits", "weather", "in_stock"])
def test_what_is_not_known_ahead_may_be_read_only_up_to_the_origin(name):
    honest = ib.audit(reading(name, 0), PANEL, covariates=True)
    assert honest.passed
    assert "later demand and visits, weather, in_stock did" in honest.message
    found = ib.audit(reading(name, 1), PANEL, covariates=True, cuts=99)
    assert found.verdict == "leak"
    assert "With visits, weather, in_stock changed after period" in found.message


def test_a_promotion_may_be_read_ahead_and_the_demand_may_not():
    assert ib.audit(reading("promo", 1), PANEL, covariates=True)
    assert "With the demand after" in ib.audit(reading("units", 1), PANEL, covariates=True).message


def test_a_command_reads_them_in_a_table(cli, tmp_path):
    SALES.to_csv(tmp_path / "sales.csv", index=False)
    program = (
        "import csv, sys, numpy as np; rows = list(csv.DictReader(open(sys.argv[1])));"
        "visits = np.array([float(row['visits']) for row in rows]).reshape(2, 20, 1);"
        "np.save(sys.argv[2], np.roll(visits, -1, axis=1))"
    )
    command = ["--", sys.executable, "-c", program, "{table}", "{output}"]
    done = cli("audit", "--demand", tmp_path / "sales.csv", "--past", "visits", *command)
    assert (done.status, done.out[:5]) == (1, "Leak.")
    assert "With visits, in_stock changed" in done.out


def test_few_series_of_a_data_set_keep_its_terms(m3):
    task, seen = replace(m3, scenarios=(ib.Costs(1, np.arange(1.0, 335)),)), []

    def forecaster(panel):
        seen.append((panel.ids, panel.scenarios[0].stockout.tolist()))
        return panel.demand[:, :, None]

    assert ib.audit(forecaster, task, covariates=True, series=2, cuts=1)
    assert seen[0] == ((m3.ids[0], m3.ids[-1]), [1, 334])


def test_a_model_of_train_is_audited_by_name(cli):
    done = cli("audit", "--dataset", "m3", "--model", "seasonal-naive", "--cuts", 2, "--series", 3)
    assert done.status == 0
    assert "Tested 3 series, with cuts after period 137, 140, 142." in done.out
    assert cli("audit", "--dataset", "m3", "--model", "oracle").status == 2
