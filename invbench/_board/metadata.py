"""`entry.toml`: what a submitter says about an entry. None of it is trusted or affects a score."""

import json
import tomllib
import unicodedata
from dataclasses import asdict, dataclass
from pathlib import Path

from invbench._errors import InputError

FORMAT = 2
ADDED_IN_2 = ("revision", "compute_time", "seen_in_training")

_CHOICES = {
    "training": ("per-series", "global", "pretrained"),
    "seen_in_training": ("yes", "no", "unknown"),
}

# For each field, its greatest length and the comment above it in the file.
_FIELDS = {
    "name": (60, "The name in the ranking."),
    "author": (100, "A person or a team."),
    "description": (600, "The method, in a sentence or two."),
    "code": (300, "An http(s) link to the code."),
    "objective": (40, 'What training minimised, such as "mse" or "tc".'),
    "training": (60, '"per-series", "global" if any series informs another, or "pretrained".'),
    "command": (2000, "The command that made the forecasts. It is shown, never run."),
    "revision": (200, "A pretrained model's name and the revision of its weights."),
    "compute_time": (100, 'What the forecasts took to make, such as "6 CPU minutes".'),
    "seen_in_training": (60, 'Was the model built on this data set? "yes", "no" or "unknown".'),
}
_JOINERS = "\u200c\u200d"  # Invisible, but part of the spelling in several scripts.


@dataclass(frozen=True)
class Metadata:
    """The fields of `entry.toml`. All but `name` may be empty."""

    name: str
    author: str = ""
    description: str = ""
    code: str = ""
    objective: str = ""
    training: str = ""
    command: str = ""
    revision: str = ""
    compute_time: str = ""
    seen_in_training: str = ""

    def __post_init__(self) -> None:
        for field, value in asdict(self).items():
            object.__setattr__(self, field, _clean(field, value))
        if not self.name:
            raise InputError("The name is empty. Give the entry a name.")
        for field, (*others, last) in _CHOICES.items():
            if (value := getattr(self, field)) not in ("", *others, last):
                choices = ", ".join(f'"{choice}"' for choice in others)
                raise InputError(f'{field} must be {choices} or "{last}", not {value!r}.')
        if self.training == "pretrained" and not self.seen_in_training:
            object.__setattr__(self, "seen_in_training", "unknown")


def _clean(field: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field} must be text. Put it in double quotes.")
    if field == "command":  # Its spaces may matter, and it may have several lines.
        text = "\n".join(value.expandtabs().splitlines()).strip()
    else:
        text = " ".join(value.split())
    if field in _CHOICES:
        text = text.lower().replace(" ", "-").replace("_", "-")
    limit = _FIELDS[field][0]
    if len(text) > limit and field not in _CHOICES:
        raise InputError(f"{field} has {len(text)} characters. Shorten it to {limit}.")
    for character in text:
        hidden = unicodedata.category(character) in ("Cc", "Cf", "Cs")
        if hidden and character not in f"\n{_JOINERS}":
            raise InputError(
                f"{field} holds the control character U+{ord(character):04X}. Remove it."
            )
    return text


def check_format(version: object, known: int) -> int:
    """The format that a file states, unless this version cannot read it."""
    if type(version) is not int or version < 1:
        raise InputError(f"It does not state its format, as in `format = {known}`.")
    if version > known:
        raise InputError(
            f"It has format {version}, and this invbench reads up to {known}. Update invbench."
        )
    return version


def read_metadata(path: Path) -> Metadata:
    """Read an `entry.toml`, whose size the caller has checked."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeError:
        raise InputError(f"{path} is in another encoding than UTF-8. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not TOML: {error}. Put each text in straight double quotes, "
            "with a backslash before any quote or backslash in it."
        ) from None
    try:
        check_format(table.pop("format", None), FORMAT)
        if unknown := sorted(table.keys() - _FIELDS.keys()):
            raise InputError(
                f"There is no field {unknown[0][:40]!r}. The fields are: {', '.join(_FIELDS)}."
            )
        return Metadata(**{"name": "", **table})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def metadata_text(metadata: Metadata) -> str:
    """The text of an `entry.toml`, with a comment on each field, in the oldest format that fits."""
    values, version = asdict(metadata), FORMAT
    if not any(values[field] for field in ADDED_IN_2):
        values, version = {f: text for f, text in values.items() if f not in ADDED_IN_2}, 1
    # Without control characters, a JSON string is a TOML string too.
    fields = (
        f"# {_FIELDS[field][1]}\n{field} = {json.dumps(value, ensure_ascii=False)}\n"
        for field, value in values.items()
    )
    return "\n".join([f"format = {version}\n", *fields])
