"""The review of a pull request: are its entries valid, and where would they rank?"""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from invbench._board.entry import Entry
from invbench._board.folders import GUIDE
from invbench._board.formats import code_span, ranking_table
from invbench._board.git import changed_paths, commit_of, git, list_commit, read_blobs
from invbench._board.results import compute_results
from invbench._errors import InputError

MAX_ENTRIES = 50

_ROOT = Path("submissions")
_SHOWN = 10


@dataclass(frozen=True)
class Review:
    """Whether a pull request may be merged, and the Markdown that says why."""

    passed: bool
    summary: str


def review(base: str, head: str) -> Review:
    """Judge what the revision `head` would do to the entries of `base`. Nothing in it is run."""
    base, head = commit_of(base), commit_of(head)
    if git("rev-parse", "--show-prefix"):
        raise InputError("Run this at the top of the repository.")
    paths = changed_paths(base, head)
    inside = [path.relative_to(_ROOT.name) for path in paths if path.parts[0] == _ROOT.name]
    outside = [path for path in paths if path.parts[0] != _ROOT.name]
    touched = sorted({_folder(path) for path in inside} - {PurePosixPath(GUIDE)})
    blobs = list_commit(head, _ROOT)

    faults, changed = [], []
    if touched and outside:
        more = f" and {len(outside) - _SHOWN} more" * (len(outside) > _SHOWN)
        faults.append(
            f"A submission may change files under {_ROOT}/ only, but this one changes "
            f"{', '.join(map(str, outside[:_SHOWN]))}{more}. Put those in another pull request; "
            "leaderboard/ is rebuilt after the merge."
        )
    if len(touched) > MAX_ENTRIES:
        faults.append(f"This changes {len(touched)} entries. Send up to {MAX_ENTRIES} at a time.")
        return _refusal(faults)
    for folder in sorted({_folder(path) for path in inside}):
        try:
            changed += read_blobs([blob for blob in blobs if _folder(blob.path) == folder], _ROOT)
        except InputError as error:
            faults.append(str(error))
    if faults:
        return _refusal(faults)
    if not touched:
        return Review(True, "## No entry is changed\n")

    existing = list_commit(base, _ROOT)
    kept = read_blobs([blob for blob in existing if _folder(blob.path) not in touched], _ROOT)
    before = {_folder(blob.path) for blob in existing}
    parts = ["## The submission is valid"]
    after = {PurePosixPath(str(entry.task.name), entry.slug) for entry in changed}
    for folder in (folder for folder in touched if folder in before):
        parts.append(
            f"> [!WARNING]\n> This {'changes' if folder in after else 'removes'} the existing "
            f"entry {code_span(str(folder))}. Check that it comes from that entry's author."
        )
    return Review(True, "\n\n".join(parts + _would_be_ranks(kept, changed)) + "\n")


def _folder(path: PurePosixPath) -> PurePosixPath:
    return PurePosixPath(*path.parts[:2])


def _refusal(faults: list[str]) -> Review:
    # A message may quote any file name.
    lines = "\n".join(f"- {code_span(fault[:1000], in_table=False)}" for fault in faults)
    return Review(False, f"## The submission cannot be merged\n\n{lines}\n")


def _would_be_ranks(kept: list[Entry], changed: list[Entry]) -> list[str]:
    names = {entry.task.name for entry in changed}
    results = compute_results([entry for entry in kept + changed if entry.task.name in names])
    parts = []
    for dataset in (dataset for dataset in results["datasets"] if dataset["name"] in names):
        slugs = {entry.slug for entry in changed if entry.task.name == dataset["name"]}
        rows = [row for row in dataset["entries"] if row["id"] in slugs]
        ranked = sum(not row["flagged"] for row in dataset["entries"])
        parts += [f"### Would-be ranks on {dataset['name']}, of {ranked}", ranking_table(rows)]
        if any(row["flagged"] for row in rows):
            parts.append(f"> [!CAUTION]\n> Implausibly accurate. {results['flag_rule']}")
    return parts
