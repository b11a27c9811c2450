"""The cells of an item list: numbers with their signs and units, in periods of the demand."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Calendar
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.cells.numbers import read_numbers
from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_columns import choice
from invbench._io.tables.item_lists.item_list import Values
from invbench._io.tables.item_lists.item_names import (
    COSTS,
    CURRENCIES,
    DAYS_IN,
    DURATIONS,
    FOR_THE_READER,
    STOCK,
    TARGETS,
    Column,
    days_in_period,
)
from invbench._io.tables.keys.frequency import to_ticks, with_serials_as_dates
from invbench._io.tables.keys.times import read_times
from invbench._io.tables.table import distinct

_CURRENCY = re.compile(rf"(?<![a-z])({CURRENCIES.replace(' ', '|')})(?![a-z])", re.IGNORECASE)
_DASHES = ("-", "\u2013", "\u2014")
_FAILED = ("#N/A", "#NV", "#N/D", "#N/B")
_LEAST = {"lead_time": "from 1 up", "max_order": "above 0"} | dict.fromkeys(TARGETS, "above 0")


def read_cells(matched: Matched, terms: Mapping[str, str]) -> dict[str, Values]:
    """Each pair's number in each column. `terms` says what each column holds."""
    table, columns = matched.table, list(terms)
    if not (terms and matched.rows.size):
        return {column: np.zeros(0) for column in columns}
    frame = table.frame.copy(deep=False)
    for column, term in terms.items():
        if frame[column].dtype.kind not in "iuf":
            codes, values = distinct(frame[column])
            cells = np.array([*(_bare(cell, term) for cell in values.tolist()), None], object)[
                codes
            ]
            if term not in FOR_THE_READER:
                _refuse_failed_cells(matched, column, term)
            frame[column] = pd.Series(cells, frame.index, object)
    try:  # Any row may show which decimal mark the table has.
        numbers = read_numbers(replace(table, frame=frame), columns, matched.id_columns)
        rows = matched.rows
    except InputError:  # But a slip in a row that is not used must not stand in the way.
        used, rows = np.unique(matched.rows, return_inverse=True)
        numbers = read_numbers(replace(table, frame=frame.iloc[used]), columns, matched.id_columns)
    return {c: own[rows].astype(np.float64) for c, own in zip(columns, numbers, strict=True)}


def _refuse_failed_cells(matched: Matched, column: str, term: str) -> None:
    """A spreadsheet's #N/A is no empty cell: the value may exist, and was not found."""
    failed = np.isin(matched.texts(column), _FAILED)
    fault = "{}, a look-up that failed. Correct the formula, or write the value: 0 for none."
    matched.refuse(failed, column, term.replace("_", " "), fault)


def _bare(cell: object, term: str) -> object:
    """A cell without the sign that suits its term. A dash alone is an empty cell."""
    if not isinstance(cell, str):
        return cell
    if term in (*COSTS, "unit_price"):
        signs = (letter for letter in cell if unicodedata.category(letter) != "Sc")
        cell = _CURRENCY.sub("", "".join(signs))
    elif term in TARGETS:
        cell = cell.replace("%", "")
    if term in FOR_THE_READER and re.search(r"[^\W\d]{2}|#", cell):  # "On request", say.
        return ""
    return "" if cell.strip() in _DASHES else cell


