"""The backtest behind the orders, as a table for `score`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from invbench._core.backtest_table import backtest_columns
from invbench._files.sheets import write_table
from invbench._models.life_cycle import since_launch
from invbench._models.outliers import find_outliers
from invbench._models.smoothers import smoother_forecasts, stages_of
from invbench._ordering.snapshot import Snapshot


def save_smoothers(
    path: Path, snapshot: Snapshot, origins: range, names: Sequence[str], keep_outliers: bool
) -> None:
    """A score must owe nothing to hindsight. So launches and outliers are judged anew at each
    stage of the backtest, by the sales up to its first origin."""
    parts, horizon = [], int(snapshot.horizons.max())
    for stage in stages_of(origins):
        sales = snapshot.known[:, : stage[-1] + 1].copy()
        earlier = sales[:, : stage[0] + 1]
        earlier[:] = since_launch(earlier)
        if not keep_outliers:
            odd = find_outliers(earlier, snapshot.period)
            earlier[odd.series, odd.period] = np.nan
        parts.append(smoother_forecasts(sales, stage, horizon, snapshot.period, names, [stage]))
    tensors = {name: np.hstack([part[name] for part in parts]).round(6) for name in names}
    write_table(path, backtest_columns(snapshot.case.panel, origins, tensors, are_levels=False))
