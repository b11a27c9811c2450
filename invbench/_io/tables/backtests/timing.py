"""Which columns of a backtest say what period a row forecasts, and from when.

Names propose them. Where there are more dates than names, a target lies after its cutoff.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.dates import holds_dates, is_period
from invbench._io.tables.keys.ids import fewest_to_identify, find_id_columns, text_columns
from invbench._io.tables.keys.times import find_time_columns, read_time
from invbench._io.tables.options import flags
from invbench._io.tables.table import Table, clean_text, distinct, listed

Anchor: TypeAlias = Literal["cutoff", "snapshot", "start"]
"""What dates a window: the last period seen, the day that it was made, or its first period."""

_SAMPLE = 5_000
_START = re.compile(r"(window|fold|test|forecast|fcst|pred).*(start|begin|from|first)|^start")
_SNAPSHOT = re.compile(r"snapshot|version|cycle|vintage|creat|issue|generat|made|^run|submi")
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


def find_timing(table: Table) -> Timing:
    """The one reading that names and values allow, with the roles recorded."""
    cutoff, fold = proposed_cutoff(table), proposed_fold(table)
    horizon = table.pick("horizon_column", names.HORIZON)
    horizon = horizon if horizon and holds_numbers(table.frame[horizon]) else None
    taken = [*table.roles, *filter(None, (cutoff, horizon, fold))]
    time = find_time_columns(table, taken)
    dated = [c for c in table.columns if c not in (*taken, *time) and is_dated(table, c)]
    table.assign(dated, "not used", "it holds dates")
    table.assign([fold], "not used", "it numbers the windows")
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
    else:
        raise _no_cutoffs(table, time)
    table.assign([*time, horizon], "not used", "other columns say as much")
    record(table, timing, why)
    return timing


def is_backtest(table: Table) -> bool:
    """Whether the flags or the columns say that the table holds windows of forecasts."""
    options = table.options
    if options.ahead is not None or options.model_columns:
        return True
    horizon = table.pick("horizon_column", names.HORIZON)
    return bool(
        proposed_cutoff(table)
        or proposed_fold(table)
        or (horizon and holds_numbers(table.frame[horizon]))
        or any(anchor_of(column) and is_dated(table, column) for column in table.columns)
    )


def record(table: Table, timing: Timing, why: str) -> None:
    """Give the columns their roles."""
    table.assign(timing.target, "time", why)
    table.assign([timing.cutoff], timing.anchor, why)
    table.assign([timing.horizon], "horizon")
    table.assign([timing.fold], "fold")


def proposed_cutoff(table: Table) -> str | None:
    """The column with a cutoff's name, unless it holds names, as a country of origin does."""
    column = table.pick("cutoff_column", names.CUTOFF)
    if column is None or table.named("cutoff_column"):
        return column
    cells = table.frame[column]
    return column if holds_numbers(cells) or any(map(_is_period, cells.iloc[:5])) else None


def proposed_fold(table: Table) -> str | None:
    """The column that numbers the windows. fable calls it `.id`."""
    if named := table.named("fold_column"):
        return named[0]
    if ".id" in table.columns and {".model", ".mean"} & set(table.columns):
        return None if ".id" in table.named("id_columns") else ".id"
    return next((c for c in table.columns if names.key(c) in names.FOLD), None)


def anchor_of(column: str) -> Anchor | None:
    """What a column's name says of the window that it dates."""
    key = names.key(column)
    if key in names.CUTOFF[0] or re.search(r"cutoff|origin|train.*end|last.*(seen|obs)", key):
        return "cutoff"
    return "start" if _START.search(key) else "snapshot" if _SNAPSHOT.search(key) else None


def is_dated(table: Table, column: str) -> bool:
    """Whether a column holds dates, which may be written as 202406 if its name says so."""
    cells = table.frame[column]
    if holds_dates(cells):
        return not is_period(column)
    coded = (re.fullmatch(r"(19|20)\d\d[0-5]\d(\d\d)?", clean_text(c)) for c in cells.iloc[:20])
    return bool(names.mentions(column, names.CALENDAR) or anchor_of(column)) and all(coded)


