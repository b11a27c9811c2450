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
from invbench._errors import InputError
from invbench._io.tables.options import TableOptions


def _covariate(flag: str, meaning: str) -> object:
    return options.option(flag, "COLUMN", f"A column of the demand that {meaning}.", "Covariates")


@with_groups(source=options.source_options, tables=table_options)
def command(
    forecaster: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="-- COMMAND...",
            help="The forecaster. {demand} and {output} stand for the .npy to read and to write. "
            "{table} is the demand as a long CSV, with its covariates.",
        ),
    ] = None,
    *,
    source: Source,
    model: Annotated[
        str | None, options.option("--model", "NAME", "A model of train, in place of a command.")
    ] = None,
    series: Annotated[
        int | None, options.option("--series", "N", "Test only this many series; --model, 20.")
    ] = None,
    lead_time: Annotated[
        int | None, options.option("--lead-time", "L", "For --model; the data set's, or 2.")
    ] = None,
    period: Annotated[
        int | None, options.option("--period", "P", "For --model: the length of a season.")
    ] = None,
    static: Annotated[list[str] | None, _covariate("--static", "never changes")] = None,
    known: Annotated[list[str] | None, _covariate("--known", "is known ahead")] = None,
    past: Annotated[list[str] | None, _covariate("--past", "is not known ahead")] = None,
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

    if model is not None:
        from invbench._models.catalog import find_model

        if forecaster:
            raise InputError("Give either --model NAME or a command, not both.")
        find_model(model)
    columns = {"static": static or (), "known": known or (), "past": past or ()}
    panel = read_demand(source.required(), period=period, tables=tables, **columns)
    for note in panel.notes:
        say(note)
    with _unwinding_on_termination(), progress_bar("audit") as progress:
        found = audit(
            model or forecaster or [],
            panel,
            cuts=cuts,
            timeout=timeout,
            tolerance=tolerance,
            first_origin=first_origin,
            review_period=1 if review_period is None else review_period,
            series=series,
            lead_time=lead_time,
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
