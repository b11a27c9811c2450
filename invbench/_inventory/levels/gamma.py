"""Quantiles of the gamma distribution: quick, differentiable, and with no SciPy.

For a ratio p and a coefficient of variation s, the quantile is

    mean * (1 + s²) * exp(s² log p + t u(t)),  where t = s / (s + bend).

The other factors carry its behaviour at both extremes of s. That leaves u smooth on [0, 1], so a
Chebyshev series holds it. The series is fitted to exact quantiles on a lattice of ratios, and
interpolated between them, so that many ratios cost little more than one.
"""

import math
from functools import cache, lru_cache

import numpy as np

from invbench._inventory.arrays import is_tensor, namespace, placed_like
from invbench._inventory.policy import Array

TERMS = 48
WIDEST = 1e9
"""Past this coefficient of variation, every quantile is 0."""

_FURTHEST = 1e-6  # No ratio comes nearer than this to 0 or 1.
_SPACING = 0.5  # Of the lattice, in log odds.
_NEIGHBOURS = np.arange(-3, 5)
_LARGE_SHAPE = 300  # From here, an expansion about the normal is exact enough.


def gamma_level(mean: Array, variance: Array, ratio: float | Array) -> Array:
    """The `ratio` quantile of the gamma distribution, or `mean` where either moment is not above 0.

    The three broadcast together. The moments may be tensors, which keep their gradients.

    >>> gamma_level(np.array([10.0, 10, -1]), np.array([25.0, 0, 4]), 0.9).round(3)
    array([16.702, 10.   , -1.   ])
    """
    if not is_tensor(mean):
        mean, variance = np.asarray(mean, np.float64), np.asarray(variance, np.float64)
    xp = namespace(mean)
    log_ratio, bend, *series = placed_like(mean, np.moveaxis(curves(ratio), -1, 0))
    # The inner `where`s keep the slopes of the cells that are not used out of the gradient.
    proper = (mean > 0) & (variance > 0)
    deviation = xp.sqrt(xp.where(proper, variance, 1.0))
    usual = proper & (deviation < WIDEST * mean)
    spread = deviation / xp.where(usual, mean, deviation)
    t = spread / (spread + bend)
    x, last, before = 4 * t - 2, 0.0, 0.0
    for coefficient in series[:0:-1]:  # Clenshaw's recurrence.
        last, before = coefficient - before + x * last, last
    u = series[0] - before + x / 2 * last
    factor = (1 + spread**2) * xp.exp(spread**2 * log_ratio + t * u)
    return mean * xp.where(usual, factor, xp.where(proper, xp.zeros_like(factor), 1.0))


def curves(ratio: float | Array) -> Array:
    """Along a new last axis: log p, the bend, and the `TERMS` coefficients of u."""
    ratios, rows = np.unique(np.clip(ratio, _FURTHEST, 1 - _FURTHEST), return_inverse=True)
    table = (_kept_curves if len(ratios) <= 64 else _curves)(tuple(ratios.tolist()))
    return np.take(table, rows.reshape(np.shape(ratio)), axis=0)


def _curves(distinct: tuple[float, ...]) -> Array:
    ratios = np.array(distinct)
    place = (np.log(ratios) - np.log1p(-ratios)) / _SPACING
    nodes = np.floor(place).astype(int)[:, None] + _NEIGHBOURS
    known, index = np.unique(nodes, return_inverse=True)
    fitted, index = np.array(list(map(_fit, known.tolist()))), index.reshape(nodes.shape)
    series = np.zeros((len(ratios), TERMS))
    for own, offset in enumerate(_NEIGHBOURS):  # Lagrange's interpolation.
        others = offset != _NEIGHBOURS
        weight = np.prod((place[:, None] - nodes[:, others]) / (offset - _NEIGHBOURS[others]), 1)
        series += weight[:, None] * fitted[index[:, own]]
    return np.column_stack((np.log(ratios), _bend(place * _SPACING), series))


_kept_curves = lru_cache(256)(_curves)


def _bend(log_odds: Array) -> Array:
    """The spread that falls midway on the series' axis. A high ratio has its detail further out."""
    return 1.5 * (1 + np.exp(log_odds)) ** 0.3


@cache
def _fit(node: int) -> Array:
    """The coefficients of u at one node of the lattice."""
    log_odds = node * _SPACING
    angles = np.pi * (np.arange(TERMS) + 0.5) / TERMS
    t = (1 + np.cos(angles)) / 2
    spread = _bend(log_odds) * t / (1 - t)
    u = (_log_excess(spread, log_odds) - np.log1p(spread**2)) / t
    series = np.cos(np.outer(np.arange(TERMS), angles)) @ u * 2 / TERMS
    series[0] /= 2
    return series


def _log_excess(spread: Array, log_odds: float) -> Array:
    """`log(quantile / mean) - s² log p`, exactly."""
    from statistics import NormalDist  # Slow to import.

    log_ratio, shape = -math.log1p(math.exp(-log_odds)), spread**-2.0
    z = math.copysign(NormalDist().inv_cdf(1 / (1 + math.exp(abs(log_odds)))), log_odds)
    cornish_fisher = (
        (9 * z**5 + 256 * z**3 - 433 * z) / 38880,
        -(3 * z**4 + 7 * z**2 - 16) / 810,
        *((z**3 - 7 * z) / 36, (z**2 - 1) / 3, z, 0.0),
    )
    large, excess = shape > _LARGE_SHAPE, np.empty_like(shape)
    excess[large] = np.log1p(np.polyval(cornish_fisher, spread[large])) - log_ratio / shape[large]
    excess[~large] = _solve(shape[~large], log_ratio) - np.log(shape[~large])
    return excess


def _solve(shape: Array, log_ratio: float) -> Array:
    """`log x - log p / shape`, for the x at which the distribution function P of scale 1 is p.

    log P is concave in log x, so Newton's method climbs to the root from this start below it.
    """
    start = np.array([math.lgamma(k + 1) / k for k in shape])
    divisors = shape[:, None] + np.arange(1, _LARGE_SHAPE)
    found = start
    for _ in range(60):
        x = np.exp(found + log_ratio / shape)
        rest = np.cumprod(x[:, None] / divisors, axis=1).sum(axis=1)
        step = (found - start + (np.log1p(rest) - x) / shape) * (1 + rest)
        found = found - step
        if np.abs(step).max() < 1e-7:
            break
    return found
