"""Readings in a TOML file, which people edit."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import cast

from invbench._errors import InputError
from invbench._io.tables.findings import HORIZON_MEANINGS, Findings
from invbench._io.tables.options import TableOptions
from invbench._io.tables.reading import KINDS, MADE, SETTINGS, Column, Reading

VERSION = 1

# The values that each finding can have: any text, a list of texts, or one of a few.
_FINDINGS: dict[str, type | tuple[str, ...]] = {
    "calendar": str,
    "other_columns": ("periods", "series"),
    "totals": list,
    "actual_rows": str,
    "horizons": HORIZON_MEANINGS,
}
_HOLDS = ("", "numbers", "dates", "text", MADE)


def as_toml(readings: Sequence[Reading]) -> str:
    """The text of a file that holds these readings."""
    lines = [
        "# How invbench reads your tables. Check it, edit it, and give it with --reading.",
        f"version = {VERSION}",
    ]
    for reading in readings:
        lines += ["", f"# From {_toml(Path(reading.source).name)}", f"[[{reading.kind}]]"]
        settings = {name: getattr(reading.settings, name) for name in (*SETTINGS, "model_columns")}
        for name, value in {**reading.findings, **settings}.items():
            if value or (name, value) == ("ahead", 0):
                lines.append(f"{name} = {_toml(value)}")
        lines += ["", f"[{reading.kind}.columns]"]
        for title, column in reading.columns.items():
            parts = (f"{name} = {_toml(own)}" for name, own in column._asdict().items() if own)
            key = title if re.fullmatch(r"[\w-]+", title, re.ASCII) else _toml(title)
            lines.append(f"{key} = {{ {', '.join(parts)} }}")
    return "\n".join([*lines, ""])


def load_readings(path: str | os.PathLike[str]) -> list[Reading]:
    """The readings in a file."""
    again = "Save one with `invbench info FILE --save-reading`."
    try:
        content = tomllib.loads(Path(path).read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {again}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a reading in UTF-8. {again}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it.") from None
    version = content.pop("version", None)
    if type(version) is not int or not content:
        raise InputError(f"{path} is not a reading: it needs a version, and a table. {again}")
    if version != VERSION:
        raise InputError(
            f"{path} is a reading of version {version}, and this invbench reads version "
            f"{VERSION}. Upgrade invbench, or save the reading again."
        )
    try:
        return list(_readings(content, str(path)))
    except InputError as error:
        raise InputError(f"{path}: {error.args[0]}") from None


def _readings(content: Mapping[str, object], source: str) -> Iterator[Reading]:
    for kind, sections in content.items():
        _check("A heading", kind, tuple(KINDS.values()))
        for section in sections if isinstance(sections, list) else [sections]:
            if not (isinstance(section, dict) and isinstance(section.get("columns"), dict)):
                raise InputError(f"[[{kind}]] needs its [{kind}.columns]. Add them.")
            columns = {title: _column(title, own) for title, own in section.pop("columns").items()}
            for name, value in section.items():
                _check(f"A key of [[{kind}]]", name, (*_FINDINGS, *SETTINGS, "model_columns"))
                _check(name, value, _FINDINGS.get(name) or _type_of(name))
            findings = {name: section.pop(name) for name in _FINDINGS if name in section}
            yield Reading(kind, columns, cast(Findings, findings), TableOptions(**section), source)


def _column(title: str, entry: object) -> Column:
    parts = entry if isinstance(entry, dict) else {"role": entry}
    for name, value in ({"role": None} | parts).items():
        _check(f"A key of the column {title!r}", name, Column._fields)
        _check(f"{name!r} of the column {title!r}", value, _HOLDS if name == "holds" else str)
    return Column(**parts)


def _type_of(setting: str) -> type:
    default = getattr(TableOptions(), setting)
    return {tuple: list, bool: bool}.get(type(default), int if setting == "ahead" else str)


def _check(what: str, value: object, allowed: type | tuple[str, ...]) -> None:
    if isinstance(allowed, tuple):
        fits, wanted = value in allowed, f"one of {', '.join(map(repr, filter(None, allowed)))}"
    else:
        texts = value if isinstance(value, list) else []
        fits = isinstance(value, allowed) and all(isinstance(each, str) for each in texts)
        wanted = {str: "a text in quotes", list: 'a list, as ["A", "B"]', int: "a number"}.get(
            allowed, "true or false"
        )
    if not fits:
        raise InputError(f"{what} cannot be {value!r}. Give {wanted}.")


def _toml(value: object) -> str:
    """JSON spells texts, numbers and lists as TOML does, but leaves one control letter as it is."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
