import json
import os
import signal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib
from invbench._training import jobs

OWN = ("--demand", "demand.npy", "--lead-time", 2, "--period", 4, "--first-origin", 22)
QUICK = (*OWN, "--first-steps", 3, "--steps", 1, "--batch-size", 4, "--workers", 1)


@pytest.fixture(autouse=True)
def _in_a_folder_with_demand(tmp_path, monkeypatch, demand):
    monkeypatch.chdir(tmp_path)
    np.save("demand.npy", demand)


@pytest.mark.parametrize("split", ["validation", "test"])
@pytest.mark.parametrize("protocol", ["standard", "paper-code"])
def test_a_data_sets_forecasts_cover_both_splits_under_both_protocols(cli, split, protocol):
    assert cli("train", "seasonal-naive", "--dataset", "m3", "-o", "f.npy").status == 0
    assert np.load("f.npy").shape == (334, 144, 6)
    flags = ("--dataset", "m3", "--split", split, "--protocol", protocol, "--json")
    assert json.loads(cli("score", "f.npy", *flags).out)["results"][0]["skill"] == pytest.approx(0)


def test_several_costs_give_one_archive_that_score_takes(cli, train, demand, tmp_path):
    done = cli("train", "scaler", *QUICK, "--costs", "1,10,0", "--costs", "10,1,0", "-o", "f.npz")
    assert "4 x 30 x 2 for each of 2 cost scenarios" in done.err
    assert "6 of 58 forecasts (10.3%) are the seasonal naive" in done.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["demand.npy", "f.npz"]
    alone = train("scaler", demand, costs=ib.Costs(10, 1))
    assert_array_equal(np.load("f.npz")["forecasts_1"], alone.tensors[0])
    card = json.loads(cli("score", "f.npz", "--demand", "demand.npy", "--json").out)
    assert [s["costs"] for s in card["results"][0]["scenarios"]] == [[1, 10, 0], [10, 1, 0]]


def test_a_search_prints_its_trials_as_flags(cli):
    done = cli("train", "scaler", *QUICK, "--search", 2, "-o", "f.npy")
    assert "validated on periods 16 to 22" in done.err
    assert "--learning-rate 0.005 --rollout double" in done.err


def test_an_interrupted_command_resumes_or_restarts(cli, monkeypatch, tmp_path):
    command = ("train", "scaler", *QUICK, "--costs", "1,10,0", "--costs", "10,1,0", "-o", "f.npz")
    roll_forward, calls = jobs.roll_forward, []

    def every_other_time(*arguments, **options):
        calls.append(options)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return roll_forward(*arguments, **options)

    monkeypatch.setattr(jobs, "roll_forward", every_other_time)
    stopped = cli(*command)
    assert (stopped.status, (tmp_path / "f.npz").exists()) == (130, False)
    assert "same command again" in stopped.err
    assert "--restart" in cli(*command, "--seed", 1).err
    assert "Resuming" in cli(*command).err
    assert len(calls) == 3

    calls.clear()
    assert cli(*command).status == 130
    assert cli(*command, "--seed", 1, "--restart").status == 0
    assert len(calls) == 4


def test_sigterm_ends_the_run_and_says_how_to_resume(cli, monkeypatch):
    handler = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(jobs, "roll_forward", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    stopped = cli("train", "seasonal-naive", *OWN, "-o", "f.npy")
    assert (stopped.status, signal.getsignal(signal.SIGTERM)) == (143, handler)
    assert "same command again" in stopped.err


def test_a_killed_worker_is_no_fault_of_the_forecasts(cli, monkeypatch, demand):
    np.save("demand.npy", demand.repeat(3, axis=0))
    monkeypatch.setattr(jobs, "_work", lambda *_: os._exit(9))
    stopped = cli("train", "theta", *OWN, "--workers", 2, "-o", "f.npy")
    assert stopped.status == 2
    assert "worker process was killed" in stopped.err
    assert "same run again to resume" in stopped.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("prophet", *OWN), "Choose from: seasonal-naive"),
        (("scaler",), "either --dataset"),
        (("scaler", *OWN[:2], *OWN[4:]), "needs --lead-time"),
        (("scaler", *OWN[:6]), "needs --first-origin"),
        (("scaler", *OWN[:7], 30), "from 0 to 29"),
        (("scaler", *OWN, "--objective", "tc"), "needs unit costs"),
        (("theta", *OWN, "--objective", "tc"), "invbench adapt"),
        (("theta", *OWN, "--steps", 3), "no setting steps"),
        (("theta", *OWN, "--device", "cuda"), "takes no device"),
        (("lstm", *OWN, "--device", "abacus"), "Try cpu"),
        (("lstm", *OWN, "--horizon", 2), "at least 3"),
        (("lstm", *OWN, "--learning-rate", "nan"), "above 0"),
        (("lstm", *OWN, "--rollout", "triple"), "'double' or 'single'"),
        (("lstm", *OWN, "--seed", -1), "at least 0"),
        (("lstm", *OWN, "--workers", 0), "at least 1"),
        (("lstm", *OWN, "--costs", "1,1,0", "--costs", "1,2,0"), "Name it f.npz"),
        (("lstm", "--dataset", "m3", "--lead-time", 2), "lead time of 6"),
        (("lstm", "--dataset", "m3", "--known", "price"), "its own covariates"),
        (("lstm", "--dataset", "m3", "--search", 2, "--validation", 9), "own validation split"),
        (("seasonal-naive", *OWN, "--scheduler", "unused"), "takes no scheduler"),
    ],
)
def test_bad_usage_is_refused_and_leaves_nothing(cli, tmp_path, arguments, message):
    refused = cli("train", *arguments, "-o", "f.npy")
    assert refused.status == 2
    assert message in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["demand.npy"]


def test_the_demand_is_never_overwritten(cli, demand):
    assert cli("train", "seasonal-naive", *OWN, "-o", "demand.npy").status == 2
    assert_array_equal(np.load("demand.npy"), demand)


@pytest.mark.parametrize(
    ("model", "message"),
    [(lambda history, horizons: np.zeros(4), r"shape \(4,\).*\(4, 2\)"), (dict, "not a model")],
)
def test_an_own_model_that_misbehaves_is_told_how(train, demand, model, message):
    with pytest.raises(ib.InputError, match=message):
        train(model, demand)
