"""What promotions, prices and the like multiply the demand by.

This is a Poisson regression with a free level in every stretch of periods, so that a trend or a
season is not taken for an effect. Each series' effect is drawn towards that of all series, which
also serves a series that was never promoted.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from invbench._core.covariates import Covariate
from invbench._errors import InputError
from invbench._models.seasons import Values

_STRETCH, _STRETCHES = 28, 26
_ROUNDS = 10
_SPREAD = 0.4  # How far the series' effects are expected to differ, on a log scale.
_MOST_CATEGORIES = 12
_TINY = 1e-300


def uplift(sales: Values, covariates: Sequence[Covariate], periods: int) -> Values:
    """Shape (N, periods): each period's factor, by the effects that `sales` (N, T) show.

    >>> promo = (np.arange(60) % 5 == 4)[None] * 1.0
    >>> known = Covariate("promo", "known", promo, np.zeros(1, int))
    >>> uplift(10 + 20 * promo[:, :56], [known], 60)[0, -2:].round(2)
    array([1., 3.])
    """
    count, length = sales.shape
    width = min(_STRETCH, length)
    fitted = slice(length - min(length // width, _STRETCHES) * width, length)

    def in_stretches(values: Values) -> Values:
        return values[:, fitted].reshape(count, -1, width)

    features = [x for each in covariates for x in _features(each, length, periods)]
    seen, sold = in_stretches(~np.isnan(sales)), in_stretches(np.fmax(sales, 0))
    effects, log_lift = np.zeros((len(features), count)), np.zeros((count, periods))
    for _ in range(_ROUNDS):
        for effect, feature in zip(effects, features, strict=True):
            lift = seen * np.exp(in_stretches(log_lift))
            step = _step(effect, in_stretches(feature), sold, lift)
            effect += step
            log_lift += step[:, None] * feature
    return np.asarray(np.exp(log_lift))


def _step(effect: Values, feature: Values, sold: Values, lift: Values) -> Values:
    """One step of Newton's method. All but `effect` have shape (N, stretches, periods)."""
    share = lift / (lift.sum(axis=2, keepdims=True) + _TINY)
    expected = share * sold.sum(axis=2, keepdims=True)
    centred = feature - (share * feature).sum(axis=2, keepdims=True)

    def total(values: Values) -> Values:
        return np.asarray(values.sum(axis=(1, 2)))

    # Dividing by the dispersion takes the unit out. Its floor is for sales with no noise.
    dispersion = total((sold - expected) ** 2 + 1e-4 * expected**2) / (total(expected) + _TINY)
    slope = total((sold - expected) * centred) / (dispersion + _TINY)
    precision = total(expected * centred**2) / (dispersion + _TINY)
    evidence = precision * effect + slope  # The series' own estimate, times its precision.
    weight = 1 / (1 + precision * _SPREAD**2)
    common = weight @ evidence / (weight @ precision + 1 / 4)
    return np.asarray((weight * (evidence * _SPREAD**2 + common) - effect).clip(-1, 1))


def _features(covariate: Covariate, length: int, periods: int) -> Iterator[Values]:
    """Shape (N, periods) each: 0 in a series' usual period, and about 1 in an unusual one."""
    values = np.full((len(covariate.values), periods), np.nan)
    values[:, : covariate.values.shape[1]] = covariate.values[:, :periods]
    if covariate.levels is None:
        # A price acts by its ratio to the usual one.
        columns = [values if (values <= 0).any() else np.log(values)]
    elif covariate.levels <= _MOST_CATEGORIES:
        usual = np.bincount(values[values >= 0].astype(int), minlength=1).argmax()
        columns = [1.0 * (values == code) for code in range(covariate.levels) if code != usual]
    else:
        raise InputError(
            f"{covariate.name} has {covariate.levels:,} categories, and the smoothers can learn "
            f"from at most {_MOST_CATEGORIES}. Group them, or give --model auto."
        )
    for column in columns:
        past = np.sort(column[:, :length], axis=1)  # NaN comes last.
        middle = np.maximum(np.count_nonzero(~np.isnan(past), axis=1) - 1, 0) // 2
        change = np.nan_to_num(column - past[np.arange(len(past)), middle][:, None])
        before = change[:, :length]
        if before.any():
            # No effect is carried beyond the largest change that was seen.
            change = change.clip(before.min(), before.max()) / np.abs(before).max()
            size = np.sqrt((change[:, :length] ** 4).sum() / (change[:, :length] ** 2).sum())
            yield change[covariate.rows] / size
