"""The orders as one web page: totals, the rows to check, and each item over time."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._files.output import write_text
from invbench._ordering.levels import covered
from invbench._ordering.sheet import Sheet
from invbench._pages.page import render_page, rounded
from invbench._pages.terms import policy_terms
from invbench._spelling import spelt

_PERIODS = range(26, 157)  # Of each item's history. Many items get fewer.
_CELLS = 800_000  # Of all histories, which keeps the page near 5 MB.
_LISTED = (
    *("unique_id", "description", "supplier", "order", "value", "arrives", "forecast", "level"),
    *("position", "runs_out", "rule", "model", "remark"),
)


def write_order_report(sheet: Sheet, path: Path) -> None:
    """Write the page, which needs no other file and no network."""
    snapshot, comparison = sheet.levels.snapshot, sheet.comparison
    data = {
        "title": sheet.title,
        "about": f"Ordered with {policy_terms(sheet.case.policy, snapshot.lead_time)}.",
        "summary": list(map(spelt, sheet.summary)),
        "warnings": list(map(spelt, sheet.warnings)),
        "notes": list(map(spelt, sheet.notes)),
        "items": {name: _cells(sheet.columns[name]) for name in _LISTED if name in sheet.columns},
        "suppliers": {name: _cells(values) for name, values in sheet.by_supplier().items()},
        "comparison": comparison
        and {
            "verdict": comparison.verdict,
            "method": comparison.method,
            "rows": [
                {key: _cells(np.array([value]))[0] for key, value in row.items()}
                for row in comparison.rows()
            ],
        },
        "history": _history(sheet),
    }
    write_text(path, render_page(__name__, "orders", data))


def _cells(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind in "fiu":
        return [_whole(rounded(value, 12)) for value in values.astype(float).round(6).tolist()]
    return ["" if text == "NaT" else text for text in map(str, values)]


def _whole(value: float | None) -> float | None:
    return int(value) if value is not None and value.is_integer() else value


def _lines(values: NDArray[np.floating]) -> list[list[float | None]]:
    """Rows of figures, with as many digits as a chart can show."""
    largest = np.nan_to_num(np.abs(values), posinf=0).max(axis=1, initial=1e-9, keepdims=True)
    unit = 10.0 ** np.maximum(2 - np.floor(np.log10(largest)), 0)
    cut = np.round(values * unit) / unit
    cells = cut.astype(object)
    cells[~np.isfinite(cut)] = None
    whole = (np.abs(cut) < 2**53) & (np.nan_to_num(cut) % 1 == 0)
    cells[whole] = cut[whole].astype(np.int64)
    return list(cells.tolist())


def _history(sheet: Sheet) -> dict[str, Any]:
    """Sales up to now, the forecast after it, and the levels of the test. Periods count from 0."""
    levels, panel = sheet.levels, sheet.case.panel
    snapshot, count = levels.snapshot, len(levels.level)
    now, horizons = snapshot.now, snapshot.horizons
    first = max(0, now + 1 - int(np.clip(_CELLS // count, _PERIODS[0], _PERIODS[-1])))
    shown = slice(first, now + 1)
    sales = panel.demand[:, shown].astype(np.float64)
    out = np.zeros(sales.shape, bool) if panel.in_stock is None else ~panel.in_stock[:, shown]
    odd = np.isnan(levels.sales[:, shown]) & ~out & (np.nan_to_num(sales) != 0)
    # An override shows in the sheet's forecast, which the chart must add up to.
    made, used = covered(levels.ahead, horizons), sheet.columns["forecast"][:count]
    even = (used / horizons)[:, None]
    ahead = _lines(np.where(np.isclose(made, used)[:, None], levels.ahead, even))
    history = {
        "labels": [panel.label(0, period) for period in range(first, now + 1 + horizons.max())],
        "sales": _lines(sales),
        "ahead": [own[:horizon] for own, horizon in zip(ahead, horizons.tolist(), strict=True)],
        "out_of_stock": _periods(out & ~np.isnan(sales)),
        "left_out": _periods(odd),
        "origins": [],
    }
    if (held_out := levels.held_out) is None:
        return history
    origins = np.asarray(held_out.origins)
    tested = (origins >= max(first, held_out.split)) & (origins < now)
    return history | {
        "origins": (origins[tested] - first).tolist(),
        "levels": _lines(held_out.levels[:, tested]),
        "forecasts": _lines(held_out.forecast[:, tested]),
    }


def _periods(marked: NDArray[np.bool_]) -> dict[int, list[int]]:
    return {n: np.flatnonzero(marked[n]).tolist() for n in np.flatnonzero(marked.any(1)).tolist()}
