"""`invbench adapt`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.kind_options import StatedKind, kind_options
from invbench._cli.options import Source, TermFlags, option
from invbench._cli.table_options import table_options
from invbench._cli.terminal import progress_bar, say, say_how_to_score
from invbench._core.forecasts import check_destination
from invbench._files.output import check_format
from invbench._files.sheets import TABLE_FORMATS
from invbench._io.tables.options import TableOptions


@with_groups(
    source=options.source_options,
    terms=options.terms_options,
    kind=kind_options,
    tables=table_options,
)
def command(
    forecasts: Annotated[
        list[Path],
        typer.Argument(help="The base: a tensor or a backtest table. Several are combined."),
    ],
    *,
    output: options.ForecastsOutput,
    method: Annotated[
        Literal["quantile", "net"],
        option("--method", None, "quantile tunes the safety stock. net trains a network on cost."),
    ] = "quantile",
    source: Source,
    from_origin: Annotated[
        str | None,
        option(
            "--from-origin",
            "K",
            "The first origin to adapt, or its date. Earlier ones are only learnt from.",
        ),
    ] = None,
    protocol: Annotated[
        Literal["planner", "standard"] | None,
        option(
            "--protocol",
            "NAME",
            "How the result will be scored: planner or standard. It matters only to net with "
            "--service-level.",
        ),
    ] = None,
    first_origin: options.FirstOrigin = None,
    seed: options.Seed = 0,
    terms: TermFlags,
    kind: StatedKind,
    tables: TableOptions,
) -> None:
    """Correct rolling forecasts so that they cost less, using only what each origin knew."""
    from invbench._adapt.adapt import adapt
    from invbench._adapt.origins import name_origin

    source.guard(output, inputs=[*forecasts, *terms.files])
    check_format(output, (".npy", ".npz", *TABLE_FORMATS))
    check_destination(output, terms.costs or (source.task.scenarios if source.task else ()))
    with progress_bar(method) as progress:
        adapted = adapt(
            kind.applied_to(source.with_entries(forecasts)),
            source.demand,
            method=method,
            from_origin=from_origin,
            protocol=protocol,
            first_origin=first_origin,
            tables=tables,
            seed=seed,
            progress=progress,
            **terms.arguments(source),
        )
    terms.check_review(adapted.review_period)
    adapted.save(output)
    for note in adapted.notes:
        say(note)
    assert adapted._panel is not None
    each = f" for each of {len(adapted.scenarios)} cost scenarios" if adapted.scenarios else ""
    first, last = (name_origin(adapted._panel, adapted.origins[at]) for at in (0, -1))
    say(f"Wrote {output}: origins {first} to {last}{each}.")
    say_how_to_score(output, adapted)
