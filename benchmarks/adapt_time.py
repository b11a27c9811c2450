"""How long `invbench adapt` takes on M3, given the base: six scenarios, and both splits.

    python benchmarks/adapt_time.py [PYTHON]

PYTHON is an interpreter with another version of invbench, to compare with. The time does not depend
on the base's values, so the seasonal naive stands in for a slow model.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import INVBENCH, run

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        base, output = Path(folder, "base.npy"), Path(folder, "adapted.npz")
        run(*INVBENCH, "train", "seasonal-naive", "--dataset=m3", "--first-origin=35", "-o", base)
        for method in ("quantile", "net"):
            words = "adapt", base, "--dataset=m3", "--method", method, "-o", output
            took = run(*INVBENCH, *words)
            print(
                f"{method}: {took.seconds:.1f} s ({took.cpu_seconds:.1f} s of CPU), "
                f"{took.peak_megabytes:,.0f} MB"
            )
        for python in sys.argv[1:]:
            other = run(python, *INVBENCH[1:], *words, cwd=folder)
            wall, cpu = took.seconds / other.seconds, took.cpu_seconds / other.cpu_seconds
            print(f"net takes {wall:.2f} of the other's {other.seconds:.1f} s ({cpu:.2f} by CPU)")
