"""What the two methods learn, on demand whose best answer is known."""

from functools import cache
from statistics import NormalDist

import numpy as np
import pytest

import invbench as ib
from invbench._core.covariates import Covariate

SERIES, PERIODS, START = 200, 90, 70
DEMAND = np.random.default_rng(0).normal(100, 10, (SERIES, PERIODS))
TRUE_MEAN = np.full((SERIES, PERIODS, 2), 100.0)


def cost(forecasts, costs, demand=DEMAND, policy=None):
    metrics = ib.evaluate(demand, forecasts[:, START:], START, warmup=3, policy=policy)
    return metrics.total_cost(costs).mean()


def levels(adapted, scenario=0):
    return adapted.tensors[scenario][:, START:].sum(axis=2)


def newsvendor(share, spread=10):
    return NormalDist(200, spread * 2**0.5).inv_cdf(share)


SCENARIOS = [
    ib.Costs(1, 9, 0),
    ib.Costs(3, 1, 0),
    ib.Costs(1, np.resize([9, 1 / 3], SERIES), 0),
    ib.Costs(3, 1, 2),
]


@cache
def from_a_biased_base(method):
    return ib.adapt(TRUE_MEAN - 8, DEMAND, method=method, costs=SCENARIOS, from_origin=START)


@pytest.mark.parametrize("method", ["quantile", "net"])
def test_a_biased_base_is_brought_to_the_newsvendors_level_in_each_scenario(method):
    adapted = from_a_biased_base(method)
    for index, share in enumerate((0.9, 0.25)):
        assert levels(adapted, index).mean() == pytest.approx(newsvendor(share), abs=1.5)
        best = cost(TRUE_MEAN * newsvendor(share) / 200, SCENARIOS[index])
        assert cost(adapted.tensors[index], SCENARIOS[index]) < 1.06 * best


@pytest.mark.parametrize("method", ["quantile", "net"])
def test_each_series_follows_its_own_unit_costs(method):
    found = levels(from_a_biased_base(method), 2)
    expected = [newsvendor(0.9), newsvendor(0.25)]
    assert [found[::2].mean(), found[1::2].mean()] == pytest.approx(expected, abs=2)


def test_net_smooths_orders_when_their_variance_costs():
    tensors = from_a_biased_base("net").tensors
    free, dear = (cost(tensors[index], ib.Costs(0, 0, 1)) for index in (1, 3))
    assert dear < 0.5 * free


def test_a_new_series_borrows_the_errors_of_the_others_at_its_own_scale():
    demand, base = DEMAND.copy(), TRUE_MEAN.copy()
    demand[:50] *= 1000
    base[:50] *= 1000
    base[:50, :START] = np.nan
    adapted = ib.adapt(base, demand, costs=ib.Costs(1, 9, 0), from_origin=START)
    assert levels(adapted)[:50, 0].mean() / 1000 - 200 == pytest.approx(18, rel=0.4)


def test_a_series_own_errors_count_for_more_as_they_add_up():
    base = TRUE_MEAN.copy()
    base[:20] += 6
    adapted = ib.adapt(base, DEMAND, costs=ib.Costs(1, 1, 0), from_origin=5)
    early, middle, late = adapted.tensors[0][:20, [5, 30, 85]].sum(axis=2).mean(axis=0)
    assert 212 > early > middle > late > 200


def test_one_plainly_biased_series_is_not_drowned_in_the_pool():
    base = TRUE_MEAN.copy()
    base[0] += 50
    found = levels(ib.adapt(base, DEMAND, costs=ib.Costs(1, 1, 0), from_origin=START))
    assert found[0] == pytest.approx(200, abs=6)


def test_quantile_is_near_the_best_level_under_lost_sales():
    policy, costs = ib.Policy(lost_sales=True), ib.Costs(1, 3, 0)
    adapted = ib.adapt(TRUE_MEAN, DEMAND, costs=costs, policy=policy, from_origin=START)
    best = min(cost(TRUE_MEAN + extra, costs, policy=policy) for extra in range(-5, 10))
    assert cost(adapted.tensors[0], costs, policy=policy) < 1.03 * best


def test_net_learns_the_policy_that_it_is_given():
    policy, costs = ib.Policy(lost_sales=True), ib.Costs(1, 1, 0)
    base = TRUE_MEAN + 8
    adapted = ib.adapt(base, DEMAND, method="net", costs=costs, policy=policy, from_origin=START)
    # With backorders the best level would be the median, 200.
    assert levels(adapted).mean() < 197
    best = min(cost(TRUE_MEAN + extra, costs, policy=policy) for extra in range(-8, 3))
    assert cost(adapted.tensors[0], costs, policy=policy) < 1.05 * best


def test_net_finds_the_base_that_knows_more():
    coming = np.stack([np.roll(DEMAND, -ahead, axis=1) for ahead in (1, 2)], axis=2)
    noise = np.random.default_rng(1).normal(0, 1, (2, *coming.shape))
    bases, costs = [TRUE_MEAN + 10 * noise[0], coming + noise[1]], ib.Costs(1, 1, 0)
    learnt, averaged = (
        cost(ib.adapt(bases, DEMAND, method=each, costs=costs, from_origin=START).tensors[0], costs)
        for each in ("net", "quantile")
    )
    assert learnt < 0.4 * averaged


