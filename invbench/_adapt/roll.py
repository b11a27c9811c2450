"""Rolling a correction forward through the base forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from invbench._adapt.record import Floats, Moment, Record
from invbench._data.task import Panel
from invbench._inventory.faults import bad_forecasts


class Correction(Protocol):
    """A method. It observes every origin in turn, and is asked for shifts at the later ones."""

    def observe(self, moment: Moment) -> None:
        """Take note of the next origin."""

    def shifts(self, moment: Moment) -> Floats:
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


def roll(
    correction: Correction, record: Record, bases: Bases, origins: range, outputs: Sequence[Floats]
) -> Iterator[int]:
    """Write the forecasts at `origins` into `outputs`, one for each scenario. Yields each origin.

    Unlike the loop that trains models, this one learns from origins at which it does not forecast,
    serves all scenarios in one pass, and leaves NaN where the base has no forecast.
    """
    for origin in range(origins.start % origins.step, origins.stop, origins.step):
        moment = record.observe(bases.panel.demand[:, : origin + 1], bases.at(origin))
        correction.observe(moment)
        if origin in origins:
            for output, shift in zip(outputs, correction.shifts(moment), strict=True):
                output[:, origins.index(origin)] = _shifted(moment, shift)
            yield origin


def _shifted(moment: Moment, shift: Floats) -> Floats:
    """Spread the shift evenly over the horizons, but forecast no returns where none were seen."""
    even = moment.forecast + shift[:, None] / moment.forecast.shape[1]
    positive = np.maximum(even, 0)
    total = positive.sum(axis=1)
    kept = np.maximum(even.sum(axis=1), 0) / np.where(total > 0, total, 1)
    return np.asarray(np.where(moment.floor[:, None] == 0, positive * kept[:, None], even))
