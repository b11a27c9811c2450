"""What a model of `train` is rolled through, to order by it."""

from dataclasses import replace

import numpy as np

from invbench._core.panel import Panel
from invbench._models.choice import backtest_origins
from invbench._models.seasons import Values
from invbench._ordering.snapshot import Snapshot

_SPAN = 52  # Half the smoothers': no choice is made, and fits are dear.


def origins_for(snapshot: Snapshot) -> range:
    """Enough past reviews for the model's errors to size a safety stock, and now."""
    span = max(_SPAN, snapshot.period, 2 * int(snapshot.horizons.max()) + _SPAN // 2)
    review = snapshot.case.policy.review_period
    return backtest_origins(snapshot.now, span, snapshot.period, review)


def as_learnt(snapshot: Snapshot, sales: Values) -> Panel:
    """A series starts with its first period to learn from, and the others are out of stock."""
    panel, known = snapshot.case.panel._select(slice(None)), ~np.isnan(sales)
    started = np.logical_or.accumulate(known, axis=1)
    demand = np.where(started, panel.demand[:, : snapshot.now + 1], np.nan)
    in_stock = known | np.isnan(demand)
    return replace(
        panel,
        demand=np.where(in_stock, demand, 0.0),
        in_stock=None if in_stock.all() else in_stock,
        period=snapshot.period,
    )
