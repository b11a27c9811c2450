"""The skill of Theta, and of each method of `adapt` on it: the table in docs/reference/adapt.md.

    python benchmarks/adapt.py FOLDER [--split validation] [--cache DIR] [--only NAME]

FOLDER holds pasta.csv.gz and car_parts.tsf. Making the Theta forecasts takes most of the time;
--cache keeps them, and the adapted ones, as DIR/NAME/{theta.npy,quantile.npz,net.npz}.
"""

import argparse
from pathlib import Path

import numpy as np

import invbench as ib

PAIRS = ((1, 1), (1, 10), (10, 1))
# Daily and intermittent sales are small numbers, so order variance is priced as for Favorita.
SMALL_UNITS = tuple(ib.Costs(*pair, variance) for pair in PAIRS for variance in (1e-2, 1e-3))

# What `train` is given for each data set. Two years of intermittent sales show no season.
THETA = {
    "m3": {"first_origin": 35},
    "m3-micro": {"first_origin": 23},
    "pasta": {"first_origin": 1095, "settings": {"refit_every": 182}},
    "car-parts": {"first_origin": 11, "period": 1, "settings": {"refit_every": 14}},
}


def load(name, folder):
    """The data set as a task, whose last two stretches are the validation and test splits."""
    if name.startswith("m3"):
        return ib.load_task(name)
    if name == "pasta":
        tables = ib.TableOptions(id_columns=["brand", "product"], fill_missing="zero")
        panel, lead_time, stretch = ib.read_demand(folder / "pasta.csv.gz", tables=tables), 7, 182
    else:
        panel, lead_time, stretch = ib.read_demand(folder / "car_parts.tsf"), 3, 12
    end = panel.demand.shape[1]
    return ib.Task(
        demand=panel.demand,
        ids=panel.ids,
        period=panel.period,
        lead_time=lead_time,
        window=2 * panel.period,
        horizon=lead_time,
        splits={
            "validation": range(end - 2 * stretch, end - stretch),
            "test": range(end - stretch, end),
        },
        scenarios=SMALL_UNITS,
    )


def theta(name, task, cache):
    """The base forecasts, from the cache if it has them."""
    path = cache and cache / name / "theta.npy"
    if path and path.exists():
        return np.load(path)
    base = ib.train("theta", task, **THETA[name]).tensors[0]
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, base)
    return base


def main(folder, split, cache, only):
    """Print a Markdown table for each split."""
    rows = {each: [] for each in split or ["test"]}
    for name in only or THETA:
        task = load(name, folder)
        models = {"Theta": theta(name, task, cache)}
        for method in ("quantile", "net"):
            models[f"+ {method}"] = adapted = ib.adapt(models["Theta"], task, method=method)
            if cache:
                adapted.save(cache / name / f"{method}.npz")
        for each, lines in rows.items():
            results = {result.name: result for result in ib.score(models, task, split=each).results}
            for model in models:
                shown = results[model].scenarios[1::2]
                costs = (np.nanmean(scenario.total_cost) for scenario in shown)
                cells = " | ".join(f"{cost:,.{0 if cost > 500 else 2}f}" for cost in costs)
                lines.append(f"| {name} | {model} | {cells} | {results[model].skill:.1%} |")
    for each, lines in rows.items():
        print(f"\n| {each} split | forecasts | (1, 1) | (1, 10) | (10, 1) | skill |")
        print("| --- | --- | ---: | ---: | ---: | ---: |", *lines, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--split", action="append", choices=("validation", "test"))
    parser.add_argument("--cache", type=Path, metavar="DIR")
    parser.add_argument("--only", action="append", choices=THETA)
    main(**vars(parser.parse_args()))
