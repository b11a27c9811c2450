"""Absurd terms and sizes are refused at once, and a write that fails leaves nothing behind."""

import gzip
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._files.output import atomic_write, write_text

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")

# Runs each command under a cap on memory, on processor time and on the size of a file.
CAPPED = """
import contextlib, io, json, resource, sys, time
import numpy
from invbench._cli.app import main

def run(command):
    with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.redirect_stdout(said):
        try:
            main(command.split())
        except SystemExit as stop:
            return stop.code, " ".join(said.getvalue().split())

# Libraries reserve addresses that they never use, so they start before the cap.
run("order --demand sales.csv --items stock.csv --lead-time 1 --costs 1,9")
run("info sparse.csv --where sku=i1")
numpy.ones((300, 300)) @ numpy.ones((300, 300))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 30,) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
print(json.dumps({command: run(command) for command in sys.argv[1:]}))
"""
COMMANDS = [
    "score f.npy --demand sales.csv",
    "train seasonal-naive --demand sales.csv --first-origin 9 -o out.npy",
    "adapt f.npy --demand sales.csv --costs 1,9 --from-origin 20 -o out.npy",
    "order --demand sales.csv --costs 1,9 -o out.csv",
]
TERMS = {
    "--items dated.csv --period 4": "46,000 for series 'b', and the limit is 10,000",
    "--items stock.csv --lead-time 46000": "lead time is 46,000, and the limit is 10,000",
    "--items stock.csv --lead-time 1000000000": "lead time is 1,000,000,000, and the limit",
    "--items stock.csv --lead-time 1 --review-period 1000000000": "review period is 1,000,000,000",
    "--items stock.csv --lead-time 1 --period 1000000000": "period is 1,000,000,000, and the limit",
}
EXPECTED = {f"{c} {terms}": words for c in COMMANDS for terms, words in TERMS.items()} | {
    "info sparse.csv": "100,000 x 1,095 cells, needs about 2.2 GB of memory",
    "info sparse.csv --sum-by daily": "100,000 x 1,095 cells, needs about 2.2 GB of memory",
    "info blank.csv.gz": "blank.csv.gz, which unpacks to 100 MB, needs about",
    "score zeros.npz --demand sales.csv": "zeros.npz, which unpacks to 300 MB, needs about",
    f"{COMMANDS[2]} --period 4": "out.npy: File too large, so it was not written",
    f"{COMMANDS[1].replace('sales.csv', 'many.npy')} --period 4 --lead-time 9000": (
        "of shape (1000, 40, 9000) needs about 2.9 GB"
    ),
    "sample shop": "shop/sales.csv: File too large, so it was not written",
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capped")
    days = pd.date_range("2022-01-01", periods=1095).strftime("%Y-%m-%d")
    sales = pd.DataFrame({"sku": np.repeat(["a", "b"], 40), "date": [*days[:40]] * 2, "units": 3})
    sales.to_csv(folder / "sales.csv", index=False)
    rows = (f"i{n // 2},{days[n % 1095]},1" for n in range(200_000))
    (folder / "sparse.csv").write_text("\n".join(["sku,date,units", *rows]))
    (folder / "stock.csv").write_text("sku,on_hand\na,1\nb,2\n")
    (folder / "dated.csv").write_text("sku,on_hand,lead_time\na,1,2\nb,2,46000\n")
    np.save(folder / "many.npy", np.ones((1000, 40)))
    np.save(folder / "f.npy", np.ones((2, 40, 2)))
    (folder / "blank.csv.gz").write_bytes(gzip.compress(b"a,1\n" * 250_000) * 100)
    with (
        zipfile.ZipFile(folder / "zeros.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zeros,
        zeros.open("zeros.npy", "w") as member,
    ):
        np.save(member, np.broadcast_to(np.uint8(0), (2, 40, 3_750_000)))
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *EXPECTED], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder, json.loads(done.stdout)


@on_linux
@pytest.mark.parametrize("command", EXPECTED)
def test_under_a_cap_a_command_says_what_is_too_much(capped, command):
    status, said = capped[1][command]
    assert status == 2
    assert EXPECTED[command] in said


@on_linux
def test_a_failed_write_leaves_nothing(capped):
    assert not [*capped[0].glob("out.*"), *capped[0].rglob("*.partial")]


@pytest.mark.parametrize(
    "call",
    [
        lambda: ib.Policy(review_period=10**9),
        lambda: ib.Panel(np.ones((1, 9)), ["a"], 10**9),
        lambda: ib.Task(np.ones((1, 9)), ["a"], period=1, lead_time=10**9, window=1, horizon=1),
        lambda: ib.Forecasts([np.ones((1, 9, 1))], review_period=10**9),
        lambda: ib.evaluate(np.ones((1, 9)), np.ones((1, 9, 1)), lead_time=[10**9]),
        lambda: ib.audit(np.atleast_3d, np.ones((1, 9)), review_period=10**9),
    ],
)
def test_python_has_the_same_limits(call):
    with pytest.raises(ib.InputError, match=r"1,000,000,000.*, and the limit is"):
        call()


@on_linux
def test_the_next_write_removes_the_draft_of_a_killed_run(tmp_path):
    killed = (
        "import os, pathlib, sys; from invbench._files.output import atomic_write\n"
        "with atomic_write(pathlib.Path(sys.argv[1])): os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", killed, tmp_path / "monday.csv"])
    (left,) = tmp_path.iterdir()
    elsewhere = left.with_name(left.name.rpartition("-")[0] + "-00000000.partial")
    others = [elsewhere, tmp_path / ".notes.partial", tmp_path / ".old.7-00000000.partial"]
    for other in others:
        other.touch()
    os.utime(others[-1], (0, 0))
    with atomic_write(tmp_path / "running.csv"):
        write_text(tmp_path / "tuesday.csv", "")
    kept = {"running.csv", "tuesday.csv", elsewhere.name, ".notes.partial"}
    assert {path.name for path in Path(tmp_path).iterdir()} == kept
