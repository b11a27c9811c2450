"""Demand with a row for each series and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.frequency import with_serials_as_dates
from invbench._io.tables.keys.ids import (
    check_filled,
    combined,
    fewest_to_identify,
    find_id_columns,
    read_ids,
    text_columns,
)
from invbench._io.tables.keys.selection import with_dates
from invbench._io.tables.keys.stamps import Stamps
from invbench._io.tables.keys.times import Times, find_time_columns, read_time
from invbench._io.tables.sales.demand_column import find_demand_column, numeric_columns
from invbench._io.tables.sales.demand_grid import (
    lay_out,
    note_columns,
    refuse_duplicates,
    sum_into,
    without_totals,
)
from invbench._io.tables.sales.series_columns import is_one_of_many
from invbench._io.tables.sales.single_sales import (
    check_single_sales,
    refuse_a_series_for_each_sale,
    where_stock_is_held,
)
from invbench._io.tables.sales.wide import in_order, read_series_columns
from invbench._io.tables.sales.wide_columns import ask_which_way
from invbench._io.tables.table import Table, clean_text, distinct, listed


@dataclass(frozen=True, eq=False)
class GridColumn:
    """A further column of a long table, on the grid of its demand.

    Attributes:
        values: Shape (N, T). Numbers with NaN, or indices into `labels` with -1, where none is.
        labels: The distinct texts of a column that does not hold numbers.
    """

    values: NDArray[Any]
    labels: tuple[str, ...] | None = None


def read_long(table: Table, further: Sequence[str] = ()) -> tuple[Panel, dict[str, GridColumn]]:
    """The panel, and the `further` columns on its grid, where the table can hold them."""
    table.assign(further, "covariate", "named as one")
    times = _read_time(table)
    table = times.table
    value = table.pick("value_column", names.VALUE, [*table.roles, *_units_in_words(table)])
    id_columns = _id_columns(times, value, further)
    if not id_columns and (value is None or (not further and is_one_of_many(table, value))):
        return read_series_columns(times), {}

    series, ids = read_ids(table, id_columns)
    refuse_a_series_for_each_sale(times, id_columns, len(ids))
    value = find_demand_column(table, value, series)
    if table.options.sum_by:
        check_single_sales(table, value, id_columns)
    (values,) = read_numbers(table, [value], id_columns)
    roles = f"ids in {listed(id_columns) or 'no column'}; time in {listed(table.having('time'))}"
    note_columns(table, f"{roles}; demand in {value}")
    panel, cells = lay_out(times, series, ids, id_columns)
    if table.options.sum_by:
        sum_into(panel.demand, cells, values, table)
    else:
        refuse_duplicates(times, panel, cells)
        panel.demand.reshape(-1)[cells] = values
    panel = replace(panel, _reordered=bool((np.diff(pd.unique(series)) < 0).any()))
    grids = {column: _on_grid(table, column, cells, panel) for column in further}
    parts = without_totals(panel, table)
    kept = slice(None) if parts is panel else np.isin(panel.ids, parts.ids)
    return parts, {column: replace(own, values=own.values[kept]) for column, own in grids.items()}


def _units_in_words(table: Table) -> list[str]:
    """A column such as Units that holds EA or kg, beside one that holds the quantity."""
    others = [column for column in table.columns if names.key(column) not in ("units", "target")]
    words = text_columns(table, others)
    beside = words and any(names.mentions(c, names.MEASURES) for c in numeric_columns(table))
    return words if beside else []


def _read_time(table: Table) -> Times:
    columns = find_time_columns(table, table.having("choice of rows"))
    if not columns and table.options.time_runs:
        return in_order(table, table.columns[0], len(table.frame))
    if not columns:
        header = listed(map(repr, table.columns), 12)
        cause = f"has no column that is known to hold the dates. Its header is {header}."
        if dated := [column for column in table.free if holds_dates(table.frame[column])]:
            raise table.doubt("has several columns of dates", "time_columns", dated)
        if len(numeric_columns(table)) > 2 or len(numeric_columns(table)) == len(table.free):
            raise ask_which_way(table, f"{cause} If one does, name it with --time-column. If not,")
        raise InputError(f"{table.name} {cause} Name it with --time-column.")
    table = with_dates(table, columns[-1])
    if table.options.time_runs:
        return _in_turn(table, columns)
    (times,) = with_serials_as_dates([read_time(table, columns)])
    table.assign(columns, "time", "it holds dates" if times.stamps.dated else "it numbers periods")
    return times


def _in_turn(table: Table, columns: Sequence[str]) -> Times:
    """Each distinct date or label is a period. Labels follow one another as the rows bring them."""
    table.assign(columns, "time", "--time-runs")
    codes, count = combined([distinct(table.frame[c])[0] for c in columns], len(table.frame))
    if len(columns) == 1 and holds_dates(table.frame[columns[0]]):
        times = read_time(table, columns)
        ranks = np.unique(times.stamps.values, return_inverse=True)[1]
        return replace(times, stamps=Stamps(ranks, dated=False))
    check_filled(table, columns[-1], distinct(table.frame[columns[-1]])[0], "date or period")
    return replace(in_order(table, columns[-1], count), codes=codes)


def _id_columns(times: Times, value: str | None, further: Sequence[str]) -> list[str]:
    table, why = times.table, "its name"
    taken = [*filter(None, [value]), *filter(names.is_saved_index, table.columns)]
    taken += [column for column in table.roles if column not in further]
    columns = find_id_columns(table, taken)
    proposed = bool(columns)
    if table.options.sum_by and not table.named("id_columns"):
        columns = where_stock_is_held(table, columns)
    if not proposed and (table.options.sum_by or len(times.stamps.values) < len(times.codes)):
        columns, why = text_columns(table, [*taken, *further]), "names, where dates repeat"
        if len(columns) > 1:
            found = fewest_to_identify(table, columns, [], [times.codes])
            if table.options.sum_by or not found or table.frame[found[0]].is_unique:
                columns.sort(key=lambda column: table.frame[column].nunique())
                raise table.doubt("has several columns that could be ids", "id_columns", columns)
            columns, why = found, "the fewest columns that tell the rows apart"
    table.assign(columns, "id", why)
    return columns


def _on_grid(table: Table, column: str, cells: Integers, panel: Panel) -> GridColumn:
    """A column of the table, each row in the cell that `read_long` gave it."""
    if holds_numbers(table.frame[column]):
        numbers = np.full(panel.demand.shape, np.nan)
        numbers.reshape(-1)[cells] = read_numbers(table, [column])[0]
        return GridColumn(numbers)
    codes, values = distinct(table.frame[column])
    texts = [clean_text(value) for value in values.tolist()]
    labels = {label: index for index, label in enumerate(sorted(set(texts) - {""}))}
    indices = np.full(panel.demand.shape, -1, np.int32)
    indices.reshape(-1)[cells] = np.array([*(labels.get(text, -1) for text in texts), -1])[codes]
    return GridColumn(indices, tuple(labels))
