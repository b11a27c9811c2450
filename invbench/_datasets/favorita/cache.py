"""A prepared data set on disk: a folder of .npy files that appears whole or not at all."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Calendar
from invbench._core.covariates import Covariate, Kind
from invbench._core.panel import Task, cost_scenarios
from invbench._datasets.favorita.recipe import WEEK, Recipe, make_recipe
from invbench._errors import InputError
from invbench._files.drafts import draft_of, naming_failures
from invbench._files.npy import read_npy, write_npy
from invbench._files.output import atomic_write

VERSION = 2
"""Version 1 has the same files, but counts make-up working days among the holidays."""
MANIFEST = "favorita.json"
PAPER_SERIES = 90_193

# Each covariate's kind, and what one row of its values stands for.
_COVARIATES: dict[str, tuple[Kind, str]] = {
    **dict.fromkeys(("item", "family", "class", "perishable"), ("static", "item")),
    **dict.fromkeys(("store", "city", "state", "type", "cluster"), ("static", "store")),
    **dict.fromkeys(("day_of_week", "day_of_month", "month", "national_holiday"), ("known", "all")),
    **dict.fromkeys(("regional_holiday", "local_holiday"), ("known", "store")),
    "oil": ("past", "all"),
    "transactions": ("past", "store"),
    "recorded": ("past", "series"),
    "promotion": ("known", "series"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Favorita(Task):
    """The data set, with the recipe that it was prepared by."""

    recipe: Recipe


@contextmanager
def atomic_folder(folder: Path) -> Iterator[Path]:
    """Yield a folder that takes the name `folder` only once it is completely written."""
    with naming_failures(folder), draft_of(folder) as partial:
        partial.mkdir()
        yield partial
        try:
            partial.replace(folder)
        except OSError:
            # Under torchrun several processes prepare at once, and the first one wins.
            theirs, ours = folder / MANIFEST, partial / MANIFEST
            if not theirs.is_file() or theirs.read_bytes() != ours.read_bytes():
                raise


def write_cache(
    folder: Path, arrays: Mapping[str, NDArray[Any]], counts: Mapping[str, int], recipe: Recipe
) -> None:
    """Write the arrays and, last of all, the manifest that vouches for them."""
    manifest = {
        "version": VERSION,
        "recipe": recipe.to_json(),
        "counts": counts,
        "shapes": {name: array.shape for name, array in arrays.items()},
        "levels": {
            name: int(arrays[name].max()) + 1
            for name in _COVARIATES
            if arrays[name].dtype.kind != "f"
        },
    }
    with atomic_folder(folder) as partial:
        for name, array in arrays.items():
            write_npy(partial / f"{name}.npy", array)
        with atomic_write(partial / MANIFEST) as file:
            file.write(json.dumps(manifest, indent=1).encode())


def read_cache(folder: Path) -> Favorita:
    """Map a prepared folder into memory."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["version"] in (1, VERSION):
            return _task(folder, manifest)
    except (ValueError, KeyError, TypeError, IndexError, FileNotFoundError) as error:
        raise InputError(
            f"The prepared data in {folder} is damaged ({error}). "
            "Delete that folder and prepare it again."
        ) from None
    raise InputError(
        f"{folder} was prepared in format {manifest['version']}, and this invbench reads up to "
        f"format {VERSION}. Upgrade invbench, or delete that folder and prepare it again."
    )


def _task(folder: Path, manifest: Mapping[str, Any]) -> Favorita:
    def array(name: str) -> NDArray[Any]:
        values = read_npy(folder / f"{name}.npy", mmap=True)
        if list(values.shape) != manifest["shapes"][name]:
            raise ValueError(f"{name}.npy has the wrong shape")
        return values

    recipe = make_recipe(**manifest["recipe"])
    demand = array("demand")
    rows = {
        "series": np.arange(len(demand)),
        "store": array("store_rows"),
        "item": array("item_rows"),
        "all": np.zeros(len(demand), np.intp),
    }
    kinds = dict(_COVARIATES)
    if not recipe.promotion_ahead:
        kinds["promotion"] = ("past", "series")
    return Favorita(
        demand=demand,
        ids=[f"{store}_{item}" for store, item in array("numbers").tolist()],
        period=WEEK,
        calendar=Calendar("day"),
        starts=np.full(len(demand), np.datetime64(recipe.start, "D").astype(np.int64)),
        lead_time=WEEK,
        window=90,
        horizon=WEEK,
        name="favorita",
        splits=recipe.splits,
        scenarios=cost_scenarios(1e-2, 1e-3),
        notes=_notes(recipe, manifest["counts"], manifest["version"]),
        covariates=tuple(
            Covariate(name, kind, array(name), rows[grain], manifest["levels"].get(name))
            for name, (kind, grain) in kinds.items()
        ),
        recipe=recipe,
        _files=(folder / MANIFEST, *(folder / f"{name}.npy" for name in manifest["shapes"])),
    )


def _notes(recipe: Recipe, counts: Mapping[str, int], version: int) -> tuple[str, ...]:
    notes = [
        f"Favorita, {recipe.start} to {recipe.date_of(recipe.days - 1)}: {counts['kept']:,} series "
        f"(the paper has {PAPER_SERIES:,}). Of {counts['sold']:,} store-items, "
        f"{counts['sold'] - counts['unreturned']:,} had a negative sale and "
        f"{counts['unreturned'] - counts['kept']:,} too short a history."
    ]
    if recipe.series is not None:
        notes.append(f"This is a subset of {recipe.series:,} series, of seed {recipe.seed}.")
    if recipe.promotion_ahead:
        notes.append(
            "Promotions count as known ahead. They are recorded only with a sale, so the day on "
            "which one starts or ends gives away a sale. To rule that out, use "
            "`invbench prepare favorita --no-promotion-ahead`."
        )
    if version == 1:
        notes.append(
            "This folder is of format 1, which counts make-up working days among the holidays. "
            "To leave them out, prepare it again."
        )
    return tuple(notes)
