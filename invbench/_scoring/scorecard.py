"""What `score` returns, and its forms: JSON, CSV, frames, plots and text."""

from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._display.labels import Labels
from invbench._display.summary import Summary
from invbench._display.text import number, percent, short
from invbench._errors import InputError, require
from invbench._files.sheets import write_table
from invbench._inventory.by_series import aligned
from invbench._inventory.metrics import Run, with_demand
from invbench._inventory.policy import Costs, Policy, every_cost, unit_costs
from invbench._scoring.results import UNIT_COSTS, Result, Scenario, Vector, mean

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SCHEMA = 1


@dataclass(frozen=True, eq=False)
class Scorecard:
    """What `score` returns.

    Attributes:
        results: One for each model, the cheapest first. Under `paper-code`, in the order given.
        warnings: Signs that the scores may not mean what they seem to.
        notes: What was inferred or assumed.
    """

    dataset: str | None
    split: str | None
    protocol: str
    policy: Policy
    lead_time: int | NDArray[np.integer]
    panel: Panel
    results: tuple[Result, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The means, as `--json` prints them. Whatever differs by series is None."""
        return {
            "schema": SCHEMA,
            "dataset": self.dataset,
            "split": self.split,
            "protocol": self.protocol,
            "lead_time": _plain(self.lead_time),
            "policy": {name: _plain(v) for name, v in asdict(self.policy).items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "results": [
                {
                    "name": result.name,
                    "kind": result.kind,
                    "series_scored": result.series_scored,
                    "series_skipped": result.series_skipped,
                    "skill": result.skill,
                    "scenarios": list(map(_scenario_json, result.scenarios)),
                }
                for result in self.results
            ],
        }

    def to_csv(self, path: str | Path) -> None:
        """Write the figures of each model, cost scenario and series. Skipped series have none."""
        columns = self._by_series()
        keys = {"name": columns.pop("model"), "id": columns.pop("unique_id")}
        del columns["scenario"]
        write_table(Path(path), keys | columns)

    def to_frame(self, by: Literal["scenario", "series"] = "scenario") -> "pd.DataFrame":
        """The figures as a tidy pandas frame, the best model first.

        Args:
            by: "scenario" gives a row of means for each `model` and cost `scenario`. "series" gives
                a row for each `unique_id` too, with NaN for a series that was skipped.
        """
        import pandas as pd

        if by == "series":
            return pd.DataFrame(self._by_series())
        if by != "scenario":
            raise InputError(f"by cannot be {by!r}. Give 'scenario' or 'series'.")
        rows = []
        for result in self.results:
            for name, scenario in _by_name(result).items():
                keys = {"model": result.name, "scenario": name, "skill": result.skill}
                columns = scenario._columns()
                columns["service_target"] = scenario.service_target
                del columns["origins"]
                means = {
                    title: _plain(own) if title in UNIT_COSTS or not np.ndim(own) else mean(own)
                    for title, own in columns.items()
                }
                totals = {title: means[title] for title in ("total_cost", "naive_total_cost")}
                rows.append(keys | totals | means | {"series_scored": result.series_scored})
        return pd.DataFrame(rows).astype(dict.fromkeys(["skill", *means], float))

    def simulate(self, model: str | None = None, costs: Costs | str | None = None) -> Run[Vector]:
        """The orders and stock behind a score, warm-up included.

        Args:
            model: The model's name. By default the best.
            costs: A scenario's `Costs`, or its name in `to_frame`. By default the first.
        """
        _, scenario = self._choose(model, costs)
        labels = Labels(self.panel.ids, self.panel._dates)
        return with_demand(scenario.placement.simulate(), self.panel.demand, labels)

    def plot_series(
        self,
        series: str | int | None = None,
        model: str | None = None,
        costs: Costs | str | None = None,
    ) -> "Figure":
        """Plot a series' demand, orders, level and stock. It needs the `plots` extra.

        Args:
            series: The series' id. By default the one that costs most.
            model: The model's name. By default the best.
            costs: A scenario's `Costs`, or its name in `to_frame`. By default the first.
        """
        terms, scenario = self._choose(model, costs)
        ids = self.panel.ids
        row = int(np.nanargmax(scenario.total_cost))
        row = row if series is None else Labels(ids).row_of(series, len(ids))
        own = scenario.placement.select(slice(row, row + 1))
        labels = Labels([ids[row]], lambda rows, periods: self.panel._dates(rows + row, periods))
        run = with_demand(own.simulate(), own.demand, labels)
        return run._plot(0, terms, int(own.span.first_scored[0]) if own.warmup[0] else 0)

    def plot_tradeoff(self) -> "Figure":
        """Plot each model's mean holding against its stockouts. It needs the `plots` extra."""
        require("matplotlib", extra="plots", purpose="Plotting")
        from invbench._display.plots import tradeoff

        def points(figures: list[Any]) -> Vector:
            return np.array([(mean(own.holding), mean(own.stockout)) for own in figures])

        models = [(r.name, points([s.metrics for s in r.scenarios])) for r in self.results]
        first = _by_name(self.results[0])
        naive = [scenario.naive for scenario in first.values() if scenario.naive]
        return tradeoff(models, points(naive) if naive else None, list(first))

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        first = self.results[0]
        rows = [["model", "skill", *_by_name(first)]]
        for result in self.results:
            costs = (number(mean(own.total_cost), brief=True) for own in result.scenarios)
            rows.append([result.name, percent(result.skill), *costs])
        if first.scenarios[0].naive:
            costs = (number(mean(own.naive_total_cost), brief=True) for own in first.scenarios)
            rows.append(["(seasonal naive)", "", *costs])
        where = f"{self.dataset}, {self.split} split" if self.dataset else "your demand"
        title = f"Scorecard of {where}: {self.protocol} protocol, {first.series_scored:,} series"
        caption = "Mean total cost, by the unit costs of holding, stockout and order variance:"
        return Summary(title, caption, rows, self.warnings, self.notes)

    def _by_series(self) -> dict[str, NDArray[Any]]:
        ids = np.array(self.panel.ids, object)
        parts = [
            {"model": np.array(result.name, object), "scenario": np.array(name, object)}
            | {"unique_id": ids, **scenario._columns()}
            for result in self.results
            for name, scenario in _by_name(result).items()
        ]
        return {
            title: np.concatenate(
                [np.broadcast_to(np.nan if p[title] is None else p[title], len(ids)) for p in parts]
            )
            for title in parts[0]
        }

    def _choose(self, model: str | None, costs: Costs | str | None) -> tuple[str, Scenario]:
        """A run in words, and its scenario."""
        if self.protocol == "paper-code":
            raise InputError("The paper-code protocol has no run to show. Use --protocol standard.")
        for result in (result for result in self.results if model in (None, result.name)):
            scenarios = _by_name(result)
            wanted = aligned(costs, self.panel._labels)
            for name, scenario in scenarios.items():
                if wanted in (None, name, scenario.costs):
                    return f"{result.name}, at unit costs {name}", scenario
            if len(fit := [n for n, s in scenarios.items() if _stands_in(wanted, s.costs)]) == 1:
                return self._choose(result.name, fit[0])
            names = short(list(scenarios))
            raise InputError(f"No scenario has the costs {short(costs)}. Give one of {names}.")
        names = short([result.name for result in self.results])
        raise InputError(f"There is no model {model!r}. Give one of {names}.")


def _stands_in(given: object, costs: Costs) -> bool:
    """Whether `costs` are those `given`, but for the ones that an item list sets by series."""
    return isinstance(given, Costs) and all(
        np.array_equal(own, other) or (np.ndim(other) and not np.ndim(own))
        for own, other in zip(every_cost(given), every_cost(costs), strict=True)
    )


def _by_name(result: Result) -> dict[str, Scenario]:
    """Scenarios go by their unit costs, and by a number where those are written alike."""
    named, seen = {}, Counter[str]()
    for scenario in result.scenarios:
        seen[name := str(scenario.costs)] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = scenario
    return named


def _plain(value: Any) -> Any:
    return None if np.ndim(value) else np.asarray(value).item()


def _scenario_json(scenario: Scenario) -> dict[str, Any]:
    return {
        "costs": list(map(_plain, unit_costs(scenario.costs))),
        "ordering_cost": _plain(scenario.costs.ordering),
        "waste_cost": _plain(scenario.costs.waste),
        "total_cost": mean(scenario.total_cost),
        "naive_total_cost": mean(scenario.naive_total_cost),
        "service_target": scenario.service_target,
        "metrics": scenario.figures(),
    }
