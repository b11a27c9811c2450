"""The backtest run again at a range of target service levels."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.api import Backend, evaluate, simulate
from invbench._inventory.metrics import Metrics, concatenate
from invbench._inventory.policy import Opening, Policy
from invbench._scoring.placement import Placement, Rows, Span
from invbench._scoring.scorecard import mean

TARGETS = (0.05, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9999)
WANTED = (0.8, 0.9, 0.95, 0.98, 0.99)  # The service levels that the page can be asked for.

_ROUNDS = 3  # Of closing in on the target that just gives each of them.
_NEAR = 0.001
_BLOCK = 1 << 24  # Cells at a time, so that a tensor larger than memory will do.


@dataclass(frozen=True, eq=False)
class Sweep:
    """What each target does to one tensor of forecasts.

    Attributes:
        metrics: For each target, figures of shape (N,) over the origins that have safety stock.
        sigma: Shape (N,). Safety stock at the last origin, per standard deviation of the target.
    """

    metrics: dict[float, Metrics]
    sigma: NDArray[np.floating]


def blind_origins(placement: Placement) -> int:
    """How many origins pass before the first error is known, with no safety stock at any target."""
    return -(-int(placement.rows.values.shape[2]) // placement.rows.origins.step)


def arguments(placement: Placement, series: slice) -> dict[str, Any]:
    """What `simulate` and `evaluate` need to run some of the series again."""
    opening, rows = placement.opening, placement.rows
    part = Placement(
        placement.demand[series],
        Rows(rows.values[series], rows.origins),
        Span(*(origins[series] for origins in placement.span)),
        opening and Opening(opening.on_hand[series], opening.arrivals[series]),
    )
    return {
        "demand": part.demand,
        "forecasts": part.forecasts,
        "first_origin": min(part.first_origin, part.demand.shape[1] - 1),
        "opening": part.opening,
        "check": False,  # Scoring has done so.
    }


def sweep(placement: Placement, policy: Policy, backend: Backend) -> Sweep:
    """Evaluate at `TARGETS`, the policy's own, and those that just give each service wanted."""
    fixed = {*TARGETS, policy.service_level}
    metrics = _at_targets(placement, policy, fixed, backend)
    for _ in range(_ROUNDS):
        guesses = {_guess(metrics, wanted) for wanted in WANTED}
        metrics |= _at_targets(placement, policy, filter(None, guesses), backend)
    kept = fixed | {_lowest_giving(metrics, wanted) for wanted in WANTED}

    one_sigma = Policy(NormalDist().cdf(1), policy.safety_stock, review_period=policy.review_period)
    sigma = [
        _last_known(simulate(**block, policy=one_sigma, backend=backend).safety_stock)
        for _, block in _blocks(placement)
    ]
    scored = placement.span.last > placement.span.first_scored
    return Sweep(
        {target: metrics[target] for target in sorted(metrics) if target in kept},
        np.where(scored, np.concatenate(sigma), np.nan),
    )


def _blocks(placement: Placement) -> Iterator[tuple[slice, dict[str, Any]]]:
    count, origins, horizons = placement.rows.values.shape
    step = max(1, _BLOCK // (origins * horizons + placement.demand.shape[1]))
    for start in range(0, count, step):
        series = slice(start, start + step)
        yield series, arguments(placement, series)


def _at_targets(
    placement: Placement, policy: Policy, targets: Iterable[float], backend: Backend
) -> dict[float, Metrics]:
    # Scoring the blind origins would cap the service that any target could reach.
    warmup = np.maximum(placement.warmup, blind_origins(placement))
    parts: dict[float, list[Metrics]] = {target: [] for target in targets}
    for series, block in _blocks(placement) if parts else ():
        for target, done in parts.items():
            aimed = replace(policy, service_level=target)
            done.append(evaluate(**block, warmup=warmup[series], policy=aimed, backend=backend))
    return {target: concatenate(done) for target, done in parts.items()}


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
