"""What a user can say about a table that the table does not say itself."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Literal, TypeAlias

from invbench._core.calendar import FREQUENCIES
from invbench._display.text import Brief
from invbench._errors import InputError
from invbench._spelling import quoted

ReadingPath: TypeAlias = str | os.PathLike[str]

COLUMN_FLAGS = {
    "id_columns": "--id-column",
    "time_columns": "--time-column",
    "value_column": "--value-column",
    "cutoff_column": "--cutoff-column",
    "horizon_column": "--horizon-column",
    "fold_column": "--fold-column",
    "model_columns": "--model-column",
}
DATE_CODES = ("yyww", "yyyyww", "yymm", "yyyymm", "yypp", "yyyypp", "yyyyq")
"""A year and its week, month, period or quarter, written as one number."""


@dataclass(frozen=True, kw_only=True)
class TableOptions(Brief):
    """How to read tables. Whatever is left out is recognised from the table, or asked for.

    A column that is named here applies to each table that has it.

    Attributes:
        reading: The file, or files, that `save_reading` wrote. A table is then read as it says,
            and the other options are edits to it.
        id_columns: The column, or columns, that name a series.
        time_columns: The column of dates or integer periods; or a year column and then a month,
            week or quarter column.
        value_column: The column of actual demand.
        cutoff_column: The column of the last period that a forecast had seen.
        horizon_column: The column of periods ahead, counted from 1 or from 0.
        fold_column: In place of a cutoff, the column that tells the windows of a backtest apart:
            their numbers, or the first period that each forecasts.
        ahead: How far ahead the nearest forecasts are: 1 for a table that has no cutoffs, or 0 to
            leave out rows that are not after their cutoff.
        model_columns: The columns of forecasts to score, or their names in a column of models.
        ignore_columns: The columns to leave out.
        keep: The series or models that would be taken for a total, a price or the like.
        where: The rows to read, each condition as "COLUMN=VALUE" or "COLUMN!=VALUE".
        sum_by: The frequency to sum demand by, such as single sales by "weekly".
        time_runs: Where demand has no dates, which way its periods go from the oldest to the
            newest: "right", "left", "down" or "up".
        fill_missing: "zero" reads absent rows and empty cells inside a series as no demand, and
            "all" also those before its first value and after its last.
        last_period: A date in the last period of demand. Later ones are left out.
        sales_sign: "negative" if sales have a minus sign, or "positive".
        frequency: hourly, daily, weekdays, weekly, monthly, quarterly or yearly.
        date_format: "day-first", "month-first", "integer", a code such as "yyww", or a
            `strptime` pattern.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251".
        sheet: The sheet of a workbook.
        item_columns: What columns of an item list hold, each as "TERM=COLUMN", or as a dict.
        item_sheet: The sheet that holds the item list.
        lead_time_unit: The unit of the list's lead times, such as "days", or "periods".
        listed_only: Whether to leave out the series that the item list lacks.
        do_not_order: Items that get no order, each as its id or as "COLUMN=VALUE".

    >>> TableOptions(id_columns="sku", fill_missing="zero").id_columns
    ('sku',)
    """

    reading: ReadingPath | Sequence[ReadingPath] = ()
    id_columns: Sequence[str] = ()
    time_columns: Sequence[str] = ()
    value_column: str | None = None
    cutoff_column: str | None = None
    horizon_column: str | None = None
    fold_column: str | None = None
    ahead: int | None = None
    model_columns: Sequence[str] = ()
    ignore_columns: Sequence[str] = ()
    keep: Sequence[str] = ()
    where: Sequence[str] = ()
    sum_by: str | None = None
    time_runs: str | None = None
    fill_missing: Literal["zero", "all"] | None = None
    last_period: str | None = None
    sales_sign: Literal["negative", "positive"] | None = None
    frequency: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    item_columns: Sequence[str] = ()
    item_sheet: str | None = None
    lead_time_unit: str | None = None
    listed_only: bool | None = None
    do_not_order: Sequence[str] = ()
    _item_lists: Sequence[object] | None = field(default=None, repr=False, compare=False)
    _ordering: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if each.default == ()):
            given = getattr(self, name) or ()
            if name == "item_columns" and isinstance(given, Mapping):
                given = [f"{term}={column or ''}" for term, column in given.items()]
            one = isinstance(given, str | os.PathLike)
            names = (given,) if one else tuple(dict.fromkeys(given))
            object.__setattr__(self, name, names)
        _check_choice("--fill-missing", self.fill_missing, ("zero", "all"))
        units = ("days", "weekdays", "weeks", "months", "hours", "periods")
        _check_choice("--lead-time-unit", self.lead_time_unit, units)
        object.__setattr__(self, "listed_only", self.listed_only or None)
        _check_choice("--sales-sign", self.sales_sign, ("negative", "positive"))
        _check_choice("--frequency", self.frequency, tuple(FREQUENCIES))
        _check_choice("--sum-by", self.sum_by, tuple(FREQUENCIES))
        _check_choice("--time-runs", self.time_runs, ("right", "left", "down", "up"))
        if self.ahead not in (None, 0, 1):
            raise InputError(
                f"--ahead cannot be {self.ahead!r}. An order needs a forecast of every period from "
                "1 ahead on, so backtest again with those."
            )
        if bad := [condition for condition in self.where if "=" not in str(condition)]:
            raise InputError(f"--where cannot be {bad[0]!r}. Give it as COLUMN=VALUE.")
        _check_choice("--decimal", self.decimal, (".", ","))
        if "%" not in (self.date_format or "%"):
            choices = ("day-first", "month-first", "year-first", "integer", *DATE_CODES, "%d.%m.%Y")
            _check_choice("--date-format", self.date_format, choices)


def as_options(tables: object) -> TableOptions:
    """The `tables` argument of a public function."""
    if tables is not None and not isinstance(tables, TableOptions):
        raise InputError(
            f"tables must be a TableOptions, as in TableOptions(sheet='Sales'), not {tables!r}."
        )
    return tables or TableOptions()


def reading_files(options: TableOptions) -> list[Path]:
    """The files of the saved readings."""
    given = options.reading
    return list(map(Path, [given] if isinstance(given, str | os.PathLike) else given))


def for_order(options: TableOptions, item_lists: Sequence[object]) -> TableOptions:
    """The options for sales that an order follows: they must end in a period that is over."""
    return replace(options, _item_lists=item_lists, _ordering=True)


def condition(text: str) -> tuple[str, bool, str]:
    """The column of a --where, whether it is to have the value, and the value.

    >>> condition("type=Sale"), condition("sku!=POST")
    (('type', True, 'Sale'), ('sku', False, 'POST'))
    """
    column, _, value = text.partition("=")
    return column.removesuffix("!"), not column.endswith("!"), value.strip()


def named_columns(options: TableOptions, *wanted: str) -> list[str]:
    """The columns that these fields of the options name."""
    given = (getattr(options, name) or () for name in wanted)
    return [name for names in given for name in ([names] if isinstance(names, str) else names)]


def flags(flag: str, *values: str) -> str:
    """A flag for each value, as it is typed."""
    return " ".join(f"{flag} {quoted(value)}" for value in values)


def is_table(source: object) -> bool:
    """Whether `source` is a data frame, or the path of anything but a NumPy file."""
    if not isinstance(source, str | os.PathLike):
        return hasattr(type(source), "columns")
    path = Path(source)
    if path.suffix.lower() in (".npy", ".npz"):
        return False
    if not (path.is_file() and os.access(path, os.R_OK)):  # A pipe can be read only once.
        return True
    with path.open("rb") as file:
        start = file.read(200)
    return not (start.startswith(b"\x93NUMPY") or (start[:2] == b"PK" and b".npy" in start))


def _check_choice(flag: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Give {' or '.join(map(repr, choices))}.")
