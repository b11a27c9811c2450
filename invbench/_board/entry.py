"""An entry on disk: `entry.toml`, and the forecasts that are simulated, in `forecasts.npz`."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._board.coverage import entry_origins, needs_warmup, simulated
from invbench._board.folders import FORECASTS, METADATA, entry_folders, list_folder
from invbench._board.metadata import Metadata, check_format, metadata_text, read_metadata
from invbench._core.fingerprint import fingerprint
from invbench._core.forecasts import Forecasts
from invbench._core.made_for import MadeFor
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED, load_task
from invbench._errors import InputError
from invbench._files.npy import read_npz, write_npz
from invbench._files.output import write_text
from invbench._inventory.policy import LARGEST, unit_costs

FORMAT = 2

_ARRAYS = {1: {"fingerprint", "first_origin", "scenarios", "forecasts"}}
_ARRAYS[2] = _ARRAYS[1] | {"kind", "shares"}

_BYTES_PER_FORECAST = 64  # Room for 16 quantiles in single precision, or 32 in half.
_LEAST_LIMIT = 4_000_000  # That of format 1.
_UNPACKED = 8  # Times the limit. Sample paths of counts pack well.

BUNDLED = ("m3", "m3-micro")  # They are installed with invbench, and so have no data folder.


def load_ranked(name: str, data_dir: str | Path | None = None) -> Task:
    """A ranked data set. One `data_dir` serves them all."""
    return load_task(name, None if name in BUNDLED else data_dir)


# A check or a review reads entries many times. These tasks are never handed to a caller.
task_named = cache(load_ranked)


@dataclass(frozen=True, eq=False)
class Entry:
    """One model's forecasts of one data set, checked.

    Attributes:
        task: The data set.
        slug: The name of its folder. Entries of the same slug are one model in the overall rank.
        metadata: What its submitter says of it.
        forecasts: NaN wherever they are not simulated.
        kind_known: False where format 1 leaves it open. They then count as point forecasts.
    """

    task: Task
    slug: str
    metadata: Metadata
    forecasts: Forecasts
    kind_known: bool = True

    @property
    def lacks(self) -> str | None:
        """What keeps it from a rank under `planner`, if anything does."""
        warmup = self.task._warmup()
        if warmup[0] in self.forecasts.row_origins or not needs_warmup(self.forecasts, self.task):
            return None
        return f"forecasts for every series at the warm-up origins {warmup[0]} to {warmup[-1]}"


def size_limit(task: Task) -> int:
    """The most bytes that an entry's forecasts may take, packed."""
    forecasts = len(task.ids) * len(entry_origins(task, warmup=True)) * task.lead_time
    return max(_LEAST_LIMIT, round(_BYTES_PER_FORECAST * forecasts, -5))


def unpacked_limit(task: Task) -> int:
    """The most bytes that they may take once unpacked."""
    return _UNPACKED * size_limit(task)


def write_entry(folder: Path, entry: Entry) -> None:
    """Write both files into a folder that exists."""
    forecasts = entry.forecasts
    arrays = {
        **_made_for(entry.task),
        "format": FORMAT,
        "first_origin": forecasts.first_origin,
        "kind": forecasts.kind,
        "shares": np.array(forecasts.shares, np.float64),
        "forecasts": _narrowest(np.nan_to_num(np.stack(forecasts.tensors), copy=False)),
    }
    write_npz(folder / FORECASTS, arrays, compress=True)
    write_text(folder / METADATA, metadata_text(entry.metadata))


def _narrowest(values: NDArray[np.floating]) -> NDArray[np.generic]:
    with np.errstate(over="ignore"):
        narrower = (values.astype(dtype) for dtype in (np.float16, np.float32))
        return next((each for each in narrower if np.array_equal(each, values)), values)


def _made_for(task: Task) -> dict[str, NDArray[np.generic]]:
    """The demand and the unit costs. Forecasts mean nothing for others."""
    return {
        "fingerprint": np.frombuffer(bytes.fromhex(fingerprint(task)), np.uint8),
        "scenarios": np.array([unit_costs(costs) for costs in task.scenarios]),
    }


def read_entries(
    root: Path, data_dir: str | Path | None = None, *, shown_as: Path | None = None
) -> list[Entry]:
    """Read and check every entry under `root`, which messages call `shown_as` if it is a copy."""
    if not root.is_dir():
        raise InputError(
            f"There is no folder {root}. Run this at the top of the repository, "
            "or name the folder with --submissions."
        )
    try:
        folders = entry_folders(list_folder(root), root)
        return [read_entry(root / each, task_named(each.parts[0], data_dir)) for each in folders]
    except InputError as error:
        raise InputError(str(error).replace(str(root), str(shown_as or root))) from None


