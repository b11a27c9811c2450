"""Demand, and the terms on which it is forecast and scored."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._core.calendar import Calendar, Integers
from invbench._core.covariates import Covariate
from invbench._display.text import Brief
from invbench._errors import InputError
from invbench._ids import CompoundId, Key, key_of, spell_id
from invbench._inventory.arrays import as_demand, to_numpy
from invbench._inventory.by_series import aligned
from invbench._inventory.policy import Costs, Policy, whole_number
from invbench._limits import LONGEST_SEASON, LONGEST_WAIT
from invbench._spelling import spelt


@dataclass(frozen=True, eq=False)
class Panel(Brief):
    """The demand of N series over T periods.

    Attributes:
        demand: Shape (N, T), with NaN before each series' first value and after its last.
        ids: The name of each series. A tuple is a key of several parts, which are joined by "/".
        period: The length of a season, in periods, if known.
        notes: What a reader inferred or changed, for the user to see.
        covariates: What else is known about the series. Not every model reads it. One that is
            known ahead may go on after the demand, into periods that are still to come.
        in_stock: Shape (N, T), and False where a series was out of stock. Such a period says
            nothing about demand: no model learns from it, and it adds nothing to a score.
        id_columns: The names of the parts of a key, if the demand came from a table.
        calendar: The spacing of the periods.
        starts: Shape (N,). The calendar's tick of each series' period 0.

    >>> panel = Panel([[3, 0, 4]], [("north", "pipe 1/2")], in_stock=[[True, False, True]])
    >>> panel.ids, panel.keys, panel.out_of_stock.tolist()
    (('north/pipe 1/2',), (('north', 'pipe 1/2'),), [[False, True, False]])
    """

    demand: NDArray[np.floating]
    ids: Sequence[str]
    period: int | None = None
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    covariates: tuple[Covariate, ...] = field(default=(), kw_only=True)
    in_stock: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    id_columns: tuple[str, ...] = field(default=(), kw_only=True)
    calendar: Calendar = field(default=Calendar(known=False), kw_only=True, repr=False)
    starts: Integers = field(default_factory=lambda: np.zeros(1, int), kw_only=True, repr=False)
    _warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)  # Of the notes.
    _files: tuple[Path, ...] = field(default=(), kw_only=True, repr=False)  # What was read.
    _bare: bool = field(default=False, kw_only=True, repr=False)  # Its ids only number the rows.
    _reordered: bool = field(default=False, kw_only=True, repr=False)  # Not in the table's order.

    if TYPE_CHECKING:  # It takes more types than it holds.

        def __init__(
            self,
            demand: ArrayLike,
            ids: Iterable[Hashable],
            period: int | None = None,
            *,
            notes: tuple[str, ...] = (),
            covariates: tuple[Covariate, ...] = (),
            in_stock: ArrayLike | None = None,
            id_columns: tuple[str, ...] = (),
            calendar: Calendar = ...,
            starts: Integers = ...,
            _files: tuple[Path, ...] = (),
            _bare: bool = False,
        ) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "demand", demand := self._checked_demand())
        ids: Iterable[object] = self.ids
        if isinstance(ids, str | set | frozenset) or not isinstance(ids, Iterable):
            raise InputError(f"ids must be a list with a name for each series, not {ids!r}.")
        if not (isinstance(ids, list | tuple) and set(map(type, ids)) <= {str, CompoundId}):
            object.__setattr__(self, "ids", tuple(map(spell_id, ids)))
        if len(self.ids) != len(demand):
            raise InputError(
                f"There are {len(self.ids):,} ids for {len(demand):,} series. "
                "Give one id for each row of the demand."
            )
        checked_period(self.period)
        object.__setattr__(self, "notes", tuple(map(spelt, self.notes)))
        if len(self.starts) != len(demand) and not np.ptp(self.starts):
            object.__setattr__(self, "starts", np.full(len(demand), self.starts[0]))
        if self.in_stock is not None:
            object.__setattr__(self, "in_stock", checked_flags(self.in_stock, demand.shape))

    def _checked_demand(self) -> NDArray[np.floating]:
        demand = self.demand
        if self.calendar.known and not np.size(demand):
            return demand  # A backtest's series are known before any of their periods.
        if not (isinstance(demand, np.memmap) and demand.ndim == 2 and demand.size):
            demand = to_numpy(as_demand(demand))
        return demand if demand.dtype in (np.float32, np.float64) else demand.astype(np.float64)

    @property
    def keys(self) -> tuple[Key, ...]:
        """Each series' text in each of the `id_columns`."""
        return tuple(map(key_of, self.ids))

    @property
    def out_of_stock(self) -> NDArray[np.bool_] | None:
        """Shape (N, T). The periods on record that had no stock, or None if there are none."""
        if self.in_stock is None:
            return None
        out = ~self.in_stock & ~np.isnan(self.demand)
        return out if out.any() else None

    @property
    def periods_planned(self) -> int:
        """How many periods after the demand all covariates that are known ahead reach."""
        ends = [each.values.shape[1] for each in self.covariates if each.kind == "known"]
        return max(0, min(ends, default=0) - int(self.demand.shape[1]))

    @property
    def _labels(self) -> Sequence[str] | None:
        """The ids that labelled values are matched with."""
        return None if self._bare else self.ids

    @property
    def _now(self) -> int:
        """The last period in which any series has demand, or -1."""
        periods = reversed(range(self.demand.shape[1]))
        return next((t for t in periods if not np.isnan(self.demand[:, t]).all()), -1)

    def label(self, series: int, period: int) -> str:
        """What the user calls a period of a series, for messages and plots."""
        return self.calendar.label(int(self.starts[series]) + period * self.calendar.step)

    def _dates(self, series: Integers | slice, periods: Integers | int) -> Any:
        """What a table would hold for these periods of these series."""
        stamps = self.calendar.stamps(self.starts[series] + periods * self.calendar.step)
        if not self.calendar.zone:
            return stamps
        import pandas as pd

        return pd.DatetimeIndex(stamps, tz="UTC")

    def _select(self, series: Integers | NDArray[np.bool_] | slice) -> "Panel":
        """Some of the series, with all that is known of them. A task's terms are left behind."""
        rows = np.arange(len(self.ids))[series]
        own = {each.name: getattr(self, each.name) for each in fields(Panel)}
        own |= {
            "demand": self.demand[series],
            "ids": tuple(self.ids[row] for row in rows.tolist()),
            "covariates": tuple(replace(each, rows=each.rows[rows]) for each in self.covariates),
            "in_stock": None if self.in_stock is None else self.in_stock[series],
            "starts": self.starts[rows],
        }
        return Panel(**own)


