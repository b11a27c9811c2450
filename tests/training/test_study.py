import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import invbench as ib
from invbench._models.catalog import MODELS
from invbench._study import study
from invbench._training import jobs


@pytest.fixture
def _hurried(monkeypatch):
    """The whole study, with next to no training, from the last origin that scoring allows."""
    haste = {"first_steps": 2, "steps": 0, "hidden_size": 2, "window": 2, "refit_every": 99}
    for name, model in MODELS.items():
        defaults = {key: haste.get(key, value) for key, value in model.defaults.items()}
        monkeypatch.setitem(MODELS, name, replace(model, defaults=defaults))
    arms = [replace(arm, first_origin=106 if arm.costs else 71) for arm in study.ARMS]
    monkeypatch.setattr(study, "ARMS", arms)


@pytest.mark.usefixtures("_hurried")
def test_the_study_writes_what_score_finds_and_trains_nothing_twice(cli, m3, tmp_path, monkeypatch):
    command = ("study", "-o", tmp_path / "study", "--series", 2, "--workers", 1)
    done, folder = cli(*command), tmp_path / "study"
    assert done.status == 0
    assert done.out == (folder / "tables.md").read_text()
    for plot in ("improvement", "factors", "forecasts"):
        assert imread(folder / f"{plot}.png").std() > 0

    task = replace(m3, demand=m3.demand[[0, -1]], ids=("first", "last"))
    costs, file = ib.Costs(10, 1, 1e-6), folder / "forecasts" / "lstm-tc.npz"
    standard, published = (
        ib.score(file, task, costs=costs, protocol=protocol)
        .results[0]
        .scenarios[0]
        .total_cost.mean()
        for protocol in ("standard", "paper-code")
    )
    lines = [line.replace("*", "") for line in done.out.splitlines() if "| LSTM (TC)" in line]
    assert lines[2].endswith(f"| {standard:,.0f} |")
    assert lines[3].endswith(f"| {published:,.0f} (10,400) |")
    theta = folder / "forecasts" / "theta.npy"
    skills = [ib.score(theta, task, protocol=p).results[0].skill for p in ("planner", "standard")]
    assert "| Theta | {:.1%} | {:.1%} |".format(*skills) in done.out
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert len(rows) == 3 * (9 * 18 + 6)
    keys = ("standard", "lstm", "tc")
    row = [r for r in rows if (r["protocol"], r["model"], r["objective"]) == keys][5]
    assert float(row["total_cost"]) == pytest.approx(standard)

    scaled = np.load(folder / "forecasts" / "scaler-tc.npz")
    assert [scaled[f"{part}_4"] for part in ("stockout", "order_variance")] == [10, 1e-5]
    origins = [range(107, np.isfinite(row).sum() - 6) for row in task.demand]
    factors = [
        np.mean(made[own, 0] / row[np.subtract(own, 11)])
        for made, row, own in zip(scaled["forecasts_4"], task.demand, origins, strict=True)
    ]
    assert done.out.splitlines()[-1].startswith(f"| V = 1e-5 | {np.mean(factors):.4f} |")

    monkeypatch.delattr(jobs, "roll_forward")
    assert cli(*command).out == done.out
    assert "other data or settings" in cli(*command, "--seed", 1).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("-o", "study", "--series", 335), "has 334"), (("-o", "absent/study"), "no folder")],
)
def test_bad_usage_is_refused_before_any_work(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    refused = cli("study", *arguments)
    assert (refused.status, list(tmp_path.iterdir())) == (2, [])
    assert message in refused.err
