"""Running a forecaster that is another program."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from invbench._audit.verdict import Finding
from invbench._core.backtest_table import demand_columns
from invbench._core.forecasts import Forecasts, read_forecasts
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files.npy import write_npy
from invbench._files.sheets import write_table

TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_PLACEHOLDER = re.compile(r"\{(demand|table|output)\}")
_EXAMPLE = "as in: python model.py {demand} {output}"
_SHOWN_BYTES = 2000


def check_command(command: Sequence[str | os.PathLike[str]]) -> list[str]:
    """The command's arguments as text, once it is clear that it can be audited."""
    if isinstance(command, str | os.PathLike) or not isinstance(command, Sequence):
        raise InputError(
            "Give a function, a built-in model's name, or a command as a list of arguments, which "
            'no shell will read: ["python", "model.py", "{demand}", "{output}"].'
        )
    arguments = [str(argument) for argument in command]
    if not arguments:
        raise InputError(f"There is no command to audit. Put it after --, {_EXAMPLE}")
    words = " ".join(arguments).replace("{table}", "{demand}")
    for name, role in (("{demand}", "read"), ("{output}", "write")):
        if name not in words:
            raise InputError(
                f"The command has no {name}, which stands for the .npy file that it must {role}, "
                f"{_EXAMPLE}"
            )
    if (program := shutil.which(arguments[0])) is None:
        raise InputError(
            f"There is no program {arguments[0]!r} that can be run. No shell reads the command: "
            f"give the program and each argument as separate words, {_EXAMPLE}"
        )
    # Given a bare name, Windows looks beside our own interpreter first, and not along the PATH.
    return [program, *arguments[1:]]


def run_command(arguments: Sequence[str], timeout: float, panel: Panel) -> Forecasts:
    """Run the command on the demand, with files of its own, and read what it wrote."""
    with TemporaryDirectory(prefix="invbench-audit-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        paths = {"demand": folder / "demand.npy", "output": folder / "output.npy"}
        paths["table"] = folder / "table.csv"
        log = folder / "log"
        write_npy(paths["demand"], panel.demand)
        if any("{table}" in word for word in arguments):
            write_table(paths["table"], demand_columns(panel, panel.covariates))
        filled = [_PLACEHOLDER.sub(lambda found: str(paths[found[1]]), word) for word in arguments]
        try:
            status = _wait_for(filled, log, timeout)
        except subprocess.TimeoutExpired:
            raise Finding(
                "timed-out",
                f"The command was stopped after {timeout:g} s. If it needs longer, raise "
                f"--timeout.{_last_words(log)}",
            ) from None
        if status:
            end = f"exited with status {status}" if status > 0 else f"died of signal {-status}"
            raise Finding("crashed", f"The command {end}.{_last_words(log)}")
        return _read_output(paths["output"], log)


def _wait_for(arguments: Sequence[str], log: Path, timeout: float) -> int:
    with ExitStack() as clean_up:
        # A file, not a pipe: a pipe that a grandchild holds open would outlast the time limit.
        with log.open("wb") as file, _interruptions_put_off():
            try:
                process = subprocess.Popen(
                    arguments,
                    stdin=subprocess.DEVNULL,
                    stdout=file,
                    stderr=file,
                    start_new_session=True,
                )
            except OSError as error:
                raise InputError(
                    f"Cannot start {arguments[0]}: {error.strerror}. If it is a script, put its "
                    f"interpreter first, {_EXAMPLE}"
                ) from None
            clean_up.callback(_end, process)
        return process.wait(timeout)


def _end(process: subprocess.Popen[bytes]) -> None:
    """End the command and its workers, and nothing else."""
    if sys.platform == "win32":
        if process.poll() is None:  # Windows has no group to end, but knows who started whom.
            tree = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            with suppress(OSError):
                subprocess.run(tree, capture_output=True, check=False)
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def _interruptions_put_off() -> Iterator[None]:
    """An interruption while `Popen` is still returning would leave a command that none can end."""
    handlers = {}
    caught: list[int] = []
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, *TERMINATIONS):
            if callable(signal.getsignal(number)):
                handlers[number] = signal.signal(number, lambda which, _: caught.append(which))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for which in caught:
            signal.raise_signal(which)


def _read_output(path: Path, log: Path) -> Forecasts:
    for written in (path, path.with_name(f"{path.name}.npz"), path.with_suffix(".npz")):
        if written.is_file():
            try:
                forecasts = read_forecasts(written)
            except InputError as error:
                raise Finding("bad-output", str(error).replace(str(path), "{output}")) from None
            # The tensors may be mapped from a file that is about to be removed.
            tensors = tuple(np.array(tensor) for tensor in forecasts.tensors)
            return replace(forecasts, tensors=tensors)
    raise Finding("bad-output", f"The command wrote nothing to {{output}}.{_last_words(log)}")


def _last_words(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _SHOWN_BYTES))
        lines = file.read(_SHOWN_BYTES).decode(errors="replace").strip().splitlines()[-10:]
    return "\n    ".join([" Its last output was:", *lines]) if lines else ""
