"""Telling NumPy arrays from torch tensors, without importing torch."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._inventory.policy import ROUNDING_GRID, Array


class cached_property:
    """As in functools, but with no lock: torch.compile cannot trace the one of Python 3.11."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = self._compute(instance)
        setattr(instance, self._name, value)
        return value


class Tensor(Protocol):
    """A torch tensor, for type checkers. Naming the class would import torch."""

    @property
    def requires_grad(self) -> bool: ...


def is_tensor(array: object) -> bool:
    """Whether `array` is a torch tensor."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(array, torch.Tensor)


def namespace(array: Array) -> Any:
    """The array API namespace of `array`."""
    if not is_tensor(array):
        return np  # It follows the standard by itself, and its wrapper is slow to import.
    import array_api_compat.torch

    return array_api_compat.torch


def to_numpy(array: Array) -> NDArray[Any]:
    """The values of an array or a tensor, with no copy where that is possible."""
    if not is_tensor(array):
        return np.asarray(array)
    tensor = array.detach().cpu()
    narrow = tensor.is_floating_point() and tensor.element_size() < 4
    return np.asarray((tensor.float() if narrow else tensor).numpy())


def placed_like(like: Array, values: Array) -> Array:
    """NumPy `values` on the device and in the precision of `like`. A number stays as it is."""
    if not is_tensor(like) or not isinstance(values, np.ndarray):
        return values
    return like.new_tensor(np.asarray(values))


def join(parts: Sequence[Array], rows: Sequence[Array] | None = None) -> Array:
    """One array from blocks of its rows: consecutive ones, unless each one's `rows` are given."""
    joined = namespace(parts[0]).concat(parts)
    return joined if rows is None else joined[np.argsort(np.concatenate(rows))]


def columns(values: Array, axis: int = 1) -> Sequence[Array]:
    """The slices along an axis. The array API's `unstack` fails under `torch.vmap`."""
    return list(values.unbind(axis) if is_tensor(values) else np.moveaxis(values, axis, 0).copy())


def with_slope_of(surrogate: Array, values: Array) -> Array:
    """Exactly `values`, but on torch with the gradient of `surrogate`."""
    if not is_tensor(values):
        return values
    return values.detach() + (surrogate - surrogate.detach())


def positive_part(values: Array) -> Array:
    """`max(0, values)`, keeping NaN."""
    return namespace(values).where(values < 0, 0.0, values)


def rounded(values: Array) -> Array:
    """To whole units, halves to even. Rounding noise does not decide a half."""
    xp = namespace(values)
    return xp.round(xp.round(values * ROUNDING_GRID) / ROUNDING_GRID)


def whole_steps(values: Array) -> Array:
    """(N, K): whole amounts, whose running sum is that of `values`, rounded.

    >>> whole_steps(np.full((1, 6), 1 / 3))
    array([[0., 1., 0., 0., 1., 0.]])
    """
    so_far = rounded(namespace(values).cumsum(values, axis=1))
    return with_slope_of(values, so_far - delayed(so_far, 1))


def delayed(values: Array, steps: int) -> Array:
    """(N, K): `values` moved `steps` columns to the right, with 0 moving in."""
    if not steps:
        return values
    xp = namespace(values)
    return xp.concat([xp.zeros_like(values[:, :steps]), values[:, :-steps]], axis=1)


def as_numbers(name: str, values: object, ndim: int, shape: str) -> Array:
    """An array or tensor of real numbers with `ndim` axes, less any further one of length 1."""
    array: Array = values
    if is_tensor(array):
        real = not array.is_complex()
    else:
        if hasattr(array, "filled"):  # A masked array: asarray would show what the mask hides.
            array = array.astype(np.float64).filled(np.nan)
        try:
            array = np.asarray(array)
        except ValueError:
            raise InputError(
                f"The rows of {name} differ in length. Pad the short ones with NaN."
            ) from None
        real = array.dtype.kind in "biuf"
        if array.dtype == object and not array.ndim:
            raise InputError(f"Give {name} as an array, not as {type(values).__name__}.")
    if not real:
        raise InputError(f"The type of {name} is {array.dtype}. Convert it to real numbers.")
    if array.ndim == ndim + 1 and array.shape[-1] == 1:
        array = array[..., 0]
    if array.ndim != ndim:
        raise InputError(f"The shape of {name} is {tuple(array.shape)}. Expected {shape}.")
    return array


def as_demand(values: object) -> Array:
    """Demand of shape (N, T), neither of them 0."""
    demand = as_numbers("the demand", values, 2, "(series, periods); for one series, add [None]")
    if 0 in demand.shape:
        raise InputError(f"The demand is empty: its shape is {tuple(demand.shape)}.")
    return demand