def load_entry(folder: str | Path, dataset: str | Task) -> Forecasts:
    """The forecasts of a leaderboard entry, to score them in other ways or beside your own.

    Args:
        folder: The entry's folder, such as "submissions/m3/theta".
        dataset: Its data set, by name or as `load_task` returns it.
    """
    if (dataset.name if isinstance(dataset, Task) else dataset) not in RANKED:
        raise InputError(f"{folder} is a leaderboard entry. Give its --dataset.")
    task = dataset if isinstance(dataset, Task) else task_named(dataset)
    return read_entry(Path(folder), task).forecasts


def read_entry(folder: Path, task: Task) -> Entry:
    """Read and check one entry."""
    metadata, path = read_metadata(folder / METADATA), folder / FORECASTS
    if path.is_file() and (size := path.stat().st_size) > size_limit(task):
        raise InputError(
            f"{path} has {size:,} bytes, past the limit of {size_limit(task):,} for {task.name}. "
            "Write the entry again with `invbench submit`."
        )
    arrays = read_npz(path, max_bytes=unpacked_limit(task))
    try:
        stated = arrays.pop("format", np.array(0))
        version = check_format(stated.item() if stated.size == 1 else None, FORMAT)
        forecasts = _checked_forecasts(arrays, version, task)
    except InputError as error:
        raise InputError(f"{path}: {error} Entries are written by `invbench submit`.") from None
    if version > 1:
        return Entry(task, folder.name, metadata, forecasts)
    known = forecasts.kind == "levels"
    note = f"The entry {folder.name} has format 1, which records no kind. " + (
        "Its tensors differ by scenario, so they are levels."
        if known
        else "Its one tensor may or may not hold safety stock, and counts as a point forecast."
    )
    return Entry(task, folder.name, metadata, replace(forecasts, notes=(note,)), known)


def _checked_forecasts(arrays: dict[str, NDArray[Any]], version: int, task: Task) -> Forecasts:
    if arrays.keys() != _ARRAYS[version]:
        names = ", ".join(sorted(_ARRAYS[version]))
        raise InputError(f"It must hold just these arrays: format, {names}.")
    for name, expected in _made_for(task).items():
        if not _equals(arrays[name], expected):
            raise InputError(f"It was not made for {task.name}: `{name}` differs.")
    allowed = [entry_origins(task, warmup=False), entry_origins(task, warmup=True)][:version]
    origins = next((each for each in allowed if _equals(arrays["first_origin"], each[0])), None)
    if origins is None:
        raise InputError(f"It was not made for {task.name}: `first_origin` differs.")
    kind, shares = arrays.get("kind"), arrays.get("shares", np.zeros(0))
    if kind is not None and (kind.dtype.kind != "U" or kind.shape or len(str(kind)) > 20):
        raise InputError("`kind` must be one word.")
    if shares.dtype.kind != "f" or shares.ndim != 1 or (shares.size and kind != "quantiles"):
        raise InputError("`shares` must list the shares of quantiles, and be empty otherwise.")

    stored, spread = arrays["forecasts"], str(kind) in ("samples", "quantiles")
    one = (len(task.ids), len(origins), task.lead_time)
    shapes = [(count, *one) for count in (1, len(task.scenarios))]
    if stored.shape[:4] not in shapes or stored.ndim != 4 + spread or stored.dtype.kind != "f":
        raise InputError(
            f"The forecasts are {stored.dtype} of shape {stored.shape}. Every series and scenario "
            f"needs them: floats of shape {shapes[0]}, or {shapes[1]} for a tensor per scenario. "
            "Samples and quantiles have one more axis."
        )
    values: NDArray[np.floating] = stored.astype(np.float32 if stored.itemsize <= 4 else np.float64)
    named = None if kind is None else str(kind)
    return as_forecasts(values, origins, task, named, tuple(shares.tolist()))


def _equals(stored: NDArray[np.generic], expected: ArrayLike) -> bool:
    return stored.dtype.kind in "iuf" and np.array_equal(stored, expected)


def as_forecasts(
    values: NDArray[np.floating], origins: range, task: Task, kind: Any, shares: tuple[float, ...]
) -> Forecasts:
    """Check an entry's tensors, of shape (1 or scenarios, N, origins, ...), and blank the rest."""
    unused = ~simulated(task, origins)
    values[:, unused] = 0
    if (bad := np.argwhere(~(np.abs(values) <= LARGEST))).size:
        _, series, row, *_ = bad[0]
        raise InputError(
            f"Series {task.ids[series]} has the forecast {values[tuple(bad[0])]:g} at origin "
            f"{origins[row]}. Every simulated origin needs finite forecasts up to {LARGEST:g}."
        )
    values[:, unused] = np.nan
    scenarios = task.scenarios if len(values) > 1 else ()
    forecasts = Forecasts(
        tuple(values), scenarios, origins.start, review_period=1, kind=kind, shares=shares
    )
    # The first horizons of a forecast serve a shorter lead time. Those of a level do not.
    lead_time = task.lead_time if forecasts.kind == "levels" else None
    return replace(forecasts, _made_for=MadeFor(lead_time=lead_time))
