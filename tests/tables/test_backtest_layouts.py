"""One backtest in the layouts of other libraries and of planners. All must score as its tensors."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib


@pytest.fixture
def world(make_world):
    world = make_world("MS", start="2021-01-01")
    world.ids = ["K1", "K2", "K3", "K4"]
    return world


def table(world, titles, **more):
    """The columns in `titles`, each as "TITLE=SOURCE" or as its own name."""
    cv = world.cv
    h = cv.index % 3 + 1
    fold = cv.index // 3 % len(world.origins)
    cv = cv.assign(
        item=cv.unique_id,
        h=h,
        h0=h - 1,
        fold=fold,
        start=cv.ds.groupby(cv.index // 3).transform("min"),
    )
    pairs = [title.split("=") for title in titles.split(",")]
    return pd.DataFrame({pair[0]: cv[pair[-1]] for pair in pairs}).assign(**more)


def across(world, down, over, title, values="ETS"):
    """A row for each item and `down`, and a column for each `over`."""
    wide = table(world, f"item,{down},over={over},v={values}")
    wide = wide.pivot(index=list(wide.columns[:2]), columns="over", values="v")
    return wide.rename(columns=title).reset_index().rename_axis(columns=None)


def month(date):
    return f"{date:%b-%y}"


def by_model(world, titles):
    return pd.concat(
        [table(world, titles.format(m), name=m) for m in world.tensors], ignore_index=True
    )


def check(world, card, **models):
    """The card has these models, each with the figures of the tensor that it stands for."""
    world.tensors = {name: world.tensors[own] for name, own in models.items()} or world.tensors
    world.assert_scored(card)


@pytest.mark.parametrize(
    "titles",
    [
        "sku=item,forecast_date=cutoff,target_date=ds,f=ETS",
        "sku=item,date=cutoff,forecast_date=ds,f=ETS",
        "item,run_date=cutoff,month=ds,f=ETS",
        "Artikel=item,Datum=ds,Stichtag=cutoff,Ist=y,f=ETS",
        "location=item,forecast_date=cutoff,horizon=h,target_end_date=ds,f=ETS",
        "item,date=cutoff,horizon=h,y,f=ETS",
        "item,ds,test_start=start,f=ETS",
        "item,snapshot=start,period=ds,lag=h0,f=ETS",
        "item,ds,months_ahead=h,f=ETS",
        "item,ds,lead_time=h,f=ETS",
        "item,ds,.resample_id=fold,f=ETS",
        "=ds,level=item,fold,f=ETS",
        "thing=item,ds,cutoff,k=h,f=ETS",
    ],
)
def test_the_order_of_dates_tells_the_target(world, save, titles):
    check(world, ib.score(save(table(world, titles)), world.sales), f="ETS")


@pytest.mark.parametrize(("label", "first"), [("h{}", 1), ("Lag {}", 0), ("M-{}", 1), ("t+{}", 1)])
def test_horizons_as_labels(world, label, first):
    cv = table(world, "item,ds,y,f=ETS", lag=lambda cv: (cv.index % 3 + first).map(label.format))
    check(world, ib.score(cv), f="ETS")


@pytest.mark.parametrize(
    ("titles", "flag"),
    [
        ("item,date=cutoff,horizon=h,f=ETS", "--cutoff-column"),
        ("item,snapshot=start,lag=h0,f=ETS", "--fold-column"),
        ("item,origin=cutoff,step=h0,f=ETS", "--ahead"),
        ("item,ds,cutoff=start,f=ETS", "--fold-column"),
        ("item,ds,k=h,f=ETS", "--horizon-column"),
        ("item,ds,k=fold,f=ETS", "--fold-column"),
        ("id=fold,item,ds,f=ETS", "--fold-column"),
        ("item,cutoff,k=h,f=ETS", "--horizon-column k"),
        ("商品=item,日期=ds,截止=cutoff,f=ETS", "--time-column"),
    ],
)
def test_each_reading_has_its_flag(world, advice, titles, flag):
    cv = table(world, titles)
    check(world, ib.score(cv, world.sales, tables=advice(flag, ib.score, cv, world.sales)), f="ETS")


def test_actuals_agree_across_cutoffs_and_forecasts_do_not(world, advice):
    world.assert_scored(
        ib.score(
            table(world, "item,ds,cutoff,obs=y,ETS,Theta"),
            tables=advice(
                "--value-column", ib.score, table(world, "item,ds,cutoff,obs=y,ETS,Theta")
            ),
        )
    )
    cv = table(world, "item,ds,cutoff,value=ETS,y=Theta")
    told = advice("--model-column", ib.score, cv, world.sales)
    assert told.model_columns == ("y",)
    check(world, ib.score(cv.rename(columns={"y": "b"}), world.sales), value="ETS", b="Theta")


def test_errors_counters_dates_and_money_are_no_models(world, save):
    cv = table(world, "item,ds,cutoff,y,ETS,Theta,k=fold")
    error = cv.y - cv.ETS
    cv = cv.assign(
        e=error,
        x2=error**2,
        hit=(1 - error.abs() / cv.y).round(3),
        APE=(100 * error.abs() / cv.y).round(1),
        wmape=error.abs().groupby([cv.item, cv.k]).transform("mean"),
        fit_time=cv.k / 7,
        wk=cv.ds.dt.isocalendar().week,
        loaded=20240101,
        covered=cv.index % 5 // 4,
        price=1999.5,
        under=error.clip(lower=0),
        ci_low=cv.ETS * 0.8,
        Theta_max=cv.Theta + 9,
        sigma=cv.ETS / 2,
        category_id=4,
        revenue=cv.y * 1.1,
        forecast_value=cv.ETS * 0.9,
    )
    card = ib.score(save(cv))
    world.assert_scored(card)
    assert "e (it is the error of ETS)" in "\n".join(ib.score(cv.iloc[:, :8]).notes)
    named = ib.score(cv, tables=ib.TableOptions(model_columns="price"))
    assert [result.name for result in named.results] == ["price"]


@pytest.mark.parametrize("title", ["model", "Verfahren", "variable"])
def test_a_column_of_models_names(world, title):
    long = by_model(world, "Nummer=item,ds,cutoff,y,value={}").rename(columns={"name": title})
    world.assert_scored(ib.score(long.sample(frac=1, random_state=0)))
    world.assert_scored(ib.score(long.drop(columns="y"), world.sales))
    one = ib.score(long, tables=ib.TableOptions(model_columns="Theta"))
    check(world, one, Theta="Theta")


def test_rows_of_actuals_among_models(world):
    long = pd.concat(
        [
            by_model(world, "item,ds,cutoff,value={}"),
            table(world, "item,ds,cutoff,value=y", name="y"),
        ]
    )
    world.assert_scored(ib.score(long.rename(columns={"name": "model"})))


def test_series_with_the_same_actuals_are_noted(world):
    long = by_model(world, "item,ds,cutoff,y,f={}").query("item == 'K1'").drop(columns="item")
    long = long.rename(columns={"name": "unique_id"}).replace({"ETS": "a", "Theta": "b"})
    assert "the same actuals" in "\n".join(ib.score(long).notes)


def test_a_model_gains_nothing_by_what_it_lacks(world):
    long = by_model(world, "item,ds,cutoff,y,f={}").rename(columns={"name": "model"})
    lacks = (long.item == "K4") | (long.cutoff == long.cutoff.min())
    card = ib.score(long[~(lacks & (long.model == "Theta"))])
    assert "Theta has no forecasts for 1 series (the first is K4)" in "\n".join(card.warnings)
    shared = ib.score(long[~lacks])
    assert [r.scenarios[0].figures() for r in card.results] == [
        r.scenarios[0].figures() for r in shared.results
    ]


@pytest.mark.parametrize("title", ["h{}", "t+{}", "{}", "Forecast {}", "{}-step ahead", "H{:02}"])
def test_horizons_in_columns(world, save, title):
    card = ib.score(save(across(world, "cutoff", "h", title.format)), world.sales)
    check(world, card, **{card.results[0].name: "ETS"})


def test_horizons_of_two_models_and_of_the_actuals(world):
    parts = [across(world, "cutoff", "h", f"{c}_h{{}}".format, c) for c in ("ETS", "Theta", "y")]
    world.assert_scored(ib.score(parts[0].merge(parts[1]).merge(parts[2])))


def test_horizons_in_columns_from_0(world, advice):
    cv = across(world, "snapshot=start", "h0", "M{}".format)
    told = advice("--fold-column", ib.score, cv, world.sales)
    check(world, ib.score(cv, world.sales, tables=told), forecast="ETS")


@pytest.mark.parametrize(("title", "name"), [("Lag{}", "forecast"), ("yhat{}", "yhat")])
def test_lags_in_columns_count_back_from_the_row(world, title, name):
    cv = across(world, "ds", "h", title.format).merge(
        world.sales.rename(columns={"unique_id": "item"})
    )
    check(world, ib.score(cv), **{name: "ETS"})


@pytest.mark.parametrize(
    ("down", "over"), [("cutoff", "ds"), ("Plan version=start", "ds"), ("ds", "cutoff")]
)
def test_waterfalls(world, save, down, over):
    cv = across(world, down, over, month)
    check(world, ib.score(save(cv), world.sales), forecast="ETS")


def test_a_waterfall_with_its_actuals(world, save):
    cv = across(world, "Snapshot=cutoff", "ds", month)
    actuals = pd.DataFrame(world.demand, world.ids, world.dates.map(month)).iloc[:, 15:]
    rows = pd.concat(
        [
            cv.assign(Snapshot=cv.Snapshot.map(month)),
            actuals.reset_index(names="item").assign(Snapshot="Actual"),
        ]
    )
    check(world, ib.score(save(rows)), forecast="ETS")
    for date in world.dates[15:]:
        cv.loc[cv.Snapshot >= date, month(date)] = cv.item.map(actuals[month(date)])
    world.assert_scored(ib.score(cv, world.sales))


def test_a_column_for_each_series(world):
    cv = table(world, "item,ds,fold,ETS").pivot(index=["ds", "fold"], columns="item", values="ETS")
    check(world, ib.score(cv, world.sales), forecast="ETS")


@pytest.mark.parametrize("layout", ["long", "numbered", "wide", "inputs"])
def test_one_step_forecasts(world, advice, layout):
    cv = table(world, "item,ds,forecast=ETS")[::3]
    cv = {
        "long": cv,
        "numbered": cv.assign(m1=cv.forecast, m2=cv.forecast).drop(columns="forecast"),
        "wide": cv.pivot(index="item", columns="ds", values="forecast"),
        "inputs": cv.rename(columns={"forecast": "pred"}).assign(lag_1=5.5, lag_2=7.5),
    }[layout]
    card = ib.score(cv, world.sales, tables=advice("--ahead", ib.score, cv, world.sales))
    names = {"numbered": ["m1", "m2"], "inputs": ["pred"]}.get(layout, ["forecast"])
    world.tensors = dict.fromkeys(names, world.tensors["ETS"])
    world.assert_scored(card, horizons=1)


def test_fable_as_write_csv_saves_it(world, save):
    lines = ['"",".id","item",".model","Month","Units",".mean","80%_lower","80%_upper"']
    cv = by_model(world, "item,ds,fold,f={}")
    for at, row in enumerate(cv.itertuples(), 1):
        keys = f'"{at}",{row.fold + 1},"{row.item}","{row.name}",{row.ds:%Y %b}'
        lines.append(f"{keys},N({row.f}, 81),{row.f},{row.f - 9},{row.f + 9}")
    world.assert_scored(ib.score(name := save("\n".join(lines)), world.sales))
    ranked = {
        result.name for result in ib.score(name, world.sales, protocol="planner", warmup=6).results
    }
    assert ranked == {"ETS", "Theta", "ETS (quantiles)", "Theta (quantiles)"}


def test_skforecasts_bootstrap_paths_and_its_last_short_fold(world):
    cv = table(world, "ds,level=item,fold,pred=ETS")
    cv = cv.assign(**{f"pred_boot_{n}": cv.pred + n for n in range(5)})
    short = cv[(cv.fold == cv.fold.max()) & (cv.ds == cv.ds.max())].assign(fold=99)
    shorter = cv[
        (cv.fold == cv.fold.max()) & (cv.ds > cv.ds[cv.fold == cv.fold.max()].min())
    ].assign(fold=98)
    cv = pd.concat([cv, shorter, short]).set_index("ds").rename_axis(None)
    paths = ib.Forecasts.from_samples(
        world.tensors["ETS"][..., None] + np.arange(5), first_origin=14
    )
    options = {"protocol": "planner", "warmup": 6}
    ranked = {r.name: r.skill for r in ib.score(cv, world.sales, **options).results}
    assert ranked["pred (samples)"] == pytest.approx(
        ib.score(paths, world.sales, **options).results[0].skill
    )
    check(world, ib.score(cv, world.sales), pred="ETS")


@pytest.mark.parametrize("label", ["Total", "Company"])
def test_totals_and_footers_are_left_out(world, save, label):
    cv = table(world, "item,ds,cutoff,y,ETS,Theta")
    sums = cv.groupby(["ds", "cutoff"], as_index=False).sum().assign(item=label)
    text = cv.to_csv(index=False) + sums[cv.columns].to_csv(index=False) + "Source: ERP\n"
    world.assert_scored(ib.score(save(text)))


def test_a_last_row_of_sums_is_left_out(world, save):
    lags = table(world, "item,Period=ds,Lag=h0,y,forecast=ETS")
    for cv in (
        lags.assign(Lag=lags.Lag.map("{:.0E}".format)),
        across(world, "cutoff", "ds", month),
    ):
        text = cv.to_csv(index=False) + "Total,," + ",".join(["9"] * (cv.shape[1] - 2))
        world.tensors = {"forecast": next(iter(world.tensors.values()))}
        world.assert_scored(ib.score(save(text), world.sales))


def test_the_window_that_was_trained_on_ends_at_the_cutoff(world):
    cv = table(world, "item,ds,window_end=cutoff,ETS,Theta")
    cv["window_start"] = cv.window_end - pd.DateOffset(years=1)
    world.assert_scored(ib.score(cv, world.sales))
