"""Bringing the cutoffs of all series onto shared origins."""

from collections.abc import Sequence

import numpy as np

from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.backtests.cutoffs import Cutoffs
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.keys.grid import first_duplicates, in_words
from invbench._io.tables.options import flags
from invbench._io.tables.table import Rows, Table, clean_text, first_row
from invbench._spelling import verbatim


def first_and_last(
    tables: Sequence[Located],
    cutoffs: Sequence[Cutoffs],
    grid: Panel,
    review: int,
    review_at: int | None,
    same_clock: bool,
) -> tuple[Integers, Integers]:
    """Each series' first and last cutoff in use. With none, the first is after the last."""
    first, last = np.full(len(grid.ids), 1 << 30), np.full(len(grid.ids), -(1 << 30))
    for own in cutoffs:
        np.minimum.at(first, own.series, own.origins)
        np.maximum.at(last, own.series, own.origins)
    # Where a table has cutoffs to spare, those are kept that are in step with the sparsest table.
    sparsest, finest = max(cutoffs, key=lambda own: own.spacing), min(c.spacing for c in cutoffs)
    skipped = (sparsest.origins - first[sparsest.series]) % sparsest.spacing
    first[sparsest.series] += np.where(skipped % finest, 0, skipped)
    for located, own in zip(tables, cutoffs, strict=True):
        if (off := (own.origins - first[own.series]) % own.spacing != 0).any():
            n, origin = int(own.series[first_row(off)]), int(own.origins[first_row(off)])
            raise InputError(
                f"{located.table.name} has a cutoff for series {grid.ids[n]!r} at "
                f"{grid.label(n, origin)}, out of step with another table's at "
                f"{grid.label(n, int(first[n]))}. Backtest all models with the same cutoffs."
            )
    if review_at is None and same_clock:
        review_at = int(first.min())
    if review_at is not None:
        skipped = (review_at - first) % review
        first += np.where(skipped % sparsest.spacing, 0, skipped)
    return first, np.where(first <= last, last - (last - first) % review, last)


def shifts_for(
    first: Integers, last: Integers, grid: Panel, review: int, same_clock: bool
) -> Integers:
    """How far to move each series to the right, so that all cutoffs fall on shared origins."""
    made = first <= last
    earliest = int(first[made].min())
    spanned = (last[made].max() - earliest + review) * np.count_nonzero(made)
    if spanned > 4 * (last - first + review)[made].sum() and not same_clock:
        # On one clock the tensors would be mostly empty, so all first cutoffs are made to meet.
        history = np.where(made, first, 0).max() if grid.demand.size else 0
        return np.asarray(np.where(made, max(0, history) - first, 0))
    moves = np.where(made, (earliest - first) % review, 0)
    if same_clock and moves.any():
        one, other = first_row(made & (first == earliest)), first_row(moves > 0)
        raise InputError(
            f"The cutoffs of series {grid.ids[other]!r}, from {grid.label(other, first[other])}, "
            f"are out of step with those of {grid.ids[one]!r}, from {grid.label(one, earliest)}. "
            "To adapt a table, or rank it beside a tensor, backtest all series on the same dates."
        )
    return np.asarray(moves + max(0, -earliest))


def no_shifts(first: Integers, last: Integers, grid: Panel, review: int, name: str) -> Integers:
    """A data set's periods stay where they are."""
    made, periods = first <= last, grid.demand.shape[1]
    bad = made & ((first < 0) | (last >= periods) | ((first - first.min()) % review != 0))
    if bad.any():
        n = first_row(bad)
        raise InputError(
            f"{name} has cutoffs from {grid.label(n, int(first[n]))} to "
            f"{grid.label(n, int(last[n]))} for series {grid.ids[n]!r}. They must be in step with "
            f"the other series', and among the data set's periods, {grid.label(n, 0)} to "
            f"{grid.label(n, periods - 1)}. `invbench info` exports the demand with these keys."
        )
    return np.zeros_like(first)


def tensor_cells(
    located: Located, grid: Panel, offsets: Integers, review: int, shape: tuple[int, ...]
) -> tuple[Integers | None, Rows]:
    """The flat index in the tensor of each row in use, and those rows. No index means in order."""
    horizons = shape[2]
    slots = located.origins
    slots = slots + (
        int(offsets[0]) if np.ptp(offsets) == 0 else offsets.astype(np.int32)[located.series]
    )
    kept: Rows = slice(None)
    if review > 1:
        slots, between = np.divmod(slots, review)
        kept = between == 0 if between.any() else kept
    index = (located.series[kept].astype(np.int32) * shape[1] + slots[kept]) * horizons
    index += located.horizons[kept]
    index -= 1
    size = shape[0] * shape[1] * horizons
    if len(index) == size and (index[1:] > index[:-1]).all():
        return None, kept
    if duplicates := first_duplicates(index, size):
        table, rows = located.table, np.arange(len(slots))[kept][duplicates[0]]
        n, origin = int(located.series[rows[0]]), int(located.origins[rows[0]])
        when = in_words(grid.calendar, int(grid.starts[n]) + origin * grid.calendar.step)
        raise InputError(
            f"{table.name} has duplicate rows for {verbatim(grid.ids[n])}, cutoff {when}, "
            f"horizon {located.horizons[rows[0]]}. {_remedy(table, rows)}{table.show(rows)}"
        )
    return index, kept


def _remedy(table: Table, rows: Integers) -> str:
    cells = table.frame.iloc[rows]
    for column in (*table.free, *table.having("not used"), *table.having("model")):
        if cells[column].is_unique and 4 * table.frame[column].nunique() <= len(table.frame):
            ids = flags("--id-column", *table.having("id"), column)
            one = flags(
                "--where", f"{column}={clean_text(cells[column].iloc[(len(rows) - 1) // 2])}"
            )
            return f"They differ in {column!r}. Give {ids} if it names series, or else {one}."
    return "Keep one, give each model a column of its own, or name every id with --id-column."
