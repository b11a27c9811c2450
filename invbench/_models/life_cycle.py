"""Zeros that say nothing about demand to come: before an item's launch, and after its end.

`sales` has shape (N, T), with NaN wherever it says nothing about demand.
"""

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._models.seasons import Values
from invbench._models.smoothers import BLOCK

_BY_CHANCE = 1e-3
_SHORTEST_SILENCE = 4


def since_launch(sales: NDArray[np.floating]) -> Values:
    """A copy with NaN for the zeros before a first sale, if they are too many for the rate since.

    >>> np.isnan(since_launch(np.array([[0.0] * 8 + [2] * 8, [0] * 8 + [2, 0, 0, 0] * 2]))).sum(1)
    array([8, 0])
    """
    sales = np.array(sales, np.float64, order="C")
    late = np.flatnonzero(~(sales[:, :2] > 0).any(axis=1))
    for rows in np.array_split(late, len(late) // BLOCK + 1):
        own = sales[rows]
        seen, sold = ~np.isnan(own), own > 0
        before = np.arange(own.shape[1]) < sold.argmax(axis=1)[:, None]
        waited, known, hits = (np.count_nonzero(m, axis=1) for m in (seen & before, seen, sold))
        chance = np.maximum(hits - 1, 0) / (known - waited + 1)
        new = (hits > 2) & ((1 - chance) ** waited < _BY_CHANCE)
        sales[rows[new]] = np.where(before[new], np.nan, own[new])
    return sales


def silence(sales: Values) -> Integers:
    """Shape (N,). The known periods since the last sale, if the series seems to have stopped.

    They must be too many for chance, and over twice its longest pause so far. So an item that
    rests every winter has not stopped.

    >>> silence(np.array([[2.0] * 12 + [0] * 6, [2] * 4 + [0] * 4 + [2] * 4 + [0] * 6])).tolist()
    [6, 0]
    """
    found = np.zeros(len(sales), np.int64)
    quiet = np.flatnonzero(~(sales[:, -_SHORTEST_SILENCE:] > 0).any(axis=1))
    for rows in np.array_split(quiet, len(quiet) // BLOCK + 1):
        found[rows] = _silence(sales[rows])
    return found


def _silence(sales: Values) -> Integers:
    sold, clock = sales > 0, (~np.isnan(sales)).cumsum(axis=1, dtype=np.int32)
    last_sale = np.maximum.accumulate(clock * sold, axis=1)
    pauses = np.where(last_sale > 0, clock - last_sale, 0)
    latest, hits = pauses[:, -1], sold.sum(axis=1)
    longest = np.where(last_sale < last_sale[:, -1:], pauses, 0).max(axis=1)
    selling = last_sale[:, -1] - clock[np.arange(len(sales)), sold.argmax(axis=1)] + 1
    chance = np.maximum(hits - 1, 0) / (selling + 1)
    stopped = (latest >= _SHORTEST_SILENCE) & (latest > 2 * longest)
    return np.asarray(latest * (stopped & ((1 - chance) ** latest < _BY_CHANCE)))
