"""The flags for reading tables, which a command takes as a single parameter."""

import inspect
from typing import Annotated, Any

import typer

from invbench._core.calendar import FREQUENCIES
from invbench._io.tables.options import TableOptions

# For each field of `TableOptions`: its metavar and its help.
_FLAGS = {
    "reading": ("FILE", "Read tables as `info --save-reading` saved it. Repeat for several."),
    "id_columns": ("NAME", "The column that names a series. Repeat for several."),
    "time_columns": ("NAME", "The column of dates or periods. Repeat for a year and a month."),
    "value_column": ("NAME", "The column of actual demand."),
    "cutoff_column": ("NAME", "The column of the last period that a forecast had seen."),
    "horizon_column": ("NAME", "The column of periods ahead, counted from 1 or from 0."),
    "fold_column": ("NAME", "The column of each window's number, or of its first period."),
    "ahead": ("N", "1 if there are no cutoffs and all rows are 1 ahead; 0 to skip rows at one."),
    "model_columns": ("NAME", "A column of forecasts. Repeat for several; default: all."),
    "ignore_columns": ("NAME", "A column to leave out. Repeat for several."),
    "keep": ("NAME", "A series or a model that was taken for a total or the like. Repeat."),
    "where": ("COLUMN=VALUE", "Read only these rows; with !=, all others. Repeat."),
    "sum_by": ("FREQUENCY", "Sum single sales: daily, weekly, monthly, and so on."),
    "time_runs": ("WAY", "For demand with no dates: right, left, down or up."),
    "fill_missing": (
        "zero|all",
        "Read what is missing as 0: inside a series, or also at its ends.",
    ),
    "last_period": ("DATE", "A date in the last period of demand. Later ones are left out."),
    "sales_sign": ("SIGN", "negative if sales have a minus sign, or positive."),
    "frequency": ("NAME", f"{', '.join(FREQUENCIES)}."),
    "date_format": ("FORMAT", "day-first, month-first, integer, yyww, or a pattern like %d.%m.%Y."),
    "decimal": ("MARK", "The decimal mark: '.' or ','."),
    "encoding": ("NAME", "The encoding of a text file, such as cp1251."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "item_columns": ("TERM=COLUMN", "What a column of --items holds. Repeat for several."),
    "item_sheet": ("NAME", "The sheet that holds --items."),
    "lead_time_unit": ("UNIT", "That of the lead times in --items: days, weeks, months, periods."),
    "listed_only": ("", "Leave out the series that --items lacks, such as postage."),
    "do_not_order": ("ID|COLUMN=VALUE", "An item of --items that gets no order. Repeat."),
}


def table_options(**flags: Any) -> TableOptions:
    """The group, with a flag for each field."""
    return TableOptions(**flags)


def _parameter(field: str) -> inspect.Parameter:
    metavar, text = _FLAGS[field]
    flag = f"--{field.replace('columns', 'column').replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar or None, help=text, rich_help_panel="Tables")
    repeated = TableOptions.__dataclass_fields__[field].default == ()
    kind = list[str] | None if repeated else int | None if metavar == "N" else str | None
    return inspect.Parameter(
        field,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if metavar else False,
        annotation=Annotated[kind if metavar else bool, option],
    )


table_options.__signature__ = inspect.Signature(list(map(_parameter, _FLAGS)))  # type: ignore[attr-defined]
