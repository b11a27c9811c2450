"""Columns that are named as quantiles are, but may be models named for a setting, as SES_0.1 is."""

import re
from collections.abc import Sequence

import numpy as np

from invbench._core.calendar import Floats
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.backtests.model_columns import PARAMETER, quantile_of
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.options import flags
from invbench._io.tables.table import listed, spaced

_DOUBTFUL = re.compile(r"(?i)(.+?)(?:[\W_](?:[pq]\d+|[pq]?0\.\d+)|[_ .]median)")
_SAMPLE = 5_000


def models_named_as_quantiles(
    located: Located, panel: Panel, columns: Sequence[str]
) -> dict[str, Floats]:
    """The values of those columns whose values do not bear their names out."""
    table, families = located.table, dict[str, list[str]]()
    for column in (c for c in columns if holds_numbers(table.frame[c])):
        match = PARAMETER.fullmatch(column) or _DOUBTFUL.fullmatch(column)
        if found := quantile_of(column) or (match and match.groups()):
            families.setdefault(found[0], []).append(column)
    models: dict[str, Floats] = {}
    for owner, family in families.items():
        plain = all(own and own[1] == owner for own in map(_DOUBTFUL.fullmatch, family))
        settings = owner not in located.values and all(map(PARAMETER.fullmatch, family))
        if settings or (plain and owner not in table.options.keep):
            values = dict(zip(family, read_numbers(table, family), strict=True))
            models |= {} if _are_quantiles(located, panel, owner, values) else values
    return models


def _are_quantiles(located: Located, panel: Panel, owner: str, values: dict[str, Floats]) -> bool:
    """Quantiles are in order, and each lies above about its share of the actuals."""
    shares = {column: found[1] for column in values if (found := quantile_of(column))}
    if len(shares) < len(values):
        return False
    rows, columns = spaced(len(located.series), _SAMPLE), sorted(shares, key=shares.__getitem__)
    own, actual = np.array([values[c][rows] for c in columns]), located.actuals(panel, rows)
    if len(columns) > 1 and (np.diff(own, axis=0) < 0).mean(axis=1).max() > 0.15:
        return False
    if owner in located.values:
        side = np.sign(shares[columns[0]] - 0.5) * (own[0] - located.values[owner][rows])
        return len(columns) > 1 or bool(np.mean(side < 0) < 0.05)
    known = ~np.isnan(own.sum(axis=0) + actual)
    claimed, own, actual = np.array([shares[c] for c in columns]), own[:, known], actual[known]
    if not known.any():
        return len(columns) > 1
    off = np.fmax((actual < own).mean(axis=1) - claimed, claimed - (actual <= own).mean(axis=1))
    if len(columns) == 1:
        return bool(off[0] < 0.15 and abs(claimed[0] - 0.5) >= 0.3)
    if off.max() < 0.3:
        return True
    raise InputError(
        f"{located.table.name} can be read in two ways. Give {flags('--keep', *columns)} if "
        f"{listed(map(repr, columns))} are models, or {flags('--keep', owner)} if they are the "
        "quantiles of one."
    )
