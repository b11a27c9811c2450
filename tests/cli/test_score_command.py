import csv
import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import invbench as ib
from invbench._core.naive import seasonal_naive


@pytest.fixture(autouse=True)
def naive(m3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecasts = seasonal_naive(m3.demand, 12, 6, range(144))
    np.save("forecasts.npy", forecasts)
    return forecasts


def score(cli, *flags):
    return cli("score", "forecasts.npy", "--dataset", "m3", *flags)


def test_json_has_the_documented_shape(cli):
    card = json.loads(score(cli, "--json", "--costs", "1,10,1e-6").out)
    head = {"schema": 1, "dataset": "m3", "split": "test", "protocol": "standard", "warnings": []}
    assert card.items() >= head.items()
    (result,) = card["results"]
    counts = {"name": "forecasts", "series_scored": 333, "series_skipped": 1, "skill": 0}
    assert result.items() >= counts.items()
    (scenario,) = result["scenarios"]
    assert scenario["costs"] == [1, 10, 1e-6]
    assert round(scenario["total_cost"], 1) == round(scenario["naive_total_cost"], 1) == 20596.1
    assert round(scenario["metrics"]["service_level"], 4) == 0.3686
    assert round(scenario["metrics"]["fill_rate"], 4) == 0.7069


def test_undefined_figures_are_null(cli):
    card = json.loads(score(cli, "--json", "--protocol", "paper-code").out)
    assert card["results"][0]["scenarios"][0]["metrics"]["service_level"] is None


@pytest.mark.parametrize(
    ("flags", "holding"),
    [
        ("--no-returns", 1039.248),
        ("--lost-sales --backend numba", 1202.416),
        ("--service-level 0.95 --warmup 72", 5579.555),
        ("--service-level 0.95 --warmup 72 --safety-stock per_step", 1716.868),
    ],
)
def test_policy_flags_reach_the_simulation(cli, flags, holding):
    card = json.loads(score(cli, "--json", *flags.split()).out)
    assert round(card["results"][0]["scenarios"][0]["metrics"]["holding"], 3) == holding


@pytest.mark.parametrize("columns", ["40", "80"])
def test_the_table_shows_whole_figures_at_any_width(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    shown = score(cli).out
    for figure in ("20,596.1", "1,023.3", "19,568.6", "4,195,754", "36.9%", "2,060,519", "0.1299"):
        assert figure in shown


def test_several_files_are_ranked_and_their_names_stay_text(cli, naive):
    np.save("[red]high\x1b.npy", 1.02 * naive)
    shown = score(cli, "[red]high\x1b.npy").out
    assert shown.index(r"1. [red]high\x1b") < shown.index("2. forecasts")
    assert "\x1b" not in shown


def test_per_series_figures_go_to_csv_without_formulas(cli, naive, tmp_path):
    np.save("=sum.npy", naive)
    flags = ["--dataset", "m3", "--costs", "1,10,1e-6", "--per-series", "out.csv"]
    assert cli("score", "=sum.npy", *flags).status == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["name"], rows[0]["id"]) == (334, "'=sum", "N1876")
    costs = [float(row["total_cost"]) for row in rows if row["total_cost"]]
    assert (len(costs), round(np.mean(costs), 1)) == (333, 20596.1)


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.int16),
        lambda a: a.astype(np.float16),
        lambda a: a.astype(">f4"),
        lambda a: a[..., None],
        np.asfortranarray,
    ],
)
def test_any_layout_and_number_type_scores_the_same(cli, naive, convert):
    whole = np.minimum(np.nan_to_num(naive) // 32, 1000) * 32  # Exact in all of these types.
    np.save("forecasts.npy", whole)
    expected = score(cli, "--json").out
    np.save("forecasts.npy", convert(whole))
    assert score(cli, "--json").out == expected != ""


def with_nans(forecasts):
    forecasts[3, 110, 2] = forecasts[9, 111, :2] = np.nan
    return forecasts


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda a: a.transpose(0, 2, 1), "", "transpose(0, 2, 1)"),
        (lambda a: a.transpose(1, 0, 2), "", "Expected (334, 144, 6)"),
        (lambda a: a[:, :, 0], "", "or (334, 31, 6), for origins 107 to 137"),
        (lambda a: a[:, 100:], "", "--first-origin"),
        (lambda a: a[:, 110:], "--first-origin 110", "needs forecasts at origins 107 to 137"),
        (lambda a: a[:, :, :5], "", "needs 6 horizons"),
        (with_nans, "", "series N1879 at origin 110, 3 ahead, is NaN (and 2 more"),
        (lambda a: a * 1e13, "", "above 1e15"),
        (lambda a: a.astype(str), "", "not real numbers"),
        (lambda a: a, "--costs 1,-1,0", "cannot be negative"),
        (lambda a: a, "--costs 1", "not two to five numbers"),
        (lambda a: a, "--dataset m4", "Choose m3"),
        (lambda a: a, "absent.npy", "Cannot read absent.npy"),
        (lambda a: a, "--per-series absent/out.csv", "no folder absent"),
        (lambda a: a, "--per-series forecasts.npy", "is an input"),
        (lambda a: a, "--demand forecasts.npy", "its own demand"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, naive, change, flags, message):
    np.save("forecasts.npy", change(naive))
    outcome = score(cli, "--json", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    outcome = score(cli, "--backend", "torch")
    assert outcome.status == 2
    assert 'pip install ".[torch]"' in outcome.err


def test_scoring_m3_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "invbench", "score", "forecasts.npy"]
    done = subprocess.run([*command, "--dataset", "m3"], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"torch", "numba", "pandas"}


