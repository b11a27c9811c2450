"""A small table under a title and above some remarks, as plain text or as HTML."""

from collections.abc import Sequence
from typing import NamedTuple

from invbench._display.text import cut, printable

_MORE = "..."
_FIGURE = "text-align:right;padding-left:1.2em"


class Summary(NamedTuple):
    """Cells of plain text. The first row is the header, and the first column holds names."""

    title: str
    caption: str
    rows: Sequence[Sequence[str]]
    warnings: Sequence[str]
    notes: Sequence[str]

    def text(self) -> str:
        """Under 3,000 characters, whatever it holds."""
        rows = [
            [cut(printable(cell), 18 if at else 32) for at, cell in enumerate(row)]
            for row in self._corner(13, 8)
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [cut(printable(self.title), 160), self.caption]
        for name, *cells in rows:
            lines.append("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
        lines += [f"Warning: {cut(printable(self.warnings[0]), 300)}"] if self.warnings else []
        unseen = {"warnings": self.warnings[1:], "notes": self.notes}
        if where := " and ".join(f".{name}" for name, remarks in unseen.items() if remarks):
            lines.append(f"There is more in {where}.")
        return "\n".join(lines)

    def html(self) -> str:
        """With the notebook's own styles. The classes keep MathJax away from a name's $ signs."""
        from html import escape

        def tag(name: str, text: str, style: str = "text-align:left") -> str:
            return f'<{name} style="{style}">{escape(printable(text))}</{name}>'

        def line(row: Sequence[str], cell: str) -> str:
            figures = (tag(cell, text, _FIGURE) for text in row[1:])
            return f"<tr>{tag('th', cut(row[0], 100))}{''.join(figures)}</tr>"

        header, *rows = self._corner(60, 20)
        notes = "".join(tag("li", note) for note in self.notes)
        return "".join(
            [
                '<div class="tex2jax_ignore mathjax_ignore">',
                tag("p", self.title, "font-weight:bold"),
                tag("p", self.caption),
                f'<table class="dataframe"><thead>{line(header, "th")}</thead>',
                f"<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>",
                *(tag("p", f"Warning: {text}", "font-weight:bold") for text in self.warnings),
                f"<details open><summary>Notes</summary><ul>{notes}</ul></details>" * bool(notes),
                "</div>",
            ]
        )

    def _corner(self, height: int, width: int) -> list[list[str]]:
        """The first rows and columns, and the last row."""
        rows = [[*row[:width], *[_MORE][: len(row) > width]] for row in self.rows]
        if len(rows) > height:
            left_out = f"{_MORE} {len(rows) - height + 2:,} more"
            rows[height - 2 : -1] = [[left_out, *[""] * (len(rows[0]) - 1)]]
        return rows
