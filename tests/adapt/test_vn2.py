"""The replay of the VN2 challenge keeps its rules, and no order sees a later week."""

from dataclasses import replace

import numpy as np
import pytest
import vn2_replay as vn2

ORIGINS = range(vn2.FIRST_ORDER, vn2.FIRST_ORDER + vn2.ORDERS)


@pytest.fixture
def challenge(shared):
    return vn2.read_challenge(shared / "data" / "vn2")


def test_the_organisers_benchmark_replays_at_its_published_cost(shared, challenge):
    levels = np.zeros_like(challenge.sales)
    levels[:, ORIGINS] = np.load(shared / "reference" / "vn2_benchmark_forecasts.npy").sum(axis=2)
    paths = dict.fromkeys(ORIGINS, np.zeros((2, 1, len(levels))))
    cost = vn2.replay(challenge.sales, levels, paths, challenge.opening, vn2.FIRST_ORDER, 0)
    assert cost == pytest.approx(4334.0)


def test_later_weeks_change_nothing_that_an_order_is_made_from(challenge):
    def inputs_of_the_first_order(weeks):
        sales, in_stock = challenge.sales[:60, :weeks], challenge.in_stock[:60, :weeks]
        demand, bases = vn2.base_forecasts(replace(challenge, sales=sales, in_stock=in_stock))
        (levels,) = vn2.adapted_levels(demand, bases, [vn2.Pipeline(("quantile",))]).values()
        return levels[:, vn2.FIRST_ORDER], vn2.demand_paths(demand, bases, vn2.FIRST_ORDER)

    then, now = map(inputs_of_the_first_order, (vn2.FIRST_ORDER + 1, None))
    assert then[0].any()
    np.testing.assert_equal(then, now)
