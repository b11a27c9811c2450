"""One pass over train.csv, in any order of rows: Arrow parses a block, and NumPy files it away."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, csv

from invbench._datasets.favorita.recipe import Recipe
from invbench._datasets.favorita.sides import Sides
from invbench._datasets.favorita.sources import Source, check_columns, parse_date, stream
from invbench._errors import InputError
from invbench._inventory.policy import LARGEST

COLUMN_TYPES = {
    # A block holds few distinct dates, so each is parsed once, in whichever spelling.
    "date": pa.dictionary(pa.int32(), pa.string()),
    "store_nbr": pa.int32(),
    "item_nbr": pa.int32(),
    "unit_sales": pa.float32(),
    "onpromotion": pa.bool_(),
}

ABSENT, SOLD, PROMOTED = 0, 1, 2

BLOCK_SIZE = 1 << 23


class Sales:
    """The sales of every store-item, of which pair `store * len(items) + item` is one.

    Attributes:
        units: Shape (days, pairs). Day by day, as the file is, so that writes stay close together.
        status: Shape (days, pairs). ABSENT, SOLD or PROMOTED.
        first: Shape (pairs,). The first period with a row, up to the recipe's end.
        last: Shape (pairs,). The last such period, or -1.
        returned: Shape (pairs,). Whether any of those rows is negative.
        dates: The dates in the whole file.
    """

    def __init__(self, source: Source, sides: Sides, recipe: Recipe) -> None:
        pairs = len(sides.stores) * len(sides.items)
        self.units = np.zeros((recipe.days, pairs), np.float32)
        self.status = np.zeros((recipe.days, pairs), np.uint8)
        self.first = np.full(pairs, np.iinfo(np.int32).max, np.int32)
        self.last = np.full(pairs, -1, np.int32)
        self.returned = np.zeros(pairs, bool)
        self.dates: set[date] = set()
        self._source, self._recipe = source, recipe
        self._stores, self._items = pa.array(sides.stores, "int32"), pa.array(sides.items, "int32")
        self._header: list[str] = []
        self._pending = bytearray()

    def read(self, progress: Callable[[int, int], None] | None = None) -> None:
        """Take in the whole file."""
        stream(self._source, self._take, progress)
        self._parse(len(self._pending))

    def _take(self, piece: bytes) -> None:
        self._pending += piece
        if len(self._pending) >= BLOCK_SIZE:
            whole_lines = (self._pending.rfind(b"\n") + 1) or (self._pending.rfind(b"\r") + 1)
            self._parse(whole_lines or len(self._pending))

    def _parse(self, length: int) -> None:
        block, self._pending = self._pending, self._pending[length:]
        start = 0
        if not self._header:
            line = re.split(rb"[\r\n]", block[:1000])[0]
            self._header = line.decode("utf-8-sig", "replace").replace('"', "").split(",")
            check_columns(self._source, self._header, tuple(COLUMN_TYPES))
            start = len(line)
        if start == length:
            return
        try:
            table = csv.read_csv(
                pa.py_buffer(block)[start:length],
                csv.ReadOptions(column_names=self._header),
                convert_options=csv.ConvertOptions(
                    column_types=COLUMN_TYPES, include_columns=list(COLUMN_TYPES)
                ),
            )
        except pa.ArrowInvalid as error:
            raise self._unreadable(str(error)[:300]) from None
        for batch in table.to_batches():
            self._file_away(batch)

    def _file_away(self, batch: Any) -> None:
        recipe = self._recipe
        try:
            dates = [parse_date(text) for text in batch["date"].dictionary.to_pylist()]
        except ValueError as error:
            raise self._unreadable(str(error)) from None
        self.dates.update(dates)
        wanted = np.array([recipe.start <= day <= recipe.end for day in dates], bool)
        if not wanted.any():
            return
        if not wanted.all():
            batch = batch.filter(wanted[batch["date"].indices.to_numpy()])
        periods = np.array([(day - recipe.start).days for day in dates], np.int32)
        period = periods[batch["date"].indices.to_numpy()]
        store = self._positions(batch, "store_nbr", self._stores, "is not in stores.csv")
        item = self._positions(batch, "item_nbr", self._items, "is not in items.csv")
        pair = store.astype(np.intp) * len(self._items) + item
        units = batch["unit_sales"].to_numpy(zero_copy_only=False)
        self._refuse(batch, ~(np.abs(units) <= LARGEST), "has no usable unit_sales")

        np.minimum.at(self.first, pair, period)
        np.maximum.at(self.last, pair, period)
        self.returned[pair[units < 0]] = True

        kept = np.flatnonzero(period < recipe.days)
        cell = period[kept].astype(np.intp) * len(self.first) + pair[kept]
        grid, status = self.units.reshape(-1), self.status.reshape(-1)
        # Each row signs its cell: one that then finds another's signature shares the cell.
        grid[cell] = kept
        repeated = np.zeros(len(period), bool)
        repeated[kept] = (grid[cell] != kept) | (status[cell] != ABSENT)
        self._refuse(batch, repeated, "appears twice")
        promoted = batch["onpromotion"].fill_null(False).to_numpy(zero_copy_only=False)
        grid[cell] = units[kept]
        status[cell] = np.where(promoted[kept], PROMOTED, SOLD)

    def _positions(self, batch: Any, column: str, known: Any, fault: str) -> NDArray[np.int32]:
        positions = compute.index_in(batch[column], known)
        if positions.null_count:
            unknown = positions.is_null().to_numpy(zero_copy_only=False)
            self._refuse(batch, unknown, f"has a value of {column} that {fault}")
        return np.asarray(positions)

    def _refuse(self, batch: Any, bad: NDArray[np.bool_], fault: str) -> None:
        if bad.any():
            row = batch.slice(int(bad.argmax()), 1).to_pylist()[0]
            raise self._unreadable(
                f"the row of store {row['store_nbr']}, item {row['item_nbr']} "
                f"on {row['date']} {fault}"
            )

    def _unreadable(self, cause: str) -> InputError:
        return InputError(
            f"Cannot use {self._source}: {cause}. Mend that row, or download the file again."
        )
