"""The same inventory system in stockcast, for the cross-check and the benchmark.

stockcast orders before a period's demand, so its lead time is ours less one. It never orders a
negative amount, and starts here with stock on hand and nothing in transit. Under a shelf life, that
stock is a period older than ours.
"""

import numpy as np
import pandas as pd
import stockcast
from stockcast.core.shelf_life import ShelfLife

CONSTRAINTS = {
    "min_order": stockcast.MinimumOrderQuantity,
    "case_pack": stockcast.OrderMultiple,
    "max_order": stockcast.MaximumOrderQuantity,
}


def prepare(demand, forecasts, on_hand, *, lost_sales=False, review_period=1, **rules):
    """Return a function that runs stockcast's engine from origin 0, with all set-up done.

    `rules` are `shelf_life`, a number, and the `CONSTRAINTS`, each with one value for each series.
    """
    count, origins, horizons = forecasts.shape
    ids = [f"s{series:06}" for series in range(count)]
    days = pd.date_range("2026-01-01", periods=origins * review_period + 1)
    shelf = stockcast.InventoryStateDataFrame.from_observed(
        pd.DataFrame({"unique_id": ids, "date": days[0], "on_hand": on_hand})
    )
    targets = pd.DataFrame(
        {
            "unique_id": np.repeat(ids, origins),
            "cutoff": np.tile(days[:-1:review_period], count),
            "level": forecasts.sum(axis=2, dtype=float).ravel(),
        }
    )
    policy = stockcast.OrderUpToPolicy(
        horizons - review_period, review_period, freq="D", allow_backorders=not lost_sales
    )
    schedule = stockcast.rolling_schedule(policy, targets, shelf, target_column="level")
    sales = pd.DataFrame(
        {
            "unique_id": np.repeat(ids, len(days) - 1),
            "date": np.tile(days[1:], count),
            "y": demand[:, 1 : len(days)].astype(float).ravel(),
        }
    )
    options = {"policy_schedule": schedule}
    if constraints := [
        kind(dict(zip(ids, rules[name], strict=True)), mode="adjust")
        for name, kind in CONSTRAINTS.items()
        if name in rules
    ]:
        options["order_constraints"] = constraints
    if "shelf_life" in rules:
        lots = pd.DataFrame({"unique_id": ids, "received_date": days[0], "quantity": on_hand})
        options["processes"] = [ShelfLife(rules["shelf_life"], lots[on_hand > 0])]
    return lambda: stockcast.SimulationEngine().run(schedule[0], sales, shelf, **options)
