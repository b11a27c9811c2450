"""Files that a released invbench wrote must open for ever. Add to them; never make them again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import invbench as ib

HERE = Path(__file__).parent
DEMAND = 20.0 + np.arange(60).reshape(2, 30) ** 2 % 11
SETTINGS = {"first_steps": 3, "steps": 1, "batch_size": 4}
RUNS = {
    "scaler": SETTINGS,
    "lstm": SETTINGS | {"window": 4, "hidden_size": 2},
    "global-lstm": SETTINGS | {"window": 4, "hidden_size": 2, "embedding_size": 2},
    "theta": {"refit_every": 4},
}


def train(model, **options):
    terms = {"lead_time": 2, "period": 4, "first_origin": 20, "workers": 1}
    return ib.train(model, DEMAND, settings=RUNS[model], **terms, **options)


@pytest.mark.parametrize("model", RUNS)
def test_a_checkpoint_of_version_1_resumes(model, tmp_path):
    shutil.copy(HERE / f"checkpoint-1-{model}.npz", tmp_path / "job-0.npz")
    done = []
    resumed = train(model, checkpoint=tmp_path, progress=lambda step, _: done.append(step))
    assert min(filter(None, done)) == 6
    assert_allclose(resumed.tensors, train(model).tensors, rtol=1e-3)


def test_an_archive_of_version_1_is_scored():
    """It holds the truth plus 1 for costs 1,10,0, and less 2 for costs by series, from origin 5."""
    card = ib.score(HERE / "forecasts-1.npz", DEMAND)
    high, low = card.results[0].scenarios
    assert (high.costs, low.costs) == (ib.Costs(1, 10, 0), ib.Costs([3, 4], [1, 2], 0))
    assert (high.total_cost.tolist(), low.total_cost.tolist()) == ([2, 2], [4, 8])


def test_levels_of_version_2_keep_their_ids_dates_and_terms():
    months = pd.date_range("2024-01-01", periods=30, freq="MS")
    sales = pd.DataFrame(
        {"unique_id": np.repeat(["007", "b"], 30), "ds": [*months] * 2, "y": DEMAND.ravel()}
    )
    archive = HERE / "forecasts-2-levels.npz"
    card = ib.score(archive, sales[::-1], costs=ib.Costs(1, 1), protocol="planner")
    costs = card.to_frame(by="series").query("model == 'forecasts-2-levels'")
    assert dict(zip(costs.unique_id, costs.total_cost, strict=True)) == pytest.approx(
        {"007": 17.268594, "b": 12.25}
    )
    with pytest.raises(ib.InputError, match="lead time"):
        ib.score(archive, sales, lead_time=1)
    with pytest.raises(ib.InputError, match="review"):
        ib.score(archive, sales, policy=ib.Policy(review_period=3))


def test_quantiles_of_version_2_are_scored():
    """From origin 4, the quantile at 0.9 is the truth plus 3."""
    archive = HERE / "forecasts-2-quantiles.npz"
    card = ib.score(archive, DEMAND, costs=ib.Costs(1, 9), protocol="planner")
    assert_allclose(card.results[0].scenarios[0].total_cost, 3, rtol=1e-4)


def test_entries_of_format_2_give_their_stored_results(tmp_path):
    def skills(results):
        entries = [entry for dataset in results["datasets"] for entry in dataset["entries"]]
        return {(e["id"], e["kind"]): e["planner"]["overall"]["skill"] for e in entries}

    stored = skills(json.loads((HERE / "board-2" / "results.json").read_text("utf-8")))
    built = ib.build_leaderboard(submissions=HERE / "board-2" / "submissions", output=tmp_path)
    assert stored == {("naive", "point"): 0, ("spread", "quantiles"): -0.134071}
    # 27 of its forecasts have tied quantiles, whose tail version 2 of the protocol corrected.
    corrected = stored | {("spread", "quantiles"): -0.13387}
    assert skills(built) == pytest.approx(corrected, abs=2e-6)


def test_an_entry_of_format_1_is_scored():
    task, folder = ib.load_task("m3-micro"), HERE / "board-1" / "submissions" / "m3-micro"
    entries = {name: ib.load_entry(folder / name, "m3-micro") for name in ("naive", "leaning")}
    skills = {result.name: result.skill for result in ib.score(entries, task).results}
    assert skills == pytest.approx({"leaning": 0.086933, "naive": 0}, abs=1e-6)


def test_results_of_schema_1_are_checked_and_built_again(tmp_path):
    board = shutil.copytree(HERE / "board-1", tmp_path / "board")
    folders = {"submissions": board / "submissions", "output": board / "leaderboard"}
    assert ib.check_leaderboard(**folders) == []
    results = board / "leaderboard" / "results.json"
    results.write_text(results.read_text().replace("0.086933", "0.186933"))
    assert "0.186933" in ib.check_leaderboard(**folders)[0]
    ib.build_leaderboard(**folders)
    assert ib.check_leaderboard(**folders) == []


@pytest.mark.parametrize(("version", "sold", "promoted"), [(1, 964, 44), (2, 717, 48)])
def test_a_favorita_folder_opens_whole(version, sold, promoted):
    task = ib.load_task("favorita", HERE / f"favorita-{version}")
    assert list(task.ids) == ["1_100", "1_200", "2_100", "2_200"]
    assert (task.demand.shape, task.demand.sum()) == ((4, 60), sold)
    assert task.splits == {"validation": range(40, 50), "test": range(50, 60)}
    assert task.label(0, 59) == "2015-03-01"
    sums = {covariate.name: np.nansum(covariate.values) for covariate in task.covariates}
    assert len(sums) == 19
    assert (sums["promotion"], sums["oil"], sums["national_holiday"]) == (promoted, 3011, 3)
