"""Writing forecasts as a table in the layout of a cross-validation."""

import gzip
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invbench._data.forecasts import Forecasts
from invbench._data.tables import names
from invbench._data.tables.periods import dated
from invbench._data.task import Panel
from invbench._errors import InputError, require
from invbench._inventory.policy import Costs, unit_costs
from invbench._output import atomic_write, check_writable, spreadsheet_text

_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")


def check_table_path(path: Path, scenarios: Sequence[Any] = ()) -> None:
    """Refuse a table that cannot be written, before its forecasts are made."""
    check_writable(path)
    if not path.name.lower().endswith(_SUFFIXES):
        raise InputError(f"Cannot write {path}. End a table's name in {' or '.join(_SUFFIXES)}.")
    if path.suffix.lower() == ".parquet":
        require("pyarrow", extra="tables", purpose="Writing Parquet")
    for costs in scenarios if len(scenarios) > 1 else ():
        _spelt(costs)


def forecast_frame(
    panel: Panel, forecasts: Forecasts, name: str, *, review_period: int = 1
) -> pd.DataFrame:
    """The columns unique_id, ds, cutoff, y and `name`, for each origin that has forecasts.

    Forecasts for several unit costs get a column each, named `name@H,S,V`.
    """
    grid, tensors = dated(panel), forecasts.tensors
    if names.is_known(name) or names.is_spread(name):  # It would not be read back as a model.
        name = f"{name} forecast"
    made = np.logical_or.reduce([~np.isnan(tensor).all(axis=2) for tensor in tensors])
    series, slots = np.nonzero(made)
    horizons = tensors[0].shape[2]
    origins = np.repeat((forecasts.first_origin or 0) + slots * review_period, horizons)
    targets = origins + np.tile(np.arange(1, horizons + 1), len(series))
    series = np.repeat(series, horizons)
    known = targets < grid.demand.shape[1]
    starts, calendar = grid.starts[series], grid.calendar
    titles = [f"{name}@{_spelt(costs)}" for costs in forecasts.scenarios] if tensors[1:] else [name]
    frame = pd.DataFrame(
        {
            "unique_id": np.array(grid.ids, object)[series],
            "ds": calendar.stamps(starts + targets * calendar.step),
            "cutoff": calendar.stamps(starts + origins * calendar.step),
            "y": np.where(known, grid.demand[series, np.where(known, targets, 0)], np.nan),
        }
        | {title: tensor[made].ravel() for title, tensor in zip(titles, tensors, strict=True)}
    )
    for column in ("ds", "cutoff") if calendar.zone else ():
        frame[column] = frame[column].dt.tz_localize("UTC")
    return frame


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Write a `forecast_frame` in the format that the path's name asks for."""
    check_table_path(path)
    ending = path.name.lower()
    with atomic_write(path) as file:
        if ending.endswith(".parquet"):
            frame.to_parquet(file, index=False)
            return
        ids = frame["unique_id"].astype("category")
        frame["unique_id"] = ids.map(spreadsheet_text)
        frame.columns = list(map(spreadsheet_text, frame.columns))
        separator = "\t" if ending.removesuffix(".gz").endswith(".tsv") else ","
        zipped = ending.endswith(".gz")
        with gzip.GzipFile("", "wb", 6, file, mtime=0) if zipped else nullcontext(file) as stream:
            frame.to_csv(stream, sep=separator, index=False, lineterminator="\n")


def _spelt(costs: Any) -> str:
    if not (isinstance(costs, Costs) and all(isinstance(c, float) for c in unit_costs(costs))):
        raise InputError("A table cannot name several scenarios of costs by series. Save an .npz.")
    return ",".join(repr(cost).removesuffix(".0") for cost in unit_costs(costs))
