"""Forecast tables give the figures of the tensors that they stand for."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import invbench as ib


def notes(card):
    return "\n".join(card.notes)


@pytest.mark.parametrize("frequency", ["h", "D", "B", "W-MON", "MS", "ME", "QS", "QE", "YS", None])
@pytest.mark.parametrize("step", [1, 3])
def test_a_backtest_scores_as_its_tensors(make_world, save, frequency, step):
    world = make_world(frequency, step)
    for table in (world.cv, save(world.cv)):
        card = ib.score(table)
        world.assert_scored(card)
        assert (card.policy.review_period, card.lead_time) == (step, 4 - step)
        assert f"a review period of {step}." in notes(card)


def test_rows_are_matched_by_key(world):
    cv, sales = world.cv.sample(frac=1, random_state=0), world.sales.sample(frac=1, random_state=1)
    world.assert_scored(ib.score(cv.drop(columns="y"), sales))
    world.assert_scored(ib.score(cv.drop(columns="y"), world.wide[::-1]))


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("ms"), pl.Datetime("us", "Asia/Tokyo")])
@pytest.mark.parametrize("with_pyarrow", [True, False])
def test_polars_frames(world, save, monkeypatch, kind, with_pyarrow):
    if not with_pyarrow:
        monkeypatch.setattr("invbench._io.tables.cells.sources.find_spec", lambda name: None)
    frame = pl.read_csv(save(world.cv), try_parse_dates=True)
    frame = frame.with_columns(pl.col("ds", "cutoff").cast(kind))
    world.assert_scored(ib.score(frame))
    world.assert_scored(ib.score(frame.cast({"unique_id": pl.Categorical}).lazy()))


@pytest.mark.parametrize(
    "change",
    [
        lambda cv: cv.set_index("unique_id"),
        lambda cv: cv.set_index(["unique_id", "ds"]),
        lambda cv: cv.set_index(cv.index[::-1].to_numpy()).reset_index(),
        lambda cv: cv.convert_dtypes(),
        lambda cv: cv.astype(object),
        lambda cv: cv.astype({"ds": "category", "cutoff": "category"}),
        lambda cv: cv.assign(ds=cv.ds.dt.to_period("W"), cutoff=cv.cutoff.dt.to_period("W")),
        lambda cv: cv.assign(ds=cv.ds.dt.date),
        lambda cv: cv.assign(
            unique_id=pd.Categorical(cv.unique_id, ["unused", *cv.unique_id.unique()[::-1]])
        ),
    ],
)
def test_pandas_frames_of_any_types_and_are_left_unchanged(world, change):
    frame = change(world.cv)
    before = frame.copy()
    world.assert_scored(ib.score(frame))
    pd.testing.assert_frame_equal(frame, before)


def test_parquet_and_arrow_types(world, tmp_path, refusal):
    pytest.importorskip("pyarrow")
    world.cv.assign(ds=world.cv.ds.dt.date).to_parquet(path := tmp_path / "cv.parquet")
    world.assert_scored(ib.score(path))
    world.assert_scored(ib.score(pd.read_parquet(path, dtype_backend="pyarrow")))
    world.cv.set_index(["unique_id", "ds"]).to_parquet(path)
    world.assert_scored(ib.score(path))
    path.write_bytes(path.read_bytes()[:-20])
    assert "cannot be read as Parquet" in refusal(ib.score, path)
    world.cv.assign(fold=world.cv.index % 2).to_parquet(tmp_path / "parts", partition_cols=["fold"])
    world.assert_scored(ib.score(tmp_path / "parts"))


def test_intervals_quantiles_and_folds_are_not_models(world):
    spreads = ["ETS-lo-90", "ETS-hi-99.5", "ETS-median", "ETS-q-10", "0.9", "p50", "yhat_upper"]
    card = ib.score(world.cv.assign(**dict.fromkeys([*spreads, "fold"], 1.0)))
    world.assert_scored(card)
    assert "as intervals or quantiles: 0.9, p50, yhat_upper and 4 more" in notes(card)


def test_a_median_is_the_model_where_there_is_no_other_point_forecast(world):
    card = ib.score(world.cv.rename(columns={"ETS": "TFT-median"}).assign(**{"TFT-lo-90": 0.0}))
    assert {result.name for result in card.results} == {"TFT-median", "Theta"}


def test_usual_and_named_columns(world, refusal):
    usual = ["Item ID", "Timestamp", "Forecast Origin", "Actual", "ETS", "Theta"]
    card = ib.score(world.cv.set_axis(usual, axis=1))
    world.assert_scored(card)
    assert "ids in Item ID; time in Timestamp; cutoffs in Forecast Origin" in notes(card)

    odd = world.cv.set_axis([*"abcd", "ETS", "Theta"], axis=1).assign(price=2.5)
    assert "--cutoff-column" in refusal(ib.score, odd)
    names = {"id_columns": "a", "time_columns": "b", "cutoff_column": "c", "value_column": "d"}
    world.assert_scored(
        ib.score(odd, tables=ib.TableOptions(**names, model_columns=["ETS", "Theta"]))
    )
    slip = ib.TableOptions(model_columns="ARIMA")
    assert "--model-column ARIMA: there is no such" in refusal(ib.score, world.cv, tables=slip)


@pytest.mark.parametrize("replaced", ["ds", "cutoff"])
@pytest.mark.parametrize("step", [1, 2])
def test_a_horizon_column_replaces_either_date(make_world, refusal, replaced, step):
    world = make_world(step=step)
    cv = world.cv.assign(h=(world.cv.ds - world.cv.cutoff).dt.days // 7).drop(columns=replaced)
    world.assert_scored(ib.score(cv))
    world.assert_scored(ib.score(cv.drop(columns="y"), world.sales))
    world.assert_scored(ib.score(cv.assign(h=cv.h - 1)))
    assert "-1 is not a horizon" in refusal(ib.score, cv.assign(h=cv.h - 2))


@pytest.mark.parametrize(
    ("frequency", "step", "horizons", "name"),
    [
        ("D", 7, 7, "daily"),
        ("W-MON", 1, 7, "weekly"),
        ("W-MON", 4, 5, "weekly"),
        ("2W", 1, 3, "every 14 days"),
        ("ME", 3, 3, "monthly"),
        ("QE", 1, 3, "quarterly"),
    ],
)
def test_the_actuals_tell_what_horizons_count(make_world, refusal, frequency, step, horizons, name):
    world = make_world(frequency, step, horizons)
    cv = world.cv.assign(h=world.cv.index % horizons + 1).drop(columns="ds")
    card = ib.score(cv)
    world.assert_scored(card)
    assert f"horizons were read as {name}" in notes(card)
    if step == 1:
        assert "different actuals" in refusal(ib.score, cv.assign(y=cv.y + (cv.index == 1)))


def test_id_columns_are_matched_by_meaning_not_by_order(world):
    pairs = dict(zip(world.ids, [(1, 1), (1, 2), (2, 1), (2, 2)], strict=True))

    def split(frame, **columns):
        parts = {name: [pairs[i][at] for i in frame.unique_id] for name, at in columns.items()}
        return frame.drop(columns="unique_id").assign(**parts)

    cv = split(world.cv.drop(columns="y"), SKU=1, Shop=0)
    card = ib.score(cv, split(world.sales, store_nbr=0, item_nbr=1))
    world.ids = ["1/1", "1/2", "2/1", "2/2"]
    world.assert_scored(card)


@pytest.mark.parametrize("delays", [(0, 1, 2, 5), (0, 300, 7, 901)])
@pytest.mark.parametrize("step", [1, 3])
def test_cutoffs_may_differ_by_series(make_world, delays, step):
    world = make_world(step=step)
    cv, sales = world.cv, world.sales
    weeks = {name: pd.Timedelta(weeks=n) for name, n in zip(world.ids, delays, strict=True)}
    for frame, column in ((cv, "ds"), (cv, "cutoff"), (sales, "ds")):
        frame[column] += frame.unique_id.map(weeks)
    alone = ib.score(cv)
    world.assert_scored(alone)
    assert alone.panel.demand.shape[1] < 30
    card = ib.score(cv.drop(columns="y"), sales, period=4)
    world.assert_scored(card)
    assert card.results[0].skill == pytest.approx(
        ib.score(world.cv, world.sales, period=4).results[0].skill
    )


def test_naive_figures_need_history(world):
    alone = ib.score(world.cv, period=4)
    scenario = alone.to_json()["results"][0]["scenarios"][0]
    assert alone.results[0].skill is scenario["naive_total_cost"] is None
    assert scenario["metrics"]["rrms"] is None
    assert "Give earlier demand with --demand" in notes(alone)

    truth = ib.score(world.tensors, world.demand, first_origin=14, period=4)
    history = world.sales[world.sales.ds <= world.dates[14]]
    for demand in (world.sales, history):
        skills = {r.name: r.skill for r in ib.score(world.cv, demand, period=4).results}
        assert skills == pytest.approx({r.name: r.skill for r in truth.results})


def test_a_shorter_lead_time_and_a_longer_review(world):
    world.assert_scored(ib.score(world.cv, lead_time=2), horizons=2)
    card = ib.score(world.cv, policy=ib.Policy(review_period=2))
    world.assert_scored(card, every=2)
    assert "one in 2 is used, for a review period of 2" in notes(card)


def test_tables_and_tensors_are_ranked_together(world, save):
    ets, theta = world.cv.drop(columns="Theta"), world.cv.drop(columns="ETS")
    world.assert_scored(ib.score([ets, theta[::-1]]))
    tensor = ib.Forecasts((world.tensors["Theta"],), first_origin=14)
    world.assert_scored(
        ib.score({"ETS": ets.rename(columns={"ETS": "yhat"}), "Theta": tensor}, world.sales)
    )
    card = ib.score([save(ets, "old.csv"), save(world.cv, "new.csv")])
    assert {result.name for result in card.results} == {"ETS (old)", "ETS (new)", "Theta"}


def test_a_tensor_is_told_the_order_of_a_long_table(world):
    def score(sales):
        return notes(ib.score(world.tensors, sales, first_origin=14))

    assert "in the order of their ids (007, 7, " in score(world.sales[::-1])
    assert "order of their ids" not in score(world.sales)


def test_what_is_not_scored_is_noted(world):
    cv = world.cv.drop(columns="y").query("unique_id != 'NA'")
    card = ib.score(cv, world.sales[world.sales.ds < world.dates[-2]])
    assert "1 series of the demand have no forecasts" in notes(card)
    assert "6 of 39 cutoffs cannot be scored" in notes(card)
    assert "not scored" not in notes(ib.score(world.cv))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda cv: cv[cv.cutoff != cv.cutoff[6]], ["uneven cutoffs", "2023-04-17", "step size"]),
        (lambda cv: cv[cv.index // 3 % 13 % 4 == 0], ["4 periods apart", "a horizon of 4"]),
        (lambda cv: cv[cv.cutoff == cv.cutoff[0]], ["only one cutoff", "n_windows"]),
        (lambda cv: pd.concat([cv, cv[4:5]], ignore_index=True), ["duplicate", "row 4", "row 156"]),
        (lambda cv: cv.assign(cutoff=cv.cutoff + pd.Timedelta(weeks=1)), ["last period seen"]),
        (lambda cv: cv.assign(cutoff=cv.cutoff - pd.Timedelta(weeks=1)), ["no row is 1 ahead"]),
        (lambda cv: cv.assign(y=cv.y + (cv.index == 4)), ["different actuals", "'007'"]),
        (lambda cv: cv.assign(y=cv.y.where(cv.ds != cv.ds[5])), ["gaps", "--fill-missing zero"]),
        (lambda cv: cv.drop(index=4), ["series 007 at origin 2023-04-17, 2 ahead"]),
        (lambda cv: cv.drop(columns="y"), ["the actuals", "--demand"]),
        (lambda cv: cv.drop(columns=["ETS", "Theta"]), ["the forecasts", "--model-column"]),
        (lambda cv: cv.assign(ETS=np.inf), ["column 'ETS'", "limit"]),
        (lambda cv: cv[:0], ["no rows"]),
    ],
)
def test_faulty_backtests_are_refused_with_the_remedy(world, refusal, change, words):
    message = refusal(ib.score, change(world.cv))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.assign(y=d.y + 1), "but the demand is"),
        (lambda d: d.assign(ds=d.ds + pd.Timedelta(weeks=1)), "but the demand is"),
        (lambda d: d.assign(ds=d.ds + pd.Timedelta(days=6)), "Date the forecasts as the demand"),
        (lambda d: d[d.unique_id != "007"], "series that the demand lacks: '007'"),
        (lambda d: d.assign(ds=d.index % 30), "must match are numbers"),
    ],
)
def test_demand_that_does_not_fit_is_refused(world, refusal, change, words):
    assert words in refusal(ib.score, world.cv, change(world.sales))


def test_month_starts_match_month_ends(make_world):
    starts, ends = make_world("MS", start="2023-01-01"), make_world("ME")
    starts.assert_scored(ib.score(starts.cv.drop(columns="y"), ends.sales))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Asia/Kolkata"])
@pytest.mark.parametrize(("frequency", "start"), [("D", "2023-03-08"), ("h", "2023-03-25 08:00")])
def test_time_zones_across_a_change_of_clocks(make_world, save, zone, frequency, start):
    world = make_world(frequency, start=start, zone=zone)
    cv = world.cv.drop(columns="y")
    in_utc = cv.assign(ds=cv.ds.dt.tz_convert("UTC"), cutoff=cv.cutoff.dt.tz_convert("UTC"))
    for table in (cv, save(cv), in_utc):
        world.assert_scored(ib.score(table, save(world.sales, "sales.csv")))


def test_hours_with_a_zone_on_one_side_only_are_refused(make_world, refusal):
    zoned, plain = make_world("h", zone="Europe/Berlin"), make_world("h")
    assert "has a time zone" in refusal(ib.score, zoned.cv.drop(columns="y"), plain.sales)
    assert "has no time zone" in refusal(ib.score, plain.cv.drop(columns="y"), zoned.sales)


@pytest.mark.parametrize("name", ["lower_bound", "Upper CI", "ETS_ub", "upperLimit95"])
def test_bounds_are_not_models(world, name):
    world.assert_scored(ib.score(world.cv.assign(**{name: 1.0})))


def test_actuals_under_another_name_are_not_a_model(world):
    world.assert_scored(ib.score(world.cv.rename(columns={"y": "Actual Sales"}), world.sales))
    card = ib.score(world.cv.rename(columns={"y": "shipped"}), world.sales)
    world.assert_scored(card)
    assert "shipped (it equals the actuals)" in notes(card)


@pytest.mark.parametrize(("review", "split"), [(2, "test"), (5, "test"), (5, "validation")])
def test_skipped_cutoffs_keep_step_with_the_split(m3, review, split):
    naive = ib.train("seasonal-naive", m3)
    options = {"policy": ib.Policy(review_period=review), "lead_time": 2, "split": split}
    table, tensor = (ib.score(f, m3, **options) for f in (naive.to_frame(), naive.tensors[0]))
    assert table.results[0].scenarios[0].figures() == tensor.results[0].scenarios[0].figures()
