"""The accuracy of a whole distribution: the pinball loss and the CRPS."""

import numpy as np
from numpy.typing import NDArray

from invbench._core.rows import between
from invbench._scoring.placement import Placement

LOSSES = ("pinball", "crps")

_CELLS_AT_ONCE = 1 << 21

Vector = NDArray[np.float64]


def distribution_losses(placement: Placement) -> dict[str, Vector | None]:
    """Each series' means over its scored origins and horizons. A point forecast has neither.

    `pinball` is the mean over the quantiles that were given, so sample paths have none. `crps` is
    twice the pinball loss, integrated over all shares: each quantile or sorted path stands for the
    shares nearest to its own. For sample paths that is exact.
    """
    values, shares = placement.rows.values, np.array(placement.rows.shares)
    if values.ndim < 4:
        return dict.fromkeys(LOSSES)
    given = bool(shares.size)
    if not given:
        shares = (np.arange(values.shape[3]) + 0.5) / values.shape[3]
    size = max(1, _CELLS_AT_ONCE // values[0].size)
    blocks = (placement.select(slice(at, at + size)) for at in range(0, len(values), size))
    losses = np.concatenate([_pinball_losses(block, shares) for block in blocks])
    widths = np.diff([0, *(shares[1:] + shares[:-1]) / 2, 1])
    return {"pinball": losses.mean(axis=1) if given else None, "crps": 2 * losses @ widths}


def _pinball_losses(placement: Placement, shares: Vector) -> Vector:
    """(N, Q): the mean loss of each quantile. NaN for a series that is skipped."""
    _, first, last = placement.span
    rows = placement.rows.cut(int(first.min()), int(last.max()))
    ahead = np.arange(rows.values.shape[2])
    periods = np.asarray(rows.origins)[:, None] + 1 + ahead
    scored = between(rows.origins, first, last)
    counted = scored[:, :, None] & (ahead < np.reshape(placement.supply.horizons, (-1, 1, 1)))
    counted &= (scored.sum(axis=1) >= 2)[:, None, None]
    if placement.in_stock is not None:
        counted &= np.take(placement.in_stock, periods, axis=1, mode="clip")
    targets = np.take(placement.demand, periods, axis=1, mode="clip")
    with np.errstate(invalid="ignore", over="ignore"):  # Cells that do not count hold anything.
        errors = targets[..., None] - np.sort(rows.values, axis=3).astype(np.float64)
        losses = np.maximum(shares * errors, (shares - 1) * errors)
        sums = losses.sum(axis=(1, 2), where=counted[..., None])
        return np.asarray(sums / counted.sum(axis=(1, 2))[:, None])
