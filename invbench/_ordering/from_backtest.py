"""Levels from a backtest whose last origin is now: the user's own, or that of any model."""

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import Rows
from invbench._errors import InputError
from invbench._inventory.levels.planner import known_errors
from invbench._inventory.policy import LARGEST, Costs
from invbench._models.seasons import Values
from invbench._models.smoothers import SMOOTHERS
from invbench._ordering.from_sales import Smoothed
from invbench._ordering.held_out import Past, replay_of
from invbench._ordering.history import learnt_sales
from invbench._ordering.levels import Levels, covered, fall_back, plural
from invbench._ordering.snapshot import Snapshot
from invbench._scoring.planner import FEWEST_ERRORS, levels_for, needs_errors

_KINDS = {
    "point": "with a safety stock from its past errors",
    "levels": "which holds its own safety stock",
    "samples": "with a safety stock from its sample paths",
    "quantiles": "with a safety stock from its quantiles",
}
_FEWEST_BORROWED = 4  # Errors of another forecaster say less than a forecast's own.


def from_backtest(
    snapshot: Snapshot,
    sales: Values,
    name: str,
    rows: Rows,
    costs: Costs | None,
    *,
    point: NDArray[np.floating] | None = None,
    whole_past: bool = False,
    keep_outliers: bool = False,
) -> tuple[Levels, Past]:
    """What the `planner` protocol orders up to at the last origin.

    Args:
        snapshot: What to order for.
        sales: Shape (N, now + 1). What errors are measured against.
        name: The model's.
        rows: Its forecasts.
        costs: The unit costs, if any.
        point: For levels, the forecasts of demand behind them, row for row.
        whole_past: Whether the `Past` needs the levels of all origins.
        keep_outliers: For the smoothers, if their errors are borrowed.
    """
    horizons, everyone = snapshot.horizons, np.arange(len(sales))
    rows = rows.cut(rows.origins[0], snapshot.now).within(horizons)
    point = rows.point().values if point is None else point
    summed = covered(point, horizons)
    _check_reach(snapshot, rows, summed)
    forecast, ahead = summed[:, -1].copy(), point[:, -1].astype(np.float64)
    # Levels need no target, unless a series has none and falls back on its sales.
    aimless = rows.kind == "levels" and not np.isnan(forecast[~snapshot.ended]).any()
    target = np.full(len(sales), np.nan) if aimless else snapshot.ratio(costs)
    variance, level = np.zeros((2, len(sales)))
    model = np.full(len(sales), name, object)
    levels = Levels(snapshot, sales, ahead, forecast, variance, level, model, target)
    actual = replay_of(levels, everyone, rows.origins).actual
    errors = known_errors(summed, actual, horizons, rows.origins.step)
    variance[:] = np.nan_to_num(errors.variance[:, -1])
    levels.summary.append(f"Forecasts: {name}, {_KINDS[rows.kind]}.")

    past = None
    if rows.kind == "point":
        level[:] = levels.point_level(everyone)
        _without_errors(levels, errors.count[:, -1], summed, costs, keep_outliers)
    else:
        needed = rows if whole_past or needs_errors(rows) else rows.cut(*[snapshot.now] * 2)
        padded = np.pad(sales, ((0, 0), (0, 1)), "edge")
        (given,) = levels_for(padded, needed, [target], snapshot.case.policy, horizons)
        past = given.levels  # type: ignore[union-attr]
        level[:] = past[:, -1]
    level[np.isnan(forecast)] = np.nan
    fall_back(levels, "No forecast")
    return levels, Past(everyone, rows.origins, summed, past)


def _without_errors(
    levels: Levels, errors: Values, summed: Values, costs: Costs | None, keep_outliers: bool
) -> None:
    """A forecast with no backtest borrows the smoothers' errors. Few errors get a remark."""
    snapshot, made = levels.snapshot, ~np.isnan(levels.forecast)
    bare = made & (((~np.isnan(summed)).sum(axis=1) == 1) | (not errors.any()))
    if bare.any():
        sales = learnt_sales(snapshot, keep_outliers).sales
        lender = Smoothed(snapshot, sales, tuple(SMOOTHERS)).untested(costs, _FEWEST_BORROWED)
        bare &= ~np.isnan(lender.level)
        lent = lender.with_ahead(np.where(bare[:, None], levels.ahead, lender.ahead))
        levels.variance[bare], levels.level[bare] = lent.variance[bare], lent.level[bare]
    if bare.any():
        levels.summary[-1] = (
            f"Forecasts: {levels.model[0]}. It has no past errors for "
            f"{plural(bare.sum(), 'item')}, so their safety stock borrows those of the built-in "
            "forecasters."
        )
    for series in np.flatnonzero(made & (errors < FEWEST_ERRORS)).tolist():
        if bare[series]:
            levels.remark(series, "The safety stock borrows the built-in forecasters' errors.")
        else:
            stock = "the safety stock is rough" if errors[series] else "there is no safety stock"
            levels.remark(series, f"{plural(errors[series], 'past error')} known, so {stock}.")


def _check_reach(snapshot: Snapshot, rows: Rows, summed: Values) -> None:
    """Each series that is still sold has a whole forecast from now, or never had one."""
    panel, now = snapshot.case.panel, snapshot.now
    if (huge := np.abs(summed) > LARGEST).any():
        series, row = map(int, np.argwhere(huge)[0])
        raise InputError(
            f"The forecast of series {panel.ids[series]!r} from "
            f"{panel.label(series, rows.origins[row])} is {summed[series, row]:g}. Correct it."
        )
    made = ~np.isnan(summed)
    if not made.any():
        raise InputError("No forecast covers a whole lead time. Fill in every horizon.")
    last = np.asarray(rows.origins)[made.shape[1] - 1 - made[:, ::-1].argmax(axis=1)]
    stale = made.any(axis=1) & (last != now) & ~snapshot.ended
    if stale.any() or rows.origins[-1] != now:
        series = int((stale if stale.any() else made.any(axis=1)).argmax())
        which = f"series {panel.ids[series]!r}" + f" (and {stale.sum() - 1:,} more)" * bool(
            stale.sum() > 1
        )
        then, today = (panel.label(series, int(period)) for period in (last[series], now))
        raise InputError(
            f"The forecasts end before the last period of the sales: the last whole one of {which} "
            f"was made at {then}, and the sales run to {today}. Add a forecast with the cutoff "
            f"{today}, for the {plural(snapshot.horizons.max(), 'period')} after it. Or give no "
            "forecasts, and order from the sales alone."
        )
