"""What item lists, open orders and overrides say, as values that need no pandas."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers

if TYPE_CHECKING:
    from invbench._io.tables.table import Table

Values: TypeAlias = NDArray[np.float64]
Texts: TypeAlias = NDArray[np.object_]


class OpenOrders(NamedTuple):
    """Stock on order, line by line.

    Attributes:
        series: The series that each line is for.
        quantity: Its units.
        due: The period of the demand in which it arrives, or NaN if that is not known.
    """

    series: Integers
    quantity: Values
    due: Values

    def of(self, series: Integers) -> "OpenOrders":
        """The lines of some series, given in rising order, which are numbered anew from 0."""
        own = np.isin(self.series, series)
        numbers = np.searchsorted(series, self.series[own])
        return OpenOrders(numbers, self.quantity[own], self.due[own])


class Overrides(NamedTuple):
    """A line for each series and period. It has a factor or a forecast, and NaN for the other."""

    series: Integers
    period: Integers
    factor: Values
    forecast: Values

    def of(self, series: Integers) -> "Overrides":
        """The lines of some series, given in rising order, which are numbered anew from 0."""
        own = np.isin(self.series, series)
        numbers = np.searchsorted(series, self.series[own])
        return Overrides(numbers, self.period[own], self.factor[own], self.forecast[own])


@dataclass(frozen=True, eq=False)
class ItemList(Mapping[str, Values]):
    """A mapping from each term that the lists have to its values, in the order of the series.

    Attributes:
        columns: Shape (N,), with NaN for an empty cell. Quantities are in units, and times in
            periods. `on_order` has shape (N, K), in the order of arrival. A `case_pack` of 0 and
            an infinite `shelf_life` mean none.
        texts: Shape (N,), with "" for none: the `description` and the `supplier`; the reason for
            `do_not_order`; a `remark`; and the `spelling` of each id column, as "spelling:0".
        in_transit: The period of arrival that the header of each column of `on_order` names.
        open_orders: The stock on order again, if the list says when it is due.
        unsold: The ids of the items that are listed, but are not among the series.
        notes: What was inferred, converted or left out.
        spare_notes: The notes on rows that belong to no series.
        warnings: What may change the orders, and was not followed.
        tables: The lists, from which the unsold items can be read too.
    """

    columns: Mapping[str, Values] = field(default_factory=dict)
    texts: Mapping[str, Texts] = field(default_factory=dict)
    in_transit: tuple[int | None, ...] = ()
    open_orders: OpenOrders | None = None
    unsold: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    spare_notes: tuple[str, ...] = ()
    tables: tuple["Table", ...] = ()

    @property
    def stopped(self) -> NDArray[np.bool_]:
        """Whether each series is not to be ordered."""
        return np.asarray(self.texts.get("do_not_order", "") != "")

    def __getitem__(self, term: str) -> Values:
        return self.columns[term]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)
