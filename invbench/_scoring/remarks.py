"""What a reader of the scores should know about them: the warnings and the notes."""

from collections.abc import Iterator

import numpy as np

from invbench._data.task import Panel
from invbench._scoring.standard import Scores, Terms


def misaligned(name: str, shift: int) -> str:
    """The warning for forecasts that fit the demand `shift` periods later."""
    return (
        f"{name} may be off by one period: its forecasts line up clearly better with the demand "
        f"one period {'earlier' if shift < 0 else 'later'}. The row of origin t must forecast "
        "periods t+1, t+2, ... from the demand up to and including t. Check the origins."
    )


def overshoots(name: str, origins: range, panel: Panel) -> str:
    """The warning for rows that would be made after the demand ends."""
    return (
        f"From origin {origins[0]}, the rows of {name} run to origin {origins[-1]}, but the "
        f"demand ends at period {panel.demand.shape[1] - 1}. Check --first-origin: it is the "
        "index, from 0, of the last period that the first row saw."
    )


def warnings_on(scores: Scores, terms: Terms) -> Iterator[str]:
    """Ways in which the origins scored are not those asked for."""
    if scores.trimmed and terms.split is None:
        yield (
            "The models do not all cover the same origins. To keep the ranking fair, each series "
            "is scored only on the origins that all of them cover."
        )
    scored = scores.metrics[0].origins >= 2
    warmup = scores.span.warmup(terms.policy.review_period)
    if short := np.count_nonzero(scored & (warmup < terms.warmup)):
        yield (
            f"{short:,} series have fewer than {terms.warmup} origins with forecasts before the "
            "split, so their warm-up is shorter."
        )


def notes_on(scores: Scores, terms: Terms, panel: Panel) -> Iterator[str]:
    """Why figures are missing, and how to get them."""
    missing = "The naive figures, RRMS and skill are left out: the seasonal naive needs"
    if terms.period is None:
        yield f"{missing} the length of a season. Give it with --period."
    elif (short := np.flatnonzero(scores.history_short)).size:
        origins = -(-int(scores.history_short.max()) // terms.policy.review_period)
        later = f", or start scoring later with --warmup {terms.warmup + origins}"
        enough = terms.opening is None and np.max(scores.metrics[0].origins) - origins >= 2
        yield (
            f"{missing} {terms.period} periods of history, which {short.size:,} series lack "
            f"(the first is {panel.ids[short[0]]}). Give earlier demand with --demand"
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
