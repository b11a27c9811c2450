"""What `auto` saves on spare parts, which played no part in its design.

    python benchmarks/spare_parts.py FOLDER [--items 500]

FOLDER holds RAF.xls and manufacturing_dataset.xlsx. See docs/reference/auto.md.
"""

import argparse
from pathlib import Path

import numpy as np

import invbench as ib

TERMS = {
    "lead_time": 3,
    "costs": ib.Costs(1, 9),
    "policy": ib.Policy(returns=False, whole_units=True),
}


def moving_average(history, horizons):
    return history.demand[:, -12:].mean(axis=1, keepdims=True).repeat(horizons, axis=1)


def costs(path, items):
    """Each model's cost in the last third of the periods. The third before it is the warm-up."""
    panel = ib.read_demand(path)
    demand = panel.demand[np.random.default_rng(0).permutation(len(panel.ids))[:items]]
    third = demand.shape[1] // 3
    terms = {"period": panel.period, **TERMS}
    models = {"moving average": moving_average, "auto-smoothing": "auto-smoothing", "auto": "auto"}
    made = {
        name: ib.train(each, demand, first_origin=third, **terms) for name, each in models.items()
    }
    card = ib.score(made, demand, protocol="planner", warmup=third, **terms)
    return {each.name: np.nanmean(each.scenarios[0].total_cost) for each in card.results}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--items", type=int, default=500)
    arguments = parser.parse_args()
    for file in ("RAF.xls", "manufacturing_dataset.xlsx"):
        found = costs(arguments.folder / file, arguments.items)
        for name, cost in found.items():
            print(
                f"{file}: {name} {cost:,.2f} ({cost / found['moving average'] - 1:+.1%})",
                flush=True,
            )
