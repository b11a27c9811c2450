"""Unit costs for each series, from a table."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._inventory.policy import Costs
from invbench._io.tables.grid import first_duplicates
from invbench._io.tables.ids import find_id_columns, in_order_of, read_ids, text_columns
from invbench._io.tables.numbers import read_numbers
from invbench._io.tables.options import TableOptions
from invbench._io.tables.sources import open_table
from invbench._io.tables.table import Table, first_row, listed


def read_cost_table(source: Any, panel: Panel, options: TableOptions) -> tuple[Costs, list[str]]:
    """The unit costs of the panel's series, matched by id, and notes on what was read."""
    table = open_table(source, replace(options, sheet=None), "unit cost")
    columns = {part: _cost_column(table, part) for part in names.UNIT_COSTS}
    found = [column for column in columns.values() if column]
    taken = [*found, *filter(names.is_saved_index, table.columns)]
    id_columns, keys = _keys(table, panel, taken)
    series, ids = read_ids(table, id_columns)
    if duplicates := first_duplicates(series, len(ids)):
        raise InputError(
            f"{table.name} has duplicate rows for series {ids[series[duplicates[0][0]]]!r}. "
            f"Keep one.{table.show(duplicates[0])}"
        )
    row_of = {ids[code]: row for row, code in enumerate(series)}
    if absent := [name for name in dict.fromkeys(keys) if name not in row_of]:
        raise InputError(
            f"{table.name} has no unit costs for series {listed(map(repr, absent))}; its ids are "
            f"{listed(map(repr, ids), 3)}. Give every series a row, with its id spelt alike."
        )
    rows = np.array([row_of[name] for name in keys])
    for column in found:
        if table.frame[column].dtype.kind not in "iuf":
            table.frame[column] = table.frame[column].astype(object).map(_without_currency)
    values = dict(zip(found, read_numbers(table, found, id_columns), strict=True))
    for column, costs in values.items():
        if (bad := ~(costs[rows] >= 0)).any():
            row = int(rows[first_row(bad)])
            raise InputError(
                f"{table.where(row, column)}: the unit cost of series {ids[series[row]]!r} is "
                f"{'empty' if np.isnan(costs[row]) else 'negative'}. Give a number from 0 up."
            )
    unused = [column for column in table.columns if column not in (*taken, *id_columns)]
    note = f"{table.name}: unit costs by {listed(id_columns)} in {listed(found)}"
    note += "" if columns["order_variance"] else "; order variance costs nothing"
    note += f"; not used: {listed(unused)}." if unused else "."
    parts = (values[column][rows] if column else 0.0 for column in columns.values())
    return Costs(*parts), [note, *table.notes]


def _keys(table: Table, panel: Panel, taken: Sequence[str]) -> tuple[list[str], Sequence[str]]:
    """The table's id columns, and what each series is called in them.

    They may be fewer than the demand's: a product's costs then hold in every store.
    """
    theirs = getattr(panel, "id_columns", ())
    shared = {at: own for at, column in enumerate(theirs) if (own := table.find(column))}
    usual = find_id_columns(table, taken, long=False)
    parts = [series.split("/") for series in panel.ids]
    if shared and len(shared) == len(theirs):
        return list(shared.values()), panel.ids
    if shared and set(usual) <= set(shared.values()) and {len(theirs)} == set(map(len, parts)):
        return list(shared.values()), ["/".join(part[at] for at in shared) for part in parts]
    if columns := usual or text_columns(table, taken):
        return in_order_of(theirs, columns), panel.ids
    raise table.lacks("the ids", "Name each id column with --id-column.")


def _without_currency(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return "".join(letter for letter in cell if unicodedata.category(letter) != "Sc")


def _cost_column(table: Table, part: str) -> str | None:
    found = [column for column in table.columns if names.key(column) in names.UNIT_COSTS[part]]
    if len(found) > 1 or not (found or part == "order_variance"):
        raise table.lacks(f"the {part.replace('_', ' ')} cost", f"Name exactly one {part!r}.")
    return found[0] if found else None
