"""Results as plain data: for JSON, and as the rows and columns of frames."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.policy import unit_costs
from invbench._scoring.intervals import Margin
from invbench._scoring.results import UNIT_COSTS, Result, Scenario, mean


def by_name(result: Result) -> dict[str, Scenario]:
    """Scenarios go by their unit costs, and by a number where those are written alike."""
    named, seen = {}, Counter[str]()
    for scenario in result.scenarios:
        seen[name := str(scenario.costs)] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = scenario
    return named


def plain(value: Any) -> Any:
    """A number of Python's own, or None for what differs by series."""
    return None if np.ndim(value) else np.asarray(value).item()


def result_record(result: Result, margin: Margin) -> dict[str, Any]:
    """A result as JSON."""
    fields = ("name", "kind", "series_scored", "series_skipped", "skill")
    margins = {n: list(v) if isinstance(v, tuple) else v for n, v in margin._asdict().items()}
    scenarios = list(map(_scenario_record, result.scenarios))
    return {name: getattr(result, name) for name in fields} | margins | {"scenarios": scenarios}


def _scenario_record(scenario: Scenario) -> dict[str, Any]:
    return {
        "costs": list(map(plain, unit_costs(scenario.costs))),
        "ordering_cost": plain(scenario.costs.ordering),
        "waste_cost": plain(scenario.costs.waste),
        "total_cost": mean(scenario.total_cost),
        "naive_total_cost": mean(scenario.naive_total_cost),
        "service_target": scenario.service_target,
        "service_achieved": scenario.service_achieved,
        "metrics": scenario.figures(),
    }


def rows_of_means(results: Sequence[Result]) -> Iterator[dict[str, object]]:
    """A row for each model and scenario."""
    for result in results:
        for name, scenario in by_name(result).items():
            columns = scenario._columns() | {"service_target": scenario.service_target}
            del columns["origins"]
            means = {
                title: mean(own)
                if isinstance(own, np.ndarray) and own.ndim and title not in UNIT_COSTS
                else plain(own)
                for title, own in columns.items()
            }
            keys = {"model": result.name, "scenario": name, "skill": result.skill}
            totals = {title: means[title] for title in ("total_cost", "naive_total_cost")}
            yield keys | totals | means | {"series_scored": result.series_scored}


def columns_by_series(results: Sequence[Result], ids: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Columns with a row for each model, scenario and series."""
    parts = [
        {"model": np.array(result.name, object), "scenario": np.array(name, object)}
        | {"unique_id": np.array(ids, object), **scenario._columns()}
        for result in results
        for name, scenario in by_name(result).items()
    ]
    return {
        title: np.concatenate(
            [np.broadcast_to(np.nan if p[title] is None else p[title], len(ids)) for p in parts]
        )
        for title in parts[0]
    }
