"""Ranks, with intervals from a paired bootstrap over series."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._pages.page import DIGITS, rounded
from invbench._scoring.results import Result, skill

RESAMPLES, SEED = 2000, 0
FEWEST_SERIES = 10  # With fewer, a bootstrap's intervals are much too narrow.

_FIGURES = ("holding", "stockout", "order_variance", "service_level", "fill_rate", "mse", "smape")
_BLOCK = 1 << 21

Floats = NDArray[np.floating]


class Resampled(NamedTuple):
    """Mean total costs of shape (1 + resamples, results, scenarios). The naive is one result."""

    costs: Floats
    naive: Floats | None


def resample(results: Sequence[Result]) -> Resampled:
    """The costs of results on the same series, and the seasonal naive's if there is one."""
    series: list[list[Any]] = [[s.total_cost for s in result.scenarios] for result in results]
    if has_naive := all(result.skill is not None for result in results):
        series.append([s.naive_total_cost for s in results[0].scenarios])
    enough = min(result.series_scored for result in results) >= FEWEST_SERIES
    means = resampled_means(np.array(series), RESAMPLES if enough else 0)
    return Resampled(means[:, : len(results)], means[:, len(results) :] if has_naive else None)


def standings(
    results: Sequence[Result],
    resampled: Resampled | None = None,
    *,
    ranked: Sequence[bool] | None = None,
) -> list[list[dict[str, Any]]]:
    """For each result, its standing over all scenarios and then in each of them.

    Skill is measured against the seasonal naive or, where there is none, the cheapest result.
    Results that are not `ranked` get their figures, no rank, and the last positions.
    """
    eligible = np.array([True] * len(results) if ranked is None else ranked)
    costs, naive = resampled or resample(results)
    every = range(costs.shape[2])
    views: list[list[dict[str, Any]]] = []
    for chosen in [list(every), *([index] for index in every)]:
        figures = [_figures(result, chosen, detailed=bool(views)) for result in results]
        ours = costs[:, :, chosen]
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.exp(np.log(ours).mean(axis=2))
            theirs = ours[:, [np.argmin(level[0])]] if naive is None else naive[:, :, chosen]
            skills = skill(ours, theirs)
        # Against a cost of 0 no skill can be measured, but costs can still be put in order.
        worse = -skills if np.isfinite(skills).all() else level / (level[0].max() or 1)
        placed = places(worse, np.array([each["mse"] for each in figures]), eligible)
        views.append(
            [
                placed[i] | skill_fields(skills[:, i]) | {"total_cost": rounded(level[0, i])} | each
                for i, each in enumerate(figures)
            ]
        )
    return [list(own) for own in zip(*views, strict=True)]


def certainty(costs: Floats, index: int) -> dict[str, Any]:
    """How one result compares with the cheapest, from costs of shape (1 + resamples, results).

    `chance` is the share of resamples in which none costs less, and `gap` the interval of what it
    costs more than the cheapest, as a share of that.
    """
    if len(costs) == 1:
        return {"chance": None, "gap": None}
    draws, best = costs[1:], int(np.argmin(costs[0]))
    chance = np.isclose(draws[:, index], draws.min(axis=1), rtol=1e-9, atol=0).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"chance": rounded(chance), "gap": _interval(draws[:, index] / draws[:, best] - 1)}


def resampled_means(values: Floats, resamples: int) -> Floats:
    """Means over the last axis, leaving out NaN: the plain mean, then one for each resample.

    Every row of `values` is resampled with the same series, which pairs the comparisons.
    Shape (1 + resamples, *values.shape[:-1]).
    """
    rows = values.reshape(-1, values.shape[-1])
    rows = rows[:, ~np.isnan(rows).all(axis=0)]
    known, count = ~np.isnan(rows), rows.shape[1]
    terms = np.concatenate([np.where(known, rows, 0), known]).T
    # NumPy promises that this generator's numbers never change, unlike its newer ones'.
    random = np.random.RandomState(SEED)
    sums = [terms.sum(axis=0, keepdims=True)]
    step = max(1, _BLOCK // count)
    for start in range(0, resamples, step):
        draws = random.randint(count, size=(min(step, resamples - start), count), dtype=np.int32)
        sums.append(np.array([np.bincount(row, minlength=count) for row in draws], float) @ terms)
    totals, counts = np.split(np.concatenate(sums), 2, axis=1)
    return np.asarray(totals / np.maximum(counts, 1)).reshape(-1, *values.shape[:-1])


def _figures(result: Result, chosen: list[int], *, detailed: bool) -> dict[str, Any]:
    metrics = [result.scenarios[index].metrics for index in chosen]
    figures = {
        name: rounded(float(np.nanmean([getattr(each, name) for each in metrics])))
        for name in (_FIGURES if detailed else ("mse", "smape"))
    }
    if detailed and (target := result.scenarios[chosen[0]].service_target) is not None:
        figures["service_target"] = rounded(target)
    return figures


def _interval(draws: Floats) -> list[float] | None:
    if not draws.size or not np.isfinite(draws).all():
        return None
    return [_decimals(end) for end in np.quantile(draws, [0.025, 0.975])]


def _decimals(value: float) -> float:
    return round(float(value), DIGITS) + 0.0


def skill_fields(skills: Floats) -> dict[str, Any]:
    """A skill and its interval, from its values as scored and then in each resample."""
    finite = np.isfinite(skills[0])
    return {"skill": _decimals(skills[0]) if finite else None, "interval": _interval(skills[1:])}


def places(worse: Floats, mse: Floats, eligible: NDArray[np.bool_]) -> list[dict[str, Any]]:
    """Rank by `worse`, of shape (1 + resamples, results). Equal figures share a rank."""
    score = worse[0].round(DIGITS)
    order = np.lexsort((score, ~eligible))
    tied = np.zeros(len(order), bool)
    for this, following in pairwise(order[eligible[order]]):
        gap = _interval(worse[1:, following] - worse[1:, this])
        tied[this] = gap is not None and gap[0] <= 0 <= gap[1]

    def rank(values: Floats, index: int) -> int | None:
        return 1 + int((values[eligible] < values[index]).sum()) if eligible[index] else None

    return [
        {
            "position": int(position),
            "rank": rank(score, index),
            "mse_rank": rank(mse, index),
            "tied_with_next": bool(tied[index]),
        }
        for index, position in enumerate(np.argsort(order))
    ]
