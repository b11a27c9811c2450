"""The cells of an item list: numbers with their signs and units, in periods of the demand."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Calendar
from invbench._errors import InputError
from invbench._io.tables.cells.numbers import read_numbers
from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_columns import (
    COSTS,
    CURRENCIES,
    DAYS_IN,
    STOCK,
    Column,
    choice,
)

Values = NDArray[np.float64]

_CURRENCY = re.compile(rf"(?<![a-z])({CURRENCIES.replace(' ', '|')})(?![a-z])", re.IGNORECASE)
_DASHES = ("-", "\u2013", "\u2014")
_LEAST = {"lead_time": "from 1 up", "max_order": "above 0", "service_level": "above 0"}


def read_cells(matched: Matched, terms: Mapping[str, str]) -> dict[str, Values]:
    """Each series' number in each column. `terms` says what each column holds."""
    table, columns = matched.table, list(terms)
    frame = table.frame.copy(deep=False)
    for column, term in terms.items():
        if frame[column].dtype.kind not in "iuf":
            cells = [_bare(cell, term) for cell in frame[column].tolist()]
            frame[column] = pd.Series(cells, frame.index, object)
    try:  # Any row may show which decimal mark the table has.
        numbers = read_numbers(replace(table, frame=frame), columns, matched.id_columns)
        rows = matched.rows
    except InputError:  # But a slip in a row that is not used must not stand in the way.
        used, rows = np.unique(matched.rows, return_inverse=True)
        numbers = read_numbers(replace(table, frame=frame.iloc[used]), columns, matched.id_columns)
    return {c: own[rows].astype(np.float64) for c, own in zip(columns, numbers, strict=True)}


def _bare(cell: object, term: str) -> object:
    """A cell without the sign that suits its term. A dash alone is an empty cell."""
    if not isinstance(cell, str):
        return cell
    if term in COSTS:
        signs = (letter for letter in cell if unicodedata.category(letter) != "Sc")
        cell = _CURRENCY.sub("", "".join(signs))
    elif term == "service_level":
        cell = cell.replace("%", "")
    return "" if cell.strip() in _DASHES else cell


def as_term(
    term: str, values: Values, column: Column, matched: Matched, calendar: Calendar
) -> tuple[Values, Sequence[str]]:
    """The checked values of a term, in the demand's periods, and notes on how they were read."""
    what = "unit cost" if term in COSTS else term.replace("_", " ")

    def refuse(bad: NDArray[np.bool_], fault: str) -> None:
        matched.refuse(bad & ~np.isnan(values), column.name, what, fault)

    if term not in STOCK:  # Backorders and returns make it negative.
        refuse(values < 0, f"negative. Give a number {_LEAST.get(term, 'from 0 up')}.")
    if term == "service_level":
        written = matched.table.frame[column.name].iloc[matched.rows].astype(str)
        percent = written.str.contains("%").to_numpy(bool, na_value=False) | (values >= 50)
        values = np.where(percent, values / 100, values)
        refuse((values <= 0) | (values >= 1), "{}. Give one above 0 and below 1, as 0.95 or 95%.")
    if term == "max_order":
        refuse(
            values == 0, "0, which may mean no limit or no orders. For no limit, leave it empty."
        )
    if term not in ("holding", "lead_time", "supplier_lead_time", "shelf_life"):
        return values, ()

    name, periods = matched.table.name, _periods_in(column, term, matched, calendar)
    notes = []
    if term == "holding":
        if periods != 1:
            notes.append(f"{name}: {column.name!r} was divided by {periods:.4g}, to be per period.")
        return values / periods, notes

    as_suppliers = choice("supplier_lead_time", column.name)
    if periods == 1:
        refuse(values % 1 != 0, "{}. Give a whole number of periods.")
    elif term == "lead_time":
        raise InputError(
            f"{name}: {column.name!r} counts {column.unit}s, but the demand is {calendar}. If it "
            f"is the time from an order to its delivery, give {as_suppliers}, which converts it."
        )
    else:
        rounded = "down" if term == "shelf_life" else "up"
        notes.append(f"{name}: {column.name!r} was turned into periods, rounded {rounded}.")
    spans = np.round(values * periods, 9)
    if term == "shelf_life":
        refuse(
            (values > 0) & (spans < 1), "{}, less than a period. Give demand in shorter periods."
        )
        return np.where(values == 0, np.inf, np.floor(spans)), notes
    if term == "supplier_lead_time":
        notes.append(
            f"{name}: {column.name!r} is the supplier's lead time, so 1 was added: an order that "
            "is delivered at once serves the next period."
        )
        return np.ceil(spans) + 1, notes
    refuse(
        values == 0,
        "0, but lead times count from 1: an order with a lead time of 1 serves the next period. "
        f"If the list counts from 0, as suppliers do, give {as_suppliers}, which adds 1 to all.",
    )
    if not (column.named or column.name == "lead_time"):
        notes.append(
            f"{name}: {column.name!r} was taken as it is, so an order with a lead time of 1 serves "
            f"the next period. If it is delivered only at that period's end, give {as_suppliers}."
        )
    return values, notes


def _periods_in(column: Column, term: str, matched: Matched, calendar: Calendar) -> float:
    """The number of the demand's periods in the unit of time that a column's header names."""
    if column.unit is None or (calendar.unit == "integer" and column.named):
        return 1.0
    if calendar.unit == "integer":
        raise InputError(
            f"{matched.table.name}: {column.name!r} is by the {column.unit}, but the periods of "
            f"the demand have no dates. If they are {column.unit}s, give "
            f"{choice(term, column.name)}. If not, give the column in periods."
        )
    days = 1 / 86_400 if calendar.unit == "second" else DAYS_IN[calendar.unit]
    return round(DAYS_IN[column.unit] / (days * calendar.step), 12)
