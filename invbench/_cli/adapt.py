"""`invbench adapt`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli import options
from invbench._cli.table_options import with_table_options
from invbench._cli.terminal import progress_bar, say
from invbench._data.tables.options import TableOptions, is_table_name
from invbench._errors import InputError
from invbench._output import check_writable


@with_table_options
def command(
    forecasts: Annotated[
        list[Path],
        typer.Argument(help="The base: a tensor or a backtest table. Several are combined."),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A .npy; for several costs, a .npz; or a table."
        ),
    ],
    method: Annotated[
        Literal["quantile", "net"],
        typer.Option("--method", help="Add a quantile of past errors, or train a network on cost."),
    ] = "quantile",
    costs: options.UnitCosts = None,
    dataset: options.Dataset = None,
    data_dir: options.DataDir = None,
    demand: options.Demand = None,
    from_origin: Annotated[
        str | None,
        typer.Option(
            "--from-origin",
            metavar="K",
            help="The first origin to adapt, or its date. Earlier ones are only learnt from.",
        ),
    ] = None,
    first_origin: Annotated[
        int | None,
        typer.Option("--first-origin", metavar="K", help="The origin of the base's first row."),
    ] = None,
    lead_time: options.LeadTime = None,
    period: options.Period = None,
    seed: Annotated[
        int, typer.Option("--seed", metavar="S", help="Decides every random number of net.")
    ] = 0,
    service_level: options.ServiceLevel = 0.5,
    safety_stock: options.SafetyStock = "lead_time",
    returns: options.Returns = True,
    lost_sales: options.LostSales = False,
    whole_units: options.WholeUnits = False,
    review_period: options.ReviewPeriod = None,
    *,
    tables: TableOptions,
) -> None:
    """Correct rolling forecasts so that they cost less, using only what each origin knew."""
    from invbench._adapt.adapt import adapt
    from invbench._adapt.history import name_origin
    from invbench._data.datasets import load_task

    if dataset is not None and demand is not None:
        raise InputError("Give either --dataset NAME or --demand FILE, not both.")
    if data_dir is not None and dataset is None:
        raise InputError("--data-dir goes with --dataset favorita. Give both, or neither.")
    task = None if dataset is None else load_task(dataset, data_dir)
    scenarios = options.parse_costs(costs) or (task.scenarios if task else ())
    _check_output(output, [*forecasts, demand], scenarios)
    policy = options.parse_policy(
        service_level, safety_stock, returns, lost_sales, whole_units, review_period
    )
    with progress_bar(method) as progress:
        adapted = adapt(
            forecasts,
            task or demand,
            method=method,
            costs=scenarios,
            from_origin=from_origin,
            policy=policy,
            first_origin=first_origin,
            lead_time=lead_time,
            period=period,
            tables=tables,
            seed=seed,
            progress=progress,
        )
    adapted.save(output)
    for note in adapted.notes:
        say(note)
    origins = adapted.origins
    each = f" for each of {len(scenarios)} cost scenarios" if adapted.scenarios else ""
    first, last = (name_origin(adapted._panel, origins[at]) for at in (0, -1))
    say(f"Wrote {output}: origins {first} to {last}{each}.")
    if origins.step > 1 and not is_table_name(output):
        say(f"Score it with --review-period {origins.step} --first-origin {origins[0]}.")


def _check_output(output: Path, inputs: Sequence[Path | None], scenarios: Sequence[object]) -> None:
    from invbench._data.keyed import check_destination

    check_writable(
        output, inputs=[path for path in (*inputs, *scenarios) if isinstance(path, Path)]
    )
    if not is_table_name(output) and output.suffix.lower() not in (".npy", ".npz"):
        raise InputError(f"{output} names no format. End it in .npy, .npz, .csv or .parquet.")
    check_destination(output, scenarios)
