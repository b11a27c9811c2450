"""In-stock flags, from a table or an array, put on the demand that they belong to."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._core.arguments import TableSource
from invbench._core.panel import Panel, checked_flags
from invbench._errors import InputError
from invbench._files.npy import read_npy


def with_array_of_flags(panel: Panel, source: TableSource | ArrayLike) -> Panel:
    """The demand with flags of its own shape, from an array or an .npy."""
    name = str(source) if isinstance(source, str | PathLike) else "The array of in-stock flags"
    values = read_npy(Path(source), mmap=False) if isinstance(source, str | PathLike) else source
    values = np.asarray(values)
    out = ~checked_flags(values, panel.demand.shape, name)
    return with_stockouts(panel, np.where(values == values, out, np.nan), name)


def with_stockouts(panel: Panel, stockouts: NDArray[np.float64], name: str) -> Panel:
    """`stockouts` (N, T) is 1 for out of stock, 0 for in stock, and NaN for no flag."""
    recorded = ~np.isnan(panel.demand)
    out, rest = recorded & (stockouts == 1), recorded & (stockouts != 1)
    if out.sum() > rest.sum() and (
        not rest.any() or panel.demand[out].mean() > panel.demand[rest].mean()
    ):
        raise InputError(
            f"{name} says that most periods were out of stock, and that they sold more than the "
            "others. Give True for in stock; or, in a long table, call the column out_of_stock."
        )
    note = (
        f"{name}: {out.sum():,} periods of {out.any(axis=1).sum():,} series were out of stock, and "
        "nothing is learnt from them."
    )
    if unflagged := np.count_nonzero(recorded & np.isnan(stockouts)):
        note += f" {unflagged:,} periods have no flag, and count as in stock."
    return replace(panel, in_stock=~out, notes=(*panel.notes, note))
