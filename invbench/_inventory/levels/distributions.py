"""The order-up-to level that a forecast distribution gives: a quantile of the summed demand."""

from functools import cache
from itertools import count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.levels.gamma import gamma_level
from invbench._inventory.levels.planner import known_errors

Floats: TypeAlias = NDArray[np.floating[Any]]

_DRAWS = 512
_REACH = 4.5  # Standard deviations. Further out lies too little to move a quantile.
_STEPS = 100  # The correlation is rounded to hundredths, so that forecasts can share their draws.
_PRIOR = 0.3  # The correlation before any error is known.
_PRIOR_WEIGHT = 2  # It counts as much as this many errors.
_AT_ONCE = 256


class Summed(NamedTuple):
    """Of the demand over an origin's horizons: K quantiles (K, N, J), and its moments (N, J)."""

    quantiles: Floats
    mean: Floats
    variance: Floats


def sum_of_paths(paths: Floats, ratios: Floats) -> Summed:
    """For each of `ratios` (K, N), that quantile of the sums of `paths` (N, J, H, S).

    >>> paths, ratios = np.array([[[[1, 2, 3], [3, 1, 5]]]]), np.array([[0.5], [0.75]])
    >>> sum_of_paths(paths, ratios).quantiles.ravel()
    array([4., 6.])
    """
    sums = np.sort(paths.sum(axis=2, dtype=np.float64), axis=2)
    place = ratios[:, :, None, None] * (sums.shape[2] - 1)
    below = place.astype(np.intp)
    low, high = (np.take_along_axis(sums[None], at, axis=3) for at in (below, below + 1))
    return Summed((low + (place - below) * (high - low))[..., 0], sums.mean(2), sums.var(2))


def sum_of_quantiles(
    values: Floats, shares: tuple[float, ...], targets: Floats, wait: int, ratios: Floats
) -> Summed:
    """For each of `ratios` (K, N), that quantile of the sum over the horizons.

    Quantiles do not add up, so the horizons are joined by a Gaussian copula. All pairs of them
    have one correlation, which is estimated from the series' own past errors.

    Args:
        values: Shape (N, J, H, Q). The quantiles of each period, NaN where none was made.
        shares: The share of each quantile.
        targets: Shape (N, J, H). The demand that they are for, NaN where it is unknown.
        wait: The number of rows after which all of a row's targets are known.
    """
    series, rows, horizons = targets.shape
    returned = _known_after(wait, np.asarray((targets < 0).any(axis=2))) > 0
    scores, knots = _quantile_functions(values.astype(np.float64), shares, returned)
    steps = np.rint(_correlation(scores, knots, targets, wait) * _STEPS).astype(np.intp).ravel()
    knots, wanted = knots.reshape(series * rows, -1), np.repeat(ratios, rows, axis=1)
    made = np.isfinite(knots).all(axis=1)
    levels, moments = np.full(wanted.shape, np.nan), np.full((2, len(knots)), np.nan)
    for step in np.unique(steps[made]).tolist():
        blend, weights = _draws(scores, horizons, step / _STEPS)
        chosen = np.flatnonzero(made & (steps == step))
        for part in np.split(chosen, range(_AT_ONCE, len(chosen), _AT_ONCE)):
            sums = knots[part] @ blend
            levels[:, part] = _weighted_quantiles(sums, weights, wanted[:, part])
            moments[0, part] = mean = sums @ weights
            moments[1, part] = np.square(sums - mean[:, None]) @ weights
    found = Summed(levels.reshape(-1, series, rows), *moments.reshape(2, series, rows))
    _add_unseen_tail(found, values, median(values, shares), targets, wait, ratios)
    return found


