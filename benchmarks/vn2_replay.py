"""Replay the VN2 Inventory Planning Challenge with `invbench.adapt`.

    python benchmarks/vn2_replay.py FOLDER --validate   # choose, on weeks up to 156 alone
    python benchmarks/vn2_replay.py FOLDER              # the six orders of the challenge

FOLDER holds sales.csv, in_stock.csv and initial_state.csv. See docs/reference/orders.md.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import invbench as ib

YEAR, LEAD_TIME, ORDERS = 52, 3, 6
FIRST_ORDER = 156
POLICY = ib.Policy(lost_sales=True, whole_units=True)
HOLDING, SHORTAGE = 0.2, 1.0
PUBLISHED = {"the organisers' benchmark": 4334.0, "the winner": 3763.2}

HALF_LIVES = (12, 3, 6, 30)
LEARN_FROM, ADAPT_FROM = 52, 104
# Replays that end by week 156 and, like the challenge, miss the peaks of November and December.
REHEARSALS = (*range(104, 125, 2), *range(142, 149, 2))


@dataclass(frozen=True)
class Pipeline:
    """How orders are made.

    Attributes:
        methods: The methods of `adapt` whose order-up-to levels are averaged.
        stockout: The unit cost of a lost sale that `adapt` is given.
        anticipation: The share of the sales expected to be lost before an order arrives that is
            taken off the order. An order-up-to policy would replace them, though they use no stock.
    """

    methods: tuple[str, ...]
    stockout: float = SHORTAGE
    anticipation: float = 0.0

    def __str__(self):
        methods = " and ".join(self.methods)
        return f"{methods}, stockout cost {self.stockout:g}, anticipation {self.anticipation:g}"


CANDIDATES = [
    Pipeline(methods, stockout, anticipation)
    for methods in (("quantile",), ("net",), ("quantile", "net"))
    for stockout in (1.0, 1.3, 1.7)
    for anticipation in (0.0, 0.5, 0.75, 1.0)
]
CHOSEN = Pipeline(("quantile", "net"), 1.3, 0.75)


@dataclass(frozen=True)
class Challenge:
    """Sales and in-stock flags (N, T), and the opening state."""

    sales: np.ndarray
    in_stock: np.ndarray
    opening: ib.Opening


def read_challenge(folder: Path, weeks: int | None = None) -> Challenge:
    """The challenge's files, cut to their first `weeks`."""
    sales, in_stock, state = (
        pd.read_csv(folder / f"{name}.csv", index_col=["Store", "Product"])
        for name in ("sales", "in_stock", "initial_state")
    )
    in_stock, state = (table.loc[sales.index] for table in (in_stock, state))
    arrivals = state[["In Transit W+1", "In Transit W+2"]]
    return Challenge(
        sales.to_numpy(float)[:, :weeks],
        in_stock[sales.columns].to_numpy(bool)[:, :weeks],
        ib.Opening(state["End Inventory"].to_numpy(float), arrivals.to_numpy(float)),
    )


