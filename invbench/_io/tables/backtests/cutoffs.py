"""What the cutoffs of a backtest say about the review period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.options import flags
from invbench._io.tables.table import first_row
from invbench._spelling import verbatim

_PROPHET = (
    " In Prophet's cross_validation, set period to a whole number of your periods, as in "
    "period='7 days'. For months, pass cutoffs= with dates from your data."
)


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """The distinct pairs of a series and an origin, sorted, and the periods between origins."""

    series: Integers
    origins: Integers
    spacing: int


def find_cutoffs(located: Located, panel: Panel, one_will_do: bool = False) -> Cutoffs:
    """The cutoffs of a table, if they are evenly spaced."""
    series, origins, name = located.series, located.origins, located.table.name
    # Rows of one cutoff mostly come together, which leaves few to look at.
    changes = (series[1:] != series[:-1]) | (origins[1:] != origins[:-1])
    heads = np.concatenate([[True], changes])
    series, origins = series[heads], origins[heads]
    earliest, span = int(origins.min()), int(np.ptp(origins)) + 1
    pairs = series.astype(np.int64) * span + (origins - earliest)
    if len(panel.ids) * span <= 8 * len(heads):
        seen = np.zeros(len(panel.ids) * span, bool)
        seen[pairs] = True
        pairs = np.flatnonzero(seen)
    else:
        pairs = np.unique(pairs)
    series, origins = pairs // span, pairs % span + earliest

    follows = np.flatnonzero(series[1:] == series[:-1])
    if not follows.size:
        ids = [c for c in located.table.having("id") if names.key(c) == "id"]
        fold = "".join(
            f" If {c!r} numbers the windows, give {flags('--fold-column', c)}." for c in ids
        )
        if one_will_do:
            return Cutoffs(series, origins, 1)
        raise InputError(
            f"{name} has only one cutoff for each series, and inventory needs a run of orders. "
            "Backtest with at least two cutoffs, and preferably many (in Nixtla's libraries, "
            f"n_windows).{fold}"
        )
    gaps = origins[follows + 1] - origins[follows]
    spacing = int(np.bincount(gaps).argmax())
    if (uneven := follows[gaps != spacing]).size and not located.between:
        uneven = uneven[~_lead_to_the_present(located, panel, series, origins, uneven, spacing)]
    if uneven.size:
        at = uneven[0]
        n, before, after = int(series[at]), int(origins[at]), int(origins[at + 1])
        whose = f" of series {panel.ids[n]!r}" * (len(panel.ids) > 1)
        raise InputError(
            f"{name} has uneven cutoffs: those{whose} at "
            f"{panel.label(n, before)} and {panel.label(n, after)} are {after - before:,} periods "
            f"apart ({panel.calendar}), while others are {spacing:,} apart. Orders are placed at "
            "a fixed review period: add the missing cutoffs, or backtest again with one step size."
            + _PROPHET
            * (located.between or "yhat" in located.values)
        )
    return Cutoffs(series, origins, spacing)


def _lead_to_the_present(
    located: Located,
    panel: Panel,
    series: Integers,
    origins: Integers,
    at: Integers,
    step: int,
) -> Integers:
    """Which gaps lie between a backtest's last window and a forecast from the end of the demand."""
    gaps, ahead = origins[at + 1] - origins[at], origins[at + 1] + 1
    is_last = np.append(series, -1)[at + 2] != series[at]
    inside = (ahead >= 0) & (ahead < panel.demand.shape[1])
    is_last[inside] &= np.isnan(panel.demand[series[at][inside], ahead[inside]])
    return np.asarray(is_last & (gaps % step == 0) & (gaps <= located.horizons.max()))


def settle_review_period(
    tables: list[Located], cutoffs: list[Cutoffs], asked: int | None, lead_time: int | None
) -> int:
    """The spacing of the cutoffs, or the multiple of it that was asked for."""
    review = asked or cutoffs[0].spacing
    for located, own in zip(tables, cutoffs, strict=True):
        name, ahead = located.table.name, int(located.horizons.max())
        apart = f"{name} has cutoffs {own.spacing:,} periods apart"
        if asked is None and own.spacing != review:
            raise InputError(
                f"{apart}, and {tables[0].table.name} {review:,} apart. To rank them "
                "together, backtest with one step size, or give a --review-period that both divide."
            )
        if review % own.spacing:
            raise InputError(
                f"{apart}, so orders cannot be placed every {review}. Leave out --review-period, "
                f"give a multiple of {own.spacing}, or backtest with a step size of {review}."
            )
        needed = review + (lead_time or 1) - 1
        if ahead < needed:
            shorter = ", or give a shorter --lead-time" if ahead >= review else ""
            raise InputError(
                f"{apart} and forecasts {ahead:,} ahead. With a review period of {review:,} and a "
                f"lead time of {lead_time or 1}, an order must cover {needed:,}. Backtest again "
                f"with a horizon of {needed:,} or a smaller step size{shorter}."
            )
    return review


def timing_note(cutoffs: Sequence[Cutoffs], review: int, lead_time: int, stated: bool) -> str:
    """What the cutoffs and horizons were taken to mean."""
    spacing = min(own.spacing for own in cutoffs)
    apart = f"Cutoffs are {spacing:,} {'period' if spacing == 1 else 'periods'} apart"
    how = "which means" if spacing == review else f"and one in {review // spacing} is used, for"
    lead = "The lead time is" if stated else "The horizons allow a lead time of"
    return f"{apart}, {how} a review period of {review:,}. {lead} {lead_time:,}."


def coverage_notes(
    cutoffs: Sequence[Cutoffs], panel: Panel, shifts: Integers, horizons: int
) -> Iterator[str]:
    """The series that have no forecasts, and the forecasts that have no demand."""
    made = np.zeros(len(panel.ids), bool)
    for own in cutoffs:
        made[own.series] = True
    if not made.all():
        yield (
            f"{np.count_nonzero(~made):,} series of the demand have no forecasts and are skipped "
            f"(the first is {verbatim(panel.ids[first_row(~made)])})."
        )
    own, periods = cutoffs[0], panel.demand.shape[1]
    origins = own.origins + shifts[own.series]
    blind = origins + horizons >= periods
    for target in (origins + 1, origins + horizons):
        blind |= np.isnan(panel.demand[own.series, np.minimum(target, periods - 1)])
    if blind.any():
        n, origin = int(own.series[first_row(blind)]), int(origins[first_row(blind)])
        yield (
            f"{np.count_nonzero(blind):,} of {len(blind):,} cutoffs cannot be scored, as they "
            f"forecast periods with no actuals (the first: {verbatim(panel.ids[n])} at "
            f"{panel.label(n, origin)})."
        )
