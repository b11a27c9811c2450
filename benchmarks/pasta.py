"""Show that the global models learn, on five years of daily pasta sales with promotions.

    python benchmarks/pasta.py pasta.csv.gz           # test on 2018
    python benchmarks/pasta.py pasta.csv.gz --tune    # compare settings on late 2017

The table has the columns week (a day, despite its name), brand, product, value and promotion.
Tuning never loads 2018.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import invbench as ib

WEEK = 7
VALIDATION = ("2017-07-01", "2017-12-31")
TEST = ("2018-01-01", "2018-12-31")
CANDIDATES = (
    {},
    {"learning_rate": 0.002},
    {"learning_rate": 0.01},
    {"first_steps": 300},
)
SETTINGS = {"learning_rate": 0.002}
"""The candidate with the lowest validation MSE."""


def read_table(path: Path, last_day: str) -> pd.DataFrame:
    """A row for every product and day. The days that the file lacks are holidays, with no sales."""
    rows = pd.read_csv(path, parse_dates=["week"]).rename(columns={"week": "date"})
    rows["item"] = rows["brand"] + "-" + rows["product"].astype(str)
    days = pd.date_range(rows["date"].min(), last_day, name="date")
    sales, recorded = (
        rows.pivot(index="date", columns="item", values=column).reindex(days).fillna(0)
        for column in ("value", "promotion")
    )

    def carried(flags: pd.DataFrame) -> pd.DataFrame:
        """A promotion is recorded only with a sale, so a day without one keeps the last state."""
        return flags.where(sales > 0).ffill().fillna(0)

    # Another product's promotions of half a year before, recorded on this product's days of sale:
    # all that they can tell a model is what the recording gives away.
    placebo = sales.copy()
    placebo[:] = np.roll(carried(recorded), (185, sales.shape[1] // 2), axis=(0, 1))
    columns = {"promotion": carried(recorded), "placebo": carried(placebo)}
    table = pd.concat({"sales": sales, **columns}, axis=1).stack(future_stack=True).reset_index()
    return table.assign(
        brand=table["item"].str.partition("-")[0],
        product=table["item"],
        weekday=table["date"].dt.day_name(),
        month=table["date"].dt.month_name(),
    )


def as_panel(table: pd.DataFrame, *promotions: str) -> ib.Panel:
    return ib.read_demand(
        table,
        tables=ib.TableOptions(id_columns="item", time_columns="date", value_column="sales"),
        static=["brand", "product"],
        known=["weekday", "month", *promotions],
    )


def measure(label: str, model: str, panel: ib.Panel, days: tuple[str, str], **settings) -> None:
    """Print the MSE over `days`, which end the panel."""
    first_origin = panel.demand.shape[1] - len(pd.date_range(*days)) - 1
    trained = ib.train(model, panel, lead_time=WEEK, first_origin=first_origin, settings=settings)
    assert trained.fallbacks == 0
    mse = ib.evaluate(panel.demand, trained.tensors[0]).mse.mean()
    print(f"{model:<16}{label:<28}{mse:8.2f}", flush=True)


def tune(path: Path) -> None:
    panel = as_panel(read_table(path, VALIDATION[1]), "promotion")
    measure("", "seasonal-naive", panel, VALIDATION)
    for settings in CANDIDATES:
        measure(str(settings), "global-lstm", panel, VALIDATION, **settings)


def test(path: Path) -> None:
    table = read_table(path, TEST[1])
    for model in ("seasonal-naive", "global-scaler"):
        measure("", model, as_panel(table), TEST)
    for label, known in {"no": [], "placebo": ["placebo"], "true": ["promotion"]}.items():
        measure(f"{label} promotions", "global-lstm", as_panel(table, *known), TEST, **SETTINGS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    print(f"{'MSE':>52}")
    (tune if arguments.tune else test)(arguments.table)


if __name__ == "__main__":
    main()
