"""A forecaster's output, placed in time and compared with another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._audit.verdict import Fault
from invbench._data.forecasts import Forecasts
from invbench._inventory.policy import Costs


@dataclass(frozen=True, eq=False)
class Output:
    """Forecasts of shape (scenarios, N, J, H), and the origin of each of the J rows."""

    values: NDArray[np.float64]
    origins: range
    scenarios: tuple[Costs, ...]

    @property
    def made(self) -> NDArray[np.bool_]:
        """Shape (N, J). Whether there is a forecast."""
        return np.asarray(np.isfinite(self.values).any(axis=(0, 3)))


@dataclass(frozen=True)
class Difference:
    """A forecast that is not the same in two outputs."""

    series: int
    origin: int
    horizon: int
    costs: Costs | None
    before: float
    after: float


def as_output(
    result: Any,
    demand_shape: tuple[int, ...],
    first_origin: int | None,
    review_period: int,
    like: Output | None,
) -> Output:
    """Copy what a forecaster returned. It must have the same layout as `like`, if that is given."""
    named = isinstance(result, Forecasts)
    try:
        values = np.array(result.tensors if named else [result], dtype=np.float64)
    except (TypeError, ValueError, RuntimeError):
        raise Fault("bad-output", "The forecasts are not an array of numbers.") from None
    series, periods = demand_shape
    if values.ndim == 5 and values.shape[-1] == 1:
        values = values[..., 0]
    if values.ndim != 4 or values.shape[1] != series or not values.size:
        raise Fault(
            "bad-output",
            f"The forecasts have shape {values.shape[1:]}. Expected (series, origins, horizons), "
            f"such as ({series}, {periods}, L).",
        )
    if first_origin is None and named:
        first_origin = result.first_origin
    origins = range(first_origin or 0, periods, review_period)
    rows = values.shape[2]
    if rows > len(origins) or (first_origin is None and rows < len(origins)):
        raise Fault(
            "bad-output",
            f"The forecasts have {rows} origins, where the demand has {len(origins)}. Write a row "
            "for every period, with NaN where no forecast is made, or give the right "
            "--first-origin.",
        )
    output = Output(values, origins[:rows], result.scenarios if named else ())
    if like and (values.shape, output.origins) != (like.values.shape, like.origins):
        raise Fault("bad-output", f"The forecasts were {_layout(output)}, not {_layout(like)}.")
    return output


def first_difference(
    before: Output, after: Output, slack: NDArray[np.float64], until: int | None = None
) -> Difference | None:
    """The earliest forecast, from an origin up to `until`, that moved by more than `slack` (N,)."""
    rows = None if until is None else before.origins.index(until) + 1
    differs = _differs(before.values[:, :, :rows], after.values[:, :, :rows], slack)
    if not differs.any():
        return None
    by_origin = differs.transpose(2, 1, 0, 3)
    row, series, scenario, horizon = map(int, np.unravel_index(by_origin.argmax(), by_origin.shape))
    cell = (scenario, series, row, horizon)
    return Difference(
        series,
        before.origins[row],
        horizon,
        before.scenarios[scenario] if before.scenarios else None,
        float(before.values[cell]),
        float(after.values[cell]),
    )


def moved_series(before: Output, after: Output, slack: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Shape (N,). Whether any forecast of the series moved by more than `slack` (N,)."""
    return np.asarray(_differs(before.values, after.values, slack).any(axis=(0, 2, 3)))


def _differs(
    before: NDArray[np.float64], after: NDArray[np.float64], slack: NDArray[np.float64]
) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore", over="ignore"):
        close = np.abs(before - after) <= slack[:, None, None]
    same: NDArray[np.bool_] = close | (before == after) | (np.isnan(before) & np.isnan(after))
    return ~same


def _layout(output: Output) -> str:
    count, *shape = output.values.shape
    return f"{count} of shape {tuple(shape)} from origin {output.origins[0]}"
