"""The reference models and both methods of `adapt` pass, and would not if their base leaked."""

import numpy as np
import pytest

import invbench as ib
from invbench._cli.app import main
from invbench._core.forecasts import read_forecasts
from invbench._models.catalog import MODELS

COSTS = ib.Costs(1, 10, 1e-6)


@pytest.mark.parametrize("name", [name for name in MODELS if MODELS[name].extra != "chronos"])
def test_the_reference_models_pass(name, m3):
    trains = MODELS[name].extra == "torch"
    options = {"costs": COSTS, "settings": {"first_steps": 2, "steps": 1}} if trains else {}
    options |= {"costs": COSTS} if MODELS[name].kind == "levels" else {}
    length = 12 if name == "auto" else 40  # It backtests all the periods before, too.

    def forecaster(demand):
        terms = {"lead_time": 3, "period": 4, "first_origin": length - 3, "workers": 1}
        return ib.train(name, demand, **terms, **options)

    found = ib.audit(forecaster, m3.demand[:2, :length], cuts=2)
    assert (found.verdict, found.notes) == ("passed", ())


def test_the_train_command_passes(m3, tmp_path):
    def forecaster(demand):
        np.save(tmp_path / "demand.npy", demand)
        words = f"train seasonal-naive --lead-time 6 --period 12 --first-origin 35 -o {output}"
        with pytest.raises(SystemExit):
            main([*words.split(), "--demand", str(tmp_path / "demand.npy")])
        return read_forecasts(output)

    output = tmp_path / "output.npy"
    assert ib.audit(forecaster, m3, cuts=2).passed


@pytest.fixture
def brief_training(monkeypatch):
    from invbench._models.adaptive import learner

    monkeypatch.setattr(learner, "SETTINGS", learner.Settings(first_steps=4, later_steps=2))


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("method", ["quantile", "net"])
@pytest.mark.parametrize("policy", [ib.Policy(), ib.Policy(lost_sales=True)], ids=["back", "lost"])
def test_adapting_passes_at_every_origin(method, policy, m3):
    def forecaster(demand, peek=0):
        bases = [np.roll(demand, lag - peek, axis=1)[:, :, None].repeat(2, 2) for lag in (0, 1)]
        for base in bases:
            base[:, :1] = np.nan
        terms = {"costs": COSTS, "policy": policy, "period": 4, "from_origin": 20}
        return ib.adapt(bases, demand, method=method, **terms)

    demand = m3.demand[:8, :24]
    found = ib.audit(forecaster, demand, cuts=99, tolerance=0)
    assert (found.verdict, found.cuts, found.notes) == ("passed", (20, 21, 22), ())
    assert ib.audit(lambda demand: forecaster(demand, peek=1), demand).verdict == "leak"
