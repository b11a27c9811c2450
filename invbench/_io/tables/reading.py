"""A reading: what the columns and rows of a table mean, as a value that can be saved and edited.

A reader proposes one by giving columns their roles, and then follows those roles alone. A saved
reading takes the place of the proposal, and its roles cannot be changed while the table is read.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from invbench._errors import InputError
from invbench._io.tables.cells.numbers import MISSING, holds_numbers
from invbench._io.tables.findings import Findings
from invbench._io.tables.keys.dates import holds_dates, is_period
from invbench._io.tables.options import COLUMN_FLAGS, TableOptions, condition
from invbench._io.tables.table import UNUSED, Table, listed, spaced

KINDS = {"demand": "sales", "forecast": "backtest", "item": "items"}
"""For each part that a table can play, what a reading calls it."""
SETTINGS = tuple(
    each.name
    for each in fields(TableOptions)
    if each.name not in (*COLUMN_FLAGS, "ignore_columns", "item_columns", "reading")
    and each.name not in ("item_sheet", "last_period")
    and not each.name.startswith("_")
)
"""The options that are saved. Those that name columns become roles, and a date holds only once."""
MADE = "made from other columns"
"""What a column holds that the table has only once its forecasts are stacked."""

_OF_ITEMS = ("lead_time_unit", "listed_only", "do_not_order")
_OF_CELLS = ("where", "date_format", "decimal", "encoding", "sheet")
_LISTED = 50  # More series than this in columns are not named one by one.
_FLAGGED_ROLES = {
    "id_columns": "id",
    "time_columns": "time",
    "cutoff_column": "cutoff",
    "horizon_column": "horizon",
    "fold_column": "fold",
}


class Column(NamedTuple):
    """A column's role; whether it holds numbers, dates or text; and the flag that named it."""

    role: str
    holds: str = ""
    by: str = ""


@dataclass(frozen=True)
class Reading:
    """What one table means.

    Attributes:
        kind: "sales", "backtest" or "items".
        columns: By their titles. Periods come and go, so they are left to `other_columns`.
        findings: What the table showed, beyond the roles of its columns.
        settings: What the user said about it.
        source: The file that it was loaded from, or else the table that it was proposed for.
    """

    kind: str
    columns: Mapping[str, Column]
    findings: Findings
    settings: TableOptions
    source: str

    def options(self, flags: TableOptions) -> TableOptions:
        """The settings with the flags laid over them. Those that can be repeated add up."""
        both: dict[str, Any] = {}
        for name in (*SETTINGS, "model_columns"):
            saved, given = getattr(self.settings, name), getattr(flags, name)
            added = isinstance(saved, tuple)
            both[name] = saved + given if added else saved if given is None else given
        return replace(flags, **both)


def reading_of(table: Table, kind: str) -> Reading:
    """The reading that a table, as it was opened, has been given."""
    others = table.findings.get("other_columns")
    unnamed = {*table.having("period"), *table.row_labels}
    if others and (kind == "backtest" or len(table.having("series")) > _LISTED):
        unnamed |= {*table.having("forecasts"), *table.having("series")}
    if kind == "items":  # The list may be the table of sales, whose periods come and go.
        unnamed |= {c for c in table.columns if is_period(c) and c not in table.roles}
    roles = {c: own for c, own in table.roles.items() if own[0] != UNUSED}
    roles |= {column: (UNUSED, "") for column in table.columns if column not in roles}
    columns = {}
    for title, (role, why) in roles.items():
        holds = next(_contents(table.frame[title]), "") if title in table.frame else MADE
        if title not in unnamed or role in ("id", "time"):
            by = why if kind == "items" and why.startswith("--") else ""
            columns[title] = Column(role, "" if role == "ignored" else holds, by)

    options, findings = table.options, table.findings.copy()
    settings = {name: getattr(options, name) for name in SETTINGS}
    settings["where"] = [own for own in options.where if _concerns(table, own, kind)]
    settings["where"] += findings.pop("where", [])
    settings["keep"] = [name for name in options.keep if not table.find(name)]
    settings["model_columns"] = [name for name in options.model_columns if not table.find(name)]
    found = {
        "date_format": findings.pop("date_format", None),
        "decimal": findings.pop("decimal", None),
        "frequency": findings.pop("frequency", None),
    }
    settings |= {name: settings[name] or own for name, own in found.items()}
    if kind == "items":
        settings = {name: settings[name] for name in (*_OF_ITEMS, *_OF_CELLS)}
    else:
        settings = {name: own for name, own in settings.items() if name not in _OF_ITEMS}
    return Reading(kind, columns, findings, TableOptions(**settings), table.name)


def _listed_roles(
    table: Table, reading: Reading, flags: TableOptions
) -> dict[str, tuple[str, str]]:
    """The roles of the columns that the reading or the flags name, if the table still has them."""
    roles, faults = dict[str, tuple[str, str]](), []
    edits = _edits(replace(table, options=flags), reading)
    # Most flags name all the columns of a role. A few only add one.
    replaced = {*edits.values()} - {UNUSED, "ignored", "ignore", "series"}
    replaced -= set() if flags.model_columns else {"model"}
    replaced |= {"cutoff", "snapshot", "start"} if replaced & {"cutoff", "fold"} else set()
    for title, (role, holds, by) in reading.columns.items():
        column = title if holds == MADE else table.find(title)
        if column in edits:
            continue
        if role in replaced:
            roles |= {column: (UNUSED, "a flag names another")} if column else {}
        elif column is None:
            faults.append(f"the column {title!r} ({role}) is gone")
        else:
            roles[column] = role, by or reading.source
            now = [] if holds in ("", MADE) else list(_contents(table.frame[column]))
            if now and holds not in now:
                faults.append(f"the column {title!r} ({role}) held {holds}, and now holds {now[0]}")
    for column, role in edits.items():
        roles[column] = role, "--item-column" if reading.kind == "items" else "a flag"
    if faults:
        new = [column for column in table.columns if column not in roles and not is_period(column)]
        raise differs(table, reading.source, faults, new)
    return roles


