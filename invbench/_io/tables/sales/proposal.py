"""Proposing what the columns of a sales table mean. All guessing about them happens from here."""

from collections.abc import Sequence

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.ids import fewest_to_identify, find_id_columns, text_columns
from invbench._io.tables.keys.selection import with_dates
from invbench._io.tables.keys.times import Times, find_time_columns
from invbench._io.tables.sales.demand_column import find_demand_column, numeric_columns
from invbench._io.tables.sales.long import series_of, times_of
from invbench._io.tables.sales.measures import only_demand
from invbench._io.tables.sales.series_columns import is_one_of_many, propose_series
from invbench._io.tables.sales.single_sales import (
    check_single_sales,
    refuse_a_series_for_each_sale,
    where_stock_is_held,
)
from invbench._io.tables.sales.wide_columns import ask_which_way, period_columns, propose_wide
from invbench._io.tables.table import Table, listed


def propose_sales(table: Table, covariates: Sequence[str] = ()) -> Table:
    """Give the columns their roles, and return the rows that hold demand."""
    table = only_demand(table)
    if not covariates and (periods := period_columns(table)):
        return propose_wide(table, periods)
    table.assign(covariates, "covariate", "named as one")
    times = _propose_time(table)
    table = times.table
    value = table.pick("value_column", names.VALUE, [*table.roles, *_units_in_words(table)])
    id_columns = _propose_ids(times, value, covariates)
    if not id_columns and (value is None or (not covariates and is_one_of_many(times, value))):
        propose_series(times)
        return table
    series, ids = series_of(table, id_columns)
    refuse_a_series_for_each_sale(times, id_columns, len(ids))
    value = find_demand_column(table, value, series)
    if table.options.sum_by:
        check_single_sales(table, value, id_columns)
    return table


def _propose_time(table: Table) -> Times:
    columns = find_time_columns(table, table.having("choice of rows"))
    if not (columns or table.options.time_runs):
        header = listed(map(repr, table.columns), 12)
        cause = f"has no column that is known to hold the dates. Its header is {header}."
        if dated := [column for column in table.free if holds_dates(table.frame[column])]:
            raise table.doubt("has several columns of dates", "time_columns", dated)
        if len(numeric_columns(table)) > 2 or len(numeric_columns(table)) == len(table.free):
            raise ask_which_way(table, f"{cause} If one does, name it with --time-column. If not,")
        raise InputError(f"{table.name} {cause} Name it with --time-column.")
    times = times_of(with_dates(table, columns[-1]) if columns else table, columns)
    table.assign(columns, "time", "it holds dates" if times.stamps.dated else "it numbers periods")
    return times


def _propose_ids(times: Times, value: str | None, covariates: Sequence[str]) -> list[str]:
    table, why = times.table, "its name"
    taken = [*filter(None, [value]), *table.row_labels]
    taken += [column for column in table.roles if column not in covariates]
    columns = find_id_columns(table, taken)
    by_name = bool(columns)
    if table.options.sum_by and not table.named("id_columns"):
        columns = where_stock_is_held(table, columns)
    if not by_name and (table.options.sum_by or len(times.stamps.values) < len(times.codes)):
        columns, why = text_columns(table, [*taken, *covariates]), "names, where dates repeat"
        if len(columns) > 1:
            found = fewest_to_identify(table, columns, [], [times.codes])
            if table.options.sum_by or not found or table.frame[found[0]].is_unique:
                columns.sort(key=lambda column: table.frame[column].nunique())
                raise table.doubt("has several columns that could be ids", "id_columns", columns)
            columns, why = found, "the fewest columns that tell the rows apart"
    table.assign(columns, "id", why)
    return columns


def _units_in_words(table: Table) -> list[str]:
    """A column such as Units that holds EA or kg, beside one that holds the quantity."""
    others = [column for column in table.columns if names.key(column) not in ("units", "target")]
    words = text_columns(table, others)
    beside = words and any(names.mentions(c, names.MEASURES) for c in numeric_columns(table))
    return words if beside else []
