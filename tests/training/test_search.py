import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

FREE = {"lead_time": 2, "period": 4, "first_origin": 22, "workers": 1}
GIVEN = {"first_steps": 4, "batch_size": 4}


@pytest.mark.parametrize("objective", ["mse", "tc", "rrms"])
def test_the_best_trial_on_validation_is_the_one_used(demand, objective):
    demand, costs = demand[[0, 3]], ib.Costs(1, 10)
    options = FREE | {"objective": objective, "costs": costs}
    found = ib.train("scaler", demand, settings=GIVEN, search=3, validation=6, **options)
    assert len({str(trial.settings) for trial in found.trials}) == 3
    assert all(trial.settings.items() >= GIVEN.items() for trial in found.trials)
    losses = [trial.loss for trial in found.trials]
    assert losses == sorted(losses)
    assert found.settings == found.trials[0].settings
    plain = ib.train("scaler", demand, settings=found.settings, **options)
    assert_array_equal(found.tensors, plain.tensors)

    past = demand[:, :23]
    held_out = ib.train("scaler", past, settings=found.settings, **options | {"first_origin": 16})
    scenario = ib.score(held_out, past, costs=costs, period=4).results[0].scenarios[0]
    scored = {"mse": scenario.metrics.mse, "tc": scenario.total_cost, "rrms": scenario.rrms}
    assert losses[0] == pytest.approx(np.mean(scored[objective]))


def test_the_defaults_are_the_first_trial(train, demand):
    assert train("lstm", demand, search=1).settings == train("lstm", demand).settings


def test_a_small_grid_is_not_drawn_from_twice(train, demand):
    found = train("scaler", demand[:1], {"learning_rate": 0.01, "steps": 0}, search=50)
    assert sorted(trial.settings["rollout"] for trial in found.trials) == ["double", "single"]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("theta", {"search": 2}, "no settings to search"),
        ("scaler", {"search": 0}, "at least 1"),
        ("scaler", {"validation": 5}, "--search too"),
        ("scaler", {"search": 2, "validation": 2}, "at least 3"),
        ("scaler", {"search": 2, "validation": 23}, "later --first-origin"),
        ("scaler", {"search": 2, "settings": {"learning_rate": 1, "rollout": "single"}}, "Every"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(train, demand, model, options, message):
    with pytest.raises(ib.InputError, match=message):
        train(model, demand, **options)
