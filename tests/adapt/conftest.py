import pytest


@pytest.fixture
def brief_training(monkeypatch):
    """For tests of what `net` accepts and writes, not of what it learns."""
    from invbench._models.adaptive import learner

    monkeypatch.setattr(learner, "SETTINGS", learner.Settings(first_steps=4, later_steps=2))


@pytest.fixture(params=["quantile", "net"])
def method(request, brief_training):
    return request.param
