"""Other processes give the forecasts of this one, to the bit."""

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
    arguments = "theta", many[:20], {"refit_every": 8}
    assert_same(train(*arguments, workers=2, checkpoint=tmp_path / "run"), train(*arguments))


def test_a_cluster_gives_the_same_forecasts_though_a_worker_is_killed(train, many, cluster):
    address, _, worker, _ = cluster
    costs = [ib.Costs(np.linspace(1, 9, len(many)), stockout) for stockout in range(1, 6)]
    reports = []

    def kill_after_two_jobs(done, total):
        reports.append(done)
        if len(reports) == 3:
            assert worker.poll() is None
            worker.kill()

    spread = train("lstm", many, costs=costs, scheduler=address, progress=kill_after_two_jobs)
    assert worker.wait(timeout=10) != 0
    assert reports == list(range(0, 81, 8))  # Ten jobs of eight origins, each counted once.
    assert_same(spread, train("lstm", many, costs=costs))
