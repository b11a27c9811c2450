"""What the trees are told about a forecast: a row for each series, origin and horizon."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate
from invbench._models.forecaster import History

Indices = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]

LAGS = 7
SPANS = (3, 7, 14, 28, 56, 112)
"""The numbers of periods that means are taken over."""


class Examples(NamedTuple):
    """B forecasts of H periods each. Demand is relative to the level, so its unit is lost.

    Attributes:
        features: Shape (B * H, F).
        categories: The columns of `features` that hold codes.
        levels: Shape (B, 1). Each series' recent mean demand, above 0.
        targets: Shape (B, H). Demand over the level, or NaN where it is not yet known.
        past: Shape (B, K). Demand over the level, the latest period first.
    """

    features: Floats
    categories: list[int]
    levels: Floats
    targets: Floats
    past: Floats


def examples(
    history: History, series: Indices, origins: Indices, horizons: int, period: int, unit: float
) -> Examples:
    """Describe the forecasts for `series` at `origins`. `unit` is the mean of all demand."""
    demand = history.observed
    back = origins[:, None] - np.arange(max(SPANS[-1], 2 * period))  # The latest period first.
    ahead = origins[:, None] + np.arange(1, horizons + 1)
    past = _at(demand, series, back).clip(0)
    lately, overall = row_mean(past[:, :28]), row_mean(past)
    levels = (np.where(np.isnan(lately), overall, lately) + overall) / 2
    levels = np.where(levels > 0, levels, unit / 10)  # Nothing has sold yet.
    past /= levels
    sold = np.where(np.isnan(past), np.nan, past > 0)
    seasons = [past[:, -horizon % period :: period] for horizon in range(1, horizons + 1)]

    numbers = [
        ahead - origins[:, None],
        ahead % period,
        levels / unit,
        *np.hsplit(past[:, :LAGS], LAGS),
        *(row_mean(past[:, :span]) for span in SPANS),
        row_mean(np.sqrt(past[:, :28])),  # Less moved by a promotion's peak than the mean is.
        row_mean(past**2),
        row_mean(sold[:, :14]),
        row_mean(sold),
        (past > 0).argmax(axis=1, keepdims=True),
        np.hstack([each[:, :1] for each in seasons]),
        np.hstack([row_mean(each[:, :4]) for each in seasons]),
        np.hstack([row_mean(each) for each in seasons]),
    ]
    codes: list[Floats] = []
    for covariate in history.covariates:
        kept = numbers if covariate.levels is None else codes
        kept.extend(_columns(covariate, series, back[:, :28], ahead))
    features = np.empty((*ahead.shape, len(codes) + len(numbers)), np.float32)
    for index, column in enumerate([*codes, *numbers]):
        features[:, :, index] = column
    targets = _at(demand, series, ahead).clip(0) / levels
    return Examples(
        features.reshape(ahead.size, -1), list(range(len(codes))), levels, targets, past
    )


def _columns(
    covariate: Covariate, series: Indices, back: Indices, ahead: Indices
) -> Iterator[Floats]:
    values, rows = covariate.values, covariate.rows[series]
    if covariate.kind == "static":
        yield values[rows]
        return
    yield _at(values, rows, back[:, :1])
    if covariate.kind == "known":
        yield (planned := _at(values, rows, ahead))
    if covariate.levels is None:
        yield (usual := row_mean(_at(values, rows, back)))
        if covariate.kind == "known":
            yield planned - usual
            yield planned - _at(values, rows, ahead - 1)


def _at(values: NDArray[Any], rows: Indices, periods: Indices) -> Floats:
    """`values[rows, periods]` as a new array, with NaN for a period outside them."""
    inside = periods.clip(0, values.shape[1] - 1)
    return np.where(inside == periods, values[rows[:, None], inside], np.float64(np.nan))


def row_mean(values: Floats) -> Floats:
    """Of each row's known values, as a column."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis=1) / known.sum(axis=1))[:, None]
