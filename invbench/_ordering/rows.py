"""The rows of the order sheet: each series' order, and the figures that explain it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invbench._core.panel import Panel
from invbench._inventory.rules import OrderRule, SupplyTerms
from invbench._io.tables.item_lists.item_list import ItemList, Overrides, Texts, Values
from invbench._io.tables.item_lists.item_names import days_in_period
from invbench._ordering.levels import Levels
from invbench._ordering.remarks import Remarks, on_ended, on_history, on_orders, units
from invbench._ordering.snapshot import Snapshot
from invbench._ordering.stock import Stock

Columns: TypeAlias = dict[str, NDArray[Any]]

_FURTHEST = 10 * 365  # Days, or periods with no dates. Stock that lasts longer gets no date.


def order_rows(
    snapshot: Snapshot, stock: Stock, scenarios: Mapping[str, Levels], overrides: Overrides | None
) -> Columns:
    """The orders of the first scenario with their reasons, and a column for each of the others.

    `scenarios` are keyed by the title of that column.
    """
    case, position, remarks = snapshot.case, stock.position, Remarks()
    ended, stopped = snapshot.ended, case.items.stopped
    for each in scenarios.values():  # Perhaps discontinued: no stock is bought, and none sent back.
        for values in (each.ahead, each.forecast, each.variance, each.level):
            values[ended] = 0
    own = unchanged = next(iter(scenarios.values()))
    if overrides is not None:
        scenarios = {title: _overridden(each, overrides) for title, each in scenarios.items()}
        own = next(iter(scenarios.values()))
        ended = ended & (own.forecast <= 0)
    rule = OrderRule(case.policy)
    wanted = [rule(each.level, position) for each in scenarios.values()]
    noise = 1e-12 * np.abs(own.level)
    orders, *further = (
        np.where(stopped | (ended & (each < 0)) | (np.abs(each) <= noise), 0.0, each)
        for each in wanted
    )

    remarks.extend(own.remarks)
    remarks.add_where(ended, lambda n: on_ended(snapshot, n, orders[n]))
    remarks.extend(on_history(snapshot))
    remarks.extend(on_orders(snapshot, own, position, orders))
    for series in np.flatnonzero(stopped).tolist():  # Its forecast no longer matters.
        remarks.pop(series, None)
    reasons = case.items.texts["do_not_order"]
    remarks.add_where(
        stopped & (wanted[0] > noise),
        lambda n: f"Not ordered ({reasons[n]}), though it needs {units(wanted[0][n])}.",
    )
    remarks.extend(stock.remarks)
    remarks.add_where(case.items.texts["remark"] != "", case.items.texts["remark"].__getitem__)
    changes = {} if overrides is None else _changes(snapshot, unchanged, own, overrides, remarks)

    fill_rate = np.broadcast_to(_or_nan(case.policy.fill_rate), len(orders))
    rules = _rules(snapshot, rule.changes(own.level, position))
    return {
        **id_columns(case.panel, case.items),
        "order": orders,
        "arrives": _dates(case.panel, snapshot.now + snapshot.lead_time),
        "forecast": own.forecast,
        "safety_stock": own.level - own.forecast,
        "level": own.level,
        "on_hand": stock.on_hand,
        "on_order": stock.on_order,
        "position": position,
        "need": own.level - position,
        "rule": np.where(stopped, "do_not_order", rules),
        "lead_time": snapshot.lead_time,
        "service_level": np.where(np.isnan(fill_rate), own.target, np.nan),
        "model": np.where(ended, "", own.model),
        "remark": remarks.column(len(orders)),
        **dict(zip(list(scenarios)[1:], further, strict=True)),
        **listed_columns(case.items, orders),
        **_cover(snapshot, own, stock, orders),
        **({} if np.isnan(fill_rate).all() else {"fill_rate": np.array(fill_rate)}),
        **changes,
    }


def id_columns(panel: Panel, items: ItemList) -> Columns:
    """unique_id; and where it joins several columns, those too, to filter and look up by."""
    keys = [list(key) for key in panel.keys]
    for part in range(max(map(len, keys))):
        spellings = items.texts.get(f"spelling:{part}", np.zeros(0, object))
        for series in np.flatnonzero(spellings != "").tolist():
            keys[series][part] = spellings[series]
    columns = {"unique_id": np.array(["/".join(key) for key in keys], object)}
    if {len(panel.id_columns)} == set(map(len, keys)) != {1}:
        parts = dict(zip(panel.id_columns, np.array(keys, object).T, strict=True))
        return columns | parts | columns
    return columns


def listed_columns(items: ItemList, orders: Values) -> Columns:
    """What the item list has that helps to check and send an order."""
    columns: Columns = {t: items.texts[t] for t in ("description", "supplier") if t in items.texts}
    if "unit_price" in items:
        price = items["unit_price"]
        columns |= {"unit_price": price, "value": np.where(orders == 0, 0.0, orders * price)}
    return columns | ({"reserved": items["reserved"]} if "reserved" in items else {})


def _overridden(levels: Levels, overrides: Overrides) -> Levels:
    """The levels, with the forecast set or scaled in the periods that the orders cover."""
    snapshot = levels.snapshot
    ahead, inside = levels.ahead.copy(), _covered(snapshot, overrides)
    factor, forecast = overrides.factor[inside], overrides.forecast[inside]
    cells = overrides.series[inside], overrides.period[inside] - snapshot.now - 1
    ahead[cells] = np.where(np.isnan(factor), forecast, factor * ahead[cells])
    return levels.with_ahead(ahead) if inside.any() else levels


def _covered(snapshot: Snapshot, overrides: Overrides) -> NDArray[np.bool_]:
    """Whether each override is for a period that its item's order covers."""
    ahead = overrides.period - snapshot.now
    return np.asarray((ahead > 0) & (ahead <= snapshot.horizons[overrides.series]))


