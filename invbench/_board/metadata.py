"""`entry.toml`: what a submitter says about an entry. None of it is trusted or affects a score."""

import json
import tomllib
import unicodedata
from dataclasses import asdict, dataclass
from pathlib import Path

from invbench._errors import InputError

FORMAT = 1
TRAINING = ("per-series", "global")

# For each field, its greatest length and the comment above it in the file.
_FIELDS = {
    "name": (60, "The name in the ranking."),
    "author": (100, "A person or a team."),
    "description": (600, "The method, in a sentence or two."),
    "code": (300, "An http(s) link to the code."),
    "objective": (40, 'What training minimised, such as "mse" or "tc".'),
    "training": (10, '"per-series", or "global" if any series informs the forecasts of another.'),
    "command": (2000, "The command that made the forecasts. It is shown, never run."),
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

    def __post_init__(self) -> None:
        for field, value in asdict(self).items():
            object.__setattr__(self, field, _clean(field, value))
        if not self.name:
            raise InputError("The name is empty. Give the entry a name.")
        if self.training and self.training not in TRAINING:
            raise InputError(f'training must be "per-series" or "global", not {self.training!r}.')


def _clean(field: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field} must be text. Put it in double quotes.")
    if field == "command":  # Its spaces may matter, and it may have several lines.
        text = "\n".join(value.expandtabs().splitlines()).strip()
    else:
        text = " ".join(value.split())
    if field == "training":
        text = text.lower().replace(" ", "-").replace("_", "-")
    limit = _FIELDS[field][0]
    if len(text) > limit and field != "training":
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
    """The text of an `entry.toml`, with a comment on each field."""
    # Without control characters, a JSON string is a TOML string too.
    fields = (
        f"# {_FIELDS[field][1]}\n{field} = {json.dumps(value, ensure_ascii=False)}\n"
        for field, value in asdict(metadata).items()
    )
    return "\n".join([f"format = {FORMAT}\n", *fields])
