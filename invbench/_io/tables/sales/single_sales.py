"""Rows that are single sales: what names their series, and what may be summed."""

import re
from collections.abc import Sequence

import numpy as np

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.keys.times import Times
from invbench._io.tables.options import flags
from invbench._io.tables.sales.demand_column import numeric_columns
from invbench._io.tables.table import Table, listed


def with_advice_to_sum(error: InputError, table: Table) -> InputError:
    """Single sales trip over their ids or their dates first. They have no fixed rows for a date."""
    message, newline, rows = error.args[0].partition("\n")
    about_keys = re.search("--id-column|--time-column|has no id|out of step", message)
    if table.options.sum_by or "--sum-by" in message or not about_keys:
        return error
    for column in (c for c in table.columns if holds_dates(table.frame[c])):
        counts = table.frame[column].value_counts().to_numpy()
        counts = counts[counts > 0]
        if len(counts) > 4 and np.mean(counts == max(2, counts.max())) < 0.5:
            advice = " If its rows are single sales, give --sum-by daily, or weekly or monthly."
            return InputError(message + advice + newline + rows)
    return error


def where_stock_is_held(table: Table, columns: list[str]) -> list[str]:
    """Single sales also have a buyer and a receipt, but stock is held by product and place."""
    buyers = ("customer", "client", "country")
    once = [c for c in columns if 3 * table.frame[c].nunique() > len(table.frame)]
    if [names.key(column) for column in columns] == ["id"]:
        things = find_id_columns(table, [*columns, *table.having("time")])
        by_id = table.frame.groupby(columns, observed=True)
        if things and (once or by_id[things].nunique().max(axis=None) > 1):
            columns = things
        elif (
            things
            and table.options.sum_by
            and by_id.ngroups > len(table.frame[things].drop_duplicates())
        ):
            raise InputError(
                f"{table.name} can be read in two ways. Give {flags('--id-column', *things)} if "
                f"{columns[0]!r} numbers the receipts, or {flags('--id-column', *columns)} if it "
                "names the series."
            )
    held = [column for column in columns if names.entity(column) not in buyers]
    return held or [column for column in columns if column not in once]


def refuse_a_series_for_each_sale(times: Times, columns: list[str], count: int) -> None:
    """A series has many rows. Where most buyers have one, the rows are single sales."""
    table = times.table
    if table.named("id_columns") or table.options.sum_by or not times.stamps.dated:
        return
    if 2 * count <= len(times.codes) or len(times.stamps.values) <= 2:
        return
    if (held := where_stock_is_held(table, columns)) != columns:
        raise InputError(
            f"{table.name} would have {count:,} series by {listed(columns)}, in "
            f"{len(times.codes):,} rows. If the rows are single sales, give --sum-by daily, or "
            f"weekly or monthly, to sum them by {listed(held) or 'date alone'}. If they are "
            f"series, give {flags('--id-column', *columns)}."
        )


def check_single_sales(table: Table, value: str, id_columns: Sequence[str]) -> None:
    """Sums leave no duplicates to show that a column was misread or overlooked."""
    numbered = "".join(names.words(value)[-1:]) in names.KEYS
    if (numbered or names.is_only(value, names.DRIVERS)) and not table.named("value_column"):
        fix = f"If each row is one unit, add a column of 1s. To sum {value!r}, give"
        raise table.lacks("the quantity", f"{fix} {flags('--value-column', value)}.")
    known = names.ATTRIBUTES, names.CALENDAR, names.MEASURES, names.MONEY
    for column in () if id_columns else numeric_columns(table):
        few = 1 < table.frame[column].nunique() <= len(table.frame) / 3
        if few and not (names.mentions(column, *known) or names.entity(column)):
            raise InputError(
                f"{table.name} has no column that is known to hold ids. Give "
                f"{flags('--id-column', column)} if it names the series, or "
                f"{flags('--ignore-column', column)} to sum all rows as one."
            )