def _changes(
    snapshot: Snapshot, before: Levels, after: Levels, overrides: Overrides, remarks: Remarks
) -> Columns:
    periods = np.bincount(overrides.series[_covered(snapshot, overrides)], None, len(after.level))
    touched, horizons = periods > 0, snapshot.horizons
    change = np.where(touched, after.forecast - before.forecast, np.nan)
    remarks.add_where(
        touched,
        lambda n: (
            f"An override took the forecast from {before.forecast[n]:,.1f} to "
            f"{after.forecast[n]:,.1f}."
        ),
    )
    remarks.add_where(
        touched & (before.forecast == 0) & (periods < horizons),
        lambda n: f"It sets only {periods[n]} of the {horizons[n]} periods that the order covers.",
    )
    return {"override": change}


def _cover(snapshot: Snapshot, levels: Levels, stock: Stock, orders: Values) -> Columns:
    """How long the stock lasts. Past the periods that an order covers, their mean holds."""
    panel, horizons, position = snapshot.case.panel, snapshot.horizons, stock.position
    rate = np.where(levels.forecast > 0, levels.forecast / horizons, np.nan)
    days = days_in_period(panel.calendar)
    unit, length = ("periods", 1.0) if np.isnan(days) else ("weeks", days / 7)
    latest = np.s_[:, max(snapshot.now + 1 - int(horizons.max()), 0) : snapshot.now + 1]
    past = panel.demand[latest]
    counted = (np.arange(past.shape[1])[::-1] < horizons[:, None]) & ~snapshot.out[latest]
    recent = np.nansum(np.where(counted, past, 0), axis=1, dtype=np.float64)
    lasts = _periods_in_stock(snapshot, levels, stock, rate)
    near = lasts * np.nan_to_num(days, nan=1.0) <= _FURTHEST
    dates = _dates(panel, snapshot.now + 1 + np.where(near, lasts, 0).astype(np.int64))
    return {
        f"{unit}_cover_before": position.clip(0) / rate * length,
        f"{unit}_cover_after": (position + orders).clip(0) / rate * length,
        "recent_sales": recent,
        "runs_out": np.where(near, dates, blank(dates)),
    }


def _periods_in_stock(snapshot: Snapshot, levels: Levels, stock: Stock, rate: Values) -> Values:
    """How many whole periods the forecast is met without today's order. NaN if there is none."""
    horizons, lines = snapshot.horizons, stock.arrivals
    inside = np.arange(levels.ahead.shape[1]) < horizons[:, None]
    flows = -np.where(inside, np.nan_to_num(levels.ahead), 0)
    due = np.nan_to_num(lines.due - snapshot.now - 1).clip(0).astype(np.intp)
    np.add.at(flows, (lines.series, due), lines.quantity)
    left = (stock.on_hand - stock.reserved)[:, None] + flows.cumsum(axis=1)
    short = inside & (left < -1e-6 * levels.forecast[:, None])
    later = horizons + np.floor(left[:, -1] / rate + 1e-6)
    return np.asarray(np.where(short.any(axis=1), short.argmax(axis=1), later), np.float64)


def blank(values: NDArray[Any]) -> Any:
    """What stands for an empty cell among these values."""
    kinds = {"M": np.datetime64("NaT", "D"), "O": "", "U": ""}
    return kinds.get(values.dtype.kind, np.nan)


def _dates(panel: Panel, periods: NDArray[np.integer[Any]]) -> NDArray[Any]:
    return panel.calendar.stamps(panel.starts + periods * panel.calendar.step)


def _or_nan(value: float | Values | None) -> float | Values:
    return np.nan if value is None else value


def _rules(snapshot: Snapshot, changes: Mapping[str, NDArray[np.bool_]]) -> Texts:
    """The supply rules that changed each order, in turn, with their values."""
    texts: list[list[str]] = [[] for _ in snapshot.ended]
    for name in filter(changes.__contains__, SupplyTerms._fields):
        values = np.broadcast_to(getattr(snapshot.case.policy, name), len(texts))
        for series in np.flatnonzero(changes[name]).tolist():
            texts[series].append(f"{name} {values[series]:.12g}")
    return np.array([" then ".join(own) for own in texts], object)
