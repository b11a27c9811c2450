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
SCENARIOS = (ib.Costs(1, 10, 0.01), ib.Costs(10, 1, 0.01))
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


def measure(model: str, panel: ib.Panel, days: tuple[str, str], **options) -> list[float]:
    """The MSE, the RRMS and the cost in each scenario, over `days`, which end the panel."""
    first_origin = panel.demand.shape[1] - len(pd.date_range(*days)) - 1
    trained = ib.train(model, panel, lead_time=WEEK, first_origin=first_origin, **options)
    assert trained.fallbacks == 0
    (result,) = ib.score(trained.tensors[0], panel, costs=SCENARIOS).results
    figures = result.scenarios[0].figures()
    return [figures["mse"], figures["rrms"], *(s.total_cost.mean() for s in result.scenarios)]


def show(label: str, figures: list[float]) -> list[float]:
    print(f"{label:<46}{figures[0]:>8.2f}{figures[1]:>8.3f}", end="")
    print("".join(f"{cost:>15.2f}" for cost in figures[2:]), flush=True)
    return figures


def tune(path: Path) -> None:
    panel = as_panel(read_table(path, VALIDATION[1]), "promotion")
    show("seasonal naive", measure("seasonal-naive", panel, VALIDATION))
    for settings in CANDIDATES:
        show(f"mse, {settings}", measure("global-lstm", panel, VALIDATION, settings=settings))


def test(path: Path) -> None:
    table = read_table(path, TEST[1])
    plain, promoted = as_panel(table), as_panel(table, "promotion")

    def lstm(label: str, panel: ib.Panel, **options) -> list[float]:
        figures = measure("global-lstm", panel, TEST, settings=SETTINGS, **options)
        return show(f"global-lstm, {label}", figures)

    naive = show("seasonal naive", measure("seasonal-naive", plain, TEST))
    show("global-scaler, mse", measure("global-scaler", plain, TEST))
    without = lstm("mse, no promotions", plain)
    mse = lstm("mse", promoted)
    tc = [lstm(f"tc at {costs}", promoted, costs=costs) for costs in SCENARIOS]
    lstm("mse, placebo promotions", as_panel(table, "placebo"))

    print(f"\nMSE without promotions against the seasonal naive: {without[0] / naive[0] - 1:+.1%}")
    print(f"MSE with promotions against without: {mse[0] / without[0] - 1:+.1%}")
    for column, (costs, figures) in enumerate(zip(SCENARIOS, tc, strict=True), start=2):
        print(f"Cost of tc against mse at {costs}: {figures[column] / mse[column] - 1:+.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    print(f"{'':<46}{'MSE':>8}{'RRMS':>8}" + "".join(f"{c!s:>15}" for c in SCENARIOS))
    (tune if arguments.tune else test)(arguments.table)


if __name__ == "__main__":
    main()
