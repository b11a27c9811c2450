"""Replay the VN2 Inventory Planning Challenge with `invbench.order`, from sales and flags alone.

    python benchmarks/vn2_replay.py FOLDER [--model auto]

FOLDER holds sales.csv, in_stock.csv and initial_state.csv.
See docs/reference/order-forecasts.md.
"""

import argparse
from pathlib import Path

import pandas as pd

import invbench as ib

ORDERS, LEAD_TIME = range(156, 162), 3
COSTS = ib.Costs(holding=0.2, stockout=1.0)
POLICY = ib.Policy(lost_sales=True, whole_units=True)
PUBLISHED = {"the organisers' benchmark": 4334.0, "the winner": 3763.2}


def replay(folder, forecasts=lambda week: None, model=None):
    """The cost of the weeks that the six orders answer for. An order sees no later week."""
    sales, in_stock, state = (
        pd.read_csv(folder / f"{name}.csv", index_col=["Store", "Product"])
        for name in ("sales", "in_stock", "initial_state")
    )
    state = state.loc[sales.index]
    on_hand = state["End Inventory"]
    in_transit = [state["In Transit W+1"], state["In Transit W+2"]]
    cost = 0.0
    for week in range(ORDERS[0], ORDERS[-1] + LEAD_TIME):
        if week in ORDERS:
            orders = ib.order(
                forecasts(week),
                sales.iloc[:, : week + 1],
                pd.DataFrame({"on_hand": on_hand, "on_order": sum(in_transit)}),
                in_stock=in_stock.iloc[:, : week + 1],
                costs=COSTS,
                policy=POLICY,
                lead_time=LEAD_TIME,
                model=model,
            )
            in_transit.append(orders["order"].set_axis(sales.index))
        left = on_hand + in_transit.pop(0) - sales.iloc[:, week + 1]
        on_hand = left.clip(lower=0)
        if week + 1 >= ORDERS[0] + LEAD_TIME:
            cost += COSTS.holding * on_hand.sum() + COSTS.stockout * (on_hand - left).sum()
    return cost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model")
    print(f"{replay(**vars(parser.parse_args())):8,.1f}  invbench order")
    for name, cost in PUBLISHED.items():
        print(f"{cost:8,.1f}  {name}, as published")
