"""`invbench score`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.kind_options import StatedKind, kind_options
from invbench._cli.options import Source, TermFlags
from invbench._cli.table_options import table_options
from invbench._cli.terminal import progress_bar, say
from invbench._errors import InputError
from invbench._files.sheets import check_table_name
from invbench._io.tables.options import TableOptions
from invbench._scoring.score import score


@with_groups(
    source=options.source_options,
    terms=options.terms_options,
    kind=kind_options,
    tables=table_options,
)
def command(
    forecasts: Annotated[
        list[Path],
        typer.Argument(metavar="FORECASTS...", help=".npy, .npz or table files, or entries."),
    ],
    *,
    source: Source,
    split: Annotated[
        Literal["test", "validation"] | None,
        typer.Option(help="The data set's split; by default, test."),
    ] = None,
    protocol: Annotated[
        Literal["planner", "standard", "paper-code"] | None,
        options.option(
            "--protocol",
            "NAME",
            "planner gives every model a safety stock: the fair ranking, and the default on retail "
            "data sets. standard, the default elsewhere, orders exactly what is forecast. "
            "paper-code repeats the paper's evaluator.",
        ),
    ] = None,
    first_origin: options.FirstOrigin = None,
    warmup: Annotated[
        int | None, typer.Option(metavar="W", help="Origins to simulate before scoring starts.")
    ] = None,
    terms: TermFlags,
    kind: StatedKind,
    backend: Annotated[
        Literal["numba", "numpy", "torch"] | None,
        typer.Option(help="By default, the quickest for the size of the input."),
    ] = None,
    scheduler: options.Scheduler = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    markup: Annotated[
        Literal["markdown", "latex"] | None,
        typer.Option("--format", help="Print the tables in this form, for a paper."),
    ] = None,
    resample_by: Annotated[
        str | None,
        options.option(
            "--resample-by", "COLUMN", "For the intervals: an id column whose series move together."
        ),
    ] = None,
    per_series: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each series' figures to this CSV.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page for a planner to this .html.")
    ] = None,
    tables: TableOptions,
) -> None:
    """Score forecasts by the inventory cost that they cause."""
    source.guard(per_series, report, inputs=[*forecasts, *terms.files])
    if as_json and markup:
        raise InputError("Give --json or --format, not both.")
    if per_series:
        check_table_name(per_series)
    if report:
        from invbench._report.report import check_report, write_report

        check_report(report, protocol or "standard")
    with progress_bar("Scoring") as progress:
        card = score(
            kind.applied_to(source.with_entries(forecasts)),
            source.demand,
            split=split,
            protocol=protocol,
            first_origin=first_origin,
            warmup=warmup,
            tables=tables,
            backend=backend,
            scheduler=scheduler,
            progress=progress,
            resample_by=resample_by,
            **terms.arguments(source),
        )
    terms.check_review(card.policy.review_period)
    if per_series:
        card.to_csv(per_series)
    if report:
        write_report(card, report)
    if as_json:
        print(json.dumps(card.to_json(), indent=2, allow_nan=False))
    elif markup:
        text = card.to_latex() if markup == "latex" else card.to_markdown()
        typer.echo(text.encode(), nl=False)  # UTF-8, whatever the locale.
    else:
        from invbench._cli.scorecard_view import show

        show(card)
    for warning in card.warnings:
        say(f"Warning: {warning}")
