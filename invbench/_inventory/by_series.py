"""Values that are given for each series, and how they are put in the order of the series."""

import copy
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._errors import InputError
from invbench._ids import ids_of, rows_for

Array: TypeAlias = Any
"""A NumPy array or a torch tensor. Naming both would import torch."""

Settings = TypeVar("Settings")
"""A frozen dataclass whose fields are numbers, or have a row for each series."""


class HasArray(Protocol):
    """A NumPy array or number, a pandas Series or frame, or a torch tensor."""

    def __array__(self) -> object: ...


Numbers: TypeAlias = float | Sequence[float] | HasArray
"""What a user may give: one number, or one for each series."""

PerSeries: TypeAlias = float | NDArray[np.float64]
"""What that is held as."""


class Labelled(np.ndarray[Any, Any]):
    """An array with a row for each of `ids`.

    The ids last through copies, pickles and arithmetic with numbers. Indexing gives a plain array.

    >>> costs = Labelled([1.0, 2.0], ["tea", "soap"])
    >>> (2 * copy.deepcopy(costs)).ids, costs[::-1]
    (('tea', 'soap'), array([2., 1.]))
    """

    ids: tuple[str, ...] | None = None

    def __new__(cls, values: ArrayLike, ids: Sequence[str] | None) -> Self:
        self = np.asarray(values).view(cls)
        self.ids = None if ids is None else tuple(ids)
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (np.asarray(self), self.ids)

    def copy(self, *_: object, **__: object) -> Self:
        return type(self)(np.array(self), self.ids)

    __copy__ = __deepcopy__ = copy

    def __getitem__(self, index: Array) -> Array:
        return np.asarray(self)[index]

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Array, **options: Array
    ) -> Array:
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        options = {name: _plain(value) for name, value in options.items()}
        result = getattr(ufunc, method)(*map(_plain, inputs), **options)
        alike = all(labels_of(each) == self.ids or not np.ndim(each) for each in inputs)
        keeps = alike and method == "__call__" and getattr(result, "shape", None) == self.shape
        return labelled(result, self.ids) if keeps else result


def _plain(values: Array) -> Array:
    return np.asarray(values) if isinstance(values, Labelled) else values


def labelled(values: Array, ids: Sequence[str] | None) -> Array:
    """`values` with these ids, if there are any."""
    return Labelled(values, ids) if ids else values


def labels_of(values: object) -> Sequence[str] | None:
    """The ids of a `Labelled` array, or the index of a pandas Series or frame. Otherwise None."""
    return values.ids if isinstance(values, Labelled) else ids_of(values)


class SeriesError(InputError):
    """A bad value for one series. Its arguments: the text before the series, its row, the rest."""

    def __str__(self) -> str:
        before, row, after = self.args
        return f"{before} for series {row}{after}"


def refuse_any(bad: Array, before: str, after: str, *values: Array) -> None:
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


def numbers_by_series(what: str, value: Array) -> NDArray[np.float64]:
    """One number, or one for each series, as a float64 array."""
    try:
        values = np.asarray(value.tolist() if hasattr(value, "detach") else value)
        if value is None or values.dtype.kind not in "iufO":
            raise TypeError
        values = values.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a number, or one for each series, not {reprlib.repr(value)}."
        ) from None
    if values.ndim > 1:
        raise InputError(
            f"{what} has shape {values.shape}. Give one number, or one for each series."
        )
    return values


def align(values: Array, ids: Sequence[str] | None, what: str) -> Array:
    """`values` in the order of `ids`: by label where both sides have labels, else by position.

    >>> align(Labelled([1, 2, 3], ["c", "b", "a"]), ["a", "b"], "holding").tolist()
    [3, 2]
    """
    rows = rows_for(ids, labels_of(values), what)
    return values if rows is None else np.asarray(values)[rows]


def aligned(settings: Settings, ids: Sequence[str] | None) -> Settings:
    """`Costs`, a `Policy` or an `Opening`, with each labelled field in the order of `ids`."""
    if ids is None or not hasattr(settings, "__dataclass_fields__"):
        return settings
    changes = {}
    for name, values in by_series(settings).items():
        if labels_of(values):
            values = align(values, ids, f"{type(settings).__name__}.{name}")
            changes[name] = labelled(np.asarray(values), ids if len(values) == len(ids) else None)
    return _with(settings, changes)


def select(settings: Settings, series: Array) -> Settings:
    """The same settings for some of the series, given as a slice or as their rows."""
    return _with(settings, {name: values[series] for name, values in by_series(settings).items()})


def unlabelled(settings: Settings) -> Settings:
    """The numbers alone, to compare settings that are in the same order already."""
    return select(settings, slice(None))


def keep_unlabelled(settings: object) -> None:
    """Keep a copy with plain arrays, because torch.compile cannot trace a `Labelled` array."""
    given = by_series(settings).items()
    if plain := {name: np.array(values) for name, values in given if labels_of(values)}:
        object.__setattr__(settings, "_unlabelled", _with(settings, plain))


def some(values: Array, series: Array) -> Array:
    """A number as it is, or the values of some of the series."""
    return values[series] if _has_rows(values) else values


def by_series(settings: Any) -> dict[str, Array]:
    """The fields that have a row for each series."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return {name: value for name, value in values.items() if _has_rows(value)}


def _has_rows(value: object) -> bool:
    # torch.compile cannot look for an attribute of a number that it takes as variable.
    return not isinstance(value, (int, float)) and getattr(value, "ndim", 0) > 0


def check_count(settings: object, count: int) -> None:
    """Refuse a field that has rows, but not one for each of `count` series."""
    for name, values in by_series(settings).items():
        if len(values) != count:
            raise InputError(
                f"{type(settings).__name__}.{name} has {len(values):,} values, but there are "
                f"{count:,} series. Give one number, or one for each series."
            )


def _with(settings: Settings, changes: dict[str, Array]) -> Settings:
    """A copy that is not checked again: checks would wait for a device."""
    if not changes:
        return settings
    changed = copy.copy(settings)
    vars(changed).pop("_unlabelled", None)
    vars(changed).update(changes)
    return changed
