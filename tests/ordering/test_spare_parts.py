"""Two real workbooks as item lists. Their rows are matched by id, whatever the demand's order."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib

COSTS = ib.Costs(1, 9)


def sales(ids, frequency):
    values = np.random.default_rng(0).poisson(40, (len(ids), 84))
    dates = pd.date_range("1996-01-01", periods=84, freq=frequency)
    return ib.read_demand(pd.DataFrame(values, pd.Index(ids, name="part"), dates))


def test_lead_times_from_0_serve_train_adapt_and_score(shared):
    demand, items = sales([1065, 1], "MS"), shared / "data/spare_parts/RAF.xls"
    tables = ib.TableOptions(item_columns={"supplier_lead_time": "Lead Time (months)"})
    terms = {"items": items, "tables": tables}
    naive = ib.train("seasonal-naive", demand, first_origin=11, **terms)
    adapted = ib.adapt(naive, demand, costs=COSTS, from_origin=50, **terms)
    card = ib.score({"naive": naive, "adapted": adapted}, demand, costs=COSTS, **terms)
    assert card.lead_time.tolist() == [1, 12]
    assert [result.name for result in card.results if result.skill > 0] == ["adapted"]


def test_packs_minimums_and_yearly_costs_serve_order(shared):
    columns = {
        "case_pack": "products (Sub packaging)",
        "on_hand": "fixed cost (Euro)",  # The workbook has no stock, and this column is all 5.
    }
    orders = ib.order(
        demand=sales([1], "7D"),
        items=shared / "data/spare_parts/manufacturing_dataset.xlsx",
        costs=ib.Costs(1, 0.1),
        tables=ib.TableOptions(item_columns=columns),
    )
    (row,) = orders.itertuples()
    assert (row.lead_time, row.position, row.order) == (7, 5, np.ceil(row.need))
    assert row.service_level == pytest.approx(0.1 / (0.1 + 0.374737 * 7 / 365.25))
