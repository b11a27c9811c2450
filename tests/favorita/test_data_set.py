import json

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._datasets.favorita import sales as scan
from invbench._datasets.favorita import sources

ALWAYS = [("2015-01-01", 1, 100, 1, ""), ("2016-05-31", 1, 100, 1, "")]
JANUARY = {"start": "2013-01-01", "end": "2013-01-27", "validation_days": 8, "test_days": 8}


def load(folder, **options):
    return ib.load_task("favorita", folder, **options)


def covariate(task, name, series):
    (found,) = [c for c in task.covariates if c.name == name]
    return found.values[found.rows[task.ids.index(series)]]


def by_pandas(folder, start, end, days, cutoff, min_history):
    """The same selection by other means."""
    rows = pd.read_csv(folder / "train.csv")
    rows["date"] = pd.to_datetime(rows["date"], format="mixed")
    kept = {}
    for (store, item), one in rows[rows["date"].between(start, end)].groupby(
        ["store_nbr", "item_nbr"]
    ):
        history = pd.date_range(one["date"].min(), one["date"].max())
        if one["unit_sales"].min() >= 0 and (history < cutoff).sum() >= min_history:
            units = one.set_index("date")["unit_sales"]
            kept[f"{store}_{item}"] = units.reindex(pd.date_range(start, periods=days)).fillna(0)
    return list(kept), np.array(list(kept.values()), np.float32)


def test_the_defaults_are_the_papers(kaggle):
    task = load(kaggle)
    ids, demand = by_pandas(kaggle, "2015-01-01", "2016-05-31", 396, "2015-12-01", 120)
    assert list(task.ids) == ids
    np.testing.assert_array_equal(task.demand, demand)
    assert task.splits == {"validation": range(334, 364), "test": range(364, 396)}
    assert (task.period, task.lead_time, task.window, task.horizon) == (7, 7, 90, 7)
    assert ib.Costs(10, 1, 1e-3) in task.scenarios
    assert task.label(0, 334) == "2015-12-01"
    assert "9 series (the paper has 90,193)" in task.notes[0]


def test_the_real_sample_agrees_with_pandas(shared):
    folder = shared / "data" / "favorita"
    task = load(folder, **JANUARY, min_history=7)
    ids, demand = by_pandas(folder, "2013-01-01", "2013-01-27", 27, "2013-01-12", 7)
    assert len(ids) > 100
    assert list(task.ids) == ids
    np.testing.assert_array_equal(task.demand, demand)
    quito = next(name for name in ids if name.startswith("1_"))
    assert covariate(task, "transactions", quito)[1] == 2111
    np.testing.assert_allclose(covariate(task, "oil", quito)[:3], [np.nan, 93.14, 92.97])
    # The file also lists January 5 and 12, which were make-up working days.
    assert covariate(task, "national_holiday", quito).nonzero()[0].tolist() == [0]


def test_dates_beyond_the_file_are_not_read_as_days_without_sales(shared):
    with pytest.raises(ib.InputError, match=r"runs from 2013-01-01 to 2013-01-27.*--start"):
        load(shared / "data" / "favorita")


def test_blocks_and_the_order_of_rows_do_not_matter(competition, sales, monkeypatch):
    whole = load(competition(sales))
    monkeypatch.setattr(sources, "_READ_SIZE", 997)
    monkeypatch.setattr(scan, "BLOCK_SIZE", 5000)
    shuffled = [sales[row] for row in np.random.default_rng(0).permutation(len(sales))]
    pieces = load(competition(shuffled, "shuffled"))
    np.testing.assert_array_equal(pieces.demand, whole.demand)
    for ours, theirs in zip(pieces.covariates, whole.covariates, strict=True):
        np.testing.assert_array_equal(ours.values, theirs.values)


@pytest.mark.parametrize(
    ("day", "kept"),
    [("2014-12-31", True), ("2015-01-01", False), ("2016-05-31", False), ("2016-06-01", True)],
)
def test_a_negative_sale_drops_a_series_only_within_the_dates(competition, day, kept):
    rows = [("2015-02-01", 2, 200, 3, ""), ("2016-01-01", 2, 200, 3, ""), (day, 2, 200, -1, "")]
    assert ("2_200" in load(competition(ALWAYS + rows)).ids) == kept


@pytest.mark.parametrize(
    ("first", "last", "kept"),
    [
        ("2015-08-03", "2015-11-30", True),
        ("2015-08-03", "2016-05-01", True),
        ("2015-08-04", "2016-05-01", False),
        ("2015-01-01", "2015-04-30", True),
        ("2015-01-01", "2015-04-29", False),
    ],
)
def test_a_series_needs_120_days_from_its_first_sale_to_its_last(competition, first, last, kept):
    rows = [("2014-06-01", 2, 200, 1, ""), (first, 2, 200, 1, ""), (last, 2, 200, 1, "")]
    assert ("2_200" in load(competition(ALWAYS + rows)).ids) == kept


