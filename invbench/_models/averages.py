"""Means that skip NaN."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]


def divide(top: Floats | float, bottom: NDArray[np.number] | float) -> Floats:
    """`top / bottom`, and NaN where `bottom` is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of the values that are not NaN, and NaN, without a warning, if there are none."""
    known = ~np.isnan(values)
    return divide(np.where(known, values, 0).sum(axis), known.sum(axis))


def or_zero(values: Floats) -> Floats:
    """0 for NaN. On small arrays this is several times faster than `np.nan_to_num`."""
    return np.where(np.isnan(values), 0, values)


def bounded_weights(weights: Floats) -> Floats:
    """None far above most of the positive ones, so that one odd series cannot drown the rest."""
    positive = weights[weights > 0]
    return np.minimum(weights, 10 * np.quantile(positive, 0.9)) if positive.size else weights


class Average:
    """A running mean in which a value's weight halves every `half_life` updates."""

    def __init__(self, half_life: float) -> None:
        self._decay = 0.5 ** (1 / half_life)
        # In float32, so that the sums take the precision of the values.
        self._sum: Floats = np.zeros((), np.float32)
        self._weight: Floats = np.zeros((), np.float32)

    def add(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Take in new values, and return the means. With `weights`, no value may be NaN."""
        if weights is None:
            known = ~np.isnan(values)
            values, weights = np.where(known, values, 0), known.astype(values.dtype)
        else:
            values = values * weights
        self._sum = self._decay * self._sum + values
        self._weight = self._decay * self._weight + weights
        return divide(self._sum, self._weight)

    def with_pending(self, values: Sequence[Floats], weights: Floats) -> Floats:
        """Shape (K, N). The means if K arrays of values (N, W) were added, a column at a time."""
        fading = self._decay ** np.arange(weights.shape[-1], -1, -1)
        weights = weights * fading[1:]
        sums = np.stack([np.vecdot(each, weights) for each in values])
        return divide(fading[0] * self._sum + sums, fading[0] * self._weight + weights.sum(axis=1))
