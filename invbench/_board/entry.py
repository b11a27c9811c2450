"""An entry on disk: `entry.toml`, and the scored forecasts in `forecasts.npz`."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from invbench._board.folders import (
    FORECASTS,
    MAX_BYTES,
    METADATA,
    entry_folders,
    list_folder,
)
from invbench._board.metadata import Metadata, check_format, metadata_text, read_metadata
from invbench._core.fingerprint import fingerprint
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED, load_task
from invbench._errors import InputError
from invbench._files.npy import read_npz, write_npz
from invbench._files.output import write_text
from invbench._inventory.policy import LARGEST, unit_costs

FORMAT = 1

# A check or a review reads entries many times. These tasks are never handed to a caller.
task_named = cache(load_task)


@dataclass(frozen=True, eq=False)
class Entry:
    """A valid entry.

    Attributes:
        task: Its data set.
        slug: The name of its folder.
        metadata: What its submitter says of it.
        tensors: Shape (1 or scenarios, N, test origins, L). Only scored cells have a meaning.
    """

    task: Task
    slug: str
    metadata: Metadata
    tensors: NDArray[np.floating]


def as_forecasts(tensors: NDArray[np.floating], task: Task) -> Forecasts:
    """An entry's tensors as `score` takes them."""
    scenarios = task.scenarios if len(tensors) > 1 else ()
    return Forecasts(tuple(tensors), scenarios, task.origins().start, review_period=1)


def at_targets(task: Task) -> NDArray[np.floating]:
    """The demand that each forecast of the test split is for: (N, origins, L), NaN if unscored."""
    periods = np.array(task.origins())[:, None] + 1 + np.arange(task.lead_time)
    targets = task.demand[:, periods]
    targets[np.isnan(targets).any(axis=2)] = np.nan
    return targets


def write_entry(folder: Path, entry: Entry) -> None:
    """Write both files into a folder that exists."""
    arrays = {**_terms(entry.task), "format": np.array(FORMAT), "forecasts": entry.tensors}
    write_npz(folder / FORECASTS, arrays, compress=True)
    write_text(folder / METADATA, metadata_text(entry.metadata))


def _terms(task: Task) -> dict[str, NDArray[np.generic]]:
    """What the forecasts were made for. They mean nothing on other terms."""
    return {
        "fingerprint": np.frombuffer(bytes.fromhex(fingerprint(task)), np.uint8),
        "first_origin": np.array(task.origins().start),
        "scenarios": np.array([unit_costs(costs) for costs in task.scenarios]),
    }


def read_entries(root: Path, *, shown_as: Path | None = None) -> list[Entry]:
    """Read and check every entry under `root`, which messages call `shown_as` if it is a copy."""
    if not root.is_dir():
        raise InputError(
            f"There is no folder {root}. Run this at the top of the repository, "
            "or name the folder with --submissions."
        )
    try:
        folders = entry_folders(list_folder(root), root)
        return [_read_entry(root / folder, task_named(folder.parts[0])) for folder in folders]
    except InputError as error:
        raise InputError(str(error).replace(str(root), str(shown_as or root))) from None


def load_entry(folder: str | Path, dataset: str) -> Forecasts:
    """The forecasts of a leaderboard entry, to score them in other ways or beside your own."""
    if dataset not in RANKED:
        raise InputError(f"{folder} is a leaderboard entry. Give its --dataset.")
    entry = _read_entry(Path(folder), task_named(dataset))
    unscored = np.isnan(at_targets(entry.task))
    return as_forecasts(np.where(unscored, np.nan, entry.tensors), entry.task)


def _read_entry(folder: Path, task: Task) -> Entry:
    metadata = read_metadata(folder / METADATA)
    arrays = read_npz(folder / FORECASTS, max_bytes=MAX_BYTES[FORECASTS])
    try:
        version = arrays.pop("format", np.array(0))
        check_format(version.item() if version.size == 1 else None, FORMAT)
        return Entry(task, folder.name, metadata, _checked_tensors(arrays, task))
    except InputError as error:
        raise InputError(
            f"{folder / FORECASTS}: {error} Entries are written by `invbench submit`."
        ) from None


def _checked_tensors(arrays: dict[str, NDArray[np.generic]], task: Task) -> NDArray[np.floating]:
    terms = _terms(task)
    if arrays.keys() != {*terms, "forecasts"}:
        raise InputError(f"It must hold just these arrays: format, forecasts, {', '.join(terms)}.")
    for name, expected in terms.items():
        if arrays[name].dtype.kind not in "iuf" or not np.array_equal(arrays[name], expected):
            raise InputError(f"It was not made for {task.name}: `{name}` differs.")
    stored, scored = arrays["forecasts"], ~np.isnan(at_targets(task))
    shapes = [(count, *scored.shape) for count in (1, len(task.scenarios))]
    if stored.shape not in shapes or stored.dtype.kind != "f":
        raise InputError(
            f"The forecasts are {stored.dtype} of shape {stored.shape}. Every series and scenario "
            f"needs them: floats of shape {shapes[0]}, or {shapes[1]} for a tensor per scenario."
        )
    tensors = np.where(scored, stored.astype(np.float64), 0)
    if (bad := np.argwhere(~(np.abs(tensors) <= LARGEST))).size:
        _, series, row, _ = bad[0]
        raise InputError(
            f"Series {task.ids[series]} has the forecast {tensors[tuple(bad[0])]:g} at origin "
            f"{task.origins()[row]}. Every scored origin needs finite forecasts up to {LARGEST:g}."
        )
    return tensors
