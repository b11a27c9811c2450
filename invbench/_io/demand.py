"""A user's own demand, from wherever it is kept."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.arguments import DemandSource
from invbench._core.covariates import Kind
from invbench._core.gaps import close_gaps, note_returns
from invbench._core.panel import Panel, checked_period
from invbench._errors import InputError
from invbench._files.npy import read_npy
from invbench._inventory.arrays import as_demand, to_numpy
from invbench._io.tables.options import TableOptions, as_options, is_table

_BIG = 1 << 24


def read_demand(
    source: DemandSource,
    *,
    period: int | None = None,
    tables: TableOptions | None = None,
    static: Sequence[str] = (),
    known: Sequence[str] = (),
    past: Sequence[str] = (),
) -> Panel:
    """Read demand from an (N, T) array or .npy, a table's path, or a pandas or polars frame.

    Args:
        source: A table may be long or wide, in CSV, TSV, Parquet, Excel or .tsf. The series of a
            long table come in the order of their ids; all others keep their own order.
        period: The length of a season. By default, a table's dates decide it.
        tables: What a table does not say itself, and whether to fill gaps.
        static: Columns of a long table that describe a series, as covariates for `global-lstm`.
        known: Columns that are known a lead time ahead, such as planned promotions.
        past: Columns that are known only once their period is over.

    Returns:
        The demand, whose `.notes` say what was inferred and whose `.label` dates a period.

    >>> import pandas as pd
    >>> sales = pd.DataFrame({"sku": "007", "month": ["2024-01", "2024-03"], "units": [5, 2]})
    >>> panel = read_demand(sales, tables=TableOptions(fill_missing="zero"))
    >>> panel.ids, panel.demand, panel.period, panel.label(0, 1)
    (('007',), array([[5., 0., 2.]]), 12, '2024-02')
    """
    period = checked_period(period)
    tables = as_options(tables)
    named: list[tuple[Kind, Sequence[str]]] = [("static", static), ("known", known), ("past", past)]
    covariates = [(kind, columns) for kind, columns in named if columns]
    if covariates and not is_table(source):
        raise InputError("Covariates are columns of a long table. Give the demand as one.")
    if isinstance(source, Panel):
        return source if period in (None, source.period) else replace(source, period=period)
    if is_table(source):
        from invbench._io.tables.sales.demand import read_demand_table

        return read_demand_table(source, tables, period, covariates=covariates)

    name = str(source) if isinstance(source, str | PathLike) else "The demand"
    demand = _as_array(source, mmap=False)
    if tables.fill_missing:
        demand = demand.astype(np.float64)  # A copy: the caller's array is never filled.
    panel = Panel(demand, tuple(map(str, range(len(demand)))), period, _bare=True)
    return note_returns(close_gaps(panel, name, fill=tables.fill_missing), name)


class _Mapped(Panel):
    """Demand that stays in its file, in the type that it has there. Scoring converts each block."""

    def _checked_demand(self) -> NDArray[np.floating]:
        return self.demand  # Converting would read it all.


def map_demand(source: DemandSource, *, period: int | None, tables: TableOptions | None) -> Panel:
    """As `read_demand`, but a big .npy is mapped and not read: the caller must look for gaps."""
    if isinstance(source, str | PathLike) and not (
        is_table(source) or as_options(tables).fill_missing
    ):
        demand = _as_array(source, mmap=True)
        if demand.size > _BIG:
            return _Mapped(demand, tuple(map(str, range(len(demand)))), period, _bare=True)
    return read_demand(source, period=period, tables=tables)


def note_order(panel: Panel) -> Panel:
    """Say how the rows of a tensor, which have no keys, are matched with a long table's series."""
    if not panel._reordered:
        return panel
    return replace(panel, notes=(*panel.notes, order_note("The rows of a tensor", panel)))


def order_note(values: str, panel: Panel) -> str:
    """The note for `values` that are matched by position with series that were put in order."""
    return (
        f"{values} are matched with the series in the order of their ids "
        f"({', '.join(panel.ids[:3])}, ...), which is not the order that the demand lists them in."
    )


def _as_array(source: Any, *, mmap: bool) -> NDArray[Any]:
    if not isinstance(source, str | PathLike):
        return to_numpy(as_demand(source))
    values = read_npy(Path(source), mmap=mmap)
    try:
        return to_numpy(as_demand(values))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
