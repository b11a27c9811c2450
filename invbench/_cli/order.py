"""`invbench order`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.kind_options import StatedKind, kind_options
from invbench._cli.options import Source, Terms, option
from invbench._cli.table_options import table_options
from invbench._cli.terminal import printable, say
from invbench._io.tables.options import TableOptions
from invbench._ordering.levels import plural
from invbench._ordering.order import plan
from invbench._ordering.sheet import Sheet, check_sheet_name

_LARGEST, _REMARKS = 10, 5
_FIGURES = ("order", "forecast", "safety_stock", "position")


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
    save_backtest: Annotated[
        Path | None,
        option("--save-backtest", "OUT", "Write the built-in forecasters' backtest, for score."),
    ] = None,
    first_origin: options.FirstOrigin = None,
    terms: Terms,
    kind: StatedKind,
    tables: TableOptions,
) -> None:
    """Work out what to order now, from a backtest or from sales alone."""
    source.guard(output, save_backtest, inputs=[*filter(None, [forecasts]), *terms.files])
    if output:
        check_sheet_name(output)
    sheet = plan(
        forecasts and kind.applied_to(source.with_entries([forecasts])),
        source.demand,
        first_origin=first_origin,
        tables=tables,
        save_backtest=save_backtest,
        **terms.arguments(source),
    )
    terms.check_review(sheet.situation.case.policy.review_period)
    if output:
        sheet.save(output)
    _show(sheet)
    for warning in sheet.warnings:
        say(f"Warning: {warning}")
    if written := " and ".join(map(str, filter(None, (output, save_backtest)))):
        say(f"Wrote {written}.")
    if not output:
        say("To save every item's order, give -o orders.csv.")


def _show(sheet: Sheet) -> None:
    """The totals, the largest orders, the remarks, and where the forecasts come from."""
    console = Console(markup=False, highlight=False, emoji=False)
    columns, situation = sheet.columns, sheet.situation
    orders, ids = columns["order"], columns["unique_id"]
    placed = np.flatnonzero(orders > 0)
    console.print(
        f"Orders at the end of {situation.case.panel.label(0, situation.now)}", style="bold"
    )
    console.print(
        f"Order {_number(orders[placed].sum())} units of {len(placed):,} of "
        f"{plural(len(orders), 'item')}. On hand are {_number(columns['on_hand'].sum())}, "
        f"and on order {_number(columns['on_order'].sum())}."
    )
    if placed.size:
        table = Table(
            "item", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)
        )
        for name in _FIGURES:
            table.add_column(name.replace("_", " "), justify="right")
        table.add_column("arrives")
        table.add_column("rule")
        for n in placed[np.argsort(-orders[placed], kind="stable")[:_LARGEST]]:
            figures = (
                _number(columns[name][n], name != "order" and name != "position")
                for name in _FIGURES
            )
            table.add_row(
                printable(ids[n]), *figures, str(columns["arrives"][n]), columns["rule"][n]
            )
        console.print("\nThe largest orders" if placed.size > _LARGEST else "", style="bold")
        # A figure cut short would read as another, so the table may run past the edge.
        wide = console.options.update(width=10_000)
        console.print(Segments(console.render(table, wide)), crop=False)
    remarked = np.flatnonzero(columns["remark"] != "")
    if remarked.size:
        console.print(f"\nRemarks on {plural(remarked.size, 'item')}", style="bold")
        for n in remarked[:_REMARKS]:
            console.print(printable(f"{ids[n]}: {columns['remark'][n]}"))
        if remarked.size > _REMARKS:
            console.print(f"The other {remarked.size - _REMARKS:,} are in the column remark.")
    console.print("", *map(printable, sheet.summary), "", sep="\n")
    for note in sheet.notes:
        console.print(printable(note), style="dim", soft_wrap=True)


def _number(value: float, estimate: bool = False) -> str:
    return f"{round(value, 1) + 0.0:,.1f}" if estimate or round(value, 6) % 1 else f"{value:,.0f}"
