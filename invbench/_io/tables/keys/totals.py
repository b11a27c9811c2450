"""Rows and columns that are the sum of others.

A label such as "Total" proposes one, and a sum that fits within rounding bears it out. Without a
label, the sum must be exact, in so many periods that chance is ruled out.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.options import flags
from invbench._io.tables.table import SHOWN, Table, listed

Mask: TypeAlias = NDArray[np.bool_]

_TOTAL = re.compile(rf"(?<![^\W\d_])({'|'.join(sorted(names.TOTALS))})(?![^\W\d_])")
_ROUNDING = 0.02
_SKETCHED = 64  # Sums are looked for in so many periods, and then checked in all.
_STATISTICS: dict[str, Callable[..., Floats]] = {
    **dict.fromkeys(("min", "minimum"), np.min),
    **dict.fromkeys(("max", "maximum"), np.max),
    "mean": np.mean,
    "median": np.median,
    "cumulative": lambda parts, axis: parts.sum(axis).cumsum(),
}


def named_as_totals(ids: Sequence[str]) -> list[str]:
    """The ids that have a word such as Total."""
    text = "\n".join(ids).casefold()
    if not any(word in text for word in names.TOTALS):
        return []
    return [series for series in ids if _TOTAL.search(series.casefold())]


def labelled(ids: Sequence[str]) -> Mask:
    """Which ids propose a total: by a word, an empty part, or by being the head of other ids.

    >>> labelled(["N/K1", "N/__total", "N/", "N", "Totally"]).tolist()
    [False, True, True, True, False]
    """
    worded = set(named_as_totals(ids))
    marked = np.array([not series or series in worded for series in ids])
    if "/" in "".join(ids):
        heads = {series.rpartition("/")[0] for series in ids}
        marked |= [series in heads or "" in series.split("/") for series in ids]
    return marked


def total_series(values: Floats, ids: Sequence[str]) -> Mask:
    """Which rows of (series, periods) are totals. Parts of an id are joined by "/"."""
    marked = labelled(ids)
    found = np.zeros(len(ids), bool)
    if len(ids) < 3 and not marked.any():
        return found
    groups: dict[str, set[int]] = defaultdict(set)
    for row in np.flatnonzero(~marked).tolist() if marked.any() else ():
        for part in ids[row].casefold().split("/"):
            groups[part].add(row)
    for row in np.flatnonzero(marked).tolist():
        rest = [_TOTAL.sub("", part).strip(" _-:<>()*") for part in ids[row].casefold().split("/")]
        sets = sorted((groups[part] for part in rest if part), key=len)
        members = list(set.intersection(*sets)) if sets else np.flatnonzero(~marked)
        found[row] = _is_sum(values, row, np.array(members, np.intp))
    found = sums_of_neighbours(values, marked, found)
    while more := list(_unlabelled(values, np.flatnonzero(~found))):
        found[more] = True
    for row in np.flatnonzero(marked & ~found).tolist()[:10]:
        parts = np.flatnonzero(~marked & ~found & ~np.isnan(values).all(axis=1))
        # In a pivot table, a group of one item equals the row under it.
        lone = parts[:-1][(values[parts[:-1]] == values[parts[1:]]).all(axis=1)]
        lone = lone[values[lone].any(axis=1)]
        if found.any() and lone.size and _is_sum(values, row, np.setdiff1d(parts, lone)):
            found[[row, *lone]] = True
        else:
            found[row] = len(parts) > 1 and _is_sum(values, row, parts, len(parts))  # Their mean.
    return found | _statistics(values, ids, found)


def _statistics(values: Floats, ids: Sequence[str], totals: Mask) -> Mask:
    """The rows that are called Max or the like, and are that of the others."""
    found = np.zeros(len(ids), bool)
    named = {n: ids[n].strip("/").casefold() for n in range(max(0, len(ids) - 10), len(ids))}
    named = {row: name for row, name in named.items() if name in _STATISTICS}
    if named and len(parts := np.setdiff1d(np.flatnonzero(~totals), list(named))) > 1:
        for row, name in named.items():
            expected = _STATISTICS[name](np.nan_to_num(values[parts]), axis=0)
            found[row] = expected.any() and np.allclose(values[row], expected, _ROUNDING)
    return found


def sums_of_neighbours(values: Floats, marked: Mask, found: Mask | None = None) -> Mask:
    """Which of the `marked` rows sum the rows just above them, just below them, or all others."""
    found = np.zeros(len(values), bool) if found is None else found.copy()
    if not (marked & ~found).any():
        return found
    sketch = _sketch(values)
    for row in (*np.flatnonzero(marked), *np.flatnonzero(marked)[::-1]):
        if found[row]:
            continue
        rest = np.flatnonzero(~found)
        above, below = rest[rest < row][::-1], rest[rest > row]
        runs = [
            side[: np.abs(np.cumsum(sketch[side]) - sketch[row]).argmin() + 1]
            for side in (above, below)
            if len(side)
        ]
        found[row] = any(
            abs(sketch[run].sum() - sketch[row]) <= _ROUNDING * abs(sketch[row])
            and _is_sum(values, row, run)
            for run in (*runs, rest[rest != row])
        )
    return found


def listed_totals(table: Table, ids: Sequence[str]) -> Mask:
    """The rows that a saved reading lists as totals."""
    totals = set(table.findings.get("totals", ()))
    return np.array([series.strip("/") in totals for series in ids])


def left_out(table: Table, ids: Sequence[str], totals: Mask) -> Mask:
    """The totals that are not known to be series. Where only their values tell, a warning does."""
    marked = labelled(ids) if totals.any() else totals
    stocked = _listed_items(table, ids, totals) if (totals & ~marked).any() else set()
    totals, by_label = totals.copy(), dict[str, bool]()
    for row in np.flatnonzero(totals).tolist():
        name = ids[row].strip("/")
        sure, parts = marked[row] or name.casefold() in _STATISTICS, {name, *name.split("/")}
        totals[row] = not (parts & {*table.options.keep} or (parts & stocked and not sure))
        by_label |= {name: bool(sure or table.saved)} if totals[row] else {}
    if not table.saved:
        table.findings["totals"] = list(by_label)
    shown = listed(repr(name) if name else "a row with no id" for name in by_label)
    what = f"{shown} {'is a total, and was' if len(by_label) == 1 else 'are totals, and were'}"
    if guessed := [name for name, sure in by_label.items() if not sure]:
        table.warn(
            f"by the values, {what} left out. For a series that only sells as much as some "
            f"others together, give {flags('--keep', *guessed[:SHOWN])}."
        )
    elif by_label:
        table.note(f"{what} left out (--keep).")
    return totals


def _listed_items(table: Table, ids: Sequence[str], totals: Mask) -> set[str]:
    """The ids in the item lists, less those of the series that are no totals."""
    others = {part for own in compress(ids, ~totals) for part in (own, *own.split("/"))}
    found: set[str] = set()
    options = replace(table.options, sheet=table.options.item_sheet)
    for source in table.options._item_lists or ():
        with suppress(InputError):  # The reader of item lists says what is wrong with one.
            items = source if isinstance(source, Table) else open_table(source, options, "item")
            if items.columns == table.columns:  # The sales are their own item list.
                continue
            by_name = find_id_columns(items, (), long=False)
            for column in items.columns[:30]:
                cells = set(items.texts(column)[1]) - {""}
                found |= cells if column in by_name or cells & others else set()
    return found - others


def _sketch(values: Floats) -> Floats:
    """One number for each row, which adds up as the rows do."""
    some = np.nan_to_num(values[:, :: -(-values.shape[1] // _SKETCHED)])
    return np.asarray(some @ np.sqrt(np.arange(2.0, some.shape[1] + 2) * np.pi))


def _is_sum(values: Floats, row: int, parts: Integers, times: int = 1) -> bool:
    total = times * np.nan_to_num(values[row])
    size = np.abs(total).sum()
    off = np.abs(np.nansum(values[parts], 0) - total)
    is_rounded_mean = times > 1 and off.max() <= times / 2
    return bool(size and (off.sum() <= _ROUNDING * size or is_rounded_mean))


def _unlabelled(values: Floats, rows: Integers) -> Iterator[int]:
    """Those of `rows` that sum all the others, or some just above or below them."""
    sketch = _sketch(values)[rows]
    for at in np.flatnonzero(np.isclose(2 * sketch, sketch.sum()) & (sketch != 0)).tolist():
        if _is_no_chance(values, rows[at], np.delete(rows, at), last=at == len(rows) - 1):
            yield int(rows[at])
            return
    for order, own in ((rows, sketch), (rows[::-1], sketch[::-1])):
        running = np.cumsum(own)
        slack = 1e-12 * np.abs(running).max()
        ends = np.minimum(np.searchsorted(running, running + own - slack), len(own) - 1)
        fits = (np.abs(running[ends] - running - own) <= slack) & (ends > np.arange(len(own)) + 1)
        for at in np.flatnonzero(fits).tolist():
            if _is_no_chance(values, order[at], order[at + 1 : ends[at] + 1]):
                yield int(order[at])


def _is_no_chance(values: Floats, row: int, rows: Integers, last: bool = False) -> bool:
    total, parts = np.nan_to_num(values[row]), np.nan_to_num(values[rows])
    if not np.allclose(parts.sum(axis=0), total):
        return False
    # Multiples of one pattern, such as 10, 20 and 30 throughout, add up without being parts.
    sizes = np.linalg.svd(parts[parts.any(axis=1)][:_SKETCHED], compute_uv=False)
    if len(sizes) > 1 and sizes[1] <= 1e-4 * sizes[0]:
        return False
    if last and np.count_nonzero(parts.any(axis=1)) >= 3:
        return True
    telling = np.count_nonzero(parts, axis=0) > 1
    bits = np.log2(1 + np.abs(total[telling])).sum()
    return bool(len(sizes) > 1 and telling.sum() >= 4 and bits > 16 + np.log2(len(values)))
