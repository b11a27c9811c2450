"""The whole `invbench score` process on M3, in a new installation, against importing NumPy."""

import statistics
import sys
import tempfile
from pathlib import Path

from measure import INVBENCH, run

ROUNDS = 30


def main():
    with tempfile.TemporaryDirectory() as folder:
        forecasts, programs = Path(folder, "forecasts.npy"), Path(folder, "venv/bin")
        run(*INVBENCH, "train", "seasonal-naive", "--dataset", "m3", "-o", forecasts)
        run(sys.executable, "-m", "venv", programs.parent)
        run(programs / "pip", "install", "--quiet", Path(__file__).parents[1])

        def pair():
            score = programs / "invbench", "score", forecasts, "--dataset", "m3"
            return run(*score, cwd=folder), run(programs / "python", "-c", "import numpy")

        pairs = [pair() for _ in range(1 + ROUNDS)]
    ours, bare = (statistics.median(p.seconds for p in runs) for runs in zip(*pairs, strict=True))
    first = pairs[0][0].seconds
    print(f"import numpy: {bare:.3f} s, the median of {len(pairs)}")
    print(f"invbench score, first run after installation: {first:.3f} s ({first / bare:.2f}x)")
    print(f"invbench score, median: {ours:.3f} s ({ours / bare:.2f}x)")


if __name__ == "__main__":
    main()
