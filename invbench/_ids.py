"""Which series is this? The ids of series, and the one function that matches them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._files import names

Key: TypeAlias = tuple[str, ...]
"""A series' text in each of the id columns."""


class CompoundId(str):
    """The id of a key with several parts. It keeps them, since a part may itself hold a "/"."""

    __slots__ = ("key",)
    key: Key

    def __new__(cls, key: Key) -> Self:
        self = super().__new__(cls, "/".join(key))
        self.key = key
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[Key]]:
        return type(self), (self.key,)


def spell_id(key: object) -> str:
    """The id of a key, or of any other label.

    >>> spell_id((7, "pipe 1/2")), key_of(spell_id((7, "pipe 1/2"))), key_of(spell_id("pipe 1/2"))
    ('7/pipe 1/2', ('7', 'pipe 1/2'), ('pipe 1/2',))
    """
    if not isinstance(key, tuple):
        return key if isinstance(key, CompoundId) else str(key)
    return str(key[0]) if len(key) == 1 else CompoundId(tuple(map(str, key)))


def key_of(series: str) -> Key:
    """The parts of an id."""
    return series.key if isinstance(series, CompoundId) else (series,)


def ids_of(values: object) -> list[str] | None:
    """The index of a pandas Series or frame, as ids. None for anything else."""
    index = None if hasattr(values, "detach") else getattr(values, "index", None)
    return None if index is None or callable(index) else list(map(spell_id, index))


class Match(NamedTuple):
    """Where the wanted series are among the given ones. Each caller decides what is a fault.

    Attributes:
        rows: For each wanted id, its position among the given ones, or -1.
        absent: The wanted ids that are not given, as far as the given columns would name them.
        spare: The given ids that are not wanted.
        repeated: The ids that are given more than once.
    """

    rows: NDArray[np.intp]
    absent: list[str]
    spare: list[str]
    repeated: list[str]


def match_ids(
    wanted: Sequence[str],
    given: Sequence[str],
    wanted_columns: Sequence[str] = (),
    given_columns: Sequence[str] = (),
) -> Match:
    """Find each wanted series among the given ones.

    The id columns may come in any order. If one side has only some of the other's, those decide:
    a row for an item then holds in every store.

    >>> sales = [spell_id(key) for key in [("A", "pipe 1/2"), ("A", "tap"), ("B", "pipe 1/2")]]
    >>> match_ids(sales, ["nut", "pipe 1/2"], ["store", "item"], ["Item"])
    Match(rows=array([ 1, -1,  1]), absent=['tap'], spare=['nut'], repeated=[])
    """
    matches = []
    for ours, theirs in _spellings(wanted, given, wanted_columns, given_columns):
        matches.append(_match(ours, theirs))
        if not matches[-1].absent:
            break
    return min(matches, key=lambda match: np.count_nonzero(match.rows < 0))


def rows_for(
    wanted: Sequence[str] | None, given: Sequence[str] | None, what: str
) -> NDArray[np.intp] | None:
    """The row of each wanted series in values that are labelled `given`. None means by position.

    >>> rows_for(["a", "b"], ["c", "b", "a"], "holding"), rows_for(["a", "b"], ["0", "1"], "")
    (array([2, 1]), None)
    """
    if wanted is None or given is None:
        return None
    match = match_ids(wanted, given)
    if not (match.absent or match.repeated):
        return match.rows
    # pandas numbers rows that have no labels. But beside other numbers, 0, 1, 2 are real ids.
    if _number_rows(given) or (_number_rows(wanted) and not any(map(str.isdecimal, given))):
        return None
    fault = f"none for series {match.absent[0]!r}" if match.absent else "an id twice"
    raise InputError(f"The index of {what} has {fault}. Give each series one value.")


def in_order_of(others: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Id columns in the order of another table's, lest store 1, item 2 match item 1, store 2.

    >>> in_order_of(["store_nbr", "size"], ["variant", "Shop"])
    ['Shop', 'variant']
    """
    for sense in (names.key, names.meaning):
        own = {sense(column): column for column in columns}
        matched = [own.pop(sense(other), None) for other in others]
        if len(columns) == len(others) and matched.count(None) == len(own) <= 1:
            return [column or own.popitem()[1] for column in matched]
    return list(columns)


def _spellings(
    wanted: Sequence[str], given: Sequence[str], ours: Sequence[str], theirs: Sequence[str]
) -> Iterator[tuple[Sequence[str], Sequence[str]]]:
    """Both sides' ids in the columns that they share; then as they are, for ids already joined."""
    if len(ours) == len(theirs):
        if (ordered := in_order_of(ours, theirs)) != list(theirs):
            given = _in_columns(given, theirs, ordered) or given
    elif 0 < len(theirs) < len(ours):
        if shorter := _in_columns(wanted, ours, theirs):
            yield shorter, given
    elif ours and (shorter := _in_columns(given, theirs, ours)):
        yield wanted, shorter
    yield wanted, given


def _in_columns(ids: Sequence[str], columns: Sequence[str], chosen: Sequence[str]) -> list[str]:
    """Ids that are made of `columns`, made of the `chosen` ones instead. Empty if they lack one."""
    keys = list(map(key_of, ids))
    for sense in (names.key, names.meaning):
        senses = list(map(sense, columns))
        at = [senses.index(sense(each)) for each in chosen if senses.count(sense(each)) == 1]
        if len(set(at)) == len(chosen) and set(map(len, keys)) == {len(columns)}:
            return [spell_id(tuple(key[part] for part in at)) for key in keys]
    return []


def _match(wanted: Sequence[str], given: Sequence[str]) -> Match:
    row_of = dict(zip(given, range(len(given)), strict=True))
    rows = np.array([row_of.get(series, -1) for series in wanted], np.intp)
    used = np.zeros(len(given) + 1, bool)
    used[rows] = True
    unused = [(row, given[row]) for row in np.flatnonzero(~used[:-1]).tolist()]
    return Match(
        rows,
        absent=list(dict.fromkeys(wanted[at] for at in np.flatnonzero(rows < 0).tolist())),
        spare=[series for row, series in unused if row_of[series] == row],
        repeated=list(dict.fromkeys(series for row, series in unused if row_of[series] != row)),
    )


def _number_rows(ids: Sequence[str]) -> bool:
    return all(series == str(row) for row, series in enumerate(ids))
