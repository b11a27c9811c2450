"""The hidden file or folder that an output is written to before it takes its name."""

import os
import re
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_DRAFT = re.compile(r"\..+\.(?:(\d{1,7})(?:-([0-9a-f]{8}))?|[0-9a-f]{8})\.partial")
_DAY = 86_400


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A name beside `target`, for a draft that is gone afterwards.

    A run that is killed cannot remove its own, so the next one to write in that folder does.
    """
    for other in target.parent.glob(".*.partial"):
        with suppress(OSError):
            if _is_abandoned(other):
                _remove(other)
    draft = target.with_name(f".{target.name[-50:]}.{os.getpid()}-{_machine()}.partial")
    _remove(draft)
    try:
        yield draft
    finally:
        _remove(draft)


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """Name the output in an error of the system, which names a draft or no file at all."""
    try:
        yield
    except OSError as error:
        if error.filename and ".partial" not in str(error.filename):
            raise
        cause = error.strerror or f"The disk may be full ({error})"
        raise OSError(error.errno, f"{cause}, so it was not written", str(path)) from error


def _is_abandoned(draft: Path) -> bool:
    if not (found := _DRAFT.fullmatch(draft.name)):
        return False
    process, machine = found.groups()
    # A folder may be shared with other machines, whose processes cannot be seen from here.
    if process and machine in (None, _machine()) and sys.platform != "win32":
        try:
            os.kill(int(process), 0)  # This only asks whether it exists.
        except ProcessLookupError:
            return True
    return time.time() - draft.lstat().st_mtime > _DAY


def _machine() -> str:
    name = os.environ.get("COMPUTERNAME", "") if sys.platform == "win32" else os.uname().nodename
    return f"{zlib.crc32(name.encode()):08x}"


def _remove(draft: Path) -> None:
    if draft.is_dir():
        shutil.rmtree(draft, ignore_errors=True)
    else:
        draft.unlink(missing_ok=True)
