"""A table with a row for each series, such as an item list, and its rows matched by id."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import in_order_of, match_ids
from invbench._io.tables.keys.dates import is_period
from invbench._io.tables.keys.grid import first_duplicates
from invbench._io.tables.keys.ids import find_id_columns, read_ids, text_columns
from invbench._io.tables.table import Table, first_row, listed


@dataclass(frozen=True, eq=False)
class Matched:
    """A table, and where in it each of a panel's series is.

    Attributes:
        table: All of the rows, those of no series too.
        ids: The panel's.
        id_columns: The columns that name a row.
        rows: Shape (N,). The position of each series' row. Series may share one.
        spare: The ids of the rows that belong to no series.
    """

    table: Table
    ids: Sequence[str]
    id_columns: Sequence[str]
    rows: Integers
    spare: Sequence[str]

    def refuse(self, bad: np.ndarray, column: str, what: str, fault: str) -> None:
        """Name the cell of the first series that is `bad`, if any. {} in `fault` is its text."""
        if bad.any():
            series, more = first_row(bad), np.count_nonzero(bad) - 1
            row = int(self.rows[series])
            raise InputError(
                f"{self.table.where(row, column)}{f' (and {more:,} more)' if more else ''}: "
                f"the {what} of series {self.ids[series]!r} is "
                + fault.replace("{}", str(self.table.frame[column].iloc[row]).strip(), 1)
            )

    def notes(self, what: str, used: Collection[str]) -> list[str]:
        """Say `what` was read, and which columns and rows were not."""
        name = self.table.name
        unused = [
            column
            for column in self.table.columns
            if column not in (*used, *self.id_columns)
            and not (names.is_saved_index(column) or is_period(column))
        ]
        notes = [f"{name}: {what}{f'; not used: {listed(unused, 12)}' if unused else ''}."]
        if self.spare:
            notes.append(
                f"{name}: the demand has no series for {listed(map(repr, self.spare))}, "
                f"so {'these rows were' if len(self.spare) > 1 else 'this row was'} left out."
            )
        return notes


def match_rows(table: Table, panel: Panel, taken: Collection[str], what: str) -> Matched:
    """Find each series' row, by columns that are not `taken`. `what` is what a row gives."""
    taken = [*taken, *filter(names.is_saved_index, table.columns)]
    errors = []
    for columns in _ways_to_match(table, panel, taken):
        try:
            return _match(table, panel, columns, what)
        except InputError as error:
            errors.append(error)
    raise errors[0] if errors else table.lacks("the ids", "Name each id column with --id-column.")


def _ways_to_match(table: Table, panel: Panel, taken: Sequence[str]) -> Iterator[list[str]]:
    """The columns that may hold the ids, the likeliest first.

    They may be fewer than the demand's: a product's row then holds in every store.
    """
    shared = [own for column in panel.id_columns if (own := table.find(column))]
    usual = find_id_columns(table, taken, long=False)
    if shared and (len(shared) == len(panel.id_columns) or set(usual) <= set(shared)):
        yield shared
    elif columns := usual or text_columns(table, taken):
        yield in_order_of(panel.id_columns, columns)
        if len(columns) > 1 and not table.named("id_columns"):  # A brand beside a SKU, say.
            yield from ([column] for column in columns)


def _match(table: Table, panel: Panel, columns: Sequence[str], what: str) -> Matched:
    series, ids = read_ids(table, columns)
    ids = [ids[code] for code in series.tolist()]
    # A further column, such as a brand, is no part of the id, and is left to the next attempt.
    theirs = panel.id_columns if len(columns) <= len(panel.id_columns) else ()
    match = match_ids(panel.ids, ids, theirs, columns)
    if match.repeated and (duplicates := first_duplicates(series, len(ids))):
        raise InputError(
            f"{table.name} has duplicate rows for series {ids[duplicates[0][0]]!r}. "
            f"Keep one.{table.show(duplicates[0])}"
        )
    if match.absent:
        raise InputError(
            f"{table.name} has no {what} for series {listed(map(repr, match.absent))}; its ids, in "
            f"{listed(columns)}, include {listed(map(repr, match.spare or ids), 3)}. "
            "Give every series a row, with its id spelt alike."
        )
    return Matched(table, panel.ids, columns, match.rows, match.spare)
