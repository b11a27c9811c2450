"""Ranks, skills and their intervals, as the pages show them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._pages.page import DIGITS, rounded
from invbench._scoring.intervals import Floats, Resampled, extra_cost, interval
from invbench._scoring.results import Result, skill

Record: TypeAlias = dict[str, Any]
"""An object of JSON."""

_ACCURACY = ("mse", "smape")
_STOCK = ("holding", "stockout", "order_variance", "service_level", "fill_rate")


def standings(
    results: Sequence[Result], resampled: Resampled, *, ranked: Sequence[bool] | None = None
) -> list[list[Record]]:
    """For each result, its standing over all scenarios and then in each of them.

    Skill is measured against the seasonal naive or, where there is none, the cheapest result.
    Results that are not `ranked` get their figures, no rank, and the last positions.
    """
    eligible = np.array([True] * len(results) if ranked is None else ranked)
    is_levels = np.array([result.kind == "levels" for result in results])
    costs, naive = resampled.costs, resampled.naive
    every = range(costs.shape[2])
    views: list[list[Record]] = []
    for chosen in [list(every), *([index] for index in every)]:
        figures = [_figures(result, chosen, detailed=bool(views)) for result in results]
        ours = costs[:, :, chosen]
        with np.errstate(divide="ignore", invalid="ignore"):
            cost = np.exp(np.log(ours).mean(axis=2))
            theirs = ours[:, [np.argmin(cost[0])]] if naive is None else naive[:, :, chosen]
            skills = skill(ours, theirs)
        # Against a cost of 0 no skill can be measured, but costs can still be put in order.
        ratios = 1 - skills if np.isfinite(skills).all() else cost / (cost[0].max() or 1)
        placed = places(ratios, np.array([each["mse"] for each in figures]), is_levels, eligible)
        views.append(
            [
                placed[i] | skill_fields(skills[:, i]) | {"total_cost": rounded(cost[0, i])} | each
                for i, each in enumerate(figures)
            ]
        )
    return [list(own) for own in zip(*views, strict=True)]


def chance_of_cheapest(costs: Floats, index: int) -> float | None:
    """The share of resamples in which none costs less, from costs (1 + resamples, results)."""
    cheapest = np.isclose(costs[1:, index], costs[1:].min(axis=1), rtol=1e-9, atol=0)
    return rounded(cheapest.mean()) if cheapest.size else None


def _figures(result: Result, chosen: list[int], *, detailed: bool) -> Record:
    scenarios = [result.scenarios[index] for index in chosen]
    figures = {
        name: rounded(float(np.nanmean([getattr(each.metrics, name) for each in scenarios])))
        for name in (*(_STOCK if detailed else ()), *_ACCURACY)
    }
    if detailed and (target := scenarios[0].service_target) is not None:
        figures["service_target"] = rounded(target)
        figures["service_achieved"] = rounded(scenarios[0].service_achieved)
    return figures


def _decimals(value: float) -> float | None:
    return round(float(value), DIGITS) + 0.0 if np.isfinite(value) else None


def _interval(values: Floats) -> list[float | None] | None:
    ends = interval(values[1:])
    return ends and list(map(_decimals, ends))


def skill_fields(skills: Floats) -> Record:
    """A skill and its interval, from its values as scored and then in each resample."""
    return {"skill": _decimals(skills[0]), "interval": _interval(skills)}


def places(
    ratios: Floats, mse: Floats, is_levels: NDArray[np.bool_], eligible: NDArray[np.bool_]
) -> list[Record]:
    """Rank by cost `ratios`, of shape (1 + resamples, results). Equal figures share a rank.

    `class_rank` counts forecasts and levels apart. Levels have no `accuracy_rank`, since their
    safety stock counts as error. `behind` is what a result costs more than the first, as a share
    of that, and `gap` is its interval.
    """
    score = ratios[0].round(DIGITS)
    order = np.lexsort((score, ~eligible))
    tied = np.zeros(len(order), bool)
    for this, following in pairwise(order[eligible[order]]):
        ends = interval((ratios[1:, following] - ratios[1:, this]).round(DIGITS))
        tied[this] = ends is not None and ends[0] <= 0 <= ends[1]
    behind = extra_cost(ratios[:, :, None], ratios[:, order[:1], None])

    def rank(values: Floats, index: int, among: NDArray[np.bool_]) -> int | None:
        return 1 + int((values[among] < values[index]).sum()) if among[index] else None

    return [
        {
            "position": int(position),
            "rank": rank(score, index, eligible),
            "mse_rank": rank(mse, index, eligible),
            "class_rank": rank(score, index, eligible & (is_levels == is_levels[index])),
            "accuracy_rank": rank(mse, index, eligible & ~is_levels),
            "tied_with_next": bool(tied[index]),
            "behind": _decimals(behind[0, index]),
            "gap": _interval(behind[:, index]),
        }
        for index, position in enumerate(np.argsort(order))
    ]
