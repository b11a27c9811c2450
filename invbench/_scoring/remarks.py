"""What a reader of the scores should know about them: the warnings and the notes."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._case.resolve import Case
from invbench._core.rows import Rows
from invbench._inventory.policy import has_safety_stock
from invbench._scoring.comparison import Comparison, ModelRows, Scores
from invbench._scoring.placement import Span
from invbench._scoring.planner import shortest_warmup
from invbench._scoring.scorecard import Scorecard
from invbench._scoring.shift import draw_samples, fits_better, level_shift, shape_shift
from invbench._spelling import verbatim

_SHAPE_SIGNS = {
    -1: "its forecasts line up clearly better with the demand one period earlier",
    1: "its forecasts line up clearly better with the demand one period later",
}
_LEVEL_SIGNS = {
    -1: "its level ignores the demand at the origin, and follows that of one period earlier",
    1: "its level follows the demand one period later than the origin, which it cannot have seen",
}
BIAS = (
    "This orders exactly what is forecast, which under unequal costs rewards bias. "
    "For the fair ranking, give --protocol planner."
)


def rewards_bias(card: Scorecard) -> bool:
    """Whether a model would gain by a margin that the others lack."""
    costs = [scenario.costs for scenario in card.results[0].scenarios]
    unequal = any(np.any(each.holding != each.stockout) for each in costs)
    return card.protocol == "standard" and unequal and not has_safety_stock(card.policy)


def warnings_on(
    names: Sequence[str],
    models: Sequence[ModelRows],
    scores: Scores,
    comparison: Comparison,
    case: Case,
) -> Iterator[str]:
    """Signs that the scores may not mean what they seem to. `names` are the models'."""
    places = {name: index for index, name in enumerate(names)}
    if comparison.split is None:
        yield from _on_coverage(places, scores, case)
    yield from _on_warmup(scores, comparison)
    for name, index in places.items():
        # A table's actuals, under a name that is not recognised, would win the ranking.
        perfect = not np.any(scores.models[index].metrics[0].mse > 0)
        if perfect and case.from_tables and len(places) > 1:
            yield (
                f"{name} equals the demand in every scored period. If it holds the "
                "actuals, name it with --value-column. If not, it has seen the future."
            )
        yield from _on_origins(name, models[index].rows, scores.span, comparison, case)


