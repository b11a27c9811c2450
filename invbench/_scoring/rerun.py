"""Repeating a scored run for some of the series, to see what it cost in each period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._inventory.metrics import Run
from invbench._scoring.comparison import Comparison, naive_placement
from invbench._scoring.placement import Levels, Placement, Span


class Rerun(NamedTuple):
    """A model's placement and its `slow_levels`; and the span that all models share."""

    placement: Placement
    levels: list[Levels]
    span: Span
    comparison: Comparison

    def model(self, series: NDArray[np.integer]) -> Run:
        """The model's trajectories."""
        levels = [own[series] for own in self.levels]
        return self.placement.select(series).simulate(self.comparison.backend, levels)

    def naive(self, series: NDArray[np.integer]) -> Run:
        """The seasonal naive's, on the same terms."""
        own, period = replace(self.placement, span=self.span).select(series), self.comparison.period
        assert period is not None
        naive = naive_placement(own.demand, own.in_stock, own.span, own.supply, period)
        return replace(naive, ratio=own.ratio).simulate(self.comparison.backend)
