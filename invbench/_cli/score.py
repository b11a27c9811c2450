"""`invbench score`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli import options
from invbench._cli.table_options import with_table_options
from invbench._cli.terminal import progress_bar, say
from invbench._data.datasets import load_task
from invbench._data.tables.options import TableOptions
from invbench._errors import InputError
from invbench._output import check_writable
from invbench._scoring.entries import name_sources
from invbench._scoring.score import score


@with_table_options
def command(
    forecasts: Annotated[
        list[Path],
        typer.Argument(metavar="FORECASTS...", help=".npy, .npz or table files, or entries."),
    ],
    *,
    dataset: options.Dataset = None,
    data_dir: options.DataDir = None,
    demand: options.Demand = None,
    costs: options.UnitCosts = None,
    split: Annotated[
        Literal["test", "validation"] | None,
        typer.Option(help="The data set's split; by default, test."),
    ] = None,
    protocol: Annotated[
        Literal["standard", "paper-code"],
        typer.Option(help="paper-code repeats the paper's evaluator, to compare with its tables."),
    ] = "standard",
    first_origin: Annotated[
        int | None,
        typer.Option(metavar="K", help="The last period, from 0, that the first row saw."),
    ] = None,
    lead_time: options.LeadTime = None,
    period: options.Period = None,
    warmup: Annotated[
        int, typer.Option(metavar="W", help="Origins to simulate before scoring starts.")
    ] = 0,
    service_level: options.ServiceLevel = 0.5,
    safety_stock: options.SafetyStock = "lead_time",
    returns: options.Returns = True,
    lost_sales: options.LostSales = False,
    whole_units: options.WholeUnits = False,
    review_period: options.ReviewPeriod = None,
    backend: Annotated[
        Literal["numba", "numpy", "torch"] | None,
        typer.Option(help="By default, the quickest for the size of the input."),
    ] = None,
    scheduler: options.Scheduler = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    per_series: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each series' figures to this CSV.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page for a planner to this .html.")
    ] = None,
    tables: TableOptions,
) -> None:
    """Score forecasts by the inventory cost that they cause."""
    if dataset and demand:
        raise InputError("--dataset brings its own demand. Give either that or --demand.")
    if data_dir and not dataset:
        raise InputError("--data-dir goes with --dataset favorita. Give both, or neither.")
    scenarios = options.parse_costs(costs)
    inputs = [*forecasts, demand, *(path for path in scenarios if isinstance(path, Path))]
    if per_series:
        check_writable(per_series, inputs=inputs)
    if report and per_series and report.resolve() == per_series.resolve():
        raise InputError(f"--report and --per-series both name {report}. Give each its own file.")
    if report:
        from invbench._report.report import check_report, write_report

        check_report(report, protocol)
    policy = options.parse_policy(
        service_level, safety_stock, returns, lost_sales, whole_units, review_period
    )
    with progress_bar("Scoring") as progress:
        card = score(
            _with_entries(forecasts, dataset),
            load_task(dataset, data_dir) if dataset else demand,
            costs=scenarios,
            split=split,
            protocol=protocol,
            policy=policy,
            first_origin=first_origin,
            lead_time=lead_time,
            period=period,
            warmup=warmup,
            tables=tables,
            backend=backend,
            scheduler=scheduler,
            progress=progress,
        )
    if review_period not in (None, card.policy.review_period):
        raise InputError(
            f"The cutoffs are {card.policy.review_period} periods apart, so orders cannot be "
            "placed every period. Leave out --review-period, or backtest with a step size of 1."
        )
    if per_series:
        card.to_csv(per_series)
    if report:
        write_report(card, report)
    if as_json:
        print(json.dumps(card.to_json(), indent=2, allow_nan=False))
    else:
        from invbench._cli.scorecard_view import show

        show(card)
    for warning in card.warnings:
        say(f"Warning: {warning}")


def _with_entries(paths: list[Path], dataset: str | None) -> list[Path] | dict[str, object]:
    """The paths; or, if some are leaderboard entries or their files, all sources by name."""
    folders = (path.parent if path.name == "forecasts.npz" else path for path in paths)
    entries = {
        path: folder
        for path, folder in zip(paths, folders, strict=True)
        if (folder / "entry.toml").is_file()
    }
    if not entries:
        return paths
    from invbench._board.entry import load_entry

    sources = name_sources([entries.get(path, path) for path in paths])
    return {
        name: load_entry(path, dataset or "") if path in entries.values() else path
        for name, path in sources.items()
    }
