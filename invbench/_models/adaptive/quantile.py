"""The method "quantile": the gamma level, moved to the quantile that has cost least so far."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.candidates import Candidates, by_origin
from invbench._models.adaptive.record import Snapshot
from invbench._models.adaptive.scenario import Scenario
from invbench._models.averages import Floats

SHIFTS = np.sinh(np.delete(np.linspace(-2.5, 2.5, 21), 10)) / 2
"""The other candidates, in standard deviations from the gamma level: -3 to 3, denser near 0."""

PRIOR_ERRORS = 35.0
"""The gamma level itself counts as much as this many errors that speak for it."""


def quantile_forecasts(
    snapshots: Iterable[Snapshot], bases: Bases, scenarios: Sequence[Scenario], origins: range
) -> Iterator[Floats]:
    """For each scenario, the forecasts at `origins`, of shape (N, J, H)."""
    rows = [
        (now.bias, now.explained, *Candidates.row(now))
        for now in snapshots
        if now.origin in bases.origins
    ]
    bias, explained, *arrays = by_origin(rows)
    candidates = Candidates(bases, bases.origins, *arrays)
    for scenario in scenarios:
        mean = candidates.forecasts.sum(axis=2) + scenario.point_share * bias
        variance = candidates.deviation**2 * (1 - scenario.point_share * explained)
        start = scenario.start(mean.T, variance.T, candidates.between_deliveries.T).T
        step = np.hypot(np.sqrt(variance), candidates.cycle_stock(scenario) / 4)
        others = ((start + shift * step, PRIOR_ERRORS * shift**2 / 2) for shift in SHIFTS)
        levels = candidates.cheapest(scenario, start, others, by_series=True)
        made = scenario.as_forecasts(levels, candidates.forecasts, candidates.floor)
        yield made[:, bases.origins.index(origins.start) :]
