"""The rows of a table by item, such as an item list or open orders, matched with series by id."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.arguments import TableSource
from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import in_order_of, match_ids
from invbench._io.tables.keys.dates import is_period
from invbench._io.tables.keys.ids import find_id_columns, read_ids, text_columns
from invbench._io.tables.keys.selection import open_rows
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Table, first_row, listed

GIVE_A_ROW = "Give every series a row, with its id spelt alike."


@dataclass(frozen=True, eq=False)
class Matched:
    """The pairs of a series and a row that belong together, in the order of the series.

    A series may have several rows, or none. Series may share a row.

    Attributes:
        table: All of the rows, those of no series too.
        ids: The panel's.
        id_columns: The columns that name a row.
        series: The series of each pair.
        rows: The position of each pair's row.
        absent: The ids of the series that have no row, as the table would name them.
        spare: The id of each row that belongs to no series, by its position.
    """

    table: Table
    ids: Sequence[str]
    id_columns: Sequence[str]
    series: Integers
    rows: Integers
    absent: Sequence[str]
    spare: dict[int, str]

    @property
    def counts(self) -> Integers:
        """Shape (N,). The number of each series' rows."""
        return np.bincount(self.series, minlength=len(self.ids))

    @property
    def shared(self) -> bool:
        """Whether a row holds for several series, as a product's does in every store."""
        return len(np.unique(self.rows)) < len(self.rows)

    def only(self, pairs: NDArray[np.bool_]) -> "Matched":
        """Some of the pairs."""
        return replace(self, series=self.series[pairs], rows=self.rows[pairs])

    def texts(self, column: str) -> NDArray[np.object_]:
        """Each pair's text in a column."""
        codes, texts = self.table.texts(column)
        return np.array(texts, object)[codes[self.rows]]

    def refuse(self, bad: NDArray[np.bool_], column: str, what: str, fault: str) -> None:
        """Name the cell of the first pair that is `bad`, if any. {} in `fault` is its text."""
        if bad.any():
            pair, more = first_row(bad), np.count_nonzero(bad) - 1
            row = int(self.rows[pair])
            raise InputError(
                f"{self.table.where(row, column)}{f' (and {more:,} more)' if more else ''}: "
                f"the {what} of series {self.ids[self.series[pair]]!r} is "
                + fault.replace("{}", str(self.table.frame[column].iloc[row]).strip(), 1)
            )

    def duplicates(self, series: int, remedy: str) -> InputError:
        """The error for a series that has several rows."""
        rows = self.rows[self.series == series][:3].tolist()
        return InputError(
            f"{self.table.name} has duplicate rows for series {self.ids[series]!r}. "
            f"{remedy}{self.table.show(rows)}"
        )

    def lacks(self, what: str, remedy: str = GIVE_A_ROW) -> InputError:
        """The error for the series that have no row."""
        given = dict.fromkeys(self.spare.values() or (self.ids[n] for n in self.series[:3]))
        return InputError(
            f"{self.table.name} has no {what} for series {listed(map(repr, self.absent))}; its "
            f"ids, in {listed(self.id_columns)}, include {listed(map(repr, given), 3)}. {remedy}"
        )

    def unused(self, used: Collection[str]) -> list[str]:
        """The other columns, but for the ids and for sales that stand beside the terms."""
        return [
            column
            for column in self.table.columns
            if column not in (*used, *self.id_columns)
            and not (names.is_saved_index(column) or is_period(column))
        ]

    def summary(self, what: str, used: Collection[str]) -> str:
        """Say `what` was read, and which columns were not."""
        unused = self.unused(used)
        return f"{self.table.name}: {what}{f'; not used: {listed(unused, 12)}' if unused else ''}."

    def spare_note(self) -> list[str]:
        """Say which rows belong to no series, if any do."""
        spare = dict.fromkeys(self.spare.values())
        return [
            f"{self.table.name}: the demand has no series for {listed(map(repr, spare))}, "
            f"so {'these rows were' if len(self.spare) > 1 else 'this row was'} left out."
        ] * bool(spare)


