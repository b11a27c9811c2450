"""An item list: the supply terms, unit costs and stock of each series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.item_lists.by_id import match_rows
from invbench._io.tables.item_lists.item_columns import STOCK, TERMS, choice, doubts, find_columns
from invbench._io.tables.item_lists.item_values import Values, as_term, read_cells
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, listed


@dataclass(frozen=True, eq=False)
class Items:
    """What an item list says about each series, in the panel's order.

    Attributes:
        columns: Shape (N,) for each term that the list has, with NaN for an empty cell. The keys
            are `lead_time`, `on_hand` and the fields of `Policy` and `Costs`. `on_order` has shape
            (N, K), in the order of arrival. A `case_pack` of 0 and an infinite `shelf_life` mean
            none. Times are in periods of the demand.
        notes: What was inferred, converted or left out.
    """

    columns: Mapping[str, Values]
    notes: tuple[str, ...]


def read_items(source: Any, panel: Panel, options: TableOptions) -> Items:
    """The terms of the panel's series, from a table's path or a frame. Rows are matched by id."""
    table = _open(source, options)
    found = find_columns(table)
    terms = {column.name: term for term, columns in found.items() for column in columns}
    if not found:
        raise table.lacks(
            "any term of an item",
            f"Head a column with one of {', '.join(TERMS)}; or give --item-column TERM=COLUMN.",
        )
    matched = match_rows(table, panel, terms, "row")
    cells, calendar = read_cells(matched, terms), panel.calendar
    shared = len(np.unique(matched.rows)) < len(matched.rows)
    columns: dict[str, Values] = {}
    used: dict[str, str] = {}
    notes: list[str] = []
    for term, own in found.items():
        first = own[0]
        if term in STOCK and shared:
            notes.append(
                f"{table.name}: {first.name!r} was not used. Several series share a row, and "
                "each has its own stock: give each a row."
            )
        elif term in ("holding", "stockout") and not (first.named or cells[first.name].any()):
            notes.append(
                f"{table.name}: {first.name!r} is 0 throughout, and was not taken for a unit "
                f"cost. If it is one, give {choice(term, first.name)}."
            )
        else:
            read = [as_term(term, cells[c.name], c, matched, calendar) for c in own]
            values = np.column_stack([values for values, _ in read])
            columns[term.removeprefix("supplier_")] = values if term == "on_order" else values[:, 0]
            used |= {column.name: term for column in own}
            notes += [note for _, said in read for note in said]
    roles = (name if name == term else f"{term} in {name!r}" for name, term in used.items())
    summary = matched.notes(", ".join([f"ids in {listed(matched.id_columns)}", *roles]), used)
    asked = doubts(table, [*found, *columns], [*terms, *matched.id_columns])
    return Items(columns, (*summary, *notes, *asked, *table.notes))


def _open(source: Any, options: TableOptions) -> Table:
    """The list has a sheet of its own, which may be in the demand's workbook."""
    try:
        return open_table(source, replace(options, sheet=options.item_sheet), "item")
    except InputError as error:
        raise InputError(error.args[0].replace(" --sheet", " --item-sheet")) from None
