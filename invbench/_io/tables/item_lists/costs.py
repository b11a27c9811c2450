"""Unit costs for each series, from a table."""

from dataclasses import fields, replace

import numpy as np

from invbench._core.arguments import TableSource
from invbench._core.panel import Panel
from invbench._files import names
from invbench._inventory.policy import Costs
from invbench._io.tables.cells.sources import open_table
from invbench._io.tables.item_lists.by_id import match_rows
from invbench._io.tables.item_lists.item_names import Column, recognise
from invbench._io.tables.item_lists.item_values import as_term, read_cells
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, listed


def read_cost_table(
    source: TableSource, panel: Panel, options: TableOptions
) -> tuple[Costs, list[str]]:
    """The unit costs of the panel's series, matched by id, and notes on what was read."""
    table = open_table(source, replace(options, sheet=None), "unit cost")
    found = {f.name: column for f in fields(Costs) if (column := _cost_column(table, f.name))}
    terms = {column.name: part for part, column in found.items()}
    matched = match_rows(table, panel, terms)
    if (matched.counts > 1).any():
        raise matched.duplicates(int(matched.counts.argmax()), "Keep one.")
    if matched.absent:
        raise matched.lacks("unit costs")
    cells, calendar = read_cells(matched, terms), panel.calendar
    summary = f"unit costs by {listed(matched.id_columns)} in {listed(terms)}"
    summary += "" if "order_variance" in found else "; order variance costs nothing"
    parts, notes = {}, [matched.summary(summary, terms), *matched.spare_note()]
    for part, column in found.items():
        values = cells[column.name]
        matched.refuse(
            np.isnan(values), column.name, "unit cost", "empty. Give a number from 0 up."
        )
        parts[part], said = as_term(part, values, column, matched, calendar)
        notes += said
    return Costs(**parts), [*notes, *table.notes]


def _cost_column(table: Table, part: str) -> Column | None:
    """Where all is costs, a short name such as cs is as clear as an item list's longer ones."""
    found = [Column(c) for c in table.columns if names.key(c) in names.UNIT_COSTS.get(part, ())]
    found = found or [column for term, column in map(recognise, table.columns) if term == part]
    if len(found) > 1 or (not found and part in ("holding", "stockout")):
        raise table.lacks(f"the {part.replace('_', ' ')} cost", f"Name exactly one {part!r}.")
    return found[0] if found else None
