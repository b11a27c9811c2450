"""Forecasts of our own, for the network to set against the user's."""

from collections.abc import Iterator

import numpy as np

from invbench._models.adaptive.bases import Bases
from invbench._models.averages import Floats
from invbench._models.holt_winters import holt_winters_forecasts
from invbench._models.responses import known_numbers, response_forecasts
from invbench._models.smoothers import summed_forecasts

SMOOTHERS = ("smoothing", "shared-season", "own-season", "fast-own-season")


def second_opinions(bases: Bases) -> Iterator[list[Floats]]:
    """At each review in turn, several forecasts of the demand that its order covers: (N,) each."""
    sales, covariates = bases.observed.astype(np.float64).clip(0), bases.history.covariates
    reviews, horizons = bases.reviews, bases.horizons
    smoothed = summed_forecasts(sales, reviews, horizons, bases.period, SMOOTHERS).values()
    others = [holt_winters_forecasts(sales, reviews, horizons, bases.period)]
    if known_numbers(covariates):
        others.append(response_forecasts(sales, covariates, reviews, horizons))
    for row, made in enumerate(zip(*others, strict=True)):
        yield [*(each[:, row] for each in smoothed), *(each.sum(axis=1) for each in made)]
