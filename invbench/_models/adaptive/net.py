"""The method "net": one network for all series, trained on total cost as origins pass."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from invbench._inventory.policy import has_safety_stock
from invbench._models.adaptive.bases import Bases
from invbench._models.adaptive.candidates import Candidates, by_origin
from invbench._models.adaptive.learner import Learner
from invbench._models.adaptive.record import Snapshot
from invbench._models.adaptive.scenario import Scenario
from invbench._models.averages import Floats
from invbench._models.torch_state import one_fast_thread

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.25)
_TRUST = 4.0  # In the expected share, until another has cost less.


def net_forecasts(
    snapshots: Iterable[Snapshot],
    opinions: Iterable[list[Floats]],
    bases: Bases,
    scenarios: Sequence[Scenario],
    origins: range,
    seed: int,
    thorough: bool = False,
) -> Iterator[Floats]:
    """For each scenario, the forecasts at `origins`, of shape (N, J, H)."""
    learner, rows = Learner(bases, scenarios, seed, thorough), []
    for now, others in zip(snapshots, opinions, strict=False):
        with one_fast_thread():
            learner.observe(now, others)
            if now.origin in origins:
                learner.train()
                rows.append((*learner.levels(), *Candidates.row(now)))
    starts, corrections, *arrays = by_origin(rows)
    candidates = Candidates(bases, origins, *arrays)
    for at, scenario in enumerate(scenarios):
        correction = corrections[..., at] * ~scenario.has_fill_rate[:, None]
        levels = _as_far_as_it_paid(candidates, scenario, starts[..., at], correction)
        yield scenario.as_forecasts(levels, candidates.forecasts, candidates.floor)


def _as_far_as_it_paid(
    candidates: Candidates, scenario: Scenario, start: Floats, correction: Floats
) -> Floats:
    """The levels with the share of the correction that has cost least at earlier origins."""
    if np.any(scenario.costs.order_variance) or has_safety_stock(scenario.policy):
        return start + correction  # These costs belong to no one origin.
    # From few errors the network learns much noise, so only a part of its correction is expected
    # to pay.
    bases = candidates.bases
    errors = len(bases.series) * bases.origins.index(candidates.origins.start) / bases.delay
    expected = np.interp(errors, (1000, 8000), (0.5, 1))
    handicaps = [_TRUST * ((expected - share) ** 2 - (expected - 1) ** 2) for share in _SHARES]
    others = zip((start + share * correction for share in _SHARES), handicaps, strict=True)
    return candidates.cheapest(scenario, start + correction, others, by_series=False)
