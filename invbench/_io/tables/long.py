"""Demand with a row for each series and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import DatedPanel, Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.demand_grid import lay_out, note_columns
from invbench._io.tables.frequency import with_serials_as_dates
from invbench._io.tables.grid import first_duplicates, in_words
from invbench._io.tables.ids import find_id_columns, read_ids, text_columns
from invbench._io.tables.numbers import holds_numbers, read_numbers
from invbench._io.tables.table import Table, clean_text, distinct, listed
from invbench._io.tables.times import find_time_columns, read_time
from invbench._io.tables.wide import read_series_columns


@dataclass(frozen=True, eq=False)
class GridColumn:
    """A further column of a long table, on the grid of its demand.

    Attributes:
        values: Shape (N, T). Numbers with NaN, or indices into `labels` with -1, where none is.
        labels: The distinct texts of a column that does not hold numbers.
    """

    values: NDArray[Any]
    labels: tuple[str, ...] | None = None


def read_long(table: Table, further: Sequence[str]) -> tuple[DatedPanel, Integers | None]:
    """The panel and, unless each series has a column, the flat index of each row's cell."""
    time_columns = find_time_columns(table)
    if not time_columns:
        raise table.lacks(
            "the dates",
            "Name it with --time-column. In a wide table, head each column with its date.",
        )
    (times,) = with_serials_as_dates([read_time(table, time_columns)])
    value = table.pick("value_column", names.VALUE, [*time_columns, *further])
    taken = [*time_columns, *filter(None, [value]), *filter(names.is_saved_index, table.columns)]
    id_columns = find_id_columns(table, taken)
    if not id_columns and len(times.stamps.values) < len(times.codes):
        id_columns = text_columns(table, [*taken, *further])
        if len(id_columns) > 1:
            raise table.lacks("the ids", "Name each id column with --id-column.")
    if value is None:
        spare = [c for c in table.columns if c not in {*taken, *id_columns, *further}]
        spare = [c for c in spare if names.key(c) not in ("id", *names.DATE_PARTS)]
        numeric = [column for column in spare if holds_numbers(table.frame[column])]
        if numeric and not id_columns:
            return read_series_columns(times, numeric), None
        if len(numeric) != 1:
            raise table.lacks("the demand", "Name it with --value-column.")
        (value,) = numeric

    series, ids = read_ids(table, id_columns)
    (values,) = read_numbers(table, [value], id_columns)
    roles = f"ids in {listed(id_columns) or 'no column'}; time in {listed(time_columns)}"
    note_columns(table, f"{roles}; demand in {value}", [*id_columns, *taken, value, *further])
    panel, cells = lay_out(times, series, ids, id_columns)
    if duplicates := first_duplicates(cells, panel.demand.size):
        rows, count = duplicates
        if not id_columns and 2 * count > panel.demand.size:
            raise table.lacks("the ids", "Its dates repeat: name each id column with --id-column.")
        n, t = divmod(int(cells[rows[0]]), panel.demand.shape[1])
        when = in_words(panel.calendar, int(panel.starts[n]) + t * panel.calendar.step)
        more = f", and for {count - 1:,} more keys" if count > 1 else ""
        raise InputError(
            f"{table.name} has duplicate rows for {ids[n]}, {when}{more}. Sum them or keep one; "
            f"if they are different series, name every id column with --id-column."
            f"{table.show(rows)}"
        )
    panel.demand.reshape(-1)[cells] = values
    reordered = bool((np.diff(pd.unique(series)) < 0).any())
    return replace(panel, _reordered=reordered), cells


def on_grid(table: Table, column: str, cells: Integers, panel: DatedPanel) -> GridColumn:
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
