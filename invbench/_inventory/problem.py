"""The input of a backend, with its shapes and settings checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invbench._errors import InputError
from invbench._inventory.arrays import as_demand, as_numbers, is_tensor, to_numpy
from invbench._inventory.by_series import (
    align,
    aligned,
    by_series,
    check_count,
    labels_of,
    naming,
    numbers_by_series,
    refuse_any,
    select,
)
from invbench._inventory.in_stock import as_flags, ordinary_demand
from invbench._inventory.levels import Gamma, Given, Level
from invbench._inventory.policy import (
    LARGEST,
    Array,
    Opening,
    Policy,
    as_policy,
    check_together,
    whole_number,
)
from invbench._limits import LONGEST_WAIT


@dataclass(frozen=True, eq=False)
class Problem:
    """Demand (N, T), and forecasts (N, J, H) cut to the horizons that any series uses.

    `warmup` and `lead_time` are each a number or have shape (N,). `opening`, if given, is as wide
    as the longest lead time: the stock on hand, then the arrivals. Where `in_stock` (N, T) is
    False, `demand` is already the ordinary amount.
    """

    demand: Array
    forecasts: Array
    first_origin: int
    warmup: int | Array
    policy: Policy
    opening: Array | None
    lead_time: int | Array
    level: Level | None = None
    in_stock: Array | None = None

    def select(self, series: Array | slice) -> "Problem":
        """The same problem for some of the series."""
        return replace(
            self,
            demand=self.demand[series],
            forecasts=self.forecasts[series],
            warmup=self.warmup if isinstance(self.warmup, int) else self.warmup[series],
            policy=select(self.policy, series),
            opening=None if self.opening is None else self.opening[series],
            lead_time=self.lead_time if isinstance(self.lead_time, int) else self.lead_time[series],
            level=None if self.level is None else select(self.level, series),
            in_stock=None if self.in_stock is None else self.in_stock[series],
        )

    def by_lead_time(self, cells: int | None = None) -> Iterator[tuple[Array, "Problem"]]:
        """Problems with one lead time, each with its rows in this one; of about `cells` values."""
        count = self.demand.shape[0]
        size = count if cells is None else self.series_in(cells)
        if isinstance(self.lead_time, int):
            for start in range(0, count, size):
                yield (
                    np.arange(start, min(start + size, count)),
                    self.select(slice(start, start + size)),
                )
            return
        for lead_time in np.unique(self.lead_time).tolist():
            alike = np.flatnonzero(self.lead_time == lead_time)
            cut = replace(
                self,
                forecasts=self.forecasts[:, :, : self.policy._horizons(lead_time)],
                opening=None if self.opening is None else self.opening[:, :lead_time],
                lead_time=lead_time,
            )
            for start in range(0, len(alike), size):
                yield alike[start : start + size], cut.select(alike[start : start + size])

    @property
    def cells_per_series(self) -> int:
        _, origins, horizons = self.forecasts.shape
        return int(origins * horizons + self.demand.shape[1])

    def series_in(self, cells: int) -> int:
        """How many series have about `cells` values between them."""
        return max(1, cells // self.cells_per_series)


def check_problem(
    demand: object,
    forecasts: object,
    *,
    first_origin: int = 0,
    warmup: int | Array = 0,
    policy: Policy | None = None,
    opening: Opening | None = None,
    lead_time: int | Array | None = None,
    level: Level | None = None,
    in_stock: object = None,
    check: bool = False,
) -> Problem:
    """Check the shapes and settings; with `check`, also the values of the opening state."""
    policy, ids = as_policy(policy), labels_of(demand)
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
    if varies := bool(by_series(policy)):
        policy = aligned(policy, ids)
        check_count(policy, count)
    lead_time = None if lead_time is None else as_lead_time(lead_time, count, ids)
    with naming(ids):
        if varies and any(map(labels_of, by_series(policy).values())):
            check_together(policy)  # Any other was checked in full when it was made.
        horizons = horizons_needed(tensor.shape[2], lead_time, policy)
    if horizons < tensor.shape[2]:
        tensor = tensor[:, :, :horizons]
    if not isinstance(lead_time, np.ndarray) or lead_time.min() == lead_time.max():
        lead_time = horizons - int(policy.review_period) + 1
    warmup = _warmup(warmup, count, ids)
    if in_stock is not None:
        in_stock = as_flags(align(in_stock, ids, "in_stock"), history)
        history = ordinary_demand(history, in_stock, policy.whole_units)
    level = _level(level, tensor)
    problem = Problem(
        history, tensor, first_origin, warmup, policy, None, lead_time, level, in_stock
    )
    if opening is None:
        return problem
    with naming(ids):
        return replace(problem, opening=_opening_state(aligned(opening, ids), problem, check))


def as_lead_time(value: Array, count: int, ids: Sequence[str] | None = None) -> int | Array:
    """A lead time, or one for each of `count` series as an (N,) array in the order of `ids`."""
    if isinstance(value, int) or not np.ndim(value):
        return whole_number("The lead time", value, least=1, most=LONGEST_WAIT)
    own = labels_of(value)
    periods = numbers_by_series("The lead time", align(value, ids, "the lead times"))
    if len(periods) != count:
        raise InputError(
            f"There are {len(periods):,} lead times for {count:,} series. "
            "Give one number, or one for each series."
        )
    is_whole = (periods >= 1) & (periods == np.floor(periods))
    fix = ". Give a whole number of at least 1: an order that arrives in the next period takes 1."
    with naming(ids or own):
        refuse_any(~is_whole, "The lead time is {0:g}", fix, periods)
        fix = f", and the limit is {LONGEST_WAIT:,}. Give it in periods, and not as a date."
        refuse_any(periods > LONGEST_WAIT, "The lead time is {0:,.0f}", fix, periods)
    return periods.astype(np.int64)


def horizons_needed(available: int, lead_time: int | Array | None, policy: Policy) -> int:
    """H = L + R - 1, for the longest L: an order must last until the next one arrives."""
    review = policy.review_period
    if lead_time is None:
        lead_time = max(1, available - review + 1)
    longest = lead_time.max() if isinstance(lead_time, np.ndarray) else lead_time
    needed = int(policy._horizons(whole_number("The lead time", longest, least=1)))
    if needed > available:
        refuse_any(
            lead_time == longest,
            f"A lead time of {longest}",
            f" with a review period of {review} needs {needed} horizons, but the forecasts have "
            f"{available}. Forecast further ahead, or shorten one of them.",
        )
    return needed


def _warmup(warmup: int | Array, count: int, ids: Sequence[str] | None) -> int | Array:
    if isinstance(warmup, int) or not np.ndim(warmup):
        return whole_number("The warm-up", warmup, least=0)
    origins = to_numpy(align(warmup, ids, "the warm-up"))
    if origins.shape != (count,) or origins.dtype.kind not in "iu" or (origins < 0).any():
        raise InputError(f"The warm-up must be one whole number from 0 up, or {count} of them.")
    return origins.astype(np.int64)


def _level(level: Level | None, forecasts: Array) -> Level | None:
    if isinstance(level, Gamma):
        check_count(level, forecasts.shape[0])
    elif isinstance(level, Given) and tuple(level.levels.shape) != tuple(forecasts.shape[:2]):
        raise InputError(
            f"The levels have shape {tuple(level.levels.shape)}. "
            f"Expected one for each row of the forecasts, {tuple(forecasts.shape[:2])}."
        )
    return level


def _opening_state(opening: Opening, problem: Problem, check: bool) -> Array:
    if not isinstance(opening, Opening):
        raise InputError(f"opening must be an Opening(on_hand, arrivals), not {opening!r}.")
    count, _, horizons = problem.forecasts.shape
    waiting = horizons - problem.policy.review_period
    expected = f"({count},) for on_hand and ({count}, {waiting}) for arrivals"
    on_hand = as_numbers("Opening.on_hand", opening.on_hand, 1, expected)
    arrivals = as_numbers("Opening.arrivals", opening.arrivals, 2, expected)
    shapes = tuple(on_hand.shape), tuple(arrivals.shape)
    if shapes != ((count,), (count, waiting)):
        raise InputError(
            f"The opening state has shapes {shapes[0]} and {shapes[1]}. "
            f"With a lead time of {waiting + 1}, expected {expected}."
        )
    if tensors := [part for part in (on_hand, arrivals) if is_tensor(part)]:
        import torch

        parts = (torch.as_tensor(part, device=tensors[0].device) for part in (on_hand, arrivals))
        state: Array = torch.column_stack(tuple(parts))
    else:
        state = np.column_stack((on_hand, arrivals))
    if check and not getattr(state, "is_meta", False):
        values = to_numpy(state).astype(np.float64)
        late = np.arange(waiting + 1) >= np.reshape(problem.lead_time, (-1, 1))
        refuse_any(
            np.any(late & (np.abs(values) > 0), axis=1),
            "The opening state has an arrival",
            " later than its lead time of {0} allows. Put it in the first {1} columns of arrivals.",
            problem.lead_time,
            problem.lead_time - 1,
        )
        least = 0.0 if problem.policy.lost_sales else -LARGEST
        bad = ~(late | ((values >= least) & (values <= LARGEST)))
        fix = f" holds {{0:g}}. Under this policy, give numbers from {least:g} to {LARGEST:g}."
        first = values[np.arange(count), bad.argmax(axis=1)]
        refuse_any(bad.any(axis=1), "The opening state", fix, first)
    return state
