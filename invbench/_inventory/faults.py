"""Finding the values that cannot be simulated, and saying where they are."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from invbench._errors import InputError
from invbench._inventory.arrays import namespace
from invbench._inventory.policy import LARGEST, Array
from invbench._inventory.problem import Problem
from invbench._inventory.reference.grid import Grid


@dataclass(frozen=True)
class Fault:
    """The first bad cell, and how many there are. One of the demand has no `horizon`."""

    series: int
    period: int
    horizon: int | None
    value: float
    count: int

    def describe(
        self,
        name_series: Callable[[int], str] = str,
        name_period: Callable[[int, int], str] = lambda series, period: str(period),
    ) -> str:
        """The message, with the user's own names for series and periods."""
        series, period = name_series(self.series), name_period(self.series, self.period)
        more = self.count - 1
        rest = f" (and {more:,} more bad {'cell' if more == 1 else 'cells'})" if more else ""
        value = "NaN" if math.isnan(self.value) else f"{self.value:g}".replace("inf", "infinity")
        if self.horizon is None:
            where = f"The demand of series {series} is {value} in period {period}{rest}."
            gap = "NaN may only pad a series' ends: fill the gap, with 0 if nothing was sold."
        else:
            where = (
                f"The forecast for series {series} at origin {period}, "
                f"{self.horizon + 1} ahead, is {value}{rest}."
            )
            gap = "Every origin in use needs a number for each horizon: fill in the missing ones."
        if math.isnan(self.value):
            return f"{where} {gap}"
        return (
            f"{where} Magnitudes above 1e15 cannot be scored: mend the value, or change the unit."
        )


class FaultError(InputError):
    """Carries a `Fault`, so that a caller who knows the names can say it better."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return self.fault.describe()


def bad_demand(demand: Array) -> Array:
    """(N, T). The gaps, and the values that are too large."""
    xp = namespace(demand)
    so_far = xp.cumsum(xp.astype(~xp.isnan(demand), xp.int32), axis=1)
    gap = xp.isnan(demand) & (so_far > 0) & (so_far < so_far[:, -1:])
    return gap | (xp.abs(demand) > LARGEST)


def bad_forecasts(forecasts: Array) -> Array:
    """The cells that are NaN or too large."""
    return ~(namespace(forecasts).abs(forecasts) <= LARGEST)


def suspects(grid: Grid) -> Array:
    """(N,). The series that have a fault."""
    in_demand = grid.xp.any(bad_demand(grid.problem.demand), axis=1)
    return in_demand | grid.xp.any(bad_forecasts(grid.forecasts), axis=(1, 2))


def first_fault(bad: Array, values: Array, first_origin: int = 0, review: int = 1) -> Fault | None:
    """The fault that the mask `bad` marks in demand (N, T) or in forecasts (N, J, H)."""
    count = int(np.count_nonzero(bad))
    if not count:
        return None
    cell = tuple(int(index) for index in np.unravel_index(np.argmax(bad), bad.shape))
    horizon = cell[2] if bad.ndim == 3 else None
    return Fault(cell[0], first_origin + cell[1] * review, horizon, float(values[cell]), count)


def combine(faults: Iterable[Fault]) -> Fault | None:
    """One fault for all. Those of the demand come first, as they can cause the others."""
    found = sorted(faults, key=lambda fault: (fault.horizon is not None, fault.series))
    if not found:
        return None
    alike = (f.count for f in found if (f.horizon is None) == (found[0].horizon is None))
    return replace(found[0], count=sum(alike))


def refuse_faults(problem: Problem, series: Array) -> None:
    """Look closely at these series of a NumPy problem, and raise if any has a fault."""
    faults = []
    size = problem.series_in(1 << 20)
    blocks = (series[start : start + size] for start in range(0, len(series), size))
    parts = (
        (block[rows], part)
        for block in blocks
        for rows, part in problem.select(block).by_lead_time()
    )
    for chosen, part in parts:
        demand, forecasts = part.demand.astype(float), part.forecasts.astype(float)
        fault = first_fault(bad_demand(demand), demand)
        if fault is None:
            grid = Grid(replace(part, demand=demand, forecasts=forecasts))
            bad = bad_forecasts(grid.forecasts)
            fault = first_fault(bad, grid.forecasts, problem.first_origin, grid.review)
        if fault is not None:
            faults.append(replace(fault, series=int(chosen[fault.series])))
    if fault := combine(faults):
        raise FaultError(fault)
