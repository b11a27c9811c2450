"""Backtests in other layouts, turned into a row for each series, cutoff and period.

Their horizons, periods, snapshots or series may head columns, and their actuals may be rows.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._core.panel import Panel
from invbench._files import names
from invbench._io.tables.backtests.proposals import (
    anchor_of,
    is_dated,
    proposed_cutoff,
    proposed_fold,
    proposed_horizon,
)
from invbench._io.tables.backtests.timing import Timing, propose_timing, record, seconds, which_end
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.dates import is_date, is_period
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import condition
from invbench._io.tables.reading import differs
from invbench._io.tables.table import UNUSED, Table, listed

_NUMBERED = re.compile(
    r"(?P<model>.*?)[\W_]*(?P<word>(?<![^\W_])(?:[fhtmwdn]|lag|step|horizon|lead|month|week|day))?"
    r"[\W_]*(?P<ahead>\d{1,3})(?:[\W_]*(?:step|month|week|day)s?(?:[\W_]*ahead)?)?",
    re.IGNORECASE,
)
_CURRENT = re.compile(r"(current|this)[\W_]*(month|week|period)?$", re.IGNORECASE)
_WHAT = {"periods": "period", "series": "series"}
_AS_DEMAND = {"id": "id", "time": "time", "model": "demand"}
_ACTUAL_ROWS = frozenset({"actual", "actuals", "ist", "history"})


def unfold(table: Table) -> Table:
    """The long table that a saved reading makes of the columns that hold "forecasts"."""
    if not (columns := table.having("forecasts")):
        return table
    if what := table.findings.get("other_columns"):
        return _stacked(table, {"forecast": dict(zip(columns, columns, strict=True))}, _WHAT[what])
    if not (models := _by_horizon(table, columns)):
        raise differs(table, table.saved, [f"{listed(columns)} do not count the periods ahead"])
    rest = [c for c in columns if not any(c in own.values() for own in models.values())]
    return _stacked(table, _with_own_period(table, models, rest), "horizon")


def propose_layout(table: Table, demand: Panel | None) -> Table:
    """The long table, with the roles of its timing."""
    known = set(table.free).intersection(demand.ids if demand else ())
    series = [column for column in table.free if column in known]
    if series and not find_id_columns(table, series) and not names.is_known(series[0]):
        table = _stacked(table, {"forecast": dict(zip(series, series, strict=True))}, "series")
        return propose_timing(table)
    spread = [c for c in table.free if _NUMBERED.fullmatch(c) or is_period(c)]
    spread = [column for column in spread if not names.is_spread(column)]
    if len(spread) < 2 or proposed_horizon(table):
        return propose_timing(table)
    cutoff, rest = proposed_cutoff(table), replace(table, frame=table.frame.drop(columns=spread))
    time = find_time_columns(rest, [cutoff or ""])
    dates = {*filter(None, [cutoff]), *time, *(c for c in rest.free if is_dated(rest, c))}
    periods = [column for column in spread if is_period(column)]
    by_period = {"forecast": dict(zip(periods, periods, strict=True))}
    if not dates and len(periods) > 1:
        table = _stacked(table, by_period, "period")
    if len(dates) != 1:
        return propose_timing(table)

    (date,) = dates
    anchor = "cutoff" if cutoff else anchor_of(date)
    starts = date in table.named("fold_column")
    if models := _by_horizon(table, spread):
        # Planners' lags, and NeuralProphet's yhat1, count back from the row's date.
        back = "lag" in names.words(spread[0]) or bool(re.search(r"\b[MW]-\d", spread[0]))
        back = back or (date, spread[0]) == ("ds", "yhat1")
        beside = any(names.mentions(c, names.FORECASTS) for c in rest.free if c != date)
        if not (anchor or starts) and (beside or table.options.ahead or proposed_fold(table)):
            return propose_timing(table)  # Numbered models, or a model's lagged inputs.
        if not (anchor or starts or back or table.named("time_columns")):
            raise which_end(
                table, date, " If each column is a model, one period ahead, give --ahead 1."
            )
        if anchor != "cutoff":
            models = _with_own_period(table, models, rest.free)
        long = _stacked(table, models, "horizon")
        if date in table.named("time_columns") or not (anchor or starts):
            timing = Timing([date], horizon=_unused(table, "horizon"))
        else:
            meaning = "start" if starts or not anchor else anchor
            timing = Timing((), date, _unused(table, "horizon"), anchor=meaning)
    elif len(periods) > 1:
        long, title = _stacked(table, by_period, "period"), _unused(table, "period")
        timing = Timing([title], date, anchor=anchor or "snapshot")
        at = seconds(long, [(title,), (date,)], slice(None))
        if not anchor and len(at) == 2 and (at[title,] <= at[date,]).all():
            timing = Timing([date], title, anchor="snapshot")
    else:
        return propose_timing(table)
    # A number in the row belongs to its date. It may be the actual of a target, and no more.
    numbers = [c for c in table.free if c != date and holds_numbers(table.frame[c])]
    kept = [c for c in numbers if names.is_id(c) or names.mentions(c, names.KEYS)]
    kept += table.named("id_columns")
    if timing.cutoff != date:
        kept.append(table.pick("value_column", names.VALUE, table.roles) or "")
    aside = [column for column in numbers if column not in kept]
    table.assign(aside, UNUSED, "it is the same for all horizons")
    record(long, timing, "the only date beside forecasts in columns")
    return long


def split_off_actuals(table: Table) -> tuple[Table, Table | None]:
    """The rows of forecasts; and those that a label such as Actuals marks, as a table of demand."""
    if not table.saved:
        _propose_actual_rows(table)
    name, _, label = condition(table.findings.get("actual_rows", "="))
    if not name or (column := table.find(name)) is None:
        return table, None
    codes, labels = table.texts(column)
    if not (rows := np.array([own == label for own in labels])[codes]).any():
        return table, None
    table.note(f"the rows where {column} is {label!r} are no forecasts, but the demand.")
    roles = {}
    if table.saved:
        of_demand = _AS_DEMAND | {
            "forecasts": _WHAT.get(table.findings.get("other_columns", ""), "")
        }
        known = ((c, of_demand.get(role)) for c, (role, _) in table.roles.items() if c != column)
        roles = {c: (role, table.saved) for c, role in known if role and c in table.frame}
    windows = proposed_cutoff(table), proposed_fold(table), proposed_horizon(table)
    columns = list(roles) or [c for c in table.free if c not in (column, *windows)]
    frame = table.frame[rows][columns].drop_duplicates()
    return table.only(~rows), replace(table, frame=frame, roles=roles, notes=[], findings={})


def _propose_actual_rows(table: Table) -> None:
    has_actuals = any(names.key(c) in group for c in table.free for group in names.VALUE[:2])
    for column in table.free:
        cells = table.frame[column]
        if has_actuals and names.key(column) not in names.MODEL:
            continue
        if cells.dtype.kind != "O" or names.is_id(column) or names.key(column) == "ds":
            continue
        if holds_numbers(cells.iloc[:100]) and not (anchor_of(column) and is_dated(table, column)):
            continue
        labels = table.texts(column)[1]
        lone = ("y",) if names.key(column) in (*names.MODEL, "variable") else ()
        marked = [
            own
            for own in labels
            if own in lone
            or (names.mentions(own, _ACTUAL_ROWS) and not names.mentions(own, names.FORECASTS))
        ]
        if len(marked) == 1 and len(labels) > 2:
            table.findings["actual_rows"] = f"{column}={marked[0]}"
            return


def _by_horizon(table: Table, columns: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each model, its column for each horizon, if they count up from 0 or 1."""
    models: dict[str, dict[str, str]] = {}
    for column in columns:
        match = None if is_date(column) else _NUMBERED.fullmatch(column)
        if match and holds_numbers(table.frame[column]):
            models.setdefault(match["model"] or "forecast", {})[str(int(match["ahead"]))] = column
    counting = {}
    for model, own in models.items():
        numbers = sorted(map(int, own))
        nearest = own[str(numbers[0])]  # A waterfall's first period is mostly empty.
        filled = not is_period(nearest) or table.frame[nearest].notna().mean() > 0.5
        if filled and numbers[0] <= 1 and 0 < numbers[-1] - numbers[0] == len(numbers) - 1:
            counting[model] = own
    return counting


