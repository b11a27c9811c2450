import numpy as np
import pytest


@pytest.fixture
def naive(m3):
    """M3's seasonal naive, a row for every period. Written out here, apart from the library's."""
    forecasts = np.full((334, 144, 6), np.nan)
    for origin in range(11, 144):
        forecasts[:, origin] = m3.demand[:, origin - 11 : origin - 5]
    return forecasts


@pytest.fixture
def perfect(m3):
    padded = np.pad(m3.demand, ((0, 0), (0, 6)), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded[:, 1:], 6, axis=1).copy()
