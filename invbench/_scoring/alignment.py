"""Noticing forecasts that are off by one period.

Any honest forecast is closer to the demand that it has just seen than to what comes next, so the
level alone proves nothing. The test is on the shape: do the steps from one horizon to the next
match the demand's steps better when these are taken one period earlier or later?
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._scoring.placement import Rolling, Span, between

_SERIES, _ORIGINS, _HORIZONS = 400, 200, 14  # A sample of this size settles it.
_CLEARLY = 0.88  # The shifted error must be under this share of the error as given,
_SURELY = 3.0  # and the gain this many standard errors above none.


def shift_of(demand: NDArray[Any], tensor: Rolling, span: Span) -> int:
    """-1 or 1 if the forecasts clearly fit the demand one period earlier or later; else 0."""
    scored = np.flatnonzero(span.first_scored < span.last)
    # Neighbours, so that a sample of a file on disk stays a small part of it.
    series = scored[:_SERIES]
    first, last = span.first_scored[series], span.last[series]
    step = tensor.origins.step
    tensor = tensor.cut(max(int(first.min()), int(last.max()) - _ORIGINS * step), int(last.max()))
    forecasts = tensor.values[series, :, :_HORIZONS].astype(np.float64)
    forecasts[~between(tensor.origins, first, last)] = np.nan

    horizons = forecasts.shape[2]
    history = np.pad(demand[series].astype(float), ((0, 0), (0, 1)), constant_values=np.nan)
    periods = np.asarray(tensor.origins)[:, None] + np.arange(horizons + 2)
    around = np.take(history, periods, axis=1, mode="clip")
    if horizons > 1:
        forecasts, around = np.diff(forecasts), np.diff(around)
    earlier, given, later = (
        np.abs(forecasts - around[:, :, start : start + forecasts.shape[2]]).sum(axis=2)
        for start in range(3)
    )
    if horizons == 1:
        # With no shape, "earlier" is what the last-value naive looks like, and cannot be told.
        return int(_beats(later, given, 1) and _beats(later, earlier, 1))
    overlap = -(-(horizons - 1) // step)
    if _beats(earlier, given, overlap) and _beats(earlier, later, overlap):
        return -1
    return int(_beats(later, given, overlap) and _beats(later, earlier, overlap))


def _beats(errors: NDArray[np.float64], others: NDArray[np.float64], overlap: int) -> bool:
    """Whether errors (N, J) are clearly and surely the smaller, with all series weighed alike."""
    pair = np.where(np.isnan(errors + others), 0.0, [errors, others])
    size = pair.sum(axis=(0, 2), keepdims=True)
    ours, theirs = pair / np.where(size > 0, size, 1.0)
    gain = theirs - ours
    # Neighbouring origins share targets, so `overlap` of them count as one observation.
    sure = gain.sum() > _SURELY * np.sqrt(overlap * np.sum(gain**2))
    return bool(sure and ours.sum() < _CLEARLY * theirs.sum())
