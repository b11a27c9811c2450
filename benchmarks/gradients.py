"""torch, forward and backward with safety stock: how time and memory grow with the length."""

import os
import sys

from measure import best_times, extra_megabytes, run

SERIES, HORIZONS, LENGTHS = 1000, 7, (400, 4000)
POLICIES = {
    "lead_time": {},
    "per_step": {"safety_stock": "per_step"},
    "lost sales": {"lost_sales": True},
}


def measure(name, length):
    import torch

    import invbench as ib

    policy = ib.Policy(service_level=0.95, **POLICIES[name])
    demand = torch.rand(SERIES, length + HORIZONS)
    forecasts = torch.rand(SERIES, length, HORIZONS, requires_grad=True)

    def step(series=SERIES):
        metrics = ib.evaluate(demand[:series], forecasts[:series], policy=policy, check=False)
        torch.autograd.grad(metrics.total_cost(ib.Costs(1, 10, 1e-6)).mean(), forecasts)

    step(1)
    print(extra_megabytes(step), *best_times(step, rounds=3))


def main():
    # Otherwise glibc reuses freed memory for the short run and asks the kernel for the long one.
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "131072"}
    print(f"{SERIES} series, {HORIZONS} horizons, from {LENGTHS[0]} origins to {LENGTHS[1]}")
    for name in POLICIES:
        runs = (run(sys.executable, __file__, name, n, env=environment) for n in LENGTHS)
        (small, quick), (large, slow) = (map(float, each.output.split()) for each in runs)
        print(
            f"  {name}: {quick:.2f} s to {slow:.2f} s ({slow / quick:.1f}x), "
            f"{small:.0f} MB to {large:.0f} MB ({large / small:.1f}x)"
        )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
