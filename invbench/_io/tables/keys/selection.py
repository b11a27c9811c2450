"""Which rows are data: those that the user chose, of one measure, and no totals over time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.keys.ids import combined, find_id_columns, text_columns
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import TableOptions, condition, flags, reading_files
from invbench._io.tables.reading import KINDS, Reading, differs, following
from invbench._io.tables.reading_file import load_readings
from invbench._io.tables.table import SHOWN, Table, distinct, listed

_MEASURES = 30  # A column with more values than this names things, and not measures.
_NO_DEMAND = names.FORECASTS, names.ATTRIBUTES, names.MONEY


def open_rows(source: object, options: TableOptions, role: str) -> Table:
    """The chosen rows of a path or a frame, with the roles that a saved reading gives its columns.

    `role` is the part that the table plays, or "table" if it may play any.
    """
    if isinstance(source, Table):
        return source
    saved = [own for path in reading_files(options) for own in load_readings(path)]
    readings = [own for own in saved if role == "table" or own.kind == KINDS.get(role)]
    table = _following(source, options, role, readings) if readings else None
    if table is None:
        table = _without_further_headers(open_table(source, options, role))
        if saved and role in KINDS:
            table.note(f"{saved[0].source} has no [[{KINDS[role]}]], so its reading was proposed.")
    table = where(table, table.options.where, "--where")
    if not table.saved:
        table.assign(table.named("ignore_columns"), "ignored", "--ignore-column")
    if ignored := [column for column in table.having("ignored") if column in table.frame]:
        table = replace(table, frame=table.frame.drop(columns=ignored))
        if not table.columns:
            raise InputError(f"{table.name} has no other column. Leave out --ignore-column.")
    return table


def _following(source: object, flags: TableOptions, role: str, readings: list[Reading]) -> Table:
    """The table under the reading that fits it. Of several, the one that lists most of it."""
    opened, errors = [], []
    for reading in readings:
        try:
            table = _without_further_headers(open_table(source, reading.options(flags), role))
            shared = sum(table.find(title) is not None for title in reading.columns)
            opened.append((shared, shared - len(reading.columns), table, reading))
        except InputError as error:  # It may name the sheet of another workbook.
            errors.append(error)
    if not opened:
        raise errors[0]
    *_, table, reading = max(opened, key=lambda own: own[:2])
    for name, _, _ in map(condition, reading.settings.where):
        if table.find(name) is None:
            raise differs(table, reading.source, [f"the column {name!r} (choice of rows) is gone"])
    return following(table, reading, flags)


def only_demand(table: Table) -> Table:
    """The rows of demand, where a column says that others hold forecasts, stock or money."""
    named = table.named("id_columns")
    for column in text_columns(table, [*table.roles, *named]):
        if names.is_id(column):
            continue
        if not 1 < len(distinct(table.frame[column])[1]) <= _MEASURES:
            continue
        labels = list(dict.fromkeys(filter(None, table.texts(column)[1])))
        others = [own for own in labels if names.mentions(own, *_NO_DEMAND)]
        demand = [own for own in labels if names.mentions(own, names.ACTUALS, names.QUANTITIES)]
        named_so = bool(demand and others and 2 * len({*others, *demand}) > len(labels))
        hinted = len(others) < len(labels) <= 2 * sum(map(_is_no_product, others))
        measures = (
            (named_so or hinted)
            and _varies_within(table, column, needed=not named_so)
            and _are_measures(table, column, others)
        )
        if len(labels) < 2 or not (measures or names.key(column) in names.MEASURE):
            continue
        demand = [own for own in demand if own not in others]
        if len(demand) == 1 and len(others) == len(labels) - 1:
            table.note(
                f"only the rows where {column} is {demand[0]!r} were read as demand, and not "
                f"{listed(map(repr, others))} (--where)."
            )
            table.findings["where"] = [f"{column}={demand[0]}"]
            return where(table, table.findings["where"], "its other values are not demand")
        likely = sorted(labels, key=lambda own: (own in others, own not in demand))[:SHOWN]
        choices = " or ".join(flags("--where", f"{column}={own}") for own in likely)
        ids = flags("--id-column", *find_id_columns(table, [column]), column)
        raise InputError(
            f"{table.name}: {column!r} seems to say what each row measures. Choose the rows of "
            f"demand with {choices}. If all are demand, give {ids}."
        )
    return table


def with_dates(table: Table, column: str) -> Table:
    """Leave out the totals and the remarks: rows with no date that say so, or hold no number."""
    if table.frame[column].dtype.kind in "iu":
        return table
    codes, texts = table.texts(column)
    undated = np.array([not text or names.mentions(text, names.TOTALS) for text in texts])
    if not (undated[:-1].any() or codes.min() < 0) or undated.all():
        return table
    rows = np.flatnonzero(undated[codes])
    total, filled = np.zeros(len(rows), bool), np.zeros(len(rows), int)
    for own, cells in map(table.only(rows).texts, table.columns):
        total |= np.array([names.mentions(cell, names.TOTALS) for cell in cells])[own]
        filled += np.array([2 if cell[:1].isdigit() else bool(cell) for cell in cells])[own]
    if not (dropped := rows[total | (filled == 1)]).size:
        return table
    numbers = listed(table.frame.index[dropped[:SHOWN]], total=len(dropped))
    table.note(f"rows with a total or a remark, and no {column}, were left out: {numbers}.")
    return table.only(np.delete(np.arange(len(codes)), dropped))


def _without_further_headers(table: Table) -> Table:
    """Files that were joined, and pages that were printed, repeat their header."""
    again = np.True_
    for column in (
        table.columns[:3] if table.separator is not None and len(table.columns) > 1 else ()
    ):
        cells = table.frame[column]
        if cells.dtype.kind != "O" or not (again := again & (cells == column).to_numpy()).any():
            return table
    return table.only(~again) if again.ndim else table


def _varies_within(table: Table, column: str, needed: bool) -> bool:
    """Whether a series has several of the column's values, unlike a description or a status.

    If `needed`, it must have several in one period.
    """
    others = {*text_columns(table, [column]), *find_id_columns(table, [column])}
    keys = [distinct(table.frame[c])[0] for c in others if table.frame[c].notna().all()]
    own, rows = distinct(table.frame[column])[0], len(table.frame)
    time = [distinct(table.frame[c])[0] for c in find_time_columns(table, [column])]
    once = time and combined([*keys, *time], rows)[1] == rows
    # With one row for a period, forecasts can only carry on where the actuals end.
    if once and (needed or combined([*time, own], rows)[1] > 1.5 * combined(time, rows)[1]):
        return False
    return combined([*keys, own], rows)[1] > combined(keys, rows)[1]


def _is_no_product(label: str) -> bool:
    """Whether a label is that of a forecast, of stock or of money, and could be little else."""
    known = names.mentions(label, names.FORECASTS) or names.is_only(label, *_NO_DEMAND)
    return (known or names.key(label) in names.MONEY) and not names.mentions(label, names.BRANDS)


def _are_measures(table: Table, column: str, others: list[str]) -> bool:
    """Where a column could be the only id, a name such as Plan needs values near the demand's."""
    if any(map(_is_no_product, others)) or text_columns(table, [column]):
        return True
    if find_id_columns(table, [column]):
        return True
    codes, labels = table.texts(column)
    time = find_time_columns(table, [column])
    numbers = [c for c in table.free if c not in time and holds_numbers(table.frame[c])][-50:]
    cells = pd.DataFrame(read_matrix(table.quiet, numbers))
    sizes = cells.mean(axis=1).groupby(np.array(labels)[codes]).mean()
    sold = [own for own in sizes.index if own not in others and names.mentions(own, names.MEASURES)]
    plans = [own for own in others if names.mentions(own, names.FORECASTS)]
    return not plans or any(
        2 / 3 * sizes[one] <= sizes[plan] <= 3 / 2 * sizes[one] for one in sold for plan in plans
    )


def where(table: Table, conditions: Sequence[str], why: str) -> Table:
    """The rows that meet the conditions on this table's columns. Of two values, either will do."""
    asked = [(table.find(name), equal, value) for name, equal, value in map(condition, conditions)]
    for column in dict.fromkeys(column for column, _, _ in asked if column):
        wanted = [value for own, equal, value in asked if own == column and equal]
        barred = [value for own, equal, value in asked if own == column and not equal]
        codes, texts = table.texts(column)
        chosen = np.array([t not in barred and (t in wanted or not wanted) for t in texts])[codes]
        # A saved reading may name a value that this week's export happens to lack.
        unknown = [] if table.saved else [own for own in (*wanted, *barred) if own not in texts]
        if unknown or not chosen.any():
            which = repr((unknown or wanted)[0]) if unknown or wanted else "anything else"
            raise InputError(
                f"{table.name} has no row where {column} is {which}. Give --where one of "
                f"{listed(map(repr, texts[:-1]), 12)}."
            )
        one = len({*texts[:-1]} - {*barred}) == 1 or len(wanted) == 1
        if not (table.saved or names.is_id(column)) and (one or table.options.sum_by):
            table.assign([column], "choice of rows", why)
        table = table if chosen.all() else table.only(chosen)
    return table
