"""`invbench score` on a tensor of 10 GB: in one process, then on a Dask cluster on loopback.

It needs 12 GB in the temporary folder. Give a number to choose another size, in GB.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import INVBENCH, run

ORIGINS, HORIZONS, BLOCK = 389, 7, 2000


def write(path, shape):
    """Random numbers, a block at a time, so that this process stays small."""
    random = np.random.default_rng(len(shape))
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(shape[0] // BLOCK):
            random.random((BLOCK, *shape[1:]), np.float32).tofile(file)


def main(gigabytes=10):
    series = BLOCK * round(float(gigabytes) * 1e9 / (4 * ORIGINS * HORIZONS * BLOCK) + 0.5)
    with tempfile.TemporaryDirectory() as folder:
        demand, forecasts = Path(folder, "demand.npy"), Path(folder, "forecasts.npy")
        write(demand, (series, ORIGINS + HORIZONS))
        write(forecasts, (series, ORIGINS, HORIZONS))
        print(f"{series:,} x {ORIGINS} x {HORIZONS}: {forecasts.stat().st_size / 1e9:.2f} GB")

        score = *INVBENCH, "score", forecasts, "--demand", demand, "--json"
        score += "--first-origin", 0, "--period", 7, "--warmup", 7
        run(*score)  # Compiles the kernel, if need be.
        local = run(*score)
        print(f"one process: {local.seconds:.1f} s, peak memory {local.peak_megabytes:.0f} MB")
        on_a_cluster(score, local)
        in_one_piece(demand, forecasts, json.loads(local.output))


def on_a_cluster(score, local):
    from distributed import LocalCluster

    seconds = {}
    for workers in (1, 2):
        with LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            env={"NUMBA_NUM_THREADS": "1"},
            silence_logs=logging.CRITICAL,
        ) as cluster:
            remote = run(*score, "--scheduler", cluster.scheduler_address)
        seconds[workers] = remote.seconds
        print(
            f"{workers} workers of one thread: {remote.seconds:.1f} s "
            f"({seconds[1] / remote.seconds:.2f}x one worker), "
            f"same output as one process: {remote.output == local.output}"
        )


def in_one_piece(demand, forecasts, scorecard):
    import invbench as ib

    whole = ib.evaluate(np.load(demand, "r"), np.load(forecasts, "r"), warmup=7)
    figures = scorecard["results"][0]["scenarios"][0]["metrics"]
    means = {name: getattr(whole, name).mean() for name in figures.keys() & vars(whole).keys()}
    worst = np.max([abs(figures[name] - mean) / (abs(mean) or 1) for name, mean in means.items()])
    print(f"largest relative difference from evaluate on the whole tensor: {worst:.0e}")


if __name__ == "__main__":
    main(*sys.argv[1:])
