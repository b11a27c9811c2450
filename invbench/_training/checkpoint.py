"""A run's progress on disk: a folder with one file for each job, holding arrays and no code."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import Kind
from invbench._errors import InputError
from invbench._files.npy import read_npz, write_npz
from invbench._files.output import check_writable
from invbench._models.forecaster import Answers, State

VERSION = 2
_JOB_FILES = "job-*.npz"
_STATE = "state."


@dataclass(frozen=True, eq=False)
class PartialRun:
    """How far a model has been rolled forward.

    Attributes:
        forecasts: Shape (N, origins done, H), with a fourth axis for a distribution.
        made: The number of forecasts made, one for each series and origin.
        fallbacks: How many of those the seasonal naive had to make.
        state: The model's state, if there are origins left to do or it is a user's module.
        kind, shares: What the forecasts are, if the model's answers said so.
        answers: All that a `BatchForecaster` returned. Such a run is not saved.
    """

    forecasts: NDArray[np.floating]
    made: int
    fallbacks: int
    state: State = field(default_factory=dict)
    kind: Kind | None = None
    shares: tuple[float, ...] = ()
    answers: Answers | None = None


@dataclass(frozen=True)
class Checkpoint:
    """The file of one job. `run` is a digest of all that decides the forecasts."""

    path: Path
    run: bytes
    read_only: bool = False

    def save(self, partial: PartialRun) -> None:
        if self.read_only or partial.answers:
            return
        arrays = {
            "version": np.array(VERSION),
            "run": np.frombuffer(self.run, np.uint8),
            "counts": np.array([partial.made, partial.fallbacks]),
            "forecasts": partial.forecasts,
        }
        if partial.kind:
            arrays |= {"kind": np.array(partial.kind), "shares": np.array(partial.shares)}
        write_npz(self.path, arrays | {_STATE + k: v for k, v in partial.state.items()})

    def load(self) -> PartialRun | None:
        """What was saved, or None if nothing was."""
        if not self.path.exists():
            return None
        try:
            arrays = read_npz(self.path)
        except InputError as error:
            raise self._refusal(f"is damaged ({error})") from None
        version = arrays.get("version", np.array(0))
        if version.shape == () and version.dtype.kind == "i" and version > VERSION:
            raise self._refusal("was written by a newer invbench")
        if not arrays.keys() >= {"version", "run", "counts", "forecasts"}:
            raise self._refusal("is damaged")
        if arrays["run"].tobytes() != self.run:
            raise self._refusal("belongs to a run with other data or settings")
        state = {k.removeprefix(_STATE): v for k, v in arrays.items() if k.startswith(_STATE)}
        made, fallbacks = arrays["counts"].tolist()
        kind = arrays["kind"].item() if "kind" in arrays else None
        shares = tuple(map(float, arrays.get("shares", ())))
        return PartialRun(arrays["forecasts"], made, fallbacks, state, kind, shares)

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"The checkpoint {self.path} {fault}. "
            f"To start afresh, delete {self.path.parent} or pass --restart."
        )


def open_checkpoints(
    folder: Path, run: bytes, jobs: int, *, read_only: bool = False
) -> list[Checkpoint]:
    """One checkpoint for each job, in a folder that is created if need be."""
    checkpoints = [Checkpoint(folder / f"job-{job}.npz", run, read_only) for job in range(jobs)]
    if read_only:
        return checkpoints
    make_folder(folder)
    check_writable(checkpoints[0].path)
    for stray in set(folder.glob(_JOB_FILES)) - {c.path for c in checkpoints}:
        Checkpoint(stray, run).load()  # Refused, as another run's.
    return checkpoints


def make_folder(folder: Path) -> None:
    """Create a folder unless it is there. Its parent must be."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"Cannot use {folder} as a folder: it is a file. Give another name.")
    if not folder.exists():
        check_writable(folder)
        folder.mkdir(exist_ok=True)


def trial_folder(folder: Path, number: int) -> Path:
    """Where a trial of a search keeps its checkpoints."""
    return folder / f"trial-{number}"


def clear_checkpoints(folder: Path) -> None:
    """Delete the checkpoints, and the folder too unless it holds something else."""
    for trial in folder.glob("trial-*/"):
        clear_checkpoints(trial)
    for pattern in (_JOB_FILES, f".{_JOB_FILES}.*.partial"):
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        folder.rmdir()