def season(sales, in_stock):
    """Shape (52,). How each week of the year compares with the year around it, in all series."""
    weeks = np.arange(sales.shape[1])
    near = (np.abs(weeks[:, None] - weeks) <= YEAR // 2).astype(float)
    usual = in_stock * (sales @ near) / np.maximum(in_stock @ near, 1)
    # Large series say more about the season, but must not be all that is heard.
    weight = (1 + sales.sum(axis=1) / np.maximum(in_stock.sum(axis=1), 1)) ** -0.5
    sold, expected = (np.bincount(weeks % YEAR, weight @ each, YEAR) for each in (sales, usual))
    index = (sold + 1) / (expected + 1)
    return 0.8 * index + 0.1 * (np.roll(index, 1) + np.roll(index, -1))


def smooth(sales, in_stock, index, half_life):
    """Shape (N, 3). Exponential smoothing of the in-stock weeks, with the season put back."""
    weeks = np.arange(sales.shape[1])
    weight = 0.5 ** (weeks[::-1] / half_life)
    root = np.sqrt(index[weeks % YEAR])
    level = (sales / root) @ weight / np.maximum((in_stock * root) @ weight, 1e-300)
    return level[:, None] * index[(len(weeks) + np.arange(LEAD_TIME)) % YEAR]


def base_forecasts(challenge):
    """Demand (N, T) with out-of-stock weeks filled in, and the bases (B, N, T, 3), week by week."""
    series, weeks = challenge.sales.shape
    bases = np.full((len(HALF_LIVES), series, weeks, LEAD_TIME), np.nan)
    demand = np.full((series, weeks), np.nan)
    rng, expected = np.random.default_rng(0), np.zeros(series)
    for week in range(weeks):
        in_stock = challenge.in_stock[:, : week + 1]
        sales = challenge.sales[:, : week + 1] * in_stock
        launched = in_stock.any(axis=1)
        # A draw, not the mean, which would make the series look easier to forecast than it is.
        filled = np.where(in_stock[:, -1], sales[:, -1], rng.poisson(expected))
        demand[launched, week] = filled[launched]
        index = season(sales, in_stock)
        forecasts = np.stack([smooth(sales, in_stock, index, life) for life in HALF_LIVES])
        expected = forecasts[0, :, 0]
        if week >= LEARN_FROM:
            bases[:, launched, week] = forecasts[:, launched]
    return demand, bases


def adapted_levels(demand, bases, pipelines):
    """For each pipeline, the order-up-to levels (N, T) before anticipation."""
    levels = {}
    for method in {method for pipeline in pipelines for method in pipeline.methods}:
        stockouts = sorted({each.stockout for each in pipelines if method in each.methods})
        adapted = ib.adapt(
            list(bases),
            demand,
            method=method,
            costs=[ib.Costs(HOLDING, stockout, 0) for stockout in stockouts],
            policy=POLICY,
            period=YEAR,
            from_origin=ADAPT_FROM,
        )
        for stockout, tensor in zip(stockouts, adapted.tensors, strict=True):
            levels[method, stockout] = np.nan_to_num(tensor.sum(axis=2))
    return {
        each: np.mean([levels[method, each.stockout] for method in each.methods], axis=0)
        for each in pipelines
    }


def demand_paths(demand, bases, origin):
    """Shape (2, paths, N). Draws of the next two weeks, as dispersed as each series' last year."""
    forecast = np.nan_to_num(bases[:, :, origin - YEAR : origin + 1].mean(axis=0))
    past, actual = forecast[:, :-1, 0], np.nan_to_num(demand[:, origin - YEAR + 1 : origin + 1])
    # For normal errors the mean absolute error is 0.8 standard deviations; it shrugs off peaks.
    dispersion = (np.abs(actual - past).sum(1) / 0.8 / (np.sqrt(past).sum(1) + 1e-9)) ** 2
    excess = (dispersion - 1).clip(0.05, 50)
    rng = np.random.default_rng(origin)
    mean = forecast[:, -1, :2].T[:, None]
    return rng.poisson(rng.gamma(mean / excess, excess, (2, 200, len(demand))))


def replay(demand, levels, paths, opening, first, anticipation):
    """The cost of six orders from origin `first` on, over the weeks that they answer for."""
    stock, arrivals = opening.on_hand, list(opening.arrivals.T)
    forecasts = np.zeros((len(demand), ORDERS, LEAD_TIME))
    for row, origin in enumerate(range(first, first + ORDERS)):
        left, lost = stock, 0
        for arrival, drawn in zip(arrivals, paths[origin], strict=True):
            lost = lost + np.maximum(drawn - left - arrival, 0).mean(axis=0)
            left = np.maximum(left + arrival - drawn, 0)
        level = levels[:, origin] - anticipation * lost
        forecasts[:, row] = level[:, None] / LEAD_TIME
        arrivals.append(np.maximum(np.round(level - stock - sum(arrivals)), 0))
        stock = np.maximum(stock + arrivals.pop(0) - demand[:, origin + 1], 0)
    metrics = ib.evaluate(demand, forecasts, first, policy=POLICY, opening=opening)
    return ORDERS * metrics.total_cost(ib.Costs(HOLDING, SHORTAGE, 0)).sum()


def validate(folder):
    """Print the mean cost of each candidate over the rehearsals."""
    challenge = read_challenge(folder, weeks=FIRST_ORDER + 1)
    demand, bases = base_forecasts(challenge)
    levels = adapted_levels(demand, bases, CANDIDATES)
    paths = {origin: demand_paths(demand, bases, origin) for origin in range(104, FIRST_ORDER)}
    # Each rehearsal opens with as many weeks of cover as the challenge does.
    rate = np.nan_to_num(bases[0, :, :, 0])
    openings = {}
    for first in REHEARSALS:
        size = rate[:, first] / np.maximum(rate[:, FIRST_ORDER], 0.1)
        on_hand, arrivals = challenge.opening.on_hand, challenge.opening.arrivals
        openings[first] = ib.Opening(np.round(on_hand * size), np.round(arrivals * size[:, None]))
    demand = np.nan_to_num(demand)
    costs = {
        pipeline: np.mean(
            [
                replay(demand, own, paths, opening, first, pipeline.anticipation)
                for first, opening in openings.items()
            ]
        )
        for pipeline, own in levels.items()
    }
    for pipeline in sorted(costs, key=costs.get):
        print(f"{costs[pipeline]:8,.1f}  {pipeline}")


def compete(folder):
    """Print the cost in the challenge of the chosen pipeline, and of each method alone."""
    challenge = read_challenge(folder)
    demand, bases = base_forecasts(challenge)
    levels = adapted_levels(demand, bases, [CHOSEN, Pipeline(("net",)), Pipeline(("quantile",))])
    origins = range(FIRST_ORDER, FIRST_ORDER + ORDERS)
    paths = {origin: demand_paths(demand, bases, origin) for origin in origins}
    for pipeline, own in levels.items():
        cost = replay(
            challenge.sales, own, paths, challenge.opening, FIRST_ORDER, pipeline.anticipation
        )
        print(f"{cost:8,.1f}  {pipeline}{' (chosen)' * (pipeline == CHOSEN)}")
    for name, cost in PUBLISHED.items():
        print(f"{cost:8,.1f}  {name}, as published")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--validate", action="store_true", help="use weeks up to 156 alone")
    arguments = parser.parse_args()
    (validate if arguments.validate else compete)(arguments.folder)
