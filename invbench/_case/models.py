"""The forecasts that the user gave, as named models beside their demand."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from invbench._core.forecasts import Forecasts, read_forecasts
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.demand import map_demand, note_order, read_demand
from invbench._io.tables.options import TableOptions, is_table


def read_models(
    forecasts: Any,
    demand: Any,
    *,
    period: int | None,
    lead_time: int | None,
    own_lead_times: bool,
    review_period: int | None,
    review_at: int | None,
    tables: TableOptions | None,
    learning: bool,
    quantiles: bool,
) -> tuple[Panel, dict[str, Forecasts], bool]:
    """The demand, each model by name, and whether any came from a table.

    For `learning`, a period is the same date in all series. Where a review period skips a table's
    cutoffs, those in step with the origin `review_at` are kept.
    """
    sources = name_sources(forecasts, "base " if learning else "")
    backtests = {name: source for name, source in sources.items() if is_table(source)}
    models = {name: as_forecasts(s) for name, s in sources.items() if name not in backtests}
    if models and demand is None:
        raise InputError("A tensor of forecasts needs its demand. Give --dataset or --demand.")
    by_position = any(model._made_for.ids is None for model in models.values())
    if not backtests:
        panel = (read_demand if learning else map_demand)(demand, period=period, tables=tables)
        return note_order(panel) if by_position else panel, models, False
    from invbench._io.tables.backtests.backtest import read_backtest

    backtest = read_backtest(
        list(backtests.values()),
        demand,
        period=period,
        lead_time=lead_time,
        own_lead_times=own_lead_times,
        review_period=review_period,
        review_at=review_at,
        tables=tables,
        same_clock=learning or bool(models),
        quantiles=quantiles,
    )
    if models and backtest.moved:
        raise InputError(
            "A table has cutoffs from before the demand begins, and a tensor cannot be placed "
            "beside it. Give the earlier demand too, or score them one by one."
        )
    panel = note_order(backtest.panel) if by_position else backtest.panel
    models |= backtest.named(list(backtests), taken=models, rename=isinstance(forecasts, Mapping))
    return panel, models, True


def name_sources(forecasts: Any, role: str = "") -> dict[str, Any]:
    """A mapping as it is; files by their stems, or by their paths where two stems are the same."""
    if isinstance(forecasts, Mapping | list | tuple) and not forecasts:
        raise InputError(f"There are no {role}forecasts. Give at least one model's.")
    if isinstance(forecasts, Mapping):
        return {str(name): source for name, source in forecasts.items()}
    sources = forecasts if isinstance(forecasts, list | tuple) else [forecasts]
    if all(isinstance(source, str | os.PathLike) for source in sources):
        paths = list(dict.fromkeys(map(Path, sources)))
        stems = [path.stem for path in paths]
        return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}
    if all(map(is_table, sources)):
        return {f"table {number}": source for number, source in enumerate(sources, 1)}
    # A list of models is told from one tensor that is written as a list.
    if sources is forecasts and any(isinstance(s, Forecasts) or _axes(s) >= 3 for s in sources):
        return {f"{role or 'model '}{number}": source for number, source in enumerate(sources, 1)}
    return {"forecasts": forecasts}


def as_forecasts(source: Any) -> Forecasts:
    """`Forecasts` from themselves, a file or an array."""
    if isinstance(source, Forecasts):
        return source
    if isinstance(source, str | os.PathLike):
        return read_forecasts(Path(source))
    return Forecasts((source,))


def _axes(source: object) -> int:
    return int(getattr(source, "ndim", 0))
