"""From a model's forecasts to an entry."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from invbench._board.coverage import entry_origins, needs_warmup, rows_at, simulated
from invbench._board.entry import (
    Entry,
    as_forecasts,
    load_ranked,
    size_limit,
    unpacked_limit,
    write_entry,
)
from invbench._board.folders import FORECASTS, METADATA, slug_of
from invbench._board.metadata import Metadata, read_metadata
from invbench._board.plausibility import bound, error_ratio, rule
from invbench._board.results import protocols_of, score_entries
from invbench._case.models import name_sources
from invbench._case.resolve import Case, resolve
from invbench._core.arguments import ForecastSource
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Task
from invbench._core.placing import Use
from invbench._datasets.catalog import RANKED
from invbench._errors import InputError
from invbench._files.drafts import draft_of, naming_failures
from invbench._files.output import check_writable
from invbench._io.tables.options import TableOptions
from invbench._scoring.results import mean
from invbench._scoring.score import score, score_case
from invbench._scoring.scorecard import Scorecard

_PATH = (str, os.PathLike)
_QUANTILES = " (quantiles)"


def submit(
    forecasts: ForecastSource,
    dataset: str,
    *,
    name: str,
    author: str | None = None,
    description: str | None = None,
    code: str | None = None,
    objective: str | None = None,
    training: str | None = None,
    command: str | None = None,
    revision: str | None = None,
    compute_time: str | None = None,
    seen_in_training: str | None = None,
    first_origin: int | None = None,
    tables: TableOptions | None = None,
    submissions: str | Path = "submissions",
    overwrite: bool = False,
    data_dir: str | Path | None = None,
    compact: bool = False,
) -> tuple[Path, Scorecard]:
    """Check one model's forecasts of the test split, and write them as a leaderboard entry.

    Args:
        forecasts: As for `score`, and of any kind. For a rank under `planner`, they start at the
            origin before the validation split.
        dataset: The name of any data set but "favorita".
        name: The name in the ranking. The entry's folder is named after it. Give a model the same
            name on every data set, for the overall rank.
        author: A person or a team.
        description: The method, in a sentence or two.
        code: An http(s) link to the code.
        objective: What training minimised, such as "mse" or "tc".
        training: "per-series"; "global" if any series informs the forecasts of another; or
            "pretrained" if the model learned from other data.
        command: The command that made the forecasts.
        revision: A pretrained model's name and the revision of its weights.
        compute_time: What the forecasts took to make, such as "6 CPU minutes".
        seen_in_training: Whether the data set was in the model's training data: "yes", "no" or
            "unknown", which is the default for a pretrained model.
        first_origin: The origin of the first row, where the number of rows does not tell.
        tables: What a backtest table does not say itself, such as the model to enter.
        submissions: The folder of entries.
        overwrite: Replace the entry of this name, keeping what it says where nothing is given.
        data_dir: As for `load_task`.
        compact: Round to half precision, about three digits, which halves the entry's size.

    Returns:
        The entry's folder, and its scorecard with any warnings. That is under `planner`, by which
        the board ranks, or under `standard` if the entry lacks its warm-up.
    """
    metadata = Metadata(name)
    inputs = [
        Path(source) for source in name_sources(forecasts).values() if isinstance(source, _PATH)
    ]
    folder = folder_for(submissions, dataset, name, inputs)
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
        "revision": revision,
        "compute_time": compute_time,
        "seen_in_training": seen_in_training,
    }
    metadata = replace(metadata, **{key: text for key, text in given.items() if text is not None})

    task = load_ranked(dataset, data_dir)
    case = _one_model(forecasts, task, first_origin, tables)
    original = score_case(case, "standard")
    (model,) = case.models.values()
    entry = _narrowed(Entry(task, folder.name, metadata, _kept(model, task)), compact)

    protocol = protocols_of(entry)[0]
    scorecard = score({original.results[0].name: entry.forecasts}, task, protocol=protocol)
    warnings = dict.fromkeys([*original.warnings, *scorecard.warnings, *_warnings_on(entry)])
    _write_whole(folder, entry)
    notes = dict.fromkeys([*case.panel.notes, *scorecard.notes])
    return folder, replace(
        scorecard, panel=case.panel, warnings=tuple(warnings), notes=tuple(notes)
    )


def folder_for(submissions: str | Path, dataset: str, name: str, inputs: list[Path]) -> Path:
    """Where an entry goes, unless something is in the way or it would replace one of `inputs`."""
    if dataset not in RANKED:
        raise InputError(f"{dataset!r} has no leaderboard. Choose from: {', '.join(RANKED)}.")
    folder = Path(submissions, dataset, slug_of(Metadata(name).name))
    if folder.is_symlink() or folder.is_file():
        raise InputError(f"{folder} is in the way. Remove it, or choose another name.")
    if folder.exists():
        check_writable(folder / FORECASTS, folder / METADATA, inputs=inputs)
    return folder


def _one_model(
    forecasts: ForecastSource, task: Task, first_origin: int | None, tables: TableOptions | None
) -> Case:
    """A table's model is its point forecast, unless it is asked for as "NAME (quantiles)"."""
    named = tables.model_columns if isinstance(tables, TableOptions) else ()
    quantiles = any(name.endswith(_QUANTILES) for name in named)
    if tables and quantiles:
        tables = replace(tables, model_columns=[name.removesuffix(_QUANTILES) for name in named])
    case = resolve(
        task,
        forecasts,
        costs=task.scenarios,
        first_origin=first_origin,
        tables=tables,
        use=Use(quantiles=quantiles),
    )
    if quantiles:
        spread = {name: model for name, model in case.models.items() if model.kind == "quantiles"}
        if not spread:
            raise InputError(f"The table has no quantiles or intervals for {named[0]!r}.")
        case = replace(case, models=spread)
    if case.policy.review_period > 1:
        raise InputError(
            f"The origins are {case.policy.review_period} periods apart, but an entry needs a "
            "forecast at every origin. Backtest with a step size of 1."
        )
    if len(case.models) > 1:
        raise InputError(
            f"An entry is one model, but these forecasts hold {len(case.models)}: "
            f"{', '.join(case.models)}. Keep one; in a table, choose it with --model-column."
        )
    return case