def test_a_subset_follows_its_seed_and_keeps_its_covariates(kaggle, competition, sales):
    whole, subset = load(kaggle), load(kaggle, series=4, seed=1)
    assert len(subset.ids) == 4
    assert subset.ids == load(competition(sales[::-1], "copy"), series=4, seed=1).ids
    assert subset.ids != load(kaggle, series=4, seed=2).ids
    np.testing.assert_array_equal(subset.demand, whole.demand[[*map(whole.ids.index, subset.ids)]])
    for name in (c.name for c in whole.covariates):
        last = subset.ids[-1]
        np.testing.assert_array_equal(covariate(subset, name, last), covariate(whole, name, last))


def test_covariates_are_stored_at_their_own_grain(kaggle):
    found = {c.name: (c.kind, c.values.shape) for c in load(kaggle).covariates}
    static = ["item", "store", "city", "state", "type", "cluster", "family", "class", "perishable"]
    daily = ["day_of_week", "day_of_month", "month", "national_holiday"]
    assert found == {
        **dict.fromkeys(static, ("static", (3, 1))),
        **dict.fromkeys(daily, ("known", (1, 396))),
        **dict.fromkeys(["regional_holiday", "local_holiday"], ("known", (3, 396))),
        "oil": ("past", (1, 396)),
        "transactions": ("past", (3, 396)),
        "recorded": ("past", (9, 396)),
        "promotion": ("known", (9, 396)),
    }


def test_holidays_reach_the_stores_that_keep_them(kaggle):
    task = load(kaggle)

    def days(name, series):
        return (covariate(task, name, series).nonzero()[0] + 1).tolist()

    assert days("national_holiday", "1_100") == [4, 6]
    assert [days("regional_holiday", s) for s in ("1_100", "2_100", "10_100")] == [[7], [], [7]]
    assert [days("local_holiday", s) for s in ("1_100", "2_100", "10_100")] == [[], [8], []]


def test_side_tables_are_matched_by_key(kaggle):
    task = load(kaggle)
    assert covariate(task, "state", "1_100") == covariate(task, "state", "10_300")
    assert covariate(task, "state", "1_100") != covariate(task, "state", "2_100")
    assert covariate(task, "family", "1_200") == covariate(task, "family", "2_300")
    assert covariate(task, "day_of_week", "1_100")[:5].tolist() == [3, 4, 5, 6, 0]
    assert covariate(task, "oil", "1_100")[:6].tolist() == [53.5, 52.5, 52.5, 52.5, 50, 50]
    np.testing.assert_array_equal(covariate(task, "transactions", "10_100")[1:3], [np.nan, 2111])


def test_a_promotion_lasts_until_the_next_row(competition):
    rows = [("2015-01-02", 1, 100, 2, "True"), ("2015-01-05", 1, 100, 0.5, "False")]
    task = load(competition(ALWAYS + rows))
    assert covariate(task, "promotion", "1_100")[:6].tolist() == [0, 1, 1, 1, 0, 0]
    assert covariate(task, "recorded", "1_100")[:6].tolist() == [1, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("promotion_ahead", [False, True])
def test_later_rows_reach_a_model_only_through_promotions_known_ahead(
    competition, sales, promotion_ahead
):
    def forecasts(folder):
        task = load(folder, promotion_ahead=promotion_ahead)
        settings = {"first_steps": 3, "batch_size": 4, "hidden_size": 4}
        return ib.train("global-lstm", task, first_origin=384, settings=settings).tensors[0]

    # Period 386 is 2016-01-22.
    fewer = [row for row in sales if not "2016-01-22" < row[0] < "2016-01-28"]
    true, changed = forecasts(competition(sales)), forecasts(competition(fewer, "fewer"))
    assert np.array_equal(true[:, 384:387], changed[:, 384:387]) != promotion_ahead
    assert not np.array_equal(true[:, 387], changed[:, 387])


def test_prepare_train_and_score_from_the_command_line(cli, kaggle, tmp_path):
    folder, output = tmp_path / "prepared", tmp_path / "forecasts.npy"
    prepared = cli("prepare", "favorita", "--data-dir", kaggle, "--series", 5, "-o", folder)
    assert "90,193" in prepared.err
    assert "5 series of 396 days" in prepared.out
    data = ("--dataset", "favorita", "--data-dir", folder)
    assert cli("train", "global-scaler", *data, "--first-steps", 30, "-o", output).status == 0
    (result,) = json.loads(cli("score", output, *data, "--json").out)["results"]
    assert (result["series_scored"], len(result["scenarios"])) == (5, 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "1/2/2015"}, "not a date"),
        ({"start": "9999-12-01"}, "far from"),
        ({"end": "2014-01-01"}, "must lie within"),
        ({"end": "2015-03-01"}, "cannot hold 120 days"),
        ({"end": "2015-12-31", "days": 400}, "365 days, not 400"),
        ({"series": 0}, "at least 1"),
        ({"series": 10}, "9 series, too few"),
        ({"test_days": 7}, "at least 8"),
        ({"subset": 3}, "no option 'subset'"),
        ({"start": "2014-01-01"}, "runs from 2014-12-20"),
    ],
)
def test_impossible_options_are_refused(kaggle, options, message):
    with pytest.raises(ib.InputError, match=message):
        load(kaggle, **options)
