"""What is too large to be meant, and what is too large for this machine's memory."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from invbench._errors import InputError

LONGEST_WAIT = 10_000
"""Of a lead time or a review period: over a year of hours, and below any recent date's serial."""
LONGEST_SEASON = 1_000_000

_NOT_WORTH_ASKING = 1 << 26


def check_memory(size: float, what: str, fix: str) -> None:
    """Refuse work that takes `size` more bytes than there are, before any of them is taken."""
    if size > _NOT_WORTH_ASKING and size > (room := min(_room(), default=size)):
        raise InputError(
            f"{what} needs about {in_bytes(size)} of memory, and {in_bytes(room)} is free. {fix}"
        )


def in_bytes(size: float) -> str:
    """A size for a reader.

    >>> in_bytes(876e6), in_bytes(2.04e9)
    ('876 MB', '2.0 GB')
    """
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size, 0) / 1e6:.0f} MB"


def _room() -> Iterator[int]:
    """The bytes left under each bound that the system tells of."""
    if sys.platform == "win32":
        return
    import resource

    used = _sizes("/proc/self/status")
    for bound, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (most := resource.getrlimit(bound)[0]) != resource.RLIM_INFINITY:
            yield most - used.get(field, 0)
    for file in ("memory.max", "memory/memory.limit_in_bytes"):  # A container's.
        with suppress(OSError, ValueError):
            yield int(Path("/sys/fs/cgroup", file).read_text()) - used.get("RssAnon", 0)
    if "MemAvailable" in (free := _sizes("/proc/meminfo")):
        yield free["MemAvailable"] + free.get("SwapFree", 0)
    else:
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _sizes(file: str) -> dict[str, int]:
    """The sizes in one of Linux's reports, whose lines read `VmSize: 1024 kB`."""
    try:
        lines = [line.split() for line in Path(file).read_text(errors="replace").splitlines()]
    except OSError:
        return {}
    return {words[0][:-1]: 1024 * int(words[1]) for words in lines if words[2:] == ["kB"]}
