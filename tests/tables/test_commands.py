"""Tables on the command line, and the tables that it writes."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib

TERMS = ("--lead-time", 2, "--period", 4, "--first-origin", 14)


def results(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["results"]


def test_one_command_ranks_all_models(make_world, save, cli):
    path = save(make_world(step=2).cv)
    outcome = cli("score", path)
    assert outcome.status == 0
    assert "1. " in outcome.out
    assert all(words in outcome.out for words in ("ETS", "Theta", "review period 2"))
    for asked, words in ((1, "cannot be placed every period"), (3, "a multiple of 2")):
        outcome = cli("score", path, "--review-period", asked)
        assert (outcome.status, outcome.out) == (2, "")
        assert words in outcome.err


def test_flags_name_the_columns(world, save, cli):
    path = save(world.cv.set_axis([*"abcd", "ETS", "Theta"], axis=1), "odd.csv")
    flags = [
        "--id-column",
        "a",
        "--time-column",
        "b",
        "--cutoff-column",
        "c",
        "--value-column",
        "d",
    ]
    assert results(cli("score", path, *flags, "--json")) == results(
        cli("score", save(world.cv), "--json")
    )


@pytest.mark.parametrize("ending", ["csv", "tsv.gz", "parquet"])
@pytest.mark.parametrize("review", [1, 2])
def test_train_writes_a_table_that_scores_as_its_tensor(world, save, cli, ending, review):
    if ending == "parquet":
        pytest.importorskip("pyarrow")
    world.ids[1] = "=1+1"
    shared = ("--demand", save(world.wide), "--period", 4, "--review-period", review)
    scored = []
    for output in (f"out.{ending}", "out.npz"):
        assert cli("train", "seasonal-naive", *shared, *TERMS, "-o", output).status == 0
        scored.append(results(cli("score", output, *shared, "--json"))[0]["scenarios"])
    assert scored[0] == scored[1]
    if ending == "csv":
        lines = Path("out.csv").read_text("utf-8").splitlines()
        assert lines[0] == "unique_id,ds,cutoff,y,seasonal-naive"
        assert lines[1] == f"007,2023-04-17,2023-04-10,{world.demand[0, 15]},{world.demand[0, 11]}"
        assert not any(line.startswith("=") for line in lines)


@pytest.mark.parametrize(("frequency", "zone"), [("QE", None), ("B", None), ("h", "Asia/Tokyo")])
def test_a_trained_frame_has_the_dates_of_its_demand(make_world, frequency, zone):
    world = make_world(frequency, zone=zone)
    trained = ib.train("seasonal-naive", world.sales, lead_time=2, period=4, first_origin=14)
    frame = trained.to_frame().dropna()
    actuals = world.sales.set_index(["unique_id", "ds"]).y.to_dict()
    assert [actuals[key] for key in zip(frame.unique_id, frame.ds, strict=True)] == list(frame.y)
    assert ib.score(frame, world.sales, period=4).results[0].skill == pytest.approx(0)


def test_adapt_writes_a_column_for_each_scenario(world, save, cli):
    costs = ("--costs", "1,10,0", "--costs", "10,1,1e-6")
    scored = []
    for output in ("out.csv", "out.npz"):
        shared = ("--demand", save(world.sales, "sales.csv"), *costs)
        adapted = cli("adapt", save(world.cv), *shared, "--from-origin", "2023-06-19", "-o", output)
        assert adapted.status == 0, adapted.err
        (result,) = results(cli("score", output, *shared, "--json"))
        scored.append([scenario["total_cost"] for scenario in result["scenarios"]])
    assert scored[0] == pytest.approx(scored[1])
    assert list(pd.read_csv("out.csv"))[-2:] == ["adapted@1,10,0", "adapted@10,1,1e-06"]


def test_adapt_keeps_series_on_one_clock(make_world, refusal):
    cv = make_world(step=2).cv
    for column in ("ds", "cutoff"):
        cv.loc[cv.unique_id == "7", column] += pd.Timedelta(weeks=1)
    message = refusal(ib.adapt, cv, costs=ib.Costs(1, 10, 0), from_origin=10)
    assert "out of step" in message


def test_audit_reads_a_table(world, save, cli):
    code = "import sys, numpy as np; np.save(sys.argv[2], np.load(sys.argv[1])[:, :, None])"
    command = ("--cuts", 1, "--", sys.executable, "-c", code, "{demand}", "{output}")
    path = save(world.sales.drop(index=3))
    assert "--fill-missing zero" in cli("audit", "--demand", path, *command).err
    assert cli("audit", "--demand", path, "--fill-missing", "zero", *command).status == 0


@pytest.mark.parametrize("output", ["out.xlsx", "table.csv"])
def test_a_table_that_cannot_be_written_is_refused_first(world, save, cli, tmp_path, output):
    path = save(world.sales)
    before = Path(path).read_bytes()
    assert cli("train", "seasonal-naive", "--demand", path, *TERMS, "-o", output).status == 2
    assert [file.name for file in tmp_path.iterdir()] == [path]
    assert Path(path).read_bytes() == before


@pytest.fixture(scope="module")
def m3_table(m3):
    """1.1 x seasonal naive at the test origins, for twice the lead time."""
    series, origin, ahead = np.indices((334, 31, 12)).reshape(3, -1)
    origin += 107
    return pd.DataFrame(
        {
            "unique_id": np.array(m3.ids)[series],
            "cutoff": origin,
            "ds": origin + 1 + ahead,
            "high": 1.1 * m3.demand[series, origin + ahead - 11],
        }
    ).dropna()


def test_a_table_on_a_data_set_gives_the_reference_values(m3, m3_table, refusal):
    card = ib.score(m3_table.sample(frac=1, random_state=0), m3)
    figures = card.results[0].scenarios[0].figures()
    expected = {"holding": 2961.375, "stockout": 820.7646, "rrms": 1.092390}
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert "The lead time is 6." in " ".join(card.notes)
    assert "N1877" in refusal(ib.score, m3_table[m3_table.unique_id != "N1877"], m3)
    from_one = m3_table.assign(ds=m3_table.ds + 1, cutoff=m3_table.cutoff + 1)
    assert "origins 107 to 137" in refusal(ib.score, from_one, m3)


def test_submit_takes_one_model_of_a_table(m3, m3_table, save, cli):
    table = m3_table.query("ds - cutoff <= 6").assign(low=lambda t: t.high / 2)
    entry = ("--dataset", "m3", "--name", "High")
    assert "--model-column" in cli("submit", save(table), *entry).err
    outcome = cli("submit", "table.csv", *entry, "--model-column", "high")
    assert f"{ib.score(m3_table, m3).results[0].skill:.1%}" in outcome.out
    assert Path("submissions/m3/high/forecasts.npz").is_file()
    sparse = save(m3_table[m3_table.cutoff % 2 == 1])
    assert "step size of 1" in cli("submit", sparse, "--dataset", "m3", "--name", "Sparse").err
