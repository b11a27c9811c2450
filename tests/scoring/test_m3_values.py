"""Figures from an independent simulator, and from the evaluator released with the paper."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import invbench as ib

NAMES = ("holding", "stockout", "order_variance", "mse", "smape", "rrms")
SAFETY = {"service_level": 0.95}


def figures(card, count=6):
    means = card.results[0].scenarios[0].figures()
    return [means[name] for name in NAMES[:count]]


@pytest.mark.parametrize("backend", ["numba", "numpy", "torch"])
@pytest.mark.parametrize(
    ("factor", "policy", "warmup", "expected"),
    [
        (1, {}, 0, [1023.303, 1956.860, 4195754, 2060519, 0.129910, 0.866025]),
        (1.1, {}, 0, [2961.375, 820.7646, 4966408, 2404619, 0.146777, 1.092390]),
        (1, {"returns": False}, 0, [1039.248, 1950.287, 3869553]),
        (1, {"lost_sales": True}, 0, [1202.416, 361.6149, 2798504]),
        (1, SAFETY, 72, [5579.555, 234.9095, 4322453]),
        (1, SAFETY | {"safety_stock": "per_step"}, 72, [1716.868, 1261.260, 4213021]),
    ],
)
def test_standard_means(m3, naive, backend, factor, policy, warmup, expected):
    card = ib.score(factor * naive, m3, policy=ib.Policy(**policy), warmup=warmup, backend=backend)
    assert_allclose(figures(card, len(expected)), expected, rtol=5e-7, atol=5e-7)
    assert (card.results[0].series_scored, card.results[0].series_skipped) == (333, 1)
    assert not card.warnings


@pytest.mark.parametrize(("errors", "achieved"), [("lead_time", 0.90), ("per_step", 0.52)])
def test_service_achieved_at_a_95_percent_target(m3, naive, errors, achieved):
    card = ib.score(naive, m3, policy=ib.Policy(0.95, errors), warmup=72)
    assert round(card.results[0].scenarios[0].figures()["service_level"], 2) == achieved


def test_paper_code_means(m3, naive, perfect):
    for forecasts, expected in [
        (naive, [917.056, 4944.45, 3.78700e7, 2152182, 0.277706, 0.866484]),
        (1.1 * naive, [2437.24, 3975.29, 4.57121e7, 2467901, 0.339502, 1.20068]),
        (perfect, [309.906, 3602.80, 4.11905e7, 0, 0, 0.834336]),
    ]:
        card = ib.score(forecasts, m3, protocol="paper-code")
        assert_allclose(figures(card), expected, rtol=1e-5)
        assert card.results[0].series_scored == 334


def test_only_paper_code_charges_a_perfect_forecast(m3, perfect):
    costs = ib.Costs(1, 1, 1e-6)
    paper = ib.score(perfect, m3, costs=costs, protocol="paper-code").to_json()
    scenario = paper["results"][0]["scenarios"][0]
    assert (round(scenario["total_cost"]), round(scenario["naive_total_cost"])) == (3954, 5899)
    assert figures(ib.score(perfect, m3), 2) == [0, 0]


@pytest.mark.parametrize("split", ["test", "validation"])
@pytest.mark.parametrize(("name", "factor"), [("seasonal_naive", 1), ("seasonal_naive_x1.1", 1.1)])
@pytest.mark.parametrize(("protocol", "tolerance"), [("standard", 1e-7), ("paper-code", 1e-4)])
def test_every_series(shared, m3, naive, split, name, factor, protocol, tolerance):
    table = pd.read_csv(shared / "reference/m3_per_series.csv", index_col=[0, 1, 2, 3])
    expected = table.sort_index().loc[protocol, name, split].reindex(m3.ids)
    scenario = ib.score(factor * naive, m3, split=split, protocol=protocol).results[0].scenarios[0]
    for column, values in expected.items():
        ours = scenario.rrms if column == "rrms" else getattr(scenario.metrics, column)
        assert_allclose(ours, values, rtol=tolerance, atol=tolerance, err_msg=column)
