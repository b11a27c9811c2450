"""Demand with a row for each series and period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import DatedPanel, Integers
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
from invbench._io.tables.options import flags
from invbench._io.tables.sales.demand_column import find_demand_column, numeric_columns
from invbench._io.tables.sales.demand_grid import (
    lay_out,
    note_columns,
    refuse_duplicates,
    sum_into,
    without_totals,
)
from invbench._io.tables.sales.series_columns import is_one_of_many
from invbench._io.tables.sales.wide import in_order, read_series_columns
from invbench._io.tables.sales.wide_columns import ask_which_way
from invbench._io.tables.table import Table, clean_text, distinct, listed

_VOID = re.compile(r"(?i)cancell?ed|void(ed)?|rejected|storn\w+|annul\w+")


@dataclass(frozen=True, eq=False)
class GridColumn:
    """A further column of a long table, on the grid of its demand.

    Attributes:
        values: Shape (N, T). Numbers with NaN, or indices into `labels` with -1, where none is.
        labels: The distinct texts of a column that does not hold numbers.
    """

    values: NDArray[Any]
    labels: tuple[str, ...] | None = None


def read_long(
    table: Table, further: Sequence[str] = ()
) -> tuple[DatedPanel, dict[str, GridColumn]]:
    """The panel, and the `further` columns on its grid, where the table can hold them."""
    table.assign(further, "covariate", "named as one")
    times = _read_time(table)
    table = times.table
    words = [c for c in text_columns(table, table.roles) if names.key(c) in ("units", "target")]
    beside = [c for c in numeric_columns(table) if names.mentions(c, names.MEASURES)]
    value = table.pick("value_column", names.VALUE, [*table.roles, *(words if beside else ())])
    id_columns = _id_columns(times, value, further)
    if not id_columns and (value is None or (not further and is_one_of_many(table, value))):
        return read_series_columns(times), {}

    series, ids = read_ids(table, id_columns)
    _refuse_a_series_for_each_sale(times, id_columns, len(ids))
    value = find_demand_column(table, value, series)
    if table.options.sum_by:
        _check_single_sales(table, value, id_columns)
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
        columns = _where_stock_is_held(table, columns)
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


def _where_stock_is_held(table: Table, columns: list[str]) -> list[str]:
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


def _refuse_a_series_for_each_sale(times: Times, columns: list[str], count: int) -> None:
    """A series has many rows. Where most buyers have one, the rows are single sales."""
    table = times.table
    if table.named("id_columns") or table.options.sum_by or not times.stamps.dated:
        return
    if 2 * count <= len(times.codes) or len(times.stamps.values) <= 2:
        return
    if (held := _where_stock_is_held(table, columns)) != columns:
        raise InputError(
            f"{table.name} would have {count:,} series by {listed(columns)}, in "
            f"{len(times.codes):,} rows. If the rows are single sales, give --sum-by daily, or "
            f"weekly or monthly, to sum them by {listed(held) or 'date alone'}. If they are "
            f"series, give {flags('--id-column', *columns)}."
        )


def _check_single_sales(table: Table, value: str, id_columns: Sequence[str]) -> None:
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
    for column in text_columns(table, table.roles):
        labels = table.texts(column)[1]
        if void := next(filter(_VOID.fullmatch, labels if len(labels) < 20 else ()), None):
            table.note(f"rows where {column} is {void!r} were summed too (--where).")


def _on_grid(table: Table, column: str, cells: Integers, panel: DatedPanel) -> GridColumn:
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
