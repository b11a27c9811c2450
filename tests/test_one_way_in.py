"""Faults that arose where each command found its own way from the input to the output."""

import csv
import gzip
import io
import os
import shutil
import stat
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

DEMAND = 20.0 + np.random.default_rng(0).poisson(9, (3, 60))
IDS = ("c", "a", "b")
PANEL = ib.Panel(DEMAND, IDS, 4)
EVERY_SECOND = ib.Policy(review_period=2)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("demand.npy", DEMAND)


def naive(panel=PANEL, **options):
    return ib.train("seasonal-naive", panel, lead_time=2, first_origin=11, **options)


def cost(*arguments, **options):
    return ib.score(*arguments, **options).results[0].scenarios[0].total_cost


@pytest.mark.parametrize("name", [None, "f.npz", "f.csv"])
def test_forecasts_remember_their_spacing(name):
    made = naive(policy=EVERY_SECOND)
    if name:
        made.save(name)
    card = ib.score(name or made, PANEL, policy=ib.Policy(lost_sales=True))
    assert (card.results[0].skill, card.policy.review_period, card.lead_time) == (0, 2, 2)
    adapted = ib.adapt(name or made, PANEL, costs=ib.Costs(1, 9), from_origin=41)
    assert (adapted.row_origins, adapted.kind) == (range(41, 60, 2), "levels")


def test_a_policy_that_contradicts_the_spacing_is_refused(cli):
    naive(policy=EVERY_SECOND).save("f.npz")
    with pytest.raises(ib.InputError, match="made for a review period of 2, not 3"):
        ib.score("f.npz", PANEL, policy=ib.Policy(review_period=3))
    adapt = ("adapt", "--costs", "1,9,0", "--from-origin", 41, "-o", "out.npz")
    for command in (("score",), adapt):
        refused = cli(*command, "f.npz", "--demand", "demand.npy", "--review-period", 1)
        assert (refused.status, "2 periods apart" in refused.err) == (2, True)
    assert not Path("out.npz").exists()


def test_forecasts_of_every_period_serve_any_review_period():
    made = naive()
    assert_array_equal(*(cost(f, PANEL, policy=EVERY_SECOND) for f in (made, made.tensors[0])))


def test_forecasts_of_every_period_take_the_review_dates_of_the_others():
    terms = {"lead_time": 2, "first_origin": 9}
    spaced = ib.train("seasonal-naive", PANEL, policy=EVERY_SECOND, **terms)
    every = ib.train("seasonal-naive", PANEL, **terms | {"lead_time": 3})
    assert [result.skill for result in ib.score([every, spaced], PANEL).results] == [0, 0]


def test_the_audit_reads_the_recorded_spacing():
    def forecaster(demand):
        return naive(ib.Panel(demand, IDS, 4), policy=EVERY_SECOND)

    found = ib.audit(forecaster, PANEL)
    assert found.passed
    assert all(cut % 2 for cut in found.cuts)
    with pytest.raises(ib.InputError, match="start at origin 11, not 9"):
        ib.audit(forecaster, PANEL, first_origin=9)


@pytest.mark.parametrize("name", ["f.csv", "f.npz"])
@pytest.mark.parametrize(
    "command",
    [
        "score --dataset m3-micro",
        "adapt --dataset m3-micro --costs 1,9,0 -o out.npz",
        "submit --dataset m3-micro --name out",
    ],
)
def test_no_flag_moves_recorded_origins(cli, command, name):
    cli("train", "seasonal-naive", "--dataset", "m3-micro", "--first-origin", 105, "-o", name)
    refused = cli(*command.split(), name, "--first-origin", 103)
    assert (refused.status, "not 103. Leave out --first-origin" in refused.err) == (2, True)
    assert sorted(map(str, Path().iterdir())) == ["demand.npy", name]


@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.float16, list])
def test_a_panel_of_whole_numbers_gets_forecasts_with_fractions(kind):
    def halves(history, horizons):
        return history.demand[:, -1:].repeat(horizons, axis=1) + 0.001

    panel = ib.Panel(DEMAND.tolist() if kind is list else DEMAND.astype(kind), IDS, 4)
    made = [ib.train(halves, d, lead_time=2, period=4, first_origin=5) for d in (panel, DEMAND)]
    assert_array_equal(made[0].tensors, made[1].tensors)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((DEMAND[0], ["a"]), r"shape of the demand is \(60,\)"),
        ((DEMAND, ["a"]), "1 ids for 3 series"),
        ((DEMAND, "abc"), "a name for each series"),
        ((DEMAND, set(IDS)), "a name for each series"),
        ((DEMAND, None), "a name for each series"),
        (([[1, 2], [3]], "ab"), "differ in length"),
        ((DEMAND.astype(str), IDS), "Convert it to real numbers"),
        ((DEMAND, IDS, 0), "period must be a whole number"),
    ],
)
def test_a_panel_is_checked_when_it_is_made(arguments, words):
    with pytest.raises(ib.InputError, match=words):
        ib.Panel(*arguments)
    with pytest.raises(ib.InputError, match="lead_time must be"):
        ib.Task(DEMAND, IDS, period=4, lead_time=0, window=4, horizon=4)


