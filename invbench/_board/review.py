"""The review of a pull request: are its entries valid, and where would they rank?"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from invbench._board.entry import Entry
from invbench._board.folders import GUIDE
from invbench._board.git import changed_paths, commit_of, git, list_commit, read_blobs
from invbench._board.results import compute_results, protocols_of, score_entries
from invbench._board.tables import both_protocols
from invbench._display.table import code_span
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
    # Only the data sets in question are read, as the others may have to be fetched.
    datasets = {str(entry.task.name) for entry in changed}
    rivals = [blob for blob in existing if blob.path.parts[0] in datasets]
    kept = read_blobs([blob for blob in rivals if _folder(blob.path) not in touched], _ROOT)
    before = {_folder(blob.path) for blob in existing}
    after = {PurePosixPath(str(entry.task.name), entry.slug) for entry in changed}
    cautions = [*_on_authors(touched, before, after), *_on_scores(changed)]
    parts = ["## The submission is valid", *(f"> [!WARNING]\n> {text}" for text in cautions)]
    return Review(True, "\n\n".join(parts + _would_be_ranks(kept, changed)) + "\n")


def _on_authors(
    touched: list[PurePosixPath], before: set[PurePosixPath], after: set[PurePosixPath]
) -> Iterator[str]:
    """Changes that only the author of an existing entry should make."""
    for folder in touched:
        namesakes = sorted(other for other in before if other.name == folder.name)
        if folder in before:
            change = f"{'changes' if folder in after else 'removes'} the existing entry"
        elif namesakes:
            change = f"makes {code_span(str(folder))} one model, in the overall rank, with"
        else:
            continue
        existing = code_span(str(folder if folder in before else namesakes[0]))
        yield f"This {change} {existing}. Check that it comes from that entry's author."


def _on_scores(changed: list[Entry]) -> Iterator[str]:
    for entry in changed:
        for warning in score_entries([entry], protocols_of(entry)[0]).warnings:
            yield f"On {entry.task.name}: {code_span(warning, in_table=False)}"


def _folder(path: PurePosixPath) -> PurePosixPath:
    return PurePosixPath(*path.parts[:2])


def _refusal(faults: list[str]) -> Review:
    # A message may quote any file name.
    lines = "\n".join(f"- {code_span(fault[:1000], in_table=False)}" for fault in faults)
    return Review(False, f"## The submission cannot be merged\n\n{lines}\n")


def _would_be_ranks(kept: list[Entry], changed: list[Entry]) -> list[str]:
    names = {entry.task.name for entry in changed}
    results = compute_results(kept + changed)
    parts = []
    for dataset in (dataset for dataset in results["datasets"] if dataset["name"] in names):
        slugs = {entry.slug for entry in changed if entry.task.name == dataset["name"]}
        rows = [row for row in dataset["entries"] if row["id"] in slugs]
        ranked = [row for row in dataset["entries"] if not row["flagged"]]
        counts = f"{sum(not row['lacks'] for row in ranked)} ({len(ranked)} under standard)"
        parts += [f"### Would-be ranks on {dataset['name']}, of {counts}", both_protocols(rows)]
        if any(row["flagged"] for row in rows):
            parts.append(f"> [!CAUTION]\n> Implausibly accurate. {dataset['flag_rule']}")
    return parts
