"""Noticing forecasts that are off by one period, or were made for another split.

A shift shows in two ways. In the shape: the steps from one horizon to the next match the demand's
steps best when these are taken one period earlier or later. And in the level: an honest forecast
is revised by the demand of its origin, and not by that of the period after.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Periods
from invbench._core.rows import Kind, Rows, between
from invbench._inventory.policy import LARGEST
from invbench._scoring.placement import Span

_SERIES, _ORIGINS, _HORIZONS = 400, 200, 14  # A sample of this size settles it.
_SHIFTS = range(-2, 3)
_SURELY = 3.5  # Standard errors by which the shifted error must be the smaller.
_CLEARLY = 0.96  # The share of the other error that it must stay under,
_BEYOND_DOUBT = 0.68  # and the share where knowing the origin's demand is worth up to sqrt(1/2).
_FAR = 0.78  # For another split. On M3, a long-run mean honestly fits the earlier one at 0.79.

_MARGIN = 3  # A revision is explained by the periods between two origins, and this many more.
_REVISIONS = 4000  # Enough for the regression,
_FEWEST = 30  # and too few for it.
_RESPONDS = 5.0  # Standard errors by which a response must differ from none,
_EXPLAINS = 0.15  # and the share of what the other periods leave unexplained that it must explain.


class Sample(NamedTuple):
    """Some series' demand (N, T), and their forecasts (N, J, H) with NaN where none is used."""

    demand: NDArray[np.float64]
    forecasts: NDArray[np.float64]
    origins: range
    kind: Kind = "point"

    def around(self, offsets: range) -> NDArray[np.float64]:
        """(N, J, K). The demand that many periods after each origin, or NaN."""
        padded = np.pad(self.demand, ((0, 0), (1, 1)), constant_values=np.nan)
        periods = np.asarray(self.origins)[:, None] + np.asarray(offsets)
        return np.asarray(np.take(padded, periods + 1, axis=1, mode="clip"))


def draw_samples(demand: Floats, tensor: Rows, span: Span, horizons: Periods) -> Iterator[Sample]:
    """The latest scored origins of the first series, at the `horizons` that they all cover.

    One or two horizons show little, so the series that cover more are also sampled apart.
    """
    horizons = np.where(span.first_scored < span.last, horizons, 0)
    for least in sorted(set(np.minimum(horizons, 3).tolist()) - {0}, reverse=True):
        # Neighbours, so that a sample of a file on disk stays a small part of it.
        series = np.flatnonzero(horizons >= least)[:_SERIES]
        first, last = span.first_scored[series], span.last[series]
        earliest = max(int(first.min()), int(last.max()) - _ORIGINS * tensor.origins.step)
        rows = tensor.cut(earliest, int(last.max()))
        rows = rows._replace(values=rows.values[series, :, : min(_HORIZONS, *horizons[series])])
        forecasts = rows.point().values.astype(np.float64)
        forecasts[~between(rows.origins, first, last)] = np.nan
        yield Sample(demand[series].astype(np.float64), forecasts, rows.origins, rows.kind)


