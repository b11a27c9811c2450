"""The `standard` protocol, for one block of series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.naive import seasonal_naive
from invbench._inventory.api import Backend, evaluate
from invbench._inventory.by_series import select
from invbench._inventory.faults import Fault, FaultError, bad_demand, bad_forecasts, first_fault
from invbench._inventory.metrics import NOISE, Metrics, rrms
from invbench._inventory.policy import LARGEST, Opening, Policy, has_closed_form
from invbench._scoring.placement import Origins, Rows, Span, between, observed

_SETTLING = 8  # Origins, after the first order has run its course.


@dataclass(frozen=True)
class ScoringRules:
    """How to score. `split` holds the periods scored, for a data set."""

    policy: Policy
    split: range | None
    warmup: int
    period: int | None
    backend: Backend
    opening: Opening | None


@dataclass(frozen=True, eq=False)
class Scores:
    """The figures of some tensors on the same series and origins. Arrays have shape (N,).

    Attributes:
        metrics: For each tensor; likewise `rrms` and `mase`.
        naive: The seasonal naive's figures, if the season is known.
        history_short: The periods that each scored series lacks for those.
        naive_late: Whether the naive starts after the models, under a policy where that matters.
        trimmed: Whether origins were left out because some other tensor lacks them.
    """

    metrics: list[Metrics]
    rrms: list[NDArray[np.float64]]
    mase: list[NDArray[np.float64]]
    naive: Metrics | None
    span: Span
    history_short: Origins
    naive_late: bool = False
    trimmed: bool = False


Faults = dict[int | None, Fault]
"""The faults of each tensor by its index, and those of the demand under None."""


def score_block(
    demand: NDArray[Any], tensors: Sequence[Rows], rules: ScoringRules
) -> Scores | Faults:
    """Score all tensors on the origins that they share, or say why they cannot be scored."""
    demand = np.asarray(demand, np.result_type(demand.dtype.newbyteorder("="), np.float32))
    begin, end = observed(demand)
    if np.count_nonzero(np.abs(demand) <= LARGEST) != np.sum(end - begin) and (
        fault := first_fault(bad_demand(demand), demand)
    ):
        return {None: fault}

    lattice, horizons = tensors[0].origins, tensors[0].values.shape[2]
    earliest = _round_up(np.maximum(begin - 1, 0), lattice)
    latest = _round_up(end - horizons, lattice) - lattice.step
    if rules.split is None:
        made = [tensor.made(earliest, latest) for tensor in tensors]
        start = np.max([first for first, _ in made], axis=0)
        last = np.min([last for _, last in made], axis=0)
        span = Span(start, start + rules.warmup * lattice.step, last)
    else:
        first_scored = np.maximum(earliest, rules.split.start - 1)
        last = np.minimum(latest, _round_up(rules.split.stop - horizons, lattice) - lattice.step)
        start = np.maximum(first_scored - rules.warmup * lattice.step, earliest)
        tensors = [tensor.cut(int(start.min()), int(last.max())) for tensor in tensors]
        made = [tensor.made(start, last) for tensor in tensors]
        start = np.minimum(np.max([first for first, _ in made], axis=0), first_scored)
        span = Span(start, first_scored, last)

    metrics, faults = [], Faults()
    for index, (tensor, (first, final)) in enumerate(zip(tensors, made, strict=True)):
        try:
            if np.any((span.start <= span.last) & ((first > span.start) | (final < span.last))):
                raise FaultError(_missing(tensor, span))
            metrics.append(_evaluate(demand, tensor, span, rules, earliest, latest))
        except FaultError as error:
            faults[index] = error.fault
    if faults:
        return faults

    naive, history_short, late = _naive(demand, begin, tensors[0], span, rules)
    scored = metrics[0].origins >= 2
    scale = _naive_error(demand, span.first_scored, rules.period or 1, metrics[0].scale)
    return Scores(
        metrics=metrics,
        rrms=[] if naive is None else [rrms(figures, naive) for figures in metrics],
        mase=[figures.mae / scale for figures in metrics],
        naive=naive,
        span=span,
        history_short=np.where(scored, history_short, 0),
        naive_late=bool(np.any(scored & late)),
        trimmed=any(not np.array_equal(ends, made[0]) for ends in made),
    )


def _round_up(periods: Any, lattice: range) -> Origins:
    """The first origin at or after each period."""
    return np.asarray(periods + (lattice.start - periods) % lattice.step)


def _missing(tensor: Rows, span: Span) -> Fault:
    values, origins = tensor.values.astype(np.float64), tensor.origins
    bad = bad_forecasts(values) & between(origins, span.start, span.last)[:, :, None]
    fault = first_fault(bad, values, origins.start, origins.step)
    assert fault is not None
    return fault


def _evaluate(
    demand: NDArray[Any], tensor: Rows, span: Span, rules: ScoringRules, *reach: Origins
) -> Metrics:
    """`reach` bounds the origins that the demand allows. Within it, only `span` may be run."""
    tensor = tensor.cut(int(span.start.min()), int(span.last.max()))
    if reach:
        first, last = tensor.made(*reach)
        if np.any((first <= last) & ((first < span.start) | (last > span.last))):
            tensor = tensor.only(span.start, span.last)
    return evaluate(
        demand,
        tensor.values,
        first_origin=min(tensor.origins.start, demand.shape[1] - 1),
        warmup=span.warmup(tensor.origins.step),
        policy=rules.policy,
        opening=rules.opening,
        backend=rules.backend,
    )


def _naive(
    demand: NDArray[Any], begin: Origins, like: Rows, span: Span, rules: ScoringRules
) -> tuple[Metrics | None, Origins, NDArray[np.bool_]]:
    """The naive's figures, the periods of history that it lacks, and where it starts late.

    Where the history is short for the warm-up alone, the naive gets a shorter one. That changes
    nothing under the closed form. Any other policy remembers its start, and needs time to settle.
    """
    if rules.period is None:
        return None, np.zeros_like(begin), np.zeros_like(begin, bool)
    policy, horizons = rules.policy, like.values.shape[2]
    ready = _round_up(begin + rules.period - 1, like.origins)
    late = (ready > span.start) & (policy.service_level != 0.5 or not has_closed_form(policy))
    needed = span.first_scored - late * (horizons + _SETTLING * policy.review_period)
    if rules.opening is not None:
        needed = span.start
    span = span._replace(start=np.maximum(span.start, ready))
    origins = like.cut(int(span.start.min()), int(span.last.max())).origins
    values = seasonal_naive(demand, rules.period, horizons, origins)
    values[~between(origins, span.start, span.last)] = np.nan
    metrics = _evaluate(demand, Rows(values, origins), span, rules)
    return metrics, np.maximum(ready - needed, 0), late


def _naive_error(
    demand: NDArray[Any], until: Origins, period: int, scale: NDArray[np.float64]
) -> NDArray[np.float64]:
    """MASE's divisor: the seasonal naive's mean absolute error up to the first scored origin."""
    known = demand[:, : max(0, int(until.max())) + 1]
    errors = np.abs(np.subtract(known[:, period:], known[:, :-period], dtype=np.float64))
    counts = ~np.isnan(errors) & (np.arange(period, known.shape[1]) <= until[:, None])
    error = errors.sum(axis=1, where=counts) / np.maximum(counts.sum(axis=1), 1)
    return np.where(error < NOISE * scale, np.nan, error)


def rules_for(rules: ScoringRules, series: slice) -> ScoringRules:
    """The same rules for some of the series."""
    opening = rules.opening and select(rules.opening, series)
    return replace(rules, policy=select(rules.policy, series), opening=opening)
