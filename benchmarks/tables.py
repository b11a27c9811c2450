"""Scoring a Parquet backtest, against the time that pandas takes to read it.

    python benchmarks/tables.py [--rows 10000000] [--repeats 3]

Each measurement is a fresh process. Its imports and first call are made on a tiny table
beforehand, on both sides, so the figures are those of the rows. The whole command is timed too.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import INVBENCH, extra_megabytes, run

CUTOFFS, HORIZONS, MODELS = 100, 10, ("AutoETS", "Theta", "Naive")


def backtest(rows: int) -> pd.DataFrame:
    """A daily cross-validation of three models, in the order and types of statsforecast's."""
    rng = np.random.default_rng(0)
    count = rows // (CUTOFFS * HORIZONS)
    series, origin, ahead = np.indices((count, CUTOFFS, HORIZONS), np.int32).reshape(3, -1)
    level = rng.gamma(2, 10, count)
    demand = rng.poisson(level[:, None], (count, CUTOFFS + HORIZONS)).astype(np.float64)
    days = pd.date_range("2024-01-01", periods=CUTOFFS + HORIZONS + 1).to_numpy()
    keys = {
        "unique_id": np.array([f"SKU_{n:07}" for n in range(count)], object)[series],
        "ds": days[origin + ahead + 1],
        "cutoff": days[origin],
        "y": demand[series, origin + ahead],
    }
    forecasts = {name: level[series] * rng.normal(1, 0.1, len(series)) for name in MODELS}
    return pd.DataFrame(keys | forecasts)


def measure(job: str, path: str, tiny: str) -> None:
    """Print the seconds, CPU seconds and added peak memory of one job in this process."""
    if job == "read":
        work = pd.read_parquet
    else:
        import invbench as ib

        def work(source: str) -> object:
            return ib.score(source, backend="numba", warmup=7).to_json()

    work(tiny)
    cpu, start = time.process_time(), time.perf_counter()
    megabytes = extra_megabytes(lambda: work(path))
    print(json.dumps([time.perf_counter() - start, time.process_time() - cpu, megabytes]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure)
    rows, repeats = arguments.rows, range(arguments.repeats)

    with tempfile.TemporaryDirectory() as folder:
        tiny, usual, large, shuffled = (Path(folder, f"{name}.parquet") for name in "abcd")
        backtest(10_000).to_parquet(tiny)
        backtest(rows // 10).to_parquet(usual)
        frame = backtest(rows)
        frame.to_parquet(large)
        frame.sample(frac=1, random_state=0).to_parquet(shuffled, index=False)
        del frame

        def best(job: str, path: Path) -> np.ndarray:
            command = (sys.executable, __file__, "--measure", job, path, tiny)
            return np.min([json.loads(run(*command).output) for _ in repeats], axis=0)

        print(f"{len(MODELS)} models; best of {len(repeats)}. Columns: seconds, CPU seconds, MB.")
        scored = {}
        for name, path, size in (
            ("in order", usual, rows // 10),
            ("in order", large, rows),
            ("shuffled", shuffled, rows),
        ):
            read, scored[path] = best("read", path), best("score", path)
            print(f"\n{size:,} rows, {name}")
            _show("pandas.read_parquet", read)
            _show("invbench.score", scored[path])
            _show("ratio (target: 4)", (scored[path] / read)[:2])
        print("\nTen times the rows")
        _show("growth (target: 10)", scored[large] / scored[usual])

        reading = (
            sys.executable,
            "-c",
            "import sys, pandas; pandas.read_parquet(sys.argv[1])",
            large,
        )
        scoring = (*INVBENCH, "score", large, "--warmup", 7, "--json")
        read, score = (np.min([run(*c)[:2] for _ in repeats], axis=0) for c in (reading, scoring))
        print(f"\n{rows:,} rows, in order, as whole processes")
        _show("pandas.read_parquet", read)
        _show("invbench score", score)
        _show("ratio (target: 4)", score / read)
    return None


def _show(label: str, figures: np.ndarray) -> None:
    print(f"  {label:20}" + "".join(f"{figure:9.2f}" for figure in figures))


if __name__ == "__main__":
    main()
