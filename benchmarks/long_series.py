"""A few long series under lost sales, which has no closed form and must step through time."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from subprocess import DEVNULL

import numba
import numpy as np
from backends import RULES, generate
from measure import INVBENCH, run

import invbench as ib

SERIES, PERIODS = 50, 10_000


def whole_process(periods, horizons):
    with tempfile.TemporaryDirectory() as folder:
        for name, array in zip("df", generate(SERIES, periods, horizons), strict=True):
            np.save(Path(folder, name), array)
        score = *INVBENCH, "score", "f.npy", "--demand", "d.npy", "--json", "--lost-sales"
        score += "--first-origin", 0, "--period", 7, "--warmup", 7
        runs = [
            [
                run(*score, *flags, cwd=folder, stderr=DEVNULL)[:3]
                for flags in ([], ["--backend", "numba"])
            ]
            for _ in range(3)  # The first may compile.
        ]
    ours, compiled = np.min(runs, axis=0)
    wall, cpu, _ = ours / compiled
    print(
        f"  {SERIES} x {periods:,} x {horizons}: {ours[0]:.2f} s and {ours[2]:.0f} MB, "
        f"{wall:.2f}x --backend numba ({cpu:.2f}x its CPU)"
    )


def cost(backend, policy, periods):
    """The CPU seconds of `evaluate`, and the peak of its NumPy arrays, which torch has few of."""
    evaluate = partial(ib.evaluate, *generate(SERIES, periods), policy=policy, backend=backend)
    seconds = []
    while sum(seconds) < 0.5:
        start = time.process_time()
        evaluate()
        seconds.append(time.process_time() - start)
    if backend == "torch":
        return np.array([min(seconds), np.nan])
    tracemalloc.start()
    evaluate()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak])


def main():
    print("invbench score --lost-sales, whole process, default backend")
    for periods, horizons in ((PERIODS, 1), (PERIODS, 7), (10 * PERIODS, 7)):
        whole_process(periods, horizons)

    print("evaluate at ten times the length, on one thread")
    numba.config.NUMBA_NUM_THREADS = 1  # Each has work arrays of its own.
    policies = {"lost sales": ib.Policy(lost_sales=True)}
    policies["all supply rules"] = ib.Policy(0.9, lost_sales=True, whole_units=True, **RULES)
    for backend, periods in (("numba", PERIODS), ("numpy", PERIODS // 2), ("torch", PERIODS // 5)):
        for name, policy in policies.items():
            ib.evaluate(*generate(1, 9), policy=policy, backend=backend)
            short, long = (cost(backend, policy, length) for length in (periods, 10 * periods))
            slower, larger = long / short
            memory = "" if np.isnan(larger) else f", {larger:.1f}x the memory"
            print(f"  {backend}, {name}, from {periods:,} periods: {slower:.1f}x the CPU{memory}")


if __name__ == "__main__":
    main()
