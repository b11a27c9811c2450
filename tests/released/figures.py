"""Figures of the public functions on fixed data. Run at a release, it prints its record."""

import json

import numpy as np

import invbench as ib

_STEPS = np.arange(3 * 48).reshape(3, 48)
DEMAND = (20.0 + _STEPS**2 % 11) * np.array([[1.0], [3.0], [0.5]])
FORECASTS = DEMAND.mean(axis=1)[:, None, None] + (_STEPS[:, :, None] + np.arange(3)) % 3 - 1.0
COSTS = ib.Costs(1, [9, 4, 19], 0.01, ordering=2, waste=3)
POLICIES = {
    "default": {},
    "no returns": {"returns": False},
    "lost sales": {"lost_sales": True},
    "service level": {"service_level": 0.9},
    "review": {"review_period": 2, "lost_sales": True},
    "packs": {"case_pack": [6, 12, 1], "min_order": 10, "max_order": 80, "top_up": 2},
    "shelf life": {"shelf_life": 2, "lost_sales": True},
}
METRICS = ("holding", "stockout", "order_variance", "service_level", "fill_rate", "mse", "smape")


def _evaluated(policy):
    metrics = ib.evaluate(DEMAND, FORECASTS, warmup=4, policy=ib.Policy(**policy))
    return [*(getattr(metrics, name) for name in METRICS), metrics.total_cost(COSTS)]


def _scored(forecasts, **options):
    card = ib.score(forecasts, DEMAND, costs=COSTS, period=4, first_origin=8, **options)
    return [*card.results[0].scenarios[0].total_cost, card.results[0].skill]


def figures():
    found = {f"evaluate, {name}": _evaluated(policy) for name, policy in POLICIES.items()}
    given = FORECASTS[:, 8:]
    paths = given[..., None] + np.linspace(-6, 6, 9)
    found["score, standard"] = _scored(given)
    found["score, planner"] = _scored(given, protocol="planner")
    found["score, sample paths"] = _scored(ib.Forecasts.from_samples(paths), protocol="planner")
    naive = ib.train("seasonal-naive", DEMAND, lead_time=2, period=4, first_origin=40)
    found["train, seasonal-naive"] = np.nansum(naive.tensors, axis=(-1, -2))
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    rows = (f' "{name}": {json.dumps(values)}' for name, values in figures().items())
    print("{\n" + ",\n".join(rows) + "\n}")
