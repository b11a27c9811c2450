"""Entries in, and the content of `results.json` out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from urllib.parse import quote, urlsplit

import numpy as np

from invbench._board.coverage import at_targets
from invbench._board.entry import BUNDLED, Entry, task_named
from invbench._board.overall import Relative, class_of, overall
from invbench._board.plausibility import USUAL_BOUND, bound, error_ratio, rule
from invbench._core.fingerprint import fingerprint
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED
from invbench._inventory.policy import unit_costs
from invbench._pages.page import rounded
from invbench._pages.standings import Record, standings
from invbench._pages.terms import policy_terms
from invbench._scoring.intervals import RESAMPLES, SEED
from invbench._scoring.results import Result, mean
from invbench._scoring.score import Protocol, score
from invbench._scoring.scorecard import Scorecard
from invbench._scoring.versions import BOARD_VERSION, PROTOCOL_VERSIONS

SCHEMA = 3
PROTOCOLS: tuple[Protocol, ...] = ("planner", "standard")


def protocols_of(entry: Entry) -> tuple[Protocol, ...]:
    """The protocols that an entry is ranked under, the leading one first."""
    return ("standard",) if entry.lacks else PROTOCOLS


def score_entries(entries: Sequence[Entry], protocol: Protocol) -> Scorecard:
    """Score entries of one data set, each under its slug."""
    models = {entry.slug: entry.forecasts for entry in entries}
    return score(models, entries[0].task, protocol=protocol)


def compute_results(entries: Sequence[Entry]) -> Record:
    """Score and rank the entries of each data set, and the models over all of them.

    A data set that must be fetched is listed, and loaded, only if it has an entry.
    """
    tasks = {name: task_named(name) for name in BUNDLED} | {e.task.name: e.task for e in entries}
    ranked: dict[str, dict[str, dict[str, Relative]]] = {protocol: {} for protocol in PROTOCOLS}
    datasets, names = [], dict[str, str]()
    for name in (name for name in RANKED if name in tasks):
        own = sorted((e for e in entries if e.task.name == name), key=lambda entry: entry.slug)
        rows, about = _described(own), _dataset(tasks[name])
        for protocol in PROTOCOLS:
            if taking_part := [entry for entry in own if protocol in protocols_of(entry)]:
                card = score_entries(taking_part, protocol)
                ranked[protocol][name] = _rank(card, rows)
                about["resampled"] = card._resampled.describe()
        listed = sorted(rows.values(), key=lambda row: row["overall"]["position"])
        datasets.append({**about, "entries": listed})
        names = {entry.slug: entry.metadata.name for entry in own} | names
    return {
        "schema": SCHEMA,
        "board_version": BOARD_VERSION,
        "protocol_versions": {protocol: PROTOCOL_VERSIONS[protocol] for protocol in PROTOCOLS},
        "split": "test",
        "protocol": "standard",  # That of an entry's `overall` and `scenarios`, as in schema 1.
        "leading_protocol": PROTOCOLS[0],
        "bootstrap": {"resamples": RESAMPLES, "seed": SEED},
        "flag_rule": rule(USUAL_BOUND),
        "overall": {each: overall(ranked[each], _distinct(names)) for each in PROTOCOLS},
        "datasets": datasets,
    }


def _dataset(task: Task) -> Record:
    origins, warmup = task.origins(), task._warmup()
    return {
        "name": task.name,
        "fingerprint": fingerprint(task),
        "series_scored": int((np.isfinite(at_targets(task)[:, :, 0]).sum(axis=1) >= 2).sum()),
        "lead_time": task.lead_time,
        "origins": [origins[0], origins[-1]],
        "warmup_origins": [warmup[0], warmup[-1]],
        "policy": policy_terms(task.policy, task.lead_time),
        "lost_sales": task.policy.lost_sales,
        "resampled": None,
        "flag_rule": rule(bound(task)),
        "scenarios": [list(unit_costs(costs)) for costs in task.scenarios],
    }


def _distinct(names: Mapping[str, str]) -> dict[str, str]:
    """Names by slug, with the slug added where one could pass for another."""
    uses = Counter(name.casefold() for name in names.values())
    return {s: name if uses[name.casefold()] == 1 else f"{name} ({s})" for s, name in names.items()}


def _described(entries: Sequence[Entry]) -> dict[str, Record]:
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
            "class": class_of(entry.forecasts.kind == "levels"),
            "notes": list(entry.forecasts.notes),
            "lacks": entry.lacks,
            "error_ratio": rounded(ratio),
            "flagged": ratio < bound(entry.task),
            "planner": None,
        }
    return rows


def _rank(card: Scorecard, rows: Mapping[str, Record]) -> dict[str, Relative]:
    """Add each entry's standings to its row, and return how those that are ranked did."""
    results, resampled, ranked = card.results, card._resampled, {}
    assert resampled.naive is not None  # Every ranked data set has the history for it.
    believed = [not rows[result.name]["flagged"] for result in results]
    for at, (whole, *scenarios) in enumerate(standings(results, resampled, ranked=believed)):
        result, views = results[at], {"overall": whole, "scenarios": scenarios}
        if card.protocol == "standard":
            losses = {name: rounded(mean(own)) for name, own in result.scenarios[0]._losses.items()}
            rows[result.name].update(losses | views)
        else:
            rows[result.name][card.protocol] = views
        if believed[at]:
            costs = resampled.costs[:, at] / resampled.naive[:, 0]
            mse = whole["mse"] / _naive_mse(result)
            ranked[result.name] = Relative(costs, mse, result.kind == "levels")
    return ranked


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
