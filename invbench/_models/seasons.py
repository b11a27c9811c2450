"""Seasonal indices, of shape (P, N) or (P, 1). Period t has the index in row t % P.

Time runs down the first axis here, so that a sum over cycles adds whole rows. Nothing depends
on a series' unit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_LOWEST = 0.05  # Sales are divided by the index.
_LONG = 25  # A cycle of more periods is smoothed.
_MONTHS = 12
_TINY = 1e-12
_PEAK_ERRORS = 2.5  # Standard errors, by which one place in the cycle must stand out.
_LEAST_NOISE = 0.05  # Added to a squared relative error, so that no series outweighs the rest.


class Tally(NamedTuple):
    """Shape (P, N): sums over each place in the cycle.

    A period's usual sales are the mean of the cycle around it. So few sums say all that the
    indices need, and each refit costs little.
    """

    sold: Values
    usual: Values
    sold_squared: Values
    product: Values  # Sold times usual.
    usual_squared: Values
    change_squared: Values  # From the period before.
    on_sale: Values  # The periods in which something is usually sold.
    sales: Values  # Those with a sale.

    def misfit(self, index: Values) -> Values:
        """Shape (N,). The sum of squared errors of the usual sales times `index`."""
        squares = self.sold_squared - 2 * index * self.product + index**2 * self.usual_squared
        return np.asarray(squares.sum(axis=0).clip(0))


def tallies(
    sold: Values, seen: Values, windows: Sequence[range], period: int
) -> Iterator[Tally | None]:
    """The tally of each window of periods, which reads nothing after the window.

    Args:
        sold: Shape (T, N), with 0 where the sales are not known.
        seen: Shape (T, N), with 1 where they are and 0 elsewhere.
        windows: Each starts with a cycle. One that is shorter than a cycle gives None.
        period: The length of a cycle.
    """
    length, count = sold.shape
    if period == 1 or length < period:
        yield from [None] * len(windows)
        return
    means = moving_sums(sold, period) / np.maximum(moving_sums(seen, period), 1)
    change = np.zeros_like(sold)
    change[1:] = np.diff(sold, axis=0) * seen[1:] * seen[:-1]

    def terms(start: int, stop: int, known_until: int) -> Iterator[Values]:
        around = np.clip(np.arange(start, stop) - period // 2, 0, known_until - period)
        own, usual = sold[start:stop], seen[start:stop] * means[around]
        yield from (own, usual, own**2, own * usual, usual**2, change[start:stop] ** 2)
        yield from (np.sign(usual), np.sign(own))

    # But for a window's last cycles, the terms are the same in all windows.
    settled = [max(w.start, w.stop - (period + 1) // 2 + 1) // period for w in windows]
    cycles = np.arange(max(settled))
    inside = 1.0 * np.array(
        [
            (cycles >= w.start // period) & (cycles < n)
            for w, n in zip(windows, settled, strict=True)
        ]
    )
    sums = [
        (inside @ term.reshape(len(cycles), period * count)).reshape(-1, period, count)
        for term in terms(0, len(cycles) * period, length)
    ]
    for number, (window, cycle) in enumerate(zip(windows, settled, strict=True)):
        if len(window) < period:
            yield None
            continue
        tally = Tally(*(each[number] for each in sums))
        for total, rest in zip(tally, terms(cycle * period, window.stop, window.stop), strict=True):
            for part in (rest[:period], rest[period:]):
                total[: len(part)] += part
        yield tally


def moving_sums(values: Values, width: int) -> Values:
    """Row t is the sum of rows t to `t + width - 1`. A huge value spoils no sum that lacks it."""
    rows = len(values) - width + 1
    total, done, size = np.zeros((rows, *values.shape[1:])), 0, 1
    while size <= width:  # `values` holds the sums of `size` rows, and `size` doubles.
        if width & size:
            total += values[done : done + rows]
            done += size
        if 2 * size <= width:
            values = values[:-size] + values[size:]
        size *= 2
    return total


def shared_sums(tally: Tally | None, period: int) -> Values:
    """Shape (2, P): the actual and the usual sales of all series. Those of blocks add up.

    Each series counts in units of its own usual sales, and for more the less noisy it is.
    """
    if tally is None:
        return np.zeros((2, period))
    size = tally.usual.sum(axis=0) / np.maximum(tally.on_sale.sum(axis=0), 1)
    sells = size > 0
    noise = tally.change_squared.sum(axis=0)[sells] / (2 * tally.usual_squared.sum(axis=0)[sells])
    weight = np.zeros(len(size))
    weight[sells] = (noise + _LEAST_NOISE) ** -0.5 / size[sells]
    return np.array([tally.sold @ weight, tally.usual @ weight])


def shared_index(sums: Values) -> Values:
    """Shape (P, 1). The season that all series share. It is flat if the `sums` are 0."""
    actual, expected = sums[:, :, None]
    steadying = expected.mean() / 100 + _TINY  # Draws a place with few sales towards 1.
    index = (actual + steadying) / (expected + steadying)
    if len(index) > _LONG:  # A year is no whole number of weeks, and feasts move.
        index = _blur(index, np.array([0.1, 0.8, 0.1]))
    return np.asarray(np.maximum(index, _LOWEST))


def own_index(tally: Tally, shared: Values, over_a_cycle_old: NDArray[np.bool_]) -> Values:
    """Shape (P, N). The shared index, times as much of each series' departure as is not noise.

    It is 0 in an off-season, which then has no weight in the rate.
    """
    period, base = len(shared), _scaled_to_series(tally, shared)
    kernel = np.bartlett(2 * (period // 13) + 3)[1:-1]
    kernel /= kernel.sum()
    usual = tally.usual * base
    actual, expected = _blur(tally.sold, kernel), _blur(usual, kernel)
    ratio = (actual + _TINY) / (expected + _TINY)
    total, count = usual.sum(axis=0) + _TINY, tally.on_sale.sum(axis=0)
    free = np.maximum(count - period * kernel.max(), 1)
    dispersion = tally.misfit(base * ratio) / total * count / free
    noise = dispersion * (kernel**2).sum()  # Over `expected`, it is the variance of a ratio.
    signal = ((expected * (ratio - 1) ** 2).sum(axis=0) - period * noise) / total
    enough = count >= 1.5 * period
    if period > _LONG:  # Neighbouring periods bear each other out, so one cycle will do.
        enough |= (count >= 0.6 * period) & over_a_cycle_old
    signal = np.where(enough, np.maximum(signal, 0), 0) * expected
    trust = signal / (signal + noise + _TINY)
    index = np.maximum(base * (1 + trust * (ratio - 1)), _LOWEST)
    if len(kernel) > 1:
        index = _sharpened(tally, index)
    return np.asarray(index * ~_off_season(tally) if period >= _MONTHS else index)


def _off_season(tally: Tally) -> NDArray[np.bool_]:
    """Shape (P, N). Long runs of places with no sale in two cycles, of a steady seller."""
    idle = (tally.sold == 0) & (tally.on_sale >= 2)
    run = np.ones(2 * (len(idle) // _MONTHS) + 1)
    off = _blur(1.0 * (_blur(1.0 * idle, run) == len(run)), run) > 0
    return np.asarray(off & (tally.sales.sum(axis=0) >= 0.8 * (tally.on_sale * ~off).sum(axis=0)))


def _sharpened(tally: Tally, index: Values) -> Values:
    """The index, with the peaks that smoothing around the cycle has flattened."""
    period, count = len(index), tally.on_sale.sum(axis=0)
    exact = (tally.sold + _TINY) / (tally.usual + _TINY)
    repeats = count - np.count_nonzero(tally.on_sale, axis=0)
    total = tally.usual.sum(axis=0) + _TINY
    dispersion = tally.misfit(exact) / total * count / np.maximum(repeats, 1)
    variance = dispersion * np.maximum(exact, index) / (tally.usual + _TINY)
    trust = (1 - _PEAK_ERRORS**2 * variance / ((exact - index) ** 2 + _TINY)).clip(0)
    trust *= (repeats >= 0.4 * period) & (tally.on_sale > 0)
    return np.asarray(np.maximum(index + trust * (exact - index), _LOWEST))


def _scaled_to_series(tally: Tally, shared: Values) -> Values:
    """The shared index, with a weaker or stronger swing for each series that clearly has one."""
    swing = shared - 1
    evidence = (tally.usual * swing**2).sum(axis=0) + _TINY
    strength = ((tally.sold - tally.usual) * swing).sum(axis=0) / evidence
    variance = tally.misfit(1 + strength * swing) / (tally.usual.sum(axis=0) + _TINY) / evidence
    trust = (1 - 4 * variance / ((strength - 1) ** 2 + _TINY)).clip(0)  # None within two errors.
    strength = (1 + trust * (strength - 1)).clip(0, 2)
    return np.asarray(np.maximum(1 + strength * swing, _LOWEST))


def _blur(values: Values, kernel: Values) -> Values:
    """A moving average around the cycle."""
    reach = len(kernel) // 2
    ring = np.pad(values, ((reach, reach), (0, 0)), "wrap") if reach else values
    return np.asarray(sum(w * ring[at : at + len(values)] for at, w in enumerate(kernel)))
