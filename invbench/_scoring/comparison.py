"""The `standard` and `planner` protocols, for one block of series: all models on shared origins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Periods
from invbench._core.naive import seasonal_naive
from invbench._core.rows import Origins, Rows, between
from invbench._inventory.api import Backend
from invbench._inventory.by_series import some
from invbench._inventory.faults import Fault, FaultError, bad_demand, bad_forecasts, first_fault
from invbench._inventory.in_stock import ordinary_demand
from invbench._inventory.metrics import NOISE, Metrics
from invbench._inventory.policy import LARGEST, has_closed_form, has_safety_stock
from invbench._scoring.placement import Levels, Placement, Span, Supply, observed
from invbench._scoring.planner import shortest_warmup

_SETTLING = 8  # Origins, after the first order has run its course.


class ModelRows(NamedTuple):
    """One of a model's tensors, and the places in `Comparison.ratios` that it is run at."""

    rows: Rows
    ratio_indices: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Comparison:
    """What is the same for all models.

    Attributes:
        ratios: The distinct critical ratios of the scenarios. `(None,)` under `standard`.
        split: The periods scored, for a data set.
        warmup: The origins before scoring starts. None stands for each series' first third.
        last_horizon: In a split, an origin is scored if its targets up to this one are observed.
    """

    supply: Supply
    ratios: tuple[Any, ...]
    split: range | None
    warmup: int | None
    period: int | None
    backend: Backend
    last_horizon: int = 0

    @property
    def is_planner(self) -> bool:
        return self.ratios[0] is not None

    def needs_warmup(self, rows: Rows) -> bool:
        """A level that is given outright leaves no trace in a policy with a closed form."""
        forgets = has_closed_form(self.supply.policy) and rows.kind in ("levels", "samples")
        return not (self.is_planner and forgets)

    def select(self, series: slice) -> "Comparison":
        """The same for some of the series."""
        ratios = tuple(some(ratio, series) for ratio in self.ratios)
        return replace(self, supply=self.supply.select(series), ratios=ratios)


class ModelScores(NamedTuple):
    """Of one model. Arrays have shape (N,).

    Attributes:
        metrics: Its figures, for each of its critical ratios.
        start: Its first simulated origin.
        missing: The number of origins that some other model has, and this one lacks.
        absent: Whether those are all that there are.
        levels: Its `slow_levels`.
    """

    metrics: list[Metrics]
    start: Origins
    missing: NDArray[np.int64]
    absent: NDArray[np.bool_]
    levels: list[Levels]


class Scores(NamedTuple):
    """The figures of all models on the same series and origins. Arrays have shape (N,).

    Attributes:
        naive: The seasonal naive's figures for each ratio, if the season is known.
        naive_error: MASE's divisor.
        history_short: The periods that each scored series lacks for the naive.
        naive_late: Whether the naive starts after the models, where that matters.
        rrms: For each model, if the protocol has its own.
    """

    models: list[ModelScores]
    naive: list[Metrics]
    span: Span
    naive_error: NDArray[np.float64]
    history_short: Origins
    naive_late: NDArray[np.bool_]
    rrms: list[NDArray[np.float64]]

    @property
    def scored(self) -> NDArray[np.bool_]:
        return np.asarray(self.models[0].metrics[0].origins >= 2)


Faults = dict[int | None, Fault]
"""The faults of each model by its index, and those of the demand under None."""


