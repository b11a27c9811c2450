"""A forecaster's output, placed in time and compared with another."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._audit.verdict import Finding
from invbench._core.forecasts import Forecasts
from invbench._core.placing import ContradictionError, Expected, place
from invbench._inventory.policy import Costs


@dataclass(frozen=True, eq=False)
class Output:
    """Forecasts of shape (scenarios, N, J, H, K), and the origin of each of the J rows.

    The last axis holds a distribution's paths or quantiles, and is otherwise of length 1.
    """

    values: NDArray[np.float64]
    origins: range
    scenarios: tuple[Costs, ...]

    @property
    def made(self) -> NDArray[np.bool_]:
        """Shape (N, J). Whether there is a forecast."""
        return np.asarray(np.isfinite(self.values).any(axis=(0, 3, 4)))


@dataclass(frozen=True)
class Difference:
    """A forecast that is not the same in two outputs."""

    series: int
    origin: int
    horizon: int
    costs: Costs | None
    before: float
    after: float


def as_output(result: Forecasts | ArrayLike, expected: Expected, like: Output | None) -> Output:
    """Copy what a forecaster returned. It must have the same layout as `like`, if that is given."""
    try:
        given = result if isinstance(result, Forecasts) else Forecasts((result,))
        shape: tuple[int, ...] = getattr(given.tensors[0], "shape", ())
        if given.kind == "point" and len(shape) == 4 and shape[3] > 1:
            given = replace(given, kind="samples")  # Or quantiles: the test is the same.
        if expected.review_period == 1:
            expected = expected._replace(review_period=given.review_period or 1)
        placed = place(given, expected)
        values = np.array(placed.tensors, dtype=np.float64)
    except ContradictionError:
        raise
    except ValueError as error:
        raise Finding("bad-output", str(error)) from None
    output = Output(values.reshape(*values.shape[:4], -1), placed.row_origins, placed.scenarios)
    if like and (output.values.shape, output.origins) != (like.values.shape, like.origins):
        raise Finding("bad-output", f"The forecasts were {_layout(output)}, not {_layout(like)}.")
    return output


def first_difference(
    before: Output, after: Output, slack: NDArray[np.float64], until: int | None = None
) -> Difference | None:
    """The earliest forecast, from an origin up to `until`, that moved by more than `slack` (N,)."""
    rows = None if until is None else before.origins.index(until) + 1
    differs = _differs(before.values[:, :, :rows], after.values[:, :, :rows], slack)
    if not differs.any():
        return None
    by_origin = differs.transpose(2, 1, 0, 3, 4)
    earliest = np.unravel_index(by_origin.argmax(), by_origin.shape)
    row, series, scenario, horizon, part = map(int, earliest)
    cell = (scenario, series, row, horizon, part)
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
    return np.asarray(_differs(before.values, after.values, slack).any(axis=(0, 2, 3, 4)))


def _differs(
    before: NDArray[np.float64], after: NDArray[np.float64], slack: NDArray[np.float64]
) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore", over="ignore"):
        close = np.abs(before - after) <= slack[:, None, None, None]
    same: NDArray[np.bool_] = close | (before == after) | (np.isnan(before) & np.isnan(after))
    return ~same


def _layout(output: Output) -> str:
    count, *shape = output.values.shape
    return f"{count} of shape {tuple(shape[: 3 + (shape[3] > 1)])} from origin {output.origins[0]}"