def test_the_example_that_info_prints_can_be_scored(cli, tmp_path):
    (tmp_path / "forecasts.npy").unlink()
    shown = cli("info", "m3").out
    assert "origins 107 to 137" in shown
    assert "first shape, with forecasts from origin 71 on" in shown
    exec(textwrap.dedent(shown.split("last value:\n")[1].split("\n\n")[0]))
    outcome = score(cli)
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("name", ["demand.npy", "demand.csv"])
def test_exported_demand_reads_back(cli, m3, name):
    assert cli("info", "m3", "--export", name).status == 0
    np.testing.assert_array_equal(ib.read_demand(name).demand, m3.demand)


@pytest.mark.parametrize("inside", ["", "/forecasts.npz"])
def test_a_leaderboard_entry_is_scored_beside_a_file(cli, naive, inside):
    np.save("more.npy", 1.1 * naive)
    assert cli("submit", "more.npy", "--dataset", "m3", "--name", "Entered").status == 0
    entry = f"submissions/m3/entered{inside}"
    card = json.loads(cli("score", "more.npy", entry, "--dataset", "m3", "--json").out)
    skills = {result["name"]: result["skill"] for result in card["results"]}
    assert skills["entered"] == pytest.approx(skills["more"], rel=1e-6)
    assert "not made for m3-micro" in cli("score", entry, "--dataset", "m3-micro").err
    assert "Give its --dataset" in cli("score", entry).err


def test_an_entry_is_adapted_as_its_forecasts_are(cli, m3, naive):
    np.save("naive.npy", naive)
    assert cli("submit", "naive.npy", "--dataset", "m3", "--name", "Entered").status == 0
    entry, terms = "submissions/m3/entered", ("--costs", "1,9", "--from-origin", 130)
    assert cli("adapt", entry, "--dataset", "m3", *terms, "-o", "adapted.npy").status == 0
    expected = ib.adapt(ib.load_entry(entry, m3), m3, costs=ib.Costs(1, 9), from_origin=130)
    np.testing.assert_array_equal(np.load("adapted.npy"), expected.tensors[0])


def test_two_outputs_cannot_share_a_file(cli):
    assert score(cli, "--report", "o.html", "--per-series", "./o.html").status == 2


def test_a_name_that_the_terminal_cannot_encode_is_spelt_out(naive, monkeypatch):
    np.save("予.npy", naive)
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "invbench", "score", "予.npy", "--dataset", "m3"]
    assert rb"\u4e88" in subprocess.run(command, capture_output=True, check=True).stdout
