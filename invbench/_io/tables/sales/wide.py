"""Demand with a column for each period, or a column for each series."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import read_matrix, read_numbers
from invbench._io.tables.keys.dates import is_numbered
from invbench._io.tables.keys.frequency import with_serials_as_dates
from invbench._io.tables.keys.grid import check_size, first_duplicates
from invbench._io.tables.keys.ids import fewest_to_identify, find_id_columns, read_ids, text_columns
from invbench._io.tables.keys.months import month_number
from invbench._io.tables.keys.stamps import Stamps
from invbench._io.tables.keys.times import Times, header_times
from invbench._io.tables.keys.totals import left_out, total_series
from invbench._io.tables.sales.demand_grid import (
    lay_out,
    note_columns,
    refuse_duplicates,
    sum_into,
    without_totals,
)
from invbench._io.tables.sales.series_columns import series_columns
from invbench._io.tables.sales.wide_columns import ask_which_way
from invbench._io.tables.table import Table, listed

_CALENDAR_ROW = re.compile(
    r"(week|wk|kw|period)\W*(no|nr|number)?\W*|(work|working|selling|trading) ?days|arbeitstage",
    re.IGNORECASE,
)


def read_series_columns(times: Times) -> Panel:
    """A table with a row for each period, and a column for each series."""
    table, ids = times.table, series_columns(times)
    if not ids:
        raise table.lacks("the demand", "Name it with --value-column.")
    if [names.key(name)[:3] for name in ids[:2]] in (["jan", "feb"], ["q1", "q2"], ["1", "2"]):
        _refuse_rows_by_year(table, [str(times.column)])
    if len(ids) == 1 and table.columns == ids and re.fullmatch(r"[1-9][\d.,]*", ids[0]):
        raise InputError(
            f"{table.name} has no header: it begins with {ids[0]}. Add a title above it."
        )
    table.assign(ids, "series", "numbers, with a row for each period")
    note_columns(table, f"a column for each series: {listed(ids, 12)}")
    return without_totals(_from_matrix(times, np.array(read_numbers(table, ids)), ids), table)


def in_order(table: Table, column: str | tuple[str, ...], count: int) -> Times:
    """Periods that have no dates, numbered from 0 the way that the user said."""
    codes = np.arange(count)
    numbers = codes[::-1] if table.options.time_runs in ("left", "up") else codes
    return Times(table, column, codes, Stamps(numbers, dated=False))


def read_wide(table: Table, periods: Sequence[str]) -> Panel:
    """A table with a row for each series, in their order, and these columns of periods."""
    told = table.options.time_runs
    table.assign(periods, "period", "--time-runs" if told else "a date or a period heads it")
    if is_numbered(periods[0]) or month_number(periods[0]):
        _refuse_rows_by_year(table, table.free)
    proposed = find_id_columns(table, table.roles, long=False)
    before = table.columns[: table.columns.index(periods[0])] or table.free
    before = [column for column in before if column not in table.roles]
    texts = text_columns(table, set(table.columns) - set(before))
    if told:
        times = in_order(table, tuple(periods), len(periods))
    else:
        (times,) = with_serials_as_dates([header_times(table, periods)])
        _refuse_doubtful_numbers(times, has_ids=bool(proposed or texts or table.free))

    values = read_matrix(table, periods, [*proposed, *before])
    table, values = _only_series(table, values, proposed, texts)
    id_columns, why = _id_columns(table, proposed, before, texts)
    table.assign(id_columns, "id", why)
    if id_columns:
        series, sorted_ids = read_ids(table, id_columns)
        if duplicates := first_duplicates(series, len(sorted_ids)):
            rows = duplicates[0]
            raise InputError(
                f"{table.name} has duplicate rows for series {sorted_ids[series[rows[0]]]!r}. "
                f"Keep one, or name all the id columns with --id-column.{table.show(rows)}"
            )
        ids = [sorted_ids[code] for code in series.tolist()]
    else:
        ids = [str(row) for row in range(len(values))]
    note_columns(table, f"ids in {listed(id_columns) or 'no column'}")
    return _from_matrix(times, values, ids, id_columns)


def _only_series(
    table: Table, values: NDArray[Any], proposed: Sequence[str], texts: Sequence[str]
) -> tuple[Table, NDArray[Any]]:
    """Leave out totals, and remarks: rows with neither a number nor an id."""
    first = [*table.free, *texts][:1]  # "Total" is written there, whatever the column holds.
    columns = [
        np.array(cells, object)[codes]
        for codes, cells in map(table.texts, dict.fromkeys([*first, *proposed, *texts]))
    ]
    labels = ["/".join(cells) for cells in zip(*columns, strict=True)]
    if len(columns) > max(1, len(proposed)):  # An empty description does not propose a total.
        labels = [label.strip("/").replace("//", "/") for label in labels]
    labels = labels or [str(row) for row in range(len(values))]
    dropped = left_out(table, labels, total_series(values, labels))
    for column in proposed or first:
        codes, cells = table.texts(column)
        blank = np.flatnonzero(np.array([not cell for cell in cells])[codes])
        dropped[blank] |= np.isnan(values[blank]).all(axis=1)
    if columns and (remarks := _remarks(values, labels, ~dropped)):
        shown = listed(repr(labels[n].strip("/")) for n in remarks)
        table.note(f"rows with a remark and no numbers were left out: {shown}.")
        dropped[remarks] = True
    legends = [
        n for n in _legends(values, labels) if labels[n].strip("/") not in table.options.keep
    ]
    if legends:
        shown = listed(repr(labels[n].strip("/")) for n in legends)
        table.note(f"rows that describe the periods were left out: {shown} (--keep).")
        dropped[legends] = True
    return (table.only(~dropped), values[~dropped]) if dropped.any() else (table, values)


def _remarks(values: NDArray[Any], labels: Sequence[str], kept: NDArray[np.bool_]) -> list[int]:
    """Headings and footnotes have no numbers. They are prose, or words among ids that are codes."""
    empty = kept & np.isnan(values[:, -1])
    empty[empty] = np.isnan(values[empty]).all(axis=1)
    others = [labels[n] for n in np.flatnonzero(kept & ~empty)[:100].tolist()]
    prose = r"^[^/]*: " + r"|^\D+$" * all(re.search(r"\d", label) for label in others)
    return [n for n in np.flatnonzero(empty).tolist() if others and re.search(prose, labels[n])]


def _legends(values: NDArray[Any], labels: Sequence[str]) -> Iterator[int]:
    """Rows at the top or the foot with the number of each week, its working days, or a growth."""
    for row in range(len(labels)) if len(labels) < 7 else (0, 1, 2, -3, -2, -1):
        own, label = values[row][~np.isnan(values[row])], labels[row].strip("/")
        if len(own) < 4 or len(labels) < 2:
            continue
        if _CALENDAR_ROW.fullmatch(label):
            if own.max() <= 53 and (np.ptp(own) <= 6 or np.mean(np.diff(own) == 1) > 0.8):
                yield row
        elif re.match(r"%|growth\b", label, re.IGNORECASE) and (own % 1).any() and own.min() < 1:
            yield row


def _id_columns(
    table: Table, proposed: Sequence[str], before: Sequence[str], texts: Sequence[str]
) -> tuple[Sequence[str], str]:
    """Those that names propose, and as few more as it takes to tell the rows apart."""
    if table.named("id_columns"):
        return proposed, ""
    filled = [column for column in proposed if table.frame[column].notna().all()]
    if proposed and fewest_to_identify(table, [], filled) is not None:
        return filled or proposed, "its name, and no two rows are alike"
    titled = [column for column in before if not names.is_saved_index(column)]
    spare = [column for column in titled or texts or before if column not in proposed]
    keys = [column for column in spare if names.mentions(column, names.KEYS)]
    likely = [*keys, *(c for c in spare if c in texts or c == before[0])]
    likely.sort(key=lambda c: names.key(c) in ("", "no", "sno", *names.DESCRIPTIONS))
    for candidates in (likely, spare):
        usable = [c for c in candidates if not names.is_only(c, names.ATTRIBUTES)]
        found = fewest_to_identify(table, list(dict.fromkeys(usable)), filled)
        if found is not None and (found or usable):
            return found or usable[:1], "the fewest columns that tell the rows apart"
    return proposed or spare, "they stand before the periods"


def _refuse_rows_by_year(table: Table, columns: Sequence[str]) -> None:
    if names.YEARS.intersection(map(names.key, columns)):
        raise InputError(
            f"{table.name} seems to have a row for each year and a column for each part of it. "
            "Give each period a row of its own, or a column headed by its date."
        )


def _refuse_doubtful_numbers(times: Times, has_ids: bool) -> None:
    """Numbers along the top may be periods, the ids of series, or the first series' demand."""
    table, values = times.table, times.stamps.values
    if times.stamps.dated or times.stamps.cycle or table.options.date_format:
        return
    steps, bare = np.diff(values), times.column[0].isdecimal()
    in_turn = (steps > 0).all() or (steps < 0).all() or (np.diff(np.sort(values)) == 1).all()
    if not in_turn or (bare and 2 * np.count_nonzero(np.diff(np.sort(values)) == 1) < len(steps)):
        cause = (
            f"seems to have no header: it begins with {listed(times.column)}. If so, add a row "
            "that dates the columns, or number the periods in order. If that is the header,"
        )
        raise ask_which_way(replace(table, roles={}), cause)
    # An array that was saved or wrapped has a row for each series, and counts columns from 0.
    is_array = values[0] == 0 and (table.separator is None or len(values) > len(table.frame))
    # V1 and P1 may be variables and products, unless they outnumber the rows.
    lettered = re.fullmatch(r"[VP]\d+", times.column[0]) and len(values) < len(table.frame)
    if not has_ids and (lettered or (bare and not is_array)):
        cause = (
            f"has no ids and no dates, so {listed(times.column)} may number series or periods. So"
        )
        raise ask_which_way(replace(table, roles={}), cause)


def _from_matrix(
    times: Times, values: NDArray[Any], ids: Sequence[str], id_columns: Sequence[str] = ()
) -> Panel:
    """Lay out `values`, of shape (series, times), whose times may be in any order."""
    table, one = times.table, np.zeros(len(times.codes), np.int32)
    panel, periods = lay_out(times, one, ids[:1], ())
    length = panel.demand.size
    check_size(table.name, values.size, len(ids), length)
    if not table.options.sum_by:
        refuse_duplicates(times, panel, periods)
    if table.options.sum_by:
        demand = np.empty((len(ids), length))
        cells = np.arange(len(ids))[:, None] * length + periods
        sum_into(demand, cells.ravel(), values.ravel(), table)
    elif np.array_equal(periods, np.arange(length)):
        demand = values.astype(np.float64, copy=False)
    else:
        demand = np.full((len(ids), length), np.nan)
        demand[:, periods] = values
    starts = np.repeat(panel.starts, len(ids))
    return replace(
        panel, demand=demand, ids=tuple(ids), starts=starts, id_columns=tuple(id_columns)
    )
