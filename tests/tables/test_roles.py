"""A name proposes a column's role, its values bear it out, and a flag overrules both."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib

WEEKS = pd.date_range("2022-01-03", periods=36, freq="W-MON")
SOAP, TOWELS, OTHER = np.random.default_rng(1).poisson([[20], [45], [30]], (3, 36))


def by_column(**columns):
    return pd.DataFrame({"date": WEEKS, "Soap": SOAP, "Towels": TOWELS, **columns})


def by_row(title="item", **series):
    rows = [pd.DataFrame({title: name, "date": WEEKS, "qty": own}) for name, own in series.items()]
    return pd.concat(rows, ignore_index=True)


def read(table, tables=None, **options):
    panel = ib.read_demand(table, tables=tables or ib.TableOptions(**options))
    return {name: own.tolist() for name, own in zip(panel.ids, panel.demand, strict=True)}


def ranked(table, demand=None, tables=None):
    return sorted(result.name for result in ib.score(table, demand, tables=tables).results)


BOTH = {"Soap": SOAP.tolist(), "Towels": TOWELS.tolist()}


@pytest.mark.parametrize("name", ["Time", "Temp", "Tag", "Average", "Euro", "Budget"])
def test_a_product_with_the_name_of_something_else(name):
    assert read(by_column(**{name: OTHER})) == BOTH | {name: OTHER.tolist()}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Temp", OTHER / 7),
        ("Euro", 3 * SOAP + 5 * TOWELS),
        ("Aktion", OTHER % 2),
        ("Average", (SOAP + TOWELS) / 2),
        ("trend", np.arange(36)),
    ],
)
def test_a_column_that_is_set_aside_can_be_kept(name, values):
    table = by_column(**{name: values})
    assert read(table) == BOTH
    assert read(table, keep=name) == BOTH | {name: values.tolist()}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Temp", (15 + 9 * np.sin(np.arange(36) / 3)).round()),
        ("Budget", SOAP + TOWELS + OTHER % 5),
        ("Stock", OTHER),
    ],
)
def test_a_column_that_may_be_demand_is_asked_about(advice, name, values):
    table = by_column(**{name: values})
    assert read(table, advice("--ignore-column", read, table)) == BOTH
    assert read(table, advice("--keep", read, table)) == BOTH | {name: values.tolist()}


def test_a_product_with_a_name_of_the_demand(advice):
    table = by_column(Volume=OTHER)
    assert read(table, advice("--keep", read, table)) == BOTH | {"Volume": OTHER.tolist()}
    assert read(table, advice("--value-column", read, table)) == {"series": OTHER.tolist()}


def test_a_second_measure_of_each_product():
    assert read(by_column(Soap_forecast=OTHER, Towels_forecast=OTHER + 9)) == BOTH
    assert len(read(by_column(**{"Soap stock": OTHER, "Towels stock": OTHER + 9}))) == 4


def test_ignoring_a_column_that_is_not_there(refusal):
    assert "Sopa" in refusal(read, by_column(), ignore_columns="Sopa")


def test_actual_and_plan_are_measures_only_if_they_are_alike():
    assert list(read(by_row("name", Actual=SOAP, Plan=TOWELS))) == ["Actual", "Plan"]
    assert read(by_row("name", Actual=SOAP, Plan=SOAP + OTHER % 3)) == {"series": SOAP.tolist()}


@pytest.mark.parametrize("labels", [("Orders", "Stat Fcst"), ("EA", "EUR"), ("Out", "Inventory")])
def test_rows_of_another_measure_beside_an_unknown_one(advice, labels):
    table = pd.DataFrame([SOAP, OTHER, TOWELS, OTHER], columns=WEEKS.astype(str))
    table = table.assign(item=np.repeat(list(BOTH), 2), Line=labels * 2).iloc[:, np.r_[36, 37, :36]]
    assert read(table, advice("--where", read, table)) == BOTH


def test_multiples_of_one_pattern_are_no_totals():
    series = {name: k * SOAP / 7 for name, k in zip("ABCD", (1, 2, 3, 6), strict=True)}
    table = by_row(**series).rename(columns={"qty": "sales"})
    assert read(table.assign(boxes=table.sales / 6)) == {k: v.tolist() for k, v in series.items()}


def test_a_total_can_be_kept():
    table = by_row(Soap=SOAP, Towels=TOWELS, Total=SOAP + TOWELS)
    assert (read(table), list(read(table, keep="Total"))) == (BOTH, ["Soap", "Total", "Towels"])


@pytest.mark.parametrize(
    "columns",
    [{"Target": 25}, {"Volume": 0.5}, {"Units": "EA"}, {"Units": np.repeat([6, 12], 36)}],
)
def test_a_goal_a_size_or_a_unit_is_not_the_demand(columns):
    table = by_row(Soap=SOAP, Towels=TOWELS).rename(columns={"qty": "shipped"})
    assert read(table.assign(**columns)) == BOTH


def test_units_and_their_value_in_another_language():
    table = by_row("Artikel", Soap=SOAP, Towels=TOWELS).rename(columns={"qty": "Aantal"})
    days = table.pop("date").dt.isocalendar()
    assert read(table.assign(Jahr=days.year, KW=days.week, Omzet=table.Aantal * 2.35)) == BOTH


@pytest.mark.parametrize("title", ["Customer", "id"])
def test_single_sales_that_each_have_their_own_buyer_or_receipt(advice, title):
    table = by_row(Soap=SOAP, Towels=TOWELS).assign(**{title: np.r_[0, :71]})
    assert (
        read(
            table,
            advice("--sum-by", read, table),
        ).keys()
        == BOTH.keys()
    )
    assert read(table, sum_by="weekly") == BOTH


def test_single_sales_of_one_product():
    table = pd.DataFrame({"Customer": range(36), "date": WEEKS, "qty": SOAP})
    assert read(table, sum_by="weekly") == {"series": SOAP.tolist()}


def test_the_date_of_the_export_is_not_the_period(advice):
    table = by_row(Soap=SOAP, Towels=TOWELS).rename(columns={"date": "Commencing"})
    table = table.assign(date="2024-01-05")
    assert read(table, advice("--time-column", read, table)) == BOTH


def test_constants_beside_models(world, advice):
    cv = world.cv
    world.assert_scored(ib.score(cv.assign(alpha=0.3, active=1, service=0.95, batch=12)))
    cv = cv.assign(limit=2000)
    world.assert_scored(ib.score(cv, tables=advice("--ignore-column", ib.score, cv)))
    assert ranked(cv, None, advice("--keep", ib.score, cv)) == ["ETS", "Theta", "limit"]


def test_a_model_that_equals_the_actuals_is_ranked_and_warned_of(world):
    cv = world.cv
    card = ib.score(cv.assign(mine=cv.y, y_copy=cv.y))
    assert sorted(result.name for result in card.results) == ["ETS", "Theta", "mine"]
    assert any("mine" in warning for warning in card.warnings)


@pytest.mark.parametrize("title", ["id", "unique_id"])
def test_models_under_the_title_of_an_id(world, title):
    cv = world.cv.rename(columns={"unique_id": "item"})
    world.assert_scored(ib.score(cv.melt(["item", "ds", "cutoff", "y"], var_name=title)))


def test_unknown_names_under_id_with_the_same_actuals(world, advice):
    cv = world.cv.rename(columns={"unique_id": "item", "ETS": "a", "Theta": "b"})
    long = cv.melt(["item", "ds", "cutoff", "y"], var_name="id")
    assert ranked(long, None, advice("--model-column", ib.score, long)) == ["a", "b"]


def test_a_target_beside_shipments_in_a_backtest(world, advice):
    cv = world.cv.rename(columns={"y": "shipped"}).assign(Target=25)
    world.assert_scored(ib.score(cv, tables=advice("--value-column", ib.score, cv)))


@pytest.mark.parametrize("name", ["Shipments", "Ist", "Ventes"])
def test_actuals_under_other_names(world, name):
    world.assert_scored(ib.score(world.cv.rename(columns={"y": name})))


def test_running_totals_are_no_models(world):
    cv = world.cv
    sums = cv.groupby(["unique_id", "cutoff"])[["y", "ETS"]].cumsum().add_prefix("cum_")
    world.assert_scored(ib.score(cv.join(sums)))


def test_actuals_show_that_an_origin_is_the_first_period_forecast(world):
    cv = world.cv
    cv["step"] = (cv.pop("ds") - cv.cutoff).dt.days // 7
    cv["origin"] = cv.pop("cutoff") + pd.Timedelta(weeks=1)
    world.assert_scored(ib.score(cv, world.sales))


@pytest.mark.parametrize("titles", [["W", "W+1", "W+2"], ["Current", "+1", "+2"]])
def test_the_snapshots_own_period_has_no_number(world, advice, titles):
    wide = world.cv.groupby(["unique_id", "cutoff"]).ETS.agg(list)
    wide = pd.DataFrame(wide.tolist(), wide.index, titles).reset_index()
    wide["Snapshot"] = wide.pop("cutoff") + pd.Timedelta(weeks=1)
    world.tensors = {"forecast": world.tensors["ETS"]}
    tables = advice("--fold-column", ib.score, wide, world.sales)
    world.assert_scored(ib.score(wide, world.sales, tables=tables))


def sheet(**rows):
    return pd.DataFrame(rows, WEEKS.astype(str)).T.rename_axis("Part").reset_index()


def test_thirteen_periods_in_a_file_are_no_spreadsheet_dates(save):
    titles = [f"{2022 + at // 13}-P{at % 13 + 1:02}" for at in range(36)]
    wide = sheet(**BOTH).set_axis(["Part", *titles], axis=1)
    for table in (wide, wide.melt("Part", var_name="period")):
        assert ib.read_demand(save(table)).period == 13


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("Week", np.arange(36) + 1),
        ("Working days", OTHER % 2 + 4),
        ("% vs LY", OTHER / 100 - 0.3),
        ("Max", np.maximum(SOAP, TOWELS)),
        ("Cumulative", (SOAP + TOWELS).cumsum()),
    ],
)
def test_rows_that_describe_the_periods_or_the_other_rows(label, values):
    assert read(sheet(**BOTH, **{label: values})) == BOTH
    assert list(read(sheet(**BOTH, **{label: values}), keep=label)) == [*BOTH, label]
    assert list(read(sheet(**BOTH, **{label: OTHER}))) == [*BOTH, label]


def test_a_pivot_table_with_a_group_of_one():
    total = SOAP + TOWELS
    table = sheet(Bath=total, **BOTH, Tools=OTHER, Saw=OTHER, Total=total + OTHER)
    assert read(table) == BOTH | {"Saw": OTHER.tolist()}


def test_single_sales_are_not_summed_over_an_unknown_id(advice):
    table = by_row("Towar", Soap=SOAP, Towels=TOWELS).assign(Towar=np.repeat([7, 8], 36))
    weekly = ib.TableOptions(sum_by="weekly")
    assert advice("--id-column", read, table, weekly).id_columns == ("Towar",)
    summed = read(table, sum_by="weekly", ignore_columns="Towar")
    assert summed == {"series": (SOAP + TOWELS).tolist()}


def test_single_sales_with_receipts_under_id(advice):
    table = by_row(Soap=SOAP, Towels=TOWELS).assign(id=np.arange(72) // 4)
    assert advice("--id-column", read, table, sum_by="weekly").id_columns == ("item",)


@pytest.mark.parametrize("title", ["price", "order_id"])
def test_single_sales_with_no_quantity(refusal, title):
    table = by_row(Soap=SOAP).rename(columns={"qty": title})
    assert "holds the quantity" in refusal(read, table, sum_by="weekly")


def test_cancelled_sales_are_noted():
    table = by_row(Soap=SOAP).assign(Status=np.resize(["Shipped", "Cancelled"], 36))
    panel = ib.read_demand(table, tables=ib.TableOptions(sum_by="weekly"))
    assert "'Cancelled' were summed too" in " ".join(panel.notes)


@pytest.mark.parametrize("title", ["FY", "Year"])
def test_months_of_fiscal_years(advice, title):
    months = pd.date_range("2021-07", periods=36, freq="MS")
    table = by_row(Soap=SOAP, Towels=TOWELS).drop(columns="date")
    table[title] = np.tile(months.year + (months.month > 6), 2)
    table["Month"] = np.tile(months.strftime("%b"), 2)
    assert read(table, advice("--time-column", read, table)) == BOTH


@pytest.mark.parametrize("name", ["Sales", "Value", "Y", "Day"])
def test_a_product_with_the_name_of_a_role(advice, name):
    table = by_column(**{name: OTHER})
    assert read(table, advice("--keep", read, table)) == BOTH | {name: OTHER.tolist()}


def test_an_index_is_a_product_unless_it_numbers_the_rows():
    assert read(by_column(Index=OTHER)) == BOTH | {"Index": OTHER.tolist()}
    assert read(by_column(Index=np.arange(36) + 1)) == BOTH
    assert read(by_row("Index", Soap=SOAP, Towels=TOWELS)) == BOTH


def test_lags_and_moving_averages_under_any_name(advice):
    soap = pd.Series(SOAP)
    table = by_column(viive=soap.shift(2), ka=soap.shift().rolling(4).mean())
    assert read(table, advice("--ignore-column", read, table)) == BOTH


@pytest.mark.parametrize(
    "titles",
    ["SES_0.1 SES_0.8", "AR_p1 AR_p2", "Ridge_0.1 rolling_median", "GLM-lambda-1 GLM-lambda-9"],
)
def test_models_that_are_named_for_a_setting(world, titles):
    cv = world.cv.rename(columns=dict(zip(world.tensors, titles.split(), strict=True)))
    world.tensors = dict(zip(titles.split(), world.tensors.values(), strict=True))
    world.assert_scored(ib.score(cv))


def test_columns_in_order_are_quantiles_if_they_cover_their_shares(world, advice):
    cv = world.cv.drop(columns=list(world.tensors))
    noise = world.tensors["ETS"].ravel() / 100
    wide = cv.assign(**{"L_0.1": 400 + noise, "L_0.5": 2000 + noise, "L_0.9": 3600 + noise})
    assert ranked(wide) == ["L_0.5"]
    close = wide.assign(**{"L_0.1": 1900 + noise, "L_0.9": 2100 + noise})
    assert ranked(close, None, advice("--keep", ib.score, close)) == ["L_0.1", "L_0.5", "L_0.9"]
    assert ranked(close, None, ib.TableOptions(keep="L")) == ["L_0.5"]


def test_a_lone_quantile_is_named_and_the_actuals_are_not(world, advice):
    cv = world.cv.drop(columns="Theta").rename(columns={"ETS": "NHITS_ql0.9"})
    assert ranked(cv, None, advice("--model-column", ib.score, cv)) == ["NHITS_ql0.9"]


@pytest.mark.parametrize("titles", ["ETS-mu-1 ETS-mu-2 ETS-lambda-1 ETS-std-1", "loc scale"])
def test_the_parameters_of_a_distribution_are_no_models(world, titles):
    cv = world.cv.assign(**{t: world.cv.ETS * (1 + n / 9) for n, t in enumerate(titles.split())})
    card = ib.score(cv, protocol="planner", warmup=6)
    assert sorted(result.name for result in card.results) == ["ETS", "Theta"]


def test_a_constant_beside_models_of_any_name(world, advice):
    cv = world.cv.rename(columns={"ETS": "mine"})
    assert advice("--ignore-column", ib.score, cv.assign(capacity=2000)).ignore_columns
    (warning,) = ib.score(cv.assign(half=1000)).warnings
    assert "--ignore-column half" in warning
