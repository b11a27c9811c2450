"""Demand tables: their layouts, their calendars, and their gaps."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib

FILL = ib.TableOptions(fill_missing="zero")
TSF = """# Remarks
@attribute series_name string
@attribute start_timestamp date
@frequency monthly
@data
B:2020-03-01 00-00-00:1,2.5,3
A:2020-01-01 00-00-00:4,0,?
"""


@pytest.mark.parametrize(
    ("frequency", "name", "season"),
    [
        ("h", "hourly", 24),
        ("30min", "every 1,800 seconds", 48),
        ("D", "daily", 7),
        ("B", "weekdays", 5),
        ("W-SAT", "weekly", 52),
        ("4W", "every 28 days", 13),
        ("MS", "monthly", 12),
        ("BME", "monthly", 12),
        ("QE", "quarterly", 4),
        ("YE", "yearly", 1),
        (None, "numbered periods", None),
    ],
)
def test_the_frequency_and_season_are_inferred_and_shown(make_world, save, frequency, name, season):
    world = make_world(frequency)
    by_column = world.sales.pivot(index="ds", columns="unique_id", values="y")
    for table in (world.sales, world.wide, by_column, by_column.T, save(by_column.to_csv())):
        panel = ib.read_demand(table)
        world.assert_read(panel)
        assert panel.period == season
        assert f"4 series, {name}, from" in panel.notes[0]
    assert ib.read_demand(world.sales, period=3).period == 3


def test_long_series_come_in_the_order_of_their_ids_and_wide_ones_in_their_own(save):
    assert ib.read_demand(save("sku,ds,y\n10,1,5\n9,1,6\n")).ids == ("9", "10")
    assert ib.read_demand(save("sku,d_1,d_2\n10,1,5\n9,1,6\n")).ids == ("10", "9")


def test_numbered_series_across_the_top_are_not_taken_for_periods(save):
    panel = ib.read_demand(save(",100234,100235\n2024-01-01,1,2\n2024-01-02,3,4\n2024-01-03,5,6\n"))
    assert panel.ids == ("100234", "100235")
    assert panel.demand.tolist() == [[1, 3, 5], [2, 4, 6]]


def test_the_files_of_m4(save):
    panel = ib.read_demand(save('"V1","V2","V3"\n"H1","5","6"\n"H2","1",""\n'))
    assert panel.ids == ("H1", "H2")
    np.testing.assert_array_equal(panel.demand, [[5, 6], [1, np.nan]])


def test_options_of_another_type_are_refused(world, refusal):
    assert "must be a TableOptions" in refusal(ib.read_demand, world.sales, tables={"sheet": "A"})


def test_several_id_columns_and_dates_in_parts(save):
    text = "Store,Item,Year,Month,Qty,Price\n1,A,2023,Dec,5,2\n1,A,2024,Jan,6,2\n2,A,2024,Jan,7,2\n"
    panel = ib.read_demand(save(text))
    assert (panel.ids, panel.label(0, 1)) == (("1/A", "2/A"), "2024-01")
    np.testing.assert_array_equal(panel.demand, [[5, 6], [np.nan, 7]])
    assert "not used: Price" in " ".join(panel.notes)
    assert "1 series start late" in " ".join(panel.notes)


def test_gaps_are_named_or_filled_but_the_ends_are_left(world, refusal):
    sales = world.sales.astype({"y": float}).drop(index=[0, 3])
    sales.loc[35, "y"] = np.nan
    message = refusal(ib.read_demand, sales)
    assert "'007' at 2023-01-23, '7' at 2023-02-06" in message
    assert "--fill-missing zero" in message
    world.demand[[0, 0, 1], [0, 3, 5]] = np.nan, 0, 0
    panel = ib.read_demand(sales, tables=FILL)
    world.assert_read(panel)
    assert "2 periods inside 2 series filled with 0" in " ".join(panel.notes)


def test_a_period_that_no_series_has_is_a_gap(world, refusal):
    assert "2023-01-16" in refusal(ib.read_demand, world.wide.drop(columns="2023-01-16"))
    assert "2023-01-16" in refusal(ib.read_demand, world.sales[world.sales.ds != "2023-01-16"])


def test_a_duplicate_shows_its_rows(world, save, refusal):
    message = refusal(ib.read_demand, save(pd.concat([world.sales, world.sales[2:3].assign(y=1)])))
    assert "duplicate rows for 007, 2023-01-16" in message
    assert "row 4: unique_id=007" in message
    assert "row 122: unique_id=007, ds=2023-01-16, y=1" in message
    assert "'7'" in refusal(ib.read_demand, pd.concat([world.wide, world.wide[1:2]]).iloc[:, :9])


def test_a_mistyped_date_does_not_turn_weeks_into_days(world, refusal):
    sales = world.sales
    sales.loc[5, "ds"] += pd.Timedelta(days=1)
    assert "2023-02-07 is out of step" in refusal(ib.read_demand, sales, tables=FILL)


def test_totals_are_left_out_or_noted(world):
    total = pd.DataFrame([["Total", *world.demand.sum(axis=0)]], columns=world.wide.columns)
    panel = ib.read_demand(pd.concat([world.wide, total], ignore_index=True).assign(Total=9))
    world.assert_read(panel)
    assert "is a total, and was left out" in " ".join(panel.notes)
    brand = ib.read_demand(world.wide.replace({"sku": {"NA": "Total"}}))
    assert brand.ids[-1] == "Total"
    assert "Total is taken as a series like any other" in " ".join(brand.notes)


def test_monash_files(save, refusal):
    panel = ib.read_demand(save(TSF, "data.tsf"))
    assert (panel.ids, panel.period, panel.label(0, 2)) == (("B", "A"), 12, "2020-03")
    nan = np.nan
    np.testing.assert_array_equal(panel.demand, [[nan, nan, 1, 2.5, 3], [4, 0, nan, nan, nan]])
    for old, new, words in (
        ("2.5", "?", "gaps"),
        ("2.5", "x", "line 6"),
        ("A:", "B:", "duplicate"),
    ):
        assert words in refusal(ib.read_demand, save(TSF.replace(old, new), "data.tsf"))


def test_a_missing_file_is_bad_input(tmp_path, refusal):
    assert "Cannot read" in refusal(ib.read_demand, tmp_path / "sales.csv")


def test_a_big_npy_of_demand_stays_mapped_and_its_gaps_are_still_found(
    world, tmp_path, monkeypatch, refusal
):
    monkeypatch.setattr("invbench._io.demand._BIG", 10)
    np.save(path := tmp_path / "demand.npy", world.demand.astype(np.int32))
    card = ib.score(world.tensors, path, first_origin=14)
    assert isinstance(card.panel.demand.base, np.memmap)
    world.ids = list("0123")
    world.assert_scored(card)
    world.demand[2, 5] = np.nan
    np.save(path := tmp_path / "gap.npy", world.demand)
    assert "series 2 is NaN in period 5" in refusal(ib.score, world.tensors, path, first_origin=14)


@pytest.mark.parametrize("count", [12, 60])
@pytest.mark.parametrize(("column", "pattern"), [("week", None), ("date", "%G-%V")])
def test_a_year_and_a_week_are_not_read_as_a_month(count, column, pattern):
    weeks = pd.date_range("2024-01-01", periods=count, freq="W-MON").strftime("%G-%V")
    sales = pd.DataFrame({"sku": "A", column: weeks, "qty": range(count)})
    panel = ib.read_demand(sales, tables=ib.TableOptions(date_format=pattern))
    assert (panel.period, panel.label(0, 1)) == (52, "2024-01-08")
    assert panel.demand.tolist() == [list(range(count))]
