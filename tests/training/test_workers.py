"""Other processes give the forecasts of this one, to the bit."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib


def assert_same(spread, local):
    assert_array_equal(spread.tensors, local.tensors)
    assert (spread.made, spread.fallbacks) == (local.made, local.fallbacks)


@pytest.fixture
def many(demand):
    """Enough series for several jobs, each unlike the others."""
    return np.concatenate([demand + shift for shift in range(15)])


def test_local_workers_give_the_same_forecasts(train, many, tmp_path):
    arguments = "theta", many[:9], {"refit_every": 8}
    assert_same(train(*arguments, workers=2, checkpoint=tmp_path / "run"), train(*arguments))


ORPHANS = """
import time
from invbench._cluster import run_jobs
list(run_jobs(lambda: print(flush=True) or time.sleep(100), [()] * 2, workers=2))
"""


@pytest.mark.skipif(os.name == "nt", reason="Workers do not inherit the pipe there.")
def test_workers_end_with_a_parent_that_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", ORPHANS], **pipes) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"\n"] * 2
        parent.kill()
        assert parent.communicate(timeout=60)[0] == b""  # The pipe ends with its last writer.


def test_without_joblib_one_process_does_the_work_unless_more_are_asked(train, many, monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    options = {"costs": [ib.Costs(1, 2), ib.Costs(1, 3)], "first_origin": 29}
    assert train("scaler", many, workers=None, **options).made == 2 * 45
    assert train(lambda history, horizons: history.demand[:, -2:], many, workers=2).made == 435
    with pytest.raises(ImportError, match=r"needs joblib.*pip install"):
        train("scaler", many, workers=2, **options)


def test_a_cluster_gives_the_same_forecasts_though_a_worker_is_killed(train, many, cluster):
    address, _, worker, _ = cluster
    costs = [ib.Costs(np.linspace(1, 9, len(many)), stockout) for stockout in range(1, 6)]
    reports = []

    def kill_after_two_jobs(done, total):
        reports.append(done)
        if len(reports) == 3:
            assert worker.poll() is None
            worker.kill()

    options = {"costs": costs, "first_origin": 28}
    spread = train("lstm", many, **options, scheduler=address, progress=kill_after_two_jobs)
    assert worker.wait(timeout=10) != 0
    assert reports == list(range(0, 21, 2))  # Ten jobs of two origins, each counted once.
    assert_same(spread, train("lstm", many, **options))
