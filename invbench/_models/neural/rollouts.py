"""Minibatches for per-series models: past origins to forecast from, and the runs they make."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench import losses
from invbench._models.forecaster import Setup


@dataclass(frozen=True, eq=False)
class Batch:
    """B past origins of each of N series.

    Attributes:
        past: Shape (N, B, reach). The demand up to each origin, NaN before the series starts.
        future: The demand to score against, NaN where it is not yet known. Under a double
            rollout, shape (N, B, horizon). Under a single one, (N, periods) from the first origin.
        in_stock: Of the shape of `future`, if there are flags.
    """

    past: Tensor
    future: Tensor
    in_stock: Tensor | None = None


class Rollouts:
    """The demand so far of some series, none of which has ended, and the batches cut from it."""

    def __init__(
        self,
        demand: NDArray[np.floating],
        reach: int,
        setup: Setup,
        in_stock: NDArray[np.bool_] | None = None,
    ) -> None:
        self._setup, self._reach = setup, reach
        self._size: int = setup.settings["batch_size"]
        self._double = setup.settings["rollout"] == "double"
        self.horizons: int = setup.settings["horizon"] if self._double else setup.horizons
        self._span = (self._size - 1) * setup.policy.review_period
        self._first, self._last = usable_origins(demand, setup)
        # Padded so that column t + reach holds period t, and every cut lies inside.
        margins = (0, 0), (reach, self._span + self.horizons)
        padded = np.pad(demand.astype(np.float32), margins, constant_values=np.nan)
        self._demand = torch.as_tensor(padded, device=setup.device)
        self._in_stock = None
        if in_stock is not None:
            flags = np.pad(in_stock, margins, constant_values=True)
            self._in_stock = torch.as_tensor(flags, device=setup.device)

    def draw(self, random: np.random.Generator) -> Batch:
        """A batch. Every series uses the same random numbers, whichever others there are."""
        first = self._first[:, None]
        count = self._last + 1 - first
        if self._double:
            # One origin from each of B equal stretches of the past: less noise than B free draws.
            shares = (np.arange(self._size) + random.random(self._size)) / self._size
            origins = first + (shares * count).astype(np.intp)
            starts, length = origins + 1, self.horizons
        else:
            # A run that would overhang an end is pushed back in, so the ends are drawn as often.
            start = first - self._span + (random.random() * (count + self._span)).astype(np.intp)
            latest = self._last + self._setup.policy.review_period - self._span
            start = np.maximum(np.minimum(start, latest), first)
            origins = start + np.arange(self._size) * self._setup.policy.review_period
            starts, length = start, self._span + self.horizons + 1
            origins = np.minimum(origins, self._last + self._setup.policy.review_period)

        def ahead(values: Tensor) -> Tensor:
            cut = self._cut(values, starts, length)
            return cut if self._double else cut[:, 0]

        past = self._cut(self._demand, origins + 1 - self._reach, self._reach)
        in_stock = None if self._in_stock is None else ahead(self._in_stock)
        return Batch(past, ahead(self._demand), in_stock)

    def runs(self, batch: Batch, forecasts: Tensor) -> tuple[Tensor, Tensor]:
        """Demand and forecasts for a loss: B runs for each series in turn, or else one."""
        if not self._double:
            return batch.future, forecasts
        future, paths = batch.future.flatten(0, 1), forecasts.flatten(0, 1)
        longest = int(np.max(self._setup.lead_time))
        return losses.double_rollout(future, paths, longest, policy=self._setup.policy)

    def in_stock(self, batch: Batch) -> Tensor | None:
        """The flags that go with the demand of `runs`."""
        if batch.in_stock is None or not self._double:
            return batch.in_stock
        # A double rollout opens with a period that is not real, and so is no ordinary one.
        return torch.nn.functional.pad(batch.in_stock.flatten(0, 1), (1, 0), value=False)

    @property
    def runs_per_series(self) -> int:
        return self._size if self._double else 1

    def _cut(self, values: Tensor, starts: NDArray[np.integer], length: int) -> Tensor:
        """`length` periods from each of `starts` (N, K) on. Shape (N, K, length)."""
        columns = torch.as_tensor(starts + self._reach, device=self._demand.device)
        rows = torch.arange(len(columns), device=columns.device)[:, None]
        return values.unfold(1, length, 1)[rows, columns]


def usable_origins(demand: NDArray[np.floating], setup: Setup) -> tuple[NDArray[np.intp], int]:
    """The first origin of each series, and the last of all, at which a training run can start.

    It needs a season behind it, and ahead of it the targets of the two orders that make a score.
    """
    first = np.isnan(demand).argmin(axis=1) + setup.period - 1
    return first, demand.shape[1] - 1 - setup.horizons - setup.policy.review_period
