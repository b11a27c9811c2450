"""Leaderboards that earlier releases wrote: what of them still recomputes, and their files.

The files must come out byte for byte, so nothing here follows today's tables.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence

from invbench._board.formats import CSV, PAGE, README, RESULTS, json_text
from invbench._board.spreadsheet import released_csv
from invbench._display.table import code_span
from invbench._pages.page import embedded
from invbench._pages.standings import Record

# Version 3 corrected the planner's safety stock, the intervals and the overall rank.
_CORRECTED = {"schema", "planner", "standard", "interval", "tied_with_next"}
# It also made the opening stock whole, which moves these where orders are in whole units.
_CORRECTED_IN_WHOLE_UNITS = {
    *("position", "rank", "skill", "total_cost", "holding", "stockout", "order_variance"),
    *("service_level", "fill_rate"),
}

_PAGE_WITHOUT_DATA = {
    1: "58b50c9251ad0dab36915d0dc2c93d7fd8d38586861d9a835b3bca155fbee95b",
    2: "67ac651a18bc2bd256ae35d8d87a60050eab97fb4edf3ede29dda9a69598ebe6",
}
_WRITTEN_BY = """# Leaderboard

`invbench leaderboard build` writes this folder from `submissions/`; do not edit it."""
_INTRODUCTION = {
    1: f"""{_WRITTEN_BY}
Skill is the share of the seasonal naive's cost that an entry saves. An entry marked ≈
cannot be told apart from the next. Global models learn across series that are not
aligned by calendar date. See [how entries are ranked](../docs/leaderboard.md) and
[how to add one](../docs/submitting.md).""",
    2: f"""{_WRITTEN_BY}

Ranks are under the `planner` protocol, which gives every model a safety stock. The standard rank
orders exactly the forecast. Skill is the share of the seasonal naive's cost that is saved, and ≈
marks a model that cannot be told apart from the next.
See [how entries are ranked, and how to add one](../docs/reference/leaderboard.md).""",
}
_OVERALL = (
    "A model saves nothing on a data set that it lacks, or where the seasonal naive beats it. "
    "So it gains nothing by leaving one out."
)
_SKILL = ("Skill", "95% interval", "MSE rank")


def as_written(computed: object, written: object, corrected: set[str] = _CORRECTED) -> object:
    """Today's results in the shape of older ones, with their own figures where a rule changed."""
    if isinstance(computed, dict) and isinstance(written, dict):
        if "whole units" in computed.get("policy", ""):
            corrected = corrected | _CORRECTED_IN_WHOLE_UNITS
        return {
            key: old if key in corrected else as_written(computed[key], old, corrected)
            for key, old in written.items()
            if key in computed
        }
    if isinstance(computed, list) and isinstance(written, list):
        ids = [item.get("id") for item in written if isinstance(item, dict)]
        if "position" in corrected and any(ids):
            computed = sorted(computed, key=lambda entry: [*ids, entry["id"]].index(entry["id"]))
        shared = (as_written(*pair, corrected) for pair in zip(computed, written, strict=False))
        return [*shared, *computed[len(written) :]]
    return computed


def render_older(results: Record, page: str) -> dict[str, str | None]:
    """The text that each file had. The scripts of that `page` are known by their checksum alone."""
    schema = results["schema"]
    before, data, after = page.partition(embedded(results))
    checksum = hashlib.sha256((before + after).encode()).hexdigest()
    return {
        RESULTS: json.dumps(results, indent=1) + "\n" if schema == 1 else json_text(results),
        CSV: released_csv(results),
        README: _readme(results),
        PAGE: page if data and checksum == _PAGE_WITHOUT_DATA[schema] else None,
    }


def _readme(results: Record) -> str:
    parts = [_INTRODUCTION[results["schema"]]]
    table = _ranking_1 if results["schema"] == 1 else _ranking_2
    if results["schema"] > 1 and (models := results["overall"]["planner"]["models"]):
        parts += ["## Overall", _OVERALL, _overall_2(models)]
    for dataset in results["datasets"]:
        ranked = [entry for entry in dataset["entries"] if not entry["flagged"]]
        parts += [f"## {dataset['name']}", table(ranked) if ranked else "No ranked entry yet."]
        if flagged := [entry for entry in dataset["entries"] if entry["flagged"]]:
            rule = dataset.get("flag_rule", results["flag_rule"])
            parts += ["### Not ranked: implausibly accurate", rule, table(flagged)]
    return "\n\n".join(parts) + "\n"


def _ranking_1(entries: list[Record]) -> str:
    rows = (
        [*_start(e, e["overall"]), f"{e['overall']['mse'] / 1e6:,.3f}M", *_makers(e)]
        for e in entries
    )
    return _table(("Rank", "Entry", *_SKILL, "MSE", "Training", "Author"), "llrrrrll", rows)


def _ranking_2(entries: list[Record]) -> str:
    def row(entry: Record) -> list[object]:
        rank, _, skill, *_ = _start(entry, entry["overall"])
        leading = _start(entry, entry["planner"] and entry["planner"]["overall"])
        return [*leading, rank, skill, entry["kind"] or "not recorded", *_makers(entry)]

    placed = [entry for entry in entries if entry["planner"]]
    placed.sort(key=lambda entry: entry["planner"]["overall"]["position"])
    lacking = [entry for entry in entries if entry["lacks"]]
    header = ("Rank", "Entry", *_SKILL, "Standard rank", "Standard skill", "Kind", "Training")
    text = _table((*header, "Author"), "llrrrlrlll", map(row, placed + lacking))
    notes = [f"An entry with a standard rank only lacks {entry['lacks']}." for entry in lacking]
    return "\n\n".join([text, *notes[:1]])


def _overall_2(models: list[Record]) -> str:
    rates = ("" if model["win_rate"] is None else f"{model['win_rate']:.0%}" for model in models)
    rows = ([*_start(m, m), r, ", ".join(m["lacks"])] for m, r in zip(models, rates, strict=True))
    return _table(("Rank", "Model", *_SKILL, "Win rate", "Lacks"), "llrrrrl", rows)


def _start(entry: Record, standing: Record | None) -> list[object]:
    name = _text(entry["name"]) + (f" ([code](<{entry['link']}>))" if entry.get("link") else "")
    if standing is None:
        return ["-", name, "", "", ""]
    rank = f"{standing['rank'] or 'flagged'}{' ≈' * standing['tied_with_next']}"
    interval = "{:z.1%} to {:z.1%}".format(*standing["interval"]) if standing["interval"] else ""
    return [rank, name, f"{standing['skill']:z.1%}", interval, standing["mse_rank"] or ""]


def _makers(entry: Record) -> list[str]:
    training: str = entry["training"] or "not stated"
    return ["**global**" if training == "global" else training, _text(entry["author"])]


def _text(text: str) -> str:
    return text if re.fullmatch(r"([^\W_]|[ ,()+'%=/-]|\.(?![^\W\d]))*", text) else code_span(text)


def _table(header: Sequence[str], sides: str, rows: Iterable[Sequence[object]]) -> str:
    rule = ["---:" if side == "r" else ":---" for side in sides]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, rule, *rows])