def open_list(source: TableSource, options: TableOptions, role: str, sheet: str | None) -> Table:
    """The sheet, the conditions and the ignored columns of the demand are not this table's."""
    table = open_rows(source, replace(options, sheet=sheet, where=(), ignore_columns=()), role)
    return replace(table, options=replace(table.options, where=options.where))


def open_lines(source: TableSource, options: TableOptions, role: str) -> Table | None:
    """A table that may rightly have no rows, as in a week with no open orders. It is then None."""
    try:
        return open_list(source, options, role, None)
    except InputError as error:
        if "has no rows below its header" in error.args[0]:
            return None
        advice = "Give these lines a file of their own."
        raise InputError(re.sub(r"[^.]* --sheet\b.*", f" {advice}", error.args[0])) from None


def match_rows(table: Table, panel: Panel, taken: Collection[str]) -> Matched:
    """Find each series' rows, by the columns that name the most series and are not `taken`."""
    found: list[Matched] = []
    errors = []
    for columns in _ways_to_match(table, panel, taken):
        try:
            found.append(_match(table, panel, columns))
        except InputError as error:
            errors.append(error)
        if found and not found[-1].absent and len(columns) <= max(len(panel.id_columns), 1):
            break
    best = max(
        found, key=lambda own: (np.count_nonzero(own.counts), -len(own.id_columns)), default=None
    )
    if errors and not (best and best.rows.size):
        raise errors[0]
    if best is None:
        raise table.lacks("the ids", "Name each id column with --id-column.")
    return best if best.rows.size else found[0]


def _ways_to_match(table: Table, panel: Panel, taken: Collection[str]) -> Iterator[list[str]]:
    """The columns that may hold the ids, the likeliest first.

    They may be fewer than the demand's: a product's row then holds in every store.
    """
    if settled := table.having("id"):
        yield in_order_of(panel.id_columns, settled)
        return
    untitled = list(filter(names.is_saved_index, table.columns))
    taken = [*taken, *untitled]
    shared = [own for column in panel.id_columns if (own := table.find(column))]
    usual = find_id_columns(table, taken, long=False)
    if shared and (len(shared) == len(panel.id_columns) or set(usual) <= set(shared)):
        yield shared
        return
    texts = text_columns(table, taken)
    if columns := usual or texts:
        yield in_order_of(panel.id_columns, columns)
    if not table.named("id_columns"):  # A brand beside a SKU, say, or a column with no title.
        coded = [c for c in table.columns if c not in taken and names.mentions(c, names.KEYS)]
        labelled = [column for column in untitled if not _counts_rows(table, column)]
        singles = dict.fromkeys([*usual, *texts, *coded, *labelled])
        yield from ([column] for column in singles if [column] != columns)


def _counts_rows(table: Table, column: str) -> bool:
    """Whether a column may be a saved index. Its small numbers could match ids by chance."""
    numbers = pd.to_numeric(table.frame[column], errors="coerce")
    return bool(numbers.notna().all() and numbers.min() <= len(numbers))


def _match(table: Table, panel: Panel, columns: Sequence[str]) -> Matched:
    codes, ids = read_ids(table, columns)
    match = match_ids(panel.ids, ids, panel.id_columns, columns)
    if match.repeated:  # The table has more id columns than the demand: a warehouse, say.
        owners = match_ids(ids, panel.ids, columns, panel.id_columns).rows
        links = pd.DataFrame({"series": owners, "code": np.arange(len(ids))})[owners >= 0]
    else:
        links = pd.DataFrame({"series": np.arange(len(panel.ids)), "code": match.rows})
    pairs = links.merge(pd.DataFrame({"code": codes, "row": np.arange(len(codes))}), on="code")
    series, rows = pairs.sort_values(["series", "row"])[["series", "row"]].to_numpy(np.intp).T
    unmatched = np.setdiff1d(np.arange(len(codes)), rows).tolist()
    spare = {row: ids[codes[row]] for row in unmatched}
    return Matched(table, panel.ids, columns, series, rows, match.absent, spare)
