"""Which origin each row belongs to: what the forecasts record, are given, or show by their shape.

Where none of these tells, nothing is guessed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invbench._core.calendar import Floats
from invbench._core.forecasts import Forecasts
from invbench._errors import InputError
from invbench._inventory.arrays import as_numbers, to_numpy
from invbench._inventory.policy import whole_number


class ContradictionError(InputError):
    """An argument says other than what the forecasts record."""


class Use(NamedTuple):
    """What the caller will do with the forecasts.

    Attributes:
        whole_history: It learns from all rows, so a period must be the same date in all series.
        quantiles: It can use the intervals in a table, which then come as a model of their own.
        orders_now: It acts on the last row alone. That needs no run of cutoffs, and no unit costs
            where a service level is stated.
    """

    whole_history: bool = False
    quantiles: bool = False
    orders_now: bool = False


SCORING = Use()
LEARNING = Use(whole_history=True)
ORDERING = Use(whole_history=True, quantiles=True, orders_now=True)


class Expected(NamedTuple):
    """What forecasts have to fit.

    Attributes:
        shape: That of the demand.
        review_period: The number of periods between orders.
        first_origin: The origin of the first row, if the user gave it.
        horizons: The number that an order has to cover, if the lead time is known.
        split: The periods to be scored. A tensor may have rows for exactly their origins.
        whole_history: Whether the rows are learnt from, or audited. They may then be one for
            each review from origin 0, and must end within the demand.
        review_at: An origin that reviews are in step with; by default the split's or the first.
    """

    shape: tuple[int, ...]
    review_period: int
    first_origin: int | None = None
    horizons: int | None = None
    split: range | None = None
    whole_history: bool = False
    review_at: int | None = None


def place(forecasts: Forecasts, expected: Expected) -> Forecasts:
    """The same forecasts as NumPy arrays that record their origins, with a row for each review."""
    review, recorded, given = expected.review_period, forecasts.first_origin, expected.first_origin
    if given is not None:
        whole_number("The first origin", given, least=0)
    if len({given, recorded} - {None}) > 1:
        raise ContradictionError(
            f"These forecasts start at origin {recorded}, not {given}. Leave out --first-origin."
        )
    spacing = forecasts.review_period or review
    # A forecast of every period serves any review. Levels hold the stock for their own.
    if spacing != review and (spacing > 1 or forecasts.kind == "levels"):
        raise ContradictionError(
            f"These forecasts were made for a review period of {spacing}, not {review}. "
            f"Leave out --review-period, or make them again with --review-period {review}."
        )
    axes = 3 + (forecasts.kind in ("samples", "quantiles"))
    tensors = [_as_array(tensor, axes, expected) for tensor in forecasts.tensors]
    if len(shapes := {tensor.shape[:2] for tensor in tensors}) > 1:
        raise InputError(
            f"The scenarios' tensors have the shapes {shapes}. Give all the same rows."
        )
    first = given if recorded is None else recorded
    if first is None:
        first, by_shape = _from_shape(tensors[0].shape, expected)
        spacing = forecasts.review_period or by_shape
    else:
        _check_start(tensors[0], first, spacing, expected)
    anchor = expected.split.start - 1 if expected.split else first
    skipped = ((anchor if expected.review_at is None else expected.review_at) - first) % review
    rows = slice(skipped, None, review) if spacing < review else slice(0, None)
    placed = tuple(tensor[:, rows] for tensor in tensors)
    return replace(forecasts, tensors=placed, first_origin=first + rows.start, review_period=review)


def _split_origins(expected: Expected) -> range:
    split, ahead = expected.split, expected.horizons
    if split is None or ahead is None or expected.whole_history:
        return range(0)
    return range(split.start - 1, split.stop - ahead, expected.review_period)


def _describe(expected: Expected) -> str:
    (count, periods), ahead = expected.shape, expected.horizons or "horizons"
    shapes = f"({count}, {periods}, {ahead}), with a row for every period"
    if exact := _split_origins(expected):
        shapes += f", or ({count}, {len(exact)}, {ahead}), for origins {exact[0]} to {exact[-1]}"
    return shapes


def _as_array(tensor: object, axes: int, expected: Expected) -> Floats:
    shapes = _describe(expected)
    if axes == 3 and getattr(tensor, "ndim", 0) == 4:
        shapes += ". If the last axis holds a distribution, give --samples or --quantiles"
    values = to_numpy(as_numbers("the forecasts", tensor, axes, shapes))
    if values.shape[0] != expected.shape[0] or 0 in values.shape:
        raise _wrong_shape(values.shape, expected, "The axes are series, origins and horizons.")
    return values


def _from_shape(shape: tuple[int, ...], expected: Expected) -> tuple[int, int]:
    """The first origin, and the periods between rows."""
    periods, review, exact = expected.shape[1], expected.review_period, _split_origins(expected)
    if shape[1] == periods:
        return 0, 1
    if shape[1] == len(exact):
        return exact.start, review
    if expected.whole_history and shape[1] == len(range(0, periods, review)):
        return 0, review
    fix = "For other rows, give the origin of the first with --first-origin."
    if expected.whole_history and expected.split:
        fix += " Forecasts that are learnt from must start well before the split."
    raise _wrong_shape(shape, expected, fix)


def _check_start(values: Floats, first: int, spacing: int, expected: Expected) -> None:
    rows, periods = values.shape[1], expected.shape[1]
    if first and rows == periods and np.isnan(values[:100, :first]).all():
        raise InputError(
            f"The forecasts have a row for every period, empty before row {first}, so the "
            "first row is origin 0. Leave out --first-origin."
        )
    if expected.whole_history and rows > (room := len(range(first, periods, spacing))):
        raise InputError(
            f"There are {rows} rows of forecasts, and {room} origins from {first} on. "
            "Give the right --first-origin, or a row for every period."
        )


def _wrong_shape(shape: tuple[int, ...], expected: Expected, fix: str) -> InputError:
    rows = (expected.shape[1], len(_split_origins(expected)))
    for axes in ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)):
        series, origins, horizons = (shape[axis] for axis in axes)
        if (
            series == expected.shape[0]
            and origins in rows
            and expected.horizons in (horizons, None)
        ):
            order = (*axes, 3)[: len(shape)]
            fix = f"The axes seem to be transposed: save forecasts.transpose{order}."
            break
    return InputError(
        f"The shape of the forecasts is {shape}. Expected {_describe(expected)}. {fix}"
    )
