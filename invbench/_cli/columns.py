"""Figures in columns. Importing rich's tables would take a tenth of the time of scoring M3."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from unicodedata import combining, east_asian_width

import typer

from invbench._display.table import Style, Table

_NARROWEST = 16


def echo(text: str = "", style: Style = None, *, wrap: bool = False) -> None:
    """Print a line, in a style if this is a terminal."""
    lines = textwrap.wrap(text, shutil.get_terminal_size().columns) if wrap else [text]
    typer.echo(_styled("\n".join(lines), style), sys.stdout)


def show_table(table: Table) -> None:
    """Print a table without its title.

    Long names are folded. Figures may run past the edge: cut short, one would read as another.
    """
    lines = zip_longest(*(text.split("\n")[::-1] for text in table.headings), fillvalue="")
    head = list(lines)[::-1] if any(table.headings) else []
    body = [list(map(str, row.cells)) for row in table.rows]
    widths = [max(map(_width, column)) for column in zip(*head, *body, strict=True)]
    room = shutil.get_terminal_size().columns - sum(width + 2 for width in widths[1:])
    widths[0] = min(widths[0], max(room, _NARROWEST))

    def line(cells: Sequence[str], bold: int | None = None) -> str:
        parts = []
        for at, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            text, gap = _styled(cell, "bold" if at == bold else None), " " * (width - _width(cell))
            parts.append(text + gap if at in table.left else gap + text)
        return "  ".join(parts).rstrip()

    for cells in head:
        echo(line(cells), "bold")
    if head:
        rule = "\u2500" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
        echo(rule * (sum(widths) + 2 * len(widths) - 2))
    for (name, *figures), row in zip(body, table.rows, strict=True):
        first, *rest = _folded(name, widths[0])
        echo("\n".join([line([first, *figures], row.bold), *rest]), row.style)


def _folded(name: str, room: int) -> list[str]:
    lines, letters = [name], room
    while max(map(_width, lines)) > room:  # textwrap counts letters, and some are twice as wide.
        lines, letters = textwrap.wrap(name, letters) or [""], letters - 1
    return lines


def _width(text: str) -> int:
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _styled(text: str, style: Style) -> str:
    if style is None:
        return text
    return typer.style(text, bold=True) if style == "bold" else typer.style(text, dim=True)
