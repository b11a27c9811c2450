"""`score` under `planner` against `standard`: one scenario, at Favorita's size and a tenth of it.

Give a number to choose how many series.
"""

import sys
from functools import partial

import numpy as np
from backends import ORIGINS, SERIES, generate
from measure import both_clocks

import invbench as ib


def planner_time(series, origins):
    """Prints both protocols. Returns the planner's wall and CPU seconds."""
    demand, forecasts = generate(series, origins)
    options = {"first_origin": 0, "period": 7, "warmup": 28, "backend": "numba"}
    each = ib.Costs(1, np.linspace(2, 20, series))
    runs = [("standard", ib.Costs(1, 9)), ("planner", ib.Costs(1, 9)), ("planner", each)]
    calls = [partial(ib.score, forecasts, demand, protocol=p, costs=c, **options) for p, c in runs]
    standard, planner, by_series = (np.median(t[1:], 0) for t in both_clocks(*calls, rounds=4))
    print(f"{forecasts.shape}: standard {standard[0]:.2f} s")
    for name, own in (("planner", planner), ("planner, a ratio for each series", by_series)):
        wall, cpu = own / standard
        print(f"  {name}: {own[0]:.2f} s, {wall:.2f}x standard ({cpu:.2f}x its CPU)")
    return planner


def main(series=SERIES):
    series = int(series)
    small = planner_time(series // 10, ORIGINS)
    for name, shape in (("series", (series, ORIGINS)), ("origins", (series // 10, 10 * ORIGINS))):
        wall, cpu = planner_time(*shape) / small
        print(f"  ten times the {name}: {wall:.1f}x the time ({cpu:.1f}x the CPU)")


if __name__ == "__main__":
    main(*sys.argv[1:])
