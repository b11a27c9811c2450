"""How long `invbench adapt` takes over M3's six scenarios and both splits, given the base.

    python benchmarks/adapt_time.py

The time does not depend on the base's values, so the seasonal naive stands in for a slow model.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from measure import INVBENCH, run

TARGET_SECONDS = 300

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        base, output = Path(folder, "base.npy"), Path(folder, "adapted.npz")
        run(*INVBENCH, "train", "seasonal-naive", "--dataset=m3", "--first-origin=35", "-o", base)
        for method in ("quantile", "net"):
            took = run(*INVBENCH, "adapt", base, "--dataset=m3", "--method", method, "-o", output)
            print(
                f"{method}: {took.seconds:.1f} s ({took.cpu_seconds:.1f} s of CPU), "
                f"{took.seconds / TARGET_SECONDS:.0%} of {TARGET_SECONDS} s; "
                f"{took.peak_megabytes:,.0f} MB"
            )
