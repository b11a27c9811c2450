"""`invbench audit`."""

import json
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.options import Source
from invbench._cli.table_options import table_options
from invbench._cli.terminal import printable, progress_bar, say
from invbench._io.tables.options import TableOptions


@with_groups(source=options.source_options, tables=table_options)
def command(
    forecaster: Annotated[
        list[str],
        typer.Argument(
            metavar="-- COMMAND...",
            help="The forecaster. {demand} and {output} stand for the .npy to read and to write.",
        ),
    ],
    *,
    source: Source,
    cuts: Annotated[
        int, typer.Option("--cuts", metavar="N", help="Cuts to spread over the origins.")
    ] = 5,
    timeout: Annotated[
        float, typer.Option("--timeout", metavar="SECONDS", help="The limit for each run.")
    ] = 3600,
    tolerance: Annotated[
        float,
        typer.Option(
            "--tolerance", metavar="SHARE", help="Rounding to allow, as a share of mean demand."
        ),
    ] = 1e-6,
    first_origin: options.FirstOrigin = None,
    review_period: options.ReviewPeriod = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    tables: TableOptions,
) -> None:
    """Test whether a forecaster, in any language, sees the future. Exits 1 if it finds a fault."""
    from invbench._audit.audit import audit
    from invbench._io.demand import read_demand

    panel = read_demand(source.required(), tables=tables)
    for note in panel.notes:
        say(note)
    with _unwinding_on_termination(), progress_bar("audit") as progress:
        found = audit(
            forecaster,
            panel,
            cuts=cuts,
            timeout=timeout,
            tolerance=tolerance,
            first_origin=first_origin,
            review_period=1 if review_period is None else review_period,
            progress=progress,
        )
    if as_json:
        print(json.dumps(found.to_json()))
    else:
        verdict = found.verdict.replace("-", " ").capitalize()
        for line in (*f"{verdict}. {found.message}".split("\n"), *found.notes):
            print(printable(line))
    raise typer.Exit(0 if found.passed else 1)


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """The forecaster is in a session of its own, so only our clean-up can end it along with us."""
    from invbench._audit.command import TERMINATIONS

    handled = [number for number in TERMINATIONS if signal.getsignal(number) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
