"""Exports with rows that are no sales, or that end in a period that is not over."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invbench as ib

DAYS = pd.date_range("2024-01-01", periods=140)
WEEKS = DAYS[::7]
WEEKLY = {"sum_by": "weekly"}
LINES = {"value_column": "kpl", **WEEKLY}


def lines(count, low=1, high=6, **more):
    rng = np.random.default_rng(count)
    rows = {"pvm": rng.choice(DAYS, count), "sku": rng.choice(list("ABCDEFGH"), count)}
    return pd.DataFrame({**rows, "kpl": rng.integers(low, high, count)}).assign(**more)


def order(sales, items=None, **options):
    terms = {"lead_time": 2, "policy": ib.Policy(0.9, lost_sales=True)}
    stock = pd.DataFrame({"sku": sorted(set(sales.sku)), "on_hand": 0}) if items is None else items
    return ib.order(demand=sales, items=stock, tables=ib.TableOptions(**options), **terms)


@pytest.fixture
def command(cli, monkeypatch, tmp_path):
    """The orders for a case, and all that was printed."""
    monkeypatch.chdir(Path(__file__).with_name("cases") / "exports")

    def run(name, *flags, items="items.csv"):
        terms = ("--items", items, "--service-level", 0.95, "--lost-sales")
        outcome = cli("order", "--demand", name, *terms, *flags, "-o", tmp_path / "orders.csv")
        orders = None if outcome.status else pd.read_csv(tmp_path / "orders.csv").order.tolist()
        return orders, " ".join((outcome.out + outcome.err).split())

    return run


@pytest.mark.parametrize(
    ("name", "flag", "value"),
    [
        ("movement_types.csv", "--where", "type=Sale"),
        ("future_open_line.csv", "--where", "Status=closed"),
        ("mixed_units.csv", "--value-column", "Stock Qty"),
        ("outflows_negative.csv", "--sales-sign", "negative"),
    ],
)
def test_orders_after_a_question(command, name, flag, value):
    orders, said = command(name, "--sum-by", "weekly")
    assert (orders, f"{flag} {value}" in said.replace("'", "")) == (None, True)
    assert command(name, "--sum-by", "weekly", flag, value)[0] == pytest.approx([2 * 15, 2 * 40])


def test_an_unfinished_week_is_not_now(command):
    orders, said = command("partial_last_week.csv", "--sum-by", "weekly")
    assert orders == pytest.approx([14 * 6, 14 * 11])
    assert "Warning: partial_last_week.csv: its last period, 2025-04-07" in said
    assert "1 of 7 days" in said
    kept = command("partial_last_week.csv", "--sum-by", "weekly", "--last-period", "2025-04-09")
    assert "Orders at the end of 2025-04-07" in kept[1]


def test_blanks_before_the_first_sale(command, tmp_path):
    zeros = pd.read_csv("leading_blanks.csv").fillna(0)
    zeros.to_csv(written := tmp_path / "zeros.csv", index=False)
    _, said = command("leading_blanks.csv", "--fill-missing", "zero", items="items_ab.csv")
    assert "Warning: leading_blanks.csv: 1 series start late" in said
    assert "--fill-missing all" in said
    filled = command("leading_blanks.csv", "--fill-missing", "all", items="items_ab.csv")
    assert filled[0] == command(written, items="items_ab.csv")[0]


def test_the_odd_date_is_blamed(command):
    assert "row 52, column 'date': '14.12.2020'" in command("one_odd_date.csv")[1]


@pytest.mark.parametrize(
    ("sold", "other", "rows"),
    [
        ("myynti", "osto", lines(30, 30, 60)),
        (601, 101, lines(30, 30, 60)),
        ("Verkauf", "Wareneingang", lines(30)),
        ("valmis", "avoin", lines(20, pvm=DAYS[-1] + pd.to_timedelta(range(-3, 17), "D"))),
    ],
)
def test_rows_of_another_kind_in_any_language(read, advice, sold, other, rows):
    mixed = pd.concat([lines(600, laji=sold), rows.assign(laji=other)])
    where = advice("--where", read, mixed, **LINES).where
    assert read(mixed, where=where, **LINES) == read(lines(600), **WEEKLY)


def test_a_ledger_of_both_signs(read, advice):
    sales = lines(600, laji="ulos")
    ledger = pd.concat([sales.assign(kpl=-sales.kpl), lines(300, laji="sisään")])
    told = {"where": advice("--where", read, ledger, **WEEKLY).where, **WEEKLY}
    told["sales_sign"] = advice("--sales-sign", read, ledger, **told).sales_sign
    assert read(ledger, **told) == read(lines(600), **WEEKLY)


@pytest.mark.parametrize("units", [("kpl", "ltk"), ("Each", "Box")])
def test_rows_in_packs(read, refusal, units):
    sales = lines(600)
    packed = sales.index % 4 == 0
    sales = sales.assign(
        yks=np.array(units)[packed.astype(int)], kpl=sales.kpl * (12 - 11 * packed)
    )
    assert units[1] in refusal(read, sales, **WEEKLY)


def test_columns_that_change_nothing_raise_no_alarm():
    rng, sales = np.random.default_rng(0), lines(900)
    back = sales.index % 25 == 0
    sales = sales.assign(
        kanava=rng.choice(["verkko", "kauppa", "puhelin"], 900, p=[0.7, 0.25, 0.05]),
        rivi=rng.integers(1, 5, 900),
        alv=rng.choice([14, 24], 900),
        summa=3 * sales.kpl,
        laji=np.where(back, "palautus", "myynti"),
        kpl=np.where(back, -sales.kpl, sales.kpl),
    )
    tables = ib.TableOptions(**LINES)
    assert not ib.read_demand(sales, tables=tables)._warnings


def weekly(items="ABCDEFGH"):
    rows = pd.MultiIndex.from_product([list(items), WEEKS], names=["sku", "date"]).to_frame(False)
    return rows.assign(qty=np.random.default_rng(0).poisson(20, len(rows)))


@pytest.mark.parametrize("weeks", [1, 52])
@pytest.mark.parametrize("options", [WEEKLY, {"fill_missing": "zero"}])
def test_a_row_dated_after_the_others(advice, weeks, options):
    late = pd.concat([weekly(), weekly()[:1].assign(date=WEEKS[-1] + pd.Timedelta(weeks=weeks))])
    last = advice("--last-period", order, late, **options).last_period
    pd.testing.assert_frame_equal(order(late, last_period=last, **options), order(weekly()))


def test_a_week_that_ends_on_friday_is_complete():
    sales = lines(900)
    panel = ib.read_demand(sales[sales.pvm.dt.dayofweek < 5], tables=ib.TableOptions(**WEEKLY))
    assert not panel._warnings


@pytest.mark.parametrize("blank", [True, False])
def test_single_sales_are_told_of_sum_by(read, refusal, blank):
    sales = lines(600, customer=np.where(np.arange(600) % 5, 7, np.nan)) if blank else lines(40)
    assert "--sum-by" in refusal(read, sales)


def test_rows_after_the_last_sale_are_the_plan():
    sales = weekly("AB").assign(promo=lambda rows: rows.index % 3, temp=1.5)
    sales = sales.assign(qty=sales.qty.where(sales.date < WEEKS[-3])).drop(index=19)
    panel = ib.read_demand(sales, known=["promo"], past=["temp"])
    assert (panel.demand.shape, panel.periods_planned) == ((2, 17), 3)
    known, past = panel.covariates
    np.testing.assert_array_equal(known.values[:, 17:], [[2, 0, np.nan], [1, 2, 0]])
    assert past.values.shape == (2, 17)
    for options in ({}, WEEKLY):
        pd.testing.assert_frame_equal(order(sales, **options), order(sales.dropna()))


@pytest.mark.parametrize("wide", [False, True])
def test_an_item_that_sells_as_much_as_others_together(wide):
    sales = weekly("ABC")
    sales = pd.concat([sales, sales.groupby("date", as_index=False).qty.sum().assign(sku="lid")])
    if wide:
        sales = sales.pivot(index="sku", columns="date", values="qty").reset_index()
    panel = ib.read_demand(sales)
    assert (panel.ids, "--keep lid" in panel._warnings[0]) == (("A", "B", "C"), True)
    assert len(order(sales)) == 4
    assert len(order(sales, pd.DataFrame({"sku": list("ABC"), "on_hand": 0, "group": "lid"}))) == 3
