"""A period out of stock says nothing about the demand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import invbench as ib

RANDOM = np.random.default_rng(0)
DEMAND, FORECASTS = RANDOM.gamma(4, 2, (4, 40)), RANDOM.gamma(4, 2, (4, 38, 2))
IN_STOCK = RANDOM.random(DEMAND.shape) > 0.2


@pytest.mark.parametrize("backend", ["numpy", "numba", "torch"])
def test_it_uses_up_the_ordinary_amount_and_adds_no_cost_and_no_error(backend):
    ordinary = DEMAND.copy()
    for series, period in np.argwhere(~IN_STOCK):
        recent = DEMAND[series, :period][IN_STOCK[series, :period]][-12:]
        ordinary[series, period] = recent.mean() if len(recent) else 0
    options = {"policy": ib.Policy(lost_sales=True), "backend": backend}
    run = ib.simulate(ordinary, FORECASTS, **options)
    sales = np.where(IN_STOCK, DEMAND, 1e6)
    metrics = ib.evaluate(sales, FORECASTS, in_stock=IN_STOCK, **options)
    assert_allclose(metrics.holding, run.net_inventory[:, 2:].mean(1, where=IN_STOCK[:, 2:]))
    assert_allclose(metrics.stockout, run.lost[:, 2:].mean(1, where=IN_STOCK[:, 2:]))
    targets = np.arange(38)[:, None] + [1, 2]
    squares = (FORECASTS - DEMAND[:, targets]) ** 2
    assert_allclose(metrics.mse, squares.mean((1, 2), where=IN_STOCK[:, targets]))

    run = ib.simulate(sales, FORECASTS, 0, ib.Policy(0.8413447), None, backend, in_stock=IN_STOCK)
    squares = (FORECASTS - DEMAND[:, targets]).sum(2)[:, :36] ** 2
    known = IN_STOCK[:, targets].all(2)[:, :36]
    assert_allclose(run.safety_stock[:, 37] ** 2, squares.mean(1, where=known), rtol=1e-5)


def test_a_series_that_was_never_in_stock_is_not_scored():
    metrics = ib.evaluate(DEMAND, FORECASTS, in_stock=IN_STOCK & (np.arange(4) > 0)[:, None])
    assert np.isnan(metrics.holding).tolist() == [True, False, False, False]
    with pytest.raises(ib.InputError, match="shape of in_stock"):
        ib.evaluate(DEMAND, FORECASTS, in_stock=IN_STOCK[:, 1:])
