"""Invented files to try the commands on: those of a small grocer."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from invbench._core.backtest_table import backtest_columns
from invbench._core.calendar import Calendar
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files.sheets import Columns, csv_lines, write_table
from invbench._models.smoothers import recent_mean, smoother_forecasts

_WEEKS, _YEAR, _LONGEST_LEAD_TIME = 156, 52, 3
_FIRST_WEEK = np.datetime64("2023-01-02")

# Units a week, the strength of the season, its peak week, the price, and the units in a case.
_GOODS = {
    "coffee": (90, 0.15, 2, 7.5, 12),
    "flour": (60, 0.3, 49, 1.2, 10),
    "olive-oil": (35, 0.0, 0, 9.0, 6),
    "rice": (70, 0.0, 0, 2.4, 12),
    "tea": (45, 0.45, 3, 3.2, 12),
    "cocoa": (20, 0.9, 0, 4.1, 6),
    "lemonade": (110, 0.8, 29, 1.5, 24),
    "charcoal": (14, 1.3, 27, 6.0, 4),
    "saffron": (0.7, 0.0, 0, 12.0, 0),
    "capers": (2, 0.0, 0, 2.8, 0),
}
_SUPPLIERS = {
    "Hill Roasters": ("coffee", "tea", "cocoa"),
    "Valley Mills": ("flour", "rice"),
    "South Pantry": ("olive-oil", "saffron", "capers"),
    "Summer Goods": ("lemonade", "charcoal"),
}
_BULK_SALE = "flour-L", _WEEKS - 9, 400  # The item, the week and the units.
_LATE_ORDER = "charcoal-S", 15, 120  # The item, the weeks until it is due and the units.
_SIZES = {"S": (1.0, 0.6), "M": (0.7, 1.0), "L": (0.3, 1.8)}  # Times the units, and the price.


def write_sample(folder: Path) -> list[Path]:
    """Write the files, and return their paths. A file that holds anything else is kept."""
    tables = {folder / name: columns for name, columns in _tables().items()}
    for path, columns in tables.items():
        if path.exists() and path.read_bytes() != "".join(csv_lines(columns)).encode():
            raise InputError(f"{path} exists, and is not the sample's. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, columns in tables.items():
        write_table(path, columns)
    return list(tables)


def _tables() -> dict[str, Columns]:
    random = np.random.RandomState(0)  # Unlike a Generator, it draws alike in every NumPy.
    ids = [f"{name}-{size}" for name in _GOODS for size in _SIZES]
    rate, strength, peak, price, pack = np.repeat(list(_GOODS.values()), len(_SIZES), axis=0).T
    rate, price = np.array([rate, price]) * np.tile(list(_SIZES.values()), (len(_GOODS), 1)).T
    weeks = np.arange(_WEEKS)
    wave = strength[:, None] * np.cos(2 * np.pi * (weeks - peak[:, None]) / _YEAR)
    drift = random.normal(0, 0.015, wave.shape).cumsum(axis=1)
    expected = rate[:, None] * np.exp(wave + drift)
    in_stock = random.random_sample(wave.shape) > 0.01
    sales = random.poisson(expected * random.gamma(40, 1 / 40, wave.shape)) * in_stock

    lead_time = np.repeat(random.randint(1, _LONGEST_LEAD_TIME + 1, len(_GOODS)), len(_SIZES))
    supplier = {name: own for own, names in _SUPPLIERS.items() for name in names}
    items = {
        "sku": np.array(ids, object),
        "lead_time": lead_time,
        "case_pack": pack.astype(int),
        "min_order": np.where(pack > 0, 2 * pack, 5).astype(int),
        "holding_cost": np.round(0.02 * price, 3),
        "stockout_cost": np.round(0.4 * price, 2),
        "on_hand": random.poisson(expected[:, -1] * random.uniform(0.1, 1.2, len(ids))),
        "on_order": random.poisson(expected[:, -1] * (lead_time - 1) * 0.9),
        "supplier": np.array([supplier[name] for name in _GOODS for _ in _SIZES], object),
        "unit_price": np.round(0.6 * price, 2),
    }
    starts = np.full(len(ids), _FIRST_WEEK.astype(int))
    bulk, week, units = _BULK_SALE
    known = np.where(in_stock, sales, np.nan)  # The models leave the bulk sale out.
    sales[ids.index(bulk), week] += units
    panel = Panel(sales.astype(float), ids, calendar=Calendar("day", 7), starts=starts)
    backtest = _backtest(panel, known)
    long = {
        "sku": np.repeat(np.array(ids, object), _WEEKS),
        "week": np.tile(_FIRST_WEEK + 7 * weeks, len(ids)),
        "units": sales.ravel(),
        "in_stock": in_stock.astype(int).ravel(),
    }
    lines = _open_orders(ids, items["on_order"].tolist(), lead_time.tolist())
    return {
        "sales.csv": long,
        "items.csv": items,
        "open_orders.csv": lines,
        "backtest.csv": backtest,
    }


def _open_orders(ids: list[str], on_order: list[int], lead_time: list[int]) -> Columns:
    """The list's stock on order, spread over the weeks before the lead time, and one late line."""
    lines = [
        (name, week, len(range(week - 1, total, weeks - 1)))
        for name, total, weeks in zip(ids, on_order, lead_time, strict=True)
        for week in range(1, weeks)
    ]
    names, ahead, units = zip(*(line for line in [*lines, _LATE_ORDER] if line[2]), strict=True)
    due = _FIRST_WEEK + 7 * (_WEEKS - 1 + np.array(ahead))
    return {"sku": names, "quantity": np.array(units), "due_date": due}


def _backtest(panel: Panel, known: NDArray[np.float64]) -> Columns:
    origins = range(_WEEKS - 78, _WEEKS)
    made = smoother_forecasts(known, origins, _LONGEST_LEAD_TIME, _YEAR)
    average = recent_mean(known, origins)[..., None].repeat(_LONGEST_LEAD_TIME, axis=2)
    models = {
        "MovingAverage": average,
        "Smoothing": made["fast-smoothing"],
        "Seasonal": made["own-season"],
    }
    rounded = {name: tensor.round(2) for name, tensor in models.items()}
    return backtest_columns(panel, origins, rounded, are_levels=False)
