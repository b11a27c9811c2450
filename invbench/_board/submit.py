"""From a model's forecasts to an entry."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._board.entry import Entry, as_forecasts, at_targets, write_entry
from invbench._board.folders import METADATA, slug_of
from invbench._board.metadata import Metadata, read_metadata
from invbench._board.plausibility import RULE, error_ratio, is_implausible
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED, load_task
from invbench._errors import InputError
from invbench._io.tables.options import TableOptions
from invbench._scoring.score import score
from invbench._scoring.scorecard import Result, Scorecard


def submit(
    forecasts: Any,
    dataset: str,
    *,
    name: str,
    author: str | None = None,
    description: str | None = None,
    code: str | None = None,
    objective: str | None = None,
    training: str | None = None,
    command: str | None = None,
    first_origin: int | None = None,
    tables: TableOptions | None = None,
    submissions: str | Path = "submissions",
    overwrite: bool = False,
) -> tuple[Path, Scorecard]:
    """Check one model's forecasts of the test split, and write them as a leaderboard entry.

    Args:
        forecasts: As for `score`: one tensor for all cost scenarios, or one for each.
        dataset: "m3" or "m3-micro".
        name: The name in the ranking. The entry's folder is named after it.
        author: A person or a team.
        description: The method, in a sentence or two.
        code: An http(s) link to the code.
        objective: What training minimised, such as "mse" or "tc".
        training: "per-series", or "global" if any series informs the forecasts of another.
        command: The command that made the forecasts.
        first_origin: The origin of the first row, where the number of rows does not tell.
        tables: What a backtest table does not say itself, such as the model to enter.
        submissions: The folder of entries.
        overwrite: Replace the entry of this name, keeping what it says where nothing is given.

    Returns:
        The entry's folder, and its scorecard with any warnings.
    """
    if dataset not in RANKED:
        raise InputError(f"{dataset!r} has no leaderboard. Choose from: {', '.join(RANKED)}.")
    metadata = Metadata(name)
    folder = Path(submissions, dataset, slug_of(metadata.name))
    if folder.is_symlink() or folder.is_file():
        raise InputError(f"{folder} is in the way. Remove it, or choose another name.")
    if folder.exists() and not overwrite:
        raise InputError(
            f"The entry {folder} exists. Choose another name, or replace it with --overwrite."
        )
    if (folder / METADATA).exists():
        metadata = read_metadata(folder / METADATA)
    given = {
        "name": name,
        "author": author,
        "description": description,
        "code": code,
        "objective": objective,
        "training": training,
        "command": command,
    }
    metadata = replace(metadata, **{key: text for key, text in given.items() if text is not None})

    task = load_task(dataset)
    scorecard = score(
        forecasts, task, costs=task.scenarios, first_origin=first_origin, tables=tables
    )
    if scorecard.policy.review_period > 1:
        raise InputError(
            f"The origins are {scorecard.policy.review_period} periods apart, but an entry needs a "
            "forecast at every origin. Backtest with a step size of 1."
        )
    if len(scorecard.results) > 1:
        raise InputError(
            f"An entry is one model, but these forecasts hold {len(scorecard.results)}: "
            f"{', '.join(result.name for result in scorecard.results)}. "
            "Keep one; in a table, choose it with --model-column."
        )
    entry = Entry(task, folder.name, metadata, _compact(scorecard.results[0], task))
    _write_whole(folder, entry)
    if is_implausible(error_ratio(entry)):
        warning = f"This entry is implausibly accurate, and will not be ranked. {RULE}"
        scorecard = replace(scorecard, warnings=(*scorecard.warnings, warning))
    return folder, scorecard


def _compact(result: Result, task: Task) -> NDArray[np.floating]:
    """The scored cells, in the fewest and narrowest tensors that give the same costs."""
    scored = ~np.isnan(at_targets(task))
    exact = np.full((len(result.scenarios), *scored.shape), np.nan)
    for tensor, scenario in zip(exact, result.scenarios, strict=True):
        start = task.origins().start - scenario.placement.first_origin
        rows = scenario.placement.forecasts[:, start : start + scored.shape[1], : task.lead_time]
        tensor[:, : rows.shape[1]] = rows
    exact[:, ~scored] = 0
    if (exact == exact[0]).all():
        exact = exact[:1]
    narrow = exact.astype(np.float32)
    rescored = score(as_forecasts(narrow, task), task).results[0]
    return narrow if np.allclose(_costs(rescored), _costs(result), rtol=1e-7, atol=0) else exact


def _costs(result: Result) -> list[float]:
    return [float(np.nanmean(scenario.total_cost)) for scenario in result.scenarios]


def _write_whole(folder: Path, entry: Entry) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Hidden, so that a draft left by a killed run is never taken for an entry.
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as hidden:
        draft = Path(hidden, folder.name)
        draft.mkdir()
        write_entry(draft, entry)
        if folder.exists():
            for file in sorted(draft.iterdir()):
                file.replace(folder / file.name)
        else:
            draft.rename(folder)
