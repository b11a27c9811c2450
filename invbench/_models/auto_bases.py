"""The point forecasts that the model "auto" blends."""

from dataclasses import replace

import numpy as np

from invbench._models.adaptive.opinions import SMOOTHERS
from invbench._models.averages import Floats
from invbench._models.forecaster import History, Progress, Setup
from invbench._models.holt_winters import holt_winters_forecasts
from invbench._models.responses import known_numbers, response_forecasts
from invbench._models.smoothers import smoother_forecasts
from invbench._models.trees import Recipe, Trees

_RECIPE = Recipe(
    rows=100_000,
    parameters={"max_delta_step": 1.5, "bin_construct_sample_cnt": 10_000},
    bounded=True,
)
_GROWTH = 1.12  # The trees are fitted again whenever the history has grown by this factor.


def base_forecasts(
    history: History, setup: Setup, origins: range, progress: Progress
) -> list[Floats]:
    """Shape (N, J, H) each. A forecast reads nothing that was not known at its origin."""
    sales, horizons = history.observed.astype(np.float64).clip(0), setup.horizons
    made = [_trees(history, setup, origins, progress)]
    for name in SMOOTHERS:
        smoothed = smoother_forecasts(sales, origins, horizons, setup.period, [name])[name]
        made.append(smoothed.astype(np.float32))
    others = [holt_winters_forecasts(sales, origins, horizons, setup.period)]
    if known_numbers(history.covariates):
        others.append(response_forecasts(sales, history.covariates, origins, horizons))
    return made + [np.stack(list(each), axis=1, dtype=np.float32) for each in others]


def _trees(history: History, setup: Setup, origins: range, progress: Progress) -> Floats:
    trees = Trees(replace(setup, settings={"refit_every": 1}), recipe=_RECIPE)
    made = np.empty((setup.series, len(origins), setup.horizons), np.float32)
    due = 0.0
    for row, origin in enumerate(origins):
        known = history.until(origin, setup.horizons)
        if origin >= due or not trees.is_fitted:
            trees.update(known)
            due = max(origin * _GROWTH, origin + 3)
        made[:, row] = trees.forecast(known, setup.horizons)
        progress(row + 1, len(origins))
    return made
