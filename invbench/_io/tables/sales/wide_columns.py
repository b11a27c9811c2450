"""Which columns of a demand table are periods."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.dates import is_date, is_period
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.keys.totals import sums_of_neighbours
from invbench._io.tables.sales.demand_column import numeric_columns
from invbench._io.tables.table import Table, listed, spaced

_SAMPLE = 200
_NO_PERIODS = names.ATTRIBUTES, names.MONEY, names.FORECASTS, names.FILLERS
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
            table.assign([column], "not used", "it holds no numbers")
        elif names.mentions(column, names.TOTALS) or re.fullmatch(r"(FY ?)?(19|20)\d\d", column):
            table.assign([column], "not used", "a total, by its name")
    span = [column for column in span if column not in table.roles]
    if (marked := np.isin(span, odd)).any():
        sample = table.only(spaced(len(table.frame), _SAMPLE))
        totals = sums_of_neighbours(read_matrix(sample.quiet, span).T, marked)
        table.assign(np.array(span)[totals].tolist(), "not used", "it sums its neighbours")
    span = [column for column in span if column not in table.roles]
    if strays := [column for column in span if not is_period(column)]:
        if not all(names.mentions(column, *_NO_PERIODS) for column in strays):
            raise InputError(
                f"{table.name}, header: {listed(map(repr, strays))} stands among the periods, but "
                "is not a date, nor the sum of its neighbours. Correct it, or remove the column."
            )
        table.assign(strays, "not used", "it is no period")
    return [column for column in span if column not in strays]


def _shape(title: str) -> str:
    """How a title is spelt: a for a word, and 9 for a number, or for each digit of a long one."""
    if title.isdecimal() and len(title) > 3:
        return "9" * len(title)
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", title))
