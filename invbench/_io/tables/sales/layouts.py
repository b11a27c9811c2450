"""From a table of demand to its grid: propose a reading unless one was saved, and follow it."""

from collections.abc import Sequence

from invbench._errors import InputError
from invbench._io.tables.keys.selection import with_dates
from invbench._io.tables.reading import check_roles, differs
from invbench._io.tables.sales.demand_grid import Grid
from invbench._io.tables.sales.long import read_long, times_of
from invbench._io.tables.sales.proposal import propose_sales
from invbench._io.tables.sales.single_sales import with_advice_to_sum
from invbench._io.tables.sales.wide import read_series_columns, read_wide
from invbench._io.tables.table import Table

_ROLES = ("id", "time", "demand", "series", "period", "covariate", "in-stock flags")


def read_grid(table: Table, covariates: Sequence[str] = ()) -> Grid:
    """The demand as the table has it, with its gaps."""
    try:
        return _follow(table if table.saved else propose_sales(table, covariates), covariates)
    except InputError as error:
        raise with_advice_to_sum(error, table) from None
    finally:
        table.parsed.clear()


def _follow(table: Table, covariates: Sequence[str]) -> Grid:
    check_roles(table, _ROLES, ("demand", "series", "period"))
    if table.having("period"):
        return read_wide(table)
    check_roles(table, _ROLES, *[("time",)] * (not table.options.time_runs))
    if len(table.having("demand")) + bool(table.having("series")) > 1:
        raise differs(table, table.saved, ["it gives the demand in more than one way"])
    if (time := table.having("time")) and table.saved:
        table = with_dates(table, time[-1])
    times = times_of(table, time)
    return read_long(times, covariates) if table.having("demand") else read_series_columns(times)
