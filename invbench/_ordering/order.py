"""`order`: what to order now."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from invbench._case.resolve import Case, blaming, resolve
from invbench._case.scenarios import other_costs
from invbench._core.arguments import CostSource, DemandSource, ForecastSource, TableSource
from invbench._core.backtest_table import backtest_columns
from invbench._core.forecasts import Forecasts
from invbench._core.placing import ORDERING
from invbench._errors import InputError
from invbench._files.output import check_writable
from invbench._files.sheets import check_table_name, write_table
from invbench._inventory.policy import Costs, Policy
from invbench._io.tables.options import TableOptions, as_options
from invbench._models.smoothers import smoother_forecasts
from invbench._ordering.from_backtest import from_backtest
from invbench._ordering.from_sales import Backtest
from invbench._ordering.sheet import Sheet, fill_sheet
from invbench._ordering.situation import Situation
from invbench._spelling import IN_TERMINAL, quoted

if TYPE_CHECKING:
    import pandas as pd

_QUANTILES = " (quantiles)"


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
    if len(tables.model_columns) == 1 and tables.model_columns[0].endswith(_QUANTILES):
        model = tables.model_columns[0]
        tables = replace(tables, model_columns=model.removesuffix(_QUANTILES))
    case = resolve(demand, forecasts, use=ORDERING, in_stock=in_stock, tables=tables, **terms)
    if tables.fill_missing:
        case = _with_zeros_to_the_end(case)
    notes, warnings = list(case.panel.notes), list[str]()
    out = case.panel.out_of_stock
    situation = Situation(case, np.zeros(case.panel.demand.shape, bool) if out is None else out)
    stock = situation.stock()
    scenarios: list[Costs | None] = [*(case.scenarios or case.official_scenarios[:1])]
    if not case.models:
        if model is not None:
            raise InputError(f"There are no forecasts to take the model {model!r} from. Give them.")
        backtest = Backtest(situation)
        levels = [backtest.levels(costs) for costs in scenarios or [None]]
        if save_backtest is not None:
            _save(Path(save_backtest), backtest)
    else:
        name, chosen = _one_model(case.models, model, notes)
        scenarios = [*(case.scenarios or chosen.scenarios)] or scenarios
        warnings += other_costs({name: chosen}, [each for each in scenarios if each])
        with blaming(name):
            levels = [from_backtest(situation, name, chosen, c) for c in scenarios or [None]]
    sheet = fill_sheet(situation, stock, dict(zip(scenarios or [None], levels, strict=True)), notes)
    sheet.warnings.extend(warnings)
    return sheet


def _with_zeros_to_the_end(case: Case) -> Case:
    """A table with no rows for periods without sales also has none after an item's last sale."""
    panel = case.panel
    stopped = np.isnan(panel.demand) & np.logical_or.accumulate(~np.isnan(panel.demand), axis=1)
    if not stopped.any():
        return case
    note = f"The periods after the last row of {stopped[:, -1].sum():,} series are taken as 0."
    demand = np.where(stopped, 0.0, panel.demand)
    return replace(case, panel=replace(panel, demand=demand, notes=(*panel.notes, note)))


def _one_model(
    models: Mapping[str, Forecasts], wanted: str | None, notes: list[str]
) -> tuple[str, Forecasts]:
    """A model with intervals is followed as a point forecast, unless its quantiles are chosen."""
    twins = {name + _QUANTILES for name in models} & set(models)
    names = [name for name in models if name not in twins]
    if wanted is not None and wanted in models:
        return wanted, models[wanted]
    if wanted is None and len(names) == 1:
        notes += [
            f"To order by its intervals, give --model-column {quoted(twin)}." for twin in twins
        ]
        return names[0], models[names[0]]
    fault = f"There is no model {wanted!r}" if wanted else "There are several models"
    choice = "--model-column " if IN_TERMINAL.get() else "model="
    raise InputError(
        f"{fault}. Choose one of {', '.join(map(repr, models))}, as in {choice}"
        f"{quoted(names[0])}. To see which costs least, score them under the planner protocol."
    )


def _check_saving(path: Path, forecasts: Any, given: list[Any]) -> None:
    if forecasts is not None:
        raise InputError("--save-backtest is for orders from sales alone. Leave it out.")
    flat = [each for own in given for each in (own if isinstance(own, list | tuple) else [own])]
    check_writable(path, inputs=[Path(each) for each in flat if isinstance(each, str | PathLike)])
    check_table_name(path)


def _save(path: Path, backtest: Backtest) -> None:
    situation, origins = backtest.situation, backtest.origins
    tensors = smoother_forecasts(backtest.sales, origins, situation.horizons.max(), backtest.period)
    rounded = {name: tensor.round(6) for name, tensor in tensors.items()}
    write_table(path, backtest_columns(situation.case.panel, origins, rounded, are_levels=False))
