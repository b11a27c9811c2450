"""The ids and dates of arrays of shape (N,) or (N, T), and those arrays as tidy frames."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._display.text import short
from invbench._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Labels(NamedTuple):
    """What the user calls rows and columns. Where that is not known, they are numbered from 0.

    Attributes:
        periods: The name of each column; or a function from rows and columns to their dates.
    """

    ids: Sequence[str] | None = None
    periods: Sequence[Any] | Callable[[Any, Any], Any] | None = None

    def names(self, count: int) -> NDArray[np.object_]:
        """The id of each of `count` series."""
        return np.array(list(map(str, range(count))) if self.ids is None else self.ids, object)

    def row_of(self, series: str | int, count: int) -> int:
        """The row with this id. A number is a row, unless it could be taken for an id."""
        ids = self.names(count).tolist()
        if str(series) in ids:
            return int(ids.index(str(series)))
        if series in range(-count, count) and not any(map(str.isdecimal, ids)):
            return int(series) % count
        raise InputError(f"There is no series {series!r}. Give one of the ids {short(ids)}.")

    def by_series(self, columns: Mapping[str, NDArray[Any]]) -> "pd.DataFrame":
        """A row for each series."""
        import pandas as pd

        return pd.DataFrame({"unique_id": self.names(len(next(iter(columns.values())))), **columns})

    def by_period(self, columns: Mapping[str, NDArray[Any]], rows: Any, at: Any) -> "pd.DataFrame":
        """A row for each of these cells."""
        import pandas as pd

        dates = at
        if callable(self.periods):
            dates = self.periods(rows, at)
        elif self.periods is not None:
            dates = pd.Index(self.periods).to_flat_index()[at]
        keys = {"unique_id": self.names(len(next(iter(columns.values()))))[rows], "ds": dates}
        return pd.DataFrame(keys | {name: values[rows, at] for name, values in columns.items()})
