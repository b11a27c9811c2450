"""Where to cut the demand and all else that is not known ahead, and what to put after the cut."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate
from invbench._core.panel import Panel
from invbench._inventory.policy import LARGEST

Direction: TypeAlias = Literal["raised", "lowered"]
DIRECTIONS: tuple[Direction, ...] = ("raised", "lowered")


def choose_cuts(
    testable: NDArray[np.bool_], origins: range, count: int, splits: Sequence[range] = ()
) -> tuple[int, ...]:
    """Choose the origins after which demand is changed.

    `count` cuts are spread over the testable origins: one past the middle, then the last, where a
    hold-out would be, then the first, then others. Each split gets one in its middle. Up to
    `count` more go to series that would otherwise never be cut.

    Args:
        testable: Shape (N, J). Whether a series has a forecast at an origin and demand after it.
        origins: The origin of each of the J columns.
        count: The number of cuts to spread.
        splits: The origins of each split that is scored.
    """
    rows = np.flatnonzero(testable.any(axis=0))
    # Even steps could all land on the ends of a model's refitting blocks, and miss a leak inside.
    inner = (np.arange(1, min(count, len(rows)) + 1) * (np.sqrt(5) - 1) / 2) % 1 * len(rows)
    places = np.insert(inner.astype(int), 1, [-1, 0])[:count]
    spread = rows if count >= len(rows) else rows[places]
    chosen = set(spread.tolist())
    for split in splits:
        inside = [int(row) for row in rows if origins[row] in split]
        chosen.update(inside[len(inside) // 2 :][:1])
    for _ in range(count):
        missed = testable[~testable[:, sorted(chosen)].any(axis=1)]
        if not missed.any():
            break
        chosen.add(int(missed.sum(axis=0).argmax()))
    return tuple(origins[row] for row in sorted(chosen))


def change_future(
    demand: NDArray[np.floating], cut: int, direction: Direction
) -> NDArray[np.floating]:
    """A copy of `demand` (N, T) whose periods after `cut` lie above or below the series' range.

    That moves the series' maximum or minimum as well as its mean. The copy is still demand that
    the forecaster can take: padding stays, counts stay whole, a positive series stays positive,
    and one that is never negative stays so. A series of zeros is therefore only ever raised.

    >>> change_future(np.array([[0.0, 0.0, 0.0, np.nan]]), 1, "raised")
    array([[ 0.,  0.,  3., nan]])
    """
    observed = ~np.isnan(demand)
    size = np.max(np.abs(demand), axis=1, keepdims=True, where=observed, initial=0)
    size[size == 0] = 1
    least = np.min(demand, axis=1, keepdims=True, where=observed, initial=LARGEST)
    whole = np.all(demand == np.round(demand), axis=1, keepdims=True, where=observed)
    future = demand[:, cut + 1 :]
    chance = np.random.default_rng(cut + 1).uniform(0.25, 0.75, future.shape)
    if direction == "raised":
        moved = future + size * (2 + chance)
        moved = np.where(whole, np.ceil(moved), moved)
    else:
        moved = np.where(least < 0, least - size * chance, least * chance)
        moved = np.where(whole, np.maximum(np.floor(moved), np.where(least > 0, 1, -np.inf)), moved)
    changed = demand.copy()
    changed[:, cut + 1 :] = np.where(np.isnan(future), np.nan, moved.clip(-LARGEST, LARGEST))
    return changed


def not_known_ahead(panel: Panel) -> list[str]:
    """The names of what else a panel holds that no forecast may read past its origin."""
    past = [covariate.name for covariate in panel.covariates if covariate.kind == "past"]
    return past + ["in_stock"] * (panel.in_stock is not None)


def change_the_rest(panel: Panel, cut: int, direction: Direction) -> Panel:
    """A copy in which all that is `not_known_ahead` differs after `cut`."""
    covariates = (_changed(c, cut, direction) if c.kind == "past" else c for c in panel.covariates)
    in_stock = None if panel.in_stock is None else panel.in_stock.copy()
    if in_stock is not None:  # One direction or the other turns over every flag that is False.
        later = in_stock[:, cut + 1 :]
        later[:] = True if direction == "raised" else later & (np.arange(later.shape[1]) % 4 > 0)
    return replace(panel, covariates=tuple(covariates), in_stock=in_stock)


def _changed(covariate: Covariate, cut: int, direction: Direction) -> Covariate:
    if covariate.levels is None:
        values = change_future(np.asarray(covariate.values, np.float64), cut, direction)
        return replace(covariate, values=values)
    codes, step = np.array(covariate.values, np.int32), 1 if direction == "raised" else -1
    codes[:, cut + 1 :] = (codes[:, cut + 1 :] + step) % covariate.levels
    return replace(covariate, values=codes)
