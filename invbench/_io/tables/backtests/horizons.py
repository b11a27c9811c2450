"""What a horizon counts, in a backtest that dates only its cutoffs.

Cutoffs a week apart may be one weekly period apart, or seven daily ones. The actuals tell: where
two windows reach the same period, they must show the same demand.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from invbench._core.calendar import FREQUENCIES, Calendar
from invbench._io.tables.backtests.forecast_rows import ForecastRows
from invbench._io.tables.keys.frequency import to_ticks
from invbench._io.tables.reading import check_calendar
from invbench._io.tables.table import first_series

_ROWS = 200_000  # A sample of this size settles it.


def calendar_of_horizons(rows: ForecastRows, of_cutoffs: Calendar) -> Calendar:
    """The coarsest calendar under which the actuals agree; failing that, that of the cutoffs."""
    table = rows.table
    if rows.target or rows.horizon is None or table.options.frequency:
        check_calendar(table, of_cutoffs)
        return of_cutoffs
    finer = [
        replace(of_cutoffs, step=step)
        for unit, step in reversed(FREQUENCIES.values())
        if unit == of_cutoffs.unit
        and of_cutoffs.step % step == 0
        and of_cutoffs.step // step <= rows.horizon.max()
    ]
    saved = table.findings.get("calendar") if table.saved else None
    fitting = (c for c in (of_cutoffs, *finer) if (str(c) == saved if saved else _agree(rows, c)))
    check_calendar(table, found := next(fitting, of_cutoffs))
    if found.unit != "integer" and not saved:
        table.notes.append(
            f"{table.name} dates only its cutoffs, and its horizons were read as {found}. If they "
            "count other periods, give --frequency."
        )
    return found


def _agree(rows: ForecastRows, calendar: Calendar) -> bool:
    """Whether most do. A few that differ are slips, for `with_actuals` to name."""
    assert rows.cutoff is not None
    assert rows.horizon is not None
    if rows.actual is None:
        return True
    sample = first_series(rows.series, _ROWS)
    origins = to_ticks(rows.cutoff, calendar)[rows.cutoff.codes[sample]] // calendar.step
    keys = [rows.series[sample], origins + rows.horizon[sample]]
    seen = pd.Series(rows.actual[sample]).groupby(keys).agg(["min", "max", "count"])
    telling = seen[(seen["count"] > 1) & ((seen["min"] != 0) | (seen["max"] != 0))]
    differ = ~np.isclose(telling["min"], telling["max"])
    return bool(np.count_nonzero(differ) <= 0.2 * len(telling))
