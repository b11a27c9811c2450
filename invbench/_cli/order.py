"""`invbench order`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.kind_options import StatedKind, kind_options
from invbench._cli.options import Source, TermFlags, option
from invbench._cli.order_view import show
from invbench._cli.table_options import table_options
from invbench._cli.terminal import progress_bar, say
from invbench._io.tables.options import TableOptions
from invbench._ordering.forecasting import Forecasting
from invbench._ordering.order import Request, plan
from invbench._ordering.report import write_order_report
from invbench._ordering.sheet import check_sheet_name

_MODEL = "Forecasts from sales alone"


@with_groups(
    source=options.source_options,
    terms=options.terms_options,
    kind=kind_options,
    tables=table_options,
)
def command(
    forecasts: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FORECASTS]",
            help="A backtest that reaches the last period. Without one, the sales alone will do.",
        ),
    ] = None,
    *,
    source: Source,
    output: Annotated[
        Path | None,
        option("--output -o", "OUT", "Write a row for each item: .csv, .xlsx, .parquet."),
    ] = None,
    report: Annotated[
        Path | None, option("--report", "OUT.html", "Write a page with each item over time.")
    ] = None,
    weeks_of_cover: Annotated[
        float | None,
        option("--weeks-of-cover", "N", "Today's rule, to compare with. Or list a min and a max."),
    ] = None,
    open_orders: Annotated[
        Path | None,
        option("--open-orders", "FILE", "A line for each delivery: id, quantity and due date."),
    ] = None,
    overrides: Annotated[
        Path | None,
        option("--overrides", "FILE", "Your own word: id, date, and a factor or a forecast."),
    ] = None,
    model: Annotated[
        str | None,
        option("--model", "NAME", "auto, or any model of train. Default: auto-smoothing.", _MODEL),
    ] = None,
    known: Annotated[
        list[str] | None,
        option("--known", "COLUMN", "Is planned in rows after the last sale. Repeat.", _MODEL),
    ] = None,
    holidays: Annotated[
        str | None, option("--holidays", "COUNTRY", "Add its holidays, as in US or DE-BY.", _MODEL)
    ] = None,
    keep_outliers: Annotated[
        bool, option("--keep-outliers", None, "Learn from one-off sales too.", _MODEL)
    ] = False,
    weights: Annotated[
        str | None, option("--weights", "NAME|DIR", "Those of a pretrained model.", _MODEL)
    ] = None,
    workers: Annotated[
        int | None, option("--workers", "N", "Processes, for a model of each series.", _MODEL)
    ] = None,
    scheduler: options.Scheduler = None,
    save_backtest: Annotated[
        Path | None, option("--save-backtest", "OUT", "Write their backtest, for score.", _MODEL)
    ] = None,
    first_origin: options.FirstOrigin = None,
    terms: TermFlags,
    kind: StatedKind,
    tables: TableOptions,
) -> None:
    """Work out what to order now, from a backtest or from sales alone."""
    request = Request(
        forecasts=None,
        demand=source.demand,
        first_origin=first_origin,
        tables=tables,
        open_orders=open_orders,
        overrides=overrides,
        known=known or (),
        holidays=holidays,
        weeks_of_cover=weeks_of_cover,
        report=report,
        **terms.arguments(source),
    )
    source.guard(output, save_backtest, report, inputs=[*filter(None, [forecasts]), *request.files])
    if output:
        check_sheet_name(output)
    if forecasts:
        request = replace(request, forecasts=kind.applied_to(source.with_entries([forecasts])))
    with progress_bar(model or "Forecasts") as progress:
        how = Forecasting(model, keep_outliers, scheduler, workers, save_backtest, progress)
        sheet = plan(request, replace(how, settings={"weights": weights} if weights else None))
    terms.check_review(sheet.case.policy.review_period)
    if output:
        sheet.save(output)
    if report:
        write_order_report(sheet, report)
    show(sheet)
    if written := " and ".join(map(str, filter(None, (output, save_backtest, report)))):
        say(f"Wrote {written}.")
    if not output:
        say("To save every item's order, give -o orders.csv.")
