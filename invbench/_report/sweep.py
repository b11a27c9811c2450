"""The backtest run again at a range of target service levels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.api import Backend
from invbench._inventory.metrics import Metrics, concatenate
from invbench._scoring.placement import Placement
from invbench._scoring.results import mean

TARGETS = (0.05, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9999)
WANTED = (0.8, 0.9, 0.95, 0.98, 0.99)  # The service levels that the page can be asked for.

_ROUNDS = 3  # Of closing in on the target that just gives each of them.
_NEAR = 0.001
_BLOCK = 1 << 24  # Cells at a time, so that a tensor larger than memory will do.


def blind_origins(placement: Placement) -> NDArray[np.int64]:
    """How many origins pass before the first error is known, with no safety stock at any target."""
    return np.asarray(-(-placement.supply.horizons // placement.rows.origins.step))


def sweep(placement: Placement, own: Iterable[float], backend: Backend) -> dict[float, Metrics]:
    """The figures at `TARGETS`, at one's `own`, and at those that just give each service wanted.

    Levels hold their own safety stock under `planner`, and so have none.
    """
    if placement.ratio is not None and placement.rows.kind == "levels":
        return {}
    placement = placement.with_policy(fill_rate=None)  # The targets are service levels.
    fixed = {*TARGETS, *own}
    metrics = _at_targets(placement, list(fixed), backend)
    for _ in range(_ROUNDS):
        if guesses := list(filter(None, {_guess(metrics, wanted) for wanted in WANTED})):
            metrics |= _at_targets(placement, guesses, backend)
    kept = fixed | {_lowest_giving(metrics, wanted) for wanted in WANTED}
    return {target: metrics[target] for target in sorted(metrics) if target in kept}


def safety_stock(placement: Placement, backend: Backend) -> NDArray[np.floating]:
    """(N,). That of the last origin; under `standard`, per standard deviation of the target."""
    if placement.ratio is None:
        placement = placement.with_policy(service_level=NormalDist().cdf(1), fill_rate=None)
    last = [_last_known(block.simulate(backend).safety_stock) for block in _blocks(placement)]
    return np.where(placement.span.last > placement.span.first_scored, np.concatenate(last), np.nan)


def _blocks(placement: Placement) -> Iterator[Placement]:
    count, periods = placement.demand.shape
    step = max(1, _BLOCK // (placement.rows.values[0].size + periods))
    return (placement.select(slice(start, start + step)) for start in range(0, count, step))


def _at_targets(
    placement: Placement, targets: list[float], backend: Backend
) -> dict[float, Metrics]:
    if placement.ratio is not None:
        blocks = [block.evaluate(targets, backend) for block in _blocks(placement)]
    else:
        # Scoring the blind origins would cap the service that any target could reach.
        span, step = placement.span, placement.rows.origins.step
        sighted = np.maximum(span.first_scored, span.start + step * blind_origins(placement))
        blocks = [
            [block.with_policy(service_level=t).evaluate([None], backend)[0] for t in targets]
            for block in _blocks(replace(placement, span=span._replace(first_scored=sighted)))
        ]
    return dict(zip(targets, map(concatenate, zip(*blocks, strict=True)), strict=True))


def _service(metrics: Metrics) -> float:
    return mean(metrics.service_level) or 0.0


def _lowest_giving(metrics: dict[float, Metrics], wanted: float) -> float | None:
    giving = (t for t, each in metrics.items() if t >= 0.5 and _service(each) >= wanted)
    return min(giving, default=None)


def _guess(metrics: dict[float, Metrics], wanted: float) -> float | None:
    """A round target between the two that straddle the service wanted, unless one is near."""
    high = _lowest_giving(metrics, wanted)
    if high is None or high == 0.5 or _service(metrics[high]) < wanted + _NEAR:
        return None
    low = max(target for target in metrics if target < high)
    normal = NormalDist()
    services = [_service(metrics[target]) for target in (low, high)]
    z = np.interp(wanted, services, [normal.inv_cdf(low), normal.inv_cdf(high)])
    steps = 10_000 if high > 0.99 else 1_000
    guess = min(math.ceil(normal.cdf(float(z)) * steps), round(high * steps) - 1) / steps
    return guess if guess > low else None


def _last_known(values: NDArray[np.floating]) -> NDArray[np.floating]:
    from_end = np.argmax(~np.isnan(values[:, ::-1]), axis=1)
    return np.asarray(values[np.arange(len(values)), -1 - from_end])
