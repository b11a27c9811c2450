"""The base forecasts, checked, and shown one origin at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invbench._adapt.record import Floats, Snapshot, TrackRecord
from invbench._case.resolve import Case, blaming
from invbench._core.covariates import covariates_until
from invbench._core.panel import Panel
from invbench._core.rows import Rows
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.faults import FaultError, bad_forecasts
from invbench._inventory.levels import Given, critical_ratio
from invbench._inventory.policy import Array, Costs
from invbench._scoring.planner import levels_for


@dataclass(frozen=True, eq=False)
class Bases:
    """Checked forecasts, for the series of a panel that share a lead time.

    Attributes:
        tensors, rows: Each base's tensor for the whole panel, and the origins of its rows.
        series: The rows of the panel that are meant.
        horizons: The number of periods that one of their orders has to cover.
    """

    panel: Panel
    tensors: Sequence[Floats]
    rows: Sequence[range]
    series: NDArray[np.intp]
    horizons: int

    @cached_property
    def demand(self) -> Floats:
        """Shape (N, T)."""
        whole = len(self.series) == len(self.panel.demand)
        return self.panel.demand if whole else self.panel.demand[self.series]

    @property
    def origins(self) -> range:
        """From the first row of any base to the last."""
        starts, lasts = zip(*((rows[0], rows[-1]) for rows in self.rows), strict=True)
        return range(min(starts), max(lasts) + 1, self.rows[0].step)

    def at(self, origin: int) -> Floats:
        """Shape (B, N, H). The forecasts made at `origin`, with rows of NaN where there is none."""
        made = np.full((len(self.tensors), len(self.series), self.horizons), np.nan)
        for base, (tensor, rows) in enumerate(zip(self.tensors, self.rows, strict=True)):
            if origin in rows:
                made[base] = tensor[self.series, rows.index(origin), : self.horizons]
        # Rows that cannot be simulated were not checked, and may hold anything.
        made[bad_forecasts(made).any(axis=2)] = np.nan
        return made

    def new_record(self) -> TrackRecord:
        """A track record that has seen nothing yet."""
        period = self.panel.period or 1
        return TrackRecord(len(self.series), self.horizons, self.origins.step, period)

    def snapshots(self, record: TrackRecord) -> Iterator[Snapshot]:
        """Show `record` each review in turn, those before the bases' first row included."""
        origins = self.origins
        covariates = [replace(c, rows=c.rows[self.series]) for c in self.panel.covariates]
        for origin in range(origins.start % origins.step, origins.stop, origins.step):
            known = covariates_until(covariates, origin, self.horizons)
            yield record.observe(self.demand[:, : origin + 1], self.at(origin), known)


def bases_for(case: Case, costs: Costs) -> list[Bases]:
    """The models' tensors for these costs, by lead time. What scoring would refuse is refused."""
    panel, policy, tensors = case.panel, case.policy, []
    horizons = np.zeros(len(panel.ids), int) + case.lead_time + policy.review_period - 1
    for name, model in case.models.items():
        with blaming(name):
            tensor = model.for_costs(costs)
            if tensor.ndim == 4:
                ratio = critical_ratio(costs, policy, horizons)
                tensor = _as_levels(panel.demand, model._rows(costs), ratio, horizons)
            tensors.append(tensor)
            try:
                first = model.row_origins.start
                evaluate(panel.demand, tensor, first, policy=policy, lead_time=case.lead_time)
            except FaultError as error:
                raise InputError(error.fault.describe(panel.ids.__getitem__, panel.label)) from None
    rows = [model.row_origins for model in case.models.values()]
    return [
        Bases(panel, tensors, rows, np.flatnonzero(horizons == each), int(each))
        for each in np.unique(horizons)
    ]


def _as_levels(demand: Floats, rows: Rows, ratio: Array, horizons: NDArray[np.int_]) -> Floats:
    """Shape (N, J, H). A distribution's mean, raised evenly to its level under `planner`."""
    (given,) = levels_for(demand, rows, [ratio], horizons)
    assert isinstance(given, Given)
    covered = np.arange(rows.values.shape[2]) < horizons[:, None, None]
    with np.errstate(invalid="ignore", over="ignore"):  # Bad cells are refused later.
        mean = np.where(covered, rows.values.mean(axis=3, dtype=np.float64), 0)
        margin = (given.levels - mean.sum(axis=2)) / horizons[:, None]
        return np.asarray(mean + margin[..., None])
