"""Does training under case packs pay? One small MLP on a retail data set, scored under the packs.

python benchmarks/packs.py [--dataset grocery] [--packs 12 24] [--seeds 3]
"""

import argparse
from dataclasses import replace

import numpy as np
import torch

import invbench as ib

COSTS = ib.Costs(holding=1, stockout=9)


def train(task, seed, **options):
    torch.manual_seed(seed)
    layers = torch.nn.Linear(task.window, 32), torch.nn.ReLU(), torch.nn.Linear(32, task.lead_time)
    return ib.train(torch.nn.Sequential(*layers), task, seed=seed, **options)


def describe(task, runs, policy):
    cards = (ib.score(run, task, costs=COSTS, policy=policy, protocol="planner") for run in runs)
    costs = [card.to_json()["results"][0]["scenarios"][0]["total_cost"] for card in cards]
    return f"{np.mean(costs):.2f} ({min(costs):.2f} to {max(costs):.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dataset", default="grocery")
    parser.add_argument("--packs", type=int, nargs="+", default=[12, 24])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    task, seeds = ib.load_task(arguments.dataset), range(arguments.seeds)

    accurate = [train(task, seed, objective="mse") for seed in seeds]
    unaware = [train(task, seed, costs=COSTS) for seed in seeds]
    print(f"Total cost on the test split at {COSTS}: the mean of the seeds, and their range")
    print("| case pack | mse | tc, without the packs | tc, under the packs |")
    for pack in (None, *arguments.packs):
        policy = replace(task.policy, case_pack=pack)
        aware = [train(task, seed, costs=COSTS, policy=policy) for seed in seeds if pack]
        cells = (describe(task, runs, policy) for runs in (accurate, unaware, aware) if runs)
        print(f"| {pack or 'none'} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
