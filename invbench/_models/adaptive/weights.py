"""How much each of several point forecasts counts in their mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.candidates import known_by_then
from invbench._models.averages import Average, Floats, bounded_weights, divide, or_zero

_PRIOR_ERRORS = 10.0  # Equal weights count as much as this many independent errors.
_MOST_ERRORS = 2000  # Series err together, so more of them soon prove no more.


def weighted(groups: Sequence[Bases]) -> list[Bases]:
    """The groups, with the weights whose mean has had the least squared error by each origin.

    None is negative, so a base that adds nothing has none. All groups share the same ones.
    """
    parts = zip(*map(_error_products, groups), strict=True)
    products, counts = (np.sum(each, axis=0) for each in parts)
    weights = np.array(list(map(_least_squares, products.transpose(2, 0, 1), counts)))
    return [replace(bases, weights=weights) for bases in groups]


def _error_products(bases: Bases) -> tuple[Floats, Floats]:
    """The sums of products of the errors known by each origin (B, B, J), and their number (J,)."""
    products = np.zeros((len(bases.tensors), len(bases.tensors), len(bases.origins)))
    counts, usual = np.zeros(len(bases.origins)), Average(24)
    for row, origin in enumerate(bases.origins[: -bases.delay]):
        actual = bases.observed[:, origin + 1 : origin + 1 + bases.horizons].sum(axis=1)
        errors = bases.at(origin).sum(axis=2) - actual
        size = np.abs(errors).mean(axis=0)
        # Cost grows with an error's size, not with its square, so the squares are scaled back.
        scale = np.fmax(usual.add(size), size / 3)
        scaled = or_zero(divide(errors, scale + 0 * size) * np.sqrt(bounded_weights(scale)))
        products[..., row], counts[row] = scaled @ scaled.T, np.count_nonzero(size > 0)
    return known_by_then(products, bases.delay), known_by_then(counts, bases.delay) / bases.delay


def _least_squares(products: Floats, count: float) -> Floats:
    """Shape (B,). Bases whose weight would be negative are dropped, the worst first."""
    kept, weights = np.ones(len(products), bool), np.zeros(len(products))
    if not products.any():
        return np.full(len(products), 1 / len(products))
    ridge = np.diag(products.diagonal() + 1e-9 * products.max())
    products = products + ridge * _PRIOR_ERRORS / min(count, _MOST_ERRORS)
    while True:
        weights[:] = 0
        weights[kept] = np.linalg.solve(products[np.ix_(kept, kept)], np.ones(kept.sum()))
        if weights.min() >= 0:
            return np.asarray(weights / weights.sum())
        kept[weights.argmin()] = False
