"""Values that are given for each series, and the one rule that matches them with the series."""

import copy
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from invbench._errors import InputError

Settings = TypeVar("Settings")
"""A frozen dataclass whose fields are numbers, or have a row for each series."""

_LABELS: dict[int, Sequence[str]] = {}
"""The labels of the arrays that pandas Series became, by the `id` of each, while it lives."""


class SeriesError(InputError):
    """A bad value for one series. Its arguments: the text before the series, its row, the rest."""

    def __str__(self) -> str:
        before, row, after = self.args
        return f"{before} for series {row}{after}"


def refuse_any(bad: Any, before: str, after: str, *values: Any) -> None:
    """Raise if `bad`, one truth value or (N,), holds. The texts are formatted with the `values`."""
    if not np.any(bad):
        return
    row = int(np.argmax(bad))
    own = [np.broadcast_to(value, np.shape(bad)).flat[row] for value in values]
    before, after = before.format(*own), after.format(*own)
    raise SeriesError(before, row, after) if np.ndim(bad) else InputError(before + after)


@contextmanager
def naming(ids: Sequence[str] | None) -> Iterator[None]:
    """Make a complaint about one series give its id in place of its row."""
    try:
        yield
    except SeriesError as error:
        before, row, after = error.args
        if ids is None or row >= len(ids):
            raise
        raise InputError(f"{before} for series {ids[row]!r}{after}") from None


def labels_of(values: object) -> list[str] | None:
    """The index of a pandas Series or frame, spelt as ids are. None for anything else."""
    index = None if hasattr(values, "detach") else getattr(values, "index", None)
    if index is None or callable(index):
        return None
    return list(map(spell_id, index))


def spell_id(key: object) -> str:
    """An id as text. The parts of a compound one are joined by "/"."""
    return "/".join(map(str, key)) if isinstance(key, tuple) else str(key)


def keep_labels(settings: Any) -> None:
    """Note the labels of each field that has any. Call it before the fields become arrays."""
    found = {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        found[field.name] = (
            _LABELS.get(id(value)) if type(value) is np.ndarray else labels_of(value)
        )
    object.__setattr__(settings, "_labels", {name: ids for name, ids in found.items() if ids})


def labelled(values: Any, labels: Sequence[str] | None) -> Any:
    """The same array, which brings its labels to any settings that are made from it.

    `dataclasses.replace` hands on the arrays alone, and they would then go by position.
    """
    if labels:
        _LABELS[id(values)] = labels
        weakref.finalize(values, _LABELS.pop, id(values), None)
    return values


def align(values: Any, labels: Sequence[str] | None, ids: Sequence[str] | None, what: str) -> Any:
    """`values` in the order of `ids`: by label where both sides have labels, else by position.

    >>> align(np.array([1, 2, 3]), ["c", "b", "a"], ["a", "b"], "holding").tolist()
    [3, 2]
    """
    if labels is None or ids is None:
        return values
    row_of = {label: row for row, label in enumerate(labels)}
    absent = [name for name in ids if name not in row_of]
    if not absent and len(row_of) == len(labels):
        return np.asarray(values)[[row_of[name] for name in ids]]
    if _only_counts(labels) or _only_counts(ids):  # pandas numbers rows that have no labels.
        return values
    fault = f"none for series {absent[0]!r}" if absent else "an id twice"
    raise InputError(f"The index of {what} has {fault}. Give each series one value.")


def aligned(settings: Settings, ids: Sequence[str] | None) -> Settings:
    """`Costs`, a `Policy` or an `Opening`, with each field in the order of `ids`."""
    labels = getattr(settings, "_labels", None)
    if not labels:
        return settings
    owner = type(settings).__name__
    changes = {
        name: align(np.asarray(getattr(settings, name)), own, ids, f"{owner}.{name}")
        for name, own in labels.items()
    }
    return _with(settings, changes, {} if ids is None else dict.fromkeys(labels, ids))


def select(settings: Settings, series: Any) -> Settings:
    """The same settings for some of the series, given as a slice or as their rows."""
    changes = {name: values[series] for name, values in by_series(settings).items()}
    return _with(settings, changes, {}) if changes else settings


def some(values: Any, series: Any) -> Any:
    """A number as it is, or the values of some of the series."""
    return values[series] if getattr(values, "ndim", 0) else values


def by_series(settings: Any) -> dict[str, Any]:
    """The fields that have a row for each series."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return {name: value for name, value in values.items() if getattr(value, "ndim", 0)}


def check_count(settings: Any, count: int) -> None:
    """Refuse a field that has rows, but not one for each of `count` series."""
    for name, values in by_series(settings).items():
        if len(values) != count:
            raise InputError(
                f"{type(settings).__name__}.{name} has {len(values):,} values, but there are "
                f"{count:,} series. Give one number, or one for each series."
            )


def _with(settings: Settings, changes: dict[str, Any], labels: dict[str, Any]) -> Settings:
    """A copy that is not checked again: checks would wait for a device."""
    changed = copy.copy(settings)
    vars(changed).update(changes, _labels=labels)
    return changed


def _only_counts(names: Sequence[str]) -> bool:
    return all(name == str(row) for row, name in enumerate(names))
