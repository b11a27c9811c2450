"""The columns of a backtest whose names propose a cutoff, a horizon or a fold."""

import re
from typing import Literal, TypeAlias

import numpy as np

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.dates import holds_dates, is_date, is_period
from invbench._io.tables.keys.ids import check_filled
from invbench._io.tables.table import Table, clean_text, first_row

Anchor: TypeAlias = Literal["cutoff", "snapshot", "start"]
"""What dates a window: the last period seen, the day that it was made, or its first period."""

_COUNT = re.compile(
    r"(?P<word>[^\W\d]*)[ +]*(?P<minus>-?)(?P<number>\d{1,6})(?:[.,]0+)?(?:[ -]?[^\W\d]+)*"
)
_START = re.compile(r"(window|fold|test|forecast|fcst|pred).*(start|begin|from|first)|^start")
_SNAPSHOT = re.compile(r"snapshot|version|cycle|vintage|creat|issue|generat|made|^run|submi")


def is_backtest(table: Table) -> bool:
    """Whether the flags or the columns say that the table holds windows of forecasts."""
    options = table.options
    if options.ahead is not None or options.model_columns:
        return True
    return bool(
        proposed_cutoff(table)
        or proposed_fold(table)
        or (proposed_horizon(table) and sum(map(is_date, table.columns)) < 2)
        or any(anchor_of(column) and is_dated(table, column) for column in table.columns)
    )


def proposed_cutoff(table: Table) -> str | None:
    """The column with a cutoff's name, unless it holds names, as a country of origin does."""
    column = table.pick("cutoff_column", names.CUTOFF)
    if column is None or table.named("cutoff_column"):
        return column
    cells = table.frame[column]
    return column if holds_numbers(cells) or any(map(_is_period, cells.iloc[:5])) else None


def proposed_horizon(table: Table) -> str | None:
    """The column with a horizon's name, if it counts."""
    column = table.pick("horizon_column", names.HORIZON)
    return column if column and (table.named("horizon_column") or counts(table, column)) else None


def read_horizons(table: Table, column: str, *, back: bool = False) -> Integers:
    """Periods ahead, from numbers or from labels such as h1. Looking `back`, M-1 is 1 too."""
    codes, texts = table.texts(column)
    check_filled(table, column, codes, "horizon")
    texts = [
        re.sub(r"^\d(\.\d+)?[eE]\+?\d\d?$", lambda m: f"{float(m[0]):g}", t) for t in texts[:-1]
    ]
    counts = [_COUNT.fullmatch(text) for text in texts]
    for code, count in enumerate(counts):
        if not count or (count["minus"] and not (back and count["word"])):
            raise InputError(
                f"{table.where(first_row(codes == code), column)}: {texts[code]} is not a horizon. "
                "Count periods ahead in whole numbers, with 1 for the period after the cutoff."
            )
    return np.array([int(count["number"]) for count in counts if count], np.int32)[codes]


def counts(table: Table, column: str) -> bool:
    """Whether a column holds numbers, or labels such as h1."""
    first = table.only(slice(20))
    return holds_numbers(table.frame[column]) or all(
        map(_COUNT.fullmatch, first.texts(column)[1][:-1])
    )


def proposed_fold(table: Table) -> str | None:
    """The column that numbers the windows. fable calls it `.id`."""
    if named := table.named("fold_column"):
        return named[0]
    if ".id" in table.columns and {".model", ".mean"} & set(table.columns):
        return None if ".id" in table.named("id_columns") else ".id"
    return next((c for c in table.columns if names.key(c) in names.FOLD), None)


def anchor_of(column: str) -> Anchor | None:
    """What a column's name says of the window that it dates."""
    key = names.key(column)
    if key in names.CUTOFF[0] or re.search(r"cutoff|origin|train.*end|last.*(seen|obs)", key):
        return "cutoff"
    return "start" if _START.search(key) else "snapshot" if _SNAPSHOT.search(key) else None


def is_dated(table: Table, column: str) -> bool:
    """Whether a column holds dates, which may be written as 202406 if its name says so."""
    cells = table.frame[column]
    if names.is_id(column):
        return False
    if holds_dates(cells):
        return not is_period(column)
    coded = (re.fullmatch(r"(19|20)\d\d[0-5]\d(\d\d)?", clean_text(c)) for c in cells.iloc[:20])
    return bool(names.mentions(column, names.CALENDAR) or anchor_of(column)) and all(coded)


def _is_period(cell: object) -> bool:
    return is_period(clean_text(cell))


def role_of(column: str) -> str:
    """Whether a word of the name speaks of a "horizon" or of a "fold"."""
    if names.mentions(column, names.AHEAD):
        return "horizon"
    return "fold" if names.mentions(column, names.WINDOWS) else ""
