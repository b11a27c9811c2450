"""A small table never asks for a vast grid."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import invbench as ib

FILL = ib.TableOptions(fill_missing="zero")


@pytest.fixture(autouse=True)
def _little_memory(world):
    ib.score(world.cv, world.sales)  # Imports are not what is measured.
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def many(frame, copies=20):
    return pd.concat([frame.assign(unique_id=frame.unique_id + f"-{n}") for n in range(copies)])


@pytest.mark.parametrize("frequency", ["D", "MS"])
@pytest.mark.parametrize("strays", [["9999-12-01"], ["9999-10-01", "9999-11-01", "9999-12-01"]])
def test_the_year_9999_in_demand(make_world, save, refusal, frequency, strays):
    text = many(make_world(frequency).sales).to_csv(index=False)
    path = save(text + "".join(f"7-0,{date},1\n" for date in strays))
    message = refusal(ib.read_demand, path, tables=FILL)
    assert "9999-12-01 stretches the table" in message


@pytest.mark.parametrize("frequency", ["D", "MS"])
@pytest.mark.parametrize("dates", ["9999-12-01,2024-04-01", "9999-12-01,9999-11-01"])
def test_the_year_9999_in_a_backtest(make_world, save, refusal, frequency, dates):
    text = many(make_world(frequency).cv, 5).to_csv(index=False)
    assert "9999-1" in refusal(ib.score, save(f"{text}7-0,{dates},1,1,1\n"), tables=FILL)


def test_single_sales_are_not_spread_over_minutes(refusal):
    rng = np.random.default_rng(0)
    minutes = pd.to_timedelta(rng.choice(500_000, 2000, replace=False), "min")
    sales = pd.DataFrame({"sku": np.arange(2000), "ds": pd.Timestamp(2024, 1, 1) + minutes, "y": 1})
    assert "sum single sales by period" in refusal(ib.read_demand, sales, tables=FILL)


def test_a_horizon_past_the_limit(world, refusal):
    cv = world.cv.drop(columns="ds").assign(h=10**9)
    assert "is not a horizon" in refusal(ib.score, cv)


def test_text_past_the_limit_is_not_unpacked(save, monkeypatch, refusal):
    monkeypatch.setattr("invbench._io.tables.cells.text.MAX_BYTES", 10_000)
    assert "Save it as Parquet" in refusal(ib.read_demand, save(gzip.compress(b"0" * 10**6)))
