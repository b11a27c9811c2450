"""Text for the terminal. Standard output carries results; all else goes to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from invbench._core.forecasts import Forecasts
from invbench._display.text import printable as printable
from invbench._files.output import format_of


def say(message: str) -> None:
    """Print a note, a warning or an error to standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def say_how_to_score(path: Path, forecasts: Forecasts) -> None:
    """An .npy holds the numbers alone, so the flags must say the rest."""
    origins = forecasts.row_origins
    flags = ["--levels"] * (forecasts.kind == "levels")
    flags += ["--samples"] * (forecasts.kind == "samples")
    if forecasts.shares:
        flags.append(f"--quantiles {','.join(map(str, forecasts.shares))}")
    if origins.step > 1:
        flags.append(f"--review-period {origins.step} --first-origin {origins[0]}")
    if flags and format_of(path) in ("", ".npy"):
        say(f"Score it with {' '.join(flags)}. An .npz would record that.")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `report(done, total)`, which draws a bar with the time left from its first call on."""
    bars: list[tuple[Any, Any]] = []

    def report(done: int, total: int) -> None:
        if not bars:
            from rich import progress
            from rich.console import Console

            bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(elapsed_when_finished=True),
                console=Console(stderr=True),
            )
            bars.append((bar, bar.add_task(printable(description), completed=done, total=total)))
            bar.start()
        bar, task = bars[0]
        bar.update(task, completed=done, total=total)

    try:
        yield report
    finally:
        for bar, _ in bars:
            bar.stop()
