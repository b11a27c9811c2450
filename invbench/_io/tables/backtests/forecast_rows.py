"""The columns of a forecast table: keys, actuals, and the numbers that may be forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import in_order_of
from invbench._io.tables.backtests.backtest_ids import propose_ids
from invbench._io.tables.backtests.model_columns import group_models, is_recorded_costs
from invbench._io.tables.backtests.proposals import is_dated, read_horizons
from invbench._io.tables.backtests.timing import Timing
from invbench._io.tables.backtests.unfold import propose_layout, unfold
from invbench._io.tables.cells.numbers import holds_numbers, read_numbers
from invbench._io.tables.keys.frequency import with_serials_as_dates
from invbench._io.tables.keys.ids import combined, read_ids
from invbench._io.tables.keys.selection import with_dates
from invbench._io.tables.keys.times import Times, read_time, read_times
from invbench._io.tables.keys.totals import labelled, left_out, listed_totals, total_series
from invbench._io.tables.options import flags
from invbench._io.tables.reading import check_roles
from invbench._io.tables.sales.demand_column import rivals
from invbench._io.tables.sales.in_stock import FLAGS, flag_columns
from invbench._io.tables.table import UNUSED, Table, distinct, first_series

_WINDOWS = ("cutoff", "snapshot", "start", "fold")
_ROLES = (
    *("id", "time", *_WINDOWS, "horizon", "actuals", "model", "model names"),
    *("quantile or sample", "forecasts", "kind", "unit costs", FLAGS),
)
_SEARCHED = 200_000  # In a table of more rows, only totals that have a label are looked for.
_SOLD = names.ACTUALS - {"history", "historical"}  # A model may be called so.


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """A forecast table, with a value for each row in each array.

    Two of `target`, `cutoff` and `horizon` imply the third. A target alone goes with a fold, or
    is one period ahead.
    """

    table: Table
    timing: Timing
    id_columns: list[str]
    ids: list[str]
    series: Integers
    target: Times | None
    cutoff: Times | None
    horizon: Integers | None
    actual: Floats | None
    values: dict[str, Floats]

    @property
    def dates(self) -> Times:
        """The times that lie on the calendar of the demand. A cutoff need not."""
        times = self.target or self.cutoff
        assert times is not None
        return times


def read_forecast_rows(
    table: Table, demand: Panel | None, first: ForecastRows | None = None
) -> ForecastRows:
    """Read the columns by their roles. Ids are joined as in the demand, or the `first` table."""
    if table.saved:
        check_roles(
            table, _ROLES, ("model", "quantile or sample"), ("time", "horizon"), ("time", *_WINDOWS)
        )
        for date in (c for role in ("time", *_WINDOWS) for c in table.having(role)[-1:]):
            table = with_dates(table, date) if date in table.frame else table
        table = unfold(table)
    else:
        table = _propose_keys(table, demand)
    id_columns = table.having("id")
    if others := (demand and demand.id_columns) or (first and first.id_columns):
        id_columns = in_order_of(others, id_columns)
    rows = _read(table, id_columns)
    if not table.saved and _are_forecasts(rows):
        del table.roles[table.having("actuals")[0]]
        rows = _read(table, id_columns)
    found = listed_totals(table, rows.ids) if table.saved else _totals(rows, demand)
    if (totals := left_out(table, rows.ids, found)).any():
        rows = _read(table.only(~totals[rows.series]), id_columns)
    return rows


def _propose_keys(table: Table, demand: Panel | None) -> Table:
    """The long table, with a role for each column but its forecasts."""
    usual = frozenset().union(*names.TIME, names.DATE_PARTS)
    if date := next((c for c in table.free if names.key(c) in usual and is_dated(table, c)), None):
        table = with_dates(table, date)
    rows, table = len(table.frame), propose_layout(table, demand)
    if len(table.frame) == rows:  # In a row of several periods, it is unclear which a flag is for.
        table.assign(flag_columns(table)[:1], FLAGS)
    timing = Timing.of(table)
    if date not in timing.columns:
        table = with_dates(table, timing.cutoff or timing.columns[0])
    if "kind" in table.free and set(table.texts("kind")[1]) == {"levels", ""}:
        table.assign(["kind"], "kind", "it says that the forecasts hold their safety stock")
    if is_recorded_costs(table):
        table.assign(["made_for"], "unit costs", "it says what the levels were made for")
    _find_actuals(table, demand)
    propose_ids(table, timing, demand)
    return table


def spreads_in(table: Table) -> list[str]:
    """The columns of intervals and quantiles that have no other role."""
    return [column for column in table.free if names.is_spread(column) and column not in table.kept]


def _find_actuals(table: Table, demand: Panel | None) -> None:
    taken = [*table.roles, *table.named("model_columns"), *table.kept]
    if not table.named("value_column"):  # fable has a distribution under the name of the demand.
        usual = [c for c in table.free if any(names.key(c) in group for group in names.VALUE)]
        taken += (texts := [column for column in usual if not holds_numbers(table.frame[column])])
        table.assign(texts, UNUSED, "it holds no numbers")
    if not (actual := table.pick("value_column", names.VALUE, taken)):
        sold = [c for c in _candidates(table) if names.key(c) in _SOLD and c not in taken]
        if demand is None and len(sold) == 1 < len(_candidates(table)):
            table.assign(sold, "actuals")
        return
    # A plain "value" or "units" is the forecast, where no other column could be.
    vague = names.key(actual) in names.VALUE[-1] and not table.named("value_column")
    others = [column for column in _candidates(table) if column != actual]
    if better := rivals(table, actual, others):
        if demand is None:
            raise table.doubt(
                "could hold the actuals in several columns", "value_column", [*better, actual]
            )
    elif not vague or group_models(others, spreads_in(table), quantiles=False):
        table.assign([actual], "actuals")


def _are_forecasts(rows: ForecastRows) -> bool:
    """Whether a column with a vague name, such as value, gives one period different actuals."""
    table = rows.table
    if rows.actual is None or rows.target is None or table.named("value_column"):
        return False
    if names.key(table.having("actuals")[0]) not in names.VALUE[-1]:
        return False
    some = first_series(rows.series, 5_000)
    seen = pd.Series(rows.actual[some]).groupby([rows.series[some], rows.target.codes[some]])
    return bool(2 * (seen.nunique() > 1).sum() > (seen.count() > 1).sum())


def _candidates(table: Table) -> list[str]:
    return [
        column
        for column in table.free
        if (column in table.kept or not _has_another_name(column))
        and holds_numbers(table.frame[column])
    ]


def _has_another_name(column: str) -> bool:
    others = (*names.FOLD, *names.DATE_PARTS, *names.MODEL, "id")
    return bool(names.is_spread(column) or names.entity(column) or names.key(column) in others)


def _read(table: Table, id_columns: list[str]) -> ForecastRows:
    timing = Timing.of(table)
    times = _read_times(table, timing)
    series, ids = read_ids(table, id_columns)
    named = [c for c in table.named("model_columns") if c not in table.having("model names")]
    columns = named or [column for column in _candidates(table) if _is_readable(table, column)]
    columns, actual = table.having("model") if table.saved else columns, table.having("actuals")
    numbers = read_numbers(table, [*columns, *actual], id_columns)
    return ForecastRows(
        table,
        timing,
        id_columns,
        ids,
        series,
        target=times[0] if timing.target else None,
        cutoff=times[-1] if timing.cutoff else None,
        horizon=read_horizons(table, timing.horizon, back=bool(timing.target))
        if timing.horizon
        else None,
        actual=numbers[-1] if actual else None,
        values=dict(zip(columns, numbers, strict=False)),
    )


def _is_readable(table: Table, column: str) -> bool:
    """A column of errors may be infinite where nothing was sold. A model's must be refused."""
    try:
        if names.mentions(column, names.ERRORS):
            read_numbers(table, [column])
    except InputError:
        table.assign([column], UNUSED, "its name, and cells that are not numbers")
        return False
    return True


