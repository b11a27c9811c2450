import pytest


@pytest.fixture(params=["numba", "numpy", "torch"])
def backend(request):
    return request.param