def _with_own_period(
    table: Table, models: dict[str, dict[str, str]], others: Sequence[str]
) -> dict[str, dict[str, str]]:
    """Before M+1 and M+2, the horizon 0 is called M, or Current."""
    whole = {}
    for model, columns in models.items():
        stem, plus, _ = columns.get("1", "").partition("+")
        found = [c for c in others if names.key(c) == names.key(stem) or _CURRENT.match(c)]
        numbers = plus and found and holds_numbers(table.frame[found[0]])
        whole[model] = {"0": found[0]} | columns if numbers else columns
    return whole


def _stacked(table: Table, models: dict[str, dict[str, str]], what: str) -> Table:
    """A row for each cell that holds a number, with its title in a column named `what`."""
    keys = list(dict.fromkeys(key for own in models.values() for key in own))
    stacked = [column for own in models.values() for column in own.values()]
    values = {model: np.full((len(table.frame), len(keys)), np.nan) for model in models}
    for model, own in models.items():
        values[model][:, list(map(keys.index, own))] = read_matrix(table, list(own.values()))
    rows, at = np.nonzero(np.logical_or.reduce([~np.isnan(own) for own in values.values()]))
    if not table.saved:
        table.assign(stacked, "forecasts", f"a {what} heads it")
    for others in (others for others, own in _WHAT.items() if own == what):
        table.findings["other_columns"] = others
    frame = table.frame.drop(columns=stacked).iloc[rows].copy()
    frame[_unused(table, what)] = pd.Categorical.from_codes(at, keys)
    for model, numbers in values.items():
        frame[_unused(replace(table, frame=frame), model)] = numbers[rows, at]
    table.note(f"there is a column for each {what}, from {stacked[0]} to {stacked[-1]}.")
    return replace(table, frame=frame)


def _unused(table: Table, name: str) -> str:
    return _unused(table, f"{name}s") if name in table.columns else name
