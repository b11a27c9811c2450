"""The three backends on a tensor of Favorita's size, against a bare sum and against stockcast."""

from functools import partial

import numpy as np
import stockcast_peer
from measure import all_times, best_times, extra_megabytes

import invbench as ib

SERIES, ORIGINS, LEAD_TIME = 90_193, 389, 7
POLICIES = {
    "default policy": ib.Policy(),
    "lost sales": ib.Policy(lost_sales=True),
    "safety stock": ib.Policy(service_level=0.95),
}


def generate(series, origins, horizons):
    random = np.random.default_rng(0)
    demand = random.standard_exponential((series, origins + horizons), np.float32)
    return demand, random.standard_exponential((series, origins, horizons), np.float32)


def against_a_sum(demand, forecasts):
    print(f"evaluate on {forecasts.shape}, float32, with input checks")
    for name, policy in POLICIES.items():
        evaluate = partial(ib.evaluate, demand, forecasts, policy=policy, backend="numba")
        ib.evaluate(demand[:1], forecasts[:1], backend="numba")  # Compiles, or loads the cache.
        memory = extra_megabytes(evaluate)
        ours, bare = np.array(all_times(evaluate, forecasts.sum, rounds=30))
        print(
            f"  numba, {name}: {np.median(ours):.3f} s, {np.median(ours / bare):.2f}x "
            f"forecasts.sum() in the median round, {ours.min() / bare.min():.2f}x best against "
            f"best; {memory:.0f} MB extra"
        )
    evaluate = partial(ib.evaluate, demand, forecasts, backend="numpy")
    memory = extra_megabytes(evaluate)
    ours, bare = best_times(evaluate, forecasts.sum, rounds=1)
    print(f"  numpy: {ours:.1f} s, {ours / bare:.0f}x forecasts.sum(), {memory:.0f} MB extra")


def against_stockcast(demand, forecasts):
    """stockcast's time is mostly by the period, so it gets many series and fewer periods."""
    print("series-periods a second, with no returns")
    policy = ib.Policy(returns=False)
    evaluate = partial(ib.evaluate, demand, forecasts, policy=policy, backend="numba")
    ours = SERIES * ORIGINS / best_times(evaluate, rounds=30)[0]
    print(f"  invbench, {SERIES:,} x {ORIGINS}: {ours:,.0f}")
    for series, origins in ((100, ORIGINS), (1000, 100), (10_000, 30)):
        part = demand[:series], forecasts[:series, :origins], np.zeros(series)
        theirs = series * origins / best_times(stockcast_peer.prepare(*part), rounds=1)[0]
        print(f"  stockcast, {series:,} x {origins}: {theirs:,.0f}; we are {ours / theirs:,.0f}x")


def main():
    arrays = generate(SERIES, ORIGINS, LEAD_TIME)
    against_a_sum(*arrays)
    against_stockcast(*arrays)


if __name__ == "__main__":
    main()