def as_term(
    term: str, values: Values, column: Column, matched: Matched, calendar: Calendar
) -> tuple[Values, Sequence[str]]:
    """The checked values of a term, in the demand's periods, and notes on how they were read."""
    what = "unit cost" if term in COSTS else term.replace("_", " ")

    def refuse(bad: NDArray[np.bool_], fault: str) -> None:
        matched.refuse(bad & ~np.isnan(values), column.name, what, fault)

    if term not in (*STOCK, "reorder_point"):  # Backorders and returns make them negative.
        refuse(values < 0, f"negative. Give a number {_LEAST.get(term, 'from 0 up')}.")
    if term in TARGETS:
        written = matched.table.frame[column.name].iloc[matched.rows].astype(str)
        percent = written.str.contains("%").to_numpy(bool, na_value=False) | (values >= 50)
        values = np.where(percent, values / 100, values)
        refuse((values <= 0) | (values >= 1), "{}. Give one above 0 and below 1, as 0.95 or 95%.")
    if term == "max_order":
        refuse(
            values == 0,
            "0, which may mean no limit or no orders. For no limit, leave it empty. For no "
            "orders, leave it empty too, and write yes in a column do_not_order.",
        )
    if term not in ("holding", *DURATIONS):
        return values, ()

    name, stated = matched.table.name, matched.table.options.lead_time_unit
    if stated and term.endswith("lead_time"):
        column = _in_stated_unit(column, stated, name)
    periods = _periods_in(column, term, matched, calendar)
    if stated and term == "lead_time" and periods != 1:
        term = "supplier_lead_time"
    notes = []
    if term == "cover":
        return values * periods, ()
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


def in_units(
    matched: Matched, values: Values, column: Column, term: str, packs: Values | None
) -> Values:
    """Each pair's value for single units, where its column counts or prices whole packs."""
    if not column.packs:
        return values
    size = np.full(len(values), np.nan) if packs is None else packs[matched.series]
    size = np.where(size > 0, size, np.nan)
    matched.refuse(
        np.isnan(size) & (np.abs(values) > 0),
        column.name,
        term.replace("_", " "),
        "in packs, but the units in a pack are unknown. Give them in a column case_pack.",
    )
    size = np.nan_to_num(size, nan=1.0)
    return values / size if term == "unit_price" else values * size


def read_periods(matched: Matched, column: str, panel: Panel) -> Values:
    """The period of the demand that each pair's date falls in, or NaN for an empty cell."""
    calendar, periods = panel.calendar, np.full(len(matched.rows), np.nan)
    dated = ~np.isin(matched.texts(column), ("", *_DASHES))
    if dated.any():
        times = read_times(matched.table.only(matched.rows[dated]), [column])
        (own,) = times if calendar.unit == "integer" else with_serials_as_dates(times)
        ticks = to_ticks(own, calendar, between=True)[own.codes]
        since = ticks - panel.starts[matched.series[dated]]
        periods[dated], within = np.divmod(since, calendar.step)
        if str(calendar) == "weekly" and within.any():
            day = calendar.stamps(panel.starts[:1]).tolist()[0].strftime("%A")
            if day != "Monday":
                matched.table.note(
                    f"each week of the sales is taken to begin on its date, a {day}. If it ends "
                    f"then, move each date in {column!r} on to its {day}."
                )
    return periods


def _in_stated_unit(column: Column, stated: str, table: str) -> Column:
    unit = None if stated == "periods" else stated.removesuffix("s")
    if column.unit and unit and unit != column.unit:
        raise InputError(
            f"{table}: {column.name!r} counts {column.unit}s, which --lead-time-unit {stated} "
            "contradicts. Leave the flag out, or correct the header."
        )
    return replace(column, unit=unit, named=column.named and unit == column.unit)


def _periods_in(column: Column, term: str, matched: Matched, calendar: Calendar) -> float:
    """The number of the demand's periods in the unit of time that a column's header names."""
    if column.unit is None or (calendar.unit == "integer" and column.named):
        return 1.0
    if calendar.unit == "integer":
        stated = matched.table.options.lead_time_unit and term.endswith("lead_time")
        advice = "--lead-time-unit periods" if stated else choice(term, column.name)
        raise InputError(
            f"{matched.table.name}: {column.name!r} is by the {column.unit}, but the periods of "
            f"the demand have no dates. If they are {column.unit}s, give "
            f"{advice}. If not, give the column in periods."
        )
    return round(DAYS_IN[column.unit] / days_in_period(calendar), 12)
