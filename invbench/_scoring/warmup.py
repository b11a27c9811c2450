"""How long the warm-up is, and whether the forecasts cover it and the split."""

from collections.abc import Mapping

import numpy as np

from invbench._case.resolve import Case
from invbench._core.rows import Rows
from invbench._errors import InputError
from invbench._inventory.policy import whole_number
from invbench._scoring.comparison import Comparison, Scores
from invbench._scoring.planner import FEWEST_ERRORS, needs_errors, shortest_warmup


def choose_warmup(case: Case, given: int | None, planner: bool) -> int | None:
    """The number of origins. None stands for the first third of each series' own."""
    if given is not None:
        return whole_number("The warm-up", given, least=0)
    if not planner:
        return 0
    if case.task and case.split:
        return len(case.task._warmup(case.split, case.policy.review_period))
    return None


def last_horizon(case: Case) -> int:
    """The data set's own lead time, if a shorter one is scored on its origins; otherwise 0.

    A shorter lead time leaves room for more origins at the end of a split. Forecasts that were
    made for the data set, as an entry is, have none there.
    """
    task = case.task
    if (
        not (task and case.split)
        or case.policy.review_period > 1
        or np.min(case.horizons) >= task.lead_time
    ):
        return 0
    after = task.origins(case.split).stop
    for model in case.models.values():
        row = after - model.row_origins.start
        if after not in model.row_origins or np.isnan(model.tensors[0][:, row]).all():
            return task.lead_time
    return 0


def require_origins(name: str, rows: Rows, needed: range, reason: str, fix: str = "") -> None:
    """Refuse a tensor that has no row for some of the origins `needed`."""
    held = rows.origins
    if needed and not (needed[0] in held and needed[-1] in held):
        steps = f", in steps of {held.step}" if held.step > 1 else ""
        raise InputError(
            f"{name}: {reason} needs forecasts at origins {needed[0]} to {needed[-1]}, but these "
            f"are for {held[0]} to {held[-1]}{steps}. Make the missing ones, or check "
            f"--first-origin.{fix}"
        )


def require_split(tensors: Mapping[str, Rows], comparison: Comparison) -> None:
    """Refuse models that have no rows for the split, or for the warm-up before it."""
    if comparison.split is None:
        return
    review, start = comparison.supply.policy.review_period, comparison.split.start - 1
    if (comparison.warmup or 0) * review > start:
        raise InputError(
            f"A warm-up of {comparison.warmup} origins would start before the demand does. "
            f"Give at most {start // review}."
        )
    stop = comparison.split.stop - max(
        int(np.min(comparison.supply.horizons)), comparison.last_horizon
    )
    for name, rows in tensors.items():
        warmup = (comparison.warmup or 0) * comparison.needs_warmup(rows)
        reason = "This split" + (f", with a warm-up of {warmup}," if warmup else "")
        fix = " --protocol standard needs no warm-up." * bool(warmup and comparison.is_planner)
        require_origins(name, rows, range(start - warmup * review, stop, review), reason, fix)


def check_scored(scores: Scores, tensors: Mapping[str, Rows], comparison: Comparison) -> None:
    """Refuse scores that rest on no series, or on too short a warm-up."""
    review = comparison.supply.policy.review_period
    if (
        comparison.is_planner
        and comparison.split is None
        and any(map(needs_errors, tensors.values()))
    ):
        _check_known_errors(scores, comparison)
    if not scores.scored.any():
        raise InputError(
            "No series has two origins to score: each needs its forecasts, and the demand for all "
            "of their targets. Give more origins, or check --first-origin and --warmup."
        )
    if comparison.warmup and not scores.span.warmup(review)[scores.scored].any():
        raise InputError(
            f"There are no forecasts for a warm-up of {comparison.warmup} origins before the "
            "split. Make them from an earlier --first-origin, or leave out --warmup."
        )


def check_whole_warmup(scores: Scores, comparison: Comparison, case: Case) -> None:
    """After a validation split, the planner's own warm-up is all of it. Empty rows are no part."""
    validation = case.splits.get("validation")
    if not (validation and comparison.split and validation.start < comparison.split.start):
        return
    covered = int(scores.span.warmup(case.policy.review_period)[scores.scored].max())
    if covered < (comparison.warmup or 0):
        raise InputError(
            f"The planner protocol warms up on the {comparison.warmup} origins before this split, "
            f"but no series has forecasts for more than {covered} of them. Make them from origin "
            f"{validation.start - 1} on. Or give --warmup {covered}, for figures that do not "
            "compare with the leaderboard's."
        )


def _check_known_errors(scores: Scores, comparison: Comparison) -> None:
    review, span = comparison.supply.policy.review_period, scores.span
    counts = ((span.last - span.start) // review + 1).clip(0)
    least = np.broadcast_to(shortest_warmup(comparison.supply.horizons, review), counts.shape)
    best = int(np.argmax(counts - 3 * least) if comparison.warmup is None else np.argmax(least))
    count, needed = int(counts[best]), int(least[best])
    if not count or (count // 3 if comparison.warmup is None else comparison.warmup) >= needed:
        return
    more = (3 * needed if comparison.warmup is None else needed + 2) - count
    fixes = [f"backtest {more} more {'window' if more == 1 else 'windows'}"] * (more > 0)
    fixes += [f"give --warmup {needed}"] * (count >= needed + 2)
    given = "the first third" if comparison.warmup is None else comparison.warmup
    raise InputError(
        f"Safety stock is sized on past errors, and {FEWEST_ERRORS} must be known before scoring "
        f"starts. That takes a warm-up of {needed} origins, and here it is {given} of {count}. "
        f"{', or '.join(fixes).capitalize()}."
    )
