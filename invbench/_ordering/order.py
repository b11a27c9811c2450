"""`order`: what to order now."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from invbench._case.resolve import resolve
from invbench._core.arguments import CostSource, DemandSource, ForecastSource, TableSource
from invbench._core.placing import ORDERING
from invbench._errors import InputError
from invbench._files.output import check_writable
from invbench._files.sheets import check_table_name
from invbench._inventory.policy import Policy
from invbench._io.tables.options import TableOptions, as_options
from invbench._ordering.forecasting import (
    QUANTILES,
    Forecasting,
    make_levels,
    prepare,
    scenarios_of,
)
from invbench._ordering.sheet import Sheet, fill_sheet
from invbench._ordering.situation import Situation

if TYPE_CHECKING:
    import pandas as pd


def order(
    forecasts: ForecastSource | None = None,
    demand: DemandSource | None = None,
    items: TableSource | None = None,
    *,
    costs: CostSource | None = None,
    policy: Policy | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    first_origin: int | None = None,
    model: str | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    tables: TableOptions | None = None,
    save_backtest: str | PathLike[str] | None = None,
) -> "pd.DataFrame":
    """The orders that the `planner` protocol would place at the last period of the demand.

    Args:
        forecasts: One model's backtest, in any form that `score` takes. Its last cutoff is the
            last period of the demand. Without it, built-in forecasters are tried on the past,
            and the cheapest are followed.
        demand: The sales, in any form that `read_demand` takes.
        items: A table with each series' `on_hand`, and any of `on_order`, `lead_time`,
            `service_level`, the supply rules and the unit costs.
        costs: The unit costs that the items lack. Each further scenario adds a column of orders.
        policy: The terms that the items lack. As in `score`, the default allows fractional and
            negative orders; most shops want `Policy(lost_sales=True, whole_units=True)`.
        lead_time: The lead time that the items lack. With 1, an order serves the next period.
        period: The length of a season. By default, a table's dates decide it.
        first_origin: The origin of a tensor's first row, where its shape does not tell.
        model: The name of the model to follow, where the forecasts hold several.
        in_stock: A table or an (N, T) array that is False where a series was out of stock.
            Nothing is learnt from those periods. By default, the sales' own column `in_stock`.
        tables: What the tables do not say themselves.
        save_backtest: A table to write the built-in forecasters' backtest to, for `score`.

    Returns:
        A pandas frame with a row for each series. Its `attrs` hold lists of sentences: the
        "summary" of the forecasts, the "notes" on what was read, and any "warnings".

    >>> import pandas as pd
    >>> from invbench import Costs
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(40), "units": 10})
    >>> items = pd.DataFrame({"sku": ["tea"], "on_hand": 4, "lead_time": 2, "case_pack": 6})
    >>> orders = order(demand=sales, items=items, costs=Costs(1, 9))
    >>> orders[["unique_id", "order", "forecast", "position", "rule", "arrives"]]
      unique_id  order  forecast  position         rule  arrives
    0       tea   18.0      20.0       4.0  case_pack 6       41
    """
    return plan(**locals()).to_frame()


def plan(
    forecasts: Any,
    demand: Any,
    *,
    model: str | None = None,
    in_stock: Any = None,
    tables: TableOptions | None = None,
    save_backtest: str | PathLike[str] | None = None,
    **terms: Any,
) -> Sheet:
    """`order`, with all that the terminal shows."""
    if demand is None:
        raise InputError("Orders follow from the sales. Give them with --demand FILE.")
    if save_backtest is not None:
        _check_saving(Path(save_backtest), forecasts, [demand, in_stock, *terms.values()])
    tables = as_options(tables)
    if len(tables.model_columns) == 1 and tables.model_columns[0].endswith(QUANTILES):
        model = tables.model_columns[0]
        tables = replace(tables, model_columns=model.removesuffix(QUANTILES))
    case = resolve(demand, forecasts, use=ORDERING, in_stock=in_stock, tables=tables, **terms)
    case = prepare(case, tables)
    stock = Situation(case).stock()
    how = Forecasting(model, save_backtest=None if save_backtest is None else Path(save_backtest))
    scenarios = scenarios_of(case, how)
    levels = make_levels(case, scenarios, how)
    notes, first = [*case.panel.notes, *levels[0].notes], levels[0]
    sheet = fill_sheet(first.situation, stock, dict(zip(scenarios, levels, strict=True)), notes)
    sheet.warnings.extend(first.warnings)
    return sheet


def _check_saving(path: Path, forecasts: Any, given: list[Any]) -> None:
    if forecasts is not None:
        raise InputError("--save-backtest is for orders from sales alone. Leave it out.")
    flat = [each for own in given for each in (own if isinstance(own, list | tuple) else [own])]
    check_writable(path, inputs=[Path(each) for each in flat if isinstance(each, str | PathLike)])
    check_table_name(path)
