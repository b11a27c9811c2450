"""`order`: what to order now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.items import item_sources
from invbench._case.resolve import Case, resolve
from invbench._core.arguments import (
    CostSource,
    DemandSource,
    ForecastSource,
    ItemSource,
    TableSource,
)
from invbench._core.holidays import with_holidays
from invbench._core.placing import ORDERING
from invbench._errors import InputError
from invbench._files.output import check_writable
from invbench._files.sheets import check_table_name
from invbench._inventory.policy import Costs, Policy
from invbench._io.demand import read_demand
from invbench._io.tables.options import TableOptions, as_options, for_order, reading_files
from invbench._models.auto_smoothing import AUTO_SMOOTHING
from invbench._models.catalog import find_model
from invbench._models.forecaster import Forecaster
from invbench._models.own_models import ForecastFunction
from invbench._models.seasons import Values
from invbench._ordering.forecasting import (
    QUANTILES,
    Forecasting,
    follows_plan,
    make_levels,
    prepare,
    scenarios_of,
)
from invbench._ordering.report import write_order_report
from invbench._ordering.sheet import Sheet
from invbench._ordering.sheet_builder import SheetBuilder
from invbench._ordering.todays_rule import compare_rules, stated_rule
from invbench._ordering.unsold import Defaults
from invbench._pages.page import check_page_name
from invbench._spelling import quoted

if TYPE_CHECKING:
    import pandas as pd


def order(
    forecasts: ForecastSource | None = None,
    demand: DemandSource | None = None,
    items: ItemSource | None = None,
    *,
    costs: CostSource | None = None,
    policy: Policy | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    first_origin: int | None = None,
    model: str | Forecaster | ForecastFunction | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    tables: TableOptions | None = None,
    save_backtest: str | PathLike[str] | None = None,
    open_orders: TableSource | None = None,
    overrides: TableSource | None = None,
    known: Sequence[str] = (),
    holidays: str | None = None,
    keep_outliers: bool = False,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    weeks_of_cover: float | None = None,
    report: str | PathLike[str] | None = None,
) -> "pd.DataFrame":
    """The orders that the `planner` protocol would place at the last period of the demand.

    Args:
        forecasts: One model's backtest, in any form that `score` takes. Its last cutoff is the
            last period of the demand. Without it, built-in forecasters are tried on the past,
            and the cheapest are followed.
        demand: The sales, in any form that `read_demand` takes.
        items: A table with each series' `on_hand`, and any of `on_order`, `lead_time`,
            `service_level`, the supply rules and the unit costs. Several are joined by id.
        costs: The unit costs that the items lack. Each further scenario adds a column of orders.
        policy: The terms that the items lack. As in `score`, the default allows fractional and
            negative orders; most shops want `Policy(lost_sales=True, whole_units=True)`.
        lead_time: The lead time that the items lack. With 1, an order serves the next period.
        period: The length of a season. By default, a table's dates decide it.
        first_origin: The origin of a tensor's first row, where its shape does not tell.
        model: Any model of `train`, or one of your own. The default is "auto-smoothing". With
            `forecasts`, it is the name of the one to follow, where they hold several.
        in_stock: A table or an (N, T) array that is False where a series was out of stock.
            Nothing is learnt from those periods. By default, the sales' own column `in_stock`.
        tables: What the tables do not say themselves.
        save_backtest: A table to write the built-in forecasters' backtest to, for `score`.
        open_orders: A table with an id, a quantity and a due date for each delivery to come. It
            takes the place of `on_order`.
        overrides: A table with an id, a date, and a `factor` or a `forecast` for that period.
        known: Columns of the sales that are known ahead, such as promotions. Rows after the last
            sale hold their plan.
        holidays: A country or region, such as "US" or "DE-BY", whose holidays the model is told.
        keep_outliers: Whether to learn from one-off sales and write-offs too.
        settings: Changes to the model's defaults, such as the "weights" of a pretrained one.
        workers: The number of processes for a model that fits each series.
        scheduler: The address of a Dask scheduler, whose workers make the forecasts.
        weeks_of_cover: Today's rule, for the items whose list gives none. It is compared with
            ours on past periods, and changes no order.
        report: A web page to write, with the totals, the comparison and each item over time.

    Returns:
        A pandas frame with a row for each series, and then for each listed item with no sales. Its
        `attrs` hold lists of sentences: the "summary" of the forecasts, the "notes" on what was
        read, and any "warnings". Their "comparison" has a record for today's rule and for ours.

    >>> import pandas as pd
    >>> sales = pd.DataFrame({"sku": "tea", "week": range(40), "units": 10})
    >>> items = pd.DataFrame({"sku": ["tea"], "on_hand": 4, "lead_time": 2, "case_pack": 6})
    >>> orders = order(demand=sales, items=items, costs=Costs(1, 9))
    >>> orders[["unique_id", "order", "forecast", "position", "rule", "arrives"]]
      unique_id  order  forecast  position         rule  arrives
    0       tea   18.0      20.0       4.0  case_pack 6       41
    """
    saved = None if save_backtest is None else Path(save_backtest)
    request = Request(
        forecasts=forecasts,
        demand=demand,
        items=items,
        costs=costs,
        policy=policy,
        lead_time=lead_time,
        period=period,
        first_origin=first_origin,
        in_stock=in_stock,
        tables=as_options(tables),
        open_orders=open_orders,
        overrides=overrides,
        known=[known] if isinstance(known, str) else known,
        holidays=holidays,
        weeks_of_cover=weeks_of_cover,
        report=None if report is None else Path(report),
    )
    how = Forecasting(model, keep_outliers, scheduler, workers, saved, settings=settings)
    sheet = plan(request, how)
    if request.report is not None:
        write_order_report(sheet, request.report)
    return sheet.to_frame()


@dataclass(frozen=True, kw_only=True)
class Request:
    """The data and the terms among the arguments of `order`."""

    forecasts: ForecastSource | None
    demand: DemandSource | None
    items: ItemSource | None
    costs: CostSource | None
    policy: Policy | None
    lead_time: int | ArrayLike | None
    period: int | None
    first_origin: int | None
    in_stock: TableSource | ArrayLike | None
    tables: TableOptions
    open_orders: TableSource | None
    overrides: TableSource | None
    known: Sequence[str]
    holidays: str | None
    weeks_of_cover: float | None
    report: Path | None

    @property
    def files(self) -> list[Path]:
        """The inputs that no output may replace."""
        given = [self.demand, self.items, self.costs, self.in_stock]
        flat = [each for own in given for each in (own if isinstance(own, list | tuple) else [own])]
        flat += [self.open_orders, self.overrides, *reading_files(self.tables)]
        return [Path(each) for each in flat if isinstance(each, str | PathLike)]


def plan(request: Request, how: Forecasting) -> Sheet:
    """`order`, with all that the terminal shows."""
    if how.save_backtest is not None:
        if request.forecasts is not None:
            raise InputError("--save-backtest is for orders from sales alone. Leave it out.")
        check_writable(how.save_backtest, inputs=request.files)
        check_table_name(how.save_backtest)
    if request.report is not None:
        check_page_name(request.report, request.files)
    tables = for_order(request.tables, item_sources(request.items))
    if len(tables.model_columns) == 1 and tables.model_columns[0].endswith(QUANTILES):
        how = replace(how, model=tables.model_columns[0])
        tables = replace(tables, model_columns=tables.model_columns[0].removesuffix(QUANTILES))
    if request.known or request.holidays:
        _check_covariates(request, how)
    case = _resolve(request, tables)
    # All tables are read before the forecasts, which may take minutes.
    defaults = Defaults(request.costs, request.policy, request.lead_time, tables)
    builder = SheetBuilder(case, request.open_orders, request.overrides, defaults)
    scenarios = scenarios_of(case, how)
    rule = stated_rule(case, request.weeks_of_cover)
    how = replace(how, past=rule is not None or request.report is not None)
    sheet = builder.sheet(scenarios, make_levels(case, scenarios, how))
    return sheet if rule is None else _compared(sheet, rule, scenarios[0])


def _compared(sheet: Sheet, rule: Values, costs: Costs | None) -> Sheet:
    comparison = compare_rules(sheet.levels, rule, costs)
    if comparison is None:
        note = "The history is too short to compare these orders with today's rule."
        return replace(sheet, notes=[*sheet.notes, note])
    return replace(
        sheet,
        comparison=comparison,
        summary=[*sheet.summary, f"{comparison.verdict} {comparison.method}"],
        warnings=[*sheet.warnings, *[comparison.verdict] * comparison.today_wins],
    )


def _check_covariates(request: Request, how: Forecasting) -> None:
    """An order that ignored a promotion would look as if it had allowed for it."""
    flag = "--holidays" if request.holidays else "--known"
    if request.forecasts is not None:
        raise InputError(f"{flag} cannot change forecasts that are given. Leave one of them out.")
    name, model = find_model(how.model or AUTO_SMOOTHING)
    if not (model.reads_covariates if request.holidays else follows_plan(how.model)):
        raise InputError(
            f"{name} cannot learn from {flag}, so that would change no order. Give --model "
            f"{quoted('auto')}; or, to set a forecast yourself, --overrides FILE."
        )


def _resolve(request: Request, tables: TableOptions) -> Case:
    demand = request.demand
    if demand is None:
        raise InputError("Orders follow from the sales. Give them with --demand FILE.")
    if request.known:
        demand = read_demand(demand, period=request.period, tables=tables, known=request.known)
    case = resolve(
        demand,
        request.forecasts,
        use=ORDERING,
        costs=request.costs,
        items=request.items,
        in_stock=request.in_stock,
        policy=request.policy,
        first_origin=request.first_origin,
        lead_time=request.lead_time,
        period=request.period,
        tables=tables,
    )
    case = prepare(case, tables)
    if request.holidays is not None and case.lead_time is not None:
        ahead = int(np.max(case.horizons))
        case = replace(case, panel=with_holidays(case.panel, request.holidays, ahead))
    return case
