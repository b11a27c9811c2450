"""The `paper-code` protocol: what the evaluator released with the paper computes.

It is here for comparison with published figures. It starts with an empty warehouse, and charges
forecasts against the demand of one period later than they were made for, so it ranks nothing.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._case.resolve import Case
from invbench._core.calendar import Floats
from invbench._core.naive import seasonal_naive
from invbench._errors import InputError
from invbench._inventory.faults import bad_forecasts, first_fault
from invbench._inventory.metrics import Metrics, concatenate
from invbench._inventory.policy import Policy
from invbench._scoring.comparison import Comparison, Faults, ModelRows, ModelScores, Scores
from invbench._scoring.placement import Span, observed
from invbench._scoring.warmup import require_origins

DEFAULTS_ONLY = (
    "The paper-code protocol takes the default policy only, with no warm-up, opening state, "
    "item list or other period. Leave those out, or use --protocol standard."
)

_BLOCK = 4096  # Series.


def score_all(
    case: Case, names: Sequence[str], models: Sequence[ModelRows], comparison: Comparison
) -> Scores | Faults:
    """Score all models, or say why they cannot be scored."""
    task, split = case.task, comparison.split
    if task is None or split is None:
        raise InputError("The paper-code protocol is for a data set. Give --dataset.")
    if case.policy != Policy() or comparison.warmup or case.opening or np.ndim(case.lead_time):
        raise InputError(DEFAULTS_ONLY)
    if task.out_of_stock is not None:
        raise InputError(
            "The paper's evaluator knows no periods out of stock. Use --protocol standard."
        )
    # It starts one period before the split, and validation also ends one period early.
    periods = range(split.start - 1, split.stop - (case.split == "validation"))
    origins = range(periods.start - 1, periods.stop - 1)
    tensors = [model.rows.point() for model in models]
    for name, tensor in zip(names, tensors, strict=True):
        require_origins(name, tensor, origins, "The paper-code protocol")
    horizons = tensors[0].values.shape[2]
    end = np.minimum(observed(task.demand)[1], periods.stop)
    target_periods = np.asarray(periods)[:, None] + np.arange(horizons)
    kept = target_periods < end[:, None, None]

    submitted = [tensor.cut(origins[0], origins[-1]).values for tensor in tensors]
    faults: Faults = {
        index: fault
        for index, values in enumerate(submitted)
        if (fault := first_fault(kept & bad_forecasts(values.astype(float)), values, origins.start))
    }
    if faults:
        return faults

    targets = np.take(task.demand, target_periods, axis=1, mode="clip")

    def figures(values: Floats) -> Metrics:
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(kept), _BLOCK))
        return concatenate([_figures(values[rows], targets[rows], kept[rows]) for rows in blocks])

    metrics = list(map(figures, submitted))
    window_ago = figures(seasonal_naive(task.demand, task.window, horizons, origins))
    start, none = np.full_like(end, origins.start), np.zeros_like(end)
    return Scores(
        models=[ModelScores([ours], start, none, none > 0, []) for ours in metrics],
        naive=[figures(seasonal_naive(task.demand, task.period, horizons, origins))],
        span=Span(start, start, end - 2),
        naive_error=np.full(len(end), np.nan),
        history_short=none,
        naive_late=none > 0,
        rrms=[_rrms(ours, window_ago) for ours in metrics],
    )


def _figures(forecasts: Floats, targets: Floats, kept: NDArray[np.bool_]) -> Metrics:
    forecasts, targets = (np.where(kept, a.astype(np.float64), 0) for a in (forecasts, targets))
    scored, lead_time = kept[:, :, 0], kept.shape[2]
    level, demand = forecasts.sum(axis=2), targets[:, :, 0]

    def ago(values: Floats, periods: int) -> Floats:
        return np.pad(values, ((0, 0), (periods, 0)))[:, : values.shape[1]]

    def over_periods(values: Floats) -> NDArray[np.float64]:
        return np.asarray(values.sum(axis=1, where=scored) / np.maximum(scored.sum(axis=1), 1))

    def over_forecasts(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return over_periods(values.sum(axis=2) / np.maximum(kept.sum(axis=2), 1))

    orders = level - ago(level, 1) + demand
    stock = ago(level, lead_time) - np.sum([ago(demand, back) for back in range(lead_time)], 0)
    errors, undefined = forecasts - targets, np.full(len(kept), np.nan)
    size = over_periods(np.abs(demand))
    return Metrics(
        holding=over_periods(np.maximum(stock, 0)),
        stockout=over_periods(np.maximum(-stock, 0)),
        order_variance=over_periods((orders - over_periods(orders)[:, None]) ** 2),
        service_level=undefined,
        fill_rate=undefined,
        mse=over_forecasts(errors**2),
        smape=over_forecasts(2 * np.abs(errors) / (np.abs(targets) + 1)),
        mae=undefined,
        bias=undefined,
        bullwhip=undefined,
        scale=np.where(size == 0, 1.0, size),
        origins=scored.sum(axis=1),
    )


def _rrms(ours: Metrics, naive: Metrics) -> NDArray[np.float64]:
    """With no square root, and with 1 added to each divisor."""
    parts = [np.stack([m.holding, m.stockout, m.order_variance]) for m in (ours, naive)]
    relative = (parts[0] - parts[1]) / (parts[1] + 1)
    return np.asarray(np.sum((1 + np.exp(-relative)) ** -2.0, axis=0))