def _kept(model: Forecasts, task: Task) -> Forecasts:
    """The fewest tensors and rows that give the same scores. A warm-up counts only if whole."""
    if model.scenarios:
        tensors = tuple(map(model.for_costs, task.scenarios))
        model = replace(model, tensors=tensors, scenarios=task.scenarios)
    origins = entry_origins(task, warmup=needs_warmup(model, task))
    if np.isnan(rows_at(model, origins)[:, simulated(task, origins)]).any():
        origins = entry_origins(task, warmup=False)
    values = rows_at(model, origins)
    used = values[:, simulated(task, origins)]
    distinct = values[:1] if (used == used[0]).all() else values
    return as_forecasts(distinct, origins, task, model.kind, model.shares)


def _narrowed(entry: Entry, compact: bool) -> Entry:
    """In half precision if `compact`, and otherwise in single, unless that would move a cost."""
    tensors = tuple(_half(t) if compact else t.astype(np.float32) for t in entry.forecasts.tensors)
    narrow = replace(entry, forecasts=replace(entry.forecasts, tensors=tensors))
    if compact or np.array_equal(tensors, entry.forecasts.tensors, equal_nan=True):
        return narrow
    return narrow if np.allclose(_costs(narrow), _costs(entry), rtol=1e-7, atol=0) else entry


def _half(values: NDArray[np.floating]) -> NDArray[np.float32]:
    """Rounded to half precision, but for what is too large for that."""
    with np.errstate(over="ignore"):
        half = values.astype(np.float16)
    return np.where(np.isinf(half), values, half).astype(np.float32)


def _costs(entry: Entry) -> list[float]:
    results = (score_entries([entry], protocol).results[0] for protocol in protocols_of(entry))
    return [mean(each.total_cost) or 0.0 for result in results for each in result.scenarios]


def _warnings_on(entry: Entry) -> list[str]:
    warnings = []
    if entry.lacks:
        warnings.append(
            f"This entry lacks {entry.lacks}, so it is ranked under standard only. "
            "Add them for a place in the main ranking, which is under planner."
        )
    if entry.metadata.training == "pretrained" and not entry.metadata.revision:
        warnings.append(
            "No one can repeat a pretrained entry without the revision of its weights. "
            f"Add it to {METADATA}."
        )
    if error_ratio(entry) < (least := bound(entry.task)):
        warnings.append(
            f"This entry is implausibly accurate, and will not be ranked. {rule(least)}"
        )
    return warnings


def _check_size(path: Path, task: Task) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    for size, limit, state in (
        (path.stat().st_size, size_limit(task), ""),
        (unpacked, unpacked_limit(task), " unpacked"),
    ):
        if size > limit:
            raise InputError(
                f"This entry would take {size / 1e6:.1f} MB{state}, and the limit for {task.name} "
                f"is {limit / 1e6:.1f} MB. Give --compact, or fewer sample paths or quantiles."
            )


def _write_whole(folder: Path, entry: Entry) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with naming_failures(folder), draft_of(folder) as draft:
        draft.mkdir()
        write_entry(draft, entry)
        _check_size(draft / FORECASTS, entry.task)
        if folder.exists():
            for file in sorted(draft.iterdir()):
                file.replace(folder / file.name)
        else:
            draft.rename(folder)