def _add_unseen_tail(
    found: Summed, values: Floats, centre: Floats, targets: Floats, wait: int, ratios: Floats
) -> None:
    """Quantiles that are tied from the median up say nothing of the tail, so past errors must.

    Each such period adds what demand has exceeded such forecasts by, in mean and in variance. The
    level rises as much as a gamma distribution's quantile would.
    """
    is_tied = values[..., -1] - centre <= 1e-9 * np.abs(centre)
    excess = np.where(is_tied, np.maximum(targets - centre, 0), np.nan)
    own = np.flatnonzero((excess > 0).any(axis=(1, 2)))
    if not own.size:
        return
    horizons, excess = targets.shape[2], excess[own]
    in_turn = excess.reshape(len(own), -1)
    known = known_errors(np.zeros(in_turn.shape), in_turn, wait * horizons, 1)
    count, square = (each[:, horizons - 1 :: horizons] for each in known)
    chance = _known_after(wait, (excess > 0).sum(axis=2)) / np.maximum(count, 1)
    # Taken from the mean square, so that a bulk sale counts as little in the mean as it does there.
    periods, before = is_tied[own].sum(axis=2), (found.mean[own], found.variance[own])
    found.mean[own] += periods * np.sqrt(chance * square)
    found.variance[own] += periods * square * (1 - chance)
    for quantiles, ratio in zip(found.quantiles, ratios[:, own, None], strict=True):
        after = gamma_level(found.mean[own], found.variance[own], ratio)
        quantiles[own] += np.maximum(after - gamma_level(*before, ratio), 0)


def median(values: Floats, shares: tuple[float, ...]) -> Floats:
    """The median of quantiles (..., Q). Any NaN among them makes it NaN."""
    return np.asarray(values @ _blend(_normal_scores(shares), np.zeros(1))[:, 0])


def _normal_scores(shares: Any) -> Floats:
    from statistics import NormalDist  # Slow to import.

    return np.array([NormalDist().inv_cdf(share) for share in shares])


def _blend(scores: Floats, at: Floats) -> Floats:
    """(Q, M): the weight of each knot in the straight line through them, at each of M scores."""
    right = np.searchsorted(scores, at).clip(1, len(scores) - 1)
    along = (at - scores[right - 1]) / (scores[right] - scores[right - 1])
    weights = np.zeros((len(scores), len(at)))
    weights[right - 1, np.arange(len(at))], weights[right, np.arange(len(at))] = 1 - along, along
    return weights


