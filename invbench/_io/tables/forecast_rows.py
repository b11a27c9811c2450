"""The columns of a forecast table: keys, actuals and models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Integers
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.frequency import with_serials_as_dates
from invbench._io.tables.grid import MAX_PERIODS
from invbench._io.tables.ids import find_id_columns, in_order_of, read_ids, text_columns
from invbench._io.tables.model_columns import Model, group_models
from invbench._io.tables.numbers import holds_numbers, read_numbers
from invbench._io.tables.table import Table, first_row, listed
from invbench._io.tables.times import Times, find_time_columns, read_time, read_times


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """A forecast table, with a value for each row in each array.

    Two of `target`, `cutoff` and `horizon` are given; they imply the third.
    """

    table: Table
    id_columns: Sequence[str]
    ids: Sequence[str]
    series: Integers
    target: Times | None
    cutoff: Times | None
    horizon: Integers | None
    actual: NDArray[np.floating] | None
    models: list[Model]
    values: dict[str, NDArray[np.floating]]
    levels: bool

    @property
    def times(self) -> list[Times]:
        return [column for column in (self.target, self.cutoff) if column]


def read_forecast_rows(table: Table, id_order: Sequence[str], quantiles: bool) -> ForecastRows:
    """Recognise and read the columns. Id columns that match `id_order` are joined in that order."""
    cutoff = table.pick("cutoff_column", names.CUTOFF)
    horizon = table.pick("horizon_column", names.HORIZON)
    taken = [column for column in (cutoff, horizon) if column]
    time_columns = find_time_columns(table, taken)
    if bool(time_columns) + len(taken) < 2:
        raise table.lacks(
            "the cutoff, the last period that a forecast had seen" if time_columns else "the dates",
            "A forecast table needs two of --time-column, --cutoff-column and --horizon-column.",
        )
    actual = table.pick("value_column", names.VALUE, [*taken, *time_columns])
    taken += [*time_columns, *filter(None, [actual]), *filter(names.is_saved_index, table.columns)]
    levels = "kind" in table.columns and bool((table.frame["kind"] == "levels").all())
    taken += ["kind"] * levels
    id_columns = find_id_columns(table, taken)
    if not id_columns and len(id_columns := text_columns(table, taken)) > 1:
        raise table.lacks("the ids", "Name each id column with --id-column.")
    id_columns = in_order_of(id_order, id_columns)
    roles = {
        "ids": (listed(id_columns) or "no column", "unique_id"),
        "time": (listed(time_columns), "ds"),
        "cutoffs": (cutoff, "cutoff"),
        "horizons": (None if time_columns and cutoff else horizon, None),
        "actuals": (actual, "y"),
    }
    unusual = [f"{role} in {at}" for role, (at, usual) in roles.items() if at and at != usual]
    models = _find_models(table, [*taken, *id_columns], unusual, quantiles)
    columns = list(dict.fromkeys(column for model in models for column in model.columns))

    if len(time_columns) > 1:
        times = [read_time(table, time_columns), *read_times(table, [cutoff] if cutoff else [])]
    else:
        times = read_times(table, [*time_columns, *filter(None, [cutoff])])
    times = with_serials_as_dates(times)
    series, ids = read_ids(table, id_columns)
    numbers = read_numbers(table, [*columns, *filter(None, [actual])], id_columns)
    return ForecastRows(
        table,
        id_columns,
        ids,
        series,
        target=times[0] if time_columns else None,
        cutoff=times[-1] if cutoff else None,
        horizon=_read_horizons(table, horizon) if horizon and len(times) == 1 else None,
        actual=numbers[-1] if actual else None,
        models=models,
        values=dict(zip(columns, numbers, strict=False)),
        levels=levels,
    )


def _find_models(
    table: Table, taken: Sequence[str], roles: Sequence[str], quantiles: bool
) -> list[Model]:
    spare = [column for column in table.columns if column not in taken]
    spreads = [column for column in spare if names.is_spread(column)]
    named = table.named("model_columns")
    points = named or [
        column
        for column in spare
        if column not in spreads
        and names.key(column) not in (*names.FOLD, *names.DATE_PARTS, "id")
        and not names.entity(column)
        and holds_numbers(table.frame[column])
    ]
    found = group_models(points, spreads, quantiles=quantiles, only_points=bool(named))
    if not found:
        raise table.lacks("the forecasts", "Name one with --model-column.")
    models = list(dict.fromkeys(column for model in found for column in model.columns))
    parts = [f"models in {listed(models, 12)}", *roles]
    if unused := [column for column in spare if column not in (*models, *spreads)]:
        parts.append(f"not used: {listed(unused)}")
    if skipped := [column for column in spreads if column not in models]:
        # One that belongs to no model may be a model after all, so those are all spelt out.
        lone = [column for column in skipped if not column.startswith(tuple(models))]
        shown = listed(dict.fromkeys([*lone, *skipped]), max(2, min(len(lone), 12)))
        parts.append(f"not used, as intervals or quantiles: {shown}")
    table.notes.insert(0, f"{table.name}: {'; '.join(parts)}.")
    return found


def _read_horizons(table: Table, column: str) -> Integers:
    (horizons,) = read_numbers(table, [column])
    bad = ~((horizons >= 1) & (horizons <= MAX_PERIODS) & (horizons == np.round(horizons)))
    if bad.any():
        row = first_row(bad)
        raise InputError(
            f"{table.where(row, column)}: {horizons[row]:g} is not a horizon. Count periods "
            "ahead in whole numbers, with 1 for the period after the cutoff."
        )
    return horizons.astype(np.int32)
