"""A table's cells, and finding its columns by name."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import cached_property, wraps
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from invbench._core.calendar import Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files.names import QUANTITIES, is_saved_index, key, mentions
from invbench._files.sheets import original_text
from invbench._io.tables.findings import Findings
from invbench._io.tables.options import COLUMN_FLAGS, TableOptions, condition, flags, named_columns
from invbench._spelling import spelt, verbatim

Result = TypeVar("Result")
Rows: TypeAlias = slice | Integers | NDArray[np.bool_]
"""Some rows, by their positions or by a mask."""

SHOWN = 5
"""The number of faults that a message spells out."""
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
UNUSED = "not used"


class Alert(str):
    """A note that is also a warning: the result is wrong unless a guess was right."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under a header, not yet given any meaning.

    Attributes:
        name: What messages call it.
        frame: The cells, indexed by the row numbers that the user sees.
        options: What the user said about it.
        separator: That of a text file; "" for a workbook; None where columns have types.
        notes: What its readers inferred, for the user to see.
        roles: For each column that has been given one, its role and the reason.
        decimal: The decimal mark, if columns of a large text were already converted by it.
        findings: What else its reader found out.
        parsed: What the functions that are `remembered` made of its cells.
        saved: The file that its reading came from, or "" if it is to be proposed.
    """

    name: str
    frame: pd.DataFrame
    options: TableOptions
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    roles: dict[str, tuple[str, str]] = field(default_factory=dict)
    decimal: str | None = None
    findings: Findings = field(default_factory=Findings)
    parsed: dict[object, tuple[pd.DataFrame, Any]] = field(default_factory=dict)
    saved: str = ""

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def free(self) -> list[str]:
        """The columns that have no role yet, but for a saved index."""
        return [c for c in self.columns if c not in self.roles and c not in self.row_labels]

    @cached_property
    def row_labels(self) -> list[str]:
        """The columns that a data frame library saved its index in. A product may be an Index."""
        titled = (c for c in self.columns if is_saved_index(c) and c not in self.options.keep)
        return [c for c in titled if key(c) != "index" or _numbers_rows(self.frame[c], c)]

    @property
    def kept(self) -> list[str]:
        """The columns that the user said are series or models, whatever they look like."""
        return self.named("keep")

    @property
    def quiet(self) -> "Table":
        """The same cells for a trial reading, whose notes the user does not see."""
        return replace(self, notes=[], findings=self.findings.copy())

    def assign(self, columns: Iterable[str | None], role: str, why: str = "its name") -> None:
        """Record what columns were taken for."""
        flagged = {column: flag for o, flag in COLUMN_FLAGS.items() for column in self.named(o)}
        for column in filter(None, columns):
            self.roles.pop(column, None)  # Ids are joined in the order that they were given.
            self.roles[column] = role, flagged.get(column, why)

    def having(self, role: str) -> list[str]:
        """The columns that were given this role."""
        return [column for column, (own, _) in self.roles.items() if own == role]

    def note(self, text: str) -> None:
        """Tell the user something about this table, once."""
        if (line := f"{self.name}: {text}") not in self.notes:
            self.notes.append(line)

    def warn(self, text: str) -> None:
        """As `note`, for what the user should check."""
        if (line := f"{self.name}: {text}") not in self.notes:
            self.notes.append(Alert(line))

    def only(self, rows: Rows) -> "Table":
        """Some rows. They keep their numbers, and share the notes and roles."""
        return replace(self, frame=self.frame.iloc[rows])

    def some_periods(self, column: str) -> "Table":
        """All rows of a few of a column's values, which is enough to see what tells rows apart."""
        codes, values = distinct(self.frame[column])
        return self.only(codes % max(1, len(values) // 6) == 0)

    def texts(self, column: str) -> tuple[Integers, list[str]]:
        """A code for each cell, and the text of each code. The last, for -1, is ""."""
        codes, values = distinct(self.frame[column])
        return codes, [*map(clean_text, values.tolist()), ""]

    def where(self, row: int, column: str | None = None) -> str:
        """The place of the row at a position, as the user would look for it."""
        place = f"{self.name}, row {self.frame.index[row]}"
        return place if column is None else f"{place}, column {column!r}"

    def show(self, rows: Iterable[int]) -> str:
        """Some rows, one a line, to end a message with."""
        lines = []
        for row in rows:
            cells = self.frame.iloc[row : row + 1, :8].astype(object).iloc[0].items()
            text = ", ".join(f"{name}={'' if pd.isna(cell) else cell}" for name, cell in cells)
            lines.append(f"\n  row {self.frame.index[row]}: {text[:200]}")
        return "".join(lines)

    def find(self, name: str) -> str | None:
        """The column of this name: exactly, or else but for case, spaces and punctuation."""
        if name in self.frame.columns:
            return name
        alike = [column for column in self.columns if key(column) == key(name)]
        return alike[0] if len(alike) == 1 else None

    def named(self, option: str) -> list[str]:
        """The columns that the user named with an option, of those that this table has."""
        found = map(self.find, named_columns(self.options, option))
        return list(dict.fromkeys(column for column in found if column is not None))

    def pick(
        self, option: str, groups: Sequence[Collection[str]], taken: Collection[str] = ()
    ) -> str | None:
        """The column that the user named, or else the one with a usual name."""
        if named := self.named(option):
            return named[0]
        taken = {*taken, *(column for other in COLUMN_FLAGS for column in self.named(other))}
        for group in groups:
            found = [c for c in self.columns if key(c) in group and c not in taken]
            if len(found) > 1:
                found.sort(key=lambda column: not mentions(column, QUANTITIES))
                raise self.doubt(f"has the columns {listed(map(repr, found))}", option, found)
            if found:
                return found[0]
        return None

    def doubt(self, cause: str, option: str, columns: Sequence[str]) -> InputError:
        """The error for several columns that could each play one role."""
        choices = " or ".join(flags(COLUMN_FLAGS[option], column) for column in columns[:SHOWN])
        return InputError(f"{self.name} {cause}. Choose one with {choices}.")

    def lacks(self, what: str, remedy: str) -> InputError:
        """The error for a column that cannot be found."""
        return InputError(
            f"{self.name}: cannot tell which column holds {what}. Its header is "
            f"{listed(map(repr, self.columns), 12)}. {remedy}"
        )


def with_notes(panel: Panel, notes: Sequence[str]) -> Panel:
    """The panel with further notes. The alerts among them are its warnings too."""
    alerts = (spelt(str(note)) for note in notes if isinstance(note, Alert))
    return replace(panel, notes=(*panel.notes, *notes), _warnings=(*panel._warnings, *alerts))


def remembered(
    read: Callable[[Table, Sequence[str]], Result],
) -> Callable[[Table, Sequence[str]], Result]:
    """Read some columns of a table only once, though both its proposal and its reader need them."""

    @wraps(read)
    def once(table: Table, columns: Sequence[str]) -> Result:
        if (call := (read, id(table.frame), *columns)) not in table.parsed:
            table.parsed[call] = table.frame, read(table, columns)
        result: Result = table.parsed[call][1]
        return result

    return once


def _numbers_rows(cells: pd.Series, title: str) -> bool:
    some = pd.to_numeric(cells.iloc[:1_000].astype(object), errors="coerce").to_numpy(float)
    if (some % 1 != 0).any():
        return False
    steps, apart = np.diff(some), len(set(some)) == len(some)
    shuffled = apart and (title == "index" or some.max() < 2 * len(cells))
    return bool(shuffled or (steps > 0).all() or 2 * np.sum(steps == 1) > len(steps))


def check_named_columns(tables: Sequence[Table]) -> None:
    """Refuse a column that the user named and no table has: a slip must not pass unseen.

    Models are left to the reader of backtests, since they may be named in rows.
    """
    options = tables[0].options
    wanted = [
        (flag, name)
        for option, flag in COLUMN_FLAGS.items()
        for name in named_columns(options, option)
        if option != "model_columns"
    ]
    for flag, name in (*wanted, *(("--where", condition(c)[0]) for c in options.where)):
        if not any(table.find(name) is not None for table in tables):
            raise no_such_column(flag, name, tables)
    ignored = {key(column) for table in tables for column in table.having("ignored")}
    if unknown := [name for name in options.ignore_columns if key(name) not in ignored]:
        raise no_such_column("--ignore-column", unknown[0], tables)


def no_such_column(flag: str, name: str, tables: Sequence[Table]) -> InputError:
    """The error for a flag that names nothing."""
    headers = (f"{t.name} has {listed(map(repr, t.columns), 12)}." for t in tables)
    return InputError(f"{flag} {name}: there is no such column. {' '.join(headers)}")


def clean_text(cell: object) -> str:
    """A name or an id, however it was saved.

    >>> clean_text(" 007 "), clean_text(7.0), clean_text("'=A1"), clean_text(datetime(2024, 1, 31))
    ('007', '7', '=A1', '2024-01-31')
    """
    if isinstance(cell, datetime) and cell.tzinfo is None and cell.time() == time():
        cell = cell.date()
    elif isinstance(cell, float | np.floating) and float(cell).is_integer():
        cell = int(cell)
    elif isinstance(cell, bytes):  # Some databases write text to Parquet without saying so.
        cell = cell.decode("utf-8", "backslashreplace")
    name = str(cell)
    if not name.isascii():
        name = re.sub(r"[^\S\t\n]", " ", unicodedata.normalize("NFC", name).translate(_INVISIBLE))
    name = name.strip()
    return original_text(name)


def distinct(cells: pd.Series) -> tuple[Integers, pd.Index]:
    """A code for each cell, -1 if it is missing, and the values that the codes stand for.

    Keys repeat, so all that is slow is done once for each distinct value.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, values = cells.cat.codes.to_numpy(), cells.cat.categories
        used = np.zeros(len(values) + 1, bool)
        for step in (101, 1):  # In a long table, a few of the rows show that all values occur.
            used[codes[::step]] = True
            if used[:-1].all():
                return codes, values
        return np.where(codes < 0, -1, np.cumsum(used)[codes] - 1), values[used[:-1]]
    try:
        codes, values = pd.factorize(cells, size_hint=1024)
    except TypeError:
        raise InputError(
            f"Column {cells.name!r} holds lists. Give each value a row of its own."
        ) from None
    return codes, values


def spaced(count: int, wanted: int) -> slice:
    """About so many of `count` rows, evenly spread."""
    return slice(None, None, max(1, count // wanted))


def first_series(series: Integers, wanted: int) -> NDArray[np.bool_]:
    """A mask of about so many rows, in whole series."""
    return series <= int(series.max()) * wanted // len(series)


def first_row(mask: ArrayLike) -> int:
    """The position of the first true value."""
    return int(np.argmax(mask))


def listed(items: Iterable[object], limit: int = SHOWN, total: int | None = None) -> str:
    """The first few items, and a count of the rest.

    >>> listed("abcd", 2)
    'a, b and 2 more'
    """
    texts = [str(item) for item in items]
    rest = (len(texts) if total is None else total) - len(texts[:limit])
    shown = (text if text.startswith(("'", '"')) else verbatim(text) for text in texts[:limit])
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")
