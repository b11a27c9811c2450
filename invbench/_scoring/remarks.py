"""What a reader of the scores should know about them: the warnings and the notes."""

from collections.abc import Iterator, Sequence

import numpy as np

from invbench._case.resolve import Case
from invbench._core.panel import Panel
from invbench._scoring.placement import Contender, Span
from invbench._scoring.shift import draw_sample, fits_better, level_shift, shape_shift
from invbench._scoring.standard import Scores, ScoringRules

_SHAPE_SIGNS = {
    -1: "its forecasts line up clearly better with the demand one period earlier",
    1: "its forecasts line up clearly better with the demand one period later",
}
_LEVEL_SIGNS = {
    -1: "its level ignores the demand at the origin, and follows that of one period earlier",
    1: "its level follows the demand one period later than the origin, which it cannot have seen",
}


def warnings_on_origins(contender: Contender, span: Span, case: Case) -> Iterator[str]:
    """Signs that a model's rows were made at other origins than they are scored at."""
    panel, split = case.panel, case.split
    name, origins = contender.name, contender.rows.origins
    if origins[-1] >= panel.demand.shape[1]:
        yield (
            f"From origin {origins[0]}, the rows of {name} run to origin {origins[-1]}, but the "
            f"demand ends at period {panel.demand.shape[1] - 1}. Check --first-origin: it is the "
            "index, from 0, of the last period that the first row saw. With a row for every "
            "period, leave it out."
        )
    sample = draw_sample(panel.demand, contender.rows, span)
    if sign := _SHAPE_SIGNS.get(shape_shift(sample)) or _LEVEL_SIGNS.get(level_shift(sample)):
        yield (
            f"{name} may be off by one period: {sign}. The row of origin t must forecast periods "
            "t+1, t+2, ... from the demand up to and including t. Check the origins."
        )
    if not (name in case.placed_by_shape and split and case.task):
        return
    for other in case.splits.keys() - {split}:
        theirs = case.task.origins(other)
        if len(theirs) == len(origins) and fits_better(panel.demand, contender.rows, theirs):
            yield (
                f"{name} is scored on the {split} split, but fits the {other} split, which has as "
                f"many origins, clearly better. If it was made for that, give --split {other}. "
                f"If not, --first-origin {origins[0]} says so."
            )


def warnings_on_columns(contenders: Sequence[Contender], scores: Scores) -> Iterator[str]:
    """A table's actuals, under a name that is not recognised, would win the ranking."""
    if len({contender.name for contender in contenders}) > 1:
        for contender, metrics in zip(contenders, scores.metrics, strict=True):
            if not np.any(metrics.mse > 0):
                yield (
                    f"{contender.name} equals the demand in every scored period. If it holds the "
                    "actuals, name it with --value-column. If not, it has seen the future."
                )


def warnings_on(scores: Scores, rules: ScoringRules) -> Iterator[str]:
    """Ways in which the origins scored are not those asked for."""
    if scores.trimmed and rules.split is None:
        yield (
            "The models do not all cover the same origins. To keep the ranking fair, each series "
            "is scored only on the origins that all of them cover."
        )
    if scores.naive_late and not scores.history_short.any():
        yield (
            "The seasonal naive starts later than the models, for want of history, and under this "
            "policy a shorter warm-up can change its cost. Skill and RRMS are approximate; earlier "
            "demand would make them exact."
        )
    scored = scores.metrics[0].origins >= 2
    warmup = scores.span.warmup(rules.policy.review_period)
    if short := np.count_nonzero(scored & (warmup < rules.warmup)):
        yield (
            f"{short:,} series have fewer than {rules.warmup} origins with forecasts before "
            "the split, so their warm-up is shorter."
        )


def notes_on(scores: Scores, rules: ScoringRules, panel: Panel) -> Iterator[str]:
    """Why figures are missing, and how to get them."""
    missing = "The naive figures, RRMS and skill are left out: the seasonal naive needs"
    if rules.period is None:
        yield f"{missing} the length of a season. Give it with --period."
    elif (short := np.flatnonzero(scores.history_short)).size:
        origins = -(-int(scores.history_short.max()) // rules.policy.review_period)
        later = f", or start scoring later with --warmup {rules.warmup + origins}"
        enough = rules.opening is None and np.max(scores.metrics[0].origins) - origins >= 2
        settle = " and under this policy a warm-up," if scores.naive_late else ""
        yield (
            f"{missing} {rules.period} periods of history,{settle} which {short.size:,} series "
            f"lack (the first is {panel.ids[short[0]]}). Give earlier demand with --demand"
            f"{later if enough else ''}."
        )
    scored = scores.metrics[0].origins >= 2
    for name, values, reason in (
        ("MASE", scores.mase[0], "history is too short or does not vary"),
        ("The bullwhip ratio", scores.metrics[0].bullwhip, "demand does not vary"),
    ):
        undefined = np.count_nonzero(scored & np.isnan(values))
        if 0 < undefined < np.count_nonzero(scored):
            yield f"{name} leaves out {undefined:,} series whose {reason}."
