"""Time `invbench order` from sales alone, on invented weekly series of three years.

python benchmarks/order.py [SERIES]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

WEEKS = 156


def write_files(folder, count):
    rng = np.random.default_rng(0)
    wave = np.cos(2 * np.pi * (np.arange(WEEKS) - rng.integers(52, size=(count, 1))) / 52)
    rate = rng.lognormal(1, 1.5, (count, 1)) * np.exp(rng.uniform(0, 1, (count, 1)) * wave)
    in_stock = rng.random(rate.shape) > 0.03
    ids = [f"sku{number}" for number in range(count)]
    weeks = pd.date_range("2022-01-03", periods=WEEKS, freq="7D").strftime("%Y-%m-%d")
    index = pd.MultiIndex.from_product([ids, weeks], names=["sku", "week"])
    sales = {"units": (rng.poisson(rate) * in_stock).ravel(), "in_stock": in_stock.ravel()}
    pd.DataFrame(sales, index).to_csv(folder / "sales.csv")
    items = {
        "sku": ids,
        "lead_time": rng.integers(1, 9, count),
        "case_pack": rng.choice([0, 6, 12], count),
        "on_hand": rng.poisson(2 * rate[:, -1]),
    }
    pd.DataFrame(items).to_csv(folder / "items.csv", index=False)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder, count)
        command = [sys.executable, "-m", "invbench", "order", "--costs", "1,19", "--lost-sales"]
        command += ["--demand", folder / "sales.csv", "--items", folder / "items.csv"]
        os.environ["NUMBA_CACHE_DIR"] = name  # Empty, so the time includes compiling.
        start = time.perf_counter()
        subprocess.run([*command, "-o", folder / "orders.csv"], check=True, capture_output=True)
        print(
            f"{count:,} series of {WEEKS} weeks, file to file: {time.perf_counter() - start:.1f} s"
        )