def checked_period(period: int | None) -> int | None:
    """The length of a season, if one is given."""
    if period is None:
        return None
    return whole_number("The period", period, least=1, most=LONGEST_SEASON)


def checked_flags(
    flags: ArrayLike, shape: tuple[int, ...], name: str = "The array of in-stock flags"
) -> NDArray[np.bool_]:
    """In-stock flags as truth values. A period with no flag, NaN, counts as in stock."""
    values = np.asarray(flags)
    if values.shape == shape and values.dtype == bool:
        return values
    if values.shape != shape or not np.isin(values[values == values], (0, 1)).all():
        raise InputError(
            f"{name}, of shape {values.shape}, is not True or False for each cell of the demand, "
            f"of shape {shape}. Give that, or a table."
        )
    return np.asarray(values != 0)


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
        policy: The policy that it is trained and scored under, unless another is given.
        protocol: The protocol that it is scored under, unless another is given.
    """

    period: int = field()
    lead_time: int
    window: int
    horizon: int
    name: str | None = None
    splits: Mapping[str, range] = field(default_factory=dict)
    scenarios: tuple[Costs, ...] = ()
    policy: Policy = field(default_factory=Policy)
    protocol: str = "standard"

    if TYPE_CHECKING:

        def __init__(
            self,
            demand: ArrayLike,
            ids: Iterable[Hashable],
            *,
            period: int,
            lead_time: int,
            window: int,
            horizon: int,
            name: str | None = None,
            splits: Mapping[str, range] = ...,
            scenarios: Iterable[Costs] = (),
            policy: Policy = ...,
            protocol: str = "standard",
            notes: tuple[str, ...] = (),
            covariates: tuple[Covariate, ...] = (),
            in_stock: ArrayLike | None = None,
            id_columns: tuple[str, ...] = (),
            calendar: Calendar = ...,
            starts: Integers = ...,
            _files: tuple[Path, ...] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("period", "lead_time", "window", "horizon"):
            most = LONGEST_WAIT if name == "lead_time" else LONGEST_SEASON
            whole_number(name, getattr(self, name), least=1, most=most)
        object.__setattr__(self, "scenarios", tuple(self.scenarios))
        if not all(isinstance(costs, Costs) for costs in self.scenarios):
            raise InputError(f"scenarios must be a list of Costs, not {self.scenarios!r}.")
        scenarios = tuple(aligned(costs, self._labels) for costs in self.scenarios)
        object.__setattr__(self, "scenarios", scenarios)
        for name, periods in self.splits.items():
            if not isinstance(periods, range) or not periods or periods.start < 1:
                raise InputError(
                    f"The split {name!r} is {periods!r}. Give its periods as a range that starts "
                    "at 1 or later, such as range(108, 144)."
                )

    def origins(self, split: str = "test") -> range:
        """The origins whose targets all lie in `split`. A series that ends early has fewer."""
        if split not in self.splits:
            raise InputError(
                f"There is no split {split!r}. Choose from: {', '.join(self.splits) or 'none'}."
            )
        periods = self.splits[split]
        return range(periods.start - 1, periods.stop - self.lead_time)

    def _warmup(self, split: str = "test", review_period: int = 1) -> range:
        """The origins that the `planner` protocol simulates before a split.

        They are the validation split's. Before that split there are as many again, as far as the
        seasonal naive has the history for them.
        """
        first = self.origins(split).start
        validation = self.splits.get("validation", self.splits[split])
        earliest = validation.start - 1
        if earliest >= first:
            earliest = max(first - len(validation), self.period - 1)
        count = max(0, first - earliest) // review_period
        return range(first - count * review_period, first, review_period)


def cost_scenarios(*order_variance: float) -> tuple[Costs, ...]:
    """Even, stockout-heavy and holding-heavy unit costs, at each cost of order variance."""
    return tuple(Costs(h, s, v) for h, s in ((1, 1), (1, 10), (10, 1)) for v in order_variance)
