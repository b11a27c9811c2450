"""Time `invbench leaderboard`: `check` on the repository's entries, and `build` on 200 entries."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import invbench as ib
from invbench._board.entry import Entry, write_entry
from invbench._board.metadata import Metadata
from invbench._core.naive import seasonal_naive

REPOSITORY = Path(__file__).resolve().parents[1]
ENTRIES = 200


def write_entries(root: Path) -> None:
    task = ib.load_task("m3")
    naive = seasonal_naive(task.demand, task.period, task.lead_time, task.origins())
    random = np.random.default_rng(0)
    for index in range(ENTRIES):
        factors = random.normal(random.normal(1, 0.03), 0.03, (len(task.scenarios), 334, 1, 1))
        folder = root / "submissions" / "m3" / f"entry-{index}"
        folder.mkdir(parents=True)
        tensors = tuple((factors * naive).astype(np.float32))
        levels = ib.Forecasts(tensors, task.scenarios, task.origins().start)
        write_entry(folder, Entry(task, folder.name, Metadata(folder.name), levels))


def seconds(action: str, folder: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "invbench", "leaderboard", action]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    count = len(list(REPOSITORY.glob("submissions/*/*/entry.toml")))
    print(f"check, {count} reference entries: {seconds('check', REPOSITORY):.1f} s (target 100 s)")
    with tempfile.TemporaryDirectory() as folder:
        write_entries(Path(folder))
        built = seconds("build", Path(folder))
        size = Path(folder, "leaderboard/index.html").stat().st_size
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"build, {ENTRIES} entries on m3 with six tensors each: {built:.1f} s (target 30 s)")
    print(f"peak memory: {peak / 1e3:.0f} MB; page: {size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
