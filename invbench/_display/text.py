"""Numbers, names and whole objects as short text."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np

_ITEMS, _LINE, _FIELD, _WHOLE = 6, 100, 240, 2800


class Brief:
    """Gives a dataclass, and each that extends it, a repr that stays short at any size."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if "__repr__" not in vars(cls):  # `dataclass` writes its own where a class has none.
            cls.__repr__ = brief  # type: ignore[method-assign]


def brief(record: Any) -> str:
    """A dataclass with its fields cut short, less those that are None or empty."""
    given = ((field.name, getattr(record, field.name)) for field in fields(record) if field.repr)
    parts = [
        f"{name}={cut(short(value), _FIELD)}"
        for name, value in given
        if value is not None and not (isinstance(value, tuple | dict) and not value)
    ]
    line = ", ".join(parts)
    body = line if len(line) <= 2 * _LINE else "".join(f"\n    {part}," for part in parts) + "\n"
    return f"{type(record).__name__}({cut(body, _WHOLE)})"


def short(value: Any) -> str:
    """Any value in one line, with only the first items of a long one."""
    if getattr(value, "ndim", 0):
        return _array(value)
    if isinstance(value, Mapping):
        pairs = (f"{short(key)}: {short(own)}" for key, own in islice(value.items(), _ITEMS))
        return f"{{{_first(list(pairs), len(value))}}}"
    if type(value) in (list, tuple):
        return f"[{_first(list(map(short, islice(value, _ITEMS))), len(value))}]"
    if is_dataclass(value) and isinstance(name := getattr(value, "name", None), str):
        return f"<{type(value).__name__} {cut(name, _LINE)!r}>"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return f"<{type(value).__name__}>" if "\n" in text else text


def _array(values: Any) -> str:
    """Only a vector shows values, and never more than its first: the rest may lie in a file."""
    if values.ndim == 1 and not getattr(values, "is_meta", False):
        head = getattr(values, "iloc", values)[:_ITEMS].tolist()
        cells = [f"{cell:.6g}" if isinstance(cell, Number) else repr(cell) for cell in head]
        return f"[{_first(cells, len(values))}]"
    return f"<{type(values).__name__} of shape {tuple(values.shape)}>"


def _first(cells: list[str], count: int) -> str:
    """As many as fit in a field, and the count of all if some are left out."""
    while len(cells) > 1 and len(", ".join(cells)) > _FIELD - 30:
        cells.pop()
    return ", ".join(cells) + (f", ... {count:,} in all" if count > len(cells) else "")


def cut(text: str, most: int) -> str:
    """At most so many characters. The end stays, since long names often differ only there.

    >>> cut("abcdefghijkl", 9), cut("abc", 9)
    ('abcd...kl', 'abc')
    """
    end = (most - 3) // 3
    return text if len(text) <= most else f"{text[: most - 3 - end]}...{text[len(text) - end :]}"


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def percent(share: float | None) -> str:
    """A share, to a tenth of a percent."""
    return "-" if share is None else f"{share:z.1%}"


def between(ends: Sequence[float] | None) -> str:
    """An interval of shares, or nothing."""
    return " to ".join(map(percent, ends or ()))


def number(value: float | None, *, brief: bool = False) -> str:
    """At least four significant digits; if `brief`, no decimal that those do not need."""
    if value is None:
        return "-"
    size = abs(value)
    if size >= 1e12 or 0 < size < 1e-3:
        return f"{value:.3e}"
    whole = size == 0 or size >= (1e3 if brief else 1e5)
    decimals = 0 if whole else 1 if size >= 100 else 2 if size >= 10 else 3
    return f"{value:z,.{4 if 0 < size < 1 else decimals}f}"
