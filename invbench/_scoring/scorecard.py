"""What `score` returns, and its forms: JSON, CSV, frames, plots and text."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._display.labels import Labels
from invbench._display.summary import Summary
from invbench._display.table import Table, marked_up
from invbench._display.text import between, number, percent, short
from invbench._errors import InputError, require
from invbench._files.sheets import write_table
from invbench._inventory.by_series import aligned
from invbench._inventory.metrics import Metrics, Run, with_demand
from invbench._inventory.policy import Costs, Policy, every_cost
from invbench._scoring.groups import groups_of
from invbench._scoring.intervals import Margin, Resampled, margins, resample
from invbench._scoring.records import (
    by_name,
    columns_by_series,
    plain,
    result_record,
    rows_of_means,
)
from invbench._scoring.results import Result, Scenario, Vector, mean
from invbench._scoring.tables import tables
from invbench._scoring.versions import PROTOCOL_VERSIONS, versions_text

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
        board_version: The leaderboard's version, if the scores are on its terms.
        resample_by: What the intervals group the series by, if that was given.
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
    board_version: int | None = None
    resample_by: str | None = None

    @property
    def protocol_version(self) -> int:
        """It rises when a release scores the same forecasts otherwise."""
        return PROTOCOL_VERSIONS[self.protocol]

    def to_json(self) -> dict[str, Any]:
        """The means, as `--json` prints them. Whatever differs by series is None."""
        return {
            "schema": SCHEMA,
            "dataset": self.dataset,
            "split": self.split,
            "protocol": self.protocol,
            "protocol_version": self.protocol_version,
            "board_version": self.board_version,
            "lead_time": plain(self.lead_time),
            "policy": {name: plain(v) for name, v in asdict(self.policy).items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "results": list(map(result_record, self.results, self._margins())),
        }

    def to_markdown(self) -> str:
        """The tables that `invbench score` prints, as Markdown."""
        return marked_up(self._tables(), self._source(), "markdown")

    def to_latex(self) -> str:
        """The tables that `invbench score` prints, as LaTeX that needs no package."""
        return marked_up(self._tables(), self._source(), "latex")

    def compare(self, against: str | None = None) -> "pd.DataFrame":
        """Each model's skill, and its `extra_cost` as a share of a rival's, with 95% intervals.

        Both are over all scenarios. The models share their resamples, so a difference is clear
        when its own interval leaves out 0, even if the intervals of skill overlap.

        Args:
            against: The rival's name. By default the best model.
        """
        import pandas as pd

        headings = [f"{n}{end}" for n in ("skill", "extra_cost") for end in ("", "_low", "_high")]
        rows = [
            (result.skill, *(skills or (None, None)), extra, *(extras or (None, None)))
            for result, (skills, extra, extras) in zip(
                self.results, self._margins(against), strict=True
            )
        ]
        frame = pd.DataFrame(rows, columns=headings, dtype=float)
        frame.insert(0, "model", [result.name for result in self.results])
        return frame

    def to_csv(self, path: str | Path) -> None:
        """Write the figures of each model, cost scenario and series. Skipped series have none."""
        columns = columns_by_series(self.results, self.panel.ids)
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
            return pd.DataFrame(columns_by_series(self.results, self.panel.ids))
        if by != "scenario":
            raise InputError(f"by cannot be {by!r}. Give 'scenario' or 'series'.")
        frame = pd.DataFrame(rows_of_means(self.results))
        return frame.astype(dict.fromkeys(frame.columns[2:-1], float))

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

        def points(figures: list[Metrics[Vector]]) -> Vector:
            return np.array([(mean(own.holding), mean(own.stockout)) for own in figures])

        models = [(r.name, points([s.metrics for s in r.scenarios])) for r in self.results]
        first = by_name(self.results[0])
        naive = [scenario.naive for scenario in first.values() if scenario.naive]
        return tradeoff(models, points(naive) if naive else None, list(first))

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    @cached_property
    def _resampled(self) -> Resampled:
        return resample(self.results, self.panel, groups_of(self.panel, self.resample_by))

    def _margins(self, against: str | None = None) -> list[Margin]:
        names = [result.name for result in self.results]
        if against not in (None, *names):
            raise InputError(f"There is no model {against!r}. Give one of {short(names)}.")
        if self.protocol == "paper-code":  # It never ranks.
            return [Margin()] * len(names)
        return margins(self._resampled, 0 if against is None else names.index(against))

    @property
    def _versions(self) -> str:
        return versions_text(self.protocol, self.protocol_version, self.board_version)

    def _tables(self) -> list[Table]:
        return tables(self.results, self.protocol, self._margins())

    def _source(self) -> str:
        where = f"{self.dataset}, {self.split} split, " if self.dataset else ""
        first, skills = self.results[0], self._margins()[0].skill_interval
        source = f"From invbench: {where}{first.series_scored:,} series, {self._versions}."
        if len(self.results) == 1 and first.skill is not None:
            interval = f" (95% interval: {between(skills)})" if skills else ""
            source += f" Skill {percent(first.skill)}{interval}."
        return source

    def _summary(self) -> Summary:
        first, margins = self.results[0], self._margins()
        sure = any(margin.skill_interval for margin in margins)
        rows = [["model", "skill", *["95% interval"] * sure, *by_name(first)]]
        for result, margin in zip(self.results, margins, strict=True):
            costs = (number(mean(own.total_cost), brief=True) for own in result.scenarios)
            interval = [between(margin.skill_interval)] * sure
            rows.append([result.name, percent(result.skill), *interval, *costs])
        if first.scenarios[0].naive:
            costs = (number(mean(own.naive_total_cost), brief=True) for own in first.scenarios)
            rows.append(["(seasonal naive)", "", *[""] * sure, *costs])
        where = f"{self.dataset}, {self.split} split" if self.dataset else "your demand"
        title = f"Scorecard of {where}: {self._versions}, {first.series_scored:,} series"
        caption = "Mean total cost, by the unit costs of holding, stockout and order variance:"
        return Summary(title, caption, rows, self.warnings, self.notes)

    def _choose(self, model: str | None, costs: Costs | str | None) -> tuple[str, Scenario]:
        """A run in words, and its scenario."""
        if self.protocol == "paper-code":
            raise InputError("The paper-code protocol has no run to show. Use --protocol standard.")
        for result in (result for result in self.results if model in (None, result.name)):
            scenarios = by_name(result)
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
