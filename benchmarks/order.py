"""Time `invbench order` from a wide CSV of daily sales, against pandas only reading that file.

    python benchmarks/order.py          # 6,000 items x 1,095 days
    python benchmarks/order.py --m5     # and 30,490 x 1,941

Each figure is of a whole process, and the best of three runs (one at M5's size).
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

LEAD_TIME, LONG_LEAD_TIME = 7, 120


class Use(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


def write_files(folder, count, days):
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    ids = [f"sku{number}" for number in range(count)]
    week = np.cos(2 * np.pi * (np.arange(days) - rng.integers(7, size=(count, 1))) / 7)
    rate = rng.lognormal(0.5, 1.2, (count, 1)) * np.exp(rng.uniform(0, 0.5, (count, 1)) * week)
    dates = pd.date_range("2020-01-01", periods=days).strftime("%Y-%m-%d")
    pd.DataFrame(rng.poisson(rate), pd.Index(ids, name="sku"), dates).to_csv(folder / "sales.csv")
    items = pd.DataFrame({"sku": ids, "lead_time": LEAD_TIME, "on_hand": rng.poisson(rate[:, -1])})
    items.to_csv(folder / "even.csv", index=False)
    items.loc[0, "lead_time"] = LONG_LEAD_TIME
    items.to_csv(folder / "uneven.csv", index=False)


def run(*arguments):
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    cpu = usage.ru_utime + usage.ru_stime
    return Use(time.perf_counter() - start, cpu, usage.ru_maxrss * unit / 1e9)


def measure(count, days, runs, lists):
    """pandas' figures, and those of `order` with each item list. The runs take turns."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own: a child's peak memory starts at that of its parent.
        run(__file__, "--write", name, str(count), str(days))
        sales = str(folder / "sales.csv")
        order = ["-m", "invbench", "order", "--demand", sales, "--costs", "1,19", "--lost-sales"]
        commands = [["-c", f"import pandas; pandas.read_csv({sales!r})"]]
        commands += [[*order, "--items", folder / own, "-o", folder / "out.csv"] for own in lists]
        rounds = [[run(*command) for command in commands] for _ in range(runs)]
    return [Use(*map(min, zip(*uses, strict=True))) for uses in zip(*rounds, strict=True)]


def show(title, use, against, name):
    print(
        f"{title}: {use.seconds:.2f} s and {use.gigabytes:.2f} GB; "
        f"{use.seconds / against.seconds:.2f}x {name} "
        f"({use.cpu_seconds / against.cpu_seconds:.2f}x in CPU time)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--m5", action="store_true")
    parser.add_argument("--write", nargs=3, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.write:
        write_files(Path(given.write[0]), *map(int, given.write[1:]))
        raise SystemExit
    pandas, even, uneven = measure(6_000, 1_095, 3, ["even.csv", "uneven.csv"])
    show("6,000 x 1,095", even, pandas, "pandas")
    show(f"One lead time of {LONG_LEAD_TIME}", uneven, even, "the even case")
    if given.m5:
        pandas, large = measure(30_490, 1_941, 1, ["even.csv"])
        show("30,490 x 1,941", large, pandas, "pandas")
        show("The same, with 9.0x the cells", large, even, "the smaller file")
