"""The one table of data sets, which help texts, errors and the leaderboard read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from invbench._core.panel import Task
from invbench._datasets.m3 import load_m3
from invbench._errors import InputError


class DataSet(NamedTuple):
    """How to load a data set from its name, folder and options, and whether it is ranked."""

    load: Callable[..., Task]
    ranked: bool = True


def _load_favorita(name: str, data_dir: str | Path | None, **options: Any) -> Task:
    from invbench._datasets.favorita import load_favorita

    return load_favorita(data_dir, **options)


DATASETS = {
    "m3": DataSet(load_m3),
    "m3-micro": DataSet(load_m3),
    "favorita": DataSet(_load_favorita, ranked=False),
}
NAMES = " or ".join(", ".join(DATASETS).rsplit(", ", 1))
RANKED = tuple(name for name, dataset in DATASETS.items() if dataset.ranked)


def load_task(name: str, data_dir: str | Path | None = None, **options: Any) -> Task:
    """Load "m3", "m3-micro", or "favorita" from the folder `data_dir`.

    `options` are Favorita's: its dates, and a seeded subset.

    >>> task = load_task("m3")
    >>> task.demand.shape, task.ids[0], task.lead_time, task.origins("test")
    ((334, 144), 'N1876', 6, range(107, 138))
    """
    if name not in DATASETS:
        raise InputError(f"There is no data set {name!r}. Choose {NAMES}.")
    return DATASETS[name].load(name, data_dir, **options)
