"""Costs, policies and openings are values: a copy behaves like the original, as do equals."""

import copy
import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

IDS = ["a", "b", "c"]
DEMAND = pd.DataFrame(np.random.default_rng(0).poisson([[2], [9], [40]], (3, 20)), IDS)
FORECASTS = np.full((3, 18, 2), 12.0)


def cost(costs, policy, opening):
    return ib.evaluate(DEMAND, FORECASTS, policy=policy, opening=opening).total_cost(costs)


@pytest.mark.parametrize(
    "again",
    [
        lambda settings: type(settings)(**asdict(settings)),
        lambda settings: replace(copy.copy(settings)),
        lambda settings: replace(copy.deepcopy(settings)),
        lambda settings: replace(pickle.loads(pickle.dumps(settings))),
    ],
)
def test_ids_last_through_every_kind_of_copy(again):
    values = pd.Series([1.0, 5, 20], IDS)

    def settings(own):
        return ib.Costs(1, own), ib.Policy(case_pack=own), ib.Opening(own, np.zeros((3, 1)))

    backwards = settings(values[::-1])
    assert_array_equal(cost(*map(again, backwards)), cost(*settings(values.to_numpy())))
    assert (again(backwards[0]), again(backwards[1])) == backwards[:2]
    assert again(ib.Policy()) == ib.Policy()


def test_ids_last_through_arithmetic_with_a_number():
    costs = ib.Costs(1, pd.Series([20, 5, 1], IDS[::-1]))
    doubled = replace(costs, stockout=2 * costs.stockout)
    assert_array_equal(cost(doubled, None, None), cost(ib.Costs(1, [2, 10, 40]), None, None))


@pytest.mark.parametrize("make", [ib.Costs, ib.Policy])
def test_settings_that_behave_differently_are_not_equal(make):
    values = [0.1, 0.5, 0.9]
    each = [
        make(),
        make(0.5),
        make(values),
        *(make(pd.Series(values, i)) for i in (IDS, IDS[::-1])),
    ]
    assert len(set(each)) == len(each)
    assert len({*each, *copy.deepcopy(each)}) == len(each)
