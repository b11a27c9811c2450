"""Tables that only look like a fault. The first release read them right, and asked nothing."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib


@pytest.mark.parametrize(
    "models",
    [
        "WindowAverage SeasonalWindowAverage",
        "m1 m2",
        "lag_1 lag_2",
        "mse mae",
        "no_promo last_year",
        "Total Budget",
        "holiday run2",
    ],
)
@pytest.mark.parametrize("sparse", [False, True])
def test_models_with_the_names_of_other_things(world, models, sparse):
    if sparse:
        world.demand = world.demand // 3000
        world.tensors = {name: tensor / 7000 for name, tensor in world.tensors.items()}
    cv = world.cv.rename(columns=dict(zip(world.tensors, models.split(), strict=True)))
    world.tensors = dict(zip(models.split(), world.tensors.values(), strict=True))
    world.assert_scored(ib.score(cv))


def test_models_that_are_made_from_the_actuals_or_from_each_other(world):
    cv = world.cv.assign(
        a=lambda cv: cv.y * 1.1, b=lambda cv: cv.y + 5, c=lambda cv: cv.ETS / 2, d=0, e=50
    )
    assert {result.name for result in ib.score(cv).results} == {"ETS", "Theta", *"abcde"}


@pytest.mark.parametrize(
    "ids",
    [
        "M8-20 M6-30 10W40 5W30",
        "Mars Mai Set Out",
        "Sales_1 Sales_2 P1 P2",
        "2019 2023-45 2023-46 c",
        "Plan Budget Sum_up T1",
    ],
)
def test_series_with_the_names_of_other_things(world, save, ids):
    world.ids = ids.split()
    by_column = world.sales.pivot(index="ds", columns="unique_id", values="y").reset_index()
    for sales in (world.sales.rename(columns={"unique_id": "thing"}), world.wide, by_column):
        world.assert_read(ib.read_demand(save(sales)))
    world.assert_scored(ib.score(save(world.cv)))


def test_further_columns_beside_sales(world):
    sales = world.sales.rename(columns={"y": "sales"})
    sales = sales.assign(
        customers=sales.sales // 9 + sales.index % 7,
        cases=sales.sales / 12,
        price=2.5,
        revenue=sales.sales * 2.5,
        deal=np.resize(["price", "discount", "none"], len(sales)),
        status=np.resize(["Plan", "Real", "Budget", "Real", "Plan", "Real", "Real"], len(sales)),
        uom=np.repeat(["units", "cases", "weight", "units"], 30),
    )
    world.assert_read(ib.read_demand(sales))


@pytest.mark.parametrize("pattern", [np.ones(30), np.arange(1, 31)])
def test_series_that_add_up_by_chance(world, pattern):
    world.demand = np.outer([10, 20, 30, 70], pattern)
    for sales in (world.sales, world.wide):
        world.assert_read(ib.read_demand(sales))


@pytest.mark.parametrize(
    "periods", [np.arange(95, 125), pd.date_range("2024", periods=30, freq="h")]
)
def test_sparse_rows_are_still_filled(world, periods):
    world.dates = pd.Index(periods)
    world.demand[:, np.r_[2:5, 9, 11:17, 22]] = 0
    world.assert_read(
        ib.read_demand(world.sales.query("y > 0"), tables=ib.TableOptions(fill_missing="zero"))
    )


def test_a_series_that_is_called_actual(world):
    world.ids = ["Actual", "Key", "Code", "North"]
    world.assert_scored(ib.score(world.cv.rename(columns={"unique_id": "thing"})))
