"""How long `invbench adapt` takes on M3, given the base.

    python benchmarks/adapt_time.py

The time does not depend on the base's values, so the seasonal naive stands in for a slow model.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from measure import INVBENCH, run

CASES = {
    "six scenarios, both splits": (),
    "one scenario, lost sales, test split": ("--costs=1,9,0", "--lost-sales", "--from-origin=107"),
}

if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        base, output = Path(folder, "base.npy"), Path(folder, "adapted.npz")
        run(*INVBENCH, "train", "seasonal-naive", "--dataset=m3", "--first-origin=35", "-o", base)
        for case, flags in CASES.items():
            for method in ("quantile", "net"):
                command = "adapt", base, "--dataset=m3", "--method", method, *flags, "-o", output
                took = run(*INVBENCH, *command)
                print(
                    f"{method}, {case}: {took.seconds:.1f} s ({took.cpu_seconds:.1f} s of CPU), "
                    f"{took.peak_megabytes:,.0f} MB"
                )
