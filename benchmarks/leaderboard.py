"""Time `invbench leaderboard build` on 200 entries of the largest kind. The target is 30 s."""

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

ENTRIES = 200


def write_entries(root: Path) -> None:
    task = ib.load_task("m3")
    naive = seasonal_naive(task.demand, task.period, task.lead_time, task.origins())
    random = np.random.default_rng(0)
    for index in range(ENTRIES):
        factors = random.normal(random.normal(1, 0.03), 0.03, (len(task.scenarios), 334, 1, 1))
        folder = root / "submissions" / "m3" / f"entry-{index}"
        folder.mkdir(parents=True)
        tensors = (factors * naive).astype(np.float32)
        write_entry(folder, Entry(task, folder.name, Metadata(folder.name), tensors))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_entries(Path(folder))
        start = time.perf_counter()
        command = [sys.executable, "-m", "invbench", "leaderboard", "build"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        size = Path(folder, "leaderboard/index.html").stat().st_size
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{ENTRIES} entries on m3, each with a tensor for each of six scenarios")
    print(f"build: {seconds:.1f} s (target 30 s), {usage.ru_utime + usage.ru_stime:.1f} s of CPU")
    print(f"peak memory: {usage.ru_maxrss / 1e3:.0f} MB; page: {size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
