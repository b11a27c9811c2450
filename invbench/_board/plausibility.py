"""The rule that sets aside forecasts too good to have been made without the test demand."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invbench._board.coverage import at_targets, rows_at
from invbench._board.entry import Entry
from invbench._core.naive import seasonal_naive
from invbench._core.panel import Task

USUAL_BOUND = 0.55

# The seasonal naive is a weak yardstick where demand is sparse or driven by price: a forecast of
# zero has 0.63 on car parts, and LightGBM 0.44 on orange juice.
_LOWER_BOUNDS = {"car-parts": 0.5, "orange-juice": 0.3}

_SHARES = (0.1, 0.5, 0.8, 0.9, 0.95)  # Where sample paths could hide a leak that sets the level.


def bound(task: Task) -> float:
    """The least `error_ratio` that is believed."""
    return _LOWER_BOUNDS.get(str(task.name), USUAL_BOUND)


def rule(least: float) -> str:
    """The rule in words."""
    return (
        "An entry is flagged when, in any scenario, its mean absolute error over the lead time is "
        f"under {least} of the seasonal naive's, either as it is or once each series' mean "
        "error is taken out."
    )


def error_ratio(entry: Entry) -> float:
    """The least ratio of the entry's error to the seasonal naive's, of those that `rule` names.

    Errors are summed over the lead time, as the inventory system sums them, so noise that cancels
    across horizons hides nothing. Nor does a constant added as safety stock. A lead time with a
    period out of stock has no known demand, and is left out.
    """
    task = entry.task
    known = task.demand if task.in_stock is None else np.where(task.in_stock, task.demand, np.nan)
    demand = at_targets(replace(task, demand=known)).sum(axis=2)
    naive = seasonal_naive(task.demand, task.period, task.lead_time, task.origins()).sum(axis=2)
    return float(np.min(_sizes(_totals(entry), demand) / _sizes(naive[None], demand)))


def _totals(entry: Entry) -> NDArray[np.floating]:
    """(any number, N, origins): each forecast of the lead time's demand that the entry implies."""
    sums = rows_at(entry.forecasts, entry.task.origins()).sum(axis=3, dtype=np.float64)
    if entry.forecasts.kind == "quantiles":
        return np.asarray(np.moveaxis(sums[0], 2, 0))
    if entry.forecasts.kind == "samples":
        return np.array([sums[0].mean(axis=2), *np.quantile(sums[0], _SHARES, axis=2)])
    return np.asarray(sums)


def _sizes(totals: NDArray[np.floating], demand: NDArray[np.floating]) -> NDArray[np.floating]:
    """(2, totals): the mean absolute error as it is, and less each series' mean error."""
    errors = (totals - demand)[:, np.isfinite(demand).sum(axis=1) >= 2]
    centred = errors - np.nanmean(errors, axis=2, keepdims=True)
    return np.asarray(np.nanmean(np.abs([errors, centred]), axis=3).mean(axis=2))
