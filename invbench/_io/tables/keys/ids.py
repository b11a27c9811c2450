"""Which series each row belongs to."""

import itertools
import math
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import spell_id
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.table import Table, clean_text, distinct, first_row, listed


def find_id_columns(table: Table, taken: Collection[str], *, long: bool = True) -> list[str]:
    """The columns that name a series, of those not `taken`, as far as their names tell."""
    if named := table.named("id_columns"):
        return named
    if column := table.pick("id_columns", names.SERIES, taken):
        return [column]
    free = [column for column in table.columns if column not in taken]
    entities = [column for column in free if names.entity(column)]
    # A product's name may be edited over time, while its number stays.
    numbered = {names.entity(c) for c in entities if not names.key(c).endswith("name")}
    found = [
        c for c in entities if not names.key(c).endswith("name") or names.entity(c) not in numbered
    ]
    plain = table.pick("id_columns", [{"id"}], taken)
    if plain and not (long and table.frame[plain].is_unique):  # Or else it numbers the rows.
        return [plain]
    return found


def fewest_to_identify(
    table: Table, candidates: Sequence[str], given: Sequence[str], keys: Sequence[Integers] = ()
) -> list[str] | None:
    """The `given` columns and the fewest `candidates` that, with `keys`, tell all rows apart.

    Of equally few, those that make the fewest series are taken, and then the earliest.
    """
    codes = {column: distinct(table.frame[column])[0] for column in (*given, *candidates[:12])}
    usable = [column for column in candidates[:12] if codes[column].min() >= 0]
    rows = len(table.frame)
    for size in range(min(len(usable), 4) + 1):
        counts = {}
        for extra in itertools.combinations(usable, size):
            series, count = combined([codes[column] for column in (*given, *extra)], rows)
            room = math.prod([count, *(int(key.max()) + 1 for key in keys)])
            if room >= rows and combined([series, *keys], rows)[1] == rows:
                counts[extra] = count
        if counts:
            chosen = {*given, *min(counts, key=counts.__getitem__)}
            return [column for column in table.columns if column in chosen]
    return None


def combined(keys: Sequence[Integers], rows: int) -> tuple[Integers, int]:
    """A code for each combination of the keys' codes that occurs, and their number."""
    codes, count = np.zeros(rows, np.int64), 1
    for key in keys:
        low = int(key.min())
        codes, values = pd.factorize(codes * (int(key.max()) - low + 1) + key - low)
        count = len(values)
    return codes, count


def text_columns(table: Table, taken: Collection[str]) -> list[str]:
    """The columns, of those not `taken`, that hold names and not numbers or dates."""
    return [
        column
        for column in table.columns
        if column not in taken
        and (cells := table.frame[column]).dtype.kind not in "iufbMm"
        and cells.notna().any()
        and not (holds_numbers(cells) or holds_dates(cells))
    ]


def read_ids(table: Table, columns: Sequence[str]) -> tuple[Integers, list[str]]:
    """The series of each row, and the id of each series, in the order of the ids."""
    if not columns:
        return np.zeros(len(table.frame), np.int32), ["series"]
    codes, parts = combinations(table, columns, "id")
    ids = list(map(spell_id, parts))
    if len(set(ids)) < len(ids):
        twice = pd.Index(ids)[pd.Index(ids).duplicated()][0]
        raise InputError(
            f"{table.name}: joined by '/', the columns {listed(columns)} give two series the id "
            f"{twice!r}. Rename one of them."
        )
    return codes, ids


def combinations(
    table: Table, columns: Sequence[str], what: str
) -> tuple[Integers, list[tuple[str, ...]]]:
    """Number the distinct combinations of the columns' text, in sorted order."""
    codes, texts = _sorted_texts(table, columns[0], what)
    parts: list[tuple[str, ...]] = [(text,) for text in texts]
    for column in columns[1:]:
        inner, texts = _sorted_texts(table, column, what)
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(texts) + inner, sort=True)
        parts = [(*parts[p // len(texts)], texts[p % len(texts)]) for p in pairs.tolist()]
    return codes, parts


def _sorted_texts(table: Table, column: str, what: str) -> tuple[Integers, list[str]]:
    codes, values = distinct(table.frame[column])
    texts = [clean_text(value) for value in values.tolist()]
    if all(re.fullmatch(r"(\d+\.0)?", text) for text in texts):  # Integers that became floats.
        texts = [text.removesuffix(".0") for text in texts]
    order = sorted(set(texts) - {""})
    if all(text.isdecimal() and len(text) < 100 for text in order):
        order.sort(key=int)
    rank = {text: position for position, text in enumerate(order)}
    ranks = np.array([*(rank.get(text, -1) for text in texts), -1], np.int32)
    if not np.array_equal(ranks[:-1], np.arange(len(texts))):
        codes = ranks[codes]
    check_filled(table, column, codes, what)
    return codes, order


def check_filled(table: Table, column: str, codes: Integers, what: str) -> None:
    """Refuse an empty cell in a key column."""
    if codes.min() < 0:
        row = first_row(codes < 0)
        hint = " pandas reads the id NA as missing unless keep_default_na=False."
        raise InputError(
            f"{table.where(row, column)} has no {what}. Fill it in, or remove the row if it is a "
            f"total or a remark.{hint if what == 'id' and table.separator is None else ''}"
            f"{table.show([row])}"
        )
