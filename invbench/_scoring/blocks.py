"""Scoring a block of series at a time: in bounded memory, here or on a Dask cluster."""

import mmap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Floats
from invbench._errors import InputError
from invbench._inventory.by_series import some
from invbench._inventory.faults import combine
from invbench._inventory.metrics import Metrics, concatenate
from invbench._scoring.comparison import Comparison, Faults, ModelRows, Scores, score_block

BLOCK_CELLS = 1 << 24


@dataclass(frozen=True)
class _InFile:
    """Where the values of a memory-mapped array lie.

    Each job maps them anew and lets go when it ends, so the pages read do not pile up in this
    process. A worker gets this in place of the data.
    """

    path: Path
    stamp: tuple[int, int]
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]

    def open(self) -> Floats:
        if not self.path.is_file() or _stamp(self.path) != self.stamp:
            raise InputError(
                f"{self.path} is missing, or is not the file that scoring began with. Leave it "
                "unchanged; on a cluster, every worker must see it under this same path."
            )
        with self.path.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(self.shape, self.dtype, memory, self.offset, self.strides)


def score_in_blocks(
    demand: Floats,
    in_stock: NDArray[np.bool_] | None,
    models: Sequence[ModelRows],
    comparison: Comparison,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> Scores | Faults:
    """The same as `score_block` on all series at once."""
    arrays = [demand, *(model.rows.values for model in models)]
    # The levels of a distribution take several times its own room.
    cells = sum(array[0].size * (8 if array.ndim == 4 else 1) for array in arrays)
    count, size = len(demand), max(1, BLOCK_CELLS // cells)
    if size >= count and scheduler is None:
        return score_block(demand, in_stock, models, comparison)

    from invbench._cluster import run_jobs  # Most runs need none of what it imports.

    blocks = [slice(start, start + size) for start in range(0, count, size)]
    empty = [_with_values(model, np.empty(0)) for model in models]
    jobs = [
        ([_by_place(a[rows]) for a in arrays], some(in_stock, rows), empty, comparison.select(rows))
        for rows in blocks
    ]
    outcomes: dict[int, Scores | Faults] = {}
    for index, outcome in run_jobs(_run, jobs, scheduler=scheduler):
        outcomes[index] = outcome
        if progress is not None:
            progress(len(outcomes), len(jobs))

    faults = [
        (source, replace(fault, series=fault.series + blocks[index].start))
        for index, outcome in outcomes.items()
        if isinstance(outcome, dict)
        for source, fault in outcome.items()
    ]
    if faults:
        merged = {source: combine(f for s, f in faults if s == source) for source, _ in faults}
        return {source: fault for source, fault in merged.items() if fault is not None}
    scores: Scores = _join([outcomes[index] for index in range(len(jobs))])
    return scores


def _run(
    arrays: list[Any],
    in_stock: NDArray[np.bool_] | None,
    models: list[ModelRows],
    comparison: Comparison,
) -> Scores | Faults:
    demand, *values = (array.open() if isinstance(array, _InFile) else array for array in arrays)
    return score_block(demand, in_stock, list(map(_with_values, models, values)), comparison)


def _with_values(model: ModelRows, values: Floats) -> ModelRows:
    return model._replace(rows=model.rows._replace(values=values))


def _by_place(array: Floats) -> Floats | _InFile:
    whole: Any = array
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    if not isinstance(whole, np.memmap) or whole.mode != "r" or whole.filename is None:
        return array
    path = Path(whole.filename)
    offset = whole.offset + array.ctypes.data - whole.ctypes.data
    return _InFile(path, _stamp(path), offset, array.shape, array.strides, array.dtype)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)


def _join(parts: Sequence[Any]) -> Any:
    """Join the same figures of consecutive blocks, however they are nested."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, Metrics):
        return concatenate(parts)
    joined = [_join(alike) for alike in zip(*parts, strict=True)]
    return joined if isinstance(first, list) else type(first)(*joined)
