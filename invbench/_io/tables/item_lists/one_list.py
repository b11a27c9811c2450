"""One item list, read for a panel's series."""

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._ids import key_of
from invbench._io.tables.item_lists import item_rows
from invbench._io.tables.item_lists.by_id import Matched, match_rows
from invbench._io.tables.item_lists.item_columns import choice, columns_of
from invbench._io.tables.item_lists.item_doubts import check_lead_time_unit, doubts
from invbench._io.tables.item_lists.item_list import ItemList, OpenOrders, Texts, Values
from invbench._io.tables.item_lists.item_names import (
    FOR_THE_READER,
    STATUSES,
    STOCK,
    TEXTS,
    is_free,
)
from invbench._io.tables.item_lists.item_status import saying_ended, stopped_items
from invbench._io.tables.item_lists.item_values import as_term, in_units, read_cells, read_periods
from invbench._io.tables.keys.totals import named_as_totals
from invbench._io.tables.table import UNUSED, Table, listed

_NOT_NUMBERS = (*TEXTS, *STATUSES, "due_date")
# Other things go by these names too, so a column that cannot be read is only left out.
_OPTIONAL = (*FOR_THE_READER, "reserved", "fill_rate")


def match_list(table: Table, panel: Panel) -> Matched:
    """The rows of a list whose columns have their roles. A description may be the id as well."""
    found = columns_of(table)
    taken = [column.name for term in found if term not in TEXTS for column in found[term]]
    return item_rows.chosen_rows(match_rows(table, panel, [*taken, *table.having("bin")]))


