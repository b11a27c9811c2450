"""The order sheet: a row for each item, with totals by supplier and the rows to check."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from invbench._case.resolve import Case
from invbench._core.calendar import Integers
from invbench._files.output import check_format, format_of
from invbench._files.sheets import TABLE_FORMATS, check_table_name, write_table
from invbench._ordering.levels import Levels
from invbench._ordering.rows import Columns, blank
from invbench._ordering.todays_rule import RuleComparison
from invbench._ordering.workbook import write_workbook
from invbench._spelling import spelt

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Sheet:
    """Orders, and what goes with them.

    Attributes:
        columns: The series in their order, and then the listed items that have no sales.
        levels: Those of the series under the first unit costs, before any override.
        summary: Where the forecasts come from, and how they have done.
        notes: What was inferred from the input.
        warnings: What to look at before the orders go out.
        comparison: With the rule by which the items are ordered today, if there is one.
    """

    columns: Columns
    levels: Levels
    summary: list[str]
    notes: list[str]
    warnings: list[str]
    comparison: RuleComparison | None = None

    @property
    def case(self) -> Case:
        return self.levels.snapshot.case

    @property
    def title(self) -> str:
        return f"Orders at the end of {self.case.panel.label(0, self.levels.snapshot.now)}"

    @property
    def to_check(self) -> Integers:
        """The rows with a remark: the most valuable orders first, or else the largest."""
        return self.largest_first(np.flatnonzero(self.columns["remark"] != ""))

    def largest_first(self, rows: Integers) -> Integers:
        """Some rows by the value of their orders, and then by their size."""
        keys = (self.columns[name][rows] for name in ("order", "value") if name in self.columns)
        return rows[np.lexsort([-np.nan_to_num(np.abs(key)) for key in keys])]

    def by_supplier(self) -> Columns:
        """The totals of each supplier that gets an order or has a remark, the largest first.

        It is empty if the item list names no suppliers. Returns are not set off against orders.
        """
        if "supplier" not in self.columns:
            return {}
        names, groups = np.unique(self.columns["supplier"].astype(str), return_inverse=True)
        placed, count = self.columns["order"] > 0, len(names)

        def total(values: NDArray[Any]) -> NDArray[np.float64]:
            return np.bincount(groups, np.nan_to_num(values), count).astype(np.float64)

        totals: Columns = {
            "supplier": np.where(names == "", "(none)", names).astype(object),
            "items": total(placed).astype(np.int64),
            "units": total(self.columns["order"] * placed),
        }
        if "value" in self.columns:
            totals["value"] = total(self.columns["value"] * placed)
        totals["to_check"] = total(self.columns["remark"] != "").astype(np.int64)
        shown = np.flatnonzero(totals["items"] + totals["to_check"])
        shown = shown[np.argsort(-totals.get("value", totals["units"])[shown], kind="stable")]
        return {name: values[shown] for name, values in totals.items()}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.columns)
        said = {"summary": self.summary, "notes": self.notes, "warnings": self.warnings}
        frame.attrs.update({name: list(map(spelt, lines)) for name, lines in said.items()})
        frame.attrs["comparison"] = self.comparison.rows() if self.comparison else []
        return frame

    def save(self, path: Path) -> None:
        """Write the table, with its numbers as a person would: 12 and 0.3."""
        columns = _tidy(self.columns)
        if format_of(path) != ".xlsx":
            texts = (own.tolist() for own in columns.values() if own.dtype == object)
            plain = all("".join(own).isascii() for own in (list(columns), *texts))
            write_table(path, columns, marked=not plain)
            return
        rows = np.concatenate([self.to_check, np.flatnonzero(columns["remark"] == "")])
        sheets = {"Orders": {name: values[rows] for name, values in columns.items()}}
        if suppliers := self.by_supplier():
            sheets["Suppliers"] = _tidy(suppliers)
        said = {"date": [self.title], "warning": self.warnings, "summary": self.summary}
        lines = [
            (kind, text) for kind, own in (said | {"note": self.notes}).items() for text in own
        ]
        sheets["Notes"] = dict(zip(("kind", "text"), np.array(lines, object).T, strict=True))
        write_workbook(path, sheets)


def check_sheet_name(path: Path) -> None:
    """Refuse a name that `Sheet.save` cannot honour."""
    check_format(path, ("", ".xlsx", *TABLE_FORMATS, ".txt"))
    if format_of(path) != ".xlsx":
        check_table_name(path)


def stacked(parts: Sequence[Columns]) -> Columns:
    """The rows of all parts, under the columns of the first. What a part lacks is empty."""
    return {
        name: np.concatenate(
            [own.get(name, np.full(len(own["order"]), blank(values))) for own in parts],
            dtype=object if values.dtype == object else None,
        )
        for name, values in parts[0].items()
    }


def _tidy(columns: Columns) -> Columns:
    def tidy(name: str, values: NDArray[Any]) -> NDArray[Any]:
        if values.dtype.kind != "f":
            return values
        rounded = values.round(2 if name == "value" or "_cover_" in name else 6) + 0.0
        whole = ((rounded % 1 == 0) & (np.abs(rounded) < 2**53)).all()
        return np.asarray(rounded, np.int64 if whole else np.float64)

    return {name: tidy(name, values) for name, values in columns.items()}
