"""The .npz that holds one model's forecasts, with all that is known about them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.made_for import MadeFor
from invbench._errors import InputError
from invbench._files.npy import is_npz, read_npy, read_npz, write_npz
from invbench._inventory.arrays import to_numpy
from invbench._inventory.by_series import labelled, labels_of
from invbench._inventory.policy import Costs

FORMAT_VERSION = 2

_RECORDED = ("first_origin", "review_period", "kind", "shares")
_SOLE = "made_for"  # In place of a scenario's number, for the costs of a single tensor.
_COST_NAMES = tuple(Costs.__dataclass_fields__)


def write_fields(path: Path, fields: Mapping[str, Any]) -> None:
    """Write the fields of `Forecasts`."""
    arrays: dict[str, Any] = {"invbench_forecasts": FORMAT_VERSION}
    arrays |= {name: fields[name] for name in _RECORDED} | fields["_made_for"]._asdict()
    arrays |= {f"forecasts_{at}": to_numpy(tensor) for at, tensor in enumerate(fields["tensors"])}
    for at, costs in (*enumerate(fields["scenarios"]), (_SOLE, arrays.pop("costs"))):
        if costs is not None:
            arrays |= {f"{part}_{at}": to_numpy(getattr(costs, part)) for part in _COST_NAMES}
            arrays |= {f"{part}_{at}_ids": labels_of(getattr(costs, part)) for part in _COST_NAMES}
    write_npz(path, {name: array for name, array in arrays.items() if array is not None})


def read_fields(path: Path) -> tuple[dict[str, Any], int | None]:
    """The arguments for `Forecasts`, and the version of the format if it is ours."""
    if not is_npz(path):
        return {"tensors": (read_npy(path, mmap=True),)}, None
    arrays = read_npz(path)
    if "invbench_forecasts" not in arrays:
        if len(arrays) == 1:
            return {"tensors": tuple(arrays.values())}, None
        raise InputError(
            f"{path} holds {len(arrays)} arrays and was not written by invbench, so it is unclear "
            "which are the forecasts. Save them alone, with numpy.save."
        )
    try:
        version = int(arrays["invbench_forecasts"].item())
        if version > FORMAT_VERSION:
            raise InputError(f"it has format version {version}. Upgrade invbench to read it.")
        count = max(1, sum(name.startswith("forecasts_") for name in arrays))
        tensors = tuple(arrays[f"forecasts_{at}"] for at in range(count))
        priced = range(count if count > 1 or "holding_0" in arrays else 0)
        scenarios = tuple(_read_costs(arrays, at) for at in priced)
        recorded = {name: arrays[name].tolist() for name in _RECORDED if name in arrays}
        recorded["shares"] = tuple(recorded.get("shares", ()))
        sole = _read_costs(arrays, _SOLE) if f"holding_{_SOLE}" in arrays else None
        recorded["_made_for"] = _read_made_for(arrays, len(tensors[0]))._replace(costs=sole)
        return {"tensors": tensors, "scenarios": scenarios, **recorded}, version
    except InputError as error:
        raise InputError(f"Cannot use {path}: {error}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is incomplete or damaged ({error}). Write it again.") from None


def _read_costs(arrays: dict[str, NDArray[Any]], at: int | str) -> Costs:
    parts = {}
    for part in _COST_NAMES:
        if (key := f"{part}_{at}") in arrays:
            ids = list(map(str, arrays.get(f"{key}_ids", ())))
            if ids and arrays[key].shape != (len(ids),):
                raise ValueError(f"{key} and its ids differ in length")
            parts[part] = labelled(arrays[key], ids)
    return Costs(**parts)


def _read_made_for(arrays: Mapping[str, NDArray[Any]], series: int) -> MadeFor:
    """From an archive's arrays. Raises `ValueError` if they do not fit that many series."""
    found: dict[str, Any] = {}
    for name, kinds, shapes in (
        ("ids", "U", [(series,)]),
        ("calendar", "U", [()]),
        ("starts", "iu", [(series,)]),
        ("lead_time", "iu", [(), (series,)]),
    ):
        if (values := arrays.get(name)) is not None:
            if values.dtype.kind not in kinds or values.shape not in shapes:
                raise ValueError(f"{name} does not fit the forecasts")
            numbers = kinds != "U" and values.ndim
            found[name] = values.astype(np.int64) if numbers else values.tolist()
    return MadeFor(**found)
