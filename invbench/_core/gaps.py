"""Gaps and returns in a user's demand."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError

AnyPanel = TypeVar("AnyPanel", bound=Panel)

_SHOWN = 5


def close_gaps(panel: AnyPanel, name: str, *, fill: str | None) -> AnyPanel:
    """Refuse the NaN inside series or, with `fill`, set them to 0 in place.

    To fill "all" is to fill before and after a series too, while any series has values.
    """
    if not np.isnan(panel.demand.min()):
        return panel
    observed = ~np.isnan(panel.demand)
    if not observed.any():
        raise InputError(f"{name} holds no demand: every cell is empty. Export it again.")
    seen = observed.any(axis=0, keepdims=True) if fill == "all" else observed
    gaps = np.logical_or.accumulate(seen, axis=1)
    gaps &= np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    gaps = gaps & ~observed
    count = int(np.count_nonzero(gaps))
    if not count:
        return panel
    affected = np.flatnonzero(gaps.any(axis=1))
    extent = f"{count:,} {'period' if count == 1 else 'periods'} inside {len(affected):,} series"
    if fill:
        panel.demand[gaps] = 0
        return replace(panel, notes=(*panel.notes, f"{name}: {extent} filled with 0."))
    first = [(n, int(t)) for n in affected[:_SHOWN] for t in np.flatnonzero(gaps[n])[:_SHOWN]]
    places = ", ".join(f"{panel.ids[n]!r} at {panel.label(n, t)}" for n, t in first[:_SHOWN])
    rest = f" and {count - _SHOWN:,} more" if count > _SHOWN else ""
    sparse = count > int(observed.sum()) and panel.calendar.unit in ("day", "weekday")
    raise InputError(
        f"{name} has gaps: demand is missing for {extent}: {places}{rest}. If nothing was sold "
        "then, give --fill-missing zero; otherwise add the values."
        + " If the rows are single sales, give --sum-by daily, or weekly or monthly."
        * sparse
    )


def note_returns(panel: AnyPanel, name: str) -> AnyPanel:
    """Accept negative demand, and say so."""
    if not np.fmin.reduce(panel.demand, axis=None) < 0:
        return panel
    negative = panel.demand < 0
    series, period = map(int, np.unravel_index(negative.argmax(), negative.shape))
    note = (
        f"{name}: negative demand in {np.count_nonzero(negative):,} of its cells, first for "
        f"{panel.ids[series]!r} at {panel.label(series, period)}, is taken as returns."
    )
    return replace(panel, notes=(*panel.notes, note))
