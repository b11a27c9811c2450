"""What `adapt` saves on each data set: the table in docs/reference/adapt.md.

    python benchmarks/adapt.py

It reads the leaderboard's results. benchmarks/reference_entries.py makes the entries.
"""

import json
from pathlib import Path

RESULTS = Path(__file__).parents[1] / "leaderboard/results.json"


def row(dataset, base, entries):
    """A change in cost is that of the geometric mean over the scenarios, as for skill."""
    costs = {key: 1 - entry["planner"]["overall"]["skill"] for key, entry in entries.items()}
    best = min((key for key in entries if entries[key]["kind"] == "point"), key=costs.get)
    pairs = (f"{base}-quantile", base), (f"{base}-net", base), (f"{base}-net", best)
    changes = [f"{costs[ours] / costs[theirs] - 1:+.1%}" for ours, theirs in pairs]
    return [f"`{dataset}`", entries[base]["name"], *changes, entries[best]["name"]]


if __name__ == "__main__":
    print("| data set | base | `quantile` | `net` | `net` against the best | the best |")
    print("| --- | --- | ---: | ---: | ---: | --- |")
    for dataset in json.loads(RESULTS.read_text(encoding="utf-8"))["datasets"]:
        entries = {entry["id"]: entry for entry in dataset["entries"] if entry["planner"]}
        for base in sorted(entries):
            if {f"{base}-quantile", f"{base}-net"} <= entries.keys():
                print("|", " | ".join(row(dataset["name"], base, entries)), "|")
