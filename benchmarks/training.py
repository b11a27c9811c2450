"""`invbench train` on all of M3, start-up included, against the time that it is allowed.

python benchmarks/training.py [--workers 2] [--models scaler lstm]
"""

import argparse
import tempfile
from pathlib import Path
from subprocess import DEVNULL

from measure import INVBENCH, run

ALLOWED_SECONDS = {"scaler": 60, "lstm": 600}
OBJECTIVES = {"mse": (), "tc": ("--costs", "1,10,1e-6"), "rrms": ()}


def train(model: str, objective: str, workers: int, output: Path) -> float:
    """The seconds that the command takes."""
    flags = ("--objective", objective, *OBJECTIVES[objective], "--workers", workers, "-o", output)
    return run(*INVBENCH, "train", model, "--dataset", "m3", *flags, stderr=DEVNULL).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--models", nargs="+", choices=ALLOWED_SECONDS, default=ALLOWED_SECONDS)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        spread, alone = Path(folder, "spread.npy"), Path(folder, "alone.npy")
        for model in arguments.models:
            for objective in OBJECTIVES:
                seconds = train(model, objective, arguments.workers, spread)
                share = seconds / ALLOWED_SECONDS[model]
                print(f"{model} ({objective}): {seconds:.1f} s, {share:.0%} of the time allowed")
            serial = train(model, objective, 1, alone)
            if spread.read_bytes() != alone.read_bytes():
                raise SystemExit("The forecasts depend on the number of workers.")
            print(f"  {serial / seconds:.2f}x as fast as one worker, with the same forecasts")


if __name__ == "__main__":
    main()
