"""The results as CSV: one file for the entries, and one for the overall rank."""

from collections.abc import Iterator, Sequence

from invbench._board.metadata import ADDED_IN_2
from invbench._board.tables import skills_by_dataset, standing_of
from invbench._files.sheets import columns_of, csv_lines
from invbench._pages.standings import Record

_KEYS = ("dataset", "scenario", "id", "name")
_SKILL = ("skill", "skill_low", "skill_high")
_STANDING = (
    *("rank", "mse_rank", *_SKILL, "tied_with_next", "total_cost"),
    *("holding", "stockout", "order_variance", "service_level", "fill_rate"),
)
_VERSIONS = ("board_version", "protocol_version")

_SINCE_1 = ("author", "objective", "training", "code", "flagged", *_STANDING, "mse", "smape")
_SINCE_2 = ("kind", *(f"planner_{name}" for name in (*_STANDING, "service_target")))
_RANKED_BY = (*(f"board_{name}" for name in ("rank", *_SKILL)), "class")
_SINCE_3 = (
    *("planner_service_achieved", "planner_class_rank", "planner_accuracy_rank"),
    *("pinball", "crps", *ADDED_IN_2, *_VERSIONS),
)


def entries_csv(results: Record) -> str:
    """A row for each entry and scenario, in the board's order and with its figures first."""
    header = (*_KEYS, *_RANKED_BY, *_SINCE_1, *_SINCE_2, *_SINCE_3)
    rows = (row | _versions(results) for row in _rows(results, "board_position", "position"))
    return _csv(header, list(rows))


def released_csv(results: Record) -> str:
    """That file as it was for schemas 1 and 2."""
    header = (*_KEYS, *_SINCE_1, *(_SINCE_2 if results["schema"] > 1 else ()))
    return _csv(header, list(_rows(results, "position")))


def overall_csv(results: Record) -> str:
    """A row for each model under the leading protocol, with its skill on each data set."""
    protocol = results["leading_protocol"]
    overall, skills = results["overall"][protocol], skills_by_dataset(results, protocol)
    rows = [
        _flat(model)
        | skills[model["id"]]
        | _versions(results)
        | {"lacks": " ".join(model["lacks"]), "protocol": protocol}
        for model in (*overall["models"], *overall["incomplete"])
    ]
    figures = (*_SKILL, "tied_with_next", "class_rank", "accuracy_rank", "win_rate")
    header = ("rank", "id", "name", "class", *figures, *overall["datasets"], "lacks", "protocol")
    return _csv((*header, *_VERSIONS), rows)


def _rows(results: Record, *order: str) -> Iterator[Record]:
    for dataset in results["datasets"]:
        for scenario in (None, *range(len(dataset["scenarios"]))):
            costs = () if scenario is None else dataset["scenarios"][scenario]
            keys = {"dataset": dataset["name"], "scenario": scenario_name(costs)}
            rows = []
            for entry in dataset["entries"]:
                row = entry | keys | _flat(standing_of(entry, "standard", scenario))
                planner = _flat(standing_of(entry, "planner", scenario))
                row |= {
                    f"{p}_{name}": v for p in ("board", "planner") for name, v in planner.items()
                }
                rows.append(row)
            yield from sorted(rows, key=lambda row: [row.get(key, float("inf")) for key in order])


def scenario_name(costs: Sequence[float]) -> str:
    """Unit costs as `--costs` takes them, or "all" for none."""
    return ",".join(f"{cost:g}" for cost in costs) or "all"


def _flat(standing: Record | None) -> Record:
    if standing is None:
        return {}
    low, high = standing.get("interval") or (None, None)
    return {**standing, "skill_low": low, "skill_high": high}


def _versions(results: Record) -> Record:
    protocol = results["protocol_versions"][results["leading_protocol"]]
    return dict(zip(_VERSIONS, (results["board_version"], protocol), strict=True))


def _csv(header: Sequence[str], rows: Sequence[Record]) -> str:
    cells = [list(map(row.get, header)) for row in rows]
    return "".join(csv_lines(columns_of(header, cells), quote_text=True))
