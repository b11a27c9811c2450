import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import invbench as ib
from invbench._cli.app import main
from invbench._spelling import IN_TERMINAL

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _messages_name_flags():
    """A message is then tested in one spelling, whoever calls. test_spelling.py has the other."""
    spelling = IN_TERMINAL.set(True)
    yield
    IN_TERMINAL.reset(spelling)


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/` and `reference/`, which are not ours to distribute."""
    folder = os.environ.get("INVBENCH_TEST_DATA")
    if not folder:
        pytest.skip("INVBENCH_TEST_DATA does not name the folder of outside data")
    return Path(folder)


@pytest.fixture(scope="session")
def m3():
    return ib.load_task("m3")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run `invbench ...` in this process."""
    monkeypatch.setenv("COLUMNS", "160")

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def cluster(tmp_path):
    """The address, then the processes of a scheduler and two workers, all on loopback."""
    from distributed import Client

    record = tmp_path / "scheduler.json"

    def start(*arguments):
        shared = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", record]
        command = [sys.executable, "-m", "dask", *arguments, *shared]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    loopback = ("--dashboard-address", "127.0.0.1:0")
    processes = [start("scheduler", "--port", "0", *loopback)]
    processes += [start("worker", "--no-nanny", "--nthreads", "1", *loopback) for _ in range(2)]
    try:
        deadline = time.monotonic() + 120
        while not record.exists():  # The client would wait for it without end.
            assert time.monotonic() < deadline
            time.sleep(0.1)
        with Client(scheduler_file=str(record), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def pytest_addoption(parser):
    parser.addoption(
        "--skip-missing-extras",
        action="store_true",
        help="Skip the tests that need a package which is not installed.",
    )


_MISSING = re.compile(r"No module named '(?!invbench)\w+'|needs \w+, which is not installed")


def _skip_if_missing(report, config):
    missing = _MISSING.search(report.longreprtext)
    if report.failed and missing and config.getoption("--skip-missing-extras"):
        report.outcome, report.longrepr = "skipped", (report.nodeid, 0, missing[0])
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _skip_if_missing((yield), collector.config)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _skip_if_missing((yield), item.config)
