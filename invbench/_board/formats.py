"""The results as JSON, CSV, Markdown and a page. In each, a submitter's text stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from invbench._files.sheets import columns_of, csv_lines
from invbench._pages.page import render_page

RESULTS = "results.json"

_TEXTS = ("id", "name", "author", "objective", "training", "code")
_FIGURES = (
    *("rank", "mse_rank", "skill", "skill_low", "skill_high", "tied_with_next", "total_cost"),
    *("holding", "stockout", "order_variance", "service_level", "fill_rate", "mse", "smape"),
)


def render(results: dict[str, Any]) -> dict[str, str]:
    """The text of each file of the leaderboard, by name."""
    return {
        RESULTS: json.dumps(results, indent=1, allow_nan=False) + "\n",
        "results.csv": _csv(results),
        "README.md": _markdown(results),
        "index.html": render_page("invbench._board", "leaderboard", results),
    }


def _csv(results: dict[str, Any]) -> str:
    rows = []
    for dataset in results["datasets"]:
        names = ["all", *("{:g},{:g},{:g}".format(*costs) for costs in dataset["scenarios"])]
        for index, scenario in enumerate(names):
            views = [(e, [e["overall"], *e["scenarios"]][index]) for e in dataset["entries"]]
            for entry, view in sorted(views, key=lambda pair: pair[1]["position"]):
                low, high = view["interval"] or (None, None)
                figures = {**view, "skill_low": low, "skill_high": high}
                row = [dataset["name"], scenario, *map(entry.get, _TEXTS), entry["flagged"]]
                rows.append([*row, *map(figures.get, _FIGURES)])
    header = ["dataset", "scenario", *_TEXTS, "flagged", *_FIGURES]
    return "".join(csv_lines(columns_of(header, rows), quote_text=True))


def code_span(text: str, *, in_table: bool = True) -> str:
    """Markdown that shows `text` as it is: with no markup, and no link made of an address.

    >>> print(code_span("a | `b`"))
    `` a \\| `b` ``
    """
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    if in_table:  # Some readers let a backslash before an escaped bar undo the escape.
        shown = shown.replace("\\|", "\\ |").replace("|", "\\|")
    fence = "`" * (1 + max(map(len, re.findall("`+", shown)), default=0))
    return f"{fence} {shown} {fence}" if len(fence) > 1 else f"`{shown}`"


def markdown_text(text: str) -> str:
    """`text` for a table's cell: as it is when that is plainly safe, or else as code."""
    plain = re.fullmatch(r"([^\W_]|[ ,()+'%=/-]|\.(?![^\W\d]))*", text)
    return text if plain else code_span(text)


def markdown_table(header: Sequence[str], rule: str, rows: Iterable[Sequence[object]]) -> str:
    """A table whose columns are aligned as the letters of `rule` say: l or r."""
    alignments = ["---:" if side == "r" else ":---" for side in rule]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, alignments, *rows])


def ranking_table(entries: Sequence[dict[str, Any]]) -> str:
    """Entries and their standing over all scenarios, in Markdown."""
    header = ("Rank", "Entry", "Skill", "95% interval", "MSE rank", "MSE", "Training", "Author")
    return markdown_table(header, "llrrrrll", map(_ranking_row, entries))


def _ranking_row(entry: dict[str, Any]) -> list[object]:
    view = entry["overall"]
    name = markdown_text(entry["name"])
    if entry["link"]:
        name += f" ([code](<{entry['link']}>))"
    return [
        "flagged" if entry["flagged"] else f"{view['rank']}{' ≈' * view['tied_with_next']}",
        name,
        f"{view['skill']:z.1%}",
        "{:z.1%} to {:z.1%}".format(*view["interval"]) if view["interval"] else "",
        view["mse_rank"] or "",
        f"{view['mse'] / 1e6:,.3f}M",
        "**global**" if entry["training"] == "global" else entry["training"] or "not stated",
        markdown_text(entry["author"]),
    ]


def _markdown(results: dict[str, Any]) -> str:
    parts = [
        "# Leaderboard",
        "`invbench leaderboard build` writes this folder from `submissions/`; do not edit it.\n"
        "Skill is the share of the seasonal naive's cost that an entry saves. An entry marked ≈\n"
        "cannot be told apart from the next. Global models learn across series that are not\n"
        "aligned by calendar date. See [how entries are ranked](../docs/leaderboard.md) and\n"
        "[how to add one](../docs/submitting.md).",
    ]
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        flagged = [entry for entry in dataset["entries"] if entry["flagged"]]
        parts.append(f"## {dataset['name']}")
        parts.append(ranking_table(ranked) if ranked else "No ranked entry yet.")
        if flagged:
            parts.append("### Not ranked: implausibly accurate")
            parts += [results["flag_rule"], ranking_table(flagged)]
    return "\n\n".join(parts) + "\n"
