import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench._core.naive import seasonal_naive


def scenario(card, rank=0):
    return card.results[rank].scenarios[0]


@pytest.fixture
def own():
    random = np.random.default_rng(0)
    return random.gamma(5, 2, (4, 40)), random.gamma(5, 2, (4, 40, 3))


def test_the_split_alone_scores_as_the_whole_tensor(m3, naive):
    whole = ib.score(1.1 * naive, m3).to_json()
    assert ib.score(1.1 * naive[:, 107:138], m3).to_json() == whole
    assert ib.score(1.1 * naive[:, 50:140], m3, first_origin=50).to_json() == whole


def test_cells_outside_the_split_may_hold_anything(m3, naive):
    expected = ib.score(naive, m3, split="validation").to_json()
    naive[:, :71] = naive[:, 102:] = np.inf
    assert ib.score(naive, m3, split="validation").to_json() == expected


@pytest.mark.parametrize("origin", [107, 120, 131])
def test_leaving_out_a_scored_origin_is_refused(m3, naive, origin):
    naive[0, origin : 144 if origin == 131 else origin + 1] = np.nan
    with pytest.raises(ib.InputError, match=f"series N1876 at origin {origin}"):
        ib.score(naive, m3)


def test_leaving_out_a_series_is_refused(m3, naive):
    naive[5] = np.nan
    with pytest.raises(ib.InputError, match="series N1881 at origin 107"):
        ib.score(naive, m3)


def test_a_warmup_never_eats_scored_origins():
    task = ib.load_task("m3-micro")
    forecasts = seasonal_naive(task.demand, 12, 3, range(126))
    card = ib.score(forecasts, task, warmup=72)
    assert_array_equal(scenario(card).metrics.origins, 16)
    assert_allclose(scenario(card).metrics.mse, scenario(ib.score(forecasts, task)).metrics.mse)
    assert "warm-up is shorter" in card.warnings[0]


def test_a_warmup_without_forecasts_is_refused(m3, naive):
    with pytest.raises(ib.InputError, match="origins 101 to 137, but these are for 107"):
        ib.score(naive[:, 107:138], m3, warmup=6)
    naive[:, :107] = np.nan
    with pytest.raises(ib.InputError, match="no forecasts for a warm-up"):
        ib.score(naive, m3, warmup=6)


def test_skill_is_the_geometric_mean_saving_and_ranks(m3, naive):
    card = ib.score({"naive": naive, "high": 1.1 * naive, "higher": 1.02 * naive}, m3)
    assert [result.name for result in card.results] == ["higher", "naive", "high"]
    best = card.to_json()["results"][0]
    ratios = [s["total_cost"] / s["naive_total_cost"] for s in best["scenarios"]]
    assert best["skill"] == pytest.approx(1 - np.prod(ratios) ** (1 / 6))


def test_paper_code_keeps_the_order_given_and_the_default_policy(m3, naive):
    card = ib.score({"bad": 2 * naive, "good": naive}, m3, protocol="paper-code")
    assert [result.name for result in card.results] == ["bad", "good"]
    with pytest.raises(ib.InputError, match="default policy only"):
        ib.score(naive, m3, protocol="paper-code", policy=ib.Policy(lost_sales=True))
    with pytest.raises(ib.InputError, match="origins 106 to 142"):
        ib.score(naive[:, 107:138], m3, protocol="paper-code")


def test_each_scenario_is_scored_on_its_own_tensor(m3, naive):
    high, low = ib.Costs(1, 10, 1e-6), ib.Costs(10, 1, 1e-6)
    forecasts = ib.Forecasts((1.1 * naive, 0.9 * naive), (high, low))
    card = ib.score(forecasts, m3)
    for found, factor in zip(card.results[0].scenarios, (1.1, 0.9), strict=True):
        alone = scenario(ib.score(factor * naive, m3, costs=found.costs))
        assert_array_equal(found.total_cost, alone.total_cost)
    assert "not the leaderboard's" in card.notes[0]
    with pytest.raises(ib.InputError, match="no forecasts for the unit costs 1,1,0"):
        ib.score(forecasts, m3, costs=ib.Costs())


