"""The files of the leaderboard: the results as JSON, CSV, Markdown and a page."""

import json
from typing import Any

from invbench._board.markdown import overall_table, ranking_table
from invbench._files.sheets import columns_of, csv_lines
from invbench._pages.page import render_page

RESULTS, CSV, README, PAGE = "results.json", "results.csv", "README.md", "index.html"

_TEXTS = ("id", "name", "author", "objective", "training", "code", "flagged")
_FIGURES = (
    *("rank", "mse_rank", "skill", "skill_low", "skill_high", "tied_with_next", "total_cost"),
    *("holding", "stockout", "order_variance", "service_level", "fill_rate", "mse", "smape"),
)
_PLANNER_FIGURES = (*_FIGURES[:-2], "service_target")

_INTRODUCTION = """# Leaderboard

`invbench leaderboard build` writes this folder from `submissions/`; do not edit it.

Ranks are under the `planner` protocol, which gives every model a safety stock. The standard rank
orders exactly the forecast. Skill is the share of the seasonal naive's cost that is saved, and ≈
marks a model that cannot be told apart from the next.
See [how entries are ranked, and how to add one](../docs/reference/leaderboard.md)."""

_OVERALL = (
    "A model saves nothing on a data set that it lacks, or where the seasonal naive beats it. "
    "So it gains nothing by leaving one out."
)


def render(results: dict[str, Any]) -> dict[str, str]:
    """The text of each file of the leaderboard, by name."""
    return {
        RESULTS: _json(results) + "\n",
        CSV: csv_text(results),
        README: _readme(results),
        PAGE: render_page("invbench._board", "leaderboard", results),
    }


def _json(value: Any, indent: str = "\n") -> str:
    """JSON with a line for each innermost record, which keeps the file and its diffs short."""
    if not _holds_records(value):
        return json.dumps(value, allow_nan=False)
    inner = indent + " "
    if isinstance(value, list):
        return "[" + ",".join(inner + _json(item, inner) for item in value) + indent + "]"
    items = (f"{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in value.items())
    return "{" + ",".join(items) + indent + "}"


def _holds_records(value: Any) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(item, dict) or _holds_records(item) for item in items)


def csv_text(results: dict[str, Any]) -> str:
    """A row for each entry and scenario. From schema 2 on, it ends with the planner's figures."""
    with_planner = results["schema"] > 1
    rows = []
    for dataset in results["datasets"]:
        names = ["all", *("{:g},{:g},{:g}".format(*costs) for costs in dataset["scenarios"])]
        for at, scenario in enumerate(names):
            for entry in sorted(dataset["entries"], key=lambda e: _standing(e, at)["position"]):
                row = [dataset["name"], scenario, *map(entry.get, _TEXTS)]
                row += map(_standing(entry, at).get, _FIGURES)
                if with_planner:
                    planner = _standing(entry["planner"], at) if entry["planner"] else {}
                    row += [entry["kind"], *map(planner.get, _PLANNER_FIGURES)]
                rows.append(row)
    header = ["dataset", "scenario", *_TEXTS, *_FIGURES]
    if with_planner:
        header += ["kind", *(f"planner_{name}" for name in _PLANNER_FIGURES)]
    return "".join(csv_lines(columns_of(header, rows), quote_text=True))


def _standing(standings: dict[str, Any], at: int) -> dict[str, Any]:
    standing = [standings["overall"], *standings["scenarios"]][at]
    low, high = standing["interval"] or (None, None)
    return {**standing, "skill_low": low, "skill_high": high}


def _readme(results: dict[str, Any]) -> str:
    parts = [_INTRODUCTION]
    if (overall := results["overall"][results["leading_protocol"]])["models"]:
        parts += ["## Overall", _OVERALL, overall_table(overall)]
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        parts.append(f"## {dataset['name']}")
        parts.append(ranking_table(ranked) if ranked else "No ranked entry yet.")
        if flagged := [entry for entry in dataset["entries"] if entry["flagged"]]:
            parts.append("### Not ranked: implausibly accurate")
            parts += [dataset["flag_rule"], ranking_table(flagged)]
    return "\n\n".join(parts) + "\n"
