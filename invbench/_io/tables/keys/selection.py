"""Which rows are data: those that the user chose, of one measure, and no totals over time."""

from typing import Any

import numpy as np

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.keys.ids import text_columns
from invbench._io.tables.options import TableOptions, flags
from invbench._io.tables.table import SHOWN, Table, listed

_MEASURES = 30  # A column with more values than this names things, and not measures.


def open_rows(source: Any, options: TableOptions, role: str) -> Table:
    """The rows of a table, a path or a frame that meet the conditions of `--where`."""
    table = source if isinstance(source, Table) else open_table(source, options, role)
    for condition in options.where:
        name, _, wanted = condition.partition("=")
        if column := table.find(name):
            table = _where(table, column, wanted.strip(), "--where")
    return table


def only_demand(table: Table) -> Table:
    """The rows of demand, where a column says that others hold forecasts, stock or money."""
    named = table.named("id_columns")
    for column in text_columns(table, [*table.roles, *named]):
        if names.entity(column) or any(names.key(column) in group for group in names.SERIES):
            continue
        labels = list(dict.fromkeys(filter(None, table.texts(column)[1])))
        if not 1 < len(labels) <= _MEASURES:
            continue
        others = [own for own in labels if names.mentions(own, names.FORECASTS, names.ATTRIBUTES)]
        demand = [own for own in labels if names.mentions(own, names.ACTUALS, names.QUANTITIES)]
        if names.key(column) not in names.MEASURE and not (
            demand and 2 * len({*others, *demand}) > len(labels) and _repeat_without(table, column)
        ):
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
        raise InputError(
            f"{table.name}: {column!r} seems to say what each row measures. Choose the rows of "
            f"demand with {choices}. If all are demand, name every id column with --id-column."
        )
    return table


def without_totals_over_time(table: Table, column: str) -> Table:
    """Leave out the rows that have a word such as Total in place of their date."""
    if table.frame[column].dtype.kind != "O":
        return table
    codes, texts = table.texts(column)
    totals = np.array([names.mentions(text, names.TOTALS) for text in texts])
    if not totals.any() or totals[:-1].all():
        return table
    count = np.count_nonzero(totals[codes])
    table.note(f"{count:,} rows have a total in {column} and no date, and were left out.")
    return table.only(~totals[codes])


def _repeat_without(table: Table, column: str) -> bool:
    """Whether the column is needed to tell rows apart, unlike a product's description."""
    others = [c for c in text_columns(table, [column]) if table.frame[c].notna().all()]
    return not others or bool(table.frame[others].duplicated().any())


def _where(table: Table, column: str, wanted: str, why: str) -> Table:
    codes, texts = table.texts(column)
    if not (chosen := np.array([text == wanted for text in texts])[codes]).any():
        raise InputError(
            f"{table.name} has no row where {column} is {wanted!r}. Give --where one of "
            f"{listed(map(repr, texts[:-1]), 12)}."
        )
    if not (names.entity(column) or any(names.key(column) in group for group in names.SERIES)):
        table.assign([column], "choice of rows", why)
    return table if chosen.all() else table.only(chosen)
