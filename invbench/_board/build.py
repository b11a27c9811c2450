"""Writing `leaderboard/`, and checking that it is what the entries give."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from invbench._board.entry import Entry, read_entries, task_named
from invbench._board.folders import FORECASTS
from invbench._board.formats import PAGE, RESULTS, render
from invbench._board.git import git, list_commit, read_blobs
from invbench._board.older import as_written, render_older
from invbench._board.results import SCHEMA, compute_results
from invbench._datasets.catalog import RANKED
from invbench._errors import InputError
from invbench._files.output import write_text
from invbench._pages.standings import Record


def build_leaderboard(
    *,
    submissions: str | Path = "submissions",
    output: str | Path = "leaderboard",
    data_dir: str | Path | None = None,
) -> Record:
    """Score every entry, and write the results as JSON, CSV, Markdown, LaTeX and a page.

    The same entries give the same bytes. An invalid entry raises `InputError`, and then nothing
    is written. Only the data sets that have entries are fetched, or read from `data_dir`.

    Returns:
        The content of `results.json`.
    """
    results = compute_results(read_entries(Path(submissions), data_dir))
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
    data_dir: str | Path | None = None,
) -> list[str]:
    """Score every entry, and list how the written leaderboard differs, beyond rounding.

    Of a leaderboard that an earlier release built, the figures whose rules have since been
    corrected are not recomputed. They must still be the same in all of its files.

    Args:
        submissions: The folder of entries.
        output: The folder that `build_leaderboard` wrote.
        allow_pending: Compare with the entries of the last commit that changed `output`. Those
            added, changed or removed since then wait for a rebuild, and need only be valid.
        data_dir: As for `load_task`.

    Returns:
        One line for each fault, an invalid entry included. None means that all is well.
    """
    submissions, output = Path(submissions), Path(output)
    for name in RANKED:  # A data set that cannot be had is no fault of the leaderboard's.
        if any((submissions / name).glob(f"*/{FORECASTS}")):
            task_named(name, data_dir)
    try:
        entries = read_entries(submissions, data_dir)
    except InputError as error:
        if not submissions.is_dir():
            raise
        return [str(error)]
    faults = _differences(entries, output)
    if not (faults and allow_pending and (commit := _last_build(output))):
        return faults
    built_from = read_blobs(list_commit(commit, submissions), submissions, data_dir)
    faults = _differences(built_from, output)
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


def read_results(output: Path) -> Record:
    """The results in a leaderboard's folder. Empty if there are none that can be read."""
    try:
        written = json.loads((output / RESULTS).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    schema = written.get("schema") if isinstance(written, dict) else None
    if isinstance(schema, int) and schema > SCHEMA:
        raise InputError(
            f"{output / RESULTS} has schema {schema}, and this invbench reads up to {SCHEMA}. "
            "Update invbench."
        )
    return written if isinstance(written, dict) else {}


def _differences(entries: list[Entry], output: Path) -> list[str]:
    if not (written := read_results(output)):
        return [f"{output / RESULTS} is missing, or is not JSON."]
    is_older = written.get("schema") in range(1, SCHEMA)
    computed = compute_results(entries)
    expected = as_written(computed, written) if is_older else computed
    if faults := list(_compare(written, expected, str(output / RESULTS))):
        return faults
    present = {path.name: path for path in output.iterdir() if not path.name.startswith(".")}

    def text_of(name: str) -> str:  # Text mode undoes the line ends of a checkout on Windows.
        return present[name].read_text("utf-8", "replace") if name in present else ""

    # The other files are held to the written figures, so a last digit may differ by machine.
    try:
        texts = render_older(written, text_of(PAGE)) if is_older else render(written)
    except (LookupError, TypeError, ValueError, AttributeError):
        if not is_older:
            raise
        return [f"{output / RESULTS} lacks some of what schema {written['schema']} holds."]
    faults = [f"{present[name]} does not belong there." for name in sorted(present.keys() - texts)]
    return faults + [
        f"{output / name} is not what the results give."
        for name, text in texts.items()
        if text_of(name) != text
    ]


def _compare(written: object, computed: object, where: str) -> Iterator[str]:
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


def _labels(items: list[object]) -> list[str]:
    return [
        str(item.get("id", item.get("name", index)) if isinstance(item, dict) else index)
        for index, item in enumerate(items)
    ]


def _same(written: object, computed: object) -> bool:
    if isinstance(written, float) and isinstance(computed, float):
        # One step in the last of six significant digits, or of six decimals.
        return math.isclose(written, computed, rel_tol=1.1e-5, abs_tol=1.1e-6)
    return type(written) is type(computed) and written == computed
