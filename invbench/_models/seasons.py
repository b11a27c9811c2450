"""Seasonal indices, of shape (N, P) or (1, P). Period t has the index at t % P.

`sales` has shape (N, T), with NaN wherever it says nothing about demand.
"""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_LOWEST = 0.05  # Sales are divided by the index.
_LONG = 25  # A cycle of more periods is smoothed.


def indices(sales: Values, period: int) -> dict[str, Values]:
    """The season that all series share, and each one's own. Both are flat until a cycle is seen."""
    flat = np.ones((1, period))
    if sales.shape[1] < period or period == 1:
        return {"none": flat, "shared": flat, "own": flat}
    seen = ~np.isnan(sales)
    sold = np.where(seen, sales, 0.0)
    usual = seen * _around(sold, period) / np.maximum(_around(seen, period), 1e-9)
    shared = _shared(sold, usual, seen, period)
    return {"none": flat, "shared": shared, "own": _own(sold, usual, _felt(sold, usual, shared))}


def _shared(sold: Values, usual: Values, seen: NDArray[np.bool_], period: int) -> Values:
    # Large series say more about the season, but must not be all that is heard.
    size = sold.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    weight = (size + size.mean() / 3 + 1e-12) ** -0.5
    actual, expected = (_by_place((weight @ each)[None], period) for each in (sold, usual))
    prior = expected.mean() / 100 + 1e-12
    index = (actual + prior) / (expected + prior)
    # A year is no whole number of weeks, and feasts move.
    return np.maximum(_blur(index, np.array([0.1, 0.8, 0.1])) if period > _LONG else index, _LOWEST)


def _felt(sold: Values, usual: Values, shared: Values) -> Values:
    """The shared index, made weaker or stronger for each series that clearly feels it so."""
    swing = shared[:, np.arange(sold.shape[1]) % shared.shape[1]] - 1
    evidence = (usual * swing**2).sum(axis=1, keepdims=True) + 1e-12
    strength = ((sold - usual) * swing).sum(axis=1, keepdims=True) / evidence
    misfit = ((sold - usual * (1 + strength * swing)) ** 2).sum(axis=1, keepdims=True)
    variance = misfit / (usual.sum(axis=1, keepdims=True) + 1e-12) / evidence
    trust = (1 - 4 * variance / ((strength - 1) ** 2 + 1e-12)).clip(0)  # None within two errors.
    strength = (1 + trust * (strength - 1)).clip(0, 2)
    return np.asarray(np.maximum(1 + strength * (shared - 1), _LOWEST))


def _own(sold: Values, usual: Values, shared: Values) -> Values:
    """That index, times as much of a series' departure from it as stands out from noise."""
    period = shared.shape[1]
    places = np.arange(sold.shape[1]) % period
    usual = usual * shared[:, places]
    kernel = np.bartlett(2 * (period // 13) + 3)[1:-1]
    kernel /= kernel.sum()
    actual, expected = (_blur(_by_place(each, period), kernel) for each in (sold, usual))
    ratio = (actual + 1e-12) / (expected + 1e-12)
    total, count = usual.sum(axis=1) + 1e-12, np.count_nonzero(usual, axis=1)
    free = np.maximum(count - period * kernel.max(), 1)
    dispersion = ((sold - usual * ratio[:, places]) ** 2).sum(axis=1) / total * count / free
    noise = dispersion * (kernel**2).sum()  # Over `expected`, it is the variance of a ratio.
    signal = ((expected * (ratio - 1) ** 2).sum(axis=1) - period * noise) / total
    enough = count >= 1.5 * period
    if period > _LONG:  # Neighbouring periods bear each other out, so one cycle will do.
        enough |= (count >= 0.6 * period) & usual[:, : -(period * 9 // 10)].any(axis=1)
    signal = np.where(enough, np.maximum(signal, 0), 0)[:, None] * expected
    trust = signal / (signal + noise[:, None] + 1e-12)
    return np.asarray(np.maximum(shared * (1 + trust * (ratio - 1)), _LOWEST))


def _around(values: NDArray[np.generic], period: int) -> Values:
    """The sum over the cycle around each period; near the ends, over the first or last cycle."""
    length = values.shape[1]
    sums = np.zeros((len(values), length + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    start = np.clip(np.arange(length) - period // 2, 0, length - period)
    return np.asarray(np.maximum(sums[:, start + period] - sums[:, start], 0))


def _by_place(values: Values, period: int) -> Values:
    """The sum over each place in the cycle."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % period)))
    return np.asarray(padded.reshape(len(values), -1, period).sum(axis=1))


def _blur(values: Values, kernel: Values) -> Values:
    """A moving average around the cycle."""
    shifted = (w * np.roll(values, at - len(kernel) // 2, axis=1) for at, w in enumerate(kernel))
    return np.asarray(sum(shifted))
