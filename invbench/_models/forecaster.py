"""What a model is told, what it is shown at each origin, and what it must answer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate
from invbench._inventory.by_series import select
from invbench._inventory.policy import Array, Costs, Policy

State: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class History:
    """All that is known at one origin.

    Attributes:
        demand: Shape (N, origin + 1), read-only. NaN before a series starts and after it ends.
        covariates: Cut at the origin. Those known ahead reach over the periods to forecast.
    """

    demand: NDArray[np.floating]
    covariates: tuple[Covariate, ...] = ()

    @property
    def origin(self) -> int:
        """The period that has just ended."""
        return int(self.demand.shape[1]) - 1


class Forecaster(Protocol):
    """A model of N series. At each origin in turn it is updated, and then asked to forecast."""

    def update(self, history: History) -> None:
        """Learn from the data so far."""

    def forecast(self, history: History, horizons: int) -> NDArray[np.floating]:
        """Shape (N, horizons). A row with NaN is replaced by the seasonal naive, and counted."""


@runtime_checkable
class Resumable(Protocol):
    """A forecaster that can be put away between two origins."""

    def state(self) -> State:
        """All that it has learnt, as arrays of numbers."""

    def restore(self, state: State) -> None:
        """Take up where `state()` was called."""


@dataclass(frozen=True, eq=False)
class Setup:
    """The terms on which a model is built. It holds no demand, so it cannot leak any.

    Attributes:
        series: The number of series that the model will be shown.
        period: The length of a season.
        lead_time: The number of periods that an order takes to arrive: one, or shape (N,).
        policy: The policy under which costs are trained on.
        objective: "mse", "tc" or "rrms".
        costs: The unit costs of these series, if the objective is "tc".
        seed: Decides every random number.
        device: Where torch computes.
        settings: A value for each of the model's settings.
    """

    series: int
    period: int
    lead_time: int | Array
    policy: Policy
    objective: str
    costs: Costs | None
    seed: int
    device: str
    settings: Mapping[str, Any]

    @property
    def horizons(self) -> int:
        """The most periods that one order has to cover."""
        return int(np.max(self.lead_time)) + self.policy.review_period - 1

    def select(self, rows: NDArray[np.intp]) -> "Setup":
        """The terms of some of the series. A row may come more than once."""
        return replace(
            self,
            series=len(rows),
            lead_time=self.lead_time[rows] if np.ndim(self.lead_time) else self.lead_time,  # type: ignore[index]
            policy=select(self.policy, rows),
            costs=None if self.costs is None else select(self.costs, rows),
        )
