"""What may lie under `submissions/`, judged by names and sizes before any file is opened."""

import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from invbench._datasets.catalog import RANKED
from invbench._errors import InputError

FORECASTS, METADATA, GUIDE = "forecasts.npz", "entry.toml", "README.md"

# Each data set has a lower limit for its forecasts, which is known once it is loaded.
MAX_BYTES = {FORECASTS: 32_000_000, METADATA: 16_000}

_SLUG = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_MAX_SLUG = 60
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")  # Windows cannot check these out.


@dataclass(frozen=True)
class Listed:
    """A file in a folder or in a commit.

    Attributes:
        path: Relative to the folder of submissions.
        mode: As in `stat`, which git follows.
        size: In bytes.
    """

    path: PurePosixPath
    mode: int
    size: int


def slug_of(name: str) -> str:
    """The folder for an entry of this name.

    >>> slug_of("Théta + quantile (v2)")
    'theta-quantile-v2'
    """
    letters = unicodedata.normalize("NFKD", name.lower())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    slug = "-".join(re.findall(r"[a-z0-9]+", plain))
    if not _is_slug(slug):
        raise InputError(
            f"The name {name!r} gives no usable folder name. Choose one with some letters "
            f"from a to z; you can change it in {METADATA} afterwards."
        )
    return slug


def _is_slug(text: str) -> bool:
    return len(text) <= _MAX_SLUG and bool(_SLUG.fullmatch(text)) and not _RESERVED.fullmatch(text)


def list_folder(root: Path, folder: Path | None = None) -> Iterator[Listed]:
    """The files under `root`, without following links or minding what file managers leave."""
    for path in sorted((folder or root).iterdir()):
        if path.name.startswith("."):
            continue
        status, relative = path.lstat(), PurePosixPath(path.relative_to(root).as_posix())
        if stat.S_ISDIR(status.st_mode) and len(relative.parts) < 3:
            yield from list_folder(root, path)
        else:
            yield Listed(relative, status.st_mode, status.st_size)


def entry_folders(files: Iterable[Listed], root: Path) -> list[PurePosixPath]:
    """The `DATASET/NAME` of each entry, once every file is known to belong. `root` is for show."""
    names: dict[PurePosixPath, set[str]] = {}
    for file in files:
        if fault := _fault(file):
            raise InputError(f"{root / file.path} {fault}")
        if str(file.path) != GUIDE:
            names.setdefault(file.path.parent, set()).add(file.path.name)
    for folder, present in names.items():
        if missing := MAX_BYTES.keys() - present:
            raise InputError(
                f"{root / folder} has no {missing.pop()}. Add both files that "
                "`invbench submit` wrote."
            )
    return sorted(names)


def _fault(file: Listed) -> str | None:
    if stat.S_ISLNK(file.mode):
        return "is a symbolic link. Put the file itself there."
    if str(file.path) == GUIDE and stat.S_ISREG(file.mode):
        return None
    if len(file.path.parts) != 3 or file.path.name not in MAX_BYTES or not stat.S_ISREG(file.mode):
        return (
            f"does not belong there. An entry is a folder DATASET/NAME with two files, "
            f"{FORECASTS} and {METADATA}. Remove all else."
        )
    dataset, slug, name = file.path.parts
    if dataset not in RANKED:
        return f"is under no data set of the leaderboard. Choose from: {', '.join(RANKED)}."
    if not _is_slug(slug):
        return (
            f"is in a folder with an unusable name. Use up to {_MAX_SLUG} lower-case letters, "
            "digits and single hyphens."
        )
    if file.size > MAX_BYTES[name]:
        return (
            f"has {file.size:,} bytes, past the limit of {MAX_BYTES[name]:,}. "
            "Write the entry again with `invbench submit`."
        )
    return None