@pytest.mark.parametrize("method", ["quantile", "net"])
def test_a_review_period_is_paid_for_in_each_of_its_periods(method):
    policy, costs = ib.Policy(review_period=3), ib.Costs(1, 1, 0)
    base = np.full((SERIES, 30, 4), 100.0)
    adapted = ib.adapt(base, DEMAND, method=method, costs=costs, policy=policy, from_origin=59)
    assert (adapted.first_origin, adapted.tensors[0].shape) == (60, (SERIES, 10, 4))
    # The median of the demand over two, three and four periods.
    assert adapted.tensors[0].sum(axis=2).mean() == pytest.approx(300, abs=10)


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize("stockout", [3, 30])
def test_quantile_is_near_the_best_level_for_each_series_between_reviews(lost_sales, stockout):
    policy, costs = ib.Policy(review_period=5, lost_sales=lost_sales), ib.Costs(1, stockout, 0)
    rate = np.resize([40.0, 400.0], SERIES)[:, None]
    demand, base = DEMAND - 100 + rate, np.ones((18, 6)) * rate[:, :, None]

    def total(forecasts):
        return (
            ib.evaluate(demand, forecasts, 50, 2, policy).total_cost(costs).reshape(-1, 2).mean(0)
        )

    adapted = ib.adapt(base, demand, costs=costs, policy=policy, from_origin=50)
    best = np.min([total(base[:, 10:] * share) for share in np.arange(0.3, 1.3, 0.02)], axis=0)
    assert (total(adapted.tensors[0]) < 1.05 * best).all()


@pytest.mark.parametrize(("target", "stockout"), [(0.99, 1), (0.7, 30)])
def test_net_allows_for_the_safety_stock_that_the_policy_holds(target, stockout):
    terms = {"costs": ib.Costs(1, stockout, 0), "policy": ib.Policy(service_level=target)}
    adapted = ib.adapt(TRUE_MEAN, DEMAND, method="net", from_origin=START, **terms)
    # A shift also raises the error that sizes the safety stock, so the best one has to be sought.
    best = min(cost(TRUE_MEAN + extra, **terms) for extra in range(-10, 15))
    assert cost(adapted.tensors[0], **terms) < min(1.03 * best, cost(TRUE_MEAN, **terms))


def test_net_is_held_back_from_learning_the_noise_of_a_few_series():
    terms = {"method": "net", "costs": ib.Costs(1, 9, 0), "from_origin": START}
    found = levels(ib.adapt(TRUE_MEAN[:5], DEMAND[:5], **terms))
    # The best level is the same at all times, and the demand that it covers has a spread of 14.
    assert found.std(axis=1).mean() < 2.5


@pytest.mark.parametrize(
    ("method", "rules", "costs"),
    [
        ("net", {"case_pack": 400}, ib.Costs(1, 9)),
        ("quantile", {"case_pack": 400}, ib.Costs(1, 9)),
        ("quantile", {"top_up": 300, "lost_sales": True}, ib.Costs(1, 9, 0, 100)),
        ("quantile", {"min_order": 250, "max_order": 300}, ib.Costs(1, 9)),
    ],
)
def test_levels_are_near_the_best_under_supply_rules(method, rules, costs):
    policy = ib.Policy(**rules)
    adapted = ib.adapt(TRUE_MEAN, DEMAND, method=method, costs=costs, policy=policy, from_origin=50)

    def total(forecasts):
        return ib.evaluate(DEMAND, forecasts[:, 50:], 50, 12, policy).total_cost(costs).mean()

    best = min(total(TRUE_MEAN + extra) for extra in range(-60, 20, 2))
    assert total(adapted.tensors[0]) < 1.05 * best


def test_net_learns_from_a_promotion_that_the_base_does_not_know():
    promoted = np.random.default_rng(2).random(DEMAND.shape) < 0.2
    demand, base, costs = DEMAND * (1 + promoted), TRUE_MEAN + 20, ib.Costs(1, 9)
    known = Covariate("promotion", "known", 1.0 * promoted, np.arange(SERIES))
    panel = ib.Panel(demand, range(SERIES), covariates=(known,))
    told, blind = (
        ib.adapt(base, panel, method=each, costs=costs, from_origin=START).tensors[0]
        for each in ("net", "quantile")
    )
    assert cost(told, costs, demand) < 0.4 * cost(blind, costs, demand)


def test_net_returns_to_the_gamma_level_when_its_corrections_stop_paying():
    base = TRUE_MEAN.copy()
    base[:, :START] -= 15  # A bias that the network learns to make up, and that then ends.
    found = levels(ib.adapt(base, DEMAND, method="net", costs=ib.Costs(1, 1), from_origin=START))
    assert found[:, 0].mean() > 212
    assert found[:, -1].mean() == pytest.approx(200, abs=4)


def test_one_glitch_among_the_first_errors_hardly_moves_a_level():
    glitch, terms = TRUE_MEAN[:40].copy(), {"costs": ib.Costs(1, 9), "from_origin": 80}
    glitch[0, 1] = 1e6
    found = ib.adapt(glitch, DEMAND[:40], **terms).tensors[0][:, 80:].sum(axis=2)
    assert found[0].mean() == pytest.approx(newsvendor(0.9), abs=8)
    assert found[1:].mean() == pytest.approx(newsvendor(0.9), abs=3)


@pytest.mark.parametrize("method", ["quantile", "net"])
def test_the_cost_of_waste_lowers_the_level(method):
    demand = np.random.default_rng(3).gamma(4, 25, DEMAND.shape)
    policy, costs = ib.Policy(lost_sales=True, shelf_life=2), ib.Costs(1, 19, 0, 0, 30)
    adapted = ib.adapt(
        TRUE_MEAN, demand, method=method, costs=costs, policy=policy, from_origin=START
    )
    best = min(cost(TRUE_MEAN + extra, costs, demand, policy) for extra in range(0, 60, 4))
    assert cost(adapted.tensors[0], costs, demand, policy) < 1.05 * best
