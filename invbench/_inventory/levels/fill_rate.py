"""The least level that serves a given share of the demand from stock.

Demand over an order's H periods has a given mean and variance, each spread evenly over the
periods. It is taken as gamma, or, for small amounts of whole units, as negative binomial.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from invbench._inventory.arrays import is_tensor, namespace, placed_like, to_numpy, with_slope_of
from invbench._inventory.policy import Array

_SPREADS = np.geomspace(1e-3, 1e3, 241)  # The coefficients of variation that are tabulated.
_POINTS = 800
_LARGEST_COUNT = 100  # Past this mean, or this variance over the mean, single units hardly matter.
_POISSON = 0.7, 1.1  # A variance over the mean in this range is taken for a Poisson's, of 1.


class Cycle(NamedTuple):
    """An order covers `horizons` periods, and answers for the last `review` of them."""

    horizons: int
    review: int
    lost_sales: bool

    @property
    def shares(self) -> tuple[float, float, float]:
        """The parts of the demand that come before the delivery, before the review, and in all.

        That review is the last one in the periods that the order covers, or else its end.
        """
        waiting = self.horizons - self.review
        return waiting / self.horizons, 1 - waiting % self.review / self.horizons, 1.0

    def fill_rate(self, level: Array, mean: Array, variance: Array, stock: Array) -> Array:
        """From the stock to expect under backorders, after each of the `shares` of the demand."""
        at_delivery, at_review, at_end = stock
        wanted, served = mean * self.review / self.horizons, at_delivery - at_end
        if not self.lost_sales:
            return served / wanted
        # A lost sale leaves more stock for the other orders on their way. If shortages are the
        # rule, those orders share the last backorders. If they are rare, each order bears its own.
        # The weight between the two was fitted to simulations.
        short, owed = np.maximum(wanted - served, 1e-300), np.maximum(mean - level + at_end, 0)
        late = np.clip((mean * (1 - self.shares[1]) - at_review + at_end) / short, 0, 1)
        weight = 1 / (1 / np.maximum(served, 1e-9 * wanted) + variance**-0.5)
        orders = self.horizons // self.review
        lost = (short * at_end + weight * owed) / ((orders + late) * weight + at_end)
        return np.minimum(wanted - lost, level / orders) / wanted


def fill_rate_level(
    mean: Array, variance: Array, rate: Array, cycle: Cycle, whole_units: bool
) -> Array:
    """(N, J), as are the moments. `rate` is (N,). Where a moment is not above 0, it is `mean`.

    >>> five = np.full((3, 1), 5.0)
    >>> fill_rate_level(five, five, np.array([0.9, 0.95, 0.99]), Cycle(1, 1, False), True).ravel()
    array([ 6.,  8., 10.])
    """
    xp = namespace(mean)
    proper = (mean > 0) & (variance > 0)
    own, spread = xp.where(proper, mean, 1.0), xp.where(proper, variance, 1.0)
    level = _gamma_level(own, spread, rate, cycle)
    if whole_units:
        whole = _whole_level(to_numpy(level), to_numpy(own), to_numpy(spread), rate, cycle)
        level = with_slope_of(level, placed_like(level, whole))
    return xp.where(proper, level, mean)


def _gamma_level(mean: Array, variance: Array, rate: Array, cycle: Cycle) -> Array:
    xp, (rates, rows) = namespace(mean), np.unique(rate, return_inverse=True)
    table = np.array([np.interp(rates, *row) for row in zip(*_table(cycle), strict=True)]).T
    table = placed_like(mean, table.ravel())
    first, last = _SPREADS[[0, -1]].tolist()
    spread = xp.clip(xp.sqrt(variance) / mean, first, last)
    place = xp.log(spread / first) * ((len(_SPREADS) - 1) / float(np.log(last / first)))
    below = xp.clip(xp.floor(place), 0, len(_SPREADS) - 2)
    start = rows[:, None] * len(_SPREADS)
    start = xp.asarray(start, device=mean.device) if is_tensor(mean) else start
    at = start + xp.astype(xp.where(xp.isnan(below), 0.0, below), xp.int64)
    return mean * (1 + spread**2) * (table[at] + (place - below) * (table[at + 1] - table[at]))


@lru_cache(64)
def _table(cycle: Cycle) -> tuple[Array, Array]:
    """For each of `_SPREADS`: rising fill rates, and their levels over `mean * (1 + spread²)`."""
    rates, levels = [], []
    for spread in _SPREADS:
        shape = spread**-2
        level = np.union1d(_points(shape), np.linspace(0, shape, 50)[1:])
        stock = [_gamma_stock(share * shape, level) for share in cycle.shares]
        rates.append(np.maximum.accumulate(cycle.fill_rate(level, shape, shape, stock)))
        levels.append(level / (shape + 1))
    return rates, levels


def _points(shape: float) -> Array:
    """Values that span a gamma distribution of scale 1, weighted by size."""
    reach = 7 * np.sqrt(shape + 1)
    return (
        np.linspace(max(0, shape + 1 - reach) ** 0.5, (shape + reach + 12) ** 0.5, _POINTS)[1:] ** 2
    )


def _gamma_stock(shape: float, level: Array) -> Array:
    """The mean of `max(0, level - demand)`, for gamma demand of scale 1."""
    if not shape:
        return level
    # Weighted by size, the density has no pole at 0, and the mean shortage is a sum over its tail.
    points = _points(shape)
    density = (shape + 0.5) * np.log(points) - points
    weights = np.exp(density - density.max())
    tails = (np.cumsum(each[::-1])[::-1] / weights.sum() for each in (weights, weights / points))
    short = shape * (next(tails) - points * next(tails))
    return np.maximum(level - shape + np.interp(level, [0, *points], [shape, *short]), 0)


def _whole_level(level: Array, mean: Array, variance: Array, rate: Array, cycle: Cycle) -> Array:
    """`level` rounded up, or, where demand is a small count, the least level that will do."""
    whole, dispersion = np.ceil(level - 1e-6).ravel(), (variance / mean).ravel()
    counts = (dispersion >= _POISSON[0]) & (np.maximum(mean.ravel(), dispersion) < _LARGEST_COUNT)
    cells = np.flatnonzero(counts)
    mean, rate = mean.ravel()[cells].astype(np.float64), rate[cells // level.shape[1]]
    dispersion = np.where(dispersion[cells] > _POISSON[1], dispersion[cells], 1 + 1e-9)
    sizes = np.outer(cycle.shares, mean / (dispersion - 1))
    chance = np.exp(-sizes * np.log(dispersion))
    within, stock, units = np.zeros(chance.shape), np.zeros(chance.shape), 0
    while len(cells) and units < 50 * _LARGEST_COUNT:
        within += chance
        stock += within
        chance *= (sizes + units) * ((dispersion - 1) / dispersion / (units + 1))
        units += 1
        if (met := cycle.fill_rate(units, mean, mean * dispersion, stock) >= rate).any():
            whole[cells[met]] = units
            cells, mean, rate, dispersion, sizes, chance, within, stock = (
                each[..., ~met]
                for each in (cells, mean, rate, dispersion, sizes, chance, within, stock)
            )
    return whole.reshape(level.shape)
