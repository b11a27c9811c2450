"""Files that a released invbench wrote must open for ever. Add to them; never make them again."""

import shutil
from pathlib import Path

import numpy as np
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


def test_a_favorita_folder_of_version_1_opens_whole():
    task = ib.load_task("favorita", HERE / "favorita-1")
    assert list(task.ids) == ["1_100", "1_200", "2_100", "2_200"]
    assert (task.demand.shape, task.demand.sum()) == ((4, 60), 964)
    assert task.splits == {"validation": range(40, 50), "test": range(50, 60)}
    assert task.label(0, 59) == "2015-03-01"
    sums = {covariate.name: np.nansum(covariate.values) for covariate in task.covariates}
    assert len(sums) == 19
    assert (sums["promotion"], sums["oil"], sums["national_holiday"]) == (44, 3011, 3)
