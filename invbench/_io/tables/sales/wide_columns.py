"""Proposing a reading of demand that has a column for each period."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from invbench._core.calendar import Floats
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.dates import is_date, is_numbered, is_period
from invbench._io.tables.keys.ids import fewest_to_identify, find_id_columns, text_columns
from invbench._io.tables.keys.months import month_number
from invbench._io.tables.keys.times import Times, find_time_columns
from invbench._io.tables.keys.totals import Mask, left_out, sums_of_neighbours, total_series
from invbench._io.tables.sales.demand_column import numeric_columns
from invbench._io.tables.sales.wide import remarks, row_names, times_across, values_across
from invbench._io.tables.table import UNUSED, Table, listed, spaced

_SAMPLE = 200
_NO_PERIODS = names.ATTRIBUTES, names.MONEY, names.FORECASTS, names.FILLERS
_CALENDAR_ROW = re.compile(
    r"(week|wk|kw|period)\W*(no|nr|number)?\W*|(work|working|selling|trading) ?days|arbeitstage",
    re.IGNORECASE,
)
_NEWEST = re.compile(r"latest|newest|current|recent|\bnow\b|\bthis\b|ago|prev|lag", re.IGNORECASE)


def period_columns(table: Table) -> list[str]:
    """The columns that are periods, if the table is wide. Totals among them are set aside."""
    runs = table.options.time_runs
    if table.named("time_columns") or table.named("value_column") or runs in ("down", "up"):
        return []
    ids = table.named("id_columns")
    free = [column for column in table.columns if column not in ids and not names.is_known(column)]
    at = [position for position, column in enumerate(free) if is_period(column)]
    if len(at) < 2 or 3 * len(at) < at[-1] - at[0]:
        return _undated(table) if runs else []
    # A title that is spelt like the periods beside it, but is none, must not be dropped unseen.
    shapes = {_shape(free[n]) for n in (at[0], at[-1]) if is_date(free[n])} - {"a9", "a 9"}
    at += [n for n in (at[0] - 1, at[-1] + 1) if 0 <= n < len(free) and _shape(free[n]) in shapes]
    periods = free[min(at) : max(at) + 1]
    if periods[0] == table.columns[0] == "V1" and not holds_numbers(table.frame["V1"]):
        periods = periods[1:]  # R's names for all the columns, as in the files of M4.
    # Series may be numbered, or have codes that look like dates. Dates down the side tell.
    rest = replace(table, frame=table.frame.drop(columns=periods))
    time = [] if is_date(periods[0]) and len(rest.columns) > 1 else find_time_columns(rest)
    if time and not find_id_columns(rest, time, long=False):
        return []
    return _without_totals(table, periods)


def propose_wide(table: Table, periods: Sequence[str]) -> Table:
    """Give the periods and the ids their roles, and return the rows that are series."""
    told = table.options.time_runs
    table.assign(periods, "period", "--time-runs" if told else "a date or a period heads it")
    table.findings["other_columns"] = "periods"
    if is_numbered(periods[0]) or month_number(periods[0]):
        refuse_rows_by_year(table, table.free)
    by_name = find_id_columns(table, table.roles, long=False)
    before = table.columns[: table.columns.index(periods[0])] or table.free
    before = [column for column in before if column not in table.roles]
    texts = text_columns(table, set(table.columns) - set(before))
    if not told:
        _refuse_doubtful_numbers(times_across(table, periods), bool(by_name or texts or table.free))
    totals, dropped = _rows_that_are_no_series(table, values_across(table, periods), by_name, texts)
    series = table.only(~dropped) if dropped.any() else table
    id_columns, why = _id_columns(series, by_name, before, texts)
    table.assign(id_columns, "id", why)
    if totals.any():
        labels = np.array(row_names(table, id_columns), object)
        table.findings["totals"] = sorted({*labels[totals]} - {*labels[~dropped]})
    return series


def ask_which_way(table: Table, cause: str) -> InputError:
    """The error for demand whose periods have no dates."""
    columns = _undated(table)
    across = [
        "--time-runs right if each row is a series and the first column is the oldest",
        "--time-runs left if each row is a series and the first column is the newest",
    ]
    counts = [int(n[0]) for column in columns if (n := re.search(r"\d+", column))]
    if any(map(_NEWEST.search, columns[:1])) and counts == sorted(counts):
        across.reverse()
    down = ["--time-runs down if each column is a series and the first row is the oldest"]
    has_ids = any(not holds_numbers(cells) for _, cells in table.frame.items())
    ways = (
        across if has_ids else down + across if len(table.frame) > len(columns) else across + down
    )
    return InputError(f"{table.name} {cause} give {', or '.join(ways)}.")


def _undated(table: Table) -> list[str]:
    """The columns of numbers that are neither ids nor attributes."""
    ids = find_id_columns(table, (), long=False)
    aside = names.ATTRIBUTES, names.KEYS, names.TOTALS
    return [c for c in numeric_columns(table) if c not in ids and not names.mentions(c, *aside)]


def _without_totals(table: Table, span: Sequence[str]) -> list[str]:
    """A year's or a quarter's total is spelt unlike the periods, and sums its neighbours."""
    shapes = list(map(_shape, span))
    ((usual, _),) = Counter(shapes).most_common(1)
    odd = [c for c, shape in zip(span, shapes, strict=True) if shape != usual or not is_period(c)]
    for column in odd:
        if not is_period(column) and not holds_numbers(table.frame[column]):
            table.assign([column], UNUSED, "it holds no numbers")
        elif names.mentions(column, names.TOTALS) or re.fullmatch(r"(FY ?)?(19|20)\d\d", column):
            table.assign([column], UNUSED, "a total, by its name")
    span = [column for column in span if column not in table.roles]
    if (marked := np.isin(span, odd)).any():
        sample = table.only(spaced(len(table.frame), _SAMPLE))
        totals = sums_of_neighbours(read_matrix(sample.quiet, span).T, marked)
        table.assign(np.array(span)[totals].tolist(), UNUSED, "it sums its neighbours")
    span = [column for column in span if column not in table.roles]
    if strays := [column for column in span if not is_period(column)]:
        if not all(names.mentions(column, *_NO_PERIODS) for column in strays):
            raise InputError(
                f"{table.name}, header: {listed(map(repr, strays))} stands among the periods, but "
                "is not a date, nor the sum of its neighbours. Correct it, or remove the column."
            )
        table.assign(strays, UNUSED, "it is no period")
    return [column for column in span if column not in strays]


def _shape(title: str) -> str:
    """How a title is spelt: a for a word, and 9 for a number, or for each digit of a long one."""
    if title.isdecimal() and len(title) > 3:
        return "9" * len(title)
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", title))


def _rows_that_are_no_series(
    table: Table, values: Floats, by_name: Sequence[str], texts: Sequence[str]
) -> tuple[Mask, Mask]:
    """The totals and legends; and those with the remarks, which hold no numbers."""
    first = [*table.free, *texts][:1]  # "Total" is written there, whatever the column holds.
    columns = [
        np.array(cells, object)[codes]
        for codes, cells in map(table.texts, dict.fromkeys([*first, *by_name, *texts]))
    ]
    labels = ["/".join(cells) for cells in zip(*columns, strict=True)]
    if len(columns) > max(1, len(by_name)):  # An empty description does not propose a total.
        labels = [label.strip("/").replace("//", "/") for label in labels]
    labels = labels or [str(row) for row in range(len(values))]
    totals = left_out(table, labels, total_series(values, labels))
    legends = [
        n for n in _legends(values, labels) if labels[n].strip("/") not in table.options.keep
    ]
    if legends:
        shown = listed(repr(labels[n].strip("/")) for n in legends)
        table.note(f"rows that describe the periods were left out: {shown} (--keep).")
        totals[legends] = True
    return totals, totals | remarks(table, values, labels, by_name or first, ~totals)


def _legends(values: Floats, labels: Sequence[str]) -> Iterator[int]:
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
    titled = [column for column in before if column not in table.row_labels]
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


def refuse_rows_by_year(table: Table, columns: Sequence[str]) -> None:
    """Months or weeks along the top, with years down the side, are one series."""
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
