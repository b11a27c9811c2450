"""The nearest forecasts of a backtest: an order needs every period from one ahead on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.forecast_rows import ForecastRows
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.findings import HORIZON_MEANINGS
from invbench._io.tables.keys.ids import combined
from invbench._io.tables.options import flags
from invbench._io.tables.reading import differs
from invbench._io.tables.table import first_row

_HISTORY, _FROM_0_AFTER_DATE, _FROM_0_AT_DATE, _FROM_1_AT_DATE = HORIZON_MEANINGS


def from_one_ahead(rows: ForecastRows, located: Located, panel: Panel) -> Located:
    """The rows with horizons that count from 1, whatever the table counts from."""
    if located.between:
        located = _one_window_a_period(rows, located, panel)
    table = rows.table
    if not rows.target and rows.timing.anchor == "start":
        ahead = located.horizons - located.horizons.min() + 1
        located = replace(located, origins=located.origins - 1, horizons=ahead)
    if rows.timing.history and (past := located.horizons < 0).any() and not past.all():
        table.note("cells before a row's own date are history, and were left out.")
        located = located.only(~past)
    meaning = table.findings.get("horizons")
    if meaning is None and (not table.saved or table.options.ahead is not None):
        meaning = _propose_meaning(rows, located, panel)
    if meaning:
        table.findings["horizons"] = meaning
        located = _counted_from_1(located, meaning)
    if located.horizons.min() < 1:
        raise differs(table, table.saved, ["some of its rows are not after their cutoff"])
    present = np.zeros(int(located.horizons.max()) + 1, bool)
    present[located.horizons] = True
    if not present[1:].all():
        table, absent = located.table, first_row(~present[1:]) + 1
        row = first_row(located.horizons > absent)
        numbered = absent == 1 and rows.target and rows.cutoff and not rows.cutoff.stamps.dated
        date = str(rows.timing.cutoff)
        fold = f" If {date!r} only numbers the windows, give {flags('--fold-column', date)}."
        raise InputError(
            f"{table.where(row)} is {located.horizons[row]:,} periods ahead of its cutoff "
            f"({panel.calendar}), but no row is {absent} ahead. An order needs every period from "
            "1 ahead on: correct a stray date, add the rows, or check that forecasts and demand "
            f"have one frequency.{fold * bool(numbered)}{table.show([row])}"
        )
    return located


def _one_window_a_period(rows: ForecastRows, located: Located, panel: Panel) -> Located:
    """Of several cutoffs inside one period, keep the first: it has seen the least."""
    assert rows.cutoff is not None
    table = rows.table
    if located.horizons.max() == 1 and not (panel.demand.size or table.options.frequency):
        fix = f"--frequency {panel.calendar}" if " " not in str(panel.calendar) else "--demand"
        raise InputError(
            f"{table.name} has one row for each cutoff, so its periods may be {panel.calendar}, or "
            f"shorter ones that are not all forecast. If they are {panel.calendar}, give {fix}. "
            "If not, backtest again with a horizon that reaches the next cutoff."
        )
    table.note("its cutoffs fall between periods, and each was moved back to the last period seen.")
    moments = rows.cutoff.stamps.values[rows.cutoff.codes]
    windows, _ = combined([located.series, located.origins], len(moments))
    later = moments > pd.Series(moments).groupby(windows).transform("min").to_numpy()
    if not later.any():
        return located
    table.note("where several cutoffs fall in one period, the first was kept.")
    return located.only(~later)


def _counted_from_1(located: Located, meaning: str) -> Located:
    if meaning == _HISTORY:
        return located.only(located.horizons > 0) if located.horizons.max() > 0 else located
    later, earlier = meaning != _FROM_1_AT_DATE, meaning != _FROM_0_AFTER_DATE
    return replace(located, origins=located.origins - earlier, horizons=located.horizons + later)


def _propose_meaning(rows: ForecastRows, located: Located, panel: Panel) -> str | None:
    """Rows for the cutoff's own period are either history, or the first that are forecast."""
    table, date, nearest = located.table, rows.timing.cutoff or "", located.horizons.min()
    if nearest > 0:
        if nearest > 1 or rows.target or rows.timing.anchor == "start":
            return None
        earlier = _counted_from_1(located, _FROM_1_AT_DATE)
        if (
            table.named("cutoff_column")
            or _match_demand(located, panel)
            or not _match_demand(earlier, panel)
        ):
            return None
        table.note(f"by its actuals, {date} is the first period forecast.")
        return _FROM_1_AT_DATE
    seen, told = located.horizons < 1, table.options.ahead
    history = told == 0 or (told is None and _hold_the_actuals(located, panel, seen))
    if history and not seen.all():
        table.note("rows that are not after their cutoff are no forecasts, and were left out.")
        return _HISTORY
    if nearest == 0 and not rows.target:
        later, earlier = (
            _counted_from_1(located, m) for m in (_FROM_0_AFTER_DATE, _FROM_0_AT_DATE)
        )
        if told == 1 or _is_last_seen(rows, later, earlier, panel):
            table.note(f"horizons count from 0, which was read as the period after {date}.")
            return _FROM_0_AFTER_DATE
        if not _match_demand(earlier, panel):
            raise InputError(
                f"{table.name} counts its horizons from 0, which can be read in two ways. Give "
                f"{flags('--fold-column', date)} if 0 is the period of {date!r} itself, or "
                "--ahead 1 if it is the period after."
            )
    elif nearest < 0 or (date and rows.timing.anchor == "cutoff" and told != 1):
        row = first_row(seen)
        first = f"Give {flags('--fold-column', date)} if {date!r} is the first period forecast. "
        raise InputError(
            f"{table.where(row)} forecasts a period that is not after its cutoff "
            f"({panel.calendar}), but a cutoff is the last period seen. "
            f"{first * bool(nearest == 0)}Give --ahead 0 if such rows are history, "
            f"to leave them out.{table.show([row])}"
        )
    table.note(
        f"the period of {date} is itself forecast, so the cutoff is the period before."
        if date
        else "horizons count from 0, so 0 was read as one period after the cutoff."
    )
    return _FROM_0_AT_DATE


def _hold_the_actuals(located: Located, panel: Panel, rows: np.ndarray) -> bool:
    actual = located.actuals(panel, rows)
    known = ~np.isnan(actual)
    columns = [own[rows][known] for own in located.values.values()]
    return bool(columns and actual[known].any()) and all(
        (np.isclose(own, actual[known]) | np.isnan(own)).all() for own in columns
    )


def _is_last_seen(rows: ForecastRows, later: Located, earlier: Located, panel: Panel) -> bool:
    if later.actual is not None:  # With no other demand, both readings give the same figures.
        fits = _match_demand(later, panel) and not _match_demand(earlier, panel)
        return fits or not panel.demand.size
    return names.key(rows.timing.cutoff).startswith(("cutoff", "trainend", "last"))


def _match_demand(located: Located, panel: Panel) -> bool:
    if located.actual is None:
        return False
    demand = located.demand(panel, slice(None))
    both = ~np.isnan(demand + located.actual)
    return bool(both.any() and np.allclose(demand[both], located.actual[both]))
