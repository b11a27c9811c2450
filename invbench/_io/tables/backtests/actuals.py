"""The actuals in a forecast table, which repeat for each cutoff and must all agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._core.calendar import Floats, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.keys.grid import check_size
from invbench._io.tables.options import flags
from invbench._io.tables.table import SHOWN, first_series

_TOLERANCE = 1e-6  # Forecasting libraries pass the actuals through float32.


def with_actuals(
    grid: Panel, tables: Sequence[Located], shifts: Integers, last_target: int
) -> Panel:
    """The demand moved by `shifts`, and extended by the actuals in the tables."""
    count, periods = grid.demand.shape
    known = periods  # The periods that the moved demand fills.
    if periods and shifts.any():
        stops = periods - np.isnan(grid.demand[:, ::-1]).argmin(axis=1)
        known = max(periods + int(shifts.min()), int((stops + shifts).max()))
    length = max(known, last_target + 1)
    values = grid.demand.size + sum(len(each.series) for each in tables)
    check_size(tables[0].table.name, values, count, length)
    demand = np.full((count, length), np.nan)
    in_stock = None if grid.in_stock is None else np.ones((count, length), bool)
    for shift in np.unique(shifts).tolist() if periods else ():
        rows, moved = shifts == shift, slice(shift, min(known, shift + periods))
        demand[rows, moved] = grid.demand[rows, : known - shift]
        if in_stock is not None and grid.in_stock is not None:
            in_stock[rows, moved] = grid.in_stock[rows, : known - shift]
    starts = grid.starts - shifts * grid.calendar.step
    panel = replace(grid, demand=demand, starts=starts, covariates=(), in_stock=in_stock)
    for each in tables:
        _add_actuals(each, panel, shifts)
    if periods and np.isnan(demand[:, known:]).all():
        # Forecasts may reach past the demand. Its length still is what tensors are matched with.
        in_stock = None if in_stock is None else in_stock[:, :known]
        panel = replace(panel, demand=demand[:, :known], in_stock=in_stock)
    return panel


def _add_actuals(located: Located, panel: Panel, shifts: Integers) -> None:
    """Write the actuals into the empty cells of the panel, whose series have moved by `shifts`."""
    actual = located.actual
    if actual is None:
        return
    count, length = panel.demand.shape
    cells = (np.arange(count) * length + shifts)[located.series]
    cells += located.origins
    cells += located.horizons
    own = np.full(count * length, np.nan)
    present = ~np.isnan(actual) if np.isnan(actual.min()) else slice(None)
    own[cells[present]] = actual[present]
    if row := _first_disagreement(actual, own[cells]):
        same = np.flatnonzero((cells == cells[row[0]]) & ~np.isnan(actual))
        table = located.table
        raise InputError(
            f"{table.name} gives different actuals for "
            f"{_place(panel, *divmod(int(cells[row[0]]), length))} ({panel.calendar}). Correct "
            "them, or check --id-column and --frequency. If the column holds forecasts, give "
            f"{flags('--model-column', *table.having('actuals'))}."
            f"{table.show([row[0], int(same[-1])])}"
        )
    demand = panel.demand.reshape(-1)
    if cell := _first_disagreement(own, demand):
        at = int(np.argmax((cells == cell[0]) & ~np.isnan(actual)))
        raise _mismatch(located, at, panel, *divmod(cell[0], length))
    np.copyto(demand, own, where=np.isnan(demand))


def check_actuals(located: Located, panel: Panel) -> None:
    """Compare the actuals with demand that they may not change."""
    if located.actual is not None:
        targets = located.origins + located.horizons
        inside = np.flatnonzero(targets < panel.demand.shape[1])
        series, targets = located.series[inside], targets[inside]
        if at := _first_disagreement(located.actual[inside], panel.demand[series, targets]):
            raise _mismatch(located, inside[at[0]], panel, series[at[0]], int(targets[at[0]]))


def no_actuals(located: Located) -> InputError:
    """The error for a table with no actuals and no demand. It names what may be the actuals."""
    rows = first_series(located.series, 5_000)
    keys = [located.series[rows], located.origins[rows] + located.horizons[rows]]
    frame = pd.DataFrame({column: own[rows] for column, own in located.values.items()})
    steady = [c for c in frame if frame[c].groupby(keys).nunique().max() == 1 < frame.shape[1]]
    steady.sort(key=lambda column: not names.mentions(column, names.ACTUALS, names.QUANTITIES))
    choices = " or ".join(flags("--value-column", column) for column in steady[:SHOWN])
    remedy = f"If a column holds them, name it: {choices}. If none does," if steady else "So"
    return located.table.lacks("the actuals", f"{remedy} give --demand FILE.")


def _first_disagreement(one: Floats, other: Floats) -> list[int]:
    """The first position, if any, at which both have a number and they differ."""
    doubtful = np.flatnonzero((one < other) | (one > other))
    differ = ~np.isclose(one[doubtful], other[doubtful], rtol=_TOLERANCE, atol=1e-9)
    return list(map(int, doubtful[differ][:1]))


def _mismatch(located: Located, row: int, panel: Panel, series: int, period: int) -> InputError:
    assert located.actual is not None
    numbered = " Periods of an array or a data set are numbered from 0."
    return InputError(
        f"{located.table.where(row)} has an actual of {located.actual[row]:.10g} for "
        f"{_place(panel, series, period)}, but the demand is {panel.demand[series, period]:.10g}. "
        "Check that both come from the same data and are dated alike, or remove the actuals "
        f"from the table.{numbered if panel.calendar.unit == 'integer' else ''}"
    )


def _place(panel: Panel, series: int, period: int) -> str:
    return f"series {panel.ids[series]!r} at {panel.label(series, period)}"
