"""What the forecasts of `train` and `adapt` remember of the case that they were made for."""

from collections.abc import Sequence
from typing import NamedTuple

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
