"""One model's forecasts, and the files that hold them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._data.npy import is_npz, read_npy, read_npz, write_npy, write_npz
from invbench._errors import InputError
from invbench._inventory.policy import Costs, unit_costs

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One tensor of shape (N, J, H) for all unit costs, or one for each cost scenario.

    Attributes:
        tensors: The tensors.
        scenarios: The unit costs that each was made for. Empty when one tensor serves all.
        first_origin: The origin of the first row, where the number of rows does not tell.
    """

    tensors: tuple[NDArray[Any], ...]
    scenarios: tuple[Costs, ...] = ()
    first_origin: int | None = None

    def __post_init__(self) -> None:
        if len(self.tensors) != (len(set(self.scenarios)) or 1) or len(self.scenarios) > len(
            self.tensors
        ):
            raise InputError(
                f"There are {len(self.tensors)} tensors for {len(set(self.scenarios))} distinct "
                "cost scenarios. Give one tensor for each, or a single one and no scenarios."
            )

    def for_costs(self, costs: Costs) -> NDArray[Any]:
        """The tensor to order by under these unit costs."""
        if not self.scenarios:
            return self.tensors[0]
        if costs not in self.scenarios:
            raise InputError(
                f"There are no forecasts for the unit costs {costs}, only for "
                f"{' and '.join(map(str, self.scenarios))}. Make them with --costs {costs}."
            )
        return self.tensors[self.scenarios.index(costs)]

    def save(self, path: str | Path) -> None:
        """Write an .npy, or an .npz if there are several tensors."""
        write_forecasts(Path(path), self)


def read_forecasts(path: Path) -> Forecasts:
    """Read an .npz, or map an .npy."""
    if not is_npz(path):
        return Forecasts((read_npy(path, mmap=True),))
    arrays = read_npz(path)
    if "invbench_forecasts" not in arrays:
        if len(arrays) == 1:
            return Forecasts(tuple(arrays.values()))
        raise InputError(
            f"{path} holds {len(arrays)} arrays and was not written by invbench, so it is unclear "
            "which are the forecasts. Save them alone, with numpy.save."
        )
    try:
        version = int(arrays["invbench_forecasts"].item())
        if version > FORMAT_VERSION:
            raise InputError(f"it has format version {version}. Upgrade invbench to read it.")
        count = max(1, sum(name.startswith("forecasts_") for name in arrays))
        tensors = tuple(arrays[f"forecasts_{index}"] for index in range(count))
        scenarios = tuple(
            Costs(*(arrays[f"{part}_{index}"] for part in _COST_NAMES))
            for index in range(count if count > 1 or "holding_0" in arrays else 0)
        )
        first_origin = int(arrays["first_origin"].item()) if "first_origin" in arrays else None
        return Forecasts(tensors, scenarios, first_origin)
    except InputError as error:
        raise InputError(f"Cannot use {path}: {error}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is incomplete or damaged ({error}). Write it again.") from None


_COST_NAMES = ("holding", "stockout", "order_variance")


def check_suffix(path: Path, tensors: int) -> None:
    """Refuse a name that does not fit the format, before the forecasts are made."""
    if tensors > 1 and path.suffix.lower() != ".npz":
        raise InputError(
            f"{path} cannot hold a tensor for each of {tensors} cost scenarios. "
            f"Name it {path.stem}.npz."
        )


def write_forecasts(path: Path, forecasts: Forecasts) -> None:
    """Write an .npz if the path ends so, and otherwise an .npy."""
    check_suffix(path, len(forecasts.tensors))
    if path.suffix.lower() != ".npz":
        write_npy(path, forecasts.tensors[0])
        return
    arrays: dict[str, Any] = {"invbench_forecasts": FORMAT_VERSION}
    if forecasts.first_origin is not None:
        arrays["first_origin"] = forecasts.first_origin
    for index, tensor in enumerate(forecasts.tensors):
        arrays[f"forecasts_{index}"] = tensor
    for index, costs in enumerate(forecasts.scenarios):
        for part, cost in zip(_COST_NAMES, unit_costs(costs), strict=True):
            arrays[f"{part}_{index}"] = np.asarray(cost, np.float64)
    write_npz(path, arrays)
