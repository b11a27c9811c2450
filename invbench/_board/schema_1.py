"""A leaderboard of schema 1: the part of today's results that it holds, and its files."""

import hashlib
import json
from typing import Any

from invbench._board.formats import CSV, PAGE, README, RESULTS, csv_text
from invbench._board.markdown import cell_text, linked_name, rank_cell, skill_cells, table
from invbench._board.metadata import ADDED_IN_2
from invbench._pages.page import embedded

_ADDED = {
    "results": ("leading_protocol", "overall"),
    "dataset": ("warmup_origins", "policy", "flag_rule"),
    "entry": ("kind", "notes", "lacks", "planner", *ADDED_IN_2),
}
_PAGE_WITHOUT_DATA = "58b50c9251ad0dab36915d0dc2c93d7fd8d38586861d9a835b3bca155fbee95b"
_INTRODUCTION = """# Leaderboard

`invbench leaderboard build` writes this folder from `submissions/`; do not edit it.
Skill is the share of the seasonal naive's cost that an entry saves. An entry marked ≈
cannot be told apart from the next. Global models learn across series that are not
aligned by calendar date. See [how entries are ranked](../docs/leaderboard.md) and
[how to add one](../docs/submitting.md)."""


def as_schema_1(results: dict[str, Any]) -> dict[str, Any]:
    """The results without the fields that schema 2 added."""
    datasets = [
        _without(dataset, "dataset")
        | {"entries": [_without(e, "entry") for e in dataset["entries"]]}
        for dataset in results["datasets"]
    ]
    return _without(results, "results") | {"schema": 1, "datasets": datasets}


def _without(record: dict[str, Any], level: str) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in _ADDED[level]}


def render_schema_1(results: dict[str, Any], page: str) -> dict[str, str | None]:
    """The text that each file had. The scripts of that `page` are known by their checksum alone."""
    before, data, after = page.partition(embedded(results))
    intact = data and hashlib.sha256((before + after).encode()).hexdigest() == _PAGE_WITHOUT_DATA
    return {
        RESULTS: json.dumps(results, indent=1) + "\n",
        CSV: csv_text(results),
        README: _readme(results),
        PAGE: page if intact else None,
    }


def _readme(results: dict[str, Any]) -> str:
    parts = [_INTRODUCTION]
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        parts += [f"## {dataset['name']}", _table(ranked) if ranked else "No ranked entry yet."]
        if flagged := [entry for entry in dataset["entries"] if entry["flagged"]]:
            parts += ["### Not ranked: implausibly accurate", results["flag_rule"], _table(flagged)]
    return "\n\n".join(parts) + "\n"


def _table(entries: list[dict[str, Any]]) -> str:
    header = ("Rank", "Entry", "Skill", "95% interval", "MSE rank", "MSE", "Training", "Author")
    rows = (
        [
            rank_cell(entry["overall"]),
            linked_name(entry),
            *skill_cells(entry["overall"]),
            f"{entry['overall']['mse'] / 1e6:,.3f}M",
            {"global": "**global**", "": "not stated"}.get(entry["training"], entry["training"]),
            cell_text(entry["author"]),
        ]
        for entry in entries
    )
    return table(header, "llrrrrll", rows)