def following(table: Table, reading: Reading, flags: TableOptions) -> Table:
    """The table with the roles that the reading and the flags give it, if it still fits."""
    roles, findings = _listed_roles(table, reading, flags), reading.findings.copy()
    if table.named("value_column") and reading.kind == "sales":
        findings.pop("other_columns", None)
        roles = {c: (UNUSED, "") if own[0] == "series" else own for c, own in roles.items()}
    if flags.sum_by or flags.frequency or flags.time_runs or flags.date_format:
        findings.pop("calendar", None)
    if flags.ahead is not None:
        findings.pop("horizons", None)
    others, new = findings.get("other_columns"), []
    known = {*roles, *table.row_labels}
    for column in (c for c in table.columns if c not in known):
        if others == "periods" and (table.options.time_runs or is_period(column)):
            role = "period"
        else:
            numbers = others == "series" and holds_numbers(table.frame[column])
            role = "series" if numbers else UNUSED
        new += [column] * (role == UNUSED and not (reading.kind == "items" and is_period(column)))
        stacked = role != UNUSED and reading.kind == "backtest"
        roles[column] = "forecasts" if stacked else role, reading.source
    if new:
        table.warn(
            f"{reading.source} does not list {listed(map(repr, new))}, so it was not used. "
            "Add it there with its role."
        )
    frozen = MappingProxyType(roles)
    return replace(table, roles=frozen, findings=findings, saved=reading.source)  # type: ignore[arg-type]


def differs(
    table: Table, source: str, faults: Sequence[str], new: Sequence[str] = ()
) -> InputError:
    """The error for a table that is no longer what its reading describes."""
    return InputError(
        f"{table.name} does not fit the reading in {source}: {'; '.join(faults[:12])}."
        + f" It has {listed(map(repr, new))}, which the reading lacks." * bool(new)
        + " If the export has changed for good, edit the reading, or save a new one with "
        "`invbench info FILE --save-reading`."
    )


def check_calendar(table: Table, calendar: object) -> None:
    """Record the calendar of a table, or stop if its reading has another."""
    if (before := table.findings.get("calendar", str(calendar))) != str(calendar) and table.saved:
        raise differs(table, table.saved, [f"its periods were {before}, and are now {calendar}"])
    table.findings["calendar"] = str(calendar)


def check_roles(table: Table, known: Sequence[str], *needed: Sequence[str]) -> None:
    """Refuse an edited reading that has an unknown role, or none of a group that is `needed`."""
    known = [*known, UNUSED, "ignored", "choice of rows"]
    for column, (role, _) in table.roles.items() if table.saved else ():
        if role not in known:
            raise InputError(
                f"{table.saved}: {column!r} cannot have the role {role!r}. Give it one of "
                f"{', '.join(map(repr, known))}."
            )
    for group in needed if table.saved else ():
        if not any(map(table.having, group)):
            raise InputError(
                f"{table.saved} gives no column of {table.name} the role "
                f"{' or '.join(map(repr, group))}. Give it to one."
            )


def _concerns(table: Table, where: str, kind: str) -> bool:
    """Whether a condition chooses rows of this table. A list's column may only share its name."""
    name, _, value = condition(where)
    column = table.find(name)
    return column is not None and (kind != "items" or value in table.texts(column)[1])


def _edits(table: Table, reading: Reading) -> dict[str, str]:
    """The roles that flags give to columns."""
    sales = reading.kind == "sales"
    if reading.kind == "items":
        terms = (entry.partition("=") for entry in table.options.item_columns)
        edits = dict.fromkeys(table.named("id_columns"), "id")
        for term, _, name in terms:
            before = [title for title, own in reading.columns.items() if own.role == term]
            found = map(table.find, [name] if name else before)
            edits |= dict.fromkeys(filter(None, found), term if name else UNUSED)
        return edits
    flagged = _FLAGGED_ROLES | {"model_columns": "model"}
    flagged = {"id_columns": "id", "time_columns": "time"} if sales else flagged
    flagged |= {"value_column": "demand" if sales else "actuals", "ignore_columns": "ignored"}
    by_column = reading.findings.get("other_columns") == "series"
    edits = dict.fromkeys(table.kept * (by_column or not sales), "series" if sales else "model")
    edits |= {column: role for option, role in flagged.items() for column in table.named(option)}
    for column in table.named("model_columns"):
        if column in edits and not holds_numbers(table.frame[column]):
            edits[column] = "model names"
    return edits


def _contents(cells: pd.Series) -> Iterator[str]:
    """Whether some cells hold dates, numbers or text. The commonest comes first."""
    some = cells.iloc[spaced(len(cells), 500)].dropna()
    some = pd.Series(some.unique()[:30]) if len(some) else cells.dropna().iloc[:30]
    ones = (some.iloc[at : at + 1] for at in range(len(some)))
    found = [
        "dates" if holds_dates(one) else "numbers" if holds_numbers(one) else "text"
        for one in ones
        if str(one.iloc[0]).strip().lower() not in MISSING
    ]
    return iter(sorted(dict.fromkeys(found), key=found.count, reverse=True))
