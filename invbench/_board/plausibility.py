"""The rule that sets aside forecasts too good to have been made without the test demand."""

import numpy as np
from numpy.typing import NDArray

from invbench._board.entry import Entry, at_targets
from invbench._core.naive import seasonal_naive

_LEAST_RATIO = 0.55

RULE = (
    "An entry is flagged when, in any scenario, its mean absolute error over the lead time is "
    f"under {_LEAST_RATIO} of the seasonal naive's, either as it is or once each series' mean "
    "error is taken out."
)


def is_implausible(ratio: float) -> bool:
    """Whether an `error_ratio` breaks the rule."""
    return ratio < _LEAST_RATIO


def error_ratio(entry: Entry) -> float:
    """The least ratio of the entry's error to the seasonal naive's, of those that `RULE` names.

    Errors are summed over the lead time, as the inventory system sums them, so noise that cancels
    across horizons hides nothing. Nor does a constant added as safety stock.
    """
    task, targets = entry.task, at_targets(entry.task)
    naive = seasonal_naive(task.demand, task.period, task.lead_time, task.origins())
    return float(np.min(_sizes(entry.tensors, targets) / _sizes(naive[None], targets)))


def _sizes(tensors: NDArray[np.floating], targets: NDArray[np.floating]) -> NDArray[np.floating]:
    """(2, tensors): the mean absolute error as it is, and less each series' mean error."""
    scored = np.isfinite(targets[:, :, 0]).sum(axis=1) >= 2
    errors = (tensors - targets).sum(axis=3)[:, scored]
    centred = errors - np.nanmean(errors, axis=2, keepdims=True)
    return np.asarray(np.nanmean(np.abs([errors, centred]), axis=3).mean(axis=2))
