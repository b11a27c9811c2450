"""`invbench prepare`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli import options
from invbench._cli.terminal import printable, progress_bar, say


def command(
    dataset: Annotated[
        Literal["favorita"],
        typer.Argument(metavar="NAME", help="favorita. The other data sets need no preparing."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="A new folder for the result.")
    ],
    data_dir: options.DataDir = None,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "2015-01-01",
    end: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="The last day searched for negative sales.",
            show_default="516 days on",
        ),
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="T", help="The days kept.", show_default="396")
    ] = None,
    validation_days: Annotated[int, typer.Option(metavar="DAYS", help="Before the test.")] = 30,
    test_days: Annotated[int, typer.Option(metavar="DAYS", help="The last of those kept.")] = 32,
    min_history: Annotated[
        int, typer.Option(metavar="DAYS", help="What a series needs before the validation days.")
    ] = 120,
    series: Annotated[
        int | None, typer.Option(metavar="N", help="Keep a random subset of this size.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Picks the subset.")] = 0,
    promotion_ahead: Annotated[
        bool,
        typer.Option(
            "--promotion-ahead/--no-promotion-ahead",
            help="Whether promotions count as known ahead. Their changes hint at demand.",
        ),
    ] = True,
) -> None:
    """Prepare Favorita with dates or a subset of your choice, in a folder for --data-dir."""
    from invbench._datasets.favorita import load_favorita

    with progress_bar("Reading train.csv") as progress:
        task = load_favorita(
            data_dir,
            prepare_into=output,
            progress=progress,
            start=start,
            end=end,
            days=days,
            validation_days=validation_days,
            test_days=test_days,
            min_history=min_history,
            series=series,
            seed=seed,
            promotion_ahead=promotion_ahead,
        )
    for note in task.notes:
        say(note)
    count, length = task.demand.shape
    print(printable(f"Prepared {count:,} series of {length} days in {output}."))
