"""Which column of an item list holds which term: proposed from its header, and then followed."""

from collections.abc import Sequence
from dataclasses import replace

from invbench._errors import InputError
from invbench._io.tables.item_lists.item_names import (
    FOR_THE_READER,
    STATUSES,
    TERM_OF,
    TERMS,
    Column,
    is_free,
    plain_name,
    recognise,
)
from invbench._io.tables.reading import check_roles
from invbench._io.tables.table import Table, listed
from invbench._spelling import quoted

ROLES = (*TERMS, "id", "bin", "ignore")
"""What a column of an item list can be. Rows that differ in a `bin` hold parts of one stock."""
OF_OPEN_ORDERS = ("open_quantity", "received", "open_due_date")
_SEVERAL = ("on_order", "reserved", *STATUSES, "id", "bin", "ignore")
_FLAG = "--item-column"
_RANK = {name: rank for rank, name in enumerate(TERM_OF)}


def propose(table: Table, others: Sequence[Table] = ()) -> None:
    """Give the columns their roles, by the flags and their headers. `others` are joined to it."""
    chosen = _chosen(table, others)
    if table.saved:
        check_roles(table, ROLES)
        return
    for role, titles in chosen.items():
        table.assign(titles, role, _FLAG)
    if any(name for term, name in choices(table) if term.endswith("lead_time")):
        chosen = {"lead_time": [], "supplier_lead_time": []} | chosen
    # A further column of stock that is not free adds to the one that is known by its name.
    settled = chosen.keys() - ({"reserved"} if chosen.get("reserved") else set())
    found: dict[str, list[Column]] = {}
    for name in table.columns:
        term, column = recognise(name)
        if term and term not in settled and name not in (*table.roles, *table.named("id_columns")):
            found.setdefault(term, []).append(column)
    found = {term: _likeliest(term, columns) for term, columns in found.items()}
    _refuse_rivals(table, found)
    terms = {*found, *chosen}
    bare = [term for term in ("reorder_point", "order_up_to") if _is_bare(found.get(term))]
    if len(bare) == 1 and not {"reorder_point", "order_up_to"} <= terms:
        del found[bare[0]]  # Without its partner, Min may well be a minimum order.
    if "on_order" not in terms:
        found.pop("due_date", None)  # "Due" may then be a quantity.
    if any(map(is_free, table.having("on_hand") + [c.name for c in found.get("on_hand", ())])):
        found.pop("reserved", None)
    for term, columns in found.items():
        table.assign([column.name for column in columns], term)


def has_terms(table: Table) -> bool:
    """Whether a table looks like an item list. Any table may have a name, a price or a status."""
    terms = {recognise(name)[0] for name in table.columns} | {term for term, _ in choices(table)}
    return bool(terms - {None, "status", "due_date", *FOR_THE_READER})


def columns_of(table: Table) -> dict[str, list[Column]]:
    """The columns of each term that the table was given. Those in transit are in their order."""
    found = {
        term: [replace(recognise(name)[1], named=table.roles[name][1] == _FLAG) for name in own]
        for term in TERMS
        if (own := table.having(term))
    }
    return {term: sorted(own, key=lambda column: column.due or 0) for term, own in found.items()}


def choice(term: str, column: str) -> str:
    """The flag that gives a column a term, safe to paste into a shell."""
    return f"{_FLAG} {quoted(f'{term}={column}')}"


def choices(table: Table) -> list[tuple[str, str]]:
    """Each term that the user named a column for, with that name. It is "" to turn a term off."""
    entries = [entry.partition("=") for entry in table.options.item_columns]
    for term, equals, name in entries:
        if not equals or term not in (*ROLES, *OF_OPEN_ORDERS):
            raise InputError(
                f"{_FLAG} takes TERM=COLUMN, not {term + equals + name!r}. The terms are "
                f"{', '.join((*ROLES, *OF_OPEN_ORDERS))}."
            )
    return [(term, name) for term, _, name in entries]


def _chosen(table: Table, others: Sequence[Table]) -> dict[str, list[str]]:
    """The columns that the user named for each role. None, if it is off or in another list."""
    chosen: dict[str, list[str]] = {}
    for term, name in choices(table):
        if term in OF_OPEN_ORDERS:
            continue
        columns = chosen.setdefault(term, [])
        if name and (column := table.find(name)):
            if columns and term not in _SEVERAL:
                raise InputError(f"{_FLAG} names two columns for {term}. Keep one.")
            columns.append(column)
        elif name and term != "ignore" and not any(other.find(name) for other in others):
            raise table.lacks(f"{term}: there is no {name!r}", "Name one of them.")
    return chosen


def _likeliest(term: str, columns: list[Column]) -> list[Column]:
    """Units go before packs. One is chosen where the others are harmless, or get a warning."""
    columns = [column for column in columns if not column.packs] or columns
    if term in (*FOR_THE_READER, "due_date", "reserved", "fill_rate"):
        return [min(columns, key=lambda column: _RANK.get(plain_name(column.name), len(_RANK)))]
    return columns


def _refuse_rivals(table: Table, found: dict[str, list[Column]]) -> None:
    rivals = {term: columns for term, columns in found.items() if term not in _SEVERAL}
    if not all(column.due is not None for column in found.get("on_order", ())):
        rivals["on_order"] = found["on_order"]  # One may be a part of another.
    rivals["lead_time"] = [*found.get("lead_time", ()), *found.get("supplier_lead_time", ())]
    for term, columns in rivals.items():
        if len(columns) > 1:
            raise InputError(
                f"{table.name} has {listed(repr(c.name) for c in columns)} for {term}. Choose one, "
                f"as in {choice(recognise(columns[0].name)[0] or term, columns[0].name)}."
                + " Repeat the flag for columns that add up."
                * (term == "on_order")
            )


def _is_bare(columns: list[Column] | None) -> bool:
    bare = ("min", "minimum", "max", "maximum")
    return columns is not None and plain_name(columns[0].name) in bare
