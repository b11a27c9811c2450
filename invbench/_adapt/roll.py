"""Rolling a correction forward through the base forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from invbench._adapt.record import Floats, Snapshot, TrackRecord
from invbench._case.resolve import Case, blaming
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._inventory.api import evaluate
from invbench._inventory.faults import FaultError, bad_forecasts
from invbench._inventory.policy import Costs


class Correction(Protocol):
    """A method. It observes every origin in turn, and is asked for shifts at the later ones."""

    def observe(self, snapshot: Snapshot) -> None:
        """Take note of the next origin."""

    def shifts(self, snapshot: Snapshot) -> Floats:
        """Shape (scenarios, N). What to add to the summed forecast at the origin just observed."""


@dataclass(frozen=True, eq=False)
class Bases:
    """Checked forecasts of one panel: tensors of shape (N, J, H), and the origins of their rows."""

    panel: Panel
    tensors: Sequence[Floats]
    rows: Sequence[range]

    @property
    def horizons(self) -> int:
        """The number of periods that one order has to cover."""
        return int(self.tensors[0].shape[2])

    @property
    def origins(self) -> range:
        """From the first row of any base to the last."""
        starts, lasts = zip(*((rows[0], rows[-1]) for rows in self.rows), strict=True)
        return range(min(starts), max(lasts) + 1, self.rows[0].step)

    def at(self, origin: int) -> Floats:
        """Shape (B, N, H). The forecasts made at `origin`, with rows of NaN where there is none."""
        made = np.full((len(self.tensors), len(self.panel.demand), self.horizons), np.nan)
        for base, (tensor, rows) in enumerate(zip(self.tensors, self.rows, strict=True)):
            if origin in rows:
                made[base] = tensor[:, rows.index(origin)]
        # Rows that cannot be simulated were not checked, and may hold anything.
        made[bad_forecasts(made).any(axis=2)] = np.nan
        return made


def bases_for(case: Case, costs: Costs) -> Bases:
    """The tensors that the models hold for these costs. What scoring would refuse is refused."""
    panel, tensors = case.panel, []
    for name, model in case.models.items():
        with blaming(name):
            tensors.append(model.for_costs(costs))
            try:
                evaluate(panel.demand, tensors[-1], model.row_origins.start, policy=case.policy)
            except FaultError as error:
                raise InputError(error.fault.describe(panel.ids.__getitem__, panel.label)) from None
    return Bases(panel, tensors, [model.row_origins for model in case.models.values()])


def roll(
    correction: Correction,
    record: TrackRecord,
    bases: Bases,
    origins: range,
    outputs: Sequence[Floats],
) -> Iterator[int]:
    """Write the forecasts at `origins` into `outputs`, one for each scenario. Yields each origin.

    Unlike the loop that trains models, this one learns from origins at which it does not forecast,
    serves all scenarios in one pass, and leaves NaN where the base has no forecast.
    """
    for origin in range(origins.start % origins.step, origins.stop, origins.step):
        snapshot = record.observe(bases.panel.demand[:, : origin + 1], bases.at(origin))
        correction.observe(snapshot)
        if origin in origins:
            for output, shift in zip(outputs, correction.shifts(snapshot), strict=True):
                output[:, origins.index(origin)] = _shifted(snapshot, shift)
            yield origin


def _shifted(snapshot: Snapshot, shift: Floats) -> Floats:
    """Spread the shift evenly over the horizons, but forecast no returns where none were seen."""
    even = snapshot.forecast + shift[:, None] / snapshot.forecast.shape[1]
    positive = np.maximum(even, 0)
    total = positive.sum(axis=1)
    kept = np.maximum(even.sum(axis=1), 0) / np.where(total > 0, total, 1)
    return np.asarray(np.where(snapshot.floor[:, None] == 0, positive * kept[:, None], even))