def _quantile_functions(
    values: Floats, shares: tuple[float, ...], returned: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Knots for straight lines against the normal score, which a normal distribution lies on.

    A tail goes on at the slope of its last stretch. If that is flatter than the outer half of the
    quantiles, as between two tied counts, it takes theirs. Counts rise in whole steps, so one step
    of their last stretch says nothing of the slope.
    """
    scores, last = _normal_scores(shares), len(shares) - 1

    def slope(*stretches: tuple[int, int]) -> Floats:
        slopes = [(values[..., b] - values[..., a]) / (scores[b] - scores[a]) for a, b in stretches]
        return np.asarray(np.maximum.reduce(slopes)[..., None])

    down = np.array([-_REACH, -2, -1, -0.5, -0.25])  # Several, as the floor may bend the line.
    lower = values[..., :1] + down * slope((0, 1), (0, (last + 1) // 2))
    rise = values[..., -1:] - values[..., -2:-1] - _unit_of_counts(values)
    steepest = np.maximum(rise / (scores[-1] - scores[-2]), slope((last // 2, last)))
    upper = values[..., -1:] + _REACH * steepest
    may_be_negative = returned[:, :, None, None] | (values[..., :1] < 0)
    lower = np.where(may_be_negative, lower, lower.clip(0))
    extended = np.concatenate([scores[0] + down, scores, scores[-1:] + _REACH])
    return extended, np.concatenate([lower, values, upper], axis=3)


def _unit_of_counts(values: Floats) -> Floats:
    """(..., 1). The step of quantiles that have a tie and rise in whole steps. Otherwise 0."""
    unit, gaps = np.zeros((*values.shape[:-1], 1)), np.diff(values)
    tied = (gaps == 0).any(axis=-1) & (gaps > 0).any(axis=-1)
    least = np.min(gaps[tied], axis=-1, keepdims=True, where=gaps[tied] > 0, initial=np.inf)
    steps = gaps[tied] / least
    unit[tied] = least * (np.abs(steps - steps.round()) < 1e-4).all(axis=-1, keepdims=True)
    return unit


def _correlation(scores: Floats, knots: Floats, targets: Floats, wait: int) -> Floats:
    """(N, J). Of the standardised errors known at each row; a pair weighs as its spreads do."""
    horizons = targets.shape[2]
    if horizons == 1:
        return np.zeros(targets.shape[:2])
    grid, weights = _grid()
    blend = _blend(scores, grid)
    mean = knots @ (blend @ weights)
    centred = knots - mean[..., None]
    spread = np.sqrt(np.vecdot(centred @ ((blend * weights) @ blend.T), centred).clip(0))
    varies = spread > 1e-9 * np.abs(mean)
    errors = (np.where(varies, targets - mean, 0) / np.where(varies, spread, 1)).clip(-4, 4)
    part = np.where(varies, spread, 0) / spread.sum(axis=2, keepdims=True).clip(1e-300)
    together = np.vecdot(part, errors) ** 2 - np.vecdot(part**2, errors**2)
    apart = np.vecdot(part * (1 - part), errors**2)
    seen, together, apart = (_known_after(wait, each) for each in (apart > 0, together, apart))
    measured = together / np.where(apart > 0, apart, 1)
    blended = (seen * measured + _PRIOR_WEIGHT * _PRIOR) / (seen + _PRIOR_WEIGHT)
    return np.asarray(blended.clip(-0.9 / (horizons - 1), 1))


def _known_after(wait: int, values: NDArray[Any]) -> Floats:
    """(N, J). The sum of the values that lie at least `wait` rows back. NaN counts as 0."""
    so_far = np.nancumsum(values, axis=1, dtype=np.float64)
    return np.pad(so_far, ((0, 0), (wait, 0)))[:, : values.shape[1]]


@cache
def _grid() -> tuple[Floats, Floats]:
    """Normal scores and their chances. They are spread wide, so that a far tail has draws too."""
    even = _normal_scores((np.arange(_DRAWS) + 0.5) / _DRAWS)
    grid = 1.4 * even
    density = np.exp((even**2 - grid**2) / 2)
    return grid, density / density.sum()


def _draws(scores: Floats, horizons: int, correlation: float) -> tuple[Floats, Floats]:
    """The matrix that turns a row's knots into sums drawn from the copula, and their chances.

    A draw is a score that all horizons have in common, plus deviations that add up to 0.
    """
    grid, weights = _grid()
    common = grid * np.sqrt(max(0, 1 + (horizons - 1) * correlation) / horizons)
    draws = common + np.sqrt(1 - correlation) * _deviations(horizons)
    return np.concatenate([_blend(scores, own) for own in draws]), weights


@cache
def _deviations(horizons: int) -> Floats:
    """(H, M). Standard normal values less their mean, spread evenly and the same in every run."""
    # Multiples of the roots of primes, less their whole parts, fill a cube evenly.
    primes = (n for n in count(2) if all(n % divisor for divisor in range(2, n)))
    shares = np.outer(np.sqrt(list(islice(primes, horizons))), np.arange(1, _DRAWS + 1)) % 1
    normal = _normal_scores(shares.clip(1e-4, 1 - 1e-4).ravel()).reshape(horizons, -1)
    return np.asarray(normal - normal.mean(axis=0))


def _weighted_quantiles(sums: Floats, weights: Floats, ratios: Floats) -> Floats:
    """(K, B): quantiles of the draws (B, M), which have the chances `weights`."""
    # Tied draws differ in weight. Their order must not be left to the processor's sort or rounding.
    nudge = 1e-13 * np.abs(sums).max(axis=1, keepdims=True) * np.arange(sums.shape[1])
    order, rows = (sums + nudge).argsort(axis=1), np.arange(len(sums))
    chances = weights[order]
    below = chances.cumsum(axis=1) - chances / 2
    right = np.array([(below < ratio[:, None]).sum(axis=1) for ratio in ratios]).clip(1, _DRAWS - 1)
    low, high = (sums[rows, order[rows, at]] for at in (right - 1, right))
    along = (ratios - below[rows, right - 1]) / (below[rows, right] - below[rows, right - 1])
    return np.asarray(low + along.clip(0, 1) * (high - low))
