"""Laying rows out on a grid of series and periods: limits and duplicates."""

from datetime import datetime

import numpy as np

from invbench._core.calendar import Calendar, Integers
from invbench._errors import InputError
from invbench._io.tables.keys.times import Times
from invbench._io.tables.table import SHOWN, first_row
from invbench._limits import check_memory

MAX_PERIODS = 1_000_000
MAX_CELLS = 1_000_000_000
MAX_CELLS_A_VALUE = 1_000
"""For a grid of more than `_SMALL` cells: a small file must not ask for a vast one."""
_SMALL = 10_000_000
_BYTES_A_CELL = 20  # The grid, a second one while it is summed or moved, and masks of its gaps.


def check_span(times: Times, ticks: Integers, calendar: Calendar, *, strays: bool) -> None:
    """Refuse too many periods before any grid is allocated; and a lone, far date if `strays`."""
    periods = np.unique(ticks // calendar.step)
    if len(periods) < 2:
        gap, before = 0, 1
    else:
        before = int(np.diff(periods).argmax()) + 1
        gap = int(periods[before] - periods[before - 1])
    span = int(periods[-1] - periods[0]) + 1
    factor = 3 if min(before, len(periods) - before) <= 2 else 20
    if span > MAX_PERIODS or (strays and gap > max(100, factor * (span - gap))):
        stray = ticks.argmin() if 2 * before < len(periods) else ticks.argmax()
        limit = f"; the limit is {MAX_PERIODS:,}" if span > MAX_PERIODS else ""
        raise InputError(
            f"{times.where(int(stray))} stretches the table to {span:,} periods ({calendar}), of "
            f"which {len(periods):,} have a row{limit}. Correct or remove a stray date. If rows "
            "are single sales, sum them by period first."
        )


def check_size(name: str, values: int, *shape: int) -> None:
    """Refuse a grid of series, periods and perhaps horizons that is too large for its `values`."""
    limit = min(MAX_CELLS, max(_SMALL, MAX_CELLS_A_VALUE * values))
    if np.prod(shape, dtype=float) > limit:
        raise InputError(
            f"{name} needs a grid of {' x '.join(f'{size:,}' for size in shape)} cells; for "
            f"{values:,} values the limit is {limit:,}. Look for a stray date, sum single sales "
            "by period, or split the table by series."
        )
    check_memory(
        _BYTES_A_CELL * np.prod(shape, dtype=float),
        f"{name}, as a grid of {' x '.join(f'{size:,}' for size in shape)} cells,",
        "Sum it by a longer period with --sum-by, or split the table by series.",
    )


def first_duplicates(cells: Integers, size: int) -> tuple[Integers, int] | None:
    """The rows of the first cell that has several, and the number of such cells; or None."""
    seen = np.zeros(size, bool)
    seen[cells] = True
    if np.count_nonzero(seen) == len(cells):
        return None
    _, inverse, counts = np.unique(cells, return_inverse=True, return_counts=True)
    first = cells[first_row(counts[inverse] > 1)]
    return np.flatnonzero(cells == first)[:SHOWN], int(np.sum(counts > 1))


def in_words(calendar: Calendar, tick: int) -> str:
    """A period as a person would say it.

    >>> in_words(Calendar("month"), 543), in_words(Calendar(), 543)
    ('April 2015 (2015-04)', 'period 543')
    """
    label = calendar.label(tick)
    if calendar == Calendar("month", 1, calendar.month_ends):
        return f"{datetime.strptime(label, '%Y-%m'):%B %Y} ({label})"
    return f"period {label}" if calendar.unit == "integer" else label
