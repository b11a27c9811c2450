"""From the competition's files to the arrays of the data set."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._datasets.favorita.recipe import Recipe
from invbench._datasets.favorita.sales import ABSENT, PROMOTED, Sales
from invbench._datasets.favorita.sides import read_sides
from invbench._datasets.favorita.sources import Source
from invbench._errors import InputError


def prepare(
    sources: Mapping[str, Source], recipe: Recipe, progress: Callable[[int, int], None] | None
) -> tuple[dict[str, NDArray[Any]], dict[str, int]]:
    """The arrays to be cached, and how many store-items each step of the selection left."""
    sides = read_sides(sources, recipe)
    sales = Sales(sources["train"], sides, recipe)
    sales.read(progress)
    _check_dates(sources["train"], sales, recipe)
    pairs, counts = _select(sales, recipe)
    store, item = np.divmod(pairs, len(sides.items))
    status = sales.status.take(pairs, axis=1)
    arrays: dict[str, NDArray[Any]] = {
        **sides.values,
        "demand": np.ascontiguousarray(sales.units.take(pairs, axis=1).T),
        "recorded": np.ascontiguousarray((status != ABSENT).T, np.uint8),
        "promotion": np.ascontiguousarray(_promotions(status).T),
        "store_rows": store,
        "item_rows": item,
        "numbers": np.stack([sides.stores[store], sides.items[item]], axis=1),
    }
    return arrays, counts


def _check_dates(source: Source, sales: Sales, recipe: Recipe) -> None:
    """A day without a row sold nothing, but a day beyond the file is unknown."""
    if not sales.dates:
        raise InputError(f"{source} has no rows. Download it again.")
    first, last, needed = min(sales.dates), max(sales.dates), recipe.date_of(recipe.days - 1)
    # Most stores are shut on New Year's Day, so an extract may well begin a day late.
    if first > recipe.date_of(1) or last < needed:
        raise InputError(
            f"{source} runs from {first} to {last}, but the data set needs {recipe.start} to "
            f"{needed}. Use the competition's whole file, or choose other dates with "
            "`invbench prepare favorita --start ... --end ...`."
        )


def _select(sales: Sales, recipe: Recipe) -> tuple[NDArray[np.intp], dict[str, int]]:
    sold = sales.last >= 0
    unreturned = sold & ~sales.returned
    cutoff = recipe.splits["validation"].start
    history = np.minimum(sales.last + 1, cutoff) - sales.first
    pairs = np.flatnonzero(unreturned & (history >= recipe.min_history))
    counts = {"sold": int(sold.sum()), "unreturned": int(unreturned.sum()), "kept": len(pairs)}
    if not len(pairs):
        raise InputError(
            f"Of {counts['sold']:,} store-items, none has {recipe.min_history} days of history "
            f"before {recipe.date_of(cutoff)} and no negative sale. Lower --min-history."
        )
    if recipe.series is None:
        return pairs, counts
    if recipe.series > len(pairs):
        raise InputError(
            f"There are {len(pairs):,} series, too few for a subset of {recipe.series:,}. "
            "Lower --series."
        )
    # NumPy keeps a bit generator's raw stream the same across versions, unlike `choice`.
    lots = np.random.PCG64(recipe.seed).random_raw(len(pairs))
    return np.sort(pairs[np.argsort(lots)[: recipe.series]]), counts


def _promotions(status: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Shape (days, N). A day without a row keeps the promotion of the last day with one."""
    promoted: NDArray[np.uint8] = (status == PROMOTED).astype(np.uint8)
    for day in range(1, len(status)):
        promoted[day] |= promoted[day - 1] & (status[day] == ABSENT)
    return promoted
