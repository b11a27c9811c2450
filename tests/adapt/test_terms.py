"""`adapt` under supply terms and on every kind of forecast, and that none of it sees ahead."""

import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._core.covariates import Covariate

COSTS = ib.Costs(1, 9)
RANDOM = np.random.default_rng(0)
DEMAND = RANDOM.poisson(20, (12, 40)).astype(float)
BASE = np.full((12, 40, 4), 20.0)
PATHS = RANDOM.poisson(20, (12, 40, 4, 50)).astype(float)
SHARES = [0.1, 0.5, 0.9]
LEAD_TIMES = np.resize([1, 3], 12)
RULES = ib.Policy(
    lost_sales=True,
    whole_units=True,
    service_level=np.resize([0.8, np.nan, 0.95], 12),
    min_order=np.resize([30, np.nan], 12),
    case_pack=6,
    max_order=90,
    shelf_life=4,
)


def adapt(base=BASE, demand=DEMAND, **options):
    return ib.adapt(base, demand, **{"costs": COSTS, "from_origin": 20} | options)


def levels(adapted):
    return adapted.tensors[0][:, 20:].sum(axis=2)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"policy": RULES, "lead_time": LEAD_TIMES, "costs": ib.Costs(1, 9, 0, 5, 2)},
        {"policy": ib.Policy(review_period=2, returns=False), "lead_time": 2},
    ],
    ids=["plain", "rules", "review"],
)
def test_nothing_that_an_origin_did_not_know_changes_its_levels(method, terms):
    cut, horizons = 32, 3 if "lead_time" in terms else 4

    def made(later):
        def after(values, known):
            changed = values.copy()
            changed[:, known + 1 :] = later(values[:, known + 1 :])
            return changed

        noise, rows = np.random.default_rng(1).random((2, 12, 40)), np.arange(12)
        covariates = (
            Covariate("price", "known", after(noise[0], cut + horizons), rows),
            Covariate("visits", "past", after(noise[1], cut), rows),
            Covariate("store", "static", np.arange(3)[:, None], rows % 3, 3),
        )
        panel = ib.Panel(after(DEMAND, cut), rows, 4, covariates=covariates)
        quantiles = np.moveaxis(np.quantile(PATHS, SHARES, axis=3), 0, 3)
        bases = [after(BASE, cut), ib.Forecasts.from_quantiles(after(quantiles, cut), SHARES)]
        adapted = adapt(bases, panel, method=method, **terms)
        return np.split(adapted.tensors[0], [adapted.row_origins.index(cut) + 1], axis=1)

    (then, rest), (same, other) = made(lambda values: values), made(lambda values: 3 * values + 1)
    np.testing.assert_allclose(then, same, rtol=1e-12)
    assert np.isfinite(then[:, -5:]).all()
    assert not np.array_equal(rest, other)


def test_nothing_is_learnt_from_a_period_out_of_stock(method):
    in_stock = np.random.default_rng(2).random(DEMAND.shape) > 0.1
    in_stock[0, 10:30] = False
    empty, wild = (
        levels(adapt(demand=np.where(in_stock, DEMAND, sold), in_stock=in_stock, method=method))
        for sold in (0, 999)
    )
    np.testing.assert_array_equal(empty, wild)
    assert empty == pytest.approx(80 + 1.28 * 80**0.5, abs=15)


def test_each_series_covers_its_own_lead_time_and_other_horizons_may_hold_anything(method):
    base = BASE.copy()
    base[::2, :, 1:], base[:, :, 3] = np.inf, np.nan
    adapted = adapt(base, method=method, lead_time=LEAD_TIMES)
    alone = adapt(BASE[::2], DEMAND[::2], method=method, lead_time=1)
    np.testing.assert_array_equal(levels(adapted)[::2], levels(alone))
    assert levels(adapted)[1::2].mean() == pytest.approx(60 + 1.28 * 60**0.5, abs=3)


def test_a_service_level_takes_the_place_of_the_critical_ratio(method):
    policy = ib.Policy(service_level=np.resize([0.75, np.nan], 12))
    stated = adapt(method=method, policy=policy)
    implied = adapt(method=method, costs=ib.Costs(1, np.resize([3, 9], 12)))
    np.testing.assert_allclose(levels(stated), levels(implied), rtol=1e-5)
    assert (stated.kind, "--protocol planner" in stated.notes[-1 - (method == "net")]) == (
        "levels",
        True,
    )


def test_a_service_level_for_every_series_needs_no_unit_costs():
    alone = adapt(costs=None, policy=ib.Policy(service_level=0.9))
    np.testing.assert_allclose(levels(alone), levels(adapt()))
    with pytest.raises(ib.InputError, match="needs unit costs"):
        adapt(costs=None, policy=RULES)


@pytest.mark.usefixtures("brief_training")
def test_net_leaves_one_service_level_to_the_policy_only_under_standard():
    terms = {"method": "net", "policy": ib.Policy(service_level=0.9)}
    standard, planner = adapt(**terms), adapt(**terms, protocol="planner")
    assert (standard.kind, planner.kind) == ("point", "levels")
    np.testing.assert_allclose(levels(planner), levels(adapt(method="net")), rtol=1e-5)
    assert levels(standard).mean() == pytest.approx(80, abs=2)


