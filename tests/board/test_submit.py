import tomllib

import numpy as np
import pandas as pd
import pytest
from board.entries import (
    REPOSITORY,
    add,
    build,
    by_scenario,
    naive,
    smoothed,
    task_of,
    truth,
    warm,
)

import invbench as ib


def stored(folder):
    with np.load(folder / "forecasts.npz", allow_pickle=False) as archive:
        return archive["forecasts"]


def test_the_command_needs_only_forecasts_a_dataset_and_a_name(cli, root):
    np.save("mine.npy", naive())
    done = cli("submit", "mine.npy", "--dataset", "m3", "--name", "My model")
    assert done.status == 0
    assert done.out.splitlines() == [
        "Wrote submissions/m3/my-model. Its skill on m3 is 0.0% under standard.",
        "95% interval: 0.0% to 0.0% (standard protocol v2, leaderboard v3).",
    ]
    assert "lacks forecasts for every series at the warm-up origins 71 to 106" in done.err
    assert sorted(path.name for path in (root / "submissions/m3/my-model").iterdir()) == [
        "entry.toml",
        "forecasts.npz",
    ]


@pytest.mark.parametrize("make", [lambda: naive() * np.pi / 3, by_scenario])
def test_an_entry_scores_as_its_original_does(root, m3, make):
    add(root, "mine", make())
    entry, original = build(root)["mine"], ib.score(make(), m3).to_json()["results"][0]
    assert entry["overall"]["skill"] == pytest.approx(original["skill"], abs=1e-6)
    for ours, theirs in zip(entry["scenarios"], original["scenarios"], strict=True):
        assert ours["total_cost"] == pytest.approx(theirs["total_cost"], rel=1e-5)
        for name in ("holding", "stockout", "order_variance", "service_level", "mse"):
            assert ours[name] == pytest.approx(theirs["metrics"][name], rel=1e-5)


def test_only_the_scored_cells_are_stored(root, m3):
    whole = np.full((334, 144, 9), 7.0)
    whole[:, 71:107] = np.nan
    whole[:, 107:138, :6] = np.where(np.isnan(truth()), np.inf, naive())
    folder = add(root, "whole", whole)
    assert (stored(folder).shape, stored(folder).dtype) == ((1, 334, 31, 6), np.float32)
    same = root / "submissions/m3/naive/forecasts.npz"
    assert (folder / "forecasts.npz").read_bytes() == same.read_bytes()


def test_a_tensor_that_starts_elsewhere_needs_its_first_origin(root):
    longer = np.concatenate([np.zeros((334, 7, 6)), naive()], axis=1)
    with pytest.raises(ib.InputError, match=r"first.origin"):
        add(root, "longer", longer)
    folder = add(root, "longer", longer, first_origin=100)
    np.testing.assert_array_equal(stored(folder), stored(root / "submissions/m3/naive"))