class OneList:
    """A list's terms for each of its rows. Those in packs wait for the pack sizes of all lists.

    Without `check`, nothing is doubted: that was done when the list was read for the sold items.
    """

    def __init__(self, matched: Matched, panel: Panel, *, check: bool) -> None:
        self.matched, self.panel, self.table, self.check = matched, panel, matched.table, check
        self.found = columns_of(self.table)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.bins = item_rows.bin_columns(matched, self.found)
        self.numbers: dict[str, list[Values]] = {}
        required = {
            column.name: term
            for term, columns in self.found.items()
            for column in columns
            if term not in _NOT_NUMBERS and (columns[0].named or term not in _OPTIONAL)
        }
        cells = read_cells(matched, required)
        for term, columns in list(self.found.items()):
            if columns[0].name in required:
                self._read(term, cells)
            elif term not in _NOT_NUMBERS:
                try:
                    self._read(term, read_cells(matched, required | {columns[0].name: term}))
                except InputError as error:
                    self._leave_out(term, error)

    def packs(self) -> Values | None:
        """Shape (N,). The units in a pack, if this list has them."""
        return self._by_series("case_pack") if "case_pack" in self.numbers else None

    def items(self, packs: Values | None, settled: set[str]) -> ItemList:
        """Each series' terms. `settled` are those of all lists."""
        self._convert(packs)
        matched, found = self.matched, self.found
        columns = {term.removeprefix("supplier_"): self._by_series(term) for term in self.numbers}
        texts, open_orders = self._texts(), self._open_orders()
        used = {column.name: term for term, own in found.items() for column in own}
        if self.check:
            stock = {t: np.nansum(self.numbers[t], axis=0) for t in STOCK if t in self.numbers}
            if "on_hand" in stock and is_free(found["on_hand"][0].name):
                stock["free"] = stock["on_hand"]
            left_out = [name for name, (role, _) in self.table.roles.items() if role != UNUSED]
            said = doubts(matched, [*used, *left_out, *self.bins], stock, settled)
            self.notes += said[0]
            self.warnings += said[1]
        roles = (name if name == term else f"{term} in {name!r}" for name, term in used.items())
        read = ", ".join([f"ids in {listed(matched.id_columns)}", *roles])
        summary = matched.summary(read, [*used, *self.bins])
        return ItemList(
            columns,
            texts,
            tuple(column.due for column in found.get("on_order", ())),
            open_orders,
            self._unsold(),
            (summary, *item_rows.bins_note(matched, self.bins), *self.notes, *self.table.notes),
            tuple(self.warnings),
        )

    def _read(self, term: str, cells: dict[str, Values]) -> None:
        name, first = self.table.name, self.found[term][0]
        if term in STOCK and self.matched.shared:
            del self.found[term]
            self.notes.append(
                f"{name}: {first.name!r} was not used. Several series share a row, and "
                "each has its own stock: give each a row."
            )
        elif term in FOR_THE_READER and np.isnan(cells[first.name]).all():
            del self.found[term]
        elif term in ("holding", "stockout") and not (first.named or cells[first.name].any()):
            del self.found[term]
            self.notes.append(
                f"{name}: {first.name!r} is 0 throughout, and was not taken for a unit "
                f"cost. If it is one, give {choice(term, first.name)}."
            )
        else:
            if term.endswith("lead_time") and self.check:
                values = cells[first.name]
                self.warnings += check_lead_time_unit(self.matched, first, values, self.panel)
            calendar = self.panel.calendar
            read = [
                as_term(term, cells[c.name], c, self.matched, calendar) for c in self.found[term]
            ]
            self.numbers[term] = [values for values, _ in read]
            self.notes += [note for _, said in read for note in said]

    def _leave_out(self, term: str, error: InputError) -> None:
        name = self.found.pop(term)[0].name
        self.numbers.pop(term, None)
        said = self.notes if term in FOR_THE_READER else self.warnings
        said.append(f"{name!r} was not used as {term}. {error.args[0]}")

    def _convert(self, packs: Values | None) -> None:
        """Turn packs into units."""
        for term in list(self.numbers):
            pairs = zip(self.numbers[term], self.found[term], strict=True)
            try:
                self.numbers[term] = [in_units(self.matched, *pair, term, packs) for pair in pairs]
            except InputError as error:
                if self.found[term][0].named or (term == "on_hand" and packs is not None):
                    raise
                self._leave_out(term, error)
        if in_packs := [repr(c.name) for own in self.found.values() for c in own if c.packs]:
            self.notes.append(
                f"{self.table.name}: {listed(in_packs)} was turned from packs to units."
            )

    def _by_series(self, term: str) -> Values:
        pairs = list(zip(self.numbers[term], self.found[term], strict=True))
        if term not in STOCK:
            return item_rows.agreed(self.matched, *pairs[0], strict=term not in FOR_THE_READER)
        parts = np.column_stack([item_rows.added_up(self.matched, *own, term) for own in pairs])
        if term == "reserved":  # Some systems write what is owed with a minus sign.
            return np.asarray(np.nansum(np.abs(parts), axis=1))
        return parts if term == "on_order" else parts[:, 0]

    def _texts(self) -> dict[str, Texts]:
        matched = self.matched
        texts = {t: matched.texts(self.found[t][0].name) for t in TEXTS if t in self.found}
        reasons = stopped_items(matched, self.found, self.warnings)
        going = np.isin(matched.series, matched.series[reasons == ""])
        texts |= {"do_not_order": np.where(going, "", reasons), **self._spellings()}
        texts = {term: item_rows.first_text(matched, own) for term, own in texts.items()}
        texts["remark"] = item_rows.held_stock(
            matched, self.panel, self.bins, going & (reasons != "")
        )
        for series in saying_ended(list(texts.get("description", ()))):
            if not texts["do_not_order"][series]:
                texts["remark"][series] = "Its description says that it is no longer bought."
        return texts

    def _spellings(self) -> dict[str, Texts]:
        """Ids are matched without their odd spaces and invisible letters, which a look-up needs."""
        matched, keys = self.matched, [key_of(series) for series in self.panel.ids]
        spellings = {}
        for name in matched.id_columns:
            cells = self.table.frame[name].to_numpy(object)[matched.rows]
            odd = [
                n for n, cell in enumerate(cells) if isinstance(cell, str) and not cell.isascii()
            ]
            clean = matched.texts(name) if odd else ()
            for pair in odd:
                key = keys[matched.series[pair]]
                if clean[pair] in key and not cells[pair].startswith("'"):
                    part = f"spelling:{key.index(clean[pair])}"
                    if part not in spellings:
                        spellings[part] = np.full(len(cells), "", object)
                    spellings[part][pair] = cells[pair].strip(" ")
        return spellings

    def _open_orders(self) -> OpenOrders | None:
        """The stock on order with its due dates, if the list has one column of each."""
        if "due_date" not in self.found:
            return None
        if len(self.numbers.get("on_order", ())) != 1:
            del self.found["due_date"]
            return None
        (quantity,), (column,) = self.numbers["on_order"], self.found["due_date"]
        lines = self.matched.only(pending := np.nan_to_num(quantity) != 0)
        try:
            due = read_periods(lines, column.name, self.panel)
        except InputError as error:
            if column.named:
                raise
            self._leave_out("due_date", error)
            return None
        return OpenOrders(lines.series, quantity[pending], due)

    def _unsold(self) -> tuple[str, ...]:
        """The ids of the spare rows, but for headings and totals."""
        spare, frame = self.matched.spare, self.table.frame
        if not spare:
            return ()
        filled = np.zeros(len(frame), bool)
        for term in self.found.keys() - TEXTS:
            codes, texts = self.table.texts(self.found[term][0].name)
            filled |= np.array(list(map(bool, texts)))[codes]
        ids = list(dict.fromkeys(series for row, series in spare.items() if filled[row]))
        totals = {series for series in named_as_totals(ids) if len(series.split()) < 3}
        return tuple(series for series in ids if series not in totals)
