"""What the sales say about demand: nothing while an item was out of stock, or not yet on sale."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files.npy import read_npy
from invbench._io.tables.options import TableOptions, is_table

_BY_CHANCE = 1e-3


def out_of_stock(
    flags: Any, panel: Panel, tables: TableOptions, notes: list[str]
) -> NDArray[np.bool_]:
    """Shape (N, T). The periods with sales on record in which `flags` say there was no stock."""
    recorded = ~np.isnan(panel.demand)
    if flags is None:
        return np.zeros(recorded.shape, bool)
    stockouts, name = _read(flags, panel, tables)
    out, rest = recorded & (stockouts == 1), recorded & (stockouts != 1)
    if out.sum() > rest.sum() and (
        not rest.any() or panel.demand[out].mean() > panel.demand[rest].mean()
    ):
        raise InputError(
            f"{name} says that most periods were out of stock, and that they sold more than the "
            "others. Give True for in stock; or, in a long table, call the column out_of_stock."
        )
    unflagged = np.count_nonzero(recorded & np.isnan(stockouts))
    notes.append(
        f"{name}: {out.sum():,} periods of {out.any(axis=1).sum():,} series were out of stock, and "
        "nothing is learnt from them."
        + f" {unflagged:,} periods have no flag, and count as in stock."
        * bool(unflagged)
    )
    return np.asarray(out)


def _read(flags: Any, panel: Panel, tables: TableOptions) -> tuple[NDArray[np.float64], str]:
    if is_table(flags):
        from invbench._io.tables.sales.in_stock import read_stockouts

        return read_stockouts(flags, panel, tables)
    is_file = isinstance(flags, str | PathLike)
    name = str(flags) if is_file else "The array of in-stock flags"
    values = np.asarray(read_npy(Path(flags), mmap=False) if is_file else flags)
    if values.shape != panel.demand.shape or not np.isin(values[values == values], (0, 1)).all():
        raise InputError(
            f"{name}, of shape {values.shape}, is not True or False for each cell of the demand, "
            f"of shape {panel.demand.shape}. Give that, or a table."
        )
    return 1 - values.astype(np.float64), name


def before_launch(sales: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Shape (N, T). The zeros before a first sale, if they are too many for the rate since.

    >>> before_launch(np.array([[0.0] * 8 + [2] * 8, [0] * 8 + [2, 0, 0, 0] * 2])).sum(axis=1)
    array([8, 0])
    """
    seen, sold = ~np.isnan(sales), sales > 0
    launched = np.logical_or.accumulate(sold, axis=1)
    waited, since, hits = (each.sum(axis=1) for each in (seen & ~launched, seen & launched, sold))
    chance = np.maximum(hits - 1, 0) / (since + 1)
    return np.asarray(~launched & ((hits > 2) & ((1 - chance) ** waited < _BY_CHANCE))[:, None])
