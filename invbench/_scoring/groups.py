"""Which series move together, and so are drawn together when intervals are made."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel, Task
from invbench._datasets.catalog import DATASETS
from invbench._errors import InputError

FEWEST_GROUPS = 10  # With fewer, a bootstrap's intervals are much too narrow.
SERIES = "series"


class Groups(NamedTuple):
    """What the series are grouped by, and a number for the group of each."""

    name: str
    codes: NDArray[np.integer]

    @property
    def size(self) -> int:
        return int(np.count_nonzero(np.bincount(self.codes)))


def groups_of(panel: Panel, by: str | None) -> Groups:
    """Group by a part of the ids or by a static covariate; by default, as the data set says."""
    static = {each.name: each for each in panel.covariates if each.kind == "static"}
    name = by
    if by is None and isinstance(panel, Task) and panel.name in DATASETS:
        name = DATASETS[panel.name].group if DATASETS[panel.name].group in static else None
    if name is None or (name == SERIES and name not in panel.id_columns):
        return Groups(SERIES, np.arange(len(panel.ids)))
    if name in static:
        labels = static[name].values[static[name].rows, 0]
    elif name in panel.id_columns:
        labels = np.array([key[panel.id_columns.index(name)] for key in panel.keys])
    else:
        names = ", ".join(dict.fromkeys([*panel.id_columns, *static, SERIES]))
        raise InputError(f"The series have no {name!r} for --resample-by. Choose from: {names}.")
    groups = Groups(name, np.unique(labels, return_inverse=True)[1])
    if by is not None and groups.size < FEWEST_GROUPS:
        raise InputError(
            f"An interval needs {FEWEST_GROUPS} groups or more, and {name!r} has {groups.size}. "
            "Choose a finer one, or leave out --resample-by."
        )
    return groups
