"""Time `invbench order --model auto` on weekly sales, against mlforecast.

    python benchmarks/auto_time.py [--items 30490]

mlforecast fits one LightGBM of the same size on the same lags and means, and predicts once. Install
it first. Both are whole processes that read the same file, and use one thread.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import INVBENCH, run

WEEKS = 277  # As in M5.
PEER = """
import sys, lightgbm, pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
sales = pd.read_csv(sys.argv[1], index_col=0)
sales.columns = pd.to_datetime(sales.columns)
sales = sales.rename_axis(columns="ds").stack().rename("y").astype("float32").reset_index()
trees = lightgbm.LGBMRegressor(
    objective="poisson", num_leaves=15, max_bin=63, colsample_bytree=0.6, n_jobs=1, verbosity=-1
)
means = [RollingMean(span, min_samples=1) for span in (3, 7, 14, 28, 56, 112)]
model = MLForecast(trees, "W-MON", [*range(1, 8), 52], {1: means}, ["week"])
model.fit(sales).predict(3)
"""


def write_files(folder, count):
    rng = np.random.default_rng(0)
    ids = pd.Index([f"sku{number}" for number in range(count)], name="unique_id")
    year = np.cos(2 * np.pi * (np.arange(WEEKS) - rng.integers(12, size=(count, 1))) / 52)
    drift = rng.normal(0, 0.03, (count, WEEKS)).cumsum(axis=1)
    rate = rng.lognormal(1, 1.2, (count, 1)) * np.exp(0.3 * year + drift)
    dates = pd.date_range("2020-01-06", periods=WEEKS, freq="W-MON").strftime("%Y-%m-%d")
    pd.DataFrame(rng.poisson(rate), ids, dates).to_csv(folder / "sales.csv")
    items = {"lead_time": 3, "on_hand": rng.poisson(rate[:, -1])}
    pd.DataFrame(items, ids).to_csv(folder / "items.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=30_490)
    with TemporaryDirectory() as name:
        write_files(Path(name), parser.parse_args().items)
        peer = run(sys.executable, "-c", PEER, "sales.csv", cwd=name)
        words = "order --demand sales.csv --items items.csv --costs 1,9 --lost-sales --model auto"
        ours = run(*INVBENCH, *words.split(), "-o", "orders.csv", cwd=name)
    for name, took in (("mlforecast", peer), ("auto", ours)):
        print(
            f"{name}: {took.seconds:.0f} s ({took.cpu_seconds:.0f} s of CPU), "
            f"{took.peak_megabytes:,.0f} MB"
        )
    print(f"{ours.seconds / peer.seconds:.1f}x ({ours.cpu_seconds / peer.cpu_seconds:.1f}x by CPU)")
