"""One demand, in tables whose columns, rows and calendars invite a wrong reading."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib

PRICES = np.repeat([2.5, 10, 0.99, 4], 30)
AT = np.arange(120) % 30


@pytest.fixture
def world(make_world):
    world = make_world("MS", start="2022-01-01")
    world.ids = ["K1", "K2", "K3", "K4"]
    return world


def long(world, **more):
    return world.sales.set_axis(["item", "date", "units"], axis=1).assign(**more)


def wide(world, titles=None):
    titles = world.dates.strftime("%b-%y") if titles is None else list(titles)
    return pd.DataFrame(
        world.demand.astype(int), pd.Index(world.ids, name="item"), titles
    ).reset_index()


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    ("units", "money", "asks"),
    [
        ("Order Qty", "Sales", False),
        ("Stück", "Sales", False),
        ("n", "Demand ($)", True),
        ("qty", "Value", True),
    ],
)
def test_money_is_not_demand(world, advice, units, money, asks):
    sales = long(world)
    sales = sales.assign(**{money: sales.units * PRICES}).rename(columns={"units": units})
    world.assert_read(
        ib.read_demand(
            sales, tables=advice("--value-column", ib.read_demand, sales) if asks else None
        )
    )


def test_columns_that_describe_the_date_are_no_series(world):
    sales = wide(world, world.dates).set_index("item").T.rename_axis("date")
    sales = sales.assign(
        Stunde=276, x=world.dates.month, t=range(30), K1_price=2.5, Company=world.demand.sum(axis=0)
    )
    world.assert_read(ib.read_demand(sales))


@pytest.mark.parametrize("title", ["Key Figure", "Line"])
@pytest.mark.parametrize(
    "labels", [("Sales history", "Demand Plan"), ("Ventes", "Prévision"), ("Units", "Dollars")]
)
def test_only_the_rows_of_demand_are_read(world, title, labels):
    for one, other in ((long(world), long(world, units=1)), (wide(world), wide(world)[:2])):
        world.assert_read(
            ib.read_demand(
                pd.concat([other.assign(**{title: labels[1]}), one.assign(**{title: labels[0]})])
            )
        )


def test_forecasts_that_carry_on_after_the_actuals_are_left_out(world):
    ahead = long(world, type="Forecast", date=lambda rows: rows.date + pd.DateOffset(months=30))
    world.assert_read(ib.read_demand(pd.concat([long(world, type="Actual"), ahead])))


def test_rows_of_an_unknown_kind_are_asked_about(world, advice):
    sales = pd.concat([long(world, k="甲"), long(world, k="乙", units=1)])
    world.assert_read(ib.read_demand(sales, tables=advice("--where", ib.read_demand, sales)))
    assert len(ib.read_demand(sales, tables=advice("--id-column", ib.read_demand, sales)).ids) == 8


def test_the_id_is_no_attribute_description_or_row_number(world):
    sales = wide(world).rename(columns={"item": "Pieza"})
    for title, cells in {
        "Preis": PRICES[::30],
        "Description": list("abcd"),
        "No.": range(1, 5),
    }.items():
        sales.insert(0, title, cells)
    world.assert_read(ib.read_demand(sales))


@pytest.mark.parametrize("titles", [("2022", "2023"), ("Total", "Total"), ("Year 1", "Year 2")])
def test_yearly_totals_among_the_months(world, save, titles):
    sales = wide(world)
    for year in (1, 0):
        total = world.demand[:, 12 * year : 12 * year + 12].sum(axis=1)
        sales.insert(13 + 12 * year, titles[year], total, allow_duplicates=True)
    world.assert_read(ib.read_demand(save(sales)))


def test_subtotals_headings_and_footnotes(world, save):
    head, (a, b, c, d), demand = wide(world).columns, wide(world).to_numpy(), world.demand
    text = lines(
        head, ["Hardware"], a, b, ["Hardware total", *demand[:2].sum(0)], head,
        ["Software", *demand[2:].sum(0)], c, d,
        ["Grand Total", *demand.sum(0)], ["Average", *demand.mean(0)], ["Source: ERP 7"],
    )  # fmt: skip
    world.assert_read(ib.read_demand(save(text)))
    groups = (
        f"{own.to_csv(index=False)}{name} Total,,{own.units.sum()}\n"
        for name, own in long(world).groupby("item")
    )
    world.assert_read(ib.read_demand(save("".join(groups) + "Source: ERP")))


def test_a_remark_beyond_the_header_is_named(world, save, refusal):
    text = long(world).to_csv(index=False).replace("\nK1,2022-03", ",check this\nK1,2022-03")
    assert "If 'check this' is a remark" in refusal(ib.read_demand, save(text))


def test_a_second_header_row_says_what_each_column_holds(world, save):
    head, rows = list(wide(world).columns), wide(world).to_numpy()
    kinds, planned = ["", *["Actual"] * 30, "Forecast"], [[*row, 5.5] for row in rows]
    world.assert_read(ib.read_demand(save(lines(kinds, [*head, "Jul-24"], *planned))))
    world.assert_read(ib.read_demand(save(lines([*head, "Jul-24"], kinds, *planned))))
    months = ["", *(cell for title in head[1:] for cell in (title, ""))]
    priced = [[row[0], *np.outer(row[1:], [1, 2.5]).ravel()] for row in rows]
    world.assert_read(
        ib.read_demand(save(lines(months, ["item", *["Qty", "Value"] * 30], *priced)))
    )


@pytest.mark.parametrize(
    "months",
    [
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
    ],
)
def test_months_in_other_languages(world, months):
    panel = ib.read_demand(
        wide(world, (f"{months.split()[d.month - 1]} {d.year}" for d in world.dates))
    )
    world.assert_read(panel)
    assert panel.label(0, 29) == "2024-06"


@pytest.mark.parametrize("title", ["Qty %b-%y", "sales_%Y_%m", "X%Y.%m.%d"])
def test_dates_inside_titles(world, title):
    assert ib.read_demand(wide(world, world.dates.strftime(title))).label(0, 29) == "2024-06"


def test_months_without_a_year_may_begin_in_july(world):
    sales = long(world).query("'2022-07' <= date < '2023-07'")
    world.demand = world.demand[:, 6:18]
    world.assert_read(ib.read_demand(sales.assign(date=sales.date.dt.strftime("%b"))))


WEEKS = pd.date_range("2023-10-02", periods=30, freq="W-MON")
DAYS = pd.date_range("2023-12-20", periods=30)


def thirteen(form):
    return [form.format(y=2022 + at // 13, p=at % 13 + 1) for at in range(30)]


@pytest.mark.parametrize(
    ("periods", "flag", "season"),
    [
        (thirteen("FY{y} P{p}"), "", 13),
        (thirteen("{y}{p:02}"), "", 13),
        (thirteen("{y}-{p:02}"), "--date-format", 13),
        (thirteen("{p:03}.{y}"), "--date-format", 13),
        (thirteen("{y}{p:03}"), "--date-format", 13),
        (WEEKS.strftime("W%V-%g"), "", 52),
        (WEEKS.strftime("KW %V/%G"), "", 52),
        (WEEKS.strftime("%g%V"), "--date-format", 52),
        (WEEKS.strftime("%V/%G"), "--date-format", 52),
        (WEEKS.strftime("%V"), "--time-runs", None),
        (DAYS.strftime("%y%m%d"), "--date-format", 7),
        (DAYS.strftime("%Y%j"), "--date-format", 7),
        ([f"{2018 + at // 4}{at % 4 + 1}" for at in range(30)], "--date-format", 4),
        (
            [str(WEEKS[0] + pd.Timedelta(weeks=4 * at + at // 3)) for at in range(30)],
            "--time-runs",
            None,
        ),
        (pd.date_range("2022", periods=30, freq="SMS").astype(str), "--time-runs", None),
    ],
)
def test_calendars_are_read_or_asked_about_and_never_filled(
    world, advice, refusal, periods, flag, season
):
    for sales in (long(world, date=np.array(periods)[AT]), wide(world, periods)):
        if flag:
            filled = refusal(ib.read_demand, sales, tables=ib.TableOptions(fill_missing="zero"))
            assert "zero" not in filled + refusal(ib.read_demand, sales)
        panel = ib.read_demand(sales, tables=advice(flag, ib.read_demand, sales) if flag else None)
        world.assert_read(panel)
        assert panel.period == season


@pytest.mark.parametrize("step", [1, -1])
def test_the_first_way_that_is_advised_follows_the_titles(world, advice, step):
    sales = (
        wide(world, (f"{30 - at} months ago" for at in range(30))).set_index("item").iloc[:, ::step]
    )
    world.assert_read(ib.read_demand(sales, tables=advice("--time-runs", ib.read_demand, sales)))


@pytest.mark.parametrize("title", ["V{}", "{}", "Shop {}"])
def test_a_column_for_each_series_and_no_dates(world, save, advice, title):
    world.ids = [title.format(n) for n in range(1, 5)]
    name = save(pd.DataFrame(world.demand.T, columns=world.ids))
    world.assert_read(ib.read_demand(name, tables=advice("--time-runs", ib.read_demand, name)))


@pytest.mark.parametrize("minutes", [0, 37])
def test_single_sales_are_summed_by_the_period_that_is_named(world, advice, minutes):
    times = DAYS[AT] + pd.to_timedelta(np.arange(120) ** 2 * minutes % 1000, "min")
    halves = [long(world, date=times, units=units) for units in (world.sales.y - 1, 1)]
    sales = pd.concat(halves).assign(
        InvoiceNo=range(240), CustomerID=np.arange(240) % 7 * bool(minutes)
    )
    sales = sales if minutes else sales.drop(columns="CustomerID")
    world.assert_read(ib.read_demand(sales, tables=advice("--sum-by", ib.read_demand, sales)))
    months = ib.read_demand(sales, tables=ib.TableOptions(sum_by="monthly"))
    assert months.demand.tolist() == np.add.reduceat(world.demand, [0, 12], axis=1).tolist()
