"""Models of one's own that return a distribution, and libraries that fail to load."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib

SHARES = (0.1, 0.5, 0.9)


def around_the_last(history, horizons):
    return history.demand[:, -1, None, None, None] * np.ones((horizons, 1)) * [0.5, 1, 2]


def quantiles(history, horizons):
    return ib.Forecasts.from_quantiles(around_the_last(history, horizons), SHARES)


def samples(history, horizons):
    return ib.Forecasts.from_samples(around_the_last(history, horizons))


@pytest.mark.parametrize("model", [quantiles, samples])
def test_a_distribution_is_rolled_forward_and_resumed(train, demand, tmp_path, model):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(model, demand, checkpoint=tmp_path, progress=interrupt)
    trained = train(model, demand, checkpoint=tmp_path)
    assert (trained.kind, trained.shares) == (model.__name__, SHARES * (model is quantiles))
    assert_array_equal(trained.tensors[0][:, 22:, 1], demand[:, 22:, None] * [0.5, 1, 2])
    assert ib.score(trained, demand, costs=ib.Costs(1, 4), period=4).results


def test_a_model_must_keep_to_one_form(train, demand):
    def fickle(history, horizons):
        return (quantiles if history.origin < 25 else samples)(history, horizons)

    with pytest.raises(ib.InputError, match="At origin 25 the model returned another kind"):
        train(fickle, demand)
    with pytest.raises(ib.InputError, match="1 origin and 2 horizons"):
        train(lambda history, horizons: samples(history, 3), demand)


def test_a_run_stops_at_its_last_origin(train, demand):
    assert train(samples, demand, last_origin=24).row_origins[-1] == 24
    with pytest.raises(ib.InputError, match="from the first origin, 22, to 29"):
        train(samples, demand, last_origin=21)


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("OSError('Library not loaded: @rpath/libomp.dylib')", "brew install libomp"),
        ("OSError('libgomp.so.1: cannot open shared object file')", "apt install libgomp1"),
        ("ImportError('numpy is too old')", "numpy is too old.*--force-reinstall"),
    ],
)
def test_a_library_that_fails_to_load_is_not_called_missing(
    train, demand, tmp_path, monkeypatch, fault, advice
):
    (tmp_path / "lightgbm.py").write_text(f"raise {fault}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lightgbm", raising=False)
    with pytest.raises(ImportError, match=f"is installed but fails to load.*{advice}"):
        train("lightgbm", demand)
