"""`invbench audit` on real processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import invbench as ib
from invbench._audit.command import _end

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the forecasters are sh scripts")

DEMAND = np.random.default_rng(0).poisson(20, (3, 12)).astype(float)

# Rewriting the shape in the header turns demand (3, 12) into the last-value forecast (3, 12, 1).
LAST_VALUE = 'LC_ALL=C sed "1s/(3, 12), }  /(3, 12,1), }/" "$0" > "$1"'


def shell(script):
    return ["sh", "-c", script, "{demand}", "{output}"]


@pytest.fixture
def demand(tmp_path):
    np.save(tmp_path / "my demand.npy", DEMAND)
    return tmp_path / "my demand.npy"


def test_an_honest_command_in_another_language_passes(cli, demand):
    outcome = cli("audit", "--demand", demand, "--", *shell(LAST_VALUE))
    assert outcome.status == 0
    assert outcome.out.startswith("Passed. ")


def test_a_command_may_write_a_distribution():
    paths = 'LC_ALL=C sed "1s/(3, 12), }   /(3,6,1,2), } /" "$0" > "$1"'
    assert ib.audit(shell(paths), DEMAND, first_origin=1, review_period=2).passed
    assert ib.audit(shell(paths), DEMAND, first_origin=0, review_period=2).verdict == "leak"


def test_on_windows_the_commands_whole_tree_is_ended(monkeypatch):
    asked = []
    monkeypatch.setattr(subprocess, "run", lambda words, **_: asked.append(words))
    with subprocess.Popen(["sleep", "20"]) as process, monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        _end(process)
    assert asked == [["taskkill", "/F", "/T", "/PID", str(process.pid)]]
    assert process.returncode == -signal.SIGKILL


def test_a_leak_is_reported_with_the_tables_own_id_and_date(cli, tmp_path):
    table = tmp_path / "sales.csv"
    rows = "".join(f"007,2024-{month:02}-01,{month}\n" for month in range(1, 13))
    table.write_text(f"sku,date,units\n{rows}")
    script = (
        "import sys, numpy as np; d = np.load(sys.argv[1][5:]);"
        "np.save(sys.argv[2], (d / d.max())[:, :, None])"
    )
    command = [sys.executable, "-c", script, "--in={demand}", "{output}"]
    outcome = cli("audit", "--demand", table, "--json", "--", *command)
    found = json.loads(outcome.out)
    assert outcome.status == 1
    assert [found[key] for key in ("schema", "verdict", "series", "origin")] == [
        1,
        "leak",
        "007",
        0,
    ]
    assert "2024-01" in found["message"]


@pytest.mark.parametrize(
    ("script", "verdict", "detail"),
    [
        (
            "echo no licence >&2; exit 3",
            "Crashed",
            "status 3. Its last output was:\n    no licence",
        ),
        ("kill -KILL $$", "Crashed", "signal 9"),
        ("true", "Bad output", "wrote nothing"),
        ('echo 1,2,3 > "$1"', "Bad output", "{output}"),
        ('cp "$0" "$1"', "Bad output", "is (3, 12). Expected (3, 12, horizons)"),
        (r"printf '\033[2J\377'; exit 1", "Crashed", r"\x1b[2J"),
        ("read line", "Crashed", "status 1"),
    ],
)
def test_each_failure_has_its_own_verdict(cli, demand, script, verdict, detail):
    outcome = cli("audit", "--demand", demand, "--", *shell(script))
    assert outcome.status == 1
    assert outcome.out.startswith(f"{verdict}. ")
    assert detail in outcome.out


def test_a_command_that_copies_old_forecasts_ignores_its_input(tmp_path):
    np.save(tmp_path / "old.npy", DEMAND[:, :, None])
    found = ib.audit(shell(f'cp "{tmp_path}/old.npy" "$1"'), DEMAND)
    assert found.verdict == "ignores-input"


def test_a_crash_on_changed_demand_says_which_change(demand):
    found = ib.audit(shell(f'cmp -s "$0" "{demand}" && {LAST_VALUE}'), DEMAND)
    assert (found.verdict, found.runs) == ("crashed", 3)
    assert found.message.startswith("With the demand after period 0 raised")


def test_pickled_output_is_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.full((3, 12, 1), None))
    found = ib.audit(shell(f'cp "{tmp_path}/objects.npy" "$1"'), DEMAND)
    assert found.verdict == "bad-output"


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(pid_file):
    stat = Path("/proc", pid_file.read_text().strip(), "stat")
    try:
        return ") Z" in stat.read_text()
    except OSError:
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_time_limit_ends_the_command_and_its_workers(tmp_path):
    worker = tmp_path / "pid"
    found = ib.audit(shell(f'sleep 100 & echo $! > "{worker}"; wait'), DEMAND, timeout=2)
    assert found.verdict == "timed-out"
    assert eventually(lambda: has_ended(worker))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ending_the_audit_ends_the_command_and_leaves_no_files(tmp_path, demand):
    worker, scratch = tmp_path / "pid", tmp_path / "scratch"
    scratch.mkdir()
    command = shell(f'sleep 100 & echo $! > "{worker}"; wait')
    audit = [sys.executable, "-m", "invbench", "audit", "--demand", demand, "--", *command]
    with subprocess.Popen(audit, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        assert eventually(lambda: worker.exists() and worker.read_text())
        process.terminate()
    assert eventually(lambda: has_ended(worker))
    assert not any(scratch.iterdir())


def test_an_interruption_just_as_the_command_starts_still_ends_it(monkeypatch):
    started = []

    class Interrupted(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    # A shell starts its background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ib.audit(shell("sleep 20"), DEMAND)
    finally:
        signal.signal(signal.SIGINT, before)
    assert started[0].returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["true", "{output}"], "no {demand}"),
        (["true", "{demand}"], "no {output}"),
        (["python model.py {demand} {output}"], "separate words"),
    ],
)
def test_a_command_that_cannot_be_audited_is_bad_usage(cli, demand, command, cause):
    outcome = cli("audit", "--demand", demand, "--", *command)
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_exactly_one_source_of_demand_is_needed(cli, demand):
    assert cli("audit", "--", *shell("true")).status == 2
    assert cli("audit", "--dataset", "m3", "--demand", demand, "--", *shell("true")).status == 2
