"""Whatever happens after an origin, the forecasts up to it stay the same to the bit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib
from invbench._models.catalog import MODELS

ORIGIN = 25
COSTS = ib.Costs(1, 10, 0.01)
# The pretrained models are slow to load, and test_chronos.py tries the same on them.
RUNS = {name: (name, {}) for name in MODELS if MODELS[name].extra != "chronos"} | {
    f"{name}-{objective}-{rollout}": (
        name,
        {"objective": objective, "costs": COSTS, "settings": {"rollout": rollout}},
    )
    for name in ("scaler", "lstm")
    for objective in ("tc", "rrms")
    for rollout in ("double", "single")
}
RUNS["auto"] = "auto", {"costs": COSTS}
RUNS["pretrained"] = "lstm", {"costs": COSTS, "settings": {"pretrain_steps": 2}}
RUNS["searched"] = "scaler", {"costs": COSTS, "search": 2}
RUNS["between-fits"] = "theta", {"settings": {"refit_every": 5}}
RUNS["reviewed"] = "lstm", {"costs": COSTS, "policy": ib.Policy(review_period=3, lost_sales=True)}


@pytest.mark.parametrize(("model", "options"), RUNS.values(), ids=RUNS)
def test_no_model_sees_past_its_origin(train, demand, model, options):
    demand = demand[:, :29]
    changed = demand.copy()
    # New extremes, for any scaling to pick up, and other lengths.
    changed[:, ORIGIN + 1 :] = [[900, -50, 3], [1e5, 0, 7], [0, 60, 2], [np.nan] * 3]
    before, after = (train(model, values, **options) for values in (demand, changed))
    step = options.get("policy", ib.Policy()).review_period
    kept = (ORIGIN - before.first_origin) // step + 1
    assert np.isfinite(before.tensors[0][:, kept - 1]).all()
    assert_array_equal(before.tensors[0][:, :kept], after.tensors[0][:, :kept])
    assert (before.tensors[0][0, -1] != after.tensors[0][0, -1]).any()


@pytest.mark.parametrize(("model", "options"), RUNS.values(), ids=RUNS)
def test_no_model_learns_from_a_period_out_of_stock(train, demand, model, options):
    in_stock = np.ones(demand.shape, bool)
    in_stock[0, [3, 20, 22]] = in_stock[2, :5] = in_stock[3, 9:22] = False
    panels = (
        ib.Panel(np.where(in_stock, demand, sales), list("abcd"), in_stock=in_stock)
        for sales in (0, 900)
    )
    one, other = (train(model, panel, last_origin=22, **options) for panel in panels)
    assert np.isfinite(one.tensors[0][:, -1]).all()
    assert one.fallbacks <= 1  # The late series.
    assert_array_equal(one.tensors, other.tensors)


@pytest.mark.parametrize("model", ["scaler", "global-scaler"])
def test_what_stands_in_for_a_stockout_is_no_target(train, model):
    demand, in_stock = np.resize([10.0, 30.0], (1, 40)), np.arange(40)[None] != 38
    panel = ib.Panel(demand[:, :39], ["a"], in_stock=in_stock[:, :39])
    made = train(model, panel, {"first_steps": 30}, period=2, first_origin=38).tensors[0]
    assert made[0, 38, 0] == 30  # The factor has stayed at 1.


def test_an_own_model_is_handed_nothing_after_the_origin(train, demand):
    calls = []

    class Spy:
        def update(self, history):
            calls.append(("update", history.origin))
            assert_array_equal(history.demand, demand[:, : history.origin + 1])
            assert np.isnan(history.demand.base[:, history.origin + 1 :]).all()
            assert not np.shares_memory(history.demand, demand)
            with pytest.raises(ValueError, match="read-only"):
                history.demand[0, 0] = 0

        def forecast(self, history, horizons):
            calls.append(("forecast", history.origin))
            return np.zeros((4, horizons))

    train(Spy(), demand)
    assert calls == [(step, t) for t in range(22, 30) for step in ("update", "forecast")]


def test_a_search_on_a_data_set_never_reads_the_test_split(m3):
    task = replace(m3, demand=m3.demand[:3, :112], ids=m3.ids[:3])
    changed = replace(task, demand=np.where(np.arange(112) < 108, task.demand, 1.0))
    options = {"search": 2, "settings": {"first_steps": 5, "steps": 0}, "workers": 1}
    before, after = (ib.train("scaler", each, **options) for each in (task, changed))
    assert before.trials == after.trials
    assert before.notes[-1] == "The search validated on periods 72 to 107."
