"""Where the sales end. An order is placed there, so a stray or unfinished period must not be it."""

import numpy as np

from invbench._core.calendar import DAY, Floats
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.tables.keys.frequency import to_ticks
from invbench._io.tables.keys.times import Times, header_times
from invbench._io.tables.options import flags
from invbench._io.tables.sales.demand_grid import periods_to_sum_by
from invbench._io.tables.table import Table

_EXPECTED = 8  # Where fewer sales than this are missing, it may be chance.
_RECENT = 13


def periods_of_sales(panel: Panel, times: Times, *, plan: bool) -> int:
    """How many of the periods are history. With `plan`, empty ones at the end are still to come."""
    table, length = times.table, int(panel.demand.shape[1])
    if table.options.last_period is not None:
        return _until(panel, table, str(table.options.last_period))
    filled = length
    while filled > 1 and np.isnan(panel.demand[:, filled - 1]).all():
        filled -= 1
    ordering = table.options._ordering
    if ordering or table.options.sum_by or np.isnan(panel.demand[:, filled - 2 : filled]).any():
        unfinished = _unfinished(times) if table.options.sum_by else ""
        if not _check_tail(panel, table, filled, bool(unfinished)) and unfinished:
            last, before = (panel.label(0, filled - back) for back in (1, 2))
            fix = f"It was left out. To keep it, give {flags('--last-period', last)}."
            if not ordering:
                fix = f"To leave it out, as an order does, give {flags('--last-period', before)}."
            table.warn(f"its last period, {last}, is not complete: {unfinished}. {fix}")
            return filled - ordering
    return filled if plan or ordering else length


def _until(panel: Panel, table: Table, date: str) -> int:
    """The periods up to the one that holds a date."""
    labels = [panel.label(0, period) for period in range(panel.demand.shape[1])]
    span = f"The periods of {table.name} run from {labels[0]} to {labels[-1]}."
    try:
        if date in labels:
            return labels.index(date) + 1
        tick = to_ticks(header_times(table.quiet, [date]), panel.calendar, between=True)[0]
    except InputError:
        raise InputError(f"--last-period cannot be {date!r}. {span} Give one of them.") from None
    if not 0 <= (period := int(tick - panel.starts.min()) // panel.calendar.step) < len(labels):
        raise InputError(f"--last-period {date} is not among the sales. {span} Give one of them.")
    return period + 1


def _unfinished(times: Times) -> str:
    """What shows that the rows stop before the last period's end, as earlier periods' did not."""
    calendar, ticks = periods_to_sum_by(times)
    moments, rows = times.stamps.values, np.bincount(times.codes)
    starts, ends = (
        calendar.stamps(own).astype("M8[s]").astype(np.int64)
        for own in (ticks, ticks + calendar.step)
    )
    last = moments.argmax()
    left, gaps = ends[last] - moments[last], np.diff(np.unique(moments))
    earlier = (ticks < ticks[last]) & (ticks >= ticks[last] - _RECENT * calendar.step)
    later = earlier & (ends - moments < left)
    if not later.any() or gaps.min() >= left or rows[later].sum() < 0.1 * rows[earlier].sum():
        return ""
    if len(np.unique(ticks[later])) < 0.8 * len(np.unique(ticks[earlier])):
        return ""
    days, gone = (ends[last] - starts[last]) // DAY, (moments[last] - starts[last]) // DAY + 1
    if calendar.unit == "second" or days <= 3:
        return f"its rows end at {str(moments[last].astype('M8[s]')).replace('T', ' ')}"
    return f"it has {gone} of {days} days"


def _check_tail(panel: Panel, table: Table, length: int, unfinished: bool) -> bool:
    """Ask about last periods that have next to no sales. Return whether they were spoken of."""
    demand, options = panel.demand[:, :length], table.options
    selling = _selling(demand, bool(options.sum_by))
    end = _end_of_usual_sales(selling, panel.calendar.season or length)
    thin = end < length
    if not thin and options._ordering and length > 4 and selling.mean() >= 3:
        totals = np.nansum(demand[:, -_RECENT:], axis=0)
        end -= bool(2 * totals[-1] < totals[:-1].min())
    if end == length or (unfinished and end == length - 1):
        return False
    tail, last, latest = demand[:, end:], panel.label(0, end - 1), panel.label(0, length - 1)
    doubt = (
        f"after {last}, it has {'hardly any' if thin else 'far lower'} sales, but it goes on to "
        f"{latest}. If what is later is unfinished, planned or misdated, give "
        f"{flags('--last-period', last)}. If it is right, give {flags('--last-period', latest)}."
    )
    no_rows = thin and bool(options.sum_by or np.isnan(tail).mean() > 0.5)
    resumed = ((tail > 0).any(axis=1) & (demand[:, :end] > 0).any(axis=1)).any()
    stray = no_rows and resumed and np.mean(selling[end:] == 0) >= 0.5
    zeros = length - end > 2 and selling.mean() >= 4 and not tail.any()  # A year's empty columns.
    if stray or (options._ordering and (no_rows or zeros)):
        raise InputError(f"{table.name}: {doubt}")
    if options._ordering and len(demand) > 1:
        # A works holiday looks the same, so it is a warning only if there has been none.
        earlier = np.nansum(demand[:, :end], axis=0).min()
        (table.warn if earlier > np.nansum(tail, axis=0).mean() else table.note)(doubt)
    return options._ordering


def _selling(demand: Floats, summed: bool) -> Floats:
    """The series that sell in each period. In a sum, one that has a few lines counts in part."""
    if not summed:
        return np.asarray(np.count_nonzero(demand > 0, axis=0), np.float64)
    sold = np.fmax(demand, 0)
    typical = sold.sum(axis=1) / np.maximum(1, np.count_nonzero(sold, axis=1))
    return np.asarray(np.minimum(sold / np.where(typical, typical, 1)[:, None], 1).sum(axis=0))


def _end_of_usual_sales(selling: Floats, season: int) -> int:
    """The period from which under a quarter of the usual is sold, unless by chance or season."""
    usual, length = selling.mean(), len(selling)
    end = length - int(np.cumsum(selling - usual / 4)[::-1].argmax())
    steady = end >= _EXPECTED and selling[:end].min() > usual / 2
    if (
        usual * (length - end) * (1 + steady) < _EXPECTED
        or 10 * selling[end:].sum() > selling.sum()
    ):
        return length
    quiet = end > season >= length - end and selling[end - season : -season].mean() < usual / 2
    return length if quiet else end
