"""Overrides: a planner's own forecast, or a factor, for an item and a date."""

import numpy as np
import pandas as pd

from invbench._core.arguments import TableSource
from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._files.names import word_set
from invbench._io.tables.item_lists.by_id import Matched, match_rows, open_lines
from invbench._io.tables.item_lists.item_list import Overrides
from invbench._io.tables.item_lists.item_values import read_cells, read_periods
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, first_row, listed

_NAMES = {
    "factor": word_set("factor multiplier scale faktor facteur fattore fator"),
    "forecast": names.FORECASTS,
}


def read_overrides(
    source: TableSource, panel: Panel, options: TableOptions
) -> tuple[Overrides, list[str]]:
    """The overrides of the panel's series, and notes. An id that is none of them is a slip."""
    table = open_lines(source, options, "override")
    if table is None:
        return Overrides(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0)), []
    columns, date = _columns(table)
    matched = match_rows(table, panel, [*columns, date])
    if matched.spare and not options.listed_only:
        row, series = next(iter(matched.spare.items()))
        raise InputError(
            f"{table.where(row)}: {series!r} is neither in the sales nor in the item list. Correct "
            "the id. A new item needs a row in the list, with its stock and its terms."
        )
    cells = read_cells(matched, columns)
    values = {term: np.full(len(matched.rows), np.nan) for term in _NAMES}
    for name, term in columns.items():
        matched.refuse(cells[name] < 0, name, term, "negative. Give a number from 0 up.")
        values[term] = cells[name]
    given, last = np.count_nonzero(~np.isnan(list(values.values())), axis=0), list(columns)[-1]
    matched.refuse(given > 1, last, "override", "both a factor and a forecast. Keep one.")
    matched.refuse(given < 1, last, "override", "empty. Fill it in, or remove the row.")
    shared = np.bincount(matched.rows, minlength=1)[matched.rows] > 1
    matched.refuse(
        shared & ~np.isnan(values["forecast"]),
        last,
        "forecast",
        f"for several series. Name one by {listed(panel.id_columns)}, or give a factor.",
    )
    periods = _periods(matched, date, panel)
    read = f"overrides by {listed(matched.id_columns)} and {date}, in {listed(columns)}"
    notes = [matched.summary(read, [*columns, date]), *matched.spare_note(), *table.notes]
    return Overrides(matched.series, periods, values["factor"], values["forecast"]), notes


def _columns(table: Table) -> tuple[dict[str, str], str]:
    """The columns of factors and forecasts, each with its term; and the column of dates."""
    columns: dict[str, str] = {}
    for term, usual in _NAMES.items():
        found = [column for column in table.columns if names.key(column) == term]
        found = found or [column for column in table.columns if names.key(column) in usual]
        if len(found) > 1:
            raise table.lacks(f"the {term}", f"Call just one of them {term}.")
        columns |= dict.fromkeys(found, term)
    if not columns:
        raise table.lacks("the override", "Call it factor, to scale the forecast, or forecast.")
    dates = find_time_columns(table, columns)
    others = [c for c in table.columns if c not in dates and holds_dates(table.frame[c])]
    if len(dates) != 1 or any(names.mentions(c, word_set("to end until bis")) for c in others):
        raise table.lacks("the date", "Give a row for each period, with one column called date.")
    return columns, dates[0]


def _periods(matched: Matched, date: str, panel: Panel) -> Integers:
    periods = read_periods(matched, date, panel)
    matched.refuse(np.isnan(periods), date, "date", "empty. Give a row for each period.")
    twice = pd.MultiIndex.from_arrays([matched.series, periods]).duplicated(keep=False)
    if twice.any():
        series, period = matched.series[first_row(twice)], periods[first_row(twice)]
        same = matched.only((matched.series == series) & (periods == period))
        remedy = f"They fall in one period, {panel.label(series, int(period))}. Keep one."
        raise same.duplicates(series, remedy)
    return periods.astype(np.intp)
