"""A shop whose sales are flat, so that the safety stock is 0 and each order can be worked out.

HINGE sells 15 a week and LATCH 40, up to the week of 2025-04-21. With a lead time of 2, their
levels are 30 and 80.
"""

import itertools

import pandas as pd
import pytest

import invbench as ib


@pytest.fixture
def flat_sales():
    def make(frequency="7D", periods=12, rates=(("HINGE", 15), ("LATCH", 40))):
        dates = pd.date_range(end="2025-04-21", periods=periods, freq=frequency)
        rows = [(sku, date, units) for sku, units in rates for date in dates]
        return pd.DataFrame(rows, columns=["sku", "date", "units"])

    return make


@pytest.fixture
def csv(tmp_path):
    """Writes a table whose rows are parted by |."""
    numbers = itertools.count()

    def write(text):
        path = tmp_path / f"table{next(numbers)}.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def shop(flat_sales, csv):
    """Orders by id. Tables are given as text, and further keywords are options for them."""

    def order(*items, sales=None, open_orders=None, overrides=None, lead_time=2, **tables):
        return ib.order(
            demand=flat_sales() if sales is None else sales,
            items=list(map(csv, items or ["sku,on_hand|HINGE,0|LATCH,0"])),
            lead_time=lead_time,
            policy=ib.Policy(service_level=0.95, lost_sales=True, whole_units=True),
            open_orders=open_orders and csv(open_orders),
            overrides=overrides and csv(overrides),
            tables=ib.TableOptions(**tables),
        ).set_index("unique_id")

    return order
