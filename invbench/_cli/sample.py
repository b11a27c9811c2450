"""`invbench sample`."""

from pathlib import Path
from typing import Annotated

import typer

from invbench._cli.terminal import say
from invbench._ordering.sample import write_sample


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("sample"),
) -> None:
    """Write invented sales, items, open orders and a backtest, to try the other commands on."""
    say(f"Wrote {', '.join(map(str, write_sample(folder)))}.")
