"""Which rows are data: those that the user chose, and no totals over time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.options import TableOptions, condition, flags, reading_files
from invbench._io.tables.reading import KINDS, Reading, differs, following
from invbench._io.tables.reading_file import load_readings
from invbench._io.tables.table import SHOWN, Table, listed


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
        if role == "in-stock":  # They are dated, chosen and summed as the sales are.
            options = next((own.options(options) for own in saved if own.kind == "sales"), options)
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


def _following(source: object, given: TableOptions, role: str, readings: list[Reading]) -> Table:
    """The table under the reading that fits it. Of several, the one that lists most of it."""
    opened, errors = [], []
    for reading in readings:
        try:
            table = _without_further_headers(open_table(source, reading.options(given), role))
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
    return following(table, reading, given)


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
        if not chosen.all():
            _say_what_is_left_out(table, column, wanted, barred)
            table = table.only(chosen)
    return table


def _say_what_is_left_out(table: Table, column: str, wanted: list[str], barred: list[str]) -> None:
    """Next week's export may have a new value, or spell an old one in another way."""
    texts = dict.fromkeys(table.texts(column)[1][:-1])
    others = [own for own in texts if own in barred or (wanted and own not in wanted)]
    alike = [
        own for own in others if own not in barred and names.key(own) in map(names.key, wanted)
    ]
    if alike and not names.is_id(column):
        table.warn(
            f"the rows where {column} is {listed(map(repr, alike))} were left out, as they are "
            f"spelt otherwise. To read them, add {flags('--where', f'{column}={alike[0]}')}."
        )
    elif others:
        table.note(
            f"the rows where {column} is {listed(map(repr, others))} were left out (--where)."
        )
