"""Backtests with a column for each horizon or for each period, turned into a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._files import names
from invbench._io.tables.backtests.timing import (
    Timing,
    anchor_of,
    is_dated,
    proposed_cutoff,
    proposed_fold,
    record,
    which_end,
)
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.dates import is_period
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.table import Table

_NUMBERED = re.compile(
    r"(?P<model>.*?)[\W_]*(?P<word>(?<![^\W_])(?:[fhtmwdn]|lag|step|horizon|lead|month|week|day))?"
    r"[\W_]*(?P<ahead>\d{1,3})(?:[\W_]*(?:step|month|week|day)s?(?:[\W_]*ahead)?)?",
    re.IGNORECASE,
)


def unfold(table: Table) -> tuple[Table, Timing] | None:
    """The long table and its timing, if one of the two dates is spread over columns."""
    spread = [c for c in table.free if _NUMBERED.fullmatch(c) or is_period(c)]
    if not spread or table.pick("horizon_column", names.HORIZON):
        return None
    cutoff, rest = proposed_cutoff(table), replace(table, frame=table.frame.drop(columns=spread))
    time = find_time_columns(rest, [cutoff or ""])
    dates = {*filter(None, [cutoff]), *time, *(c for c in rest.free if is_dated(rest, c))}
    if len(dates) != 1:
        return None
    (date,) = dates
    anchor = "cutoff" if cutoff else anchor_of(date)
    if models := _by_horizon(table, spread):
        if table.named("time_columns") or (not anchor and "lag" in names.words(spread[0])):
            timing = Timing([date], horizon=_unused(table, "horizon"))
        elif anchor:
            timing = Timing((), date, _unused(table, "horizon"), anchor=anchor)
        elif table.named("fold_column"):
            timing = Timing((), date, _unused(table, "horizon"), anchor="start")
        elif table.options.ahead or proposed_fold(table):
            return None  # Numbered models.
        else:
            raise which_end(table, date)
        if timing.target and (table.options.ahead or proposed_fold(table)):
            return None
    elif len(periods := [column for column in spread if is_period(column)]) > 1:
        models = {"forecast": {column: column for column in periods}}
        timing = Timing([_unused(table, "period")], date, anchor=anchor or "snapshot", history=True)
    else:
        return None
    long = _stacked(table, models, timing)
    record(long, timing, "the only date beside forecasts in columns")
    return long, timing


def _by_horizon(table: Table, columns: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each model, its column for each horizon, if they count up from 0 or 1."""
    models: dict[str, dict[str, str]] = {}
    for column in columns:
        if (match := _NUMBERED.fullmatch(column)) and holds_numbers(table.frame[column]):
            models.setdefault(match["model"] or "forecast", {})[str(int(match["ahead"]))] = column
    counting = {}
    for model, own in models.items():
        numbers = sorted(map(int, own))
        nearest = table.frame[own[str(numbers[0])]]  # A waterfall's first period is mostly empty.
        in_turn = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
        if in_turn and len(numbers) > 1 and nearest.notna().mean() > 0.5:
            counting[model] = own
    return counting


def _stacked(table: Table, models: dict[str, dict[str, str]], timing: Timing) -> Table:
    """A row for each cell that holds a number, with the title that it stood under."""
    keys = list(dict.fromkeys(key for own in models.values() for key in own))
    stacked = [column for own in models.values() for column in own.values()]
    values = {}
    for model, own in models.items():
        values[model] = np.full((len(table.frame), len(keys)), np.nan)
        values[model][:, list(map(keys.index, own))] = read_matrix(table, list(own.values()))
    rows, at = np.nonzero(np.logical_or.reduce([~np.isnan(own) for own in values.values()]))
    table.assign(
        stacked, "forecasts", "a horizon heads it" if timing.horizon else "a date heads it"
    )
    kept = [column for column in table.columns if column not in stacked]
    if timing.cutoff:  # A number in the row belongs to its cutoff, and not to the periods forecast.
        ids = table.named("id_columns")
        numbers = [c for c in kept if holds_numbers(table.frame[c]) and c != timing.cutoff]
        aside = [c for c in numbers if c not in ids and not names.mentions(c, names.KEYS)]
        aside = [c for c in aside if not names.entity(c) and names.key(c) not in names.SERIES[1]]
        table.assign(aside, "not used", "it is the same for all horizons")
    frame = table.frame[kept].iloc[rows].copy()
    frame[timing.horizon or timing.target[0]] = pd.Categorical.from_codes(at, keys)
    for model, own in values.items():
        frame[_unused(replace(table, frame=frame), model)] = own[rows, at]
    what = "horizon" if timing.horizon else "period that is forecast"
    table.note(f"there is a column for each {what}, from {stacked[0]} to {stacked[-1]}.")
    return replace(table, frame=frame)


def _unused(table: Table, name: str) -> str:
    return _unused(table, f"{name}s") if name in table.columns else name
