"""The first step of `resolve`: files, frames and arrays become a panel, models and an item list."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from invbench._case.items import item_sources, read_item_list
from invbench._case.models import as_forecasts, name_sources
from invbench._core.arguments import DemandSource, ForecastSource, ItemSource, TableSource
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._core.placing import Use
from invbench._errors import InputError
from invbench._io.demand import map_demand, note_order, read_demand
from invbench._io.in_stock import with_array_of_flags
from invbench._io.tables.item_lists.item_list import ItemList
from invbench._io.tables.options import TableOptions, is_table


class Inputs(NamedTuple):
    """What was read. The item list is in the order of the panel's series; the models may not be.

    Attributes:
        from_tables: Whether any model came from a table.
    """

    panel: Panel
    models: dict[str, Forecasts]
    items: ItemList
    from_tables: bool


class StatedTiming(NamedTuple):
    """What the caller says of the timing, which decides the rows of a table that are kept.

    Attributes:
        review_period: None leaves it to the forecasts.
        split: The periods to be scored, for a data set.
    """

    period: int | None
    lead_time: int | ArrayLike | None
    review_period: int | None
    split: range | None


def read(
    demand: DemandSource | None,
    forecasts: ForecastSource | None,
    items: ItemSource | None,
    in_stock: TableSource | ArrayLike | None,
    tables: TableOptions,
    timing: StatedTiming,
    use: Use,
) -> Inputs:
    """Read all that the user gave."""
    tables = replace(tables, _item_lists=item_sources(items))  # What is listed is no total.
    role = "base " if use.whole_history else ""
    sources = {} if forecasts is None else name_sources(forecasts, role)
    backtests = {name: source for name, source in sources.items() if is_table(source)}
    models = {name: as_forecasts(s) for name, s in sources.items() if name not in backtests}
    if models and demand is None:
        raise InputError("A tensor of forecasts needs its demand. Give --dataset or --demand.")
    by_position = any(model._made_for.ids is None for model in models.values())
    if backtests:
        from invbench._io.tables.backtests.backtest import lay_out_backtest, open_backtest

        opened = open_backtest(list(backtests.values()), demand, timing.period, tables)
        panel = opened.grid
    elif demand is None:
        raise InputError("There is no demand. Give --dataset or --demand.")
    else:
        reader = map_demand if models and not use.whole_history else read_demand
        panel = reader(demand, period=timing.period, tables=tables)
    if in_stock is not None and panel.demand.size and not is_table(in_stock):
        panel, in_stock = with_array_of_flags(panel, in_stock), None  # Before a table extends it.
    columns, listed = read_item_list(items, panel, tables)

    if backtests:
        shared = timing.lead_time if isinstance(timing.lead_time, int) else None
        by_series = shared is not timing.lead_time or "lead_time" in columns
        backtest = lay_out_backtest(
            opened._replace(grid=panel),
            lead_time=None if by_series else shared,
            own_lead_times=by_series,
            review_period=timing.review_period,
            split=timing.split,
            use=use,
            beside_tensors=bool(models),
        )
        panel, rename = backtest.panel, isinstance(forecasts, Mapping)
        models |= backtest.named(list(backtests), taken=models, rename=rename)
    if is_table(in_stock):
        from invbench._io.tables.sales.in_stock import with_table_of_flags

        panel = with_table_of_flags(panel, in_stock, tables)
    elif in_stock is not None:
        panel = with_array_of_flags(panel, in_stock)
    panel = note_order(panel) if by_position else panel
    if timing.period not in (None, panel.period):
        panel = replace(panel, period=timing.period)
    if listed is not None:
        models = {name: _with_ids(model, panel) for name, model in models.items()}
        panel = replace(panel._select(listed), _bare=False)
    return Inputs(panel, models, columns, bool(backtests))


def _with_ids(model: Forecasts, panel: Panel) -> Forecasts:
    """Rows that go by position would lose their series when some of those are left out."""
    if model._made_for.ids is not None or len(model.tensors[0]) != len(panel.ids):
        return model
    return replace(model, _made_for=model._made_for._replace(ids=panel.ids))
