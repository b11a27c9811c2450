"""Corporación Favorita's grocery sales: daily series of a store and an item, with covariates."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from invbench._datasets.cache import cache_dir
from invbench._datasets.favorita import cache
from invbench._datasets.favorita.recipe import Recipe, make_recipe
from invbench._datasets.favorita.sources import WHERE_TO_GET, Source, find_sources
from invbench._errors import InputError, require


def load_favorita(
    data_dir: str | os.PathLike[str] | None,
    *,
    prepare_into: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> cache.Favorita:
    """Load the data set, preparing it first unless that has been done.

    Args:
        data_dir: The folder of the competition's files, or a folder that was prepared from them.
        prepare_into: A new folder for the prepared data. By default it goes to the user's cache.
        progress: Called with the bytes of train.csv that have been read, and their total.
        options: The fields of `Recipe`.
    """
    if data_dir is None:
        raise InputError(f"Favorita's files do not come with invbench. {WHERE_TO_GET}")
    data_dir = Path(data_dir).expanduser()
    if (data_dir / cache.MANIFEST).is_file():
        if prepare_into is not None:
            raise InputError(f"{data_dir} is prepared already. Give the competition's files.")
        return _prepared(data_dir, options)

    recipe = make_recipe(**options)
    sources = find_sources(data_dir)
    if prepare_into is None:
        folder = _cache_folder(sources, recipe)
        if folder.exists():
            return _made_from(sources, cache.read_cache(folder))
    else:
        folder = Path(prepare_into).expanduser().resolve()
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise InputError(f"{prepare_into} exists already. Delete it, or name a new folder.")

    require("pyarrow", extra="favorita", purpose="Preparing Favorita")
    from invbench._datasets.favorita.prepare import prepare

    _make_room(folder.parent)
    cache.write_cache(folder, *prepare(sources, recipe, progress), recipe)
    return _made_from(sources, cache.read_cache(folder))


def _made_from(sources: Mapping[str, Source], task: cache.Favorita) -> cache.Favorita:
    return replace(task, _files=(*task._files, *(source.path for source in sources.values())))


def _prepared(folder: Path, options: Mapping[str, Any]) -> cache.Favorita:
    task = cache.read_cache(folder)
    given = {name: value for name, value in options.items() if value is not None}
    if make_recipe(**task.recipe.to_json() | given) != task.recipe:
        raise InputError(
            f"{folder} was prepared with other options: {task.recipe.to_json()}. "
            "To change them, start from the competition's files."
        )
    return task


def _cache_folder(sources: Mapping[str, Source], recipe: Recipe) -> Path:
    inputs = [cache.VERSION, recipe.to_json(), [source.stamp() for source in sources.values()]]
    key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16]
    return cache_dir() / f"favorita-{key}"


def _make_room(parent: Path) -> None:
    """Find out before the long scan whether its result can be kept."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        writable = os.access(parent, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise InputError(
            f"Cannot write the prepared data in {parent}. Choose another place with "
            "`invbench prepare favorita -o FOLDER`, or with the variable XDG_CACHE_HOME."
        )
