"""The types of the arguments that the public functions share."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._inventory.policy import Costs


class Frame(Protocol):
    """A pandas or polars data frame. Naming them would import them."""

    @property
    def columns(self) -> Any: ...


TableSource: TypeAlias = str | PathLike[str] | Frame
"""A file or a data frame."""

ItemSource: TypeAlias = TableSource | Sequence[TableSource]
"""An item list, or several that are joined by id."""

DemandSource: TypeAlias = Panel | TableSource | ArrayLike
"""A data set, a `Panel`, a file, a data frame, or an array of shape (N, T)."""

ModelSource: TypeAlias = Forecasts | TableSource | ArrayLike
"""`Forecasts`, a file, a backtest table, or an array of shape (N, J, H)."""

ForecastSource: TypeAlias = ModelSource | Sequence[ModelSource] | Mapping[str, ModelSource]
"""One of those, a list of them, or a dict of them by name."""

CostSource: TypeAlias = Costs | TableSource | Sequence[Costs | TableSource]
"""`Costs`, a table of them by series, or a list of either as scenarios."""
