"""`evaluate` on a tensor of Favorita's size: against a bare sum, by policy, and against stockcast.

Give a number to choose how many series. Numba uses all cores and the sum uses one, so on a busy
machine only the ratios of CPU time mean much.
"""

import sys
from functools import partial

import numpy as np
from measure import best_times, both_clocks, extra_megabytes

import invbench as ib

SERIES, ORIGINS, LEAD_TIME = 90_193, 389, 7
RULES = {"top_up": 1, "min_order": 3, "case_pack": 2, "max_order": 8, "shelf_life": 5}
POLICIES = {
    "default policy": ib.Policy(),
    "safety stock": ib.Policy(service_level=0.95),
    "lost sales": ib.Policy(lost_sales=True),
    "all supply rules": ib.Policy(lost_sales=True, whole_units=True, **RULES),
}


def generate(series, origins=ORIGINS, horizons=LEAD_TIME):
    random = np.random.default_rng(0)
    demand = random.standard_exponential((series, origins + horizons), np.float32)
    return demand, random.standard_exponential((series, origins, horizons), np.float32)


def against_a_sum(demand, forecasts):
    print(f"evaluate on {forecasts.shape}, float32, with input checks; medians of 15 rounds")
    evaluate = partial(ib.evaluate, demand, forecasts, backend="numba")
    calls = [partial(evaluate, policy=policy) for policy in POLICIES.values()]
    for policy in POLICIES.values():  # Compiles, or loads the cache.
        ib.evaluate(demand[:1], forecasts[:1], policy=policy, backend="numba")
    memory = extra_megabytes(calls[0])
    bare, *times = both_clocks(forecasts.sum, *calls, rounds=15)
    for name, own in zip(POLICIES, times, strict=True):
        wall, cpu = np.median(own / bare, axis=0)
        seconds = np.median(own[:, 0])
        print(f"  numba, {name}: {seconds:.3f} s, {wall:.2f}x forecasts.sum() ({cpu:.2f}x its CPU)")
    wall, cpu = np.median(times[3] / times[2], axis=0)
    print(f"  all supply rules against lost sales: {wall:.2f}x ({cpu:.2f}x its CPU)")
    print(f"  numba, default policy: {memory:.0f} MB extra")

    part = demand[: len(demand) // 10], forecasts[: len(demand) // 10]
    ours, bare = best_times(partial(ib.evaluate, *part, backend="numpy"), part[1].sum, rounds=2)
    print(f"  numpy, on a tenth: {ours:.1f} s, {ours / bare:.0f}x forecasts.sum()")


def against_stockcast(demand, forecasts):
    """stockcast's time is mostly by the period, so it gets many series and fewer periods."""
    import stockcast_peer

    print("series-periods a second, with no returns")
    policy = ib.Policy(returns=False)
    evaluate = partial(ib.evaluate, demand, forecasts, policy=policy, backend="numba")
    ours = len(demand) * ORIGINS / best_times(evaluate)[0]
    print(f"  invbench, {len(demand):,} x {ORIGINS}: {ours:,.0f}")
    for series, origins in ((100, ORIGINS), (1000, 100), (10_000, 30)):
        demand, forecasts = generate(series, origins)
        peer = stockcast_peer.prepare(demand, forecasts, np.zeros(series))
        theirs = series * origins / best_times(peer, rounds=1)[0]
        print(f"  stockcast, {series:,} x {origins}: {theirs:,.0f}; we are {ours / theirs:,.0f}x")


def main(series=SERIES):
    arrays = generate(int(series))
    against_a_sum(*arrays)
    against_stockcast(*arrays)


if __name__ == "__main__":
    main(*sys.argv[1:])
