"""One model's forecasts: what kind they are, and which origin each row belongs to."""

from collections.abc import Sequence, Sized
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._core.archive import read_fields, write_fields
from invbench._core.made_for import MadeFor
from invbench._core.panel import Panel
from invbench._core.rows import Kind, Rows
from invbench._display.text import Brief
from invbench._errors import InputError
from invbench._files.npy import write_npy
from invbench._files.output import check_format, format_of
from invbench._files.sheets import TABLE_FORMATS, check_table_name, write_table
from invbench._inventory.arrays import as_numbers, to_numpy
from invbench._inventory.by_series import aligned, by_series, unlabelled
from invbench._inventory.policy import Costs, horizons_for, whole_number
from invbench._limits import LONGEST_WAIT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Forecasts(Brief):
    """One tensor of shape (N, J, H) for all unit costs, or one for each cost scenario.

    Attributes:
        tensors: The tensors. Sample paths and quantiles have a fourth axis.
        scenarios: The unit costs that each was made for. Empty when one tensor serves all.
        first_origin: The origin of the first row, where the number of rows does not tell.
        review_period: The number of periods between rows. By default, the policy's.
        kind: "point" forecasts of demand; "levels", which were made for given costs and hold
            their safety stock; "samples"; or "quantiles". By default "levels" if the tensors
            depend on the scenario, and otherwise "point".
        shares: For quantiles, the share of each, in rising order.
        notes: What the user should know about them.
    """

    tensors: tuple[NDArray[Any], ...]
    scenarios: tuple[Costs, ...] = ()
    first_origin: int | None = None
    _: KW_ONLY
    review_period: int | None = None
    kind: Kind | None = None
    shares: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    _panel: Panel | None = field(default=None, repr=False)
    _made_for: MadeFor = field(default=MadeFor(), repr=False)
    _name: str = field(default="forecast", repr=False)

    if TYPE_CHECKING:  # It takes more types than it holds.

        def __init__(
            self,
            tensors: Sequence[ArrayLike],
            scenarios: Sequence[Costs] = (),
            first_origin: int | None = None,
            *,
            review_period: int | None = None,
            kind: Kind | None = None,
            shares: Sequence[float] = (),
            notes: tuple[str, ...] = (),
            _made_for: MadeFor = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        listed = isinstance(self.tensors, Sized) and isinstance(self.scenarios, Sized)
        if not (listed and all(isinstance(costs, Costs) for costs in self.scenarios)):
            raise InputError(
                "Give a list of tensors, and a list of the Costs that each was made for, if any: "
                "Forecasts([tensor]), or Forecasts([one, other], [Costs(1, 4), Costs(1, 9)])."
            )
        distinct = len(set(self.scenarios))
        if len(self.tensors) != (distinct or 1) or len(self.scenarios) > distinct:
            raise InputError(
                f"There are {len(self.tensors)} tensors for {distinct} distinct "
                "cost scenarios. Give one tensor for each, or a single one and no scenarios."
            )
        if self.first_origin is not None:
            whole_number("The first origin", self.first_origin, least=0)
        if self.review_period is not None:
            whole_number("The review period", self.review_period, least=1, most=LONGEST_WAIT)
        if self.kind is None:
            object.__setattr__(self, "kind", "levels" if self._depends_on_costs() else "point")
        if self.kind not in get_args(Kind):
            raise InputError(f"There is no kind {self.kind!r}. Choose from {get_args(Kind)}.")
        if self.kind in ("samples", "quantiles"):
            self._check_distribution()
        if self._panel is not None:
            whole = len(self.tensors[0]) == len(self._panel.ids)  # `replace` may have cut rows.
            made_for = self._made_for.on(self._panel) if whole else MadeFor()
            object.__setattr__(self, "_made_for", made_for)

    @classmethod
    def from_samples(
        cls, paths: ArrayLike, *, first_origin: int | None = None, review_period: int | None = None
    ) -> Self:
        """Sample paths of shape (N, J, H, S): `paths[n, j, :, s]` is one possible future."""
        return cls((paths,), (), first_origin, review_period=review_period, kind="samples")

    @classmethod
    def from_quantiles(
        cls,
        values: ArrayLike,
        shares: Sequence[float],
        *,
        first_origin: int | None = None,
        review_period: int | None = None,
    ) -> Self:
        """Quantiles of each period, of shape (N, J, H, Q), at `shares` such as [0.1, 0.5, 0.9]."""
        return cls(
            (values,),
            (),
            first_origin,
            review_period=review_period,
            kind="quantiles",
            shares=shares,
        )

    @property
    def row_origins(self) -> range:
        """The origin of each row: the last period that it saw, counted from 0."""
        if self.first_origin is None:
            raise InputError("These forecasts do not record their origins. Give first_origin=.")
        step = self.review_period or 1
        return range(self.first_origin, self.first_origin + len(self.tensors[0][0]) * step, step)

    def for_costs(self, costs: Costs) -> NDArray[Any]:
        """The tensor to order by under these unit costs."""
        if not self.scenarios:
            return self.tensors[0]
        costs = aligned(costs, self._made_for.ids)
        known = list(self.scenarios)
        if costs not in known:  # Costs with no ids go by position.
            costs, known = unlabelled(costs), list(map(unlabelled, known))
        if costs not in known:
            flags = "the same costs by series" if by_series(costs) else f"--costs {costs}"
            raise InputError(
                f"There are no forecasts for the unit costs {costs}, only for "
                f"{' and '.join(map(str, self.scenarios))}. Make them with {flags}."
            )
        return self.tensors[known.index(costs)]

    def _rows(self, costs: Costs) -> Rows:
        return Rows(self.for_costs(costs), self.row_origins, self.kind or "point", self.shares)

    def to_frame(self) -> "pd.DataFrame":
        """The forecasts of `train` or `adapt` as a pandas frame: unique_id, ds, cutoff, y, MODEL.

        Forecasts for several unit costs get a column each, named `MODEL@H,S,V`.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def save(self, path: str | Path) -> None:
        """Write an .npy, an .npz or a table, as the name's ending says.

        An .npy holds the numbers alone. The others also record the origins, the kind, and the
        series and the dates where those are known.
        """
        path = Path(path)
        check_destination(path, self.scenarios)
        if format_of(path) == ".npz":
            write_fields(path, vars(self))
        elif format_of(path) in TABLE_FORMATS:
            write_table(path, self._columns())
        else:
            write_npy(path, to_numpy(self.tensors[0]))

    def _columns(self) -> dict[str, Any]:
        if self._panel is None or self.kind == "samples":
            lack = "Sample paths fit" if self._panel else "Forecasts with no ids and dates fit"
            raise InputError(f"{lack} in no table. Save them as an .npz.")
        from invbench._core.backtest_table import backtest_columns, column_titles

        titles = column_titles(self._name, self.scenarios, self.shares)
        tensors = np.moveaxis(self.tensors[0], 3, 0) if self.shares else self.tensors
        marked = self.kind == "levels" and len(titles) == 1
        named = dict(zip(titles, tensors, strict=True))
        if isinstance(lead_time := self._made_for.lead_time, np.ndarray) and lead_time.ndim:
            # A table records no lead time. Empty cells cannot pass for a level of a longer one.
            horizons = horizons_for(lead_time[:, None, None], self.row_origins.step)
            own = np.arange(tensors[0].shape[2]) < horizons
            named = {title: np.where(own, tensor, np.nan) for title, tensor in named.items()}
        return backtest_columns(self._panel, self.row_origins, named, marked, self._made_for.costs)

    def _depends_on_costs(self) -> bool:
        first, *others = self.tensors
        if not others:
            return bool(self.scenarios)
        return not all(
            other is first or np.array_equal(to_numpy(first), to_numpy(other), equal_nan=True)
            for other in others
        )

    def _check_distribution(self) -> None:
        if self.scenarios:
            raise InputError("A distribution serves all unit costs. Leave out the scenarios.")
        axes = f"(series, origins, horizons, {self.kind})"
        values = to_numpy(as_numbers(f"the {self.kind}", self.tensors[0], 4, axes))
        if values.shape[3] < 2:
            raise InputError(f"The {self.kind} have shape {values.shape}. Give at least two.")
        if self.kind == "quantiles":
            shares = _checked_shares(self.shares, values.shape)
            values = values if (np.diff(shares) > 0).all() else values[..., np.argsort(shares)]
            object.__setattr__(self, "shares", tuple(sorted(shares.tolist())))
            if crossed := sum(int((own[..., 1:] < own[..., :-1]).any(-1).sum()) for own in values):
                values = np.sort(values, axis=3)
                note = f"The quantiles cross in {crossed:,} forecasts, and were sorted there."
                object.__setattr__(self, "notes", (*self.notes, note))
        object.__setattr__(self, "tensors", (values,))


def _checked_shares(given: Sequence[float], shape: tuple[int, ...]) -> NDArray[np.float64]:
    try:
        shares = np.array(given, np.float64).reshape(-1)
    except (TypeError, ValueError):
        shares = np.array([np.nan])
    if not ((shares > 0) & (shares < 1)).all() or len(set(shares)) < len(shares):
        raise InputError(
            f"The shares of the quantiles are {given!r}. Give distinct numbers strictly between "
            "0 and 1, such as 0.1, 0.5 and 0.9."
        )
    if len(shares) != shape[3]:
        raise InputError(
            f"There are {len(shares)} shares for quantiles of shape {shape}. "
            "Give one for each place on the last axis."
        )
    return shares


def check_destination(path: Path, scenarios: Sequence[Costs | Path]) -> None:
    """Refuse a name that `save` would refuse, before the forecasts are made."""
    check_format(path, ("", ".npy", ".npz", *TABLE_FORMATS))
    if format_of(path) in TABLE_FORMATS:
        from invbench._core.backtest_table import column_titles

        check_table_name(path)
        column_titles("", scenarios, ())
    elif len(scenarios) > 1 and format_of(path) != ".npz":
        raise InputError(
            f"{path} cannot hold a tensor for each of {len(scenarios)} cost scenarios. "
            f"Name it {path.stem}.npz."
        )


def read_forecasts(path: Path, kind: Kind | None = None, shares: Sequence[float] = ()) -> Forecasts:
    """Read an .npz, or map an .npy. `kind` is that of a file that does not record its own.

    Only a tensor with a fourth axis is taken for samples or quantiles.
    """
    fields, version = read_fields(path)
    distribution = kind in ("samples", "quantiles")
    if kind and "kind" not in fields and distribution == (fields["tensors"][0].ndim == 4):
        fields |= {"kind": kind, "shares": tuple(shares)}
    try:
        forecasts = Forecasts(**fields)
    except InputError as error:
        raise InputError(f"Cannot use {path}: {error}") from None
    if version != 1 or "kind" in fields:
        return forecasts
    reading = "taken for point forecasts. If adapt or the objective tc made it, give --levels"
    if forecasts.kind == "levels":
        reading = "taken for levels, as it was made for given unit costs"
    return replace(forecasts, notes=(f"It has format 1, which records no kind, and is {reading}.",))
