"""Which columns of forecasts make up which model: points, quantiles, or a column for each cost."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._core.forecasts import Forecasts
from invbench._core.made_for import MadeFor
from invbench._inventory.policy import Costs
from invbench._io.tables.table import Table

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_FOR_COSTS = re.compile(rf"(.+)@({_NUMBER}(?:,{_NUMBER}){{2,4}})")
_SAMPLE = re.compile(r"(.+)[\W_](?:boot|sample|path)[\W_]?\d+", re.IGNORECASE)
PARAMETER = re.compile(r"(.+?)-(?:mu|std|sigma|lambda|weight|probs|logits|total_count)(?:-\d+)?")
"""How neuralforecast names a parameter of a model's distribution, or of a part of a mixture."""
_QUANTILE = re.compile(
    r"(?:(?P<owner>.*?)[\W_])??(?:(?P<median>median)"
    rf"|(?P<mark>lo|hi|lower|upper|ql|q|p|quantile|)[-_ ]?(?P<number>{_NUMBER})(?P<percent>%?))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ModelColumns:
    """One model's columns: a single one, or one for each share, scenario or sample path."""

    name: str
    columns: tuple[str, ...]
    shares: tuple[float, ...] = ()
    scenarios: tuple[Costs, ...] = ()

    @property
    def stem(self) -> str:
        """Its name, without the kind that tells it from its own point forecast."""
        return re.sub(r" \((quantiles|samples)\)$", "", self.name)

    def forecasts(
        self, tensors: Mapping[str, NDArray[Any]], first_origin: int, review: int, table: Table
    ) -> Forecasts:
        """Its forecasts, from a tensor for each column."""
        own = tuple(tensors[column] for column in self.columns)
        if self.shares:
            return Forecasts.from_quantiles(
                np.stack(own, axis=3), self.shares, first_origin=first_origin, review_period=review
            )
        if len(own) > 1 and not self.scenarios:
            return Forecasts.from_samples(
                np.stack(own, axis=3), first_origin=first_origin, review_period=review
            )
        return Forecasts(
            own,
            self.scenarios,
            first_origin,
            review_period=review,
            kind="levels" if table.having("kind") else None,
            _made_for=MadeFor(costs=_recorded_costs(table)),
        )


def _recorded_costs(table: Table) -> Costs | None:
    """The unit costs that a table of `train` or `adapt` says its levels were made for."""
    if not table.having("unit costs"):
        return None
    return Costs(*map(float, max(table.texts("made_for")[1]).removeprefix("costs ").split(",")))


def is_recorded_costs(table: Table) -> bool:
    """Whether the table has the column in which `train` and `adapt` record the unit costs."""
    texts = set(table.texts("made_for")[1]) - {""} if "made_for" in table.free else set()
    return len(texts) == 1 and bool(
        re.fullmatch(rf"costs {_NUMBER}(,{_NUMBER}){{2,4}}", max(texts))
    )


def quantile_of(title: str) -> tuple[str, float] | None:
    """The model and the share of a column of quantiles, if its title gives the share.

    >>> [quantile_of(title) for title in ("ETS-lo-80", "TFT_ql0.25", "0.9", "p50", "yhat_upper")]
    [('ETS', 0.1), ('TFT', 0.25), ('', 0.9), ('', 0.5), None]
    """
    title = re.sub(r"(\d+%)_(lower|upper)$", r"\2\1", title)  # fable's 80%_lower.
    match = _QUANTILE.fullmatch(title)
    if not match or _SAMPLE.fullmatch(title) or PARAMETER.fullmatch(title):
        return None
    number, mark = float(match["number"] or 50), (match["mark"] or "").lower()
    share = number / 100 if number >= 1 or match["percent"] else number
    if mark in ("lo", "lower", "hi", "upper"):  # The number is the interval's coverage.
        share = (1 - share if mark.startswith("lo") else 1 + share) / 2
    return (match["owner"] or "", round(share, 12)) if 0 < share < 1 else None


def group_models(
    points: Sequence[str], spreads: Sequence[str], *, quantiles: bool, only_points: bool = False
) -> list[ModelColumns]:
    """The models in these columns.

    With `quantiles`, a model that has both comes twice. With `only_points`, quantiles that belong
    to none of the points are left out.
    """
    models = _by_scenario(points)
    by_owner: dict[str, dict[float, str]] = {}
    for column in spreads:
        if found := quantile_of(column):
            owner = found[0] or _owner_of_bare_quantiles(points)
            by_owner.setdefault(owner, {}).setdefault(found[1], column)
    for owner, columns in by_owner.items():
        shares, median = tuple(sorted(columns)), columns.get(0.5, "")
        spread = tuple(columns[share] for share in shares) if len(shares) > 1 else ()
        name = f"{owner} (quantiles)" if owner else "quantiles"
        if owner not in points:
            if only_points or (points and not (owner and (spread or median.endswith("-median")))):
                continue
            if spread and (not median or (quantiles and median.endswith("-ql0.5"))):
                models.append(ModelColumns(owner or name, spread, shares))
                continue
            if median:
                models.append(ModelColumns(median.removesuffix("-ql0.5"), (median,)))
        if quantiles and spread:
            models.append(ModelColumns(name, spread, shares))
    paths: dict[str, list[str]] = {}
    for match in filter(None, map(_SAMPLE.fullmatch, spreads)):
        paths.setdefault(match[1], []).append(match[0])
    for owner, own in paths.items():
        if len(own) > 1 and (quantiles if owner in points else not only_points):
            models.append(
                ModelColumns(f"{owner} (samples)" if owner in points else owner, tuple(own))
            )
    return models


def _owner_of_bare_quantiles(points: Sequence[str]) -> str:
    """AutoGluon's `0.1` to `0.9` stand beside its `mean`."""
    return points[0] if len(points) == 1 else "mean" if "mean" in points else ""


def _by_scenario(points: Sequence[str]) -> list[ModelColumns]:
    """Columns named MODEL@H,S,V are one model's forecasts for several unit costs."""
    columns: dict[str, dict[Costs | None, str]] = {}
    for column in points:
        if (match := _FOR_COSTS.fullmatch(column)) and match[1] not in points:
            columns.setdefault(match[1], {})[Costs(*map(float, match[2].split(",")))] = column
        else:
            columns[column] = {None: column}
    return [
        ModelColumns(name, tuple(own.values()), scenarios=tuple(costs for costs in own if costs))
        for name, own in columns.items()
    ]
