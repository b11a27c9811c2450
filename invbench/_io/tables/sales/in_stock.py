"""In-stock flags, from a table in any layout that demand may have."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import FREQUENCIES, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import match_ids
from invbench._io.in_stock import with_stockouts
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.keys.selection import open_rows
from invbench._io.tables.keys.totals import named_as_totals
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sales.layouts import read_grid
from invbench._io.tables.sales.wide_columns import period_columns
from invbench._io.tables.table import UNUSED, Table, listed
from invbench._spelling import quoted

FLAGS = "in-stock flags"
"""The role of their column."""

_IN = ("instock", "isinstock", "instockflag", "available", "isavailable", "availability")
_OUT = ("outofstock", "isoutofstock", "stockout", "isstockout", "stockoutflag", "oos", "soldout")
_WORDS = {
    **dict.fromkeys(names.YES, 1.0),
    **dict.fromkeys(names.NO, 0.0),
    **dict.fromkeys(("", "na", "n/a", "#n/a", "null", "none", "-"), np.nan),
}


def set_flags_aside(sales: Table) -> Table | None:
    """If a column of the sales holds flags: the same table again, to read them from."""
    if sales.saved:
        columns = sales.having(FLAGS)
        options = replace(sales.options, time_columns=sales.having("time"))
        others = [c for c in sales.having(UNUSED) if c in _named(sales)]
        own = replace(sales, frame=sales.frame.drop(columns=others), options=options)
        return replace(own, notes=[], roles={}, findings={}, saved="") if columns else None
    columns = flag_columns(sales)
    flags = replace(sales, notes=[], roles=dict(sales.roles), findings={}) if columns else None
    sales.assign(columns, FLAGS)
    return flags


def flag_columns(table: Table) -> list[str]:
    """The columns that are named as flags, hold nothing else, and were not chosen for more."""
    chosen = {
        c for option in ("id_columns", "value_column", "model_columns") for c in table.named(option)
    }
    return [c for c in _named(table) if c not in chosen and not np.isinf(_numbers(table, c)).any()]


def with_flags_of_rows(panel: Panel, table: Table, series: Integers, periods: Integers) -> Panel:
    """The demand, with the flags that a table of forecasts has for each row's series and period."""
    (column,), shape = table.having(FLAGS), panel.demand.shape
    flags = _flags(table, column)
    out = flags if names.key(column) in _OUT else 1 - flags
    rows = np.flatnonzero((periods >= 0) & (periods < shape[1]) & ~np.isnan(out))
    stockouts = np.full(shape, np.nan)
    stockouts[series[rows], periods[rows]] = out[rows]
    if (clash := rows[stockouts[series[rows], periods[rows]] != out[rows]]).size:
        raise InputError(
            f"{table.where(int(clash[0]), column)}: another row has the opposite flag for this "
            f"series and period. Correct it, or give --ignore-column {quoted(column)}."
        )
    if panel.in_stock is not None:
        stockouts = np.fmax(stockouts, ~panel.in_stock)
        if np.array_equal(stockouts == 0, panel.in_stock):
            return panel
    return with_stockouts(panel, stockouts, table.name)


def with_table_of_flags(panel: Panel, source: Any, options: TableOptions) -> Panel:
    """The demand with its flags. A summed period is out of stock if any part of it is."""
    table = open_rows(source, options, "in-stock")
    periods = period_columns(table)
    columns = periods or _required_columns(table)
    means_out = not periods and names.key(columns[0]) in _OUT
    outs = {c: _flags(table, c) if means_out else 1 - _flags(table, c) for c in columns}
    options = replace(
        table.options,
        value_column=columns[0] if len(columns) == 1 and not periods else None,
        id_columns=panel.id_columns if all(map(table.find, panel.id_columns)) else (),
        frequency=str(panel.calendar) if str(panel.calendar) in FREQUENCIES else None,
        fill_missing="zero",
    )
    frame = pd.DataFrame({c: outs.get(c, table.frame[c]) for c in table.columns}, table.frame.index)
    table = replace(table, frame=frame, options=options)
    flags = read_grid(table).panel
    return with_stockouts(panel, np.minimum(_on_grid(flags, panel, table.name), 1), table.name)


def _named(table: Table) -> list[str]:
    return [column for column in table.columns if names.key(column) in (*_IN, *_OUT)]


def _required_columns(table: Table) -> list[str]:
    """The one column of a long table, or a column for each series."""
    found = _named(table)
    if len(found) > 1:
        raise table.lacks("the in-stock flags", f"Keep one of {listed(map(repr, found))}.")
    ids = find_id_columns(table, found)
    rest = [column for column in table.free if column not in ids]
    found = found or [c for c in rest if not np.isinf(_numbers(table, c)).any()]
    # Beside the flags stands only the date. A column of promotions must not pass for them.
    if not (_named(table) or (found and len(rest) == len(found) + 1 and not (ids and found[1:]))):
        raise table.lacks("the in-stock flags", "Call it in_stock, or out_of_stock.")
    return found


def _numbers(table: Table, column: str) -> NDArray[np.float64]:
    """1 for yes, 0 for no, NaN for an empty cell, and infinity for anything else."""
    codes, texts = table.texts(column)
    return np.array([_number(text.casefold()) for text in texts])[codes]


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return _WORDS.get(text, np.inf)
    return value if value in (0, 1) or value != value else np.inf


def _flags(table: Table, column: str) -> NDArray[np.float64]:
    values = _numbers(table, column)
    for row in np.flatnonzero(np.isinf(values)).tolist():
        if not named_as_totals([" ".join(map(str, table.frame.iloc[row, :3]))]):
            raise InputError(
                f"{table.where(row, column)}: {table.frame[column].iloc[row]} is no in-stock flag. "
                "Give True or False, yes or no, or 1 or 0."
            )
    return np.where(np.isinf(values), np.nan, values)


def _on_grid(flags: Panel, panel: Panel, name: str) -> NDArray[np.float64]:
    """Series are matched by id, and periods by date."""
    ids = flags.ids
    rows, _, _, repeated = match_ids(panel.ids, ids, panel.id_columns, flags.id_columns)
    if repeated:
        raise InputError(
            f"{name} has several series of flags for {repeated[0]!r}, in "
            f"{listed(flags.id_columns)}. Give it the demand's id columns."
        )
    if (rows < 0).all():
        raise InputError(
            f"{name} has none of the demand's series: its ids are {listed(map(repr, ids), 3)}, "
            f"and the demand's {listed(map(repr, panel.ids), 3)}. Spell them alike."
        )
    calendar, length = panel.calendar, flags.demand.shape[1]
    shifts, phases = np.divmod(panel.starts - flags.starts[rows], calendar.step)
    periods = shifts[:, None] + np.arange(panel.demand.shape[1])
    inside = (rows >= 0)[:, None] & (periods >= 0) & (periods < length)
    if str(flags.calendar) != str(calendar) or phases[rows >= 0].any() or not inside.any():
        raise InputError(
            f"{name} is {flags.calendar} from {flags.label(0, 0)}, but the demand is {calendar} "
            f"from {panel.label(0, 0)}. Date the flags as the demand is dated."
        )
    return np.where(inside, flags.demand[rows[:, None], periods.clip(0, length - 1)], np.nan)
