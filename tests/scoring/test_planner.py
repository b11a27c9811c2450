"""The planner protocol: the same safety stock for every model."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invbench as ib
from invbench._core.naive import seasonal_naive
from invbench._inventory.levels import errors
from invbench._scoring import blocks

COSTS = ib.Costs(1, 9)
# From an independent simulator, with the plain mean of squared errors as the variance.
NAIVE_COSTS = {
    "m3": (3111.738, 3069.848, 8201.825, 8148.286, 7032.057, 7004.455),
    "m3-micro": (1729.864, 1701.240, 4078.174, 4051.214, 3932.506, 3907.624),
    "car-parts": (4.2914, 5.9097, 8.0626),
    "pasta": (13.8535, 19.4269, 25.7374),
    "orange-juice": (549.2558, 739.5937, 953.1265),
    "grocery": (6.9262, 10.3407, 13.8871),
}
DEMAND = np.random.default_rng(0).gamma(2, 5, (6, 60)).round()
FORECASTS = np.random.default_rng(1).gamma(9, 1, (6, 60, 3))


def planner(forecasts=FORECASTS, demand=DEMAND, **options):
    return ib.score(forecasts, demand, **{"costs": COSTS, "protocol": "planner", **options})


def costs_of(card, name=None):
    (result,) = [result for result in card.results if name in (None, result.name)]
    return np.array([scenario.total_cost for scenario in result.scenarios])


@pytest.mark.parametrize("name", NAIVE_COSTS)
def test_the_naive_costs_what_an_independent_simulator_gave(name, request, monkeypatch):
    folder = None if name.startswith("m3") else request.getfixturevalue("shared") / "data" / "board"
    task = ib.load_task(name, folder)
    protocol = "planner" if name.startswith("m3") else None
    naive = ib.train("seasonal-naive", task)
    card = ib.score(naive, task, protocol=protocol)
    assert (np.nanmean(costs_of(card), axis=1) < 1.01 * np.array(NAIVE_COSTS[name])).all()
    with monkeypatch.context() as plain:  # No error stands out.
        plain.setattr(errors, "FEWEST_SALES", np.inf)
        costs = costs_of(ib.score(naive, task, protocol=protocol, backend="numpy"))
    assert_allclose(np.nanmean(costs, axis=1), NAIVE_COSTS[name], rtol=1e-3)
    assert (card.protocol, card.warnings, card.results[0].skill) == ("planner", (), 0)
    if folder:
        card = ib.score(naive, task, split="validation")
        # Some orange juice starts too late for a season of history before this split's warm-up.
        assert (card.results[0].skill == 0) == (card.warnings == ()) == (name != "orange-juice")


def with_gamma_margin(ratio, review):
    """The levels, one origin at a time, as forecasts of the first horizon."""
    levels = np.zeros_like(FORECASTS[:, ::review])
    sums = FORECASTS.sum(axis=2)
    for row, t in enumerate(range(0, 60, review)):
        known = [sums[:, s] - DEMAND[:, s + 1 : s + 4].sum(1) for s in range(0, t - 2, review)]
        levels[:, row, -1] = mean = sums[:, t]
        if known:
            variance = np.mean(np.square(known), axis=0)
            levels[:, row, -1] = stats.gamma.ppf(ratio, mean**2 / variance, scale=variance / mean)
    return levels


@pytest.mark.parametrize("backend", ["numpy", "numba", "torch"])
@pytest.mark.parametrize(
    ("policy", "ratio"),
    [
        (ib.Policy(), 0.9),
        (ib.Policy(lost_sales=True, review_period=2), 3 / 4),
        (ib.Policy(service_level=0.5, returns=False), 0.5),
        (ib.Policy(service_level=0.97, case_pack=4, shelf_life=3), 0.97),
    ],
)
def test_the_level_is_the_gamma_quantile_of_past_errors(policy, ratio, backend):
    opening = ib.Opening(np.full(6, 5.0), np.full((6, 3 - policy.review_period), 9.0))
    terms = {"policy": policy, "opening": opening, "warmup": 6}
    (scenario,) = planner(backend=backend, **terms).results[0].scenarios
    terms["policy"] = ib.Policy(**vars_of(policy) | {"service_level": 0.5})
    expected = ib.evaluate(DEMAND, with_gamma_margin(ratio, policy.review_period), **terms)
    # The first errors of series 4 are small, so that two later ones stand out.
    clean = np.arange(6) != 4
    assert_allclose(scenario.total_cost[clean], expected.total_cost(COSTS)[clean], rtol=1e-4)
    assert scenario.service_target == pytest.approx(ratio)
    plain = ib.score(FORECASTS, DEMAND, costs=COSTS, **terms)
    assert_allclose(scenario.metrics.mse, plain.results[0].scenarios[0].metrics.mse)


def vars_of(policy):
    return {name: value for name, value in vars(policy).items() if not name.startswith("_")}


def test_on_sparse_demand_an_honest_forecast_beats_zero_and_its_own_double():
    random = np.random.default_rng(2)
    rate = random.gamma(2, 0.2, (400, 1))
    demand, honest = random.poisson(rate, (400, 90)), np.broadcast_to(rate[..., None], (400, 90, 3))
    models = {"zero": 0 * honest, "double": 2 * honest, "honest": honest}
    policy = ib.Policy(whole_units=True, returns=False)
    assert planner(models, demand, policy=policy).results[0].name == "honest"
    assert ib.score(models, demand, costs=COSTS, policy=policy).results[0].name == "double"


def test_blocks_and_a_cluster_give_the_same_figures(monkeypatch, cluster):
    spread = FORECASTS[..., None] * [0.5, 1, 1.8]
    models = {
        "point": FORECASTS,
        "samples": ib.Forecasts.from_samples(spread),
        "quantiles": ib.Forecasts.from_quantiles(spread, [0.1, 0.5, 0.9]),
    }
    terms = {
        "costs": [ib.Costs(1, np.arange(2.0, 8)), ib.Costs(3, 1)],
        "lead_time": [1, 2, 3, 3, 2, 1],
        "policy": ib.Policy(min_order=np.arange(6.0)),
        "period": 4,
    }
    whole = planner(models, **terms)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 7000)
    for card in (planner(models, **terms), planner(models, scheduler=cluster[0], **terms)):
        for name in models:
            assert_allclose(costs_of(card, name), costs_of(whole, name), rtol=1e-12)
        assert card.results[0].skill == pytest.approx(whole.results[0].skill)


def test_the_warm_up_is_the_first_third_or_is_refused_with_what_it_lacks():
    assert_array_equal(costs_of(planner()), costs_of(planner(warmup=19)))
    assert "at most 19, is a warm-up and is not scored" in " ".join(planner().notes)
    with pytest.raises(ib.InputError, match="Backtest 4 more windows, or give --warmup 5"):
        planner(FORECASTS[:, :11], first_origin=0)
    assert (
        planner(FORECASTS[:, :15], first_origin=0).results[0].scenarios[0].metrics.origins[0] == 10
    )
    with pytest.raises(ib.InputError, match=r"here it is 4 of 57\. Give --warmup 5"):
        planner(warmup=4)


def test_a_data_set_needs_its_warm_up_but_from_levels_with_a_closed_form(m3):
    early, late = (seasonal_naive(m3.demand, 12, 6, range(start, 138)) for start in (71, 107))
    with pytest.raises(ib.InputError, match="warm-up of 36, needs forecasts at origins 71 to 137"):
        planner(late, m3)
    levels = ib.Forecasts((late,), kind="levels")
    card = planner({"point": ib.Forecasts((early,), first_origin=71), "levels": levels}, m3)
    assert_array_equal(costs_of(card, "point"), costs_of(planner(early, m3, first_origin=71)))
    assert_allclose(costs_of(card, "levels"), costs_of(ib.score(late, m3, costs=COSTS)))
    assert card.results[0].skill == 0
    assert planner(levels, m3).results[0].skill == card.results[1].skill
    with pytest.raises(ib.InputError, match="warm-up of 36"):
        planner(levels, m3, policy=ib.Policy(lost_sales=True))


def test_the_default_says_that_it_rewards_bias_and_the_planner_shows_its_aim(cli, tmp_path):
    files = tmp_path / "f.npy", "--demand", tmp_path / "d.npy"
    np.save(files[0], FORECASTS)
    np.save(files[2], DEMAND)
    assert "rewards bias. For the fair ranking, give --protocol planner" in cli("score", *files).out
    for flags in ("--costs 2,2", "--protocol standard", "--protocol planner"):
        assert "rewards bias" not in cli("score", *files, *flags.split()).out
    fair = ("score", *files, "--protocol", "planner", "--costs", "1,9")
    (scenario,) = json.loads(cli(*fair, "--json").out)["results"][0]["scenarios"]
    assert scenario["service_target"] == pytest.approx(0.9)
    row = next(line for line in cli(*fair).out.splitlines() if line.startswith("1,9,0"))
    assert row.split()[-2:] == [f"{scenario['metrics']['service_level']:.1%}", "90.0%"]
    assert "Safety stock aims at the share of lead times" in cli(*fair, "--lost-sales").out


def test_a_model_that_lacks_a_series_is_named():
    partial = FORECASTS.copy()
    partial[2], partial[4, :9] = np.nan, np.nan
    card = ib.score({"whole": FORECASTS, "partial": partial}, DEMAND)
    assert [warning[:58] for warning in card.warnings] == [
        "partial has no forecasts for 1 series (the first is 2). To",
        "The models do not all cover the same origins: partial lack",
    ]
    assert_array_equal(costs_of(card, "whole"), costs_of(card, "partial"))


def test_levels_use_the_warm_up_that_they_cover():
    costs = ib.Costs(1, 9, ordering=5)  # Whether the first scored order is placed depends on it.
    card = planner(ib.Forecasts([FORECASTS], kind="levels"), costs=costs, warmup=9)
    right = ib.evaluate(DEMAND, FORECASTS, warmup=9).total_cost(costs)
    assert_allclose(card.results[0].scenarios[0].total_cost, right)
    assert_allclose(card.simulate().orders, ib.simulate(DEMAND, FORECASTS).orders)


@pytest.mark.filterwarnings("error")
def test_paths_in_half_precision_are_scored_without_a_word():
    paths = (FORECASTS[..., None] * [0.5, 1, 2]).astype(np.float16)
    half, full = (planner(ib.Forecasts.from_samples(p)) for p in (paths, paths.astype(float)))
    assert half.to_json() == full.to_json()


def test_empty_rows_are_no_part_of_a_data_sets_warm_up():
    splits = {"validation": range(20, 40), "test": range(40, 60)}
    task = ib.Task(
        DEMAND, list("abcdef"), period=4, lead_time=3, window=4, horizon=6, splits=splits
    )
    late = np.where(np.arange(60)[:, None] < 30, np.nan, FORECASTS)
    with pytest.raises(ib.InputError, match=r"20 origins .* more than 9 of them.* origin 19 on"):
        planner(late, task)
    assert planner(late, task, warmup=9).to_json() == planner(demand=task, warmup=9).to_json()
