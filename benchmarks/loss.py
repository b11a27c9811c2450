"""`losses.total_cost` with its gradient, against torch's `mse_loss` with its own."""

from functools import partial

import torch
from measure import best_times

import invbench as ib
from invbench import losses

SHAPES = {(4096, 365, 7): 7, (256, 52, 4): 500}  # With the number of rounds.
COSTS = ib.Costs(1, 9, 0.01)
POLICY = ib.Policy(lost_sales=True)


def with_gradient(loss, forecasts):
    torch.autograd.grad(loss(forecasts), forecasts)


def main():
    torch.manual_seed(0)
    print(f"Lost sales, float32, {torch.get_num_threads()} thread(s) for torch")
    for (series, origins, horizons), rounds in SHAPES.items():
        demand = torch.poisson(torch.full((series, origins + horizons), 5.0))
        targets = demand[:, 1:].unfold(1, horizons, 1).contiguous()
        forecasts = (4 + 2 * torch.rand(targets.shape)).requires_grad_()
        cost = partial(losses.total_cost, demand, costs=COSTS, policy=POLICY)
        each = {
            "mse_loss": partial(torch.nn.functional.mse_loss, target=targets),
            "check=False": partial(cost, check=False),
            "check=True": cost,
        }
        steps = [partial(with_gradient, loss, forecasts) for loss in each.values()]
        times = best_times(*steps, rounds=rounds)
        print(f"  {series:,} x {origins} x {horizons}")
        for name, seconds in zip(each, times, strict=True):
            print(f"    {name:12} {1000 * seconds:7.3f} ms  {seconds / times[0]:.2f}x")


if __name__ == "__main__":
    main()
