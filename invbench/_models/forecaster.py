"""What a model is told, what it is shown at each origin, and what it must answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate, covariates_until
from invbench._core.forecasts import Forecasts
from invbench._core.rows import Kind
from invbench._inventory.by_series import select
from invbench._inventory.policy import Array, Costs, Policy, horizons_for

State: TypeAlias = dict[str, NDArray[Any]]
Settings: TypeAlias = Mapping[str, Any]
Progress: TypeAlias = Callable[[int, int], None]
Answer: TypeAlias = NDArray[np.floating] | Forecasts


def part_of(progress: Progress | None, efforts: Sequence[int], part: int) -> Progress:
    """Report the progress of one of several runs as that of them all."""
    before, whole = 1000 * sum(efforts[:part]), 1000 * sum(efforts)

    def report(done: int, total: int) -> None:
        if progress:
            progress(before + 1000 * efforts[part] * done // total, whole)

    return report


@dataclass(frozen=True, eq=False)
class History:
    """All that is known at one origin.

    Attributes:
        demand: Shape (N, origin + 1), read-only. NaN before a series starts and after it ends.
            A period out of stock holds the mean of the last periods in stock, and not its sales.
        covariates: Cut at the origin. Those known ahead reach over the periods to forecast.
        in_stock: Of the shape of `demand`, or None if there are no flags.
    """

    demand: NDArray[np.floating]
    covariates: tuple[Covariate, ...] = ()
    in_stock: NDArray[np.bool_] | None = None

    @property
    def origin(self) -> int:
        """The period that has just ended."""
        return int(self.demand.shape[1]) - 1

    @property
    def observed(self) -> NDArray[np.floating]:
        """`demand` for a model that can skip a period: NaN where it was out of stock."""
        if self.in_stock is None:
            return self.demand
        return np.where(self.in_stock, self.demand, np.nan)

    def until(self, origin: int, horizons: int) -> "History":
        """What was known at an earlier origin, for a forecast of `horizons` periods."""
        in_stock = None if self.in_stock is None else self.in_stock[:, : origin + 1]
        covariates = covariates_until(self.covariates, origin, horizons)
        return History(self.demand[:, : origin + 1], covariates, in_stock)

    def since(self, period: int) -> "History":
        """The same, without the periods before this one."""
        in_stock = None if self.in_stock is None else self.in_stock[:, period:]
        covariates = tuple(
            each if each.kind == "static" else replace(each, values=each.values[:, period:])
            for each in self.covariates
        )
        return History(self.demand[:, period:], covariates, in_stock)

    def select(self, rows: NDArray[np.intp]) -> "History":
        """That of some of the series, in rising order."""
        if len(rows) == len(self.demand):
            return self
        in_stock = None if self.in_stock is None else self.in_stock[rows]
        covariates = tuple(replace(each, rows=each.rows[rows]) for each in self.covariates)
        return History(self.demand[rows], covariates, in_stock)


class Forecaster(Protocol):
    """A model of N series. At each origin in turn it is updated, and then asked to forecast."""

    def update(self, history: History) -> None:
        """Learn from the data so far."""

    def forecast(self, history: History, horizons: int) -> Answer:
        """Shape (N, horizons), or `Forecasts` of one origin, such as quantiles.

        A row with NaN is replaced by the seasonal naive, and counted.
        """


class Answers(NamedTuple):
    """A model's forecasts at J origins.

    Attributes:
        tensors: Of shape (N, J, H). One, or levels for each of the setup's scenarios.
        point: For levels, the forecasts of demand behind them.
        notes: What the user should know about the run.
    """

    tensors: tuple[NDArray[np.floating], ...]
    point: NDArray[np.floating] | None = None
    notes: tuple[str, ...] = ()


@runtime_checkable
class BatchForecaster(Protocol):
    """A built-in model that is far quicker when it forecasts at all origins in one call.

    Nothing hides the later periods from it, so the tests audit that it does not read them.
    """

    def forecast_all(self, history: History, origins: range, progress: Progress) -> Answers:
        """The forecasts at each of `origins`. `history` ends at the last."""


@runtime_checkable
class Resumable(Protocol):
    """A forecaster that can be saved between two origins."""

    def state(self) -> State:
        """All that it has learnt, as arrays of numbers."""

    def restore(self, state: State) -> None:
        """Go on from where `state()` was called."""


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
        scenarios: For a model that reads unit costs: all that are given, or else the task's.
    """

    series: int
    period: int
    lead_time: int | Array
    policy: Policy
    objective: str
    costs: Costs | None
    seed: int
    device: str
    settings: Settings
    scenarios: tuple[Costs, ...] = ()

    @property
    def horizons(self) -> int:
        """The most periods that one order has to cover."""
        return int(np.max(horizons_for(self.lead_time, self.policy.review_period)))

    def select(self, rows: NDArray[np.intp]) -> "Setup":
        """The terms of some of the series. A row may come more than once."""
        return replace(
            self,
            series=len(rows),
            lead_time=self.lead_time[rows] if np.ndim(self.lead_time) else self.lead_time,  # type: ignore[index]
            policy=select(self.policy, rows),
            costs=None if self.costs is None else select(self.costs, rows),
            scenarios=tuple(select(costs, rows) for costs in self.scenarios),
        )


class Stateless:
    """The base of a forecaster that keeps nothing from one origin to the next."""

    def update(self, history: History) -> None:
        """All the work is done in `forecast`."""

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """There is nothing to restore."""


@dataclass(frozen=True)
class Model:
    """An entry of the catalogue.

    Attributes:
        build: Makes the forecaster. It imports what it needs, so that the extras stay optional.
        chunk: The number of series in one job. It is fixed, so that the forecasts cannot depend
            on the number of workers. None for a model that is shown all series at once.
        extra: The extra that it needs.
        defaults: Its settings. A `window` or `horizon` of None stands for the task's.
        search: The values that a random search draws from, for each setting.
        is_global: Whether it is one network for all series, which torchrun's processes can share.
        reads_covariates: Whether covariates change its forecasts.
        shares: The shares of the quantiles that it forecasts. Empty for a point forecast.
        kind: What it returns, unless it is trained on "tc", which gives levels.
        reads_costs: Whether it is given the unit costs of all scenarios, with no objective.
        modules: The libraries that it imports, if they are not the one named as its extra.
    """

    build: Callable[[Setup], Forecaster | BatchForecaster]
    chunk: int | None
    extra: str | None = None
    defaults: Settings = field(default_factory=dict)
    search: Mapping[str, Sequence[object]] = field(default_factory=dict)
    is_global: bool = False
    reads_covariates: bool = False
    shares: tuple[float, ...] = ()
    kind: Kind = "point"
    reads_costs: bool = False
    modules: tuple[str, ...] = ()

    @property
    def has_objective(self) -> bool:
        """Whether it is a network, which can be trained on cost."""
        return self.extra == "torch"
