"""What a tensor's shape says about its origins. Where it says nothing, nothing is guessed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from invbench._data.forecasts import Forecasts
from invbench._data.task import Panel
from invbench._errors import InputError
from invbench._inventory.arrays import as_numbers, to_numpy
from invbench._inventory.policy import Array, Costs, Policy, whole_number
from invbench._inventory.problem import horizons_needed
from invbench._scoring.placement import Rolling


@dataclass(frozen=True, eq=False)
class Entry:
    """A model's tensor for some unit costs; for all of them, if `costs` is None."""

    name: str
    costs: Costs | None
    rolling: Rolling


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the model's name before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def lay_out_all(
    models: Mapping[str, Forecasts],
    scenarios: Sequence[Costs],
    panel: Panel,
    first_origin: int | None,
    lead_time: int | None,
    policy: Policy,
    split: range | None,
) -> list[Entry]:
    """Every tensor in use, with its origins. All have the same horizons and review dates."""
    entries = []
    for name, model in models.items():
        with blaming(name):
            if len({first_origin, model.first_origin} - {None}) > 1:
                raise InputError(
                    f"These forecasts start at origin {model.first_origin}, not {first_origin}. "
                    "Leave out --first-origin."
                )
            for costs in scenarios if model.scenarios else [None]:
                rolling = _lay_out(
                    model.tensors[0] if costs is None else model.for_costs(costs),
                    panel.demand.shape,
                    first_origin=model.first_origin if first_origin is None else first_origin,
                    lead_time=lead_time,
                    policy=policy,
                    split=split,
                )
                entries.append(Entry(name, costs, rolling))
    horizons = sorted({entry.rolling.values.shape[2] for entry in entries})
    if len(horizons) > 1:
        raise InputError(
            f"The models forecast from {horizons[0]} to {horizons[-1]} periods ahead. Compare "
            f"them at one lead time, such as --lead-time {horizons[0] - policy.review_period + 1}."
        )
    if len({entry.rolling.origins.start % policy.review_period for entry in entries}) > 1:
        raise InputError("The models have no origin in common. Score them one by one.")
    return entries


def _lay_out(
    tensor: Array,
    shape: tuple[int, ...],
    *,
    first_origin: int | None,
    lead_time: int | None,
    policy: Policy,
    split: range | None,
) -> Rolling:
    """Give each row its origin, and drop the horizons that are not needed.

    `shape` is the demand's, and `split` the periods to be scored, for a data set.
    """
    count, periods = shape
    review = policy.review_period
    ahead = "horizons" if lead_time is None else lead_time + review - 1
    expected = f"({count}, {periods}, {ahead}), with a row for every period"
    exact = range(0)
    if split is not None and isinstance(ahead, int):
        exact = range(split.start - 1, split.stop - ahead, review)
        expected += (
            f", or ({count}, {len(exact)}, {ahead}), "
            f"for origins {exact.start} to {exact.start + (len(exact) - 1) * review}"
        )
    values = to_numpy(as_numbers("the forecasts", tensor, 3, expected))
    rows = values.shape[1]
    wrong = f"The shape of the forecasts is {values.shape}. Expected {expected}."
    hint = _transposition(values.shape, count, {periods, len(exact)}, ahead)
    if values.shape[0] != count or 0 in values.shape:
        raise InputError(f"{wrong} {hint or 'The axes are series, origins and horizons.'}")

    step = 1
    if first_origin is not None:
        first = whole_number("The first origin", first_origin, least=0)
        if first and rows == periods and np.isnan(values[:100, :first]).all():
            raise InputError(
                f"The forecasts have a row for every period, empty before row {first}, so the "
                "first row is origin 0. Leave out --first-origin."
            )
    elif rows == periods:
        first, step = exact.start % review, review
    elif rows == len(exact):
        first = exact.start
    else:
        raise InputError(
            f"{wrong} {hint or 'For other rows, give the origin of the first with --first-origin.'}"
        )
    horizons = horizons_needed(values.shape[2], lead_time, policy)
    values = values[:, first if step > 1 else 0 :: step, :horizons]
    return Rolling(values, range(first, first + values.shape[1] * review, review))


def _transposition(shape: tuple[int, ...], count: int, rows: set[int], ahead: int | str) -> str:
    for axes in ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)):
        series, origins, horizons = (shape[axis] for axis in axes)
        if series == count and origins in rows and ahead in (horizons, "horizons"):
            return f"The axes seem to be transposed: save forecasts.transpose{axes}."
    return ""


def require_origins(rolling: Rolling, needed: range, reason: str) -> None:
    """Refuse a tensor that has no row for some of the origins `needed`."""
    held = rolling.origins
    if needed and not (needed[0] in held and needed[-1] in held):
        steps = f", in steps of {held.step}" if held.step > 1 else ""
        raise InputError(
            f"{reason} needs forecasts at origins {needed[0]} to {needed[-1]}, but these are for "
            f"{held[0]} to {held[-1]}{steps}. Make the missing ones, or check --first-origin."
        )