KINDS = {
    "point": lambda: warm(np.pi / 3, "m3-micro"),
    "levels": lambda: warm(1.1, "m3-micro", kind="levels"),
    "samples": lambda: warm([0.8, 1.0, 1.05, 1.3], "m3-micro", kind="samples"),
    "quantiles": lambda: warm([0.8, 1.3], "m3-micro", kind="quantiles", shares=(0.1, 0.9)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_entry_of_any_kind_keeps_it_and_its_scores(cli, root, kind):
    original, task = KINDS[kind](), task_of("m3-micro")
    np.save("mine.npy", original.tensors[0])
    flags = {"point": [], "quantiles": ["--quantiles", "0.1,0.9"]}.get(kind, [f"--{kind}"])
    arguments = ["--dataset", "m3-micro", "--name", "mine", "--first-origin", 89, *flags]
    printed = cli("submit", "mine.npy", *arguments).out
    loaded = ib.load_entry("submissions/m3-micro/mine", task)
    assert (loaded.kind, loaded.shares) == (kind, original.shares)
    # Under a closed form, a level that is given outright needs no warm-up.
    assert loaded.first_origin == (89 if kind in ("point", "quantiles") else 107)
    (entry,) = ib.build_leaderboard()["datasets"][1]["entries"]
    assert (entry["kind"], entry["lacks"], entry["flagged"]) == (kind, None, False)
    for protocol, standings in {"planner": entry["planner"], "standard": entry}.items():
        skill = ib.score(original, task, protocol=protocol).results[0].skill
        assert standings["overall"]["skill"] == pytest.approx(skill, abs=1e-6)
        assert f"{skill:.1%} under {protocol}" in printed


def test_crossed_quantiles_are_sorted_with_a_note(cli, root):
    np.save("mine.npy", naive("m3-micro")[..., None] * [1.2, 0.8])
    arguments = ["--dataset", "m3-micro", "--name", "mine", "--quantiles", "0.1,0.9"]
    assert "The quantiles cross" in cli("submit", "mine.npy", *arguments).err
    assert (np.diff(stored(root / "submissions/m3-micro/mine")) >= 0).all()


def test_a_flat_forecast_that_is_one_period_early_gets_a_warning(root):
    honest, early = (ib.submit(smoothed(by), "m3", name=f"by {by}")[1] for by in (0, 1))
    assert honest.warnings == ()
    assert "off by one period: its level follows" in early.warnings[0]


def test_submit_returns_the_figure_that_the_board_ranks_by(root):
    card = ib.submit(warm(1.1), "m3", name="mine")[1]
    assert (card.protocol, card.board_version) == ("planner", 3)
    ranked = build(root)["mine"]["planner"]["overall"]
    (result,) = card.to_json()["results"]
    assert [result["skill"], *result["skill_interval"]] == pytest.approx(
        [ranked["skill"], *ranked["interval"]], abs=1e-6
    )


@pytest.mark.parametrize("protocol", ["planner", "standard"])
def test_an_entry_is_scored_at_a_shorter_lead_time_on_its_own_origins(root, m3, protocol):
    entry = ib.load_entry(add(root, "mine", warm(1.1)), "m3")
    card = ib.score(entry, m3, lead_time=2, protocol=protocol)
    assert (card.board_version, "lead time of 6" in " ".join(card.notes)) == (None, True)
    errors = (1.1 * naive() - truth())[:, :, :2]
    scored = card.results[0].scenarios[0].metrics.origins >= 2
    mse = card.results[0].scenarios[0].metrics.mse[scored]
    np.testing.assert_allclose(mse, np.nanmean(errors[scored] ** 2, axis=(1, 2)), rtol=1e-5)


def test_an_entry_of_levels_serves_no_other_lead_time(root, m3):
    entry = ib.load_entry(add(root, "mine", warm(1.1, kind="levels")), "m3")
    with pytest.raises(ib.InputError, match="made for a lead time of 6"):
        ib.score(entry, m3, lead_time=2)


def test_a_warm_up_with_a_hole_counts_as_none(root):
    forecasts = warm()
    forecasts.tensors[0][3, 0] = np.nan
    folder, card = ib.submit(forecasts, "m3", name="holed")
    assert "ranked under standard only" in card.warnings[-1]
    np.testing.assert_array_equal(stored(folder), stored(root / "submissions/m3/naive"))


def test_the_kind_of_format_1_is_inferred_only_where_it_is_certain():
    board = REPOSITORY / "tests/stored/board-1/submissions/m3-micro"
    leaning, plain = (ib.load_entry(board / name, "m3-micro") for name in ("leaning", "naive"))
    assert (leaning.kind, plain.kind) == ("levels", "point")
    assert "so they are levels" in leaning.notes[0]
    assert "may or may not hold safety stock" in plain.notes[0]


def test_a_retail_entry_is_scored_under_its_own_policy(cli, root, shared, monkeypatch):
    folder = shared / "data/board"
    monkeypatch.setenv("INVBENCH_DATA", str(folder))
    warm(dataset="pasta").save("naive.npz")
    monkeypatch.setenv("INVBENCH_DATA", str(root))
    given = ["--data-dir", folder]
    assert cli("submit", "naive.npz", "--dataset", "pasta", "--name", "naive", *given).status == 0
    assert stored(root / "submissions/pasta/naive").dtype == np.float16
    assert cli("score", "submissions/pasta/naive", "--dataset", "pasta", *given).status == 0
    (entry,) = ib.build_leaderboard(data_dir=folder)["datasets"][2]["entries"]
    costs = [scenario["total_cost"] for scenario in entry["planner"]["scenarios"]]
    # tests/scoring/test_planner.py holds these to an independent simulator.
    (scored,) = ib.score("naive.npz", ib.load_task("pasta", folder)).results
    assert costs == pytest.approx([each.total_cost.mean() for each in scored.scenarios], rel=1e-5)


def test_a_compact_entry_is_smaller_and_its_score_is_that_of_what_is_stored(root, m3):
    whole = add(root, "whole", naive() * np.pi / 3)
    folder, card = ib.submit(naive() * np.pi / 3, "m3", name="compact", compact=True)
    assert stored(folder).nbytes == stored(whole).nbytes / 2
    np.testing.assert_allclose(stored(folder), stored(whole), rtol=2**-11)
    assert card.results[0].skill == ib.score(ib.load_entry(folder, "m3"), m3).results[0].skill


def test_an_entry_past_the_limit_of_its_data_set_is_not_written(root, monkeypatch):
    monkeypatch.setattr("invbench._board.entry._BYTES_PER_FORECAST", 1)
    monkeypatch.setattr("invbench._board.entry._LEAST_LIMIT", 0)
    with pytest.raises(ib.InputError, match=r"the limit for m3 is 0.1 MB. Give .*compact"):
        add(root, "large", warm(np.random.default_rng(0).uniform(size=5), kind="samples"))
    assert sorted(path.name for path in (root / "submissions/m3").iterdir()) == ["high", "naive"]


@pytest.mark.parametrize("flags", [[], ["--levels"]])
def test_forecasts_are_not_overwritten_by_their_own_entry(cli, root, flags):
    source = root / "submissions/m3/naive/forecasts.npz"
    np.savez(source, naive())
    before = source.read_bytes()
    done = cli("submit", source, "--dataset", "m3", "--name", "naive", "--overwrite", *flags)
    assert (done.status, source.read_bytes()) == (2, before)
    assert "is an input" in done.err


def test_equal_tensors_are_stored_once(root, m3):
    assert len(stored(add(root, "same", ib.Forecasts((naive(),) * 6, m3.scenarios)))) == 1


def test_scenarios_are_matched_by_their_costs_not_their_order(root):
    forward = by_scenario()
    backward = ib.Forecasts(forward.tensors[::-1], forward.scenarios[::-1])
    np.testing.assert_array_equal(stored(add(root, "a", forward)), stored(add(root, "b", backward)))


def test_forecasts_that_float32_would_spoil_keep_their_precision(root):
    folder = add(root, "cancelling", naive() + np.array([1e11, -1e11, 0, 0, 0, 0]))
    assert stored(folder).dtype == np.float64
    assert build(root)["cancelling"]["overall"]["skill"] == pytest.approx(0, abs=1e-6)


def backtest(m3):
    series, row, ahead = np.nonzero(~np.isnan(truth()))
    cutoff = m3.origins().start + row
    keys = {"unique_id": np.array(m3.ids)[series], "ds": cutoff + 1 + ahead, "cutoff": cutoff}
    values = naive()[series, row, ahead]
    return pd.DataFrame({**keys, "mine": values, "other": 2 * values}).sample(
        frac=1, random_state=0
    )


def test_a_table_gives_the_same_entry_as_its_tensor(cli, root, m3):
    backtest(m3).to_csv("cv.csv", index=False)
    arguments = ["submit", "cv.csv", "--dataset", "m3", "--name", "table"]
    assert "--model-column" in cli(*arguments).err
    assert cli(*arguments, "--model-column", "mine").status == 0
    entries = root / "submissions/m3"
    np.testing.assert_array_equal(stored(entries / "table"), stored(entries / "naive"))


def test_the_intervals_of_a_table_are_entered_when_they_are_named(root, m3):
    table = backtest(m3).rename(columns={"other": "mine-hi-80"}).assign(**{"mine-lo-80": 0.0})
    assert ib.load_entry(add(root, "point", table), "m3").kind == "point"
    options = ib.TableOptions(model_columns=["mine (quantiles)"])
    loaded = ib.load_entry(add(root, "spread", table, tables=options), "m3")
    assert (loaded.shares[0], loaded.shares[-1]) == pytest.approx((0.1, 0.9))


@pytest.mark.parametrize(
    ("rows", "message"),
    [("unique_id != 'N1879'", "N1879"), ("cutoff > 107", "107"), ("cutoff % 2 == 1", "step size")],
)
def test_a_table_that_leaves_something_out_is_refused(root, m3, rows, message):
    with pytest.raises(ib.InputError, match=message):
        add(root, "easy", backtest(m3).drop(columns="other").query(rows))
    assert not (root / "submissions/m3/easy").exists()


def test_a_missing_scenario_is_refused(root):
    whole = by_scenario()
    with pytest.raises(ib.InputError, match="10,1,1e-6"):
        add(root, "easy", ib.Forecasts(whole.tensors[:5], whole.scenarios[:5]))
    assert not (root / "submissions/m3/easy").exists()


@pytest.mark.parametrize("cells", [np.s_[3], np.s_[3, :2], np.s_[3, -12:], np.s_[3, 4, 5]])
def test_a_series_that_is_left_out_in_whole_or_part_is_refused(root, cells):
    forecasts = naive()
    forecasts[cells] = np.nan
    with pytest.raises(ib.InputError, match="N1879"):
        add(root, "easy", forecasts)
    assert sorted(path.name for path in (root / "submissions/m3").iterdir()) == ["high", "naive"]


def test_an_entry_is_overwritten_only_when_asked_and_keeps_its_description(root):
    folder = add(root, "Mine", author="A. Person", description="First")
    before = stored(folder)
    with pytest.raises(ib.InputError, match="--overwrite"):
        add(root, "MINE", 2 * naive())
    np.testing.assert_array_equal(stored(folder), before)

    add(root, "Mine", 2 * naive(), description="Second", overwrite=True)
    metadata = tomllib.loads((folder / "entry.toml").read_text())
    assert (metadata["author"], metadata["description"]) == ("A. Person", "Second")
    np.testing.assert_array_equal(stored(folder), 2 * before)


def test_only_the_public_datasets_have_a_leaderboard(root):
    with pytest.raises(ib.InputError, match="m3, m3-micro"):
        ib.submit(naive(), "favorita", name="a")


def test_several_models_are_refused(root):
    with pytest.raises(ib.InputError, match="one model"):
        add(root, "both", {"a": naive(), "b": naive()})


def test_the_submitter_hears_at_once_that_an_entry_will_be_flagged(cli, root):
    np.save("perfect.npy", truth())
    done = cli("submit", "perfect.npy", "--dataset", "m3", "--name", "perfect")
    assert done.status == 0
    assert "implausibly accurate" in done.err
