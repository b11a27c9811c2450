"""What the forecasts of `train` and `adapt` remember of the case that they were made for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers, Periods
from invbench._core.panel import Panel
from invbench._inventory.policy import Costs


class MadeFor(NamedTuple):
    """Each field is None where it is unknown.

    Attributes:
        ids: The series of each row.
        calendar: The name of the spacing of the periods.
        starts: Shape (N,). The tick of each series' period 0.
        lead_time: A number, or shape (N,), if the forecasts are of no use for another.
        costs: The unit costs, if there is a single tensor and it was made for them.
    """

    ids: Sequence[str] | None = None
    calendar: str | None = None
    starts: Integers | None = None
    lead_time: Periods | None = None
    costs: Costs | None = None

    def on(self, panel: Panel) -> "MadeFor":
        """The same, with the series and the dates of this demand."""
        if not panel.calendar.known:
            return self._replace(ids=panel._labels, calendar=None, starts=None)
        return self._replace(ids=panel._labels, calendar=str(panel.calendar), starts=panel.starts)


def read_made_for(arrays: Mapping[str, NDArray[Any]], series: int) -> MadeFor:
    """From an archive's arrays. Raises `ValueError` if they do not fit that many series."""
    found: dict[str, Any] = {}
    for name, kinds, shapes in (
        ("ids", "U", [(series,)]),
        ("calendar", "U", [()]),
        ("starts", "iu", [(series,)]),
        ("lead_time", "iu", [(), (series,)]),
    ):
        if (values := arrays.get(name)) is not None:
            if values.dtype.kind not in kinds or values.shape not in shapes:
                raise ValueError(f"{name} does not fit the forecasts")
            numbers = kinds != "U" and values.ndim
            found[name] = values.astype(np.int64) if numbers else values.tolist()
    return MadeFor(**found)
