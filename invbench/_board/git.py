"""Reading commits as data: nothing is checked out, so no link, hook or filter takes effect."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from invbench._board.entry import Entry, read_entries
from invbench._board.folders import GUIDE, Listed, entry_folders
from invbench._errors import InputError


@dataclass(frozen=True)
class Blob(Listed):
    """A file in a commit, with the id of its content."""

    content: str


def _run(*arguments: str) -> bytes:
    done = subprocess.run(["git", "--literal-pathspecs", *arguments], capture_output=True)
    if done.returncode:
        raise InputError(
            f"git {arguments[0]} failed: {done.stderr.decode(errors='replace').strip()}"
        )
    return done.stdout


def git(*arguments: str) -> str:
    """The output of a git command, run in the current folder."""
    return _run(*arguments).decode(errors="backslashreplace").removesuffix("\n")


def commit_of(revision: str) -> str:
    """The id of the commit that a branch, tag or id names."""
    try:
        return git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    except InputError:
        raise InputError(
            f"{revision!r} names no commit here. Run this in the repository, and fetch it first."
        ) from None


def changed_paths(base: str, head: str) -> list[PurePosixPath]:
    """What `head` has changed since it left `base`. A move counts at both of its ends."""
    try:
        # With two common ancestors, a branch could match one of them and undo the other unseen.
        starts = git("merge-base", "--all", base, head).split()
    except InputError:
        raise InputError(
            "The two revisions have no history in common. Branch from the base, "
            "and in a shallow clone run `git fetch --unshallow`."
        ) from None
    listings = (
        git("diff-tree", "-r", "-z", "--name-only", "--no-renames", s, head) for s in starts
    )
    return sorted({PurePosixPath(name) for names in listings for name in names.split("\0") if name})


def list_commit(commit: str, root: Path) -> list[Blob]:
    """The files that a commit has under `root`."""
    root, blobs = Path(os.path.relpath(root)), []  # git lists paths from the current folder.
    for line in filter(None, git("ls-tree", "-r", "-l", "-z", commit, "--", str(root)).split("\0")):
        details, name = line.split("\t", 1)
        mode, _, content, size = details.split()
        path = PurePosixPath(name).relative_to(root.as_posix())
        blobs.append(Blob(path, int(mode, 8), int(size) if size.isdigit() else 0, content))
    return blobs


def read_blobs(
    blobs: Sequence[Blob], root: Path, data_dir: str | Path | None = None
) -> list[Entry]:
    """The entries that `blobs` make up. None is copied until all names, kinds and sizes pass."""
    entry_folders(blobs, root)
    with tempfile.TemporaryDirectory() as folder:
        for blob in (blob for blob in blobs if str(blob.path) != GUIDE):
            copy = Path(folder, blob.path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(_run("cat-file", "blob", blob.content))
        return read_entries(Path(folder), data_dir, shown_as=root)
