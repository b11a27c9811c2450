"""The order sheet: a row for each series, which explains its order."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._errors import require
from invbench._files.output import check_format, format_of
from invbench._files.sheets import TABLE_FORMATS, check_table_name, write_table
from invbench._inventory.policy import Costs
from invbench._inventory.rules import OrderRule, SupplyTerms, supply_terms
from invbench._models.seasons import Values
from invbench._ordering.levels import Levels, plural
from invbench._ordering.situation import Situation
from invbench._ordering.workbook import write_workbook
from invbench._spelling import spelt

_LONG_OUT = 4  # Periods out of stock, after which the forecast may well be out of date.


@dataclass(frozen=True, eq=False)
class Sheet:
    """Orders, and what goes with them.

    Attributes:
        columns: Shape (N,) each, in the order of the series.
        situation: What they were made from.
        summary: Where the forecasts come from, and how they have done.
        notes: What was inferred from the input.
        warnings: What to look at before the orders go out.
    """

    columns: Mapping[str, NDArray[Any]]
    situation: Situation
    summary: list[str]
    notes: list[str]
    warnings: list[str]

    def to_frame(self) -> Any:
        import pandas as pd

        frame = pd.DataFrame(self.columns)
        said = {"summary": self.summary, "notes": self.notes, "warnings": self.warnings}
        frame.attrs.update({name: list(map(spelt, lines)) for name, lines in said.items()})
        return frame

    def save(self, path: Path) -> None:
        """Write the table, with its numbers as a person would: 12 and 0.3."""
        columns = {name: _tidy(values) for name, values in self.columns.items()}
        if format_of(path) == ".xlsx":
            write_workbook(path, columns)
        else:
            plain = "".join([*columns, *columns["unique_id"], *columns["model"]]).isascii()
            write_table(path, columns, marked=not plain)


def check_sheet_name(path: Path) -> None:
    """Refuse a name that `Sheet.save` cannot honour."""
    check_format(path, ("", ".xlsx", *TABLE_FORMATS, ".txt"))
    if format_of(path) == ".xlsx":
        require("openpyxl", extra="tables", purpose="Writing a workbook")
    else:
        check_table_name(path)


def fill_sheet(
    situation: Situation,
    stock: tuple[Values, Values],
    scenarios: Mapping[Costs | None, Levels],
    notes: list[str],
) -> Sheet:
    """The orders of the first scenario with their reasons, and those of the others beside them."""
    case, (on_hand, on_order), rule = situation.case, stock, OrderRule(situation.case.policy)
    position, levels = on_hand + on_order, next(iter(scenarios.values()))
    ended = situation.ended  # Perhaps discontinued: no stock is bought, and none sent back.
    for own in scenarios.values():
        own.forecast[ended], own.level[ended], own.model[ended] = 0, 0, ""
    orders, *further = (
        np.maximum(rule(own.level, position), np.where(ended, 0, -np.inf)) + 0.0  # Not -0.
        for own in scenarios.values()
    )
    titles = [f"order@{costs}" for costs in list(scenarios)[1:]]
    if len(set(titles)) < len(titles):  # Costs by series have no names of their own.
        titles = [f"order@{number}" for number in range(2, len(scenarios) + 1)]
    others = dict(zip(titles, further, strict=True))
    _add_remarks(levels, situation, orders)
    columns = {
        **_ids(situation),
        "order": orders,
        "arrives": _arrival(situation),
        "forecast": levels.forecast,
        "safety_stock": levels.level - levels.forecast,
        "level": levels.level,
        "on_hand": on_hand,
        "on_order": on_order,
        "position": position,
        "need": levels.level - position,
        "rule": _rules(situation, rule.changes(levels.level, position)),
        "lead_time": situation.lead_time,
        "service_level": levels.target,
        "model": levels.model,
        "remark": np.array([" ".join(levels.remarks.get(n, ())) for n in range(len(orders))], "O"),
        **others,
    }
    if "on_order" not in case.items:
        notes.append("The item list has no column on_order, so nothing is taken to be on order.")
    if others:
        notes.append(f"The orders are for the first unit costs; see also {', '.join(others)}.")
    return Sheet(columns, situation, levels.summary, notes, _warnings(columns, situation))


def _ids(situation: Situation) -> dict[str, NDArray[Any]]:
    """unique_id; and where it joins several columns, those too, to filter and look up by."""
    panel = situation.case.panel
    columns = {"unique_id": np.array(panel.ids, object)}
    parts = panel.keys
    if {len(panel.id_columns)} == set(map(len, parts)) != {1}:
        return (
            columns | dict(zip(panel.id_columns, np.array(parts, object).T, strict=True)) | columns
        )
    return columns


def _arrival(situation: Situation) -> NDArray[Any]:
    """The first period that each order serves."""
    panel = situation.case.panel
    periods = situation.now + situation.lead_time
    return panel.calendar.stamps(panel.starts + periods * panel.calendar.step)


def _rules(situation: Situation, changes: Mapping[str, NDArray[np.bool_]]) -> NDArray[Any]:
    """The supply rules that changed each order, in turn, with their values."""
    texts: list[list[str]] = [[] for _ in situation.out]
    for name in filter(changes.__contains__, SupplyTerms._fields):
        values = np.broadcast_to(getattr(situation.case.policy, name), len(texts))
        for series in np.flatnonzero(changes[name]).tolist():
            texts[series].append(f"{name} {values[series]:.12g}")
    return np.array([" then ".join(own) for own in texts], object)


def _add_remarks(levels: Levels, situation: Situation, orders: Values) -> None:
    panel, out = situation.case.panel, situation.out[:, situation.now :: -1]
    for series in np.flatnonzero(situation.ended).tolist():
        recorded = np.flatnonzero(~np.isnan(panel.demand[series]))
        since = f" after {panel.label(series, int(recorded[-1]))}" if recorded.size else ""
        levels.remarks[series] = [f"No sales on record{since}, so no stock is bought."]
    lately = np.where(out.all(axis=1), 0, out.argmin(axis=1))
    for series in np.flatnonzero(lately >= _LONG_OUT).tolist():
        levels.remark(series, f"Out of stock for the last {lately[series]:,} periods.")
    life = np.broadcast_to(supply_terms(situation.case.policy).shelf_life, len(orders))
    sells = levels.forecast / situation.horizons * np.where(np.isfinite(life), life, np.nan)
    for series in np.flatnonzero((orders > 0) & (orders > sells)).tolist():
        levels.remark(series, f"Only {sells[series]:,.1f} are forecast to sell in its shelf life.")


def _warnings(columns: Mapping[str, NDArray[Any]], situation: Situation) -> list[str]:
    orders, ended = columns["order"], situation.ended
    warnings = []
    if ended.any():
        warnings.append(
            f"No stock is bought for {plural(ended.sum(), 'item')} whose sales stop before the "
            f"last period, such as {columns['unique_id'][ended.argmax()]!r}. If nothing was sold "
            "since, give --fill-missing zero."
        )
    if returns := int(np.count_nonzero(orders < 0)):
        warnings.append(
            f"The order is negative, a return, for {plural(returns, 'item')}. If stock cannot be "
            "sent back, give --no-returns or --lost-sales."
        )
    counted = (np.nan_to_num(situation.known) % 1 == 0).all()
    if counted and not situation.case.policy.whole_units and (np.round(orders, 6) % 1 != 0).any():
        warnings.append("Some orders are fractions of a unit. To round them, give --whole-units.")
    return warnings


def _tidy(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "f":
        return values
    rounded = values.round(6) + 0.0
    return np.asarray(rounded, np.int64 if (rounded % 1 == 0).all() else np.float64)
