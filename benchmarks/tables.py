"""Scoring a Parquet backtest, against the time that pandas takes to read it.

    python benchmarks/tables.py [--rows 10000000] [--repeats 3]

Each measurement is a fresh process. Its imports and first call are made on a tiny table
beforehand, on both sides, so the figures are those of the rows. The whole command is timed too.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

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
        run = pd.read_parquet
    else:
        import invbench as ib

        def run(source: str) -> object:
            return ib.score(source, backend="numba", warmup=7).to_json()

    run(tiny)
    before, cpu, start = _peak_megabytes(), time.process_time(), time.perf_counter()
    run(path)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    print(json.dumps([seconds, cpu, _peak_megabytes() - before]))


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss starts at the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _python(*arguments: object) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, stdout=subprocess.PIPE, text=True
    )
    return time.perf_counter() - start, done.stdout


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
            runs = [json.loads(_python(__file__, "--measure", job, path, tiny)[1]) for _ in repeats]
            return np.min(runs, axis=0)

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
            _show("ratio (target: 4)", scored[path] / read)
        print("\nTen times the rows")
        _show("growth (target: 10)", scored[large] / scored[usual])

        reading = ("-c", "import sys, pandas; pandas.read_parquet(sys.argv[1])", large)
        scoring = ("-m", "invbench", "score", large, "--warmup", 7, "--json")
        read, score = (min(_python(*job)[0] for _ in repeats) for job in (reading, scoring))
        print(f"\nWhole processes, {rows:,} rows: pandas {read:.2f} s, invbench {score:.2f} s")
        print(f"  ratio (target: 4)   {score / read:9.2f}")
    return None


def _show(label: str, figures: np.ndarray) -> None:
    print(f"  {label:20}" + "".join(f"{figure:9.2f}" for figure in figures))


if __name__ == "__main__":
    main()
