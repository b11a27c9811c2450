"""`invbench study`."""

from pathlib import Path
from typing import Annotated

import typer

from invbench._cli import options
from invbench._cli.terminal import say
from invbench._cli.train import Device, Restart, Workers, resumable


def command(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="The folder for all that it writes."),
    ],
    series: Annotated[
        int | None,
        typer.Option("--series", metavar="N", help="Use N of the 334 series, for a quick look."),
    ] = None,
    seed: options.Seed = 0,
    device: Device = "cpu",
    workers: Workers = None,
    scheduler: options.Scheduler = None,
    restart: Restart = False,
) -> None:
    """Repeat the paper's M3 study: train its models, and write its tables and plots.

    An interrupted study resumes when the same command is given again.
    """
    from invbench._study.study import run_study

    with resumable("study") as progress:
        tables = run_study(
            output,
            series=series,
            seed=seed,
            device=device,
            workers=workers,
            scheduler=scheduler,
            restart=restart,
            progress=progress,
        )
    print(tables, end="")
    say(f"Wrote the tables, plots and forecasts to {output}.")
