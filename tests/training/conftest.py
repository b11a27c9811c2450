import numpy as np
import pytest

import invbench as ib

TINY = "amazon/chronos-bolt-tiny"
FEW_STEPS = {"first_steps": 3, "steps": 1, "batch_size": 4}
QUICK = {
    "scaler": FEW_STEPS,
    "lstm": FEW_STEPS | {"window": 6, "hidden_size": 3, "learning_rate": 0.002},
    "global-scaler": FEW_STEPS,
    "global-lstm": FEW_STEPS | {"window": 6, "hidden_size": 3},
}


@pytest.fixture(scope="session")
def bolt():
    """The folder of the smallest pretrained weights."""
    from huggingface_hub import snapshot_download

    try:
        return snapshot_download(TINY, allow_patterns=["config.json", "*.safetensors"])
    except OSError:
        pytest.skip(f"{TINY} cannot be fetched from Hugging Face")


@pytest.fixture
def demand():
    """Four series with a season of 4. The second starts late, and the third ends early."""
    noise = np.random.default_rng(0).normal(0, 2, (4, 30))
    values = (20 + np.resize([6, -1, -7, 2], 30) + noise) * np.array([[1], [30], [0.2], [4]])
    values[1, :19] = values[2, 27:] = np.nan
    return values


@pytest.fixture
def train():
    """`ib.train` on such demand, from origin 22, with as few steps as show anything."""

    def run(model, demand, settings=None, **options):
        terms = {"lead_time": 2, "period": 4, "first_origin": 22, "workers": 1}
        quick = QUICK.get(model, {}) if isinstance(model, str) else {}
        return ib.train(model, demand, settings=quick | (settings or {}), **terms | options)

    return run
