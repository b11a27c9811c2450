"""A table of text, and its forms in Markdown and LaTeX. In both, a user's text stays text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from invbench._display.text import printable
from invbench._errors import InputError

Style: TypeAlias = Literal["bold", "dim"] | None
Markup: TypeAlias = Literal["markdown", "latex"]

_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    # After the end of a row, a bracket or a star would be taken for its argument.
    | {letter: f"{{{letter}}}" for letter in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "≈": r"$\approx$",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
    }
)


class Linked(NamedTuple):
    """A cell's text, and a link after it that only Markdown shows. The address must be safe."""

    text: str
    label: str
    address: str

    def __str__(self) -> str:
        return self.text


class Row(NamedTuple):
    """Cells, their style in a terminal, and the place of one that stands out there."""

    cells: list[str | Linked]
    style: Style
    bold: int | None


@dataclass
class Table:
    """Headings, which may have several lines, and rows. Columns not listed as `left` are figures.

    >>> table = Table(["model", "skill"])
    >>> table.add_row("a_b", "5%")
    >>> print(table.markdown())
    | model | skill |
    | :--- | ---: |
    | `a_b` | 5% |
    """

    headings: Sequence[str]
    left: Sequence[int] = (0,)
    title: str = ""
    rows: list[Row] = field(default_factory=list)

    def add_row(self, *cells: str | Linked, style: Style = None, bold: int | None = None) -> None:
        """Cells that are left out at the end are empty."""
        self.rows.append(Row([*cells, *[""] * (len(self.headings) - len(cells))], style, bold))

    def markdown(self) -> str:
        """As GitHub reads it, without the title."""
        rule = [":---" if at in self.left else "---:" for at in range(len(self.headings))]
        head, *body = ([_markdown_cell(cell) for cell in row] for row in self._cells())
        return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])

    def latex(self, note: str = "") -> str:
        """A `table` with its title and `note` as the caption. It needs no package."""
        sides = "".join("l" if at in self.left else "r" for at in range(len(self.headings)))
        head, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in self._cells())
        caption = _latex_text(". ".join(filter(None, [self.title, note])))
        rows = [r"\hline", head, r"\hline", *body, r"\hline"]
        tabular = [rf"\begin{{tabular}}{{{sides}}}", *rows, r"\end{tabular}"]
        top = [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
        return "\n".join([*top, *tabular, r"\end{table}"])

    def _cells(self) -> list[Sequence[str | Linked]]:
        headings = [" ".join(heading.split()) for heading in self.headings]
        return [headings, *(row.cells for row in self.rows)]


def marked_up(tables: Iterable[Table], note: str, markup: Markup) -> str:
    """Tables under their titles, with a note on where their figures come from."""
    if markup == "latex":
        return "\n\n".join(table.latex(note) for table in tables) + "\n"
    if markup != "markdown":
        raise InputError(f"There is no format {markup!r}. Choose markdown or latex.")
    parts = (f"**{markdown_text(table.title)}**\n\n{table.markdown()}" for table in tables)
    return "\n\n".join([*parts, markdown_text(note)]) + "\n"


def code_span(text: str, *, in_table: bool = True) -> str:
    """Markdown that shows `text` as it is: with no markup, and no link made of an address.

    >>> print(code_span("a | `b`"))
    `` a \\| `b` ``
    """
    shown = printable(text)
    if in_table:  # Some readers let a backslash before an escaped bar undo the escape.
        shown = shown.replace("\\|", "\\ |").replace("|", "\\|")
    fence = "`" * (1 + max(map(len, re.findall("`+", shown)), default=0))
    return f"{fence} {shown} {fence}" if len(fence) > 1 else f"`{shown}`"


def markdown_text(text: str) -> str:
    """`text` as it is when that is plainly safe, or else as code."""
    plain = re.fullmatch(r"([^\W_]|[ ,;()+'%=/≈†‡-]|\.(?![^\W\d])|:(?= ))*", text)
    return text if plain else code_span(text)


def _markdown_cell(cell: str | Linked) -> str:
    link = f" ([{cell.label}](<{cell.address}>))" if isinstance(cell, Linked) else ""
    return markdown_text(str(cell).strip()) + link


def _latex_text(cell: str | Linked) -> str:
    text = printable(str(cell).strip()).translate(_LATEX)
    text = re.sub(r"(?<![^ ])-(?=\d)", "$-$", text)
    return re.sub(r"([-`'!?])(?=[-`'])", r"\1{}", text)  # TeX would join these into one sign.