def shape_shift(sample: Sample) -> int:
    """-1 or 1 if the forecasts clearly fit the demand one period earlier or later; else 0."""
    errors = _errors_by_shift(sample)
    horizons = sample.forecasts.shape[2]
    overlap = -(-max(1, horizons - 2) // sample.origins.step)

    def is_best(shift: int, share: float) -> bool:
        # A model that merely trails a cycle fits better still at twice the shift.
        return (
            _beats(errors(shift), errors(0), overlap, share)
            and _beats(errors(shift), errors(-shift), overlap, 1)
            and _beats(errors(shift), errors(2 * shift), overlap, 1)
        )

    if horizons == 1:  # With no shape, "earlier" is what the last-value naive looks like.
        return int(is_best(1, _BEYOND_DOUBT))
    if is_best(-1, _CLEARLY if horizons > 2 else _BEYOND_DOUBT):
        return -1
    return int(is_best(1, _CLEARLY))


def level_shift(sample: Sample) -> int:
    """-1 or 1 if the last demand that revises the row of origin t is that of t-1 or t+1; else 0."""
    revisions, same_targets = _revisions(sample)
    shift = _last_response(revisions, sample)
    if not shift and _is_flat(sample):
        # In Croston's method a sale can move the level either way, but nothing else moves it.
        shift = _last_response(np.abs(revisions), sample)
    # Across different targets, a season repeated from t-1 would look like a late level. And how a
    # level is split over the horizons means nothing.
    return shift if same_targets and sample.kind != "levels" else max(shift, 0)


def _last_response(revisions: NDArray[np.float64], sample: Sample) -> int:
    offsets = range(1 - min(sample.origins.step, _HORIZONS) - _MARGIN, 1 + _MARGIN)
    if (fit := _regress(revisions, sample, offsets)) is None:
        return 0
    slopes, sureness, explained = fit

    def is_last(offset: int) -> bool:
        # A model that knows something ahead responds to the periods after t+1 as well.
        at = offsets.index(offset) - 1
        return bool(
            sureness[at] > _RESPONDS
            and explained[at] > _EXPLAINS
            and slopes[at] > 3 * slopes[at + 1 :].max()
            and slopes[at] > slopes[:at].max() / 2
        )

    return 1 if is_last(1) else -int(is_last(-1))


def _is_flat(sample: Sample) -> bool:
    return not (np.ptp(sample.forecasts, axis=2) > 0).any()


def _revisions(sample: Sample) -> tuple[NDArray[np.float64], bool]:
    """(N, J - 1). How far each row moved from the one before, and whether for the same targets.

    For the same targets, seasons and planned promotions cancel out. The first horizon is left out,
    since a leading indicator can honestly foretell it.
    """
    forecasts, step = sample.forecasts, sample.origins.step
    new, old = forecasts[:, 1:, 1:], forecasts[:, :-1, 1:]
    if step < new.shape[2]:
        return np.einsum("njh->nj", new[:, :, :-step] - old[:, :, step:]), True
    return (new - old).sum(axis=2), _is_flat(sample)


def _regress(
    revisions: NDArray[np.float64], sample: Sample, offsets: range
) -> NDArray[np.float64] | None:
    """Revisions on the demand around their origins, over all series with equal weight.

    For each of the offsets but the first: the slope, its ratio to its standard error, and the
    partial R squared. None if the sample cannot tell.
    """
    count = 1 + _REVISIONS // max(1, revisions.shape[1])
    around = sample._replace(demand=sample.demand[:count]).around(offsets)[:, 1:]
    revisions = revisions[:count]
    changes = around[:, :, 1:] - around[:, :, :1]  # This takes out each series' own level.
    squares = np.array([revisions**2, np.einsum("njk,njk->nj", changes, changes)])
    known = np.isfinite(squares).all(axis=0)
    sizes = np.sqrt(np.where(known, squares, 0).sum(axis=2))
    known &= (sizes[0] > 1e-6 * sizes[1])[:, None] & (sizes[1] > 0)[:, None]
    series = np.nonzero(known)[0]
    y, x = revisions[known] / sizes[0, series], changes[known] / sizes[1, series, None]
    gram = x.T @ x
    if len(y) < _FEWEST or np.linalg.cond(gram) > 1e8:
        return None
    inverse = np.linalg.inv(gram)
    weights = x @ inverse
    slopes = y @ weights
    residuals = y - x @ slopes
    # Each residual as if its row had been left out, lest one spike be taken for a pattern.
    left_out = residuals / np.maximum(1 - np.einsum("ik,ik->i", weights, x), 1e-6)
    errors = np.sqrt(left_out**2 @ weights**2) + 1e-9
    gains = slopes**2 / np.diag(inverse)
    return np.array([slopes, slopes / errors, gains / (gains + residuals @ residuals + 1e-9)])


def fits_better(demand: Floats, tensor: Rows, origins: range) -> bool:
    """Whether the rows would be far more accurate if they had been made at `origins`."""
    tensor = tensor._replace(values=tensor.values[:_SERIES, :, :_HORIZONS]).point()
    forecasts = tensor.values.astype(np.float64)
    ahead = 1 + np.arange(forecasts.shape[2])

    def errors(at: range) -> NDArray[np.float64]:
        targets = np.take(demand[:_SERIES], np.asarray(at)[:, None] + ahead, axis=1, mode="clip")
        # Cells that are not scored may hold anything.
        distance = np.abs(forecasts - targets)
        return np.asarray(np.where(distance <= LARGEST, distance, np.nan).sum(axis=2))

    return _beats(errors(origins), errors(tensor.origins), len(origins), _FAR)


def _errors_by_shift(sample: Sample) -> Callable[[int], NDArray[np.float64]]:
    """A function from a shift to the absolute errors (N, J) against demand shifted that far."""
    forecasts, horizons = sample.forecasts, sample.forecasts.shape[2]
    around = sample.around(range(1 + _SHIFTS[0], 1 + horizons + _SHIFTS[-1]))
    if horizons > 1:
        # One period earlier, the first step starts from a demand that any honest model has seen.
        seen = int(horizons > 2)
        forecasts, around = np.diff(forecasts)[:, :, seen:], np.diff(around)[:, :, seen:]

    @cache
    def errors(shift: int) -> NDArray[np.float64]:
        shifted = around[:, :, _SHIFTS.index(shift) :][:, :, : forecasts.shape[2]]
        return np.asarray(np.einsum("njh->nj", np.abs(forecasts - shifted)))

    return errors


def _beats(errors: Floats, others: Floats, overlap: int, share: float) -> bool:
    """Whether errors (N, J) are surely the smaller, and under `share` of the others.

    All series weigh alike.
    """
    pair = np.where(np.isnan(errors + others), 0.0, [errors, others])
    size = pair.sum(axis=(0, 2), keepdims=True)
    ours, theirs = pair / np.where(size > 0, size, 1.0)
    gain = theirs - ours
    # Neighbouring origins share targets, so `overlap` of them count as one observation.
    sure = gain.sum() > _SURELY * np.sqrt(overlap * np.sum(gain**2))
    return bool(sure and ours.sum() < share * theirs.sum())
