"""Levels from any model of `train`: it is rolled through the recent past, and up to now."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._core.panel import Panel
from invbench._inventory.policy import Costs
from invbench._models.choice import backtest_origins
from invbench._models.forecaster import Progress
from invbench._models.seasons import Values
from invbench._ordering.situation import Situation
from invbench._training.jobs import Trained
from invbench._training.train import run_model

_SPAN, _LEAD_TIMES_IN_SPAN = 52, 4  # Half the smoothers': no choice is made, and fits are dear.


def roll_model(
    situation: Situation,
    sales: Values,
    model: object,
    scenarios: Sequence[Costs],
    scheduler: str | None,
    workers: int | None,
    progress: Progress | None,
) -> Trained:
    """The model's backtest. It learns from `sales`, and so from no period that is NaN there."""
    policy = situation.case.policy
    span = max(_SPAN, situation.period, _LEAD_TIMES_IN_SPAN * int(situation.horizons.max()))
    return run_model(
        model,  # type: ignore[arg-type]
        _as_learnt(situation, sales),
        backtest_origins(situation.now, span, situation.period, policy.review_period),
        lead_time=situation.case.lead_time,
        policy=policy,
        scenarios=tuple(scenarios),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )


def _as_learnt(situation: Situation, sales: Values) -> Panel:
    """A series starts with its first period to learn from, and the others are out of stock."""
    panel, known = situation.case.panel._select(slice(None)), ~np.isnan(sales)
    started = np.logical_or.accumulate(known, axis=1)
    demand = np.where(started, panel.demand[:, : situation.now + 1], np.nan)
    in_stock = known | np.isnan(demand)
    return replace(
        panel,
        demand=np.where(in_stock, demand, 0.0),
        in_stock=None if in_stock.all() else in_stock,
        period=situation.period,
    )
