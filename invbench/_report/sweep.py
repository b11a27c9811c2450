"""The backtest run again at a range of target service levels."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.api import evaluate, simulate
from invbench._inventory.metrics import Metrics, concatenate
from invbench._inventory.policy import Opening, Policy
from invbench._scoring.placement import Placement, Rolling, Span

TARGETS = (0.05, 0.1, 0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9999)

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
    return -(-int(placement.rolling.values.shape[2]) // placement.rolling.origins.step)


def arguments(placement: Placement, series: slice) -> dict[str, Any]:
    """What `simulate` and `evaluate` need to run some of the series again."""
    opening, rolling = placement.opening, placement.rolling
    part = Placement(
        placement.demand[series],
        Rolling(rolling.values[series], rolling.origins),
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


def sweep(placement: Placement, policy: Policy) -> Sweep:
    """Evaluate the forecasts at each of `TARGETS`, and at the policy's own."""
    count, origins, horizons = placement.rolling.values.shape
    # Scoring the blind origins would cap the service that any target could reach.
    warmup = np.maximum(placement.warmup, blind_origins(placement))
    one_sigma = Policy(NormalDist().cdf(1), policy.safety_stock, review_period=policy.review_period)
    parts: dict[float, list[Metrics]] = {t: [] for t in sorted({*TARGETS, policy.service_level})}
    sigma = []
    step = max(1, _BLOCK // (origins * horizons + placement.demand.shape[1]))
    for start in range(0, count, step):
        series = slice(start, start + step)
        block = arguments(placement, series)
        for target, done in parts.items():
            aimed = replace(policy, service_level=target)
            done.append(evaluate(**block, warmup=warmup[series], policy=aimed))
        sigma.append(_last_known(simulate(**block, policy=one_sigma).safety_stock))
    scored = placement.span.last > placement.span.first_scored
    metrics = {target: concatenate(done) for target, done in parts.items()}
    return Sweep(metrics, np.where(scored, np.concatenate(sigma), np.nan))


def _last_known(values: NDArray[np.floating]) -> NDArray[np.floating]:
    from_end = np.argmax(~np.isnan(values[:, ::-1]), axis=1)
    return np.asarray(values[np.arange(len(values)), -1 - from_end])
