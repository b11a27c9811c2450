"""Demand, and the terms on which it is forecast and scored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from invbench._data.covariates import Covariate
from invbench._errors import InputError
from invbench._inventory.policy import Costs


@dataclass(frozen=True, eq=False)
class Panel:
    """The demand of N series over T periods.

    Attributes:
        demand: Shape (N, T), with NaN before each series' first value and after its last.
        ids: The name of each series.
        period: The length of a season, in periods, if known.
        notes: What a reader inferred or changed, for the user to see.
        covariates: What else is known about the series. Only `global-lstm` reads them.
    """

    demand: NDArray[np.floating]
    ids: Sequence[str]
    period: int | None = None
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    covariates: tuple[Covariate, ...] = field(default=(), kw_only=True)

    def label(self, series: int, period: int) -> str:
        """What the user calls a period of a series, for messages and plots."""
        return str(period)


@dataclass(frozen=True, eq=False, kw_only=True)
class Task(Panel):
    """Demand with all that training needs and, for a named data set, all that scoring needs.

    Attributes:
        lead_time: The number of periods that an order takes to arrive.
        window: The number of past periods that an encoder reads.
        horizon: The number of periods forecast in training.
        name: The data set's name, or None for a user's own demand.
        splits: The periods of "validation" and "test".
        scenarios: The unit costs that skill is averaged over.
    """

    period: int = field()
    lead_time: int
    window: int
    horizon: int
    name: str | None = None
    splits: Mapping[str, range] = field(default_factory=dict)
    scenarios: tuple[Costs, ...] = ()

    def origins(self, split: str = "test") -> range:
        """The origins whose targets all lie in `split`. A series that ends early has fewer."""
        if split not in self.splits:
            raise InputError(
                f"There is no split {split!r}. Choose from: {', '.join(self.splits) or 'none'}."
            )
        periods = self.splits[split]
        return range(periods.start - 1, periods.stop - self.lead_time)


def cost_scenarios(*order_variance: float) -> tuple[Costs, ...]:
    """Even, stockout-heavy and holding-heavy unit costs, at each cost of order variance."""
    return tuple(Costs(h, s, v) for h, s in ((1, 1), (1, 10), (10, 1)) for v in order_variance)
