"""One rank over all data sets, for the models that have a ranked entry on each of them."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from invbench._pages.page import DIGITS, rounded
from invbench._pages.standings import Record, places, skill_fields
from invbench._scoring.intervals import Floats

FORECASTS, LEVELS = "forecasts", "levels"


class Relative(NamedTuple):
    """How a ranked entry did on its data set, as ratios to the seasonal naive.

    Attributes:
        costs: Shape (1 + resamples, scenarios).
        mse: The ratio of their mean squared errors.
        is_levels: Whether it was made for the unit costs, and holds its own safety stock.
    """

    costs: Floats
    mse: float
    is_levels: bool = False

    @property
    def log_cost(self) -> Floats:
        return np.asarray(np.log(self.costs).mean(axis=1))


def overall(entries: Mapping[str, Mapping[str, Relative]], names: Mapping[str, str]) -> Record:
    """The ranked models and the incomplete ones, from the entries by data set and model."""
    datasets = {dataset: own for dataset, own in entries.items() if own}
    entered = Counter(model for own in datasets.values() for model in own)
    rows = {
        model: {
            "id": model,
            "name": names[model],
            "class": class_of(any(o[model].is_levels for o in datasets.values() if model in o)),
            "lacks": [dataset for dataset, own in datasets.items() if model not in own],
        }
        for model in sorted(entered, key=lambda model: (-entered[model], model))
    }
    complete = [row for row in rows.values() if not row["lacks"]]
    return {
        "datasets": list(datasets),
        "models": _ranked(complete, datasets) if complete else [],
        "incomplete": [row for row in rows.values() if row["lacks"]],
        "findings": _findings(datasets),
    }


def class_of(is_levels: bool) -> str:
    """The class of an entry or a model."""
    return LEVELS if is_levels else FORECASTS


def _ranked(rows: list[Record], datasets: Mapping[str, Mapping[str, Relative]]) -> list[Record]:
    grid = [[own[row["id"]] for row in rows] for own in datasets.values()]
    ratios = np.exp(np.mean([[entry.log_cost for entry in own] for own in grid], axis=0)).T
    mse = np.exp(np.log([[entry.mse for entry in own] for own in grid]).mean(axis=0))
    is_levels = np.array([row["class"] == LEVELS for row in rows])
    standing = places(ratios, mse.round(DIGITS), is_levels, np.ones(len(rows), bool))
    wins = np.mean([_wins(own) for own in grid], axis=0)
    order = np.argsort([place["position"] for place in standing])
    return [
        {
            **rows[at],
            **standing[at],
            "rank_interval": _rank_interval(ratios[1:].round(DIGITS), at),
            **skill_fields(1 - ratios[:, at]),
            "mse_skill": round(1 - float(mse[at]), DIGITS),
            "win_rate": rounded(np.delete(wins[at], at).mean()) if len(rows) > 1 else None,
            "wins": [None if other == at else rounded(wins[at, other], 4) for other in order],
        }
        for at in order
    ]


def _rank_interval(ratios: Floats, at: int) -> list[int]:
    ranks = 1 + (ratios < ratios[:, [at]]).sum(axis=1)
    return [int(end) for end in np.quantile(ranks, [0.025, 0.975], method="inverted_cdf")]


def _wins(entries: list[Relative]) -> Floats:
    """The share of a data set's scenarios in which one costs less than another. A tie is half."""
    costs = np.round([entry.costs[0] for entry in entries], DIGITS)
    ours, theirs = costs[:, None], costs[None]
    return np.asarray(((ours < theirs) + (ours == theirs) / 2).mean(axis=2))


def _findings(datasets: Mapping[str, Mapping[str, Relative]]) -> Record:
    """Two claims. For each, whether it holds on every data set that has the entries to tell."""

    def cost(entry: Relative) -> float:
        return round(float(entry.log_cost[0]), DIGITS)

    accurate_wins, levels_win = {}, {}
    for dataset, own in datasets.items():
        forecasts = [entry for entry in own.values() if not entry.is_levels]
        if len(forecasts) > 1:
            accurate = min(forecasts, key=lambda entry: (entry.mse, cost(entry)))
            accurate_wins[dataset] = cost(accurate) == min(map(cost, forecasts))
        if 0 < len(forecasts) < len(own):
            levels_win[dataset] = min(map(cost, own.values())) < min(map(cost, forecasts))
    return {"most_accurate_forecast_is_cheapest": accurate_wins, "levels_are_cheapest": levels_win}
