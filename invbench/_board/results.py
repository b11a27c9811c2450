"""Entries in, and the content of `results.json` out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from invbench._board.coverage import at_targets
from invbench._board.entry import BUNDLED, Entry, task_named
from invbench._board.overall import Showing, overall
from invbench._board.plausibility import USUAL_BOUND, bound, error_ratio, rule
from invbench._core.fingerprint import fingerprint
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED
from invbench._inventory.policy import unit_costs
from invbench._pages.page import rounded
from invbench._pages.standings import RESAMPLES, SEED, resample, standings
from invbench._pages.terms import policy_terms
from invbench._scoring.results import Result, mean
from invbench._scoring.score import score
from invbench._scoring.scorecard import Scorecard

SCHEMA = 2
PROTOCOLS = ("planner", "standard")


def protocols_of(entry: Entry) -> tuple[str, ...]:
    """The protocols that an entry is ranked under, the leading one first."""
    return ("standard",) if entry.lacks else PROTOCOLS


def score_entries(entries: Sequence[Entry], protocol: Any) -> Scorecard:
    """Score entries of one data set, each under its slug."""
    models = {entry.slug: entry.forecasts for entry in entries}
    return score(models, entries[0].task, protocol=protocol)


def compute_results(entries: Sequence[Entry]) -> dict[str, Any]:
    """Score and rank the entries of each data set, and the models over all of them.

    A data set that must be fetched is listed, and loaded, only if it has an entry.
    """
    tasks = {name: task_named(name) for name in BUNDLED} | {e.task.name: e.task for e in entries}
    showings: dict[str, dict[str, dict[str, Showing]]] = {protocol: {} for protocol in PROTOCOLS}
    datasets, names = [], dict[str, str]()
    for name in (name for name in RANKED if name in tasks):
        own = sorted((e for e in entries if e.task.name == name), key=lambda entry: entry.slug)
        rows = _described(own)
        for protocol in PROTOCOLS:
            taking_part = [entry for entry in own if protocol in protocols_of(entry)]
            showings[protocol][name] = _rank(taking_part, protocol, rows) if taking_part else {}
        listed = sorted(rows.values(), key=lambda row: row["overall"]["position"])
        datasets.append({**_dataset(tasks[name]), "entries": listed})
        names = {entry.slug: entry.metadata.name for entry in own} | names
    return {
        "schema": SCHEMA,
        "split": "test",
        "protocol": "standard",  # That of an entry's `overall` and `scenarios`, as in schema 1.
        "leading_protocol": PROTOCOLS[0],
        "bootstrap": {"resamples": RESAMPLES, "seed": SEED},
        "flag_rule": rule(USUAL_BOUND),
        "overall": {each: overall(showings[each], _distinct(names)) for each in PROTOCOLS},
        "datasets": datasets,
    }


def _dataset(task: Task) -> dict[str, Any]:
    origins, warmup = task.origins(), task._warmup()
    return {
        "name": task.name,
        "fingerprint": fingerprint(task),
        "series_scored": int((np.isfinite(at_targets(task)[:, :, 0]).sum(axis=1) >= 2).sum()),
        "lead_time": task.lead_time,
        "origins": [origins[0], origins[-1]],
        "warmup_origins": [warmup[0], warmup[-1]],
        "policy": policy_terms(task.policy, task.lead_time),
        "flag_rule": rule(bound(task)),
        "scenarios": [list(unit_costs(costs)) for costs in task.scenarios],
    }


def _distinct(names: Mapping[str, str]) -> dict[str, str]:
    """Names by slug, with the slug added where one could pass for another."""
    uses = Counter(name.casefold() for name in names.values())
    return {s: name if uses[name.casefold()] == 1 else f"{name} ({s})" for s, name in names.items()}


def _described(entries: Sequence[Entry]) -> dict[str, dict[str, Any]]:
    """Each entry's row of the results by its slug, as yet without ranks."""
    names, rows = _distinct({entry.slug: entry.metadata.name for entry in entries}), {}
    for entry in entries:
        ratio = error_ratio(entry)
        rows[entry.slug] = {
            "id": entry.slug,
            **asdict(entry.metadata),
            "name": names[entry.slug],
            "link": web_link(entry.metadata.code),
            "kind": entry.forecasts.kind if entry.kind_known else None,
            "notes": list(entry.forecasts.notes),
            "lacks": entry.lacks,
            "error_ratio": rounded(ratio),
            "flagged": ratio < bound(entry.task),
            "planner": None,
        }
    return rows


def _rank(
    entries: Sequence[Entry], protocol: str, rows: Mapping[str, dict[str, Any]]
) -> dict[str, Showing]:
    """Add each entry's standings to its row, and return the showings of those that are ranked."""
    by_slug = {result.name: result for result in score_entries(entries, protocol).results}
    results = [by_slug[entry.slug] for entry in entries]
    ranked = [not rows[result.name]["flagged"] for result in results]
    resampled, showings = resample(results), {}
    assert resampled.naive is not None  # Every ranked data set has the history for it.
    for at, (whole, *scenarios) in enumerate(standings(results, resampled, ranked=ranked)):
        result, views = results[at], {"overall": whole, "scenarios": scenarios}
        rows[result.name].update(views if protocol == "standard" else {protocol: views})
        if ranked[at]:
            costs = resampled.costs[:, at] / resampled.naive[:, 0]
            showings[result.name] = Showing(costs, whole["mse"] / _naive_mse(result))
    return showings


def _naive_mse(result: Result) -> float:
    naive = result.scenarios[0].naive
    return mean(naive.mse if naive else None) or np.nan


def web_link(text: str) -> str | None:
    """`text` as an address that cannot break out of a link, or None unless it is http(s).

    >>> web_link("https://example.org/a|b"), web_link("javascript:alert(1)")
    ('https://example.org/a%7Cb', None)
    """
    try:
        parts = urlsplit(text)
    except ValueError:
        return None
    # A user name before the host would make the link look as if it led elsewhere.
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        return None
    return None if " " in text else quote(text, safe=":/?#@!$&+,;=%")
