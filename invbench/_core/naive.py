"""The seasonal naive forecast: the yardstick of RRMS and skill."""

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats


def seasonal_naive(
    demand: Floats, period: int, horizons: int, origins: range
) -> NDArray[np.floating]:
    """Repeat the latest season. Shape (N, origins, horizons), with NaN where there is none.

    >>> seasonal_naive(np.array([[1, 2, 3, 4]]), period=2, horizons=3, origins=range(3))
    array([[[nan, nan, nan],
            [ 1.,  2.,  1.],
            [ 2.,  3.,  2.]]])
    """
    starts = np.asarray(origins, dtype=np.intp) + 1 - period
    sources = starts[:, None] + np.arange(horizons) % period
    demand = demand.astype(np.result_type(demand.dtype, np.float32), copy=False)
    forecasts = np.take(demand, sources, axis=1, mode="clip")
    outside = (starts < 0) | (starts + period > demand.shape[1])
    ends = forecasts[:, :, 0], forecasts[:, :, min(period, horizons) - 1]
    forecasts[outside | np.isnan(ends[0]) | np.isnan(ends[1])] = np.nan
    return forecasts
