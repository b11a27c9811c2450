"""The options that several commands share."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._data.tables.options import is_table_name
from invbench._errors import InputError
from invbench._inventory.policy import Costs, Policy

Dataset = Annotated[
    str | None, typer.Option("--dataset", metavar="NAME", help="m3, m3-micro or favorita.")
]
DataDir = Annotated[
    Path | None, typer.Option("--data-dir", metavar="DIR", help="The folder of Favorita's files.")
]
Demand = Annotated[
    Path | None,
    typer.Option("--demand", metavar="FILE", help="Your own demand: an (N, T) .npy, or a table."),
]
LeadTime = Annotated[
    int | None,
    typer.Option("--lead-time", metavar="L", help="Periods that an order takes to arrive."),
]
Period = Annotated[
    int | None, typer.Option("--period", metavar="P", help="The length of a season, in periods.")
]
UnitCosts = Annotated[
    list[str] | None,
    typer.Option(
        "--costs",
        metavar="H,S,V",
        help="Unit costs of holding, stockout and order variance, or a table of them by series. "
        "Repeat for more scenarios.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]

_POLICY = "Policy"
ServiceLevel = Annotated[
    float,
    typer.Option(
        "--service-level",
        metavar="TARGET",
        help="The target that sets safety stock; 0.5 means none.",
        rich_help_panel=_POLICY,
    ),
]
SafetyStock = Annotated[
    Literal["lead_time", "per_step", "lead-time", "per-step"],
    typer.Option(
        "--safety-stock",
        metavar="lead_time|per_step",
        help="The past errors that size safety stock.",
        rich_help_panel=_POLICY,
    ),
]
Returns = Annotated[
    bool,
    typer.Option("--returns/--no-returns", help="Allow negative orders.", rich_help_panel=_POLICY),
]
LostSales = Annotated[
    bool,
    typer.Option(
        "--lost-sales", help="Unmet demand is lost, not backordered.", rich_help_panel=_POLICY
    ),
]
WholeUnits = Annotated[
    bool, typer.Option("--whole-units", help="Round each order.", rich_help_panel=_POLICY)
]
ReviewPeriod = Annotated[
    int | None,
    typer.Option(
        "--review-period", metavar="R", help="Periods between orders.", rich_help_panel=_POLICY
    ),
]


def parse_policy(
    service_level: float,
    safety_stock: str,
    returns: bool,
    lost_sales: bool,
    whole_units: bool,
    review_period: int | None = None,
) -> Policy:
    """The policy that the flags describe."""
    return Policy(
        service_level=service_level,
        safety_stock="per_step" if safety_stock.startswith("per") else "lead_time",
        returns=returns,
        lost_sales=lost_sales,
        whole_units=whole_units,
        review_period=1 if review_period is None else review_period,
    )


def parse_costs(texts: list[str] | None) -> tuple[Costs | Path, ...]:
    """The scenarios of `--costs`, each once. A path is that of a table."""
    scenarios: list[Costs | Path] = []
    for text in texts or ():
        try:
            holding, stockout, order_variance = map(float, text.split(","))
        except ValueError:
            if is_table_name(Path(text)) or os.path.exists(text):  # noqa: PTH110
                scenarios.append(Path(text))
                continue
            raise InputError(
                f"--costs {text} is not three numbers. Give the unit costs of holding, "
                "stockout and order variance, as in --costs 1,10,1e-6, or a table's path."
            ) from None
        scenarios.append(Costs(holding, stockout, order_variance))
    return tuple(dict.fromkeys(scenarios))
