"""The past origins that the network trains on, drawn as short runs of the inventory system."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invbench._models.averages import Floats, bounded_weights

_MEMORY = 730
_LEAST_MEMORY = 36
_BYTES = 2**29

SHORTEST_EPISODE = 3
"""The fewest origins in an episode: the variance of orders needs two after the first."""


@dataclass(frozen=True, eq=False)
class Episodes:
    """Episodes whose targets have all been seen. Each field starts with the same axes.

    Attributes:
        features: Shape (..., F).
        gaps: Shape (..., K). How far other opinions lie above the base, in usual errors.
        start: Shape (..., scenarios). The level before any learning.
        forecast: Shape (..., H). The base's.
        targets: Shape (..., H).
        scale: Shape (...). The base's usual error.
        floor: Shape (...). The lowest level allowed.
    """

    features: Floats
    gaps: Floats
    start: Floats
    forecast: Floats
    targets: Floats
    scale: Floats
    floor: Floats


class Experience:
    """The latest settled origins of N series, within a fixed amount of memory."""

    def __init__(self, first: Episodes) -> None:
        fields = vars(first)
        each = sum(values.nbytes for values in fields.values())
        self._memory = min(_MEMORY, max(_LEAST_MEMORY, _BYTES // each))
        self._fields = {
            name: np.zeros((len(values), self._memory, *values.shape[1:]), values.dtype)
            for name, values in fields.items()
        }
        self._streak = np.zeros((self._memory, len(first.scale)), dtype=int)
        self._added = 0

    def add(self, origin: Episodes) -> None:
        """Keep one more origin of every series, in the place of the oldest."""
        slot = self._added % self._memory
        for name, values in vars(origin).items():
            self._fields[name][:, slot] = values
        complete = ~np.isnan(origin.forecast + origin.targets).any(axis=1)
        self._streak[slot] = np.where(complete, self._streak[slot - 1] + 1, 0)
        self._added += 1

    @property
    def size(self) -> int:
        """The number of forecasts in memory."""
        return int(np.count_nonzero(self._streak))

    @property
    def longest(self) -> int:
        """The most consecutive origins that any series has in memory."""
        return min(int(self._streak.max()), self._memory)

    def draw(
        self, rng: np.random.Generator, shape: tuple[int, int], length: int, half_life: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
        """Choose where `shape` episodes of `length` origins end: the origins, and the series.

        Episodes are scored in units of their series' scale, and drawn in proportion to it. So
        training minimises the plain mean cost, and a spike that raises the scale loses no weight.
        """
        ends = np.arange(max(0, self._added - self._memory) + length - 1, self._added)
        slots = ends % self._memory
        weights = bounded_weights(self._fields["scale"].T[slots] * (self._streak[slots] >= length))
        weights *= 0.5 ** ((self._added - ends[:, None]) / half_life)
        if not weights.any():
            return None
        picks = rng.choice(weights.size, shape, p=weights.ravel() / weights.sum())
        rows, series = np.divmod(picks, weights.shape[1])
        return ends[rows], series

    def episodes(self, ends: NDArray[np.intp], series: NDArray[np.intp], length: int) -> Episodes:
        """The `length` origins up to each of `ends`, with leading axes (episodes, length)."""
        slots = (ends[:, None] + np.arange(1 - length, 1)) % self._memory
        rows = slots + self._memory * series[:, None]
        flat = {name: kept.reshape(-1, *kept.shape[2:]) for name, kept in self._fields.items()}
        return Episodes(**{name: kept.take(rows, axis=0) for name, kept in flat.items()})
