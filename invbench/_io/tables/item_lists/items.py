"""Item lists: the supply terms, unit costs and stock of each series, joined by id."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from invbench._core.arguments import TableSource
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._ids import key_of
from invbench._io.tables.item_lists.by_id import GIVE_A_ROW, Matched, open_list
from invbench._io.tables.item_lists.item_columns import columns_of, propose
from invbench._io.tables.item_lists.item_list import ItemList, Texts, Values
from invbench._io.tables.item_lists.item_names import FOR_THE_READER, STATUSES, TERMS
from invbench._io.tables.item_lists.one_list import OneList, match_list
from invbench._io.tables.options import TableOptions
from invbench._io.tables.table import Alert, Table, listed

# A list of nothing else is expected to name only the items that it concerns.
_EXCEPTIONS = {"on_order", "due_date", "reserved", *STATUSES, *FOR_THE_READER}


def open_lists(sources: Sequence[TableSource], options: TableOptions) -> tuple[Table, ...]:
    """One list or several, each with a role for the columns that hold a term."""
    tables = [_open(each, options) for each in sources]
    if len({table.name for table in tables}) < len(tables):  # Frames have no names of their own.
        tables = [replace(own, name=f"{own.name} {n}") for n, own in enumerate(tables, 1)]
    for table in tables:
        propose(table, tables)
        terms = columns_of(table).keys() - (FOR_THE_READER if len(tables) == 1 else ())
        if not terms and not table.options.listed_only:
            raise table.lacks(
                "any term of an item",
                f"Head a column with one of {', '.join(TERMS)}; or give --item-column TERM=COLUMN.",
            )
    return tuple(tables)


def listed_series(tables: Sequence[Table], panel: Panel) -> NDArray[np.bool_]:
    """Shape (N,). Whether a series is in every list. A list of exceptions does not count."""
    lists = [table for table in tables if not _lists_exceptions(table)] or tables
    matches = [match_list(table, panel) for table in lists]
    found = np.all([own.counts > 0 for own in matches], axis=0)
    if not found.any():
        raise min(matches, key=lambda own: len(own.rows)).lacks("row")
    return np.asarray(found)


def read_items(tables: Sequence[Table], panel: Panel, *, sold: bool = True) -> ItemList:
    """The terms of the panel's series. They are not `sold` if they are the lists' spare rows."""
    matches = [match_list(table, panel) for table in tables]
    warnings = _check_rows(matches) if sold else []
    lists = [OneList(own, panel, check=sold) for own in matches if own.rows.size]
    packs = next((sizes for own in lists if (sizes := own.packs()) is not None), None)
    settled = {term.removeprefix("supplier_") for table in tables for term in columns_of(table)}
    read = [own.items(packs, settled) for own in lists]
    names = [own.table.name for own in lists]
    items = reduce(lambda first, second: _joined(first, second, names, panel), read)
    alerts = [note for note in items.notes if isinstance(note, Alert)]
    stock = [own for own in read if "on_hand" in own] or read
    spare = [note for own in matches for note in own.spare_note()]
    items = replace(
        items,
        unsold=tuple(dict.fromkeys(series for own in stock for series in own.unsold)),
        spare_notes=tuple(spare),
        notes=tuple(note for note in items.notes if note not in alerts),
        warnings=(*warnings, *alerts, *items.warnings),
        tables=tuple(tables),
    )
    return _with_named_stops(items, tables, panel, check=sold)


def _open(source: TableSource, options: TableOptions) -> Table:
    """The list has a sheet of its own, which may be in the demand's workbook."""
    try:
        return open_list(source, options, "item", options.item_sheet)
    except InputError as error:
        raise InputError(error.args[0].replace(" --sheet", " --item-sheet")) from None


def _lists_exceptions(table: Table) -> bool:
    terms = columns_of(table).keys()
    return terms <= _EXCEPTIONS and not terms <= {*FOR_THE_READER}


def _check_rows(matches: Sequence[Matched]) -> list[str]:
    """Every series is in some list, and every list has some series. Warn of the gaps."""
    nowhere = np.flatnonzero(sum(own.counts for own in matches) == 0)
    for own in matches:
        if not own.rows.size:
            raise own.lacks("row")
    if nowhere.size:
        fullest = max(matches, key=lambda own: np.count_nonzero(own.counts))
        if len(matches) > 1:
            fullest = replace(fullest, absent=[fullest.ids[series] for series in nowhere.tolist()])
        others = "To leave out the series that are not listed, give --listed-only."
        raise fullest.lacks("row", f"{GIVE_A_ROW} {others}")
    return [
        f"{own.table.name} has no row for series {listed(map(repr, own.absent))}, so its terms do "
        "not apply there."
        for own in matches
        if own.absent and not columns_of(own.table).keys() <= _EXCEPTIONS
    ]


def _joined(first: ItemList, second: ItemList, names: Sequence[str], panel: Panel) -> ItemList:
    """Each list fills the other's gaps. Where both give a term, they must agree."""
    columns = {**second.columns, **first.columns}
    for term in first.keys() & second.keys():
        ours, theirs = first[term], second[term]
        if term == "on_order":
            ours, theirs = _total(ours), _total(theirs)
        differ = (np.abs(ours - theirs) > 1e-9).ravel()
        if differ.any() and term not in FOR_THE_READER:
            at = int(differ.argmax())
            raise InputError(
                f"{listed(names)} differ in the {term} of series {panel.ids[at]!r}: "
                f"{ours.flat[at]:g} and {theirs.flat[at]:g}. Remove that column from one list. If "
                f"its name is not in the other, --item-column ignore=NAME will do."
            )
        columns[term] = np.where(np.isnan(ours), theirs, ours)
    texts = {**second.texts, **first.texts}
    for term in first.texts.keys() & second.texts.keys():
        texts[term] = np.where(first.texts[term] == "", second.texts[term], first.texts[term])
    both = "on_order" in first and "on_order" in second
    return ItemList(
        columns,
        texts,
        (None,) if both else first.in_transit or second.in_transit,
        first.open_orders or second.open_orders,
        notes=(*first.notes, *second.notes),
        warnings=(*first.warnings, *second.warnings),
    )


def _total(parts: Values) -> Values:
    empty = np.isnan(parts).all(axis=1, keepdims=True)
    return np.where(empty, np.nan, np.nansum(parts, axis=1, keepdims=True))


def _with_named_stops(
    items: ItemList, tables: Sequence[Table], panel: Panel, *, check: bool
) -> ItemList:
    """`--do-not-order ID`. An entry that is neither an id nor a column's value is a slip."""
    entries = dict.fromkeys(entry for table in tables for entry in table.options.do_not_order)
    reasons: Texts = items.texts["do_not_order"].copy()
    for entry in entries:
        named = np.array([entry in (series, *key_of(series)) for series in panel.ids])
        reasons[named] = "by request"
        name, equals, value = entry.partition("=")
        columns = [(own, column) for own in tables if equals and (column := own.find(name))]
        known = any(value.strip() in own.texts(column)[1] for own, column in columns)
        if check and not (named.any() or known or entry in items.unsold):
            fault = f"no item has that {name}" if columns else "no such item or column is listed"
            items = replace(items, warnings=(*items.warnings, f"--do-not-order {entry}: {fault}."))
    return replace(items, texts={**items.texts, "do_not_order": reasons})
