"""A .tsf file gives the ids and dates that the same demand has in a CSV."""

import pandas as pd
import pytest

import invbench as ib


@pytest.fixture
def tsf(save):
    def write(attributes, frequency, *lines):
        header = [f"@attribute {attribute}" for attribute in attributes.split(", ")]
        header += [f"@frequency {frequency}"] * bool(frequency)
        return save("\n".join([*header, "@data", *lines]), "sales.tsf")

    return write


@pytest.mark.parametrize(
    ("attributes", "keys", "ids"),
    [
        ("sku numeric", "3 1 2", "3 1 2"),
        ("nr numeric", "3.0 10.0", "3 10"),
        ("price numeric, sku numeric", "2.5:007 3.5:010", "007 010"),
        ("store numeric, item numeric", "1:5 1:6", "1/5 1/6"),
        ("store string, teil numeric, horizon numeric", "A:5:6 A:6:12", "A/5 A/6"),
        ("series_name string, horizon numeric", "T1:6 T2:12", "T1 T2"),
        ("horizon numeric", "6 12", "0 1"),
    ],
)
def test_numbers_name_a_series_where_they_are_needed(tsf, attributes, keys, ids):
    path = tsf(attributes, "monthly", *(f"{key}:1,2" for key in keys.split()))
    assert ib.read_demand(path).ids == tuple(ids.split())


def test_two_numbers_that_could_each_be_the_id(tsf, refusal):
    path = tsf("preis numeric, teil numeric", "monthly", "2.5:1:1,2", "3.5:2:1,2")
    assert "--id-column" in refusal(ib.read_demand, path)
    assert ib.read_demand(path, tables=ib.TableOptions(id_columns="teil")).ids == ("1", "2")


@pytest.mark.parametrize(
    ("spacing", "frequency"),
    [
        *(("QE", "quarterly"), ("QS", "quarterly"), ("YE", "yearly"), ("YE-JUN", "yearly")),
        *(("ME", "monthly"), ("B", "weekdays"), ("2W", "2_weeks"), ("15min", "15_minutes")),
    ],
)
def test_a_backtest_meets_its_demand(make_world, tsf, spacing, frequency):
    world = make_world(spacing, start="1990-01-01")
    world.ids = ["1", "2", "3", "4"]
    lines = [
        f"{name}:{world.dates[0]:%Y-%m-%d %H-%M-%S}:{','.join(map(str, values))}"
        for name, values in zip(world.ids, world.demand, strict=True)
    ]
    path = tsf("sku numeric, start date", frequency, *lines)
    world.assert_scored(ib.score(world.cv.drop(columns="y"), path))
    assert ib.read_demand(path).calendar == ib.read_demand(world.sales).calendar


@pytest.mark.parametrize("frequency", ["wekly", None])
def test_dates_are_not_lost_with_the_frequency(tsf, refusal, frequency):
    lines = [
        f"{n}:{day:%F %H-%M-%S}:1,2" for n, day in enumerate(pd.date_range("2024", None, 2, "7D"))
    ]
    path = tsf("name string, start date", frequency, *lines)
    message = refusal(ib.read_demand, path)
    assert "--frequency" in message
    assert "--date-format integer" in message
    weekly = ib.read_demand(path, tables=ib.TableOptions(frequency="weekly"))
    assert (weekly.label(1, 2), weekly.demand[1, 2], weekly.period) == ("2024-01-15", 2, 52)
    numbered = ib.read_demand(path, tables=ib.TableOptions(date_format="integer"))
    assert numbered.demand.tolist() == [[1, 2], [1, 2]]


def test_series_that_start_together_need_no_frequency(tsf):
    panel = ib.read_demand(tsf("name string, start date", None, "A:2024-01-01 00-00-00:1,2"))
    assert panel.demand.tolist() == [[1, 2]]
    assert "has no @frequency" in " ".join(panel.notes)
