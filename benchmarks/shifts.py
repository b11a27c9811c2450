"""How often `score` warns of forecasts that are off by one period, and of honest ones.

    python benchmarks/shifts.py

Each entry of the leaderboard is tried as it is, a period early and a period late, on the test
split: once with all series, and once with each of ten small groups. So are models that honestly
know promotions ahead.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import invbench as ib
from invbench._core.rows import Rows
from invbench._scoring.shift import Sample, level_shift, shape_shift

SUBMISSIONS = Path(__file__).parents[1] / "submissions"
GROUPS, GROUP_SIZE = 10, 10
SHIFTS = {0: "honest", 1: "a period early", -1: "a period late"}


def references() -> Iterator[tuple]:
    """The family, name, demand, forecasts (N, T, H) and origins of each entry."""
    for path in sorted(SUBMISSIONS.glob("*/*/")):
        task = ib.load_task(path.parent.name)
        forecasts, test = ib.load_entry(path, task), task.origins()
        rows = forecasts.row_origins
        for values in forecasts.tensors:
            points = Rows(values, rows, forecasts.kind, forecasts.shares).point()[0]
            tensor = np.full((*task.demand.shape, points.shape[2]), np.nan)
            tensor[:, rows] = points
            flat = not (np.ptp(tensor, axis=2) > 0).any()
            family = "flat" if flat else "shaped"
            family = family if forecasts.kind == "point" else forecasts.kind
            # The last origin has no later row to be shifted into it.
            yield family, f"{task.name}/{path.name}", task.demand, tensor, test[:-1]


def promoted() -> Iterator[tuple]:
    """Smoothing of the usual demand, times the true lift of the promotions that are known."""
    random = np.random.default_rng(0)
    for horizons in (2, 3, 7):
        for length in (1, 3, 7):
            for rate in (0.5, 5, 50):
                lift = 1 + 2 * (random.random((100, 120)) < 0.2).repeat(length, axis=1)[:, :120]
                demand = random.poisson(rate * lift).astype(float)
                usual = demand / lift
                for period in range(1, 120):
                    usual[:, period] = 0.1 * usual[:, period] + 0.9 * usual[:, period - 1]
                for notice in {1, 2, horizons}:
                    ahead = [np.roll(lift, -h, axis=1) for h in range(1, notice + 1)]
                    ahead += [np.full(lift.shape, 1.4)] * (horizons - notice)
                    name = f"H {horizons}, length {length}, rate {rate}, notice {notice}"
                    tensor = usual[..., None] * np.stack(ahead, axis=2)
                    yield "knows promotions", name, demand, tensor, range(60, 110)


def main() -> None:
    found = defaultdict(list)
    for family, name, demand, tensor, origins in chain(references(), promoted()):
        live = np.flatnonzero(np.isfinite(demand[:, origins[0] : origins[-1]]).all(axis=1))
        groups = [("all", slice(400))]
        groups += [("10", rows) for rows in live[: GROUPS * GROUP_SIZE].reshape(-1, GROUP_SIZE)]
        for shift in SHIFTS:
            for size, rows in groups:
                forecasts = tensor[rows, origins.start + shift : origins.stop + shift]
                sample = Sample(
                    demand[rows], forecasts, origins, "levels" if family == "levels" else "point"
                )
                shape = shape_shift(sample)
                either = shape or level_shift(sample)
                found[family, size, shift].append((shape != 0, either != 0))
                if either and not shift:
                    print(f"False alarm by the {'shape' if shape else 'level'}: {name}, {size}")
    print(f"{'Warned of (by the shape alone)':<34}{'cases':>6}", end="")
    print("".join(f"{label:>18}" for label in SHIFTS.values()))
    for family, size in sorted({key[:2] for key in found}):
        rates = [np.mean(found[family, size, shift], axis=0) for shift in SHIFTS]
        print(f"{f'{family}, {size} series':<34}{len(found[family, size, 0]):>6}", end="")
        print("".join(f"{f'{either:.1%} ({shape:.0%})':>18}" for shape, either in rates))


if __name__ == "__main__":
    main()
