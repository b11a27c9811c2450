"""Entries in, and the content of `results.json` out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from invbench._board.entry import Entry, as_forecasts, at_targets, task_named
from invbench._board.plausibility import RULE, error_ratio, is_implausible
from invbench._core.fingerprint import fingerprint
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED
from invbench._inventory.policy import unit_costs
from invbench._pages.page import rounded
from invbench._pages.standings import RESAMPLES, SEED, standings
from invbench._scoring.score import score

SCHEMA = 1


def compute_results(entries: Sequence[Entry]) -> dict[str, Any]:
    """Score and rank the entries of each data set."""
    return {
        "schema": SCHEMA,
        "split": "test",
        "protocol": "standard",
        "bootstrap": {"resamples": RESAMPLES, "seed": SEED},
        "flag_rule": RULE,
        "datasets": [
            _dataset(task_named(name), [entry for entry in entries if entry.task.name == name])
            for name in RANKED
            if name.startswith("m3") or any(entry.task.name == name for entry in entries)
        ],
    }


def _dataset(task: Task, entries: list[Entry]) -> dict[str, Any]:
    origins = task.origins()
    return {
        "name": task.name,
        "fingerprint": fingerprint(task),
        "series_scored": int((np.isfinite(at_targets(task)[:, :, 0]).sum(axis=1) >= 2).sum()),
        "lead_time": task.lead_time,
        "origins": [origins[0], origins[-1]],
        "scenarios": [list(unit_costs(costs)) for costs in task.scenarios],
        "entries": _rows(task, sorted(entries, key=lambda entry: entry.slug)) if entries else [],
    }


def _rows(task: Task, entries: list[Entry]) -> list[dict[str, Any]]:
    scorecard = score({entry.slug: as_forecasts(entry.tensors, task) for entry in entries}, task)
    results = {result.name: result for result in scorecard.results}
    ratios = [error_ratio(entry) for entry in entries]
    views = standings(
        [results[entry.slug] for entry in entries],
        ranked=[not is_implausible(ratio) for ratio in ratios],
    )
    namesakes = Counter(entry.metadata.name.casefold() for entry in entries)
    rows = []
    for entry, ratio, (overall, *scenarios) in zip(entries, ratios, views, strict=True):
        row = {"id": entry.slug, **asdict(entry.metadata), "link": web_link(entry.metadata.code)}
        if namesakes[entry.metadata.name.casefold()] > 1:  # No entry can pass for another.
            row["name"] += f" ({entry.slug})"
        row |= {"error_ratio": rounded(ratio), "flagged": is_implausible(ratio)}
        rows.append({**row, "overall": overall, "scenarios": scenarios})
    return sorted(rows, key=lambda row: row["overall"]["position"])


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