def _read_times(table: Table, timing: Timing) -> list[Times]:
    cutoff = [timing.cutoff] if timing.cutoff else []
    if len(timing.target) > 1:
        times = [read_time(table, timing.target), *read_times(table, cutoff)]
    else:
        try:
            times = read_times(table, [*timing.target, *cutoff])
        except InputError as together:
            try:  # Months may be spelt unlike the days on which they were forecast.
                times = [read_times(table, [column])[0] for column in (*timing.target, *cutoff)]
            except InputError:
                raise together from None
    return with_serials_as_dates(times)


def _totals(rows: ForecastRows, demand: Panel | None) -> NDArray[np.bool_]:
    """The series whose actuals are sums of others', or that are called totals and lack demand."""
    marked = labelled(rows.ids)
    found = np.zeros(len(marked), bool)
    if demand is not None and marked.any() and not marked.all():
        found = marked & ~np.isin(rows.ids, demand.ids)
    if rows.actual is None or not (marked.any() or len(rows.series) <= _SEARCHED):
        return found
    periods, count = rows.dates.codes, len(rows.dates.stamps.values)
    if rows.target is None:
        horizons = distinct(rows.table.frame[rows.timing.horizon])[0]
        periods, count = combined([periods, horizons], len(periods))
    if len(marked) * count <= 4 * len(periods):
        actuals = np.full((len(marked), count), np.nan)
        actuals[rows.series, periods] = rows.actual
        sold = ~marked & np.isin(rows.ids, demand.ids if demand else ())
        found |= total_series(actuals, rows.ids) & ~sold
        if len(marked) > 1 and len(np.unique(actuals[0])) > 3 and (actuals == actuals[0]).all():
            rows.table.note(
                "all its series have the same actuals. If they are models of one series, give "
                f"{flags('--model-column', rows.id_columns[-1])}."
            )
    return found
