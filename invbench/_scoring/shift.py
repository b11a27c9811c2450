"""Noticing forecasts that are off by one period, or were made for another split.

Any honest forecast is closer to the demand that it has just seen than to what comes next, so the
level alone proves nothing. A shift shows in the shape: do the steps from one horizon to the next
match the demand's steps best when these are taken exactly one period earlier or later?
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.policy import LARGEST
from invbench._scoring.placement import Rows, Span, between

_SERIES, _ORIGINS, _HORIZONS = 400, 200, 14  # A sample of this size settles it.
_SHIFTS = range(-2, 3)
_SURELY = 3.5  # Standard errors by which the shifted error must be the smaller.
_CLEARLY = 0.96  # The share of the other error that it must stay under,
_BEYOND_DOUBT = 0.68  # and the share where knowing the origin's demand is worth up to sqrt(1/2).
_FAR = 0.78  # For another split. On M3, a long-run mean honestly fits the earlier one at 0.79.


def shift_of(demand: NDArray[Any], tensor: Rows, span: Span) -> int:
    """-1 or 1 if the forecasts clearly fit the demand one period earlier or later; else 0."""
    errors = _errors_by_shift(demand, tensor, span)
    horizons = min(tensor.values.shape[2], _HORIZONS)
    overlap = -(-max(1, horizons - 2) // tensor.origins.step)

    def is_best(shift: int, share: float) -> bool:
        # A model that merely trails a cycle fits better still at twice the shift.
        return (
            _beats(errors[shift], errors[0], overlap, share)
            and _beats(errors[shift], errors[-shift], overlap, 1)
            and _beats(errors[shift], errors[2 * shift], overlap, 1)
        )

    if horizons == 1:  # With no shape, "earlier" is what the last-value naive looks like.
        return int(is_best(1, _BEYOND_DOUBT))
    if is_best(-1, _CLEARLY if horizons > 2 else _BEYOND_DOUBT):
        return -1
    return int(is_best(1, _CLEARLY))


def fits_better(demand: NDArray[Any], tensor: Rows, origins: range) -> bool:
    """Whether the rows would be far more accurate if they had been made at `origins`."""
    forecasts = tensor.values[:_SERIES, :, :_HORIZONS].astype(np.float64)
    ahead = 1 + np.arange(forecasts.shape[2])

    def errors(at: range) -> NDArray[np.float64]:
        targets = np.take(demand[:_SERIES], np.asarray(at)[:, None] + ahead, axis=1, mode="clip")
        # Cells that are not scored may hold anything.
        distance = np.abs(forecasts - targets)
        return np.asarray(np.where(distance <= LARGEST, distance, np.nan).sum(axis=2))

    return _beats(errors(origins), errors(tensor.origins), len(origins), _FAR)


def _errors_by_shift(
    demand: NDArray[Any], tensor: Rows, span: Span
) -> dict[int, NDArray[np.float64]]:
    """For a sample of series and origins (N, J), the absolute error against shifted demand."""
    # Neighbours, so that a sample of a file on disk stays a small part of it.
    series = np.flatnonzero(span.first_scored < span.last)[:_SERIES]
    first, last = span.first_scored[series], span.last[series]
    earliest = max(int(first.min()), int(last.max()) - _ORIGINS * tensor.origins.step)
    tensor = tensor.cut(earliest, int(last.max()))
    forecasts = tensor.values[series, :, :_HORIZONS].astype(np.float64)
    forecasts[~between(tensor.origins, first, last)] = np.nan

    horizons = forecasts.shape[2]
    history = np.pad(demand[series].astype(float), ((0, 0), (1, 1)), constant_values=np.nan)
    periods = np.asarray(tensor.origins)[:, None] + np.arange(horizons + len(_SHIFTS) - 1)
    around = np.take(history, periods, axis=1, mode="clip")
    if horizons > 1:
        # One period earlier, the first step starts from a demand that any honest model has seen.
        seen = int(horizons > 2)
        forecasts, around = np.diff(forecasts)[:, :, seen:], np.diff(around)[:, :, seen:]
    return {
        shift: np.abs(forecasts - around[:, :, start : start + forecasts.shape[2]]).sum(axis=2)
        for start, shift in enumerate(_SHIFTS)
    }


def _beats(errors: NDArray[Any], others: NDArray[Any], overlap: int, share: float) -> bool:
    """Whether errors (N, J) are surely the smaller, and under `share` of the others.

    All series weigh alike.
    """
    pair = np.where(np.isnan(errors + others), 0.0, [errors, others])
    size = pair.sum(axis=(0, 2), keepdims=True)
    ours, theirs = pair / np.where(size > 0, size, 1.0)
    gain = theirs - ours
    # Neighbouring origins share targets, so `overlap` of them count as one observation.
    sure = gain.sum() > _SURELY * np.sqrt(overlap * np.sum(gain**2))
    return bool(sure and ours.sum() < share * theirs.sum())
