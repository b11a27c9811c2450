"""Rankings as Markdown, in which a submitter's text stays text."""

import re
from collections.abc import Iterable, Sequence
from typing import Any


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


def cell_text(text: str) -> str:
    """`text` for a table's cell: as it is when that is plainly safe, or else as code."""
    plain = re.fullmatch(r"([^\W_]|[ ,()+'%=/-]|\.(?![^\W\d]))*", text)
    return text if plain else code_span(text)


def table(header: Sequence[str], rule: str, rows: Iterable[Sequence[object]]) -> str:
    """A table whose columns are aligned as the letters of `rule` say: l or r."""
    alignments = ["---:" if side == "r" else ":---" for side in rule]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, alignments, *rows])


def rank_cell(standing: dict[str, Any] | None) -> str:
    """A rank, with ≈ where the next may be just as good. Without a standing, a dash."""
    if standing is None:
        return "-"
    return f"{standing['rank'] or 'flagged'}{' ≈' * standing['tied_with_next']}"


def linked_name(entry: dict[str, Any]) -> str:
    """An entry's name, and a link to its code."""
    return cell_text(entry["name"]) + (f" ([code](<{entry['link']}>))" if entry["link"] else "")


def skill_cells(standing: dict[str, Any] | None) -> list[object]:
    """Skill, its interval, and the rank by MSE."""
    if standing is None:
        return ["", "", ""]
    interval = "{:z.1%} to {:z.1%}".format(*standing["interval"]) if standing["interval"] else ""
    return [f"{standing['skill']:z.1%}", interval, standing["mse_rank"] or ""]


def ranking_table(entries: Sequence[dict[str, Any]]) -> str:
    """Entries in their order under `planner`, with their standing under `standard` beside it."""
    header = (
        *("Rank", "Entry", "Skill", "95% interval", "MSE rank"),
        *("Standard rank", "Standard skill", "Kind", "Training", "Author"),
    )

    def leading(entry: dict[str, Any]) -> Any:
        return entry["planner"] and entry["planner"]["overall"]

    def row(entry: dict[str, Any]) -> list[object]:
        return [
            rank_cell(leading(entry)),
            linked_name(entry),
            *skill_cells(leading(entry)),
            rank_cell(entry["overall"]),
            skill_cells(entry["overall"])[0],
            entry["kind"] or "not recorded",
            "**global**" if entry["training"] == "global" else entry["training"] or "not stated",
            cell_text(entry["author"]),
        ]

    placed = sorted(filter(leading, entries), key=lambda entry: leading(entry)["position"])
    lacking = [entry for entry in entries if entry["lacks"]]
    text = table(header, "llrrrlrlll", map(row, placed + lacking))
    if lacking:
        text += f"\n\nAn entry with a standard rank only lacks {lacking[0]['lacks']}."
    return text


def overall_table(overall: dict[str, Any]) -> str:
    """The models over all data sets."""
    header = ("Rank", "Model", "Skill", "95% interval", "MSE rank", "Win rate", "Lacks")
    rows = (
        [
            rank_cell(model),
            cell_text(model["name"]),
            *skill_cells(model),
            "" if model["win_rate"] is None else f"{model['win_rate']:.0%}",
            ", ".join(model["lacks"]),
        ]
        for model in overall["models"]
    )
    return table(header, "llrrrrl", rows)
