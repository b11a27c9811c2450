"""Which rows are data: those that the user chose, of one measure, and no totals over time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.keys.ids import combined, find_id_columns, text_columns
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import TableOptions, flags
from invbench._io.tables.table import SHOWN, Table, distinct, listed

_MEASURES = 30  # A column with more values than this names things, and not measures.
_NO_DEMAND = names.FORECASTS, names.ATTRIBUTES, names.MONEY


def open_rows(source: Any, options: TableOptions, role: str) -> Table:
    """The rows of a table, a path or a frame that meet the conditions of `--where`."""
    table = source if isinstance(source, Table) else open_table(source, options, role)
    table = _without_further_headers(table)
    for condition in options.where:
        name, _, wanted = condition.partition("=")
        if column := table.find(name):
            table = _where(table, column, wanted.strip(), "--where")
    if ignored := table.named("ignore_columns"):
        table.assign(ignored, "ignored", "--ignore-column")
        table = replace(table, frame=table.frame.drop(columns=ignored))
        if not table.columns:
            raise InputError(f"{table.name} has no other column. Leave out --ignore-column.")
    return table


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
            return _where(table, column, demand[0], "its other values are not demand")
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


def _where(table: Table, column: str, wanted: str, why: str) -> Table:
    codes, texts = table.texts(column)
    if not (chosen := np.array([text == wanted for text in texts])[codes]).any():
        raise InputError(
            f"{table.name} has no row where {column} is {wanted!r}. Give --where one of "
            f"{listed(map(repr, texts[:-1]), 12)}."
        )
    if not names.is_id(column):
        table.assign([column], "choice of rows", why)
    return table if chosen.all() else table.only(chosen)
