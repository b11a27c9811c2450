"""A saved reading is followed on the next export, and stops where that has changed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib

SAVED = ib.TableOptions(reading="reading.toml")
ORDER = ("--service-level", 0.9, "--lost-sales", "-o", "orders.csv")


@pytest.fixture
def sales(world):
    return world.sales.set_axis(["sku", "week", "qty"], axis=1).assign(price=2.5)


@pytest.fixture
def keep(save):
    """Save the reading of a table, perhaps with some of its text replaced."""

    def call(table, *edits, demand=None, **options):
        ib.save_reading(table, "reading.toml", demand=demand, tables=ib.TableOptions(**options))
        text = Path("reading.toml").read_text("utf-8")
        for old, new in edits:
            assert old in text, text
            text = text.replace(old, new)
        return save(text, "reading.toml")

    return call


def by_column(sales):
    return sales.pivot(index="ds", columns="unique_id", values="y").reset_index()


def test_new_dates_and_items_are_fine_in_every_layout(world, keep):
    old = world.sales.query("unique_id != 'NA' and ds < '2023-06'")
    for before, now in (
        (old, world.sales),
        (world.wide.iloc[:3, :20], world.wide),
        (by_column(old), by_column(world.sales)),
    ):
        keep(before)
        world.assert_read(panel := ib.read_demand(now, tables=SAVED))
        assert not panel._warnings


def test_a_waterfall_gains_periods(world, keep):
    cv = world.cv.pivot(index=["unique_id", "cutoff"], columns="ds", values="ETS")
    cv = cv.rename(columns=lambda date: f"{date:%F}").reset_index()
    keep(cv[cv.cutoff < "2023-05-10"].dropna(axis=1, how="all"), demand=world.sales)
    world.tensors = {"forecast": world.tensors["ETS"]}
    world.assert_scored(ib.score(cv, world.sales, tables=SAVED))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.rename(columns={"qty": "Menge"}), "'qty' (demand) is gone. It has 'Menge'"),
        (lambda t: t.drop(columns="price"), "'price' (not used) is gone"),
        (lambda t: t.assign(qty="many"), "'qty' (demand) held numbers, and now holds text"),
        (lambda t: t.assign(week=t.index % 30), "'week' (time) held dates, and now holds numbers"),
        (lambda t: t.assign(sku=t.week), "and now holds dates"),
        (lambda t: t[t.index % 2 == 0], "were weekly, and are now every 14 days"),
    ],
)
def test_what_differs_is_named(sales, keep, refusal, change, words):
    keep(sales)
    assert words in refusal(ib.read_demand, change(sales), tables=SAVED)


def test_a_new_column_takes_no_role(world, sales, keep):
    keep(sales)
    panel = ib.read_demand(sales.assign(y=1, unique_id="x"), tables=SAVED)
    world.assert_read(panel)
    assert "does not list 'y', 'unique_id'" in panel._warnings[0]


def test_what_the_values_showed_once_is_not_guessed_again(keep, save, read):
    keep(save("sku;date;qty\nA;13/01/2024;1,5\nA;14/01/2024;2\n"))
    later = save("sku;date;qty\nA;01/02/2024;1.234\nA;02/02/2024;2\n")
    assert read(later, reading="reading.toml") == {"A": [1234, 2]}
    assert ib.read_demand(later, tables=SAVED).label(0, 1) == "2024-02-02"


def test_totals_are_those_that_it_lists(world, keep, read):
    sums = pd.DataFrame([["Company", *world.demand.sum(axis=0)]], columns=world.wide.columns)
    keep(pd.concat([world.wide, sums]))
    fewer = pd.concat([world.wide[:2], sums])
    assert list(read(fewer, reading="reading.toml")) == world.ids[:2]
    assert list(read(fewer, reading="reading.toml", keep="Company"))[-1] == "Company"
    keep(world.wide)
    assert "Company" in read(pd.concat([world.wide, sums]), reading="reading.toml")


def test_a_value_that_is_spelt_otherwise_is_not_lost_unseen(sales, keep):
    keep(sales.assign(art="Sale"), where="art=Sale", sum_by="weekly")
    later = sales.assign(art=np.where(sales.index == 40, "SALE", "Sale"))
    assert "--where art=SALE" in ib.read_demand(later, tables=SAVED)._warnings[0]


def test_flags_and_edits_do_the_same(world, sales, keep, read):
    keep(sales)
    renamed = sales.rename(columns={"qty": "Menge"})
    expected = read(sales)
    assert read(renamed, reading="reading.toml", value_column="Menge") == expected
    assert read(sales, reading="reading.toml", value_column="price")["7"] == [2.5] * 30
    assert list(read(sales, reading="reading.toml", where="sku!=NA")) == world.ids[:3]
    keep(sales, ("qty =", "Menge ="))
    assert read(renamed, reading="reading.toml") == expected


def test_models_are_chosen_by_flags_or_edits(world, keep):
    def ranked(**options):
        tables = ib.TableOptions(reading="reading.toml", **options)
        return sorted(result.name for result in ib.score(cv, tables=tables).results)

    keep(cv := world.cv.assign(price=2.5))
    assert (ranked(), ranked(model_columns="ETS")) == (["ETS", "Theta"], ["ETS"])
    assert ranked(keep="price", ignore_columns="ETS") == ["Theta", "price"]
    keep(cv, ('ETS = { role = "model"', 'ETS = { role = "not used"'))
    assert ranked() == ["Theta"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "of version 2"),
        ("version = 1", "", "needs a version"),
        ("[[sales]]", "[[sales]", "not valid TOML"),
        ("calendar =", "calender =", "cannot be 'calender'"),
        ('calendar = "weekly"', 'sum_by = "often"', "reading.toml: --sum-by cannot"),
        ('calendar = "weekly"', "where = 3", "where cannot be 3"),
        ('"demand"', '"sold"', "cannot have the role 'sold'"),
        ('"time"', '"not used"', "the role 'time'"),
        ('"not used"', '"demand"', "more than one way"),
    ],
)
def test_a_faulty_edit_is_named(sales, keep, refusal, old, new, words):
    keep(sales, (old, new))
    assert words in refusal(ib.read_demand, sales, tables=SAVED)


def test_titles_stay_text(world, sales, keep):
    sales = sales.rename(columns={"qty": 'a"\\\x7f = [ü]\n#', "sku": "x.y"})
    keep(sales, value_column=sales.columns[2], id_columns="x.y")
    world.assert_read(ib.read_demand(sales, tables=SAVED))


def test_an_order_from_the_readings_of_its_three_tables(world, sales, save, cli):
    lines = pd.concat([sales.assign(art="V"), sales[::9].assign(art="E", qty=90_000)])
    stock = pd.DataFrame({"sku": world.ids, "Hylly": [5, 0, 9, 1]})
    terms = pd.DataFrame({"sku": world.ids, "lead_time": 14, "case_pack": 6})
    lists = ("--items", save(stock, "stock.csv"), "--items", save(terms, "terms.csv"))
    flags = ("--sum-by", "weekly", "--where", "art=V", "--item-column", "on_hand=Hylly")
    flags += ("--lead-time-unit", "days")
    assert cli("info", save(lines), *lists, *flags, "--save-reading", "reading.toml").status == 0
    orders = []
    for how in (flags, ("--reading", "reading.toml")):
        outcome = cli("order", "--demand", "table.csv", *lists, *how, *ORDER)
        assert outcome.status == 0, outcome.err
        orders.append(Path("orders.csv").read_text("utf-8"))
    assert orders[0] == orders[1]
    save(stock.rename(columns={"Hylly": "Varasto"}), "stock.csv")
    outcome = cli("order", "--demand", "table.csv", *lists, "--reading", "reading.toml", *ORDER)
    assert (outcome.status, "'Hylly' (on_hand) is gone" in outcome.err) == (2, True)


def test_in_stock_flags_are_a_part_of_it(world, sales, keep):
    keep(sales := sales.assign(in_stock=sales.index % 30 != 4))
    flags = ib.read_demand(sales, tables=SAVED).in_stock
    np.testing.assert_array_equal(flags, np.tile(np.arange(30) != 4, (4, 1)))


def test_a_reading_never_replaces_its_table(sales, save, cli):
    path = save(sales, "sales")
    assert "is an input" in cli("info", path, "--save-reading", path).err
    assert ".toml" in cli("info", path, "--save-reading", "other.csv").err
