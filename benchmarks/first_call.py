"""The first Numba call after an install, and the first in each later process.

Give the folder of another checkout, such as an earlier release, to measure it beside this one.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import run

CALL = """import time, invbench as ib
evaluate, policy = ib.evaluate, ib.Policy({})
wall, cpu = time.perf_counter(), time.process_time()
evaluate([[1, 2, 3]], [[[1], [2]]], policy=policy, backend="numba")
print(time.perf_counter() - wall, time.process_time() - cpu)"""
POLICIES = {"default policy": "", "safety stock and whole units": "0.95, whole_units=True"}


def first_and_later(checkout, policy):
    """The wall and CPU seconds of each, with the import of Numba."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command = sys.executable, "-c", CALL.format(policy)
        outputs = [run(*command, env=environment, cwd=cache).output for _ in range(2)]
    return np.array([output.split() for output in outputs], float)


def main(other=None):
    for name, policy in POLICIES.items():
        first, later = first_and_later(Path(__file__).resolve().parents[1], policy)
        print(f"{name}: {first[0]:.1f} s after an install, then {later[0]:.1f} s")
        if other is not None:
            theirs = first_and_later(Path(other).resolve(), policy)[0]
            wall, cpu = first / theirs
            print(f"  {wall:.2f}x the {theirs[0]:.1f} s of {other} ({cpu:.2f}x its CPU)")


if __name__ == "__main__":
    main(*sys.argv[1:])
