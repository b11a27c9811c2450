"""Which columns of a backtest say what period a row forecasts, and from when.

Names propose them. Where there are more dates than names, a target lies after its cutoff.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.proposals import (
    Anchor,
    anchor_of,
    counts,
    is_dated,
    proposed_cutoff,
    proposed_fold,
    proposed_horizon,
    read_horizons,
    role_of,
)
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.ids import (
    fewest_to_identify,
    find_id_columns,
    text_columns,
)
from invbench._io.tables.keys.times import find_time_columns, read_time
from invbench._io.tables.options import flags
from invbench._io.tables.table import UNUSED, Table, clean_text, spaced

_SAMPLE = 5_000
_TWO_OF_THREE = "Name two columns, with --time-column, --cutoff-column or --horizon-column."
_TARGET = re.compile(r"forecast|fcst|target|period|month|week|^ds$")


@dataclass(frozen=True)
class Timing:
    """The columns that place a row. With a target alone, each row is one period ahead.

    Attributes:
        anchor: What the column `cutoff` means.
        history: Whether rows before their cutoff are to be expected, as in a waterfall.
    """

    target: Sequence[str] = ()
    cutoff: str | None = None
    horizon: str | None = None
    fold: str | None = None
    anchor: Anchor = "cutoff"
    history: bool = False

    @property
    def columns(self) -> list[str]:
        return [*self.target, *filter(None, (self.cutoff, self.horizon, self.fold))]

    @classmethod
    def of(cls, table: Table) -> "Timing":
        """The timing that the roles of a table's columns give."""
        target, history = table.having("time"), table.findings.get("other_columns") == "periods"
        horizon, fold = (next(iter(table.having(role)), None) for role in ("horizon", "fold"))
        for anchor in get_args(Anchor):
            for cutoff in table.having(anchor):
                return cls(target, cutoff, None if target else horizon, None, anchor, history)
        if target:
            return cls(target, None, horizon, fold)
        return cls((), fold, horizon, anchor="start")


def propose_timing(table: Table) -> Table:
    """Give the columns the one timing that their names and values allow."""
    cutoff, fold = proposed_cutoff(table), proposed_fold(table)
    horizon = proposed_horizon(table)
    taken = [*table.roles, *filter(None, (cutoff, horizon, fold))]
    time = find_time_columns(table, taken)
    dated = [c for c in table.columns if c not in (*taken, *time) and is_dated(table, c)]
    table.assign(dated, UNUSED, "it holds dates")
    table.assign([fold], UNUSED, "it numbers the windows")
    why = "its name"
    if table.named("fold_column") and (time or horizon):
        timing = Timing(time, fold=fold) if time else Timing((), fold, horizon, anchor="start")
    elif found := _by_order(table, time, dated, cutoff, horizon, fold):
        timing, why = found, "the target lies after the cutoff"
    elif cutoff and (time or horizon):
        timing = Timing(time, cutoff, None if time else horizon)
    elif time and horizon:
        timing = _target_or_cutoff(table, time, horizon)
    elif time and (fold or table.options.ahead == 1):
        timing = Timing(time, fold=fold)
    elif time or cutoff:
        timing, why = _by_repeats(table, time, cutoff), "it tells the rows of one date apart"
    else:
        raise table.lacks("the dates", _TWO_OF_THREE)
    table.assign([*time, horizon], UNUSED, "other columns say as much")
    record(table, timing, why)
    return table


def record(table: Table, timing: Timing, why: str) -> None:
    """Give the columns their roles."""
    table.assign(timing.target, "time", why)
    table.assign([timing.cutoff], timing.anchor, why)
    table.assign([timing.horizon], "horizon", "its name, and it counts")
    table.assign([timing.fold], "fold")


