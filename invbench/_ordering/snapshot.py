"""All that an order depends on besides its forecast, checked and spelt out for each series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from invbench._case.resolve import Case
from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._inventory.levels import critical_ratio
from invbench._inventory.policy import Costs, stated_target
from invbench._models.seasons import Values


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What the user gave, as it stands at the last period."""

    case: Case

    @cached_property
    def now(self) -> int:
        """The last period in which any series has demand."""
        return self.case.panel._now

    @property
    def period(self) -> int:
        return self.case.panel.period or 1

    @cached_property
    def out(self) -> NDArray[np.bool_]:
        """Shape (N, T). The periods in which a series was out of stock."""
        out = self.case.panel.out_of_stock
        return np.broadcast_to(False, self.case.panel.demand.shape) if out is None else out

    @property
    def known(self) -> Values:
        """Shape (N, now + 1). The demand, with NaN wherever the sales do not show it.

        It may be the panel's own array, so it must not be changed.
        """
        panel = self.case.panel
        sales = np.asarray(panel.demand, np.float64)
        if panel.in_stock is not None:
            sales = np.where(panel.in_stock, sales, np.nan)
        return sales[:, : self.now + 1]

    @cached_property
    def ended(self) -> NDArray[np.bool_]:
        """Whether a series' sales stop before now."""
        return np.asarray(np.isnan(self.case.panel.demand[:, self.now]))

    @cached_property
    def lead_time(self) -> Integers:
        if self.case.lead_time is None:
            raise InputError(
                "The lead time is unknown. Add a column lead_time to the item list, or give "
                "--lead-time L. An order with a lead time of 1 serves the next period."
            )
        return np.broadcast_to(self.case.lead_time, len(self.ended)).astype(np.int64)

    @cached_property
    def horizons(self) -> Integers:
        """The periods that an order has to cover."""
        return np.asarray(self.case.policy._horizons(self.lead_time))

    def ratio(self, costs: Costs | None) -> Values:
        """The chance of no shortage that each series' level aims at."""
        policy, count = self.case.policy, len(self.ended)
        if costs is None:
            stated = stated_target(policy)
            self.refuse(
                np.isnan(np.broadcast_to(np.nan if stated is None else stated, count)),
                "Nothing sets the safety stock of series {}. Give --service-level 0.95, or the "
                "unit costs of holding and of a shortage, as in --costs 1,9. Either can be in "
                "the item list instead.",
            )
        return np.broadcast_to(critical_ratio(costs or Costs(), policy, self.horizons), count)

    def refuse(self, bad: NDArray[np.bool_], message: str) -> None:
        """Name the first series that is `bad`, if any, at the {} of the message."""
        if bad.any():
            more = f" (and {bad.sum() - 1:,} more)" * bool(bad.sum() > 1)
            raise InputError(message.format(f"{self.case.panel.ids[int(bad.argmax())]!r}{more}"))
