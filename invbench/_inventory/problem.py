"""The input of a backend, with its shapes and settings checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from invbench._errors import InputError
from invbench._inventory.arrays import as_demand, as_numbers, is_tensor, to_numpy
from invbench._inventory.by_series import aligned, labels_of
from invbench._inventory.policy import LARGEST, Array, Opening, Policy, as_policy, whole_number


@dataclass(frozen=True, eq=False)
class Problem:
    """Demand (N, T), and forecasts (N, J, H) cut to the horizons in use.

    `warmup` is a number or has shape (N,). `opening` has shape (N, L), if given: the stock on
    hand, then the arrivals.
    """

    demand: Array
    forecasts: Array
    first_origin: int
    warmup: int | Array
    policy: Policy
    opening: Array | None

    @property
    def lead_time(self) -> int:
        return int(self.forecasts.shape[2]) - self.policy.review_period + 1

    def select(self, series: Array | slice) -> "Problem":
        """The same problem for some of the series."""
        return replace(
            self,
            demand=self.demand[series],
            forecasts=self.forecasts[series],
            warmup=self.warmup if isinstance(self.warmup, int) else self.warmup[series],
            opening=None if self.opening is None else self.opening[series],
        )

    def blocks(self, cells: int) -> Iterator[slice]:
        """Consecutive runs of series, each of about `cells` values."""
        count, origins, horizons = self.forecasts.shape
        size = max(1, cells // (origins * horizons + self.demand.shape[1]))
        return (slice(start, start + size) for start in range(0, count, size))


def check_problem(
    demand: object,
    forecasts: object,
    *,
    first_origin: int = 0,
    warmup: int | Array = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    lead_time: int | None = None,
    check: bool = False,
) -> Problem:
    """Check the shapes and settings; with `check`, also the values of the opening state."""
    policy = as_policy(policy)
    history = as_demand(demand)
    count, periods = history.shape
    expected = f"({count}, origins, horizons), as the demand has {count} series"
    tensor = as_numbers("the forecasts", forecasts, 3, expected)
    if tensor.shape[0] != count or 0 in tensor.shape:
        raise InputError(
            f"The shape of the forecasts is {tuple(tensor.shape)}. Expected {expected}."
        )
    first_origin = whole_number("The first origin", first_origin, least=0)
    if first_origin >= periods:
        raise InputError(
            f"The first origin, {first_origin}, lies past the demand, whose periods are "
            f"0 to {periods - 1}. Give the index of the last period that the first forecast saw."
        )
    horizons = horizons_needed(tensor.shape[2], lead_time, policy)
    if horizons < tensor.shape[2]:
        tensor = tensor[:, :, :horizons]
    problem = Problem(history, tensor, first_origin, _warmup(warmup, count), policy, None)
    if opening is None:
        return problem
    return replace(
        problem, opening=_opening_state(aligned(opening, labels_of(demand)), problem, check)
    )


def horizons_needed(available: int, lead_time: int | None, policy: Policy) -> int:
    """H = L + R - 1: an order must last until the next one arrives."""
    review = policy.review_period
    if lead_time is None:
        lead_time = max(1, available - review + 1)
    needed = whole_number("The lead time", lead_time, least=1) + review - 1
    if needed > available:
        raise InputError(
            f"A lead time of {lead_time} with a review period of {review} needs {needed} horizons, "
            f"but the forecasts have {available}. Forecast further ahead, or shorten one of them."
        )
    return needed


def _warmup(warmup: int | Array, count: int) -> int | Array:
    if isinstance(warmup, int) or not np.ndim(warmup):
        return whole_number("The warm-up", warmup, least=0)
    origins = to_numpy(warmup)
    if origins.shape != (count,) or origins.dtype.kind not in "iu" or (origins < 0).any():
        raise InputError(f"The warm-up must be one whole number from 0 up, or {count} of them.")
    return origins.astype(np.int64)


def _opening_state(opening: Opening, problem: Problem, check: bool) -> Array:
    if not isinstance(opening, Opening):
        raise InputError(f"opening must be an Opening(on_hand, arrivals), not {opening!r}.")
    count, waiting = problem.demand.shape[0], problem.lead_time - 1
    expected = f"({count},) for on_hand and ({count}, {waiting}) for arrivals"
    on_hand = as_numbers("Opening.on_hand", opening.on_hand, 1, expected)
    arrivals = as_numbers("Opening.arrivals", opening.arrivals, 2, expected)
    shapes = tuple(on_hand.shape), tuple(arrivals.shape)
    if shapes != ((count,), (count, waiting)):
        raise InputError(
            f"The opening state has shapes {shapes[0]} and {shapes[1]}. "
            f"With a lead time of {problem.lead_time}, expected {expected}."
        )
    if tensors := [part for part in (on_hand, arrivals) if is_tensor(part)]:
        import torch

        parts = (torch.as_tensor(part, device=tensors[0].device) for part in (on_hand, arrivals))
        state: Array = torch.column_stack(tuple(parts))
    else:
        state = np.column_stack((on_hand, arrivals))
    if check and not getattr(state, "is_meta", False):
        values = to_numpy(state).astype(np.float64)
        least = 0.0 if problem.policy.lost_sales else -LARGEST
        bad = np.argwhere(~((values >= least) & (values <= LARGEST)))
        if len(bad):
            raise InputError(
                f"The opening state of series {bad[0, 0]} holds {values[tuple(bad[0])]:g}. "
                f"Under this policy, give numbers from {least:g} to {LARGEST:g}."
            )
    return state