def test_labelled_values_follow_their_labels_wherever_series_have_ids():
    on_hand = pd.Series([0.0, 40, 90], index=IDS)
    arrivals = pd.DataFrame([[70.0], [5], [30]], index=IDS)
    holding, policy, made = pd.Series([1.0, 2, 7], index=IDS), ib.Policy(lost_sales=True), naive()

    def figures(demand, rows):
        opening = ib.Opening(on_hand[rows], arrivals[rows])
        if demand is PANEL:
            card = ib.score(made, PANEL, opening=opening, policy=policy)
            metrics = card.results[0].scenarios[0].metrics
        else:
            metrics = ib.evaluate(demand, made.tensors[0], opening=opening, policy=policy)
        return metrics.total_cost(ib.Costs(holding[rows], 9)).tolist()

    forwards, backwards = slice(None), slice(None, None, -1)
    right = figures(DEMAND, forwards)
    assert figures(PANEL, backwards) == right
    assert figures(pd.DataFrame(DEMAND, index=IDS), backwards) == right
    assert figures(DEMAND, backwards) != right  # A bare array has no ids, so position decides.


def test_labels_survive_every_way_that_settings_travel():
    tensor = naive().tensors[0]

    def figures(by_series):
        costs, policy = (
            ib.Costs(by_series([1, 2, 7]), 9),
            ib.Policy(case_pack=by_series([1, 6, 50])),
        )
        task = ib.Task(DEMAND, IDS, period=4, lead_time=2, window=4, horizon=4, scenarios=[costs])
        priced = ib.Forecasts([tensor, 2 * tensor], [costs, ib.Costs(1, 3)], kind="point")
        priced.save("priced.npz")
        made = naive(costs=[costs, ib.Costs(1, 3)])
        assert made.for_costs(costs) is made.tensors[0]
        changed = {"costs": replace(costs, waste=1), "policy": replace(policy, lost_sales=True)}
        cards = [
            ib.score(tensor, PANEL, protocol="planner", **changed),
            ib.score(tensor, task, protocol="planner"),
            ib.score(priced, PANEL, protocol="planner"),
            ib.score("priced.npz", PANEL, protocol="planner", costs=costs),
        ]
        return [card.results[0].scenarios[0].total_cost for card in cards]

    assert_array_equal(figures(lambda values: pd.Series(values, IDS)[::-1]), figures(np.array))
    crossed = ib.Policy(case_pack=pd.Series([9, 1, 1], IDS)[::-1], max_order=[5, 5, 5])
    with pytest.raises(ib.InputError, match="max_order 5 for series 'c'"):
        ib.score(tensor, PANEL, policy=crossed)


def test_trained_forecasts_follow_their_ids_to_demand_in_another_order():
    costs = ib.Costs(pd.Series([1, 2, 7], IDS), 9)
    made, backwards = naive(costs=[costs, ib.Costs(1, 3)]), ib.Panel(DEMAND[::-1], IDS[::-1], 4)
    assert ib.score(made, backwards, costs=costs).results[0].skill == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ib.score(None, PANEL), "There are no forecasts"),
        (lambda: ib.score(naive(), PANEL, lead_time=[1, [2], 2]), "lead time must be a number"),
        (lambda: ib.Forecasts(None), "a list of tensors"),
        (lambda: ib.Forecasts([DEMAND], ib.Costs()), "a list of the Costs"),
        (lambda: ib.Forecasts([DEMAND], [(1, 9)]), "a list of the Costs"),
        (lambda: ib.evaluate(DEMAND, naive()), "the forecasts as an array, not as Trained"),
    ],
)
def test_arguments_of_the_wrong_form_get_advice(call, words):
    with pytest.raises(ib.InputError, match=words):
        call()