def _is_period(cell: object) -> bool:
    return is_period(clean_text(cell))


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
    sample = slice(None, None, max(1, len(table.frame) // _SAMPLE))
    own = tuple(time)
    at = _seconds(table, [own, *((c,) for c in (*dated, cutoff) if c)], sample)
    targets = [t for t in at if t != (cutoff,) and (t == own or not table.named("time_columns"))]
    anchors = [a for a in at if len(a) == 1 and cutoff in (None, a[0]) and np.ptp(at[a])]
    pairs = [(t, a) for t in targets for a in anchors if _follows(at[t], at[a])]
    if time and horizon and not cutoff:
        lags = distinct(table.frame[horizon])
        ahead = np.array([float(str(lag).replace(",", ".")) for lag in lags[1]] + [0])[lags[0]]
        pairs = [(t, a) for t, a in pairs if a == own and _lags(at[t], at[a], ahead[sample], t[0])]
    elif not cutoff:  # A date that no name explains must lie right before its first target.
        hinted = [(t, a) for t, a in pairs if anchor_of(a[0])]
        near = [(t, a) for t, a in pairs if (at[t] - at[a]).min() <= 1.15 * _step(at[t])]
        pairs = hinted or ([] if fold or table.options.ahead == 1 else near)
    if not pairs or (cutoff and ((horizon and not time) or (own, (cutoff,)) in pairs)):
        return None
    # The end of a window follows its cutoff too, but is the same throughout the window.
    counts = {t: len(np.unique(at[t])) for t, _ in pairs}
    finest = [own] if own in counts else [t for t in counts if counts[t] == max(counts.values())]
    if len(finest) > 1:
        cause = "has several columns that could hold the period that is forecast"
        raise table.doubt(cause, "time_columns", [t[0] for t in finest])
    (anchor,) = max((a for t, a in pairs if t == finest[0]), key=lambda a: at[a].mean())
    if not (cutoff or time or horizon or anchor_of(anchor) or _TARGET.search(finest[0][0].lower())):
        both = f"{flags('--time-column', *finest[0])} {flags('--cutoff-column', anchor)}"
        raise table.lacks("the cutoff", f"If {anchor!r} is the last period seen, give {both}.")
    meaning = "cutoff" if cutoff else anchor_of(anchor) or ("snapshot" if horizon else "cutoff")
    return Timing(finest[0], anchor, anchor=meaning)


def _seconds(
    table: Table, candidates: Sequence[tuple[str, ...]], rows: slice
) -> dict[tuple[str, ...], Integers]:
    found = {}
    for columns in filter(None, candidates):
        with suppress(InputError):  # If the column is used, the cell is named then.
            times = read_time(replace(table, notes=[]), columns)
            if times.stamps.dated:
                found[columns] = times.stamps.values[times.codes[rows]]
    return found


def _step(seconds: Integers) -> float:
    return float(np.median(np.diff(np.unique(seconds)))) if np.ptp(seconds) else np.inf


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
    if len(time) > 1 or table.named("time_columns"):
        return as_target
    as_cutoff = Timing((), date, horizon, anchor=anchor_of(date) or "snapshot")
    if anchor_of(date):
        return as_cutoff
    times = read_time(replace(table, notes=[]), time)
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


def which_end(table: Table, date: str) -> InputError:
    """The error for a date that may be the cutoff or the target."""
    return InputError(
        f"{table.name} can be read in two ways. Give {flags('--cutoff-column', date)} if {date!r} "
        f"is the last period that a forecast had seen, or {flags('--time-column', date)} if it is "
        "the period that is forecast."
    )


def _no_cutoffs(table: Table, time: Sequence[str]) -> InputError:
    remedy = "A forecast table needs two of --time-column, --cutoff-column and --horizon-column."
    if not time:
        return table.lacks("the dates", remedy)
    what = "the cutoff, the last period that a forecast had seen"
    ids = find_id_columns(table, time) or text_columns(table, time)
    models = [column for column in table.columns if names.key(column) in names.MODEL]
    keys = [*time, *ids, *models]
    if fewest_to_identify(table, [], keys) is not None:
        one_step = "If each row was forecast in the period before it, give --ahead 1."
        return table.lacks(what, f"{one_step} Otherwise add a column of cutoffs or of folds.")
    spare = [c for c in table.columns if c not in keys and not names.is_saved_index(c)]
    spare = [c for c in spare if 2 * table.frame[c].nunique() <= len(table.frame)]
    if found := set(fewest_to_identify(table, spare, keys) or ()).difference(keys):
        fold = flags("--fold-column", min(found))
        remedy = f"If {listed(found)} tells the windows apart, give {fold}. {remedy}"
    return table.lacks(what, remedy)
