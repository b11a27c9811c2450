"""The files of the leaderboard: the results as JSON, CSV, Markdown, LaTeX and a page."""

import json
from collections.abc import Iterator

from invbench._board.overall import FORECASTS
from invbench._board.spreadsheet import entries_csv, overall_csv
from invbench._board.tables import both_protocols, overall_tables, ranking_table, source_note
from invbench._display.table import markdown_text, marked_up
from invbench._display.text import between, percent
from invbench._pages.page import render_page
from invbench._pages.standings import Record

RESULTS, CSV, README, PAGE = "results.json", "results.csv", "README.md", "index.html"

_INTRODUCTION = """# Leaderboard

`invbench leaderboard build` writes this folder from `submissions/`; do not edit it.
See [how entries are ranked, and how to add one](../docs/reference/leaderboard.md)."""

_CLASSES = (
    "Entries are of two classes. Forecasts get their safety stock from the protocol, and only they "
    "have a rank by MSE. Levels were made for the unit costs, and hold their own safety stock. "
    "Only a model that has every data set gets an overall rank."
)

_FINDINGS = {
    "most_accurate_forecast_is_cheapest": "Among forecasts, the most accurate is the cheapest",
    "levels_are_cheapest": "The best cost-aware levels beat the best forecast",
}


def render(results: Record) -> dict[str, str]:
    """The text of each file of the leaderboard, by name."""
    return {
        RESULTS: json_text(results),
        CSV: entries_csv(results),
        "overall.csv": overall_csv(results),
        README: "\n\n".join(_readme(results)) + "\n",
        "tables.tex": _latex(results),
        PAGE: render_page("invbench._board", "leaderboard", results),
    }


def json_text(results: Record) -> str:
    """JSON with a line for each innermost record, which keeps the file and its diffs short."""
    return _json(results, "\n") + "\n"


def _json(value: object, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, list) and _holds_records(value):
        return "[" + ",".join(inner + _json(item, inner) for item in value) + indent + "]"
    if isinstance(value, dict) and _holds_records(value):
        items = (f"{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in value.items())
        return "{" + ",".join(items) + indent + "}"
    return json.dumps(value, allow_nan=False)


def _holds_records(value: object) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(item, dict) or _holds_records(item) for item in items)


def _latex(results: Record) -> str:
    protocol = results["leading_protocol"]
    tables = overall_tables(results, protocol)
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        tables.append(ranking_table(ranked, protocol, title=dataset["name"]))
    return marked_up((t for t in tables if t.rows), source_note(results, protocol), "latex")


def _readme(results: Record) -> Iterator[str]:
    protocol = results["leading_protocol"]
    yield _INTRODUCTION
    if findings := " ".join(_headline(results["overall"][protocol])):
        yield findings
    yield from (source_note(results, protocol), _CLASSES)
    for table in overall_tables(results, protocol):
        yield from (f"## {table.title}", table.markdown())
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        yield f"## {dataset['name']}"
        yield both_protocols(ranked) if ranked else "No ranked entry yet."
        if flagged := [entry for entry in dataset["entries"] if entry["flagged"]]:
            yield "### Not ranked: implausibly accurate"
            yield from (dataset["flag_rule"], both_protocols(flagged))


def _headline(overall: Record) -> Iterator[str]:
    models = overall["models"]
    if models:
        best, name = models[0], markdown_text(models[0]["name"])
        yield f"{name} costs least, with a skill of {percent(best['skill'])}."
        if len(models) > 1:
            second, lead = models[1], "not clearly" if best["tied_with_next"] else "clearly"
            yield (
                f"It is {lead} ahead of {markdown_text(second['name'])}, which costs "
                f"{percent(second['behind'])} more (95% interval: {between(second['gap'])})."
            )
        forecast = next((model for model in models if model["class"] == FORECASTS), best)
        if forecast is not best:
            name = markdown_text(forecast["name"])
            yield f"The best forecast is {name}, with {percent(forecast['skill'])}."
    for key, claim in _FINDINGS.items():
        if holds := list(overall["findings"][key].values()):
            yield f"{claim} on {sum(holds)} of {len(holds)} data set{'s' * (len(holds) > 1)}."
