"""Forecast tables, laid out as the tensors and the demand that scoring takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._core.forecasts import Forecasts
from invbench._core.gaps import close_gaps, note_returns
from invbench._core.panel import Panel, Task
from invbench._core.placing import SCORING, Use
from invbench._errors import InputError
from invbench._inventory.policy import horizons_for
from invbench._io.demand import read_demand
from invbench._io.tables.backtests.actuals import check_actuals, no_actuals, with_actuals
from invbench._io.tables.backtests.alignment import (
    first_and_last,
    no_shifts,
    shifts_for,
    tensor_cells,
)
from invbench._io.tables.backtests.backtest_models import find_models, only_named
from invbench._io.tables.backtests.cutoffs import (
    coverage_notes,
    find_cutoffs,
    settle_review_period,
    timing_note,
)
from invbench._io.tables.backtests.forecast_rows import ForecastRows, read_forecast_rows
from invbench._io.tables.backtests.matching import Located, empty_panel, locate
from invbench._io.tables.backtests.nearest import from_one_ahead
from invbench._io.tables.backtests.unfold import split_off_actuals
from invbench._io.tables.backtests.windows import even_out
from invbench._io.tables.keys.grid import check_size
from invbench._io.tables.keys.selection import open_rows
from invbench._io.tables.options import TableOptions, as_options, is_table
from invbench._io.tables.sales.demand import read_demand_table
from invbench._io.tables.sales.in_stock import FLAGS, with_flags_of_rows
from invbench._io.tables.table import Table, check_named_columns, with_notes


@dataclass(frozen=True, eq=False)
class BacktestTensors:
    """Several models' forecasts, on the grid of their demand.

    Attributes:
        panel: The demand, with notes on what was read. Its labels are the tables' own dates.
        models: For each table, its models. Tensors have shape (N, J, H), and rows of NaN where
            no forecast was made.
        review_period: The periods between two rows.
    """

    panel: Panel
    models: tuple[dict[str, Forecasts], ...]
    review_period: int

    def named(
        self, tables: Sequence[str], *, taken: Collection[str] = (), rename: bool = False
    ) -> dict[str, Forecasts]:
        """All the models by their columns, with their table's name where a column's is not unique.

        With `rename`, the only model of a table takes that table's name.
        """
        used = [*taken, *(column for models in self.models for column in models)]
        named: dict[str, Forecasts] = {}
        for table, models in zip(tables, self.models, strict=True):
            for column, forecasts in models.items():
                name = column if used.count(column) == 1 else f"{column} ({table})"
                name = table if rename and len(models) == 1 else name
                if name in named or name in taken:
                    raise InputError(f"Two models are called {name!r}. Rename one of them.")
                named[name] = forecasts
        return named


class Opened(NamedTuple):
    """Forecast tables whose rows have been matched with the demand by key.

    Attributes:
        grid: The demand. If none was given, a panel of no periods with the tables' own series.
    """

    tables: list[Table]
    grid: Panel
    located: list[Located]


def open_backtest(
    sources: Sequence[Any],
    demand: Any = None,
    period: int | None = None,
    tables: TableOptions | None = None,
) -> Opened:
    """Read forecast tables, from paths or frames.

    The tables' own actuals must agree with the `demand`, and extend it unless it is a `Task`.
    Without it, they are all the demand there is.
    """
    opened = [open_rows(source, as_options(tables), "forecast") for source in sources]
    opened, demand = with_demand(opened, demand, as_options(tables), period)
    grid, located = locate_tables(opened, demand)
    if demand is None and all(each.actual is None for each in located):
        raise no_actuals(located[0])
    if demand is None:
        grid = replace(grid, period=period or grid.calendar.season)
    return Opened(opened, grid, located)


def lay_out_backtest(
    source: Opened,
    *,
    lead_time: int | None = None,
    own_lead_times: bool = False,
    review_period: int | None = None,
    split: range | None = None,
    use: Use = SCORING,
    beside_tensors: bool = False,
) -> BacktestTensors:
    """The tables' forecasts as tensors, on the grid of their demand.

    Args:
        source: The tables.
        lead_time: By default, the longest that the horizons allow.
        own_lead_times: Whether series may differ in their lead times, and so in their horizons.
        review_period: By default the spacing of the cutoffs. A multiple of it skips cutoffs: those
            are kept that are in step with the split, or else with now, or else with the first.
        split: The periods to be scored, for a data set.
        use: What the forecasts are for.
        beside_tensors: Whether other models rely on the demand's periods staying where they are.
    """
    opened, grid, located = source.tables, source.grid, list(source.located)
    options, has_demand = opened[0].options, bool(grid.demand.size)
    same_clock, ordering = use.whole_history or beside_tensors, use.orders_now
    fixed = isinstance(grid, Task)
    if isinstance(grid, Task):
        lead_time = lead_time or grid.lead_time
    cutoffs = [find_cutoffs(each, grid, ordering) for each in located]
    if not fixed:
        needed = lead_time and horizons_for(lead_time, review_period or cutoffs[0].spacing)
        for at, each in enumerate(located):
            if (even := even_out(each, cutoffs[at], needed, own_lead_times)) is not each:
                located[at], cutoffs[at] = even, find_cutoffs(even, grid, ordering)
    found = only_named(opened, [find_models(each, grid, use.quantiles) for each in located])
    review = settle_review_period(located, cutoffs, review_period, lead_time)
    latest = max(int(own.origins.max()) for own in cutoffs)
    review_at = latest if has_demand and latest == grid._now else None
    review_at = review_at if split is None else split.start - 1
    first, last = first_and_last(located, cutoffs, grid, review, review_at, same_clock)
    ahead = [int(each.horizons.max()) for each in located]
    if fixed:
        shifts = no_shifts(first, last, grid, review, opened[0].name)
    else:
        shifts = shifts_for(first, last, grid, review, same_clock)
    if beside_tensors and shifts.any():
        raise InputError(
            "A table has cutoffs from before the demand begins, and a tensor cannot be placed "
            "beside it. Give the earlier demand too, or score them one by one."
        )
    made = first <= last
    first_origin = int((first + shifts)[made].min())
    count = (int((last + shifts)[made].max()) - first_origin) // review + 1
    check_size(opened[0].name, len(located[0].series), len(first), count, max(ahead))

    shape = (len(first), count)
    models: list[dict[str, Forecasts]] = [{} for _ in found]
    for own, parts, horizons in zip(models, found, ahead, strict=True):
        used = horizons if lead_time is None else horizons_for(lead_time, review)
        for part, named in parts:
            index, kept = tensor_cells(
                part, grid, shifts - first_origin, review, (*shape, horizons)
            )
            tensors = {
                column: _tensor(values[kept], index, (*shape, horizons))[:, :, :used]
                for column, values in part.values.items()
            }
            own |= {m.name: m.forecasts(tensors, first_origin, review, part.table) for m in named}
    notes = [note for table in opened for note in table.notes]
    if fixed:
        panel = grid
        for each in located:
            check_actuals(each, grid)
    else:
        latest = max(int((own.origins + shifts[own.series]).max()) for own in cutoffs)
        panel = with_actuals(grid, located, shifts, latest + max(ahead))
        name = " with ".join([opened[0].name, "the demand"][: 1 + has_demand])
        panel = close_gaps(panel, f"{name} ({grid.calendar})", fill=options.fill_missing and "zero")
        for each in located:
            if each.table.having(FLAGS):
                targets = each.origins + each.horizons + shifts[each.series]
                panel = with_flags_of_rows(panel, each.table, each.series, targets)
        if not has_demand:
            panel = note_returns(panel, name)
            season = f"a season of {panel.period}" if panel.period else "no known season"
            notes.insert(0, f"{name}: {len(first):,} series, {grid.calendar}, with {season}.")

    stated, lead_time = lead_time is not None, lead_time or min(ahead) - horizons_for(0, review)
    notes.append(timing_note(cutoffs, review, lead_time, stated))
    if not (fixed or ordering):
        notes += coverage_notes(cutoffs, panel, shifts, horizons_for(lead_time, review))
    return BacktestTensors(with_notes(panel, notes), tuple(models), review)


def with_demand(
    tables: Sequence[Table], source: Any, options: TableOptions, period: int | None = None
) -> tuple[list[Table], Panel | None]:
    """The tables' rows of forecasts, and the demand: as given, or else in their other rows."""
    forecasts, actuals = zip(*map(split_off_actuals, tables), strict=True)
    if is_table(source):
        return list(forecasts), read_demand_table(source, options, period, beside=tables)
    check_named_columns(tables)
    if source is None and (own := next(filter(None, actuals), None)):
        source = read_demand_table(own, options, period, beside=tables)
    elif not (source is None or isinstance(source, Panel)):
        source = read_demand(source, period=period, tables=options)
    return list(forecasts), source


def locate_tables(tables: Sequence[Table], demand: Panel | None) -> tuple[Panel, list[Located]]:
    """The grid of the demand, or else of the tables, and the place of each row on it."""
    rows: list[ForecastRows] = []
    for table in tables:
        rows.append(read_forecast_rows(table, demand, rows[0] if rows else None))
    grid = demand or empty_panel(rows)
    return grid, [from_one_ahead(each, locate(each, grid), grid) for each in rows]


def _tensor(values: NDArray[Any], index: Integers | None, shape: tuple[int, ...]) -> NDArray[Any]:
    if index is None:
        return values.reshape(shape)
    tensor = np.full(shape, np.nan, values.dtype)
    tensor.reshape(-1)[index] = values
    return tensor
