"""Writing `leaderboard/`, and checking that it is what the entries give."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from invbench._board.entry import Entry, read_entries
from invbench._board.formats import RESULTS, render
from invbench._board.git import git, list_commit, read_blobs
from invbench._board.results import SCHEMA, compute_results
from invbench._errors import InputError
from invbench._files.output import write_text


def build_leaderboard(
    *, submissions: str | Path = "submissions", output: str | Path = "leaderboard"
) -> dict[str, Any]:
    """Score every entry, and write the results as JSON, CSV, Markdown and a page.

    The same entries give the same bytes. An invalid entry raises `InputError`, and then nothing
    is written.

    Returns:
        The content of `results.json`.
    """
    results = compute_results(read_entries(Path(submissions)))
    texts, output = render(results), Path(output)
    if not (output / RESULTS).exists() and (taken := [n for n in texts if (output / n).exists()]):
        raise InputError(
            f"{output} holds no leaderboard, and its {taken[0]} would be overwritten. "
            "Remove that, or choose another folder."
        )
    output.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_text(output / name, text)
    return results


def check_leaderboard(
    *,
    submissions: str | Path = "submissions",
    output: str | Path = "leaderboard",
    allow_pending: bool = False,
) -> list[str]:
    """Score every entry, and list how the written leaderboard differs, beyond rounding.

    Args:
        submissions: The folder of entries.
        output: The folder that `build_leaderboard` wrote.
        allow_pending: Compare with the entries of the last commit that changed `output`. Those
            added, changed or removed since then wait for a rebuild, and need only be valid.

    Returns:
        One line for each fault, an invalid entry included. None means that all is well.
    """
    submissions, output = Path(submissions), Path(output)
    try:
        entries = read_entries(submissions)
    except InputError as error:
        if not submissions.is_dir():
            raise
        return [str(error)]
    faults = _differences(entries, output)
    if not (faults and allow_pending and (commit := _last_build(output))):
        return faults
    faults = _differences(read_blobs(list_commit(commit, submissions), submissions), output)
    if faults and git("rev-parse", "--is-shallow-repository") == "true":
        return ["This clone is too shallow to tell what is pending: fetch its history.", *faults]
    return faults


def _last_build(output: Path) -> str | None:
    """The commit that left `output` as it is now, if there is one."""
    try:
        edited = git("status", "--porcelain", "--", str(output))
        return None if edited else git("rev-list", "-1", "HEAD", "--", str(output))
    except (InputError, FileNotFoundError):  # Without a history, nothing is known to be pending.
        return None


def _differences(entries: list[Entry], output: Path) -> list[str]:
    try:
        written = json.loads((output / RESULTS).read_bytes())
    except (FileNotFoundError, ValueError):
        return [f"{output / RESULTS} is missing, or is not JSON."]
    schema = written.get("schema") if isinstance(written, dict) else None
    if isinstance(schema, int) and schema > SCHEMA:
        raise InputError(
            f"{output / RESULTS} has schema {schema}, and this invbench reads up to {SCHEMA}. "
            "Update invbench."
        )
    if faults := list(_compare(written, compute_results(entries), str(output / RESULTS))):
        return faults
    # The other files are held to the written figures, so a last digit may differ by machine.
    texts = render(written)
    present = {path.name for path in output.iterdir() if not path.name.startswith(".")}
    faults = [f"{output / name} does not belong there." for name in sorted(present - texts.keys())]
    return faults + [
        f"{output / name} is not what the results give."
        for name, text in texts.items()
        if name not in present or (output / name).read_text("utf-8", "replace") != text
    ]


def _compare(written: Any, computed: Any, where: str) -> Iterator[str]:
    if isinstance(computed, dict) and isinstance(written, dict):
        if written.keys() != computed.keys():
            yield f"{where}: the fields {sorted(written.keys() ^ computed.keys())} differ."
            return
        for key, value in computed.items():
            yield from _compare(written[key], value, f"{where} > {key}")
    elif isinstance(computed, list) and isinstance(written, list):
        had, has = _labels(written), _labels(computed)
        yield from (f"{where}: {label} is missing." for label in has if label not in had)
        yield from (f"{where}: {label} should not be there." for label in had if label not in has)
        if had == has:
            for label, old, new in zip(has, written, computed, strict=True):
                yield from _compare(old, new, f"{where} > {label}")
        elif set(had) == set(has):
            yield f"{where}: the order differs."
    elif not _same(written, computed):
        yield f"{where} is {written!r}, but recomputes to {computed!r}."


def _labels(items: list[Any]) -> list[str]:
    return [
        str(item.get("id", item.get("name", index)) if isinstance(item, dict) else index)
        for index, item in enumerate(items)
    ]


def _same(written: object, computed: object) -> bool:
    if isinstance(written, float) and isinstance(computed, float):
        # One step in the last of six significant digits, or of six decimals.
        return math.isclose(written, computed, rel_tol=1.1e-5, abs_tol=1.1e-6)
    return type(written) is type(computed) and written == computed
