"""A small daily table in which each covariate really drives demand."""

import numpy as np
import pandas as pd

import invbench as ib

DAYS = pd.date_range("2024-01-01", periods=80)
TERMS = {"lead_time": 2, "first_origin": 70}
FEW_STEPS = {"first_steps": 4, "batch_size": 5}
SMALL = {
    "global-scaler": FEW_STEPS,
    "global-lstm": FEW_STEPS | {"window": 14, "hidden_size": 8, "embedding_size": 3},
}
COVARIATES = {
    "static": ["region", "area"],
    "known": ["promotion", "event"],
    "past": ["visits", "weather"],
}


def shop_table(shops=7):
    """A promotion adds 10 to demand on its own day, and visits add 5 each on the next."""
    rng = np.random.default_rng(0)
    shape = (shops, len(DAYS))
    promotion, visits = rng.integers(2, size=shape), rng.normal(size=shape)
    sales = 30 + 10 * promotion + 5 * np.roll(visits, 1, axis=1) + rng.normal(size=shape)
    shop = np.repeat(np.arange(shops), len(DAYS))
    return pd.DataFrame(
        {
            "id": [f"shop {number:02}" for number in shop],
            "date": np.tile(DAYS, shops),
            "sales": sales.ravel().round(2),
            "region": np.array(["north", "south", "east"])[shop % 3],
            "area": 80.5 + shop,
            "promotion": promotion.ravel(),
            "event": np.tile(rng.choice(["fair", "match", "plain"], len(DAYS)), shops),
            "visits": visits.ravel().round(2),
            "weather": rng.choice(["rain", "sun"], shop.size),
        }
    )


def shop_panel(table, **covariates):
    return ib.read_demand(table, **COVARIATES | covariates)
