"""What else is known about each series, and from when on it is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._display.text import Brief

Kind: TypeAlias = Literal["static", "known", "past"]


@dataclass(frozen=True, eq=False)
class Covariate(Brief):
    """One variable, held at its own grain: a row for each store, say, not for each series.

    Attributes:
        name: What the user calls it.
        kind: "static" never changes, "known" is known a lead time ahead, and "past" is known
            only once its period is over.
        values: Shape (G, T), or (G, 1) if static. Numbers, with NaN for unknown, or the codes
            0 to `levels - 1` of categories.
        rows: Shape (N,). The row of `values` that each series reads.
        levels: The number of categories, or None for a number.

    >>> weekday = Covariate("weekday", "known", np.arange(10)[None] % 7, np.zeros(3, int), 7)
    >>> weekday.at(np.array([0, 2]), np.array([[0, 1], [7, 8]])).tolist()
    [[0, 1], [0, 1]]
    """

    name: str
    kind: Kind
    values: NDArray[Any]
    rows: NDArray[np.integer]
    levels: int | None = None

    def at(self, series: NDArray[np.integer], periods: NDArray[np.integer]) -> NDArray[Any]:
        """The values of `series` (B,) in `periods` (B, K). Shape (B, K), or (B, 1) if static."""
        columns = np.zeros((1, 1), np.intp) if self.kind == "static" else periods
        return np.asarray(self.values[self.rows[series][:, None], columns])


def covariates_until(
    covariates: Sequence[Covariate], origin: int, lead_time: int
) -> tuple[Covariate, ...]:
    """Views of what is known at `origin`. Known-ahead values reach `lead_time` periods further.

    >>> oil = Covariate("oil", "past", np.ones((1, 10)), np.zeros(3, int))
    >>> [c.values.shape for c in covariates_until([oil, replace(oil, kind="known")], 4, 2)]
    [(1, 5), (1, 7)]
    """
    stops = {"static": 1, "past": origin + 1, "known": origin + 1 + lead_time}
    return tuple(replace(c, values=c.values[:, : stops[c.kind]]) for c in covariates)
