import os
import signal
import socket

import numpy as np
import pytest

import invbench as ib
from invbench import _cluster
from invbench._scoring import blocks


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Demand and forecasts on disk, their score in one piece, and then very small blocks."""
    random = np.random.default_rng(0)
    demand = random.gamma(5, 2, (203, 40)).astype(np.float32)
    forecasts = random.gamma(5, 2, (203, 40, 4)).astype(np.float32)
    demand[:20] = demand[50:90, :9] = forecasts[100:150, 30:] = np.nan
    np.save(tmp_path / "demand.npy", demand)
    np.save(tmp_path / "forecasts.npy", np.asfortranarray(forecasts))

    def score(**options):
        paths = tmp_path / "forecasts.npy", tmp_path / "demand.npy"
        return ib.score(*paths, period=2, warmup=3, lead_time=3, **options)

    whole = score()
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1000)
    return score, whole


def assert_same(card, whole):
    ours, theirs = (c.results[0].scenarios[0] for c in (card, whole))
    assert (ours.metrics.origins == theirs.metrics.origins).all()
    for name in ("total_cost", "naive_total_cost", "rrms", "mase"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-13)


def test_blocks_give_the_figures_of_one_piece_and_report_progress(files):
    score, whole = files
    reports = []
    assert_same(score(progress=lambda *report: reports.append(report)), whole)
    assert reports == [(done, 34) for done in range(1, 35)]


def test_bad_cells_are_counted_across_blocks(files, tmp_path):
    forecasts = np.load(tmp_path / "forecasts.npy")
    forecasts[[30, 160, 202], 12, 1] = np.inf
    np.save(tmp_path / "forecasts.npy", forecasts)
    with pytest.raises(ib.InputError, match=r"series 30 at origin 12.*and 2 more"):
        files[0]()


def test_a_file_that_changes_meanwhile_is_refused(files, tmp_path):
    with pytest.raises(ib.InputError, match="not the file that scoring began with"):
        files[0](progress=lambda *_: os.utime(tmp_path / "forecasts.npy", (0, 0)))


def test_a_cluster_gives_the_local_figures_until_its_last_worker_is_killed(
    files, cluster, monkeypatch
):
    (score, whole), (address, _, worker, last) = files, cluster
    assert_same(score(scheduler=address), whole)

    reports = []

    def kill_midway(done, total):
        reports.append(done)
        if done == 5:
            worker.kill()

    assert_same(score(scheduler=address, progress=kill_midway), whole)
    assert worker.wait() == -signal.SIGKILL
    assert reports == list(range(1, 35))

    monkeypatch.setattr(_cluster, "WORKER_PATIENCE", 1)
    with pytest.raises(ib.InputError, match="has had no workers"):
        score(scheduler=address, progress=lambda *_: last.kill())


def test_a_scheduler_that_hangs_or_dies_is_an_error(files, cluster, monkeypatch):
    address, scheduler, *_ = cluster
    for fate in (signal.SIGSTOP, signal.SIGKILL):
        sent = []
        with monkeypatch.context() as patch:

            def fail(*_, fate=fate, sent=sent):
                patch.setattr(_cluster, "SCHEDULER_PATIENCE", 1)
                scheduler.send_signal(fate)
                sent.append(fate)

            with pytest.raises(ib.InputError, match="does not answer"):
                files[0](scheduler=address, progress=fail)
        assert sent
        scheduler.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("listening", [False, True])
def test_an_address_with_no_scheduler_is_an_error(files, monkeypatch, listening):
    monkeypatch.setattr(_cluster, "SCHEDULER_PATIENCE", 1)
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as mute:
        if not listening:
            mute.bind(("127.0.0.1", 0))
        with pytest.raises(ib.InputError, match="does not answer"):
            files[0](scheduler=f"tcp://127.0.0.1:{mute.getsockname()[1]}")
