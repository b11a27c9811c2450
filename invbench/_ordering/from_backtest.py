"""Levels from a user's own forecasts, whose last origin is now."""

import numpy as np

from invbench._core.forecasts import Forecasts
from invbench._core.rows import Rows
from invbench._errors import InputError
from invbench._inventory.levels import gamma_level
from invbench._inventory.policy import LARGEST, Costs
from invbench._models.seasons import Values
from invbench._ordering.levels import Levels, covered_demand, fall_back, past_errors, plural
from invbench._ordering.situation import Situation
from invbench._scoring.planner import FEWEST_ERRORS, levels_for, needs_errors

_KINDS = {
    "point": "with a safety stock from its past errors",
    "levels": "which holds its own safety stock",
    "samples": "with a safety stock from its sample paths",
    "quantiles": "with a safety stock from its quantiles",
}


def from_backtest(situation: Situation, name: str, model: Forecasts, costs: Costs | None) -> Levels:
    """What the `planner` protocol orders up to at the last origin."""
    known, horizons = situation.known, situation.horizons
    rows = model._rows(costs or Costs())
    rows = rows.cut(rows.origins[0], situation.now).within(horizons)
    covered = np.arange(rows.values.shape[2]) < horizons[:, None, None]
    with np.errstate(invalid="ignore", over="ignore"):
        summed = np.where(covered, rows.point().values, 0).sum(axis=2, dtype=np.float64)
    _check_reach(situation, rows, summed)
    forecast = summed[:, -1].copy()
    actual = covered_demand(known, rows.origins, horizons)
    errors = past_errors(summed, actual, horizons, rows.origins.step)
    # Levels need no target, unless a series has none and falls back on its sales.
    aimless = rows.kind == "levels" and not np.isnan(forecast[~situation.ended]).any()
    ratio = np.full(len(known), np.nan) if aimless else situation.ratio(costs)
    if rows.kind == "point":
        level = gamma_level(np.nan_to_num(forecast), errors.mean_square[:, -1], ratio)
    else:
        needed = rows if needs_errors(rows) else rows.cut(situation.now, situation.now)
        (given,) = levels_for(np.pad(known, ((0, 0), (0, 1)), "edge"), needed, [ratio], horizons)
        level = given.levels[:, -1]  # type: ignore[union-attr]
    level = np.where(np.isnan(forecast), np.nan, level)

    levels = Levels(forecast, level, np.full(len(known), name, object), ratio)
    levels.summary.append(f"Forecasts: {name}, {_KINDS[rows.kind]}.")
    if rows.kind == "point":
        number = errors.number[:, -1]
        for series in np.flatnonzero((number < FEWEST_ERRORS) & ~np.isnan(level)).tolist():
            stock = "the safety stock is rough" if number[series] else "there is no safety stock"
            levels.remark(series, f"{plural(number[series], 'past error')} known, so {stock}.")
    fall_back(levels, known, horizons, "No forecast")
    return levels


def _check_reach(situation: Situation, rows: Rows, summed: Values) -> None:
    """Each series that is still sold has a whole forecast from now, or never had one."""
    panel, now = situation.case.panel, situation.now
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
    stale = made.any(axis=1) & (last != now) & ~situation.ended
    if stale.any() or rows.origins[-1] != now:
        series = int((stale if stale.any() else made.any(axis=1)).argmax())
        which = f"series {panel.ids[series]!r}" + f" (and {stale.sum() - 1:,} more)" * bool(
            stale.sum() > 1
        )
        then, today = (panel.label(series, int(period)) for period in (last[series], now))
        raise InputError(
            f"The forecasts end before the last period of the sales: the last whole one of {which} "
            f"was made at {then}, and the sales run to {today}. Add a forecast with the cutoff "
            f"{today}, for the {plural(situation.horizons.max(), 'period')} after it. Or give no "
            "forecasts, and order from the sales alone."
        )
