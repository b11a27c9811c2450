"""Following a reading of demand that has a row for each series and period, or for each sale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._io.tables.cells.numbers import read_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.frequency import with_serials_as_dates
from invbench._io.tables.keys.ids import check_filled, combined, read_ids
from invbench._io.tables.keys.stamps import Stamps
from invbench._io.tables.keys.times import Times, in_order, read_time
from invbench._io.tables.sales.demand_grid import (
    Grid,
    as_sales,
    lay_out,
    note_columns,
    refuse_duplicates,
    sum_into,
    until_last_value,
)
from invbench._io.tables.sales.mixed_rows import check_rows_are_alike
from invbench._io.tables.table import Table, distinct, listed, remembered

series_of = remembered(read_ids)


def read_long(times: Times, covariates: Sequence[str]) -> Grid:
    """The demand in the columns that have the roles of id and demand."""
    table = times.table
    id_columns, value = table.having("id"), table.having("demand")[0]
    series, ids = series_of(table, id_columns)
    (values,) = read_numbers(table, [value], id_columns)
    roles = f"ids in {listed(id_columns) or 'no column'}; time in {listed(table.having('time'))}"
    note_columns(table, f"{roles}; demand in {value}", covariates)
    check_rows_are_alike(times, series, values, covariates)
    times, values = until_last_value(times, as_sales(table, values))
    panel, cells = lay_out(times, series, ids, id_columns)
    if table.options.sum_by:
        sum_into(panel.demand, cells, values, table)
    else:
        refuse_duplicates(times, panel, cells)
        panel.demand.reshape(-1)[cells] = values
    reordered = bool((np.diff(pd.unique(series)) < 0).any())
    return Grid(replace(panel, _reordered=reordered), times, cells)


@remembered
def times_of(table: Table, columns: Sequence[str]) -> Times:
    """The time of each row. With --time-runs, each distinct date or label is the next period."""
    if not table.options.time_runs:
        return with_serials_as_dates([read_time(table, columns)])[0]
    if not columns:
        return in_order(table, table.columns[0], len(table.frame))
    if len(columns) == 1 and holds_dates(table.frame[columns[0]]):
        times = read_time(table, columns)
        ranks = np.unique(times.stamps.values, return_inverse=True)[1]
        return replace(times, stamps=Stamps(ranks, dated=False))
    check_filled(table, columns[-1], distinct(table.frame[columns[-1]])[0], "date or period")
    codes, count = combined([distinct(table.frame[c])[0] for c in columns], len(table.frame))
    return replace(in_order(table, columns[-1], count), codes=codes)
