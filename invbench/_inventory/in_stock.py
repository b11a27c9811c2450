"""Periods out of stock, whose sales say nothing about the demand."""

import numpy as np

from invbench._errors import InputError
from invbench._inventory.arrays import as_numbers, is_tensor, namespace, positive_part, whole_steps
from invbench._inventory.policy import Array

RECENT = 12
"""The ordinary demand is the mean of so many of the latest periods in stock."""


def as_flags(in_stock: object, demand: Array) -> Array:
    """`in_stock` as booleans, of the demand's shape and array type. NaN counts as in stock."""
    flags = as_numbers("in_stock", in_stock, 2, "that of the demand")
    if flags.shape != demand.shape:
        raise InputError(
            f"The shape of in_stock is {tuple(flags.shape)}. "
            f"Expected that of the demand, {tuple(demand.shape)}."
        )
    if is_tensor(demand):
        return namespace(demand).asarray(flags != 0, device=demand.device)
    return np.asarray(flags.cpu() if is_tensor(flags) else flags) != 0


def ordinary_demand(demand: Array, in_stock: Array, whole_units: bool = False) -> Array:
    """(N, T). The demand, with an ordinary amount in each period that was out of stock.

    That amount reads only earlier periods in stock, and is 0 if there are none. Padding stays.

    >>> demand, in_stock = np.array([[1.0, 2, 0, 0, 6, 0]]), np.array([[1, 1, 0, 0, 1, 0]]) > 0
    >>> ordinary_demand(demand, in_stock), ordinary_demand(demand, in_stock, whole_units=True)
    (array([[1. , 2. , 1.5, 1.5, 6. , 3. ]]), array([[1., 2., 2., 1., 6., 3.]]))
    """
    xp = namespace(demand)
    if not xp.isdtype(demand.dtype, "real floating"):
        demand = xp.astype(demand, xp.float64)
    seen, out = in_stock & ~xp.isnan(demand), ~in_stock & ~xp.isnan(demand)
    count = xp.cumsum(xp.astype(seen, xp.int64), axis=1)
    sales = xp.astype(xp.where(seen, positive_part(demand), 0.0), xp.float64)
    in_turn = xp.take_along_axis(sales, xp.argsort(~seen, axis=1, stable=True), axis=1)
    sums = xp.cumulative_sum(in_turn, axis=1, include_initial=True)
    before = xp.clip(count - RECENT, 0, None)
    total = xp.take_along_axis(sums, count, axis=1) - xp.take_along_axis(sums, before, axis=1)
    usual = xp.where(out, total / xp.clip(count - before, 1, None), 0.0)
    usual = whole_steps(usual) if whole_units else usual
    return xp.where(out, xp.astype(usual, demand.dtype), demand)
