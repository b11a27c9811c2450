"""Which columns beside a column of dates are series, and which only describe the period."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import read_matrix
from invbench._io.tables.keys.times import Times, calendar_part
from invbench._io.tables.keys.totals import total_series
from invbench._io.tables.options import flags
from invbench._io.tables.sales.demand_column import numeric_columns
from invbench._io.tables.table import SHOWN, Table, listed

_ROWS = 400
_LARGEST_PART = 60  # No hour, day or week has a higher number.
_WARMEST = 120
_OTHER_MEASURES = names.ATTRIBUTES, names.MONEY, names.FORECASTS
_VISITORS = frozenset({"customers", "visitors", "footfall", "kunden"})


def series_columns(times: Times) -> list[str]:
    """The columns of numbers, but for those whose names and values both speak against demand."""
    table, columns = times.table, numeric_columns(times.table)
    if len(columns) < 2:
        return columns
    values, stamps = _first_rows(times, columns)
    suspects = {c: kind for c in columns if c not in table.kept and (kind := _proposed(c))}
    twins, plain = _twins(columns), []
    for column, own in values.items():
        if column in table.kept:
            plain.append(own)
        elif calendar_part(own, stamps) or _counts(column, own):
            table.assign([column], "not used", "it follows from the date")
        elif column in twins:
            table.assign([column], "not used", f"it is another measure of {twins[column]}")
        elif column not in suspects:
            plain.append(own)
    doubtful, products = [], np.array(plain)
    for column, kind in suspects.items():
        if column in table.roles or not plain:
            continue
        if kind != "total" and (why := _unlike(values[column], products, kind)):
            table.assign([column], "not used", f"its name, and {why}")
        elif _may_be(column, kind, values[column], products):
            doubtful.append(column)
        elif kind != "total":
            table.note(f"{column} varies as demand does, so it is a series (--ignore-column).")
    if doubtful:
        raise InputError(
            f"{table.name} has a column for each series, and {listed(map(repr, doubtful))} may be "
            f"something else. If so, give {flags('--ignore-column', *doubtful[:SHOWN])}. If it is "
            f"demand too, give {flags('--keep', *doubtful[:SHOWN])}."
        )
    if aside := [column for column in columns if column in table.roles]:
        reasons = (f"{column} ({table.roles[column][1]})" for column in aside)
        table.note(f"not series, unless --keep names them: {listed(reasons, 12)}.")
    return numeric_columns(table) or columns


def is_one_of_many(table: Table, value: str) -> bool:
    """Whether a column such as Target or Y is a series among others. If in doubt, it is asked."""
    if table.named("value_column"):
        return False
    others = [c for c in numeric_columns(table) if c != value and not _proposed(c)]
    if value in table.kept:
        return bool(others)
    lettered = value == "Y" and any(len(c) == 1 and c.isupper() for c in others)
    if not (lettered or value in ("Target", "Volume", "TARGET", "VOLUME")):
        return False
    others = [c for c in others if not names.mentions(c, names.MEASURES, names.FORECASTS)]
    peers = []
    with suppress(InputError):  # If the column is used, the cell is named then.
        own, *rest = read_matrix(table.only(slice(_ROWS)).quiet, [value, *others]).T
        peers = [c for c, x in zip(others, rest, strict=True) if not _unlike(x, own[None], "")]
    if peers:
        raise InputError(
            f"{table.name} can be read in two ways. Give {flags('--value-column', value)} if "
            f"{value!r} is the only demand, or {flags('--keep', value)} if it is one series beside "
            f"{listed(map(repr, peers))}."
        )
    return False


def _first_rows(times: Times, columns: list[str]) -> tuple[dict[str, NDArray[Any]], NDArray[Any]]:
    """The numbers in the first rows, in the order of their periods, and those periods."""
    stamps = times.stamps.values[times.codes[:_ROWS]]
    order = np.argsort(stamps, kind="stable")
    values = read_matrix(times.table.only(order).quiet, columns).T
    periods = stamps[order].astype("M8[s]" if times.stamps.dated else int)
    return dict(zip(columns, values, strict=True)), periods


def _counts(column: str, own: NDArray[Any]) -> bool:
    named = names.is_known(column) or column == "trend"
    return named and len(own) > 3 and bool((np.diff(own) == 1).all())


def _twins(columns: list[str]) -> dict[str, str]:
    """Columns such as Soap revenue beside Soap or Soap units, if several products have one."""
    split = {c: re.fullmatch(r"(.*?)[\W_]*([^\W_]*)\W*", c.casefold()) for c in columns}
    parts = {column: match.groups() for column, match in split.items() if match}
    sold = {stem: c for c, (stem, last) in parts.items() if stem and last in names.MEASURES}
    bare = {column.casefold(): column for column in columns} | sold
    twins = {}
    for column, (stem, last) in parts.items():
        known = sold if last == "stock" else bare  # Chicken stock is no measure of Chicken.
        if stem in known and last not in names.BRANDS and names.mentions(last, *_OTHER_MEASURES):
            twins[column] = known[stem]
    return twins if len(set(twins.values())) > 1 else {}


def _proposed(column: str) -> str:
    """What a name proposes, if not a series."""
    if names.key(column) in names.TOTALS:
        return "total"
    if names.is_only(column, names.CALENDAR):
        return "calendar"
    if names.is_only(column, names.MONEY):
        return "money"
    driver = "".join(names.words(column)[-1:]) in names.DRIVERS
    other = names.is_only(column, *_OTHER_MEASURES, names.CALENDAR, names.FLAGS, _VISITORS)
    return "attribute" if driver or other else ""


def _unlike(own: NDArray[Any], products: NDArray[Any], kind: str) -> str:
    """What sets a column apart from all the products."""
    own, products = own[~np.isnan(own)], np.nan_to_num(products)
    if not own.size:
        return ""
    traits: dict[str, Callable[[NDArray[Any]], Any]] = {
        "it never changes": lambda x: np.ptp(x) == 0,
        "it is a flag of 0 or 1": lambda x: np.isin(x, (0, 1)).all(),
        "it holds fractions": lambda x: (x % 1).any(),
        "it is often negative": lambda x: np.mean(x < 0) > 0.1,
        "it changes too little": lambda x: 2 * np.isin(np.diff(x), (0, 1)).sum() >= len(x),
    }
    for why, has in traits.items():
        if has(own) and not any(map(has, products[:50])):
            return why
    if kind == "money" and _moves_with(own, products):
        return "it moves with the units"
    steady = np.ptp(own) == 0 or (own.min() > 1900 and np.ptp(own) < 100)
    return "it hardly changes" if steady and kind and np.ptp(products, axis=1).any() else ""


def _may_be(column: str, kind: str, own: NDArray[Any], products: NDArray[Any]) -> bool:
    """Whether values that could be demand could as well be what their name proposes."""
    total, own = np.nansum(products, axis=0), np.nan_to_num(own)
    if kind == "total":  # It may include products that are not shown.
        is_sum = total_series(np.vstack([products, own]), [*["part"] * len(products), "total"])[-1]
        return bool(not is_sum and (own >= total).all() and not column.lower().startswith("av"))
    if kind == "calendar" and own.max() > _LARGEST_PART:
        return False
    if names.key(column) not in names.BRANDS or len(products) < 2:
        return kind != "money" or bool(own.sum() > 2 * total.sum() or (own % 1).any())
    if kind == "money":  # Takings follow the sum of the products, and so does a plan.
        varied = np.ptp(own) and np.ptp(total) and own.sum() > total.sum()
        return bool(varied and np.corrcoef(own, total)[0, 1] > 0.8)
    if names.mentions(column, names.FORECASTS):
        return bool(np.abs(own - total).sum() < total.sum() / 4)
    smoothest = min(map(_roughness, np.nan_to_num(products[:50])))
    return bool(own.max() <= _WARMEST and _roughness(own) < smoothest / 2)  # Weather drifts.


def _roughness(own: NDArray[Any]) -> float:
    return float(np.square(np.diff(own)).sum() / (np.square(own - own.mean()).sum() or 1))


def _moves_with(own: NDArray[Any], products: NDArray[Any]) -> bool:
    """Whether prices can be found at which the products add up to it."""
    if len(own) != products.shape[1] or len(own) < 2 * len(products):
        return False
    prices = np.linalg.lstsq(products.T, own, rcond=None)[0]
    return bool(np.abs(prices @ products - own).sum() < 0.02 * np.abs(own).sum())
