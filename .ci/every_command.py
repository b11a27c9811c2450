"""Try every command as a newcomer would, in an empty folder, with one extra installed or none.

A command must work with the extra that it needs. Without it, it must say what to install.
"""

import json
import math
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

INSTALLED = sys.argv[1] if len(sys.argv) > 1 else None
OWN = "--demand demand.npy --period 4 --lead-time 2"
TRAIN = f"{OWN} --first-origin 30 -o trained.npz"
SAMPLE = "--demand sample/sales.csv --items sample/items.csv"
COMMANDS = {
    None: [
        "info",
        "info m3 --export m3.csv",
        "train seasonal-naive --dataset m3 --first-origin 35 -o naive.npy",
        "train seasonal-naive --dataset m3 -o naive.csv",
        "info naive.csv",
        "score naive.npy --dataset m3 --protocol planner --report report.html",
        "submit naive.npy --dataset m3 --name Naive",
        "leaderboard build",
        f"train seasonal-naive {OWN} --first-origin 8 -o base.npz",
        f"adapt base.npz {OWN} --costs 1,9 --from-origin 30 --method quantile -o adapted.npz",
        "sample",
        f"order {SAMPLE} -o orders.csv",
        f"audit --demand demand.npy --cuts 2 -- {sys.executable} own.py {{demand}} {{output}}",
    ],
    "torch": [
        f"train scaler {TRAIN} --workers 2",
        f"adapt base.npz {OWN} --costs 1,9 --from-origin 30 --method net -o adapted.npz",
        f"score base.npz {OWN} --backend torch",
    ],
    "statsmodels": [f"train theta {TRAIN} --workers 2"],
    "statsforecast": [f"train tsb {TRAIN} --workers 2"],
    "lightgbm": [f"train lightgbm {TRAIN}"],
    "auto": [f"train auto {OWN} --costs 1,9 --first-origin 30 -o levels.npz"],
    "chronos": [f"train chronos-bolt {TRAIN}"],
    "holidays": [
        "train seasonal-naive --demand sample/sales.csv --holidays DE --lead-time 1 "
        "--first-origin 30 -o trained.npz"
    ],
    "tables": ["info m3 --export m3.parquet", "info m3.parquet"],
}
# These need more than an extra, such as a cluster or files. Only their refusals are tried.
REFUSALS = {
    "plots": "study -o study --series 2",
    "dask": f"score base.npz {OWN} --scheduler tcp://127.0.0.1:1",
    "favorita": "prepare favorita --data-dir . -o prepared",
    "data": "info grocery",
}
FORECASTER = """import sys, numpy as np
np.save(sys.argv[2], np.load(sys.argv[1])[:, :, None].repeat(2, axis=2))
"""


def invbench(arguments, statuses=(0,)):
    command = [Path(sys.executable).with_name("invbench"), *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode in statuses, f"{arguments}\n{done.stderr}"
    assert "Traceback" not in done.stderr, f"{arguments}\n{done.stderr}"
    return done


def main():
    assert INSTALLED or not any(map(find_spec, ("torch", "joblib", "pyarrow", "distributed")))
    os.environ.pop("INVBENCH_DATA", None)
    demand = np.random.default_rng(0).poisson(9.0, (40, 40)).astype(float)
    np.save("demand.npy", demand)
    Path("own.py").write_text(FORECASTER, encoding="utf-8")
    for extra, commands in COMMANDS.items():
        has_it = extra in (None, INSTALLED)
        without = (0, 2) if INSTALLED else (2,)  # One extra may bring what another does.
        for command in commands if has_it else commands[:1]:
            done = invbench(command, (0,) if has_it else without)
            assert not done.returncode or f'".[{extra}]"' in done.stderr, done.stderr
    for table in ("train", "items", "stores", "holidays_events", "oil", "transactions"):
        Path(f"{table}.csv").touch()  # Favorita's files are looked for before its extra is.
    for extra, command in REFUSALS.items():
        if not INSTALLED:
            assert f'".[{extra}]"' in invbench(command, (2,)).stderr, command
    if INSTALLED == "data":
        assert "623" in invbench(REFUSALS["data"]).stdout

    for source in ("naive.npy", "naive.npy --backend numba", "naive.csv"):
        card = json.loads(invbench(f"score {source} --dataset m3 --costs 1,10,1e-6 --json").stdout)
        cost = card["results"][0]["scenarios"][0]["total_cost"]
        assert math.isclose(cost, 20596.1, abs_tol=0.05), source
    assert "<script" in Path("report.html").read_text(encoding="utf-8")


if __name__ == "__main__":
    main()
