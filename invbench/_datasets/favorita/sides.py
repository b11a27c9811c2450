"""The five small tables, as covariates of stores, of items and of days."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._datasets.favorita.recipe import Recipe
from invbench._datasets.favorita.sources import Source, check_columns, parse_date, stream
from invbench._errors import InputError

_LARGEST_FILE = 1 << 26
_MOST_PAIRS = 1_000_000


@dataclass(frozen=True, eq=False)
class Sides:
    """What the small tables say.

    Attributes:
        stores: The store numbers, ascending.
        items: The item numbers, ascending.
        values: Each covariate by name: a row for each store, for each item, or one for all.
    """

    stores: NDArray[np.int64]
    items: NDArray[np.int64]
    values: dict[str, NDArray[Any]]


def read_sides(sources: Mapping[str, Source], recipe: Recipe) -> Sides:
    """Read and check all five."""
    stores = _listing(sources["stores"], "store_nbr", "city", "state", "type", "cluster")
    items = _listing(sources["items"], "item_nbr", "family", "class", "perishable")
    if len(stores["store"]) * len(items["item"]) > _MOST_PAIRS:
        raise InputError(
            f"{sources['stores']} and {sources['items']} make over {_MOST_PAIRS:,} store-items; "
            "Favorita's make 221,400. Give other data as a table, with --demand."
        )
    days = [recipe.date_of(period) for period in range(recipe.days)]
    values = {name: _codes(column)[:, None] for name, column in (stores | items).items()}
    values |= {
        "day_of_week": np.array([[day.weekday() for day in days]], np.int16),
        "day_of_month": np.array([[day.day - 1 for day in days]], np.int16),
        "month": np.array([[day.month - 1 for day in days]], np.int16),
        **_holidays(sources["holidays_events"], stores, recipe),
        "oil": _oil(sources["oil"], recipe),
        "transactions": _transactions(sources["transactions"], stores["store"], recipe),
    }
    return Sides(np.array(stores["store"]), np.array(items["item"]), values)


def _listing(source: Source, key: str, *columns: str) -> dict[str, Sequence[Any]]:
    rows = sorted(_rows(source, **{key: _identifier}, **dict.fromkeys(columns, str)))
    _refuse_repeats(source, [f"{key} {row[0]}" for row in rows])
    return dict(zip((key.removesuffix("_nbr"), *columns), zip(*rows, strict=True), strict=True))


def _holidays(
    source: Source, stores: Mapping[str, Sequence[Any]], recipe: Recipe
) -> dict[str, NDArray[np.int32]]:
    """Code 0 is an ordinary day. Holidays that share a date and a place share one code."""
    names = defaultdict(set)
    texts = dict.fromkeys(("type", "locale", "locale_name", "description"), str)
    for day, kind, locale, place, name, transferred in _rows(
        source, date=parse_date, **texts, transferred=_truth
    ):
        # The file also lists Saturdays that were worked to make up for a day off, and the weeks
        # after the earthquake of 2016, which nobody knew of beforehand.
        if not (transferred or kind == "Work Day" or name.startswith("Terremoto")):
            names[locale, "" if locale == "National" else place, day].add(name)

    def calendar(locale: str, places: Sequence[str]) -> NDArray[np.int32]:
        codes = np.zeros((len(places), recipe.days), np.int32)
        seen: dict[frozenset[str], int] = {frozenset(): 0}
        for period in range(recipe.days):
            for row, place in enumerate(places):
                holiday = frozenset(names.get((locale, place, recipe.date_of(period)), ()))
                codes[row, period] = seen.setdefault(holiday, len(seen))
        return codes

    return {
        "national_holiday": calendar("National", [""]),
        "regional_holiday": calendar("Regional", stores["state"]),
        "local_holiday": calendar("Local", stores["city"]),
    }


def _oil(source: Source, recipe: Recipe) -> NDArray[np.float32]:
    """The last price quoted. Interpolating across a weekend would read Monday's."""
    prices = np.full((1, recipe.days), np.nan, np.float32)
    for day, price in sorted(_rows(source, date=parse_date, dcoilwtico=_number)):
        if not math.isnan(price):
            prices[0, max(0, (day - recipe.start).days) :] = price
    return prices


def _transactions(source: Source, stores: Sequence[int], recipe: Recipe) -> NDArray[np.float32]:
    rows = _rows(source, date=parse_date, store_nbr=_identifier, transactions=_number)
    _refuse_repeats(source, [f"store {store} on {day}" for day, store, _ in rows])
    row_of = {store: row for row, store in enumerate(stores)}
    counts = np.full((len(stores), recipe.days), np.nan, np.float32)
    for day, store, count in rows:
        if store in row_of and 0 <= (period := (day - recipe.start).days) < recipe.days:
            counts[row_of[store], period] = count
    return counts


def _rows(source: Source, /, **parsers: Callable[[str], Any]) -> list[tuple[Any, ...]]:
    content = bytearray()

    def keep(piece: bytes) -> None:
        content.extend(piece)
        if len(content) > _LARGEST_FILE:
            raise InputError(f"{source} is far larger than the competition's file. Use that one.")

    stream(source, keep)
    lines = csv.reader(io.StringIO(content.decode("utf-8-sig", "replace"), newline=""))
    rows = []
    try:
        header = next(lines, [])
        check_columns(source, header, tuple(parsers))
        for line in filter(any, lines):
            if len(line) != len(header):
                raise ValueError(f"it has {len(line)} cells, not {len(header)}")
            cells = dict(zip(header, map(str.strip, line), strict=True))
            rows.append(tuple(parse(cells[name]) for name, parse in parsers.items()))
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"Cannot read line {lines.line_num} of {source}: {error}. Use the competition's file."
        ) from None
    if not rows:
        raise InputError(f"{source} has no rows. Use the competition's file.")
    return rows


def _refuse_repeats(source: Source, keys: Sequence[str]) -> None:
    seen = set()
    for key in keys:
        if key in seen:
            raise InputError(f"{source} lists {key} twice. Remove one of the rows.")
        seen.add(key)


def _codes(column: Sequence[Any]) -> NDArray[np.int32]:
    return np.unique(column, return_inverse=True)[1].astype(np.int32)


def _identifier(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise ValueError(f"{text!r} is not the number of a store or an item")
    return int(text)


def _number(text: str) -> float:
    if abs(number := float(text or "nan")) > 1e15:
        raise ValueError(f"{text} is too large")
    return number


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(f"{text!r} is neither True nor False")
    return text.lower() == "true"