def _by_order(
    table: Table,
    time: list[str],
    dated: list[str],
    cutoff: str | None,
    horizon: str | None,
    fold: str | None,
) -> Timing | None:
    """The reading that the order of the dates gives, where it is not the one that names give."""
    if not dated:
        return None
    sample = spaced(len(table.frame), _SAMPLE)
    own = tuple(time)
    at = seconds(table, [own, *((c,) for c in (*dated, cutoff) if c)], sample)
    targets = [t for t in at if t != (cutoff,) and (t == own or not table.named("time_columns"))]
    anchors = [a for a in at if len(a) == 1 and cutoff in (None, a[0]) and np.ptp(at[a])]
    pairs = [(t, a) for t in targets for a in anchors if _follows(at[t], at[a])]
    if time and horizon and not cutoff:
        ahead = read_horizons(table.only(sample), horizon, back=True)
        pairs = [(t, a) for t, a in pairs if a == own and _lags(at[t], at[a], ahead, t[0])]
    elif not cutoff:  # A date that no name explains must lie right before its first target.
        hinted = [(t, a) for t, a in pairs if anchor_of(a[0])]
        near = [(t, a) for t, a in pairs if (at[t] - at[a]).min() <= 1.15 * _step(at[t])]
        told = fold or table.options.ahead == 1
        pairs = [pair for pair in hinted if pair in near] or ([] if told else near or hinted)
    if not pairs or (cutoff and ((horizon and not time) or (own, (cutoff,)) in pairs)):
        return None
    # The end of a window follows its cutoff too, but is the same throughout the window.
    sizes = {t: len(np.unique(at[t])) for t, _ in pairs}
    finest = [own] if own in sizes else [t for t in sizes if sizes[t] == max(sizes.values())]
    if len(finest) > 1:
        cause = "has several columns that could hold the period that is forecast"
        raise table.doubt(cause, "time_columns", [t[0] for t in finest])
    (anchor,) = max((a for t, a in pairs if t == finest[0]), key=lambda a: at[a].mean())
    if not (cutoff or time or horizon or anchor_of(anchor) or _TARGET.search(finest[0][0].lower())):
        both = f"{flags('--time-column', *finest[0])} {flags('--cutoff-column', anchor)}"
        raise table.lacks("the cutoff", f"If {anchor!r} is the last period seen, give {both}.")
    meaning = "cutoff" if cutoff else anchor_of(anchor) or ("snapshot" if horizon else "cutoff")
    return Timing(finest[0], anchor, anchor=meaning)


def seconds(
    table: Table, candidates: Sequence[tuple[str, ...]], rows: slice
) -> dict[tuple[str, ...], Integers]:
    """The times in some rows, for those of the candidates that hold dates."""
    found = {}
    for columns in filter(None, candidates):
        with suppress(InputError):  # If the column is used, the cell is named then.
            times = read_time(table.quiet, columns)
            if times.stamps.dated:
                found[columns] = times.stamps.values[times.codes[rows]]
    return found


def _step(moments: Integers) -> float:
    return (
        float(np.median(np.diff(np.unique(moments)).astype(float))) if np.ptp(moments) else np.inf
    )


def _follows(target: Integers, anchor: Integers) -> bool:
    """Whether no target ends before its anchor, and some begin after it."""
    return bool((target + 0.97 * _step(target) > anchor).all() and (target > anchor).any())


def _lags(target: Integers, anchor: Integers, horizons: np.ndarray, name: str) -> bool:
    """Whether the target is as far ahead of the anchor as the horizons say."""
    off = np.abs((target - anchor) / _step(target) - horizons).max()
    proposed = _TARGET.search(names.key(name)) and "end" not in names.words(name)
    return bool(off < (1.05 if proposed else 0.1))


def _target_or_cutoff(table: Table, time: list[str], horizon: str) -> Timing:
    """A table with one date and a horizon. The date may be either end of the forecast."""
    as_target, date = Timing(time, horizon=horizon), time[0]
    back = "-" in clean_text(table.frame[horizon].iloc[0])  # As in M-1.
    if len(time) > 1 or back or table.named("time_columns"):
        return as_target
    as_cutoff = Timing((), date, horizon, anchor=anchor_of(date) or "snapshot")
    if anchor_of(date):
        return as_cutoff
    times = read_time(table.quiet, time)
    first = table.frame[times.codes == times.stamps.values.argmin()]
    if first[horizon].nunique() == 1:  # The first target is reached by one window alone.
        return as_target
    if actual := table.pick("value_column", names.VALUE[:2]):
        keys = [date, *(find_id_columns(table, time) or text_columns(table, [date, actual]))]
        some = table.frame[times.codes < 20].groupby(keys, observed=True)[actual].nunique()
        return as_target if (some > 1).mean() < 0.05 else as_cutoff
    if _TARGET.search(names.key(date)) and names.key(date) != "forecastdate":
        return as_target
    raise which_end(table, date)


