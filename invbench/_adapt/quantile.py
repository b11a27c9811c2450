"""The method "quantile": the gamma level, moved to the quantile that has cost least so far."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from invbench._adapt.aim import Aim
from invbench._adapt.bases import Bases
from invbench._adapt.choice import Trial, by_origin
from invbench._adapt.record import Floats, Snapshot

SHIFTS = np.sinh(np.delete(np.linspace(-2.5, 2.5, 21), 10)) / 2
"""The other candidates, in standard deviations from the gamma level: -3 to 3, denser near 0."""

DOUBT = 35.0
"""The gamma level itself counts as much as this many errors that speak for it."""


def quantile_forecasts(
    snapshots: Iterable[Snapshot], bases: Bases, aims: Sequence[Aim], origins: range
) -> Iterator[Floats]:
    """For each aim, the forecasts at `origins`, of shape (N, J, H)."""
    rows = [
        (now.bias, now.explained, *Trial.row(now))
        for now in snapshots
        if now.origin in bases.origins
    ]
    bias, explained, *arrays = by_origin(rows)
    trial = Trial(bases, bases.origins, *arrays)
    for aim in aims:
        mean = trial.forecasts.sum(axis=2) + aim.margin * bias
        variance = trial.deviation**2 * (1 - aim.margin * explained)
        start, deviation = aim.start(mean.T, variance.T, trial.to_come.T).T, np.sqrt(variance)
        cycle_stock = trial.cycle_stock(aim)
        step = np.hypot(deviation, cycle_stock / 4)
        others = ((start + shift * step, DOUBT * shift**2 / 2) for shift in SHIFTS)
        made = trial.cheapest(aim, start, others, len(SHIFTS), by_series=True)
        yield made[:, bases.origins.index(origins.start) :]
