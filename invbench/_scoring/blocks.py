"""Scoring a block of series at a time: in bounded memory, here or on a Dask cluster."""

import mmap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._cluster import run_jobs
from invbench._errors import InputError
from invbench._inventory.faults import combine
from invbench._inventory.metrics import concatenate
from invbench._scoring.placement import Rows, Span
from invbench._scoring.standard import Faults, Scores, ScoringRules, rules_for, score_block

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

    def open(self) -> NDArray[Any]:
        if not self.path.is_file() or _stamp(self.path) != self.stamp:
            raise InputError(
                f"{self.path} is missing, or is not the file that scoring began with. Leave it "
                "unchanged; on a cluster, every worker must see it under this same path."
            )
        with self.path.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(self.shape, self.dtype, memory, self.offset, self.strides)


def score_in_blocks(
    demand: NDArray[Any],
    tensors: Sequence[Rows],
    rules: ScoringRules,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> Scores | Faults:
    """The same as `score_block` on all series at once."""
    count = len(demand)
    size = max(1, BLOCK_CELLS // (demand.shape[1] + sum(t.values[0].size for t in tensors)))
    if size >= count and scheduler is None:
        return score_block(demand, tensors, rules)

    blocks = [slice(start, start + size) for start in range(0, count, size)]
    origins = [tensor.origins for tensor in tensors]
    arrays = [demand, *(tensor.values for tensor in tensors)]
    jobs = [
        ([_by_place(a[rows]) for a in arrays], origins, rules_for(rules, rows)) for rows in blocks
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
    return _join([part for _, part in sorted(outcomes.items()) if isinstance(part, Scores)])


def _run(arrays: list[Any], origins: list[range], rules: ScoringRules) -> Scores | Faults:
    demand, *values = (array.open() if isinstance(array, _InFile) else array for array in arrays)
    return score_block(demand, list(map(Rows, values, origins)), rules)


def _by_place(array: NDArray[Any]) -> NDArray[Any] | _InFile:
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


def _join(parts: list[Scores]) -> Scores:
    def by_tensor(name: str, join: Callable[[Any], Any]) -> list[Any]:
        return list(map(join, zip(*(getattr(part, name) for part in parts), strict=True)))

    naive = [part.naive for part in parts if part.naive is not None]
    return Scores(
        metrics=by_tensor("metrics", concatenate),
        rrms=by_tensor("rrms", np.concatenate),
        mase=by_tensor("mase", np.concatenate),
        naive=concatenate(naive) if naive else None,
        span=Span(*by_tensor("span", np.concatenate)),
        history_short=np.concatenate([part.history_short for part in parts]),
        naive_late=any(part.naive_late for part in parts),
        trimmed=any(part.trimmed for part in parts),
    )
