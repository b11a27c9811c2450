"""The same inventory system in stockcast, for the cross-check and the benchmark.

stockcast orders before a period's demand, so its lead time is ours less one. It never orders a
negative amount, and starts here with stock on hand and nothing in transit.
"""

import numpy as np
import pandas as pd
from stockcast import InventoryStateDataFrame, OrderUpToPolicy, SimulationEngine, rolling_schedule


def prepare(demand, forecasts, on_hand, *, lost_sales=False, review_period=1):
    """Return a function that runs stockcast's engine from origin 0, with all set-up done."""
    count, origins, horizons = forecasts.shape
    ids = [f"s{series:06}" for series in range(count)]
    days = pd.date_range("2026-01-01", periods=origins * review_period + 1)
    shelf = InventoryStateDataFrame.from_observed(
        pd.DataFrame({"unique_id": ids, "date": days[0], "on_hand": on_hand})
    )
    targets = pd.DataFrame(
        {
            "unique_id": np.repeat(ids, origins),
            "cutoff": np.tile(days[:-1:review_period], count),
            "level": forecasts.sum(axis=2, dtype=float).ravel(),
        }
    )
    policy = OrderUpToPolicy(
        horizons - review_period, review_period, freq="D", allow_backorders=not lost_sales
    )
    schedule = rolling_schedule(policy, targets, shelf, target_column="level")
    sales = pd.DataFrame(
        {
            "unique_id": np.repeat(ids, len(days) - 1),
            "date": np.tile(days[1:], count),
            "y": demand[:, 1 : len(days)].astype(float).ravel(),
        }
    )
    return lambda: SimulationEngine().run(schedule[0], sales, shelf, policy_schedule=schedule)