@pytest.fixture
def inputs():
    """An entry, a Parquet folder, a table with a page's name, and links to the demand."""
    stored = Path(__file__).parent / "stored"
    shutil.copytree(stored / "board-1" / "submissions" / "m3-micro" / "naive", "entry")
    shutil.copytree(stored / "favorita-1", "favorita")
    frame = naive().to_frame()
    Path("folder").mkdir()
    frame[["unique_id", "ds", "y"]].drop_duplicates().dropna().to_parquet("folder/part.parquet")
    frame.to_csv("cv.html", index=False)
    Path("costs.csv").write_text("id,holding,stockout\n0,1,9\n1,1,9\n2,1,9\n")
    Path("soft.npy").symlink_to("demand.npy")
    Path("hard.npy").hardlink_to("demand.npy")
    return lambda: {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


TRAIN = "train seasonal-naive --lead-time 2 --period 4 --first-origin 9"


@pytest.mark.parametrize(
    "command",
    [
        "score entry --dataset m3-micro --per-series entry/entry.toml",
        "score entry --dataset m3-micro --per-series entry/forecasts.npz",
        "score entry/forecasts.npz --dataset m3-micro --per-series entry/entry.toml",
        "adapt entry/forecasts.npz --dataset m3-micro -o entry/entry.toml",
        "score cv.html --report cv.html",
        f"{TRAIN} --demand folder -o folder/part.parquet",
        f"{TRAIN} --demand folder -o folder/another.parquet",
        f"{TRAIN} --demand folder -o folder/forecasts.npy",
        f"{TRAIN} --demand demand.npy -o soft.npy",
        f"{TRAIN} --demand demand.npy -o hard.npy",
        f"{TRAIN} --demand demand.npy --costs costs.csv -o costs.csv",
        "adapt cv.html --demand folder --costs 1,9,0 -o folder/part.parquet",
        "train seasonal-naive --dataset favorita --data-dir favorita -o favorita/oil.npy",
        "info favorita --data-dir favorita --export favorita/demand.npy",
    ],
)
def test_no_command_overwrites_what_it_reads(cli, inputs, command):
    before = inputs()
    refused = cli(*command.split())
    assert (refused.status, " input" in refused.err) == (2, True)
    assert inputs() == before


@pytest.mark.skipif(os.name != "posix", reason="It needs named pipes and file modes.")
def test_replacing_a_file_acts_as_writing_to_it():
    made = naive()
    made.save("plain.npz")
    content = Path("plain.npz").read_bytes()
    for name in ("target.npz", "first.npz"):
        Path(name).touch(0o600)
    Path("link.npz").symlink_to("target.npz")
    Path("second.npz").hardlink_to("first.npz")
    os.mkfifo("pipe.npz")
    piped = []
    reader = threading.Thread(target=lambda: piped.append(Path("pipe.npz").read_bytes()))
    reader.daemon = True
    reader.start()
    for name in ("link.npz", "second.npz", "pipe.npz"):
        made.save(name)
    reader.join(30)
    assert [Path("target.npz").read_bytes(), Path("first.npz").read_bytes(), *piped] == [
        content
    ] * 3
    assert (Path("link.npz").is_symlink(), Path("pipe.npz").is_fifo()) == (True, True)
    assert stat.S_IMODE(Path("target.npz").stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_ids_stay_text_under_any_separator_and_read_back(name):
    ids = ("a;=1+1;", "b\r=2+2", "c\t@x", "d,-1", 'e;"+1', "=f", "g\n=3", "h|=4", "'=i", "j;'=5")
    panel = ib.Panel(np.resize(DEMAND, (len(ids), 60)), ids, 4)
    made = naive(panel)
    made.save(name)
    assert sorted(ib.score(name).panel.ids) == sorted(ids)
    ib.score({"m;=6": made}, panel).to_csv(f"by-series-{name}")
    for path in (name, f"by-series-{name}"):
        text = Path(path).read_bytes().decode()
        for separator in ",;\t|":
            rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
            cells = {cell.strip() for row in rows for cell in row}
            assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_a_name_gets_its_format_or_an_error(cli):
    bare = ib.Forecasts((np.ones((3, 60, 2)),))
    for name in ("f.csv", "f.parquet", "f.json", "f.xlsx", "f.pkl", "f.npy.gz"):
        with pytest.raises(ib.InputError, match=r"\.npz"):
            bare.save(name)
    assert cli(*TRAIN.split(), "--demand", "demand.npy", "-o", "f.json").status == 2
    card = ib.score(bare, PANEL)
    with pytest.raises(ib.InputError, match=r"End it in \.csv"):
        card.to_csv("f.json")
    assert list(map(str, Path().iterdir())) == ["demand.npy"]

    for name in ("f.parquet", "f.tsv.gz"):
        card.to_csv(name)
    assert pd.read_parquet("f.parquet")["id"].tolist()[:3] == list(IDS)
    assert gzip.decompress(Path("f.tsv.gz").read_bytes()).startswith(b"name\tid\t")
    bare.save("forecasts")  # This name asks for nothing.
    assert np.load("forecasts").shape == (3, 60, 2)


def test_a_file_that_another_program_holds_is_left_whole_with_advice(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(13, "Access is denied")

    (folder := tmp_path / "out").mkdir()
    (folder / "f.npy").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(ib.InputError, match="Close it there"):
        ib.Forecasts((np.ones((1, 2, 3)),)).save(folder / "f.npy")
    assert [file.read_bytes() for file in folder.iterdir()] == [b"old"]


def test_an_archive_that_forgot_its_spacing_is_doubted(tmp_path):
    demand = np.random.default_rng(0).poisson(9.0, (3, 60))
    spaced = ib.Policy(review_period=2)
    made = ib.train(
        "seasonal-naive", demand, period=12, lead_time=2, first_origin=20, policy=spaced
    )
    np.savez(
        tmp_path / "old.npz", invbench_forecasts=1, first_origin=20, forecasts_0=made.tensors[0]
    )
    (warning,) = ib.score(tmp_path / "old.npz", demand, period=12).warnings
    assert "--review-period 2" in warning
    card = ib.score(tmp_path / "old.npz", demand, period=12, policy=spaced)
    assert (card.warnings, card.results[0].skill) == ((), 0)