def which_end(table: Table, date: str, more: str = "") -> InputError:
    """The error for a date that may be the cutoff or the target."""
    return InputError(
        f"{table.name} can be read in two ways. Give {flags('--cutoff-column', date)} if {date!r} "
        f"is the last period that a forecast had seen, or {flags('--time-column', date)} if it is "
        f"the period that is forecast.{more}"
    )


def no_cutoffs(table: Table) -> InputError:
    """The error for forecasts that do not say when they were made."""
    from_now = " Forecasts from now need none, if all are of periods after the last sale."
    return InputError(
        f"{table.name} has no column of cutoffs, the last period that each forecast had seen. "
        "If each was made in the period before its own, give --ahead 1. Otherwise add a column "
        "of cutoffs or of folds, or name it with --cutoff-column."
        + from_now
        * table.options._ordering
    )


def _by_repeats(table: Table, time: list[str], cutoff: str | None) -> Timing:
    """With one date, what tells its rows apart is a horizon or a fold. The values allow both."""
    dates = time or [str(cutoff)]
    what = "the cutoff, the last period that a forecast had seen" if time else "the horizons"
    some = table.some_periods(dates[-1])
    if not time and (periods := _numbers_the_periods(table, str(cutoff))):
        raise table.lacks("the periods", periods)
    counting = [c for c in table.free if c not in dates and counts(some, c) and role_of(c)]
    ids = find_id_columns(table, dates) or text_columns(some, [*dates, *counting])
    keys = [*dates, *ids, *(c for c in table.free if names.key(c) in names.MODEL)]
    spare = [
        c for c in table.free if c not in keys and 2 * some.frame[c].nunique() <= len(some.frame)
    ]
    found = fewest_to_identify(some, sorted(spare, key=lambda c: not role_of(c)), keys)
    if found is None or len(extra := [c for c in found if c not in keys]) > 1:
        raise table.lacks(what, _TWO_OF_THREE)
    if not (extra or time):
        raise table.lacks(what, _TWO_OF_THREE)
    if not extra and table.options._ordering:  # They may all be from now, as `locate` will see.
        return Timing(time)
    if not extra:
        raise no_cutoffs(table)
    (column,) = ids if names.is_id(extra[0]) and len(ids) == 1 else extra  # An id may be a fold's.
    ahead = counts(some, column) and any(
        re.fullmatch(r"\D*0?[01](\.0)?\D*", text) for text in table.texts(column)[1]
    )
    if ahead and role_of(column) == "horizon":
        return _target_or_cutoff(table, time, column) if time else Timing((), cutoff, column)
    if time and role_of(column) == "fold":
        return Timing(time, fold=column)
    ways = [
        f"If {column!r} counts the periods ahead, give {flags('--horizon-column', column)}."
    ] * bool(ahead)
    if (
        time
        and not np.ptp(table.frame.groupby(dates, observed=True)[column].nunique())
        and not ahead
    ):
        # Each date has all of its values, where the first and the last are in only one window.
        ways.append("If each row was forecast in the period before its own, give --ahead 1.")
    elif time:
        ways.append(
            f"If {column!r} tells the windows apart, give {flags('--fold-column', column)}."
        )
    raise table.lacks(what, " ".join(ways) or _TWO_OF_THREE)


def _numbers_the_periods(table: Table, cutoff: str) -> str:
    """The advice for a column that counts on from one window into the next, as no horizon does."""
    some = table.only(slice(_SAMPLE))
    for column in (c for c in table.free if c != cutoff and holds_numbers(table.frame[c])):
        numbers = pd.to_numeric(some.frame[column].astype(object), errors="coerce")
        windows = numbers.groupby(some.frame[cutoff], observed=True).agg(["min", "max", "nunique"])
        runs = (windows["max"] - windows["min"] + 1 == windows["nunique"]).all()
        if runs and windows["min"].is_unique and len(windows) > 1 and not (numbers % 1).any():
            before = pd.to_numeric(windows.index.astype(object), errors="coerce") + 1
            fold = "" if (before == windows["min"]).all() else f" {flags('--fold-column', cutoff)}"
            return f"If {column!r} numbers them, give {flags('--time-column', column)}{fold}."
    return ""
