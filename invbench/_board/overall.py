"""One rank over all data sets.

On each data set a model counts as costing at most what the seasonal naive costs, and as costing
just that where it has no ranked entry. So leaving a data set out can never raise its skill.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._pages.page import DIGITS, rounded
from invbench._pages.standings import places, skill_fields

Floats = NDArray[np.floating]


class Showing(NamedTuple):
    """How a ranked entry did on its data set, as ratios to the seasonal naive.

    Attributes:
        costs: Shape (1 + resamples, scenarios).
        mse: The ratio of their mean squared errors.
    """

    costs: Floats
    mse: float


def overall(
    showings: Mapping[str, Mapping[str, Showing]], names: Mapping[str, str]
) -> dict[str, Any]:
    """The models in order, from the showings by data set and model, and each model's name."""
    datasets = {dataset: own for dataset, own in showings.items() if own}
    entered = Counter(model for own in datasets.values() for model in own)
    models = sorted(entered, key=lambda model: (-entered[model], model))  # The order of equals.
    if not models:
        return {"datasets": [], "models": []}
    logs = [
        {model: np.log(showing.costs).mean(axis=1) for model, showing in own.items()}
        for own in datasets.values()
    ]
    mse_logs = [{model: np.log(s.mse) for model, s in own.items()} for own in datasets.values()]
    ratios, mse = (_capped_mean(each, models) for each in (logs, mse_logs))
    standing = places(ratios, mse.round(DIGITS), np.ones(len(models), bool))
    wins = np.mean([_wins(own, models) for own in datasets.values()], axis=0)
    order = np.argsort([place["position"] for place in standing])
    rows = [
        {
            "id": models[at],
            "name": names[models[at]],
            "lacks": [dataset for dataset, own in datasets.items() if models[at] not in own],
            **standing[at],
            "rank_interval": _rank_interval(ratios[1:].round(DIGITS), at),
            **skill_fields(1 - ratios[:, at]),
            "mse_skill": round(1 - float(mse[at]), DIGITS),
            "win_rate": rounded(np.delete(wins[at], at).mean()) if len(models) > 1 else None,
            "wins": [None if other == at else rounded(wins[at, other], 4) for other in order],
        }
        for at in order
    ]
    return {"datasets": list(datasets), "models": rows}


def _capped_mean(logs: Sequence[Mapping[str, Any]], models: Sequence[str]) -> Floats:
    """The geometric mean over data sets of each model's ratio, with the models on the last axis."""
    total = np.zeros((*np.shape(next(iter(logs[0].values()))), len(models)))
    for own in logs:
        for model, log_ratio in own.items():
            total[..., models.index(model)] += np.minimum(log_ratio, 0)
    return np.asarray(np.exp(total / len(logs)))


def _rank_interval(ratios: Floats, at: int) -> list[int]:
    ranks = 1 + (ratios < ratios[:, [at]]).sum(axis=1)
    return [int(end) for end in np.quantile(ranks, [0.025, 0.975], method="inverted_cdf")]


def _wins(showings: Mapping[str, Showing], models: Sequence[str]) -> Floats:
    """The share of a data set's scenarios in which one model costs less than another.

    A tie counts half. A model with no entry loses to every model that has one.
    """
    absent = np.full_like(next(iter(showings.values())).costs[0], np.inf)
    costs = np.round([showings[m].costs[0] if m in showings else absent for m in models], DIGITS)
    ours, theirs = costs[:, None], costs[None]
    return np.asarray(((ours < theirs) + (ours == theirs) / 2).mean(axis=2))
