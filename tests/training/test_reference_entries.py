"""The committed reference entries are good enough, and are what the trainers make today."""

from dataclasses import replace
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


def assert_is_entry(made, task, entry, origins, rtol=2e-3):
    """`made` is for the task's first series, and for its first scenarios. Entries are rounded."""
    stored = ib.load_entry(ENTRIES.parent / task.name / entry, task)
    assert (made.kind, made.shares) == (stored.kind, stored.shares)
    for ours, theirs in zip(made.tensors, stored.tensors, strict=False):
        ours = ours[:, [made.row_origins.index(origin) for origin in origins]]
        theirs = theirs[: len(ours), [stored.row_origins.index(origin) for origin in origins]]
        scored = ~np.isnan(theirs)
        assert scored.mean() > 0.8
        assert_allclose(
            ours[scored], theirs[scored], rtol=rtol, atol=rtol * np.nanmean(theirs) / 10
        )


def first_series(task, count):
    in_stock = None if task.in_stock is None else task.in_stock[:count]
    rows = {"demand": task.demand[:count], "ids": task.ids[:count], "starts": task.starts[:count]}
    return replace(task, **rows, in_stock=in_stock, covariates=())


@pytest.fixture
def load(request):
    """A data set by name. The retail ones need the outside data."""

    def task(name):
        folder = None if "m3" in name else request.getfixturevalue("shared") / "data" / "board"
        return ib.load_task(name, folder)

    return task


@pytest.mark.parametrize(
    ("dataset", "entry", "model", "origins", "options"),
    [
        ("m3", "scaler-mse", "scaler", range(70, 73), {}),
        ("m3", "scaler-tc", "scaler", range(70, 109), {"costs": ib.Costs(1, 1, 1e-5)}),
        ("m3", "lstm-mse", "lstm", range(70, 73), {}),
        ("m3", "theta", "theta", range(107, 110), {}),
        ("m3", "holt-winters", "ets", range(107, 110), {}),
        ("m3", "arima", "arima", range(107, 110), {}),
        ("vn2", "seasonal-naive", "seasonal-naive", range(112, 120), {}),
        ("vn2", "tsb", "tsb", range(112, 120), {}),
    ],
)
def test_a_per_series_entry_is_what_its_model_makes(load, dataset, entry, model, origins, options):
    task = load(dataset)
    span = {"first_origin": origins[0], "last_origin": origins[-1]}
    made = ib.train(model, first_series(task, 1 if dataset == "m3" else 40), **span, **options)
    assert_is_entry(made, task, entry, origins[-2:])


@pytest.mark.parametrize(
    ("dataset", "entry", "model", "origins"),
    [
        ("m3", "global-scaler-mse", "global-scaler", range(70, 72)),
        # The trees of an origin at which they are fitted do not depend on earlier fits.
        ("m3-micro", "probabilistic-lightgbm", "lightgbm-quantiles", range(100, 102)),
    ],
)
def test_a_global_entry_is_what_its_model_makes(load, dataset, entry, model, origins):
    task = load(dataset)
    made = ib.train(model, task, first_origin=origins[0], last_origin=origins[-1])
    assert_is_entry(made, task, entry, origins[-1:])


def assert_is_near_entry(made, task, entry, origin):
    """Another processor rounds differently, and the steps of a network magnify that."""
    stored = ib.load_entry(ENTRIES.parent / task.name / entry, task)
    ours, theirs = (
        np.array([each.for_costs(c)[:, each.row_origins.index(origin)] for c in task.scenarios])
        for each in (made, stored)
    )
    assert np.nanmean(np.abs(ours - theirs).sum(axis=2) / theirs.sum(axis=2).clip(1)) < 0.003


def test_lightgbm_and_its_levels_are_what_train_and_adapt_make(load):
    task = load("m3-micro")
    base = ib.train("lightgbm", task, first_origin=59)
    assert_is_entry(base, task, "lightgbm", [107, 108])
    for method in ("quantile", "net"):
        assert_is_near_entry(ib.adapt(base, task, method=method), task, f"lightgbm-{method}", 107)


@pytest.mark.usefixtures("bolt")
def test_a_pretrained_entry_is_what_its_model_makes(m3):
    made = ib.train("chronos-bolt", first_series(m3, 4), first_origin=107, last_origin=108)
    assert_is_entry(made, m3, "chronos-bolt", [107, 108])