@pytest.mark.parametrize("kind", ["samples", "quantiles", "levels"])
def test_a_base_that_holds_its_safety_stock_gets_no_second_one(method, kind):
    quantiles = np.array([NormalDist(20, 20**0.5).inv_cdf(share) for share in SHARES])
    best = NormalDist(80, 80**0.5).inv_cdf(0.9)
    base = {
        "samples": ib.Forecasts.from_samples(PATHS),
        "quantiles": ib.Forecasts.from_quantiles(0 * BASE[..., None] + quantiles, SHARES),
        "levels": ib.Forecasts((BASE * best / 80,), kind="levels"),
    }[kind]
    adapted = adapt(base, method=method)
    assert (adapted.kind, levels(adapted).mean()) == ("levels", pytest.approx(best, abs=3))


def test_a_distribution_gives_each_scenario_its_own_level():
    adapted = adapt(ib.Forecasts.from_samples(PATHS), costs=[ib.Costs(1, 1), COSTS])
    alone = adapt(ib.Forecasts.from_samples(PATHS))
    np.testing.assert_array_equal(adapted.for_costs(COSTS), alone.tensors[0])
    assert levels(adapted).mean() == pytest.approx(80, abs=2)


def test_a_data_sets_levels_cover_the_warmup_of_both_splits(method):
    task = ib.Task(
        DEMAND,
        range(12),
        period=4,
        lead_time=2,
        window=4,
        horizon=2,
        splits={"validation": range(16, 28), "test": range(28, 40)},
        scenarios=[COSTS],
        policy=ib.Policy(lost_sales=True, whole_units=True),
        protocol="planner",
    )
    adapted = ib.adapt(BASE, task, method=method)
    for split in task.splits:
        ours, base = (ib.score(each, task, split=split).results[0] for each in (adapted, BASE))
        assert ours.skill == pytest.approx(base.skill, abs=0.1)
    with pytest.raises(ib.InputError, match="warm-up"):
        ib.score(ib.adapt(BASE, task, from_origin=27), task)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = [f"item {n:02}" for n in range(12)]
    rows = [(ids[n], t, DEMAND[n, t]) for n, t in np.ndindex(DEMAND.shape)]
    pd.DataFrame(rows, columns=["unique_id", "ds", "y"]).to_csv("sales.csv", index=False)
    rows = [(each, t + k, t, 20.0) for each in ids for t in range(2, 37, 2) for k in (1, 2, 3)]
    pd.DataFrame(rows, columns=["unique_id", "ds", "cutoff", "mine"]).to_csv("cv.csv", index=False)
    items = {"unique_id": ids, "lead_time": LEAD_TIMES, "case_pack": np.arange(1, 13)}
    pd.DataFrame(items)[::-1].to_csv("items.csv", index=False)
    np.save("base.npy", BASE)
    np.save("paths.npy", PATHS)


COMMON = "--demand sales.csv --costs 1,9"


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("output", ["out.npz", "out.csv"])
def test_an_item_list_gives_each_series_its_terms_and_score_reads_the_levels(cli, output):
    terms = f"{COMMON} --items items.csv --lost-sales"
    done = cli(*f"adapt base.npy {terms} --from-origin 20 -o {output}".split())
    assert done.status == 0, done.err
    scored = cli(*f"score {output} {terms} --protocol planner --json".split())
    policy = ib.Policy(lost_sales=True, case_pack=np.arange(1, 13))
    adapted = adapt(policy=policy, lead_time=LEAD_TIMES)
    card = ib.score(
        adapted, DEMAND, costs=COSTS, policy=policy, lead_time=LEAD_TIMES, protocol="planner"
    )
    found = json.loads(scored.out)["results"][0]["scenarios"][0]["total_cost"]
    assert found == pytest.approx(card.results[0].scenarios[0].total_cost.mean())


@pytest.mark.usefixtures("files")
def test_flags_say_what_a_bare_file_holds(cli):
    for words, base in (
        ("paths.npy --samples", ib.Forecasts.from_samples(PATHS)),
        ("base.npy --levels", ib.Forecasts((BASE,), kind="levels")),
    ):
        done = cli(*f"adapt {words} {COMMON} --from-origin 20 -o out.npy".split())
        assert "Score it with --levels" in done.out + done.err
        np.testing.assert_array_equal(np.load("out.npy"), adapt(base).tensors[0])


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("flag", ["--review-period 1", "--review-period 3", "--first-origin 0"])
def test_no_flag_overrides_a_tables_cutoffs(cli, flag, tmp_path):
    words = f"adapt cv.csv {COMMON} --from-origin 20 -o out.npz"
    refused = cli(*f"{words} {flag}".split())
    assert (refused.status, flag.split()[0] in refused.err) == (2, True)
    assert not (tmp_path / "out.npz").exists()
    assert cli(*words.split()).status == 0
    with np.load("out.npz") as saved:
        assert (saved["first_origin"], saved["review_period"]) == (20, 2)