def test_a_row_for_every_period_is_thinned_to_the_review_dates(m3, naive):
    options = {"policy": ib.Policy(review_period=2), "lead_time": 5}
    expected = ib.evaluate(m3.demand, naive[:, 107:138:2], 107, **options)
    assert_allclose(scenario(ib.score(naive, m3, **options)).metrics.holding, expected.holding)


def test_own_demand_scores_as_evaluate_and_the_placement_repeats_it(own):
    demand, forecasts = own
    demand[1, :7] = forecasts[2, :9] = forecasts[3, 30:] = np.nan
    forecasts[0, 0] = forecasts[1, :8] = forecasts[3, 0] = np.nan  # The naive needs a season.
    policy = ib.Policy(0.9, lost_sales=True)
    found = scenario(ib.score(forecasts, demand, policy=policy, warmup=4, period=2))
    place = found.placement
    for metrics in (
        ib.evaluate(demand, forecasts, 0, 4, policy),
        ib.evaluate(place.demand, place.forecasts, place.first_origin, place.warmup, policy),
    ):
        assert_allclose(found.metrics.holding, metrics.holding)
    assert_array_equal(found.naive.origins, found.metrics.origins)


def test_models_are_compared_on_the_origins_that_they_share(own):
    demand, forecasts = own
    late = forecasts.copy()
    late[0, :20] = late[1, 25:] = late[2] = np.nan
    card = ib.score({"all": forecasts, "late": late}, demand)
    assert_array_equal(scenario(card, 0).total_cost, scenario(card, 1).total_cost)
    assert card.results[0].series_skipped == 1
    assert "late has no forecasts for 1 series" in card.warnings[0]
    assert "same origins" in card.warnings[1]


def test_without_history_the_naive_figures_are_null_and_the_hint_works(own):
    demand, forecasts = own
    card = ib.score(forecasts, demand, period=12)
    assert card.results[0].skill is None
    assert scenario(card).figures()["rrms"] is None
    assert any("--warmup 11" in note for note in card.notes)
    assert ib.score(forecasts, demand, period=12, warmup=11).results[0].skill is not None
    assert any("--period" in note for note in ib.score(forecasts, demand).notes)


def test_skill_is_null_when_the_naive_costs_nothing():
    card = ib.score(np.ones((1, 20, 3)), np.full((1, 20), 0.1), period=1, backend="numba")
    assert card.results[0].skill is None


def test_mase_is_scaled_by_the_past_alone(own):
    demand, forecasts = own
    demand[1, :11] = 5
    card = ib.score(forecasts, demand, period=2, warmup=10)
    past = np.abs(demand[:, 2:11] - demand[:, :9]).mean(axis=1)
    past[1] = np.nan
    assert_allclose(scenario(card).mase, scenario(card).metrics.mae / past)
    assert any("MASE leaves out 1 series" in note for note in card.notes)


def test_rows_past_the_demand_are_warned_of(m3, naive):
    assert "run to origin 150" in ib.score(np.nan_to_num(naive), m3, first_origin=7).warnings[0]


def test_nothing_to_score_is_an_error(own):
    demand, forecasts = own
    with pytest.raises(ib.InputError, match="No series has two origins"):
        ib.score(forecasts * np.nan, demand, period=2)


@pytest.mark.parametrize("policy", [ib.Policy(0.95), ib.Policy(lost_sales=True)])
def test_a_cold_naive_is_not_compared_with_a_warm_model(policy):
    demand = np.random.default_rng(0).gamma(5, 2, (50, 80))
    naive = seasonal_naive(demand, 12, 3, range(80))[:, 12:]

    def score(warmup, policy=policy):
        return ib.score(naive, demand[:, 12:], policy=policy, period=12, warmup=warmup)

    assert score(11, ib.Policy()).results[0].skill == pytest.approx(0, abs=1e-12)
    assert score(11).results[0].skill is None
    assert any("--warmup 22" in note for note in score(0).notes)
    assert score(22).results[0].skill == pytest.approx(0, abs=0.03)
    assert "approximate" in score(22).warnings[0]


def test_the_first_origin_of_training_is_refused_for_a_row_for_every_period(m3, naive):
    naive[:, :70] = np.nan
    with pytest.raises(ib.InputError, match=r"row for every period.*Leave out --first-origin"):
        ib.score(naive, m3.demand, first_origin=70)