def score_block(
    demand: Floats,
    in_stock: NDArray[np.bool_] | None,
    models: Sequence[ModelRows],
    comparison: Comparison,
) -> Scores | Faults:
    """Score all models on the origins that they share, or say why they cannot be scored."""
    demand = np.asarray(demand, np.result_type(demand.dtype.newbyteorder("="), np.float32))
    begin, end = observed(demand)
    if np.count_nonzero(np.abs(demand) <= LARGEST) != np.sum(end - begin) and (
        fault := first_fault(bad_demand(demand), demand)
    ):
        return {None: fault}

    lattice, horizons, split = models[0].rows.origins, comparison.supply.horizons, comparison.split
    earliest = _round_up(np.maximum(begin - 1, 0), lattice)
    reach = np.maximum(horizons, comparison.last_horizon)
    latest = _round_up(end - reach, lattice) - lattice.step
    tensors, window = [model.rows for model in models], (earliest, latest)
    if split is not None:
        window = (
            np.maximum(earliest, split.start - 1 - (comparison.warmup or 0) * lattice.step),
            np.minimum(latest, _round_up(split.stop - reach, lattice) - lattice.step),
        )
        tensors = [tensor.cut(int(window[0].min()), int(window[1].max())) for tensor in tensors]
    points = [tensor.within(horizons).point() for tensor in tensors]
    made = np.array([point.made(*window) for point in points])
    warms_up = np.array([comparison.needs_warmup(tensor) for tensor in tensors])
    span = _shared_span(made, warms_up, window, comparison)

    outcomes, faults = [], Faults()
    for index, (tensor, point, (first, final)) in enumerate(
        zip(tensors, points, made, strict=True)
    ):
        own = span
        if not warms_up[index]:  # It takes what it has: the first scored order depends on it.
            own = span._replace(start=np.minimum(np.maximum(first, span.start), span.first_scored))
        held = (first, final) if split is None else point.made(earliest, latest)
        beyond = np.any((held[0] <= held[1]) & ((held[0] < own.start) | (held[1] > own.last)))
        ratios = [comparison.ratios[ratio_index] for ratio_index in models[index].ratio_indices]
        try:
            if np.any((own.start <= own.last) & ((first > own.start) | (final < own.last))):
                raise FaultError(_first_missing(point, own))
            placement = Placement(demand, tensor, own, comparison.supply, in_stock=in_stock)
            levels = []
            if tensor.kind == "quantiles":  # Its levels are kept, at all of the model's own rows.
                placement = replace(placement, rows=models[index].rows)
                levels = placement.slow_levels(ratios)
            outside = bool(beyond or comparison.last_horizon)
            metrics = placement.evaluate(ratios, comparison.backend, outside=outside, levels=levels)
        except FaultError as error:
            faults[index] = error.fault
        else:
            fewest = made[:, 0].min(axis=0) if warms_up[index] else span.first_scored
            missing = (first - fewest).clip(0) + made[:, 1].max(axis=0) - final
            absent = (first > final) & (made[:, 0] <= made[:, 1]).any(axis=0)
            outcomes.append(
                ModelScores(metrics, own.start, missing // lattice.step, absent, levels)
            )
    if faults:
        return faults

    naive, history_short, late = _naive(demand, in_stock, begin, span, comparison)
    figures = outcomes[0].metrics[0]
    known = demand if in_stock is None else np.where(in_stock, demand, np.nan)
    divisor = _naive_error(known, span.first_scored, comparison.period or 1, figures.scale)
    scored = figures.origins >= 2
    return Scores(outcomes, naive, span, divisor, history_short * scored, late & scored, [])


def _shared_span(
    made: Origins,
    warms_up: NDArray[np.bool_],
    window: tuple[Origins, Origins],
    comparison: Comparison,
) -> Span:
    """`made` (models, 2, N) holds each one's first and last origin within the `window`."""
    step = comparison.supply.policy.review_period
    start = made[warms_up, 0].max(axis=0) if warms_up.any() else made[:, 0].max(axis=0)
    if comparison.split is not None:
        first_scored = np.maximum(window[0], comparison.split.start - 1)
        start = np.minimum(start, first_scored) if warms_up.any() else window[0]
        return Span(start, first_scored, window[1])
    last, warmup = made[:, 1].min(axis=0), comparison.warmup
    if warmup is None:
        third = ((last - start) // step + 1) // 3
        warmup = np.maximum(
            third, shortest_warmup(comparison.supply.horizons, step) * warms_up.any()
        )
    return Span(start, np.maximum(start + warmup * step, made[:, 0].max(axis=0)), last)


def _round_up(periods: Periods, lattice: range) -> Origins:
    """The first origin at or after each period."""
    return np.asarray(periods + (lattice.start - periods) % lattice.step)


def _first_missing(tensor: Rows, span: Span) -> Fault:
    values, origins = tensor.values.astype(np.float64), tensor.origins
    bad = bad_forecasts(values) & between(origins, span.start, span.last)[:, :, None]
    fault = first_fault(bad, values, origins.start, origins.step)
    assert fault is not None
    return fault


def _naive(
    demand: Floats,
    in_stock: NDArray[np.bool_] | None,
    begin: Origins,
    span: Span,
    comparison: Comparison,
) -> tuple[list[Metrics], Origins, NDArray[np.bool_]]:
    """The naive's figures, the periods of history that it lacks, and where it starts late.

    Where the history is short for the warm-up alone, the naive gets a shorter one. That changes
    nothing under the closed form. Anything else remembers its start, and needs time to settle.
    """
    if comparison.period is None:
        return [], np.zeros_like(begin), np.zeros_like(begin, bool)
    (policy, _, opening), horizons = comparison.supply, comparison.supply.horizons
    step = policy.review_period
    ready = _first_with_a_season(begin, span, comparison.period, step)
    has_margin = comparison.is_planner or has_safety_stock(policy)
    late = (ready > span.start) & (has_margin or not has_closed_form(policy))
    needed = span.first_scored - late * (horizons + _SETTLING * step)
    if opening is not None:
        needed = span.start
    placement = naive_placement(demand, in_stock, span, comparison.supply, comparison.period)
    metrics = placement.evaluate(comparison.ratios, comparison.backend, outside=False)
    return metrics, np.maximum(ready - needed, 0), late


def naive_placement(
    demand: Floats,
    in_stock: NDArray[np.bool_] | None,
    span: Span,
    supply: Supply,
    period: int,
) -> Placement:
    """The seasonal naive on a model's span, from the first origin that has a season behind it."""
    step = supply.policy.review_period
    ready = _first_with_a_season(observed(demand)[0], span, period, step)
    span = span._replace(start=np.maximum(span.start, ready))
    first = int(span.start.min())
    origins = range(first, max(first, int(span.last.max())) + 1, step)
    history = demand if in_stock is None else ordinary_demand(demand, in_stock)
    values = seasonal_naive(history, period, int(np.max(supply.horizons)), origins)
    values[~between(origins, span.start, span.last)] = np.nan
    return Placement(demand, Rows(values, origins), span, supply, in_stock=in_stock)


def _first_with_a_season(begin: Origins, span: Span, period: int, review: int) -> Origins:
    ready = begin + period - 1
    return np.asarray(ready + (span.first_scored - ready) % review)


def _naive_error(
    demand: Floats, until: Origins, period: int, scale: NDArray[np.float64]
) -> NDArray[np.float64]:
    """MASE's divisor: the seasonal naive's mean absolute error up to the first scored origin."""
    known = demand[:, : max(0, int(until.max())) + 1]
    errors = np.abs(np.subtract(known[:, period:], known[:, :-period], dtype=np.float64))
    counts = ~np.isnan(errors) & (np.arange(period, known.shape[1]) <= until[:, None])
    error = errors.sum(axis=1, where=counts) / np.maximum(counts.sum(axis=1), 1)
    return np.where(error < NOISE * scale, np.nan, error)
