"""An order sheet in the terminal: the totals, the rows to check, and the largest orders."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table

from invbench._cli.terminal import printable, say
from invbench._ordering.levels import plural
from invbench._ordering.remarks import units
from invbench._ordering.sheet import Sheet
from invbench._ordering.todays_rule import RULES

_ROWS = 10


def show(sheet: Sheet) -> None:
    """The answer, then the warnings, and then what was read."""
    console = Console(markup=False, highlight=False, emoji=False)
    _totals(console, sheet)
    _suppliers(console, sheet)
    _to_check(console, sheet)
    _largest(console, sheet)
    console.print("", *map(printable, sheet.summary), "", sep="\n")
    _comparison(console, sheet)
    for warning in sheet.warnings:
        say(f"Warning: {warning}")
    for note in sheet.notes:
        console.print(printable(note), style="dim", soft_wrap=True)


def _totals(console: Console, sheet: Sheet) -> None:
    columns = sheet.columns
    placed = columns["order"] > 0
    worth = f", worth {np.nansum(columns['value'][placed]):,.2f}" if "value" in columns else ""
    on_hand, on_order = (units(np.nansum(columns[name])) for name in ("on_hand", "on_order"))
    if reserved := np.nansum(columns.get("reserved", 0)):
        on_hand += f" ({units(reserved)} reserved)"
    console.print(sheet.title, style="bold")
    console.print(
        f"Order {units(columns['order'][placed].sum())} units of {placed.sum():,} of "
        f"{plural(len(placed), 'item')}{worth}. On hand are {on_hand}, and on order {on_order}."
    )


def _suppliers(console: Console, sheet: Sheet) -> None:
    totals = sheet.by_supplier()
    if count := len(totals.get("supplier", ())):
        spell: dict[str, Callable[..., str]] = {"supplier": str, "value": "{:,.2f}".format}
        cells = [map(spell.get(name, units), values[:_ROWS]) for name, values in totals.items()]
        console.print()
        _table(console, list(totals), zip(*cells, strict=True), left=("supplier",))
        if count > _ROWS:
            console.print(f"The other {count - _ROWS:,} are in the workbook, with -o orders.xlsx.")


def _to_check(console: Console, sheet: Sheet) -> None:
    rows, columns = sheet.to_check, sheet.columns
    if rows.size:
        console.print(f"\nRemarks on {plural(rows.size, 'item')}", style="bold")
        for n in rows[:_ROWS]:
            item = f"{_id(sheet, n)} (order {units(columns['order'][n])})"
            console.print(printable(f"{item}: {columns['remark'][n]}"))
        if rows.size > _ROWS:
            console.print(f"The other {rows.size - _ROWS:,} are in the column remark.")


def _largest(console: Console, sheet: Sheet) -> None:
    columns = sheet.columns
    placed = np.flatnonzero(columns["order"] > 0)
    if not placed.size:
        return
    rows = [
        [
            _id(sheet, n),
            units(columns["order"][n]),
            *(f"{columns[name][n]:z,.1f}" for name in ("forecast", "safety_stock")),
            units(columns["position"][n]),
            str(columns["arrives"][n]).removesuffix(".0"),
            columns["rule"][n],
        ]
        for n in sheet.largest_first(placed)[:_ROWS]
    ]
    title = "The orders of most value" if "value" in columns else "The largest orders"
    console.print(f"\n{title}" if placed.size > _ROWS else "", style="bold")
    header = ["item", "order", "forecast", "safety_stock", "position", "arrives", "rule"]
    _table(console, header, rows, left=("item", "arrives", "rule"))


def _comparison(console: Console, sheet: Sheet) -> None:
    if (comparison := sheet.comparison) is None:
        return
    stock = "stock value" if comparison.in_money else "stock"
    header = ["rule", stock, "fill rate", "cost", f"stock for {comparison.equal_fill_rate:.1%}"]
    rows = [
        [rule, f"{own.stock:,.0f}", f"{own.fill_rate:.1%}", f"{own.cost:,.2f}", f"{equal:,.0f}"]
        for rule, own, equal in zip(RULES, comparison.figures, comparison.equal_stock, strict=True)
    ]
    _table(console, header, ([c.replace("nan", "-") for c in row] for row in rows), left=("rule",))
    console.print()


def _id(sheet: Sheet, row: int) -> str:
    """Spaces of other widths would be spelt out, as control characters are."""
    return re.sub(r"[^\S\x00-\x1f]", " ", sheet.columns["unique_id"][row])


def _table(
    console: Console, header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[str]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for name in header:
        table.add_column(name.replace("_", " "), justify="left" if name in left else "right")
    for row in rows:
        table.add_row(*map(printable, row))
    # A figure cut short would read as another, so the table may run past the edge.
    wide = console.options.update(width=10_000)
    console.print(Segments(console.render(table, wide)), crop=False)
