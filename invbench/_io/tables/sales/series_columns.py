"""Proposing which columns beside a column of dates are series, and which are not."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from invbench._core.calendar import Floats
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.times import Times, calendar_part
from invbench._io.tables.keys.totals import total_series
from invbench._io.tables.options import flags
from invbench._io.tables.sales.demand_column import numeric_columns
from invbench._io.tables.sales.wide_columns import refuse_rows_by_year
from invbench._io.tables.table import UNUSED, Table, listed

_ROWS = 400
_COMPARED = 20  # Lags are looked for among so many columns.
_WINDOWS = (1, *range(2, 15), 26, 28, 30, 52)
_FEATURE = re.compile(r"(?i)(?<![a-z])(lag|shift|rolling|roll|ewma?|s?ma)[\W_]*(\d|mean|avg|std)")
_LARGEST_PART = 60  # No hour, day or week has a higher number.
_WARMEST = 120
_OTHER_MEASURES = names.ATTRIBUTES, names.MONEY, names.FORECASTS
_ALSO_PRODUCTS = ("Sales", "Target", "Value", "Volume", "Y")
_VISITORS = frozenset({"customers", "visitors", "footfall", "kunden"})


def propose_series(times: Times) -> None:
    """The columns of numbers are series, unless names and values both speak against it."""
    table = times.table
    ids = numeric_columns(table)
    if not ids:
        raise table.lacks("the demand", "Name it with --value-column.")
    if [names.key(name)[:3] for name in ids[:2]] in (["jan", "feb"], ["q1", "q2"], ["1", "2"]):
        refuse_rows_by_year(table, [str(times.column)])
    if table.columns == ids[:1] and re.fullmatch(r"[1-9][\d.,]*", ids[0]):
        raise InputError(
            f"{table.name} has no header: it begins with {ids[0]}. Add a title above it."
        )
    parts = [c for c in table.free if names.key(c) in names.DATE_PARTS and c not in ids]
    columns = [c for c in table.free if c in ids or (c in parts and holds_numbers(table.frame[c]))]
    if len(columns) > 1:
        _set_aside(times, columns)
    series = [column for column in columns if column not in table.roles] or ids
    table.assign(series, "series", "numbers, with a row for each period")
    table.findings["other_columns"] = "series"


def _set_aside(times: Times, columns: list[str]) -> None:
    table = times.table
    values, stamps = _first_rows(times, columns)
    suspects = {c: kind for c in columns if c not in table.kept and (kind := _proposed(c))}
    twins, plain = _twins(columns), []
    for column, own in values.items():
        if column in table.kept:
            plain.append(own)
        elif calendar_part(own, stamps) or _counts(column, own):
            table.assign([column], UNUSED, "it follows from the date")
            if not (column in suspects or names.is_known(column)):
                way_back = f"If it is a series, give {flags('--keep', column)}."
                table.warn(f"{column} was left out, as it follows from the date. {way_back}")
        elif column in twins:
            table.assign([column], UNUSED, f"it is another measure of {twins[column]}")
        elif column not in suspects:
            plain.append(own)
    products, doubtful = np.array(plain), _features(table, values)
    for column, kind in suspects.items():
        if column in table.roles or not plain:
            continue
        if kind != "total" and (why := _unlike(values[column], products, kind)):
            table.assign([column], UNUSED, f"its name, and {why}")
        elif _may_be(column, kind, values[column], products):
            doubtful.append(column)
        elif kind != "total":
            say = table.note if names.key(column) in names.BRANDS else table.warn
            say(f"{column} varies as demand does, so it is a series (--ignore-column).")
    if doubtful := [column for column in dict.fromkeys(doubtful) if column not in table.roles]:
        raise InputError(
            f"{table.name} has a column for each series, and {listed(map(repr, doubtful))} may be "
            f"something else, such as a lag or a price. If so, give "
            f"{flags('--ignore-column', *doubtful)}. If it is demand too, give "
            f"{flags('--keep', *doubtful)}."
        )
    if aside := [column for column in columns if column in table.roles]:
        reasons = (f"{column} ({table.roles[column][1]})" for column in aside)
        table.note(f"not series, unless --keep names them: {listed(reasons, 12)}.")


def _features(table: Table, values: dict[str, Floats]) -> list[str]:
    """The columns that are named as lags or moving averages, or whose last values are one."""
    found = [column for column in values if _FEATURE.search(column)]
    found = found if 0 < len(found) < len(values) <= 5 * _COMPARED else []
    frame = pd.DataFrame(values if len(values) <= _COMPARED else None)
    if len(frame) >= 12:
        means = np.stack([frame.rolling(window).mean().to_numpy() for window in _WINDOWS])
        runs = sliding_window_view(means, 8, axis=1)
        for at, (column, own) in enumerate(values.items()):
            hits = (np.abs(runs - own[-8:]) <= 0.051).all(axis=3)
            hits[0, -1] = hits[:, :, at] = False
            # A pattern that repeats, or a straight line, is met again by any other like it.
            if 1 in hits.sum(axis=(0, 1)) and len(np.unique(np.diff(own[-8:]).round(6))) > 3:
                found.append(column)
    return [column for column in values if column in found and column not in table.kept]


def is_one_of_many(times: Times, value: str) -> bool:
    """Whether a column such as Sales or Y is a series among others. If in doubt, it is asked."""
    table = times.table
    others = [c for c in numeric_columns(table) if c != value and not _proposed(c)]
    if table.named("value_column") or value in table.kept:
        return bool(others) and not table.named("value_column")
    others = [c for c in others if not names.mentions(c, names.MEASURES, names.FORECASTS)]
    if not (others and value.title() in _ALSO_PRODUCTS) or value == "y":
        return False
    peers = []
    with suppress(InputError):  # If the column is used, the cell is named then.
        values = _first_rows(times, [value, *others])[0]
        own, lags = values[value], _features(table, values)
        peers = [c for c in others if c not in lags and not _unlike(values[c], own[None], "")]
    ways = (
        f"Give {flags('--value-column', value)} if {value!r} is the only demand, or "
        f"{flags('--keep', value)} if it is one series beside {listed(map(repr, peers))}."
    )
    # Programs write sales and its regressors in lower case, and people write names with capitals.
    if not (value.islower() or all(peer.islower() for peer in peers)):
        raise InputError(f"{table.name} can be read in two ways. {ways}")
    if peers:
        table.warn(f"only {value!r} was read. {ways}")
    return False


def _first_rows(times: Times, columns: list[str]) -> tuple[dict[str, Floats], NDArray[np.generic]]:
    """The numbers in the first rows, in the order of their periods, and those periods."""
    stamps = times.stamps.values[times.codes[:_ROWS]]
    order = np.argsort(stamps, kind="stable")
    values = read_matrix(times.table.only(order).quiet, columns).T
    periods = stamps[order].astype("M8[s]" if times.stamps.dated else int)
    return dict(zip(columns, values, strict=True)), periods


def _counts(column: str, own: Floats) -> bool:
    """Whether a column counts the periods. A part of a date may stand still, or start again."""
    steps = np.diff(own)
    if names.key(column) in names.DATE_PARTS:
        return bool(
            np.mean(own > 0) > 0.8 and np.sum(~np.isin(steps, (0, 1, 7))) <= 1 + len(own) / 4
        )
    return (names.is_known(column) or column == "trend") and len(own) > 3 and not (steps - 1).any()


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


def _unlike(own: Floats, products: Floats, kind: str) -> str:
    """What sets a column apart from all the products."""
    own, products = own[~np.isnan(own)], np.nan_to_num(products)
    if not own.size:
        return ""
    traits: dict[str, Callable[[Floats], object]] = {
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
    usual = np.median(own)
    steady = np.ptp(own) == 0 or (own.min() > 1900 and np.ptp(own) < 100)
    steady = steady or (usual > 5 and np.mean(own == usual) > 0.5)
    return "it hardly changes" if steady and kind and np.ptp(products, axis=1).any() else ""


def _may_be(column: str, kind: str, own: Floats, products: Floats) -> bool:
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


def _roughness(own: Floats) -> float:
    return float(np.square(np.diff(own)).sum() / (np.square(own - own.mean()).sum() or 1))


def _moves_with(own: Floats, products: Floats) -> bool:
    """Whether prices can be found at which the products add up to it."""
    if len(own) != products.shape[1] or len(own) < 2 * len(products):
        return False
    prices = np.linalg.lstsq(products.T, own, rcond=None)[0]
    return bool(np.abs(prices @ products - own).sum() < 0.02 * np.abs(own).sum())
