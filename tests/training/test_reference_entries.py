"""The committed reference entries are good enough, and are what the trainers make today."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import invbench as ib

ENTRIES = Path(__file__).parents[2] / "submissions" / "m3"
SHORT_IS_DEAR, STOCK_IS_DEAR = ib.Costs(1, 10, 1e-6), ib.Costs(10, 1, 1e-6)


def scored(entry, m3, costs=SHORT_IS_DEAR):
    return ib.score(ib.load_entry(ENTRIES / entry, m3), m3, costs=costs).results[0].scenarios[0]


@pytest.mark.parametrize(("costs", "most"), [(SHORT_IS_DEAR, 10_400), (STOCK_IS_DEAR, 7_800)])
def test_training_on_cost_saves_cost(m3, costs, most):
    scaler, lstm, plain = (
        np.nanmean(scored(entry, m3, costs).total_cost)
        for entry in ("scaler-tc", "lstm-tc", "lstm-mse")
    )
    assert scaler <= most
    assert lstm <= 0.7 * plain


@pytest.mark.parametrize(
    ("entry", "most"),
    # The classical models may lose 5% against a plain statsmodels refit at every origin.
    [
        ("lstm-mse", 1.7e6),
        ("theta", 1.05 * 1.41e6),
        ("holt-winters", 1.05 * 1.49e6),
        ("arima", 1.05 * 2.61e6),
    ],
)
def test_training_on_error_is_accurate(m3, entry, most):
    assert scored(entry, m3).figures()["mse"] <= most


@pytest.mark.parametrize(
    ("entry", "model", "first_origin"),
    [
        ("scaler-mse", "scaler", 70),
        ("lstm-mse", "lstm", 70),
        ("theta", "theta", 107),
        ("holt-winters", "ets", 107),
        ("arima", "arima", 107),
    ],
)
def test_an_entry_is_what_its_model_makes(m3, entry, model, first_origin):
    demand = m3.demand[:1, :110]
    made = ib.train(model, demand, lead_time=6, period=12, first_origin=first_origin).tensors[0]
    stored = ib.load_entry(ENTRIES / entry, m3)
    assert_allclose(made[0, 107:], stored.tensors[0][0, 107 - stored.first_origin :][:3], rtol=1e-3)