def _on_origins(
    name: str, rows: Rows, span: Span, comparison: Comparison, case: Case
) -> Iterator[str]:
    """Signs that a model's rows were made at other origins than they are scored at."""
    panel, split = case.panel, case.split
    origins, horizons = rows.origins, comparison.supply.horizons
    if origins[-1] >= panel.demand.shape[1]:
        yield (
            f"From origin {origins[0]}, the rows of {name} run to origin {origins[-1]}, but the "
            f"demand ends at period {panel.demand.shape[1] - 1}. Check --first-origin: it is the "
            "index, from 0, of the last period that the first row saw. With a row for every "
            "period, leave it out."
        )
    if name in case.unspaced and origins.step == 1 and name not in case.placed_by_shape:
        left = panel.demand.shape[1] - origins[0]
        # Archives of format 1 forgot their spacing, but `train` always went on to the last period.
        if (
            len(origins) > 9
            and (step := -(-left // len(origins))) > 1
            and len(range(0, left, step)) == len(origins)
        ):
            yield (
                f"{name} is scored with an order in every period, but has just the rows for one "
                f"every {step} periods. If it was made for that, give --review-period {step}."
            )
    signs = (
        _SHAPE_SIGNS.get(shape_shift(sample)) or _LEVEL_SIGNS.get(level_shift(sample))
        for sample in draw_samples(panel.demand, rows, span, horizons)
    )
    if sign := next(filter(None, signs), None):
        yield (
            f"{name} may be off by one period: {sign}. The row of origin t must forecast periods "
            "t+1, t+2, ... from the demand up to and including t. Check the origins."
        )
    if not (name in case.placed_by_shape and split and case.task):
        return
    rows = rows._replace(values=rows.values[:, :, : np.min(horizons)])
    for other in case.splits.keys() - {split}:
        theirs = case.task.origins(other)
        if len(theirs) == len(origins) and fits_better(panel.demand, rows, theirs):
            yield (
                f"{name} is scored on the {split} split, but fits the {other} split, which has as "
                f"many origins, clearly better. If it was made for that, give --split {other}. "
                f"If not, --first-origin {origins[0]} says so."
            )


def _on_coverage(places: dict[str, int], scores: Scores, case: Case) -> Iterator[str]:
    """The models that lack what others have. All are scored without it."""
    for name, index in places.items():
        missing, absent = scores.models[index].missing, scores.models[index].absent
        if absent.any():
            first = _first(absent, case)
            yield (
                f"{name} has no forecasts for {absent.sum():,} series (the first is {first}). "
                "To keep the ranking fair, no model is scored on them."
            )
        if (short := (missing > 0) & ~absent & (scores.span.start <= scores.span.last)).any():
            yield (
                f"The models do not all cover the same origins: {name} lacks some in "
                f"{short.sum():,} series (the first is {_first(short, case)}). To "
                "keep the ranking fair, each series is scored only on the origins that all cover."
            )


def _first(marked: NDArray[np.bool_], case: Case) -> str:
    return verbatim(case.panel.ids[int(marked.argmax())])


def _on_warmup(scores: Scores, comparison: Comparison) -> Iterator[str]:
    review = comparison.supply.policy.review_period
    if scores.naive_late.any() and not scores.history_short.any():
        yield (
            "The seasonal naive starts later than the models, for want of history, and under this "
            "policy a shorter warm-up can change its cost. Skill and RRMS are approximate; earlier "
            "demand would make them exact."
        )
    warmup = scores.span.warmup(review)
    if short := np.count_nonzero(scores.scored & (warmup < (comparison.warmup or 0))):
        yield (
            f"{short:,} series have fewer than {comparison.warmup} origins with forecasts before "
            "the split, so their warm-up is shorter."
        )
    least = shortest_warmup(comparison.supply.horizons, review)
    if comparison.is_planner and scores.naive and np.all((warmup < least)[scores.scored]):
        yield (
            "Scoring starts before three errors are known, so the seasonal naive and any point "
            f"forecast start without a safety stock. Give --warmup {np.max(least)} or more."
        )


def notes_on(scores: Scores, comparison: Comparison, case: Case) -> Iterator[str]:
    """How each kind of forecast was used, why figures are missing, and how to get them."""
    for name, model in case.models.items():
        if model.kind in ("samples", "quantiles") and not comparison.is_planner:
            centre = "mean" if model.kind == "samples" else "median"
            yield f"{name} orders its {centre}. To use its {model.kind}, give --protocol planner."
        elif model.kind == "levels" and comparison.is_planner:
            yield f"{name} holds levels made for given costs, so no safety stock is added."
        elif model.kind == "levels" and has_safety_stock(case.policy):
            yield (
                f"{name} holds levels, and the service level's safety stock is added on top. "
                "If they hold their own already, give --protocol planner."
            )
    review, figures = comparison.supply.policy.review_period, scores.models[0].metrics[0]
    warmup = int(scores.span.warmup(review)[scores.scored].max())
    if comparison.warmup is None:
        yield (
            f"The first third of each series' origins, at most {warmup:,}, is a warm-up and is "
            "not scored (--warmup)."
        )
    missing = "The naive figures, RRMS and skill are left out: the seasonal naive needs"
    if comparison.period is None:
        yield f"{missing} the length of a season. Give it with --period."
    elif (short := np.flatnonzero(scores.history_short)).size:
        origins = -(-int(scores.history_short.max()) // review)
        later = f", or start scoring later with --warmup {warmup + origins}"
        enough = case.opening is None and np.max(figures.origins) - origins >= 2
        settle = " and under this policy a warm-up," if scores.naive_late.any() else ""
        yield (
            f"{missing} {comparison.period} periods of history,{settle} which {short.size:,} "
            f"series lack (the first is {_first(scores.history_short > 0, case)}). Give earlier "
            f"demand with --demand{later if enough else ''}."
        )
    scored = scores.scored
    for name, values, reason in (
        ("MASE", figures.mae / scores.naive_error, "history is too short or does not vary"),
        ("The bullwhip ratio", figures.bullwhip, "demand does not vary"),
    ):
        undefined = np.count_nonzero(scored & np.isnan(values))
        if 0 < undefined < np.count_nonzero(scored):
            yield f"{name} leaves out {undefined:,} series whose {reason}."
