"""Two real processes, started by torchrun, that talk over gloo on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from global_models import under_torchrun
from global_models.shops import COVARIATES, SMALL, TERMS, shop_table
from numpy.testing import assert_allclose, assert_array_equal

TORCHRUN = [
    *(sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"),
    *("--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"),
]


def test_two_processes_share_the_work_of_one(panel, tmp_path):
    """One launch serves every check, because starting torch three times is most of the cost."""
    shop_table().to_csv(tmp_path / "sales.csv", index=False)
    flags = [f"--{kind}={name}" for kind, names in COVARIATES.items() for name in names]
    flags += [f"--{k.replace('_', '-')}={v}" for k, v in (TERMS | SMALL["global-lstm"]).items()]
    command = ["train", "global-lstm", "--demand=sales.csv", *flags, "-o", "out.npy"]
    environment = {
        "PYTHONPATH": os.pathsep.join(str(Path(__file__).parents[up]) for up in (1, 2)),
        "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo",
        "OMP_NUM_THREADS": "1",
    }
    done = subprocess.run(
        [*TORCHRUN, "-m", under_torchrun.__name__, tmp_path, *command],
        cwd=tmp_path,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    first, second = (dict(np.load(tmp_path / f"{rank}.npz")) for rank in (0, 1))

    alone = {name: under_torchrun.train(panel, **o) for name, o in under_torchrun.RUNS.items()}
    alone["one series"] = under_torchrun.train(panel.demand[:1], period=7, first_origin=78)
    for name, expected in alone.items():
        assert_array_equal(first[name], second[name], err_msg=name)
        assert_allclose(first[name], expected, rtol=1e-5, err_msg=name)
    assert_array_equal(first["resumed"], first["mse"])

    # Minibatches of 5 runs, and forecasts of 7 series, at the 6 origins that were left.
    for rank, shares in enumerate([[2, 3], [3, 4]]):
        facts = json.loads((tmp_path / f"{rank}.json").read_text())
        assert facts["windows"] == shares * 6
        assert facts["reported"][:2] == [0, 5]
        assert "Not every process sees the checkpoint" in facts["unshared"]
        assert "different data or options" in facts["other data"]
        assert "different data or options" in facts["other seed"]

    assert_array_equal(np.load(tmp_path / "out.npy"), first["mse"][0])
    assert done.stderr.count("Wrote out.npy") == 1
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lstm"], "every process would repeat all of lstm"),
        (["global-lstm", "--batch-size=1"], "--batch-size of at least"),
    ],
)
def test_what_cannot_be_shared_is_refused_before_connecting(
    cli, monkeypatch, tmp_path, arguments, message
):
    for name, value in {"RANK": "0", "WORLD_SIZE": "2", "MASTER_ADDR": "127.0.0.1"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("MASTER_PORT", raising=False)
    outcome = cli("train", *arguments, "--dataset=m3", "-o", tmp_path / "out.npy")
    assert outcome.status == 2
    assert message in outcome.err
