"""The figures of the report, and the file that holds them."""

from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._case.scenarios import DEFAULT_SCENARIOS
from invbench._errors import InputError
from invbench._files.output import write_text
from invbench._files.sheets import as_text
from invbench._inventory.api import Backend, choose_backend
from invbench._inventory.metrics import Metrics
from invbench._inventory.policy import every_cost, has_safety_stock, has_supply_rules
from invbench._pages.page import check_page_name, render_page, rounded
from invbench._pages.standings import chance_of_cheapest, standings
from invbench._pages.terms import policy_terms, span_of
from invbench._report.histories import Histories, costliest, short
from invbench._report.sweep import TARGETS, WANTED, blind_origins, safety_stock, sweep
from invbench._scoring.groups import FEWEST_GROUPS
from invbench._scoring.placement import Placement
from invbench._scoring.results import Result, Scenario, mean
from invbench._scoring.scorecard import Scorecard

# Past this many series times runs, safety stock for each series would add over 3 MB to the page.
_MOST_LISTED = 500_000
_SEPARATORS = ";|\t\r\n"  # A spreadsheet may split a line at any of these.
_FURTHER = ("bias", "mase", "bullwhip", "order_rate", "waste")
_OF_THE_NAIVE = ("holding", "service_level", "fill_rate")
_OF_A_SERIES = ("holding", "stockout", "service_level", "fill_rate", "bias", "order_rate", "waste")
_PRICED = ("holding", "stockout", "order_variance", "order_rate", "waste")


def write_report(scorecard: Scorecard, path: str | Path) -> None:
    """Write a scorecard as one HTML page that needs no other file and no network.

    The page says which model costs least, how sure that is, and how much stock it holds. To show
    what another service level would take, each model is run again at a range of targets.
    """
    path = Path(path)
    check_report(path, scorecard.protocol)
    write_text(path, render_page("invbench._report", "report", _gather(scorecard)))


def check_report(path: Path, protocol: str) -> None:
    """Refuse a report that cannot be written, before the scoring that it waits for."""
    if protocol == "paper-code":
        raise InputError(
            f"A report ranks models, which the {protocol} protocol never does. "
            "Score under the planner or the standard protocol."
        )
    check_page_name(path)


def _gather(scorecard: Scorecard) -> dict[str, Any]:
    results, panel, policy = scorecard.results, scorecard.panel, scorecard.policy
    placements = {scenario.placement for result in results for scenario in result.scenarios}
    cells = sum(placement.rows.values.size for placement in placements)
    backend = choose_backend(None, cells * len(TARGETS))
    histories, stocks = Histories(panel), dict[Placement, NDArray[np.floating]]()
    resampled, models = scorecard._resampled, []
    for at, (result, (_, *views)) in enumerate(
        zip(results, standings(results, resampled), strict=True)
    ):
        curves = _curves(result, backend)
        for index, (scenario, view) in enumerate(zip(result.scenarios, views, strict=True)):
            if scenario.placement not in stocks:
                stocks[scenario.placement] = safety_stock(scenario.placement, backend)
            view["chance"] = chance_of_cheapest(resampled.costs[:, :, index], at)
            view |= _details(scenario, stocks, histories)
            view["curve"] = _curve(curves[index], scenario, stocks[scenario.placement])
        names = {"name": result.name, "cell": as_text(result.name, _SEPARATORS)}
        models.append({**names, "kind": result.kind, "scenarios": views})

    first, planner = results[0].scenarios, scorecard.protocol == "planner"
    listed = len(stocks) * len(panel.ids) <= _MOST_LISTED
    scored = ~np.isnan(first[0].total_cost)
    blind, warmup = blind_origins(first[0].placement), first[0].placement.warmup
    return {
        "about": _about(scorecard),
        "planner": planner,
        "warnings": list(scorecard.warnings),
        "notes": list(scorecard.notes),
        "has_naive": resampled.naive is not None,
        "series_scored": max(result.series_scored for result in results),
        "resampled": resampled.describe(),
        "aimed_at": first[0]._aimed_at,
        "fewest_series": FEWEST_GROUPS,
        "blind_origins": int(blind.max()),
        "blind_scored": not planner and bool(np.any((warmup < blind)[scored])),
        # The flag that repeats a point of a curve. A data set's warm-up lies before its split.
        "warmup": None if planner or scorecard.split else _one(np.maximum(blind, warmup)[scored]),
        "review_period": policy.review_period,
        "lost_sales": bool(policy.lost_sales),
        "has_order_rate": has_supply_rules(policy) or any(np.any(s.costs.ordering) for s in first),
        "lead_time_varies": len(np.unique(scorecard.lead_time)) > 1,
        "has_waste": policy.shelf_life is not None,
        # A flag does not override the service levels that an item list gives.
        "levels_by_series": bool(np.ndim(policy.service_level) or policy.fill_rate is not None),
        "scenarios": [
            [cost if isinstance(cost, float) else None for cost in every_cost(scenario.costs)]
            for scenario in first
        ],
        "example_costs": first[0].costs is DEFAULT_SCENARIOS[0],
        "targets": [*TARGETS, *_own_targets(results[0])],
        "wanted": WANTED,
        "models": models,
        "histories": histories.items,
        "shared": list(histories.shared),
        "ids": [as_text(name, _SEPARATORS) for name in panel.ids] if listed else None,
        "stocks": list(map(short, stocks.values())) if listed else None,
    }


