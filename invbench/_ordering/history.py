"""What the sales say about demand: nothing while an item was out of stock, or not yet on sale."""

import numpy as np
from numpy.typing import NDArray

_BY_CHANCE = 1e-3


def before_launch(sales: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Shape (N, T). The zeros before a first sale, if they are too many for the rate since.

    >>> before_launch(np.array([[0.0] * 8 + [2] * 8, [0] * 8 + [2, 0, 0, 0] * 2])).sum(axis=1)
    array([8, 0])
    """
    seen, sold = ~np.isnan(sales), sales > 0
    launched = np.logical_or.accumulate(sold, axis=1)
    waited, since, hits = (each.sum(axis=1) for each in (seen & ~launched, seen & launched, sold))
    chance = np.maximum(hits - 1, 0) / (since + 1)
    return np.asarray(~launched & ((hits > 2) & ((1 - chance) ** waited < _BY_CHANCE))[:, None])
