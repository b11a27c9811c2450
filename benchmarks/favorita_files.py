"""Generate stand-ins for the Favorita competition's files: the same layout, at the same size.

    python benchmarks/favorita_files.py FOLDER

train.csv has about 125 million rows and takes 5 GB. Its sales are random, so it serves to
measure time and memory, and says nothing about accuracy.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from invbench._files.output import atomic_write

DAYS = pd.date_range("2013-01-01", "2017-08-15")
STORES = np.arange(1, 55)
ITEMS = 96_995 + 495 * np.arange(4100)
PAIRS = 174_685
LARGEST_SALE = 400


def generate(folder: Path) -> None:
    """Write the six files, unless they are there already."""
    if (folder / "train.csv").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for name, table in side_tables(rng).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    with atomic_write(folder / "train.csv") as file:
        file.write(b"id,date,store_nbr,item_nbr,unit_sales,onpromotion\n")
        options = csv.WriteOptions(include_header=False, quoting_style="none", batch_size=16_384)
        for day in daily_sales(rng):
            csv.write_csv(day, file, options)


def side_tables(rng):
    city = rng.integers(22, size=len(STORES))
    item_class = rng.integers(337, size=len(ITEMS))
    locale = rng.choice(["National", "Regional", "Local"], 350)
    place = {"National": "Ecuador", "Regional": "State 1", "Local": "City 2"}
    store_days = pd.MultiIndex.from_product([DAYS, STORES], names=["date", "store_nbr"])
    return {
        "stores": pd.DataFrame(
            {
                "store_nbr": STORES,
                "city": [f"City {c}" for c in city],
                "state": [f"State {c % 16}" for c in city],
                "type": rng.choice(list("ABCDE"), len(STORES)),
                "cluster": rng.integers(1, 18, len(STORES)),
            }
        ),
        "items": pd.DataFrame(
            {
                "item_nbr": ITEMS,
                "family": [f"Family {c % 33}" for c in item_class],
                "class": item_class,
                "perishable": (item_class % 4 == 0).astype(int),
            }
        ),
        "oil": pd.DataFrame(
            {"date": DAYS, "dcoilwtico": (70 + rng.normal(0, 0.5, len(DAYS)).cumsum()).round(2)}
        )[DAYS.weekday < 5],
        "transactions": store_days.to_frame().assign(
            transactions=rng.poisson(1700, len(store_days))
        ),
        "holidays_events": pd.DataFrame(
            {
                "date": np.sort(rng.choice(DAYS, len(locale))),
                "type": "Holiday",
                "locale": locale,
                "locale_name": [place[name] for name in locale],
                "description": [f"Holiday {k % 103}" for k in range(len(locale))],
                "transferred": rng.random(len(locale)) < 0.03,
            }
        ),
    }


def daily_sales(rng):
    """One table for each day. The assortment grows, and promotions are unrecorded at first."""
    store, item = np.divmod(np.sort(rng.choice(54 * 4100, PAIRS, replace=False)), len(ITEMS))
    launch = np.where(rng.random(PAIRS) < 0.3, 0, rng.integers(600, 1600, PAIRS))
    sells = rng.uniform(0.57, 1, PAIRS)
    level = rng.lognormal(1.3, 0.9, PAIRS)
    weighed = item % 15 == 0
    # Formatting 125 million floats would take most of the time, so their spellings are looked up.
    units = range(1, LARGEST_SALE + 1)
    spellings = pa.array([f"{u}.0" for u in units] + [f"{u * 0.907:.3f}" for u in units] + ["-1.0"])
    promotions = pa.array(["False", "True", None])
    rows = 0
    for day, date in enumerate(DAYS):
        sold = np.flatnonzero((launch <= day) & (rng.random(PAIRS) < sells))
        promoted = rng.random(len(sold)) < 0.07
        mean = level[sold] * (1 + 0.4 * (date.weekday() >= 5)) * (1 + promoted)
        sales = np.minimum(mean * rng.standard_exponential(len(sold)), LARGEST_SALE - 1).astype(int)
        sales += LARGEST_SALE * weighed[sold]
        sales[rng.random(len(sold)) < 6e-5] = len(spellings) - 1
        recorded = date >= pd.Timestamp("2014-04-01")
        yield pa.table(
            {
                "id": np.arange(rows, rows + len(sold)),
                "date": pa.repeat(f"{date:%Y-%m-%d}", len(sold)),
                "store_nbr": STORES[store[sold]],
                "item_nbr": ITEMS[item[sold]],
                "unit_sales": spellings.take(sales),
                "onpromotion": promotions.take(np.where(recorded, promoted, 2)),
            }
        )
        rows += len(sold)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