def _one(values: NDArray[np.integer]) -> int | None:
    return int(values[0]) if (values == values[0]).all() else None


def _about(scorecard: Scorecard) -> str:
    policy, result = scorecard.policy, scorecard.results[0]
    of = f" of {scorecard.dataset} ({scorecard.split} split)" if scorecard.dataset else ""
    skipped = f", and {result.series_skipped:,} too short to score" * bool(result.series_skipped)
    if scorecard.protocol == "planner":
        margin = "a safety stock for every model"
    elif policy.fill_rate is not None:
        margin = f"a target fill rate of {span_of(100 * policy.fill_rate, '%')}"
    elif has_safety_stock(policy):
        margin = f"a target service level of {span_of(100 * policy.service_level, '%')}"
    else:
        margin = "no safety stock"
    terms = policy_terms(policy, scorecard.lead_time)
    return f"{result.series_scored:,} series{of}{skipped}. Scored with {terms}, and {margin}."


def _mean(values: Any) -> float | None:
    return rounded(mean(values))


def _details(
    scenario: Scenario, stocks: dict[Placement, NDArray[np.floating]], histories: Histories
) -> dict[str, Any]:
    metrics, cost, stock = scenario.metrics, scenario.total_cost, stocks[scenario.placement]
    amounts = (getattr(metrics, name) for name in _PRICED)
    whole = float(np.nansum(cost)) or 1.0
    figures, naive = scenario.figures(), scenario.naive
    lead_times = np.broadcast_to(scenario.placement.supply.lead_time, cost.shape)
    return {
        **{name: rounded(figures[name]) for name in _FURTHER},
        "naive": naive and {name: _mean(getattr(naive, name)) for name in _OF_THE_NAIVE},
        "target_varies": bool(np.ndim(_aim(scenario.placement))),
        "parts": [_mean(c * a) for c, a in zip(every_cost(scenario.costs), amounts, strict=True)],
        "stock": _mean(stock),
        "stocks": list(stocks).index(scenario.placement),
        "costliest": [
            {
                "series": series,
                "id": str(histories.panel.ids[series]),
                "cost": rounded(cost[series]),
                "share": rounded(cost[series] / whole),
                **{name: rounded(getattr(metrics, name)[series]) for name in _OF_A_SERIES},
                "lead_time": int(lead_times[series]),
                "stock": rounded(stock[series]),
                "history": histories.add(scenario.placement, series),
            }
            for series in costliest(cost)
        ],
    }


def _aim(placement: Placement) -> Any:
    """The service level of the safety stock. That of a fill rate differs by series."""
    policy = placement.supply.policy
    if policy.fill_rate is not None:
        return np.full(len(placement.demand), np.nan)
    return policy.service_level if placement.ratio is None else placement.ratio


def _own_targets(result: Result) -> list[float]:
    """The targets that were scored, where one serves all series."""
    aims = (_aim(scenario.placement) for scenario in result.scenarios)
    return sorted({float(aim) for aim in aims if not np.ndim(aim)})


def _curves(result: Result, backend: Backend) -> list[dict[float, Metrics]]:
    """A sweep for each scenario. Those that share a tensor share their sweep."""
    tensors = {id(each.placement.rows.values): each.placement for each in result.scenarios}
    sweeps = {key: sweep(each, _own_targets(result), backend) for key, each in tensors.items()}
    return [sweeps[id(each.placement.rows.values)] for each in result.scenarios]


def _curve(
    swept: dict[float, Metrics], scenario: Scenario, stock: NDArray[np.floating]
) -> list[dict[str, Any]]:
    """A point for each target. There are none if no series has enough origins."""
    points = []
    for target, metrics in swept.items():
        point = {
            "target": target,
            "service": _mean(metrics.service_level),
            "fill_rate": _mean(metrics.fill_rate),
            "holding": _mean(metrics.holding),
            "cost": _mean(metrics.total_cost(scenario.costs)),
        }
        if scenario.placement.ratio is None:
            z = NormalDist().inv_cdf(target)
            point |= {"z": rounded(z), "safety": _mean(z * stock)}
        points.append(point)
    return [point for point in points if point["cost"] is not None]
