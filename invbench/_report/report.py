"""The figures of the report, and the file that holds them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._case.scenarios import DEFAULT_SCENARIOS
from invbench._errors import InputError
from invbench._files.output import check_writable, write_text
from invbench._files.sheets import as_text
from invbench._inventory.api import choose_backend
from invbench._inventory.policy import Costs, Policy, safety_factor, unit_costs
from invbench._pages.page import render_page, rounded
from invbench._pages.standings import FEWEST_SERIES, standings
from invbench._report.histories import Histories, costliest, short
from invbench._report.sweep import TARGETS, WANTED, Sweep, blind_origins, sweep
from invbench._scoring.placement import Placement
from invbench._scoring.scorecard import Scenario, Scorecard, mean

# Past this many series times tensors, safety stock for each series would add over 3 MB to the page.
_MOST_LISTED = 500_000


def write_report(scorecard: Scorecard, path: str | Path) -> None:
    """Write a scorecard as one HTML page that needs no other file and no network.

    The page says which model costs least and what safety stock a service level takes. For that,
    each model's forecasts are evaluated again at a range of targets.
    """
    path = Path(path)
    check_report(path, scorecard.protocol)
    write_text(path, render_page("invbench._report", "report", _gather(scorecard)))


def check_report(path: Path, protocol: str) -> None:
    """Refuse a report that cannot be written, before the scoring that it waits for."""
    if protocol != "standard":
        raise InputError(
            f"A report ranks models, which the {protocol} protocol never does. "
            "Score under the standard protocol."
        )
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"A report is a web page, so {path} will not do. Name it {path.stem}.html."
        )
    check_writable(path)


def _gather(scorecard: Scorecard) -> dict[str, Any]:
    results, panel, policy = scorecard.results, scorecard.panel, scorecard.policy
    histories = Histories(panel, policy)
    placements = {scenario.placement for result in results for scenario in result.scenarios}
    cells = sum(placement.rows.values.size for placement in placements)
    backend = choose_backend(None, cells * len(TARGETS))
    models = []
    sigmas: list[NDArray[np.floating]] = []
    for result, (_, *views) in zip(results, standings(results), strict=True):
        sweeps: dict[Placement, tuple[Sweep, int]] = {}
        for scenario, view in zip(result.scenarios, views, strict=True):
            if scenario.placement not in sweeps:
                swept = sweep(scenario.placement, policy, backend)
                sweeps[scenario.placement] = swept, len(sigmas)
                sigmas.append(swept.sigma)
            view |= _details(scenario, *sweeps[scenario.placement], histories)
        models.append({"name": result.name, "scenarios": views})

    first = results[0].scenarios
    listed = len(sigmas) * len(panel.ids) <= _MOST_LISTED
    blind, warmup = blind_origins(first[0].placement), first[0].placement.warmup
    scored = ~np.isnan(first[0].total_cost)
    return {
        "about": _about(scorecard),
        "warnings": list(scorecard.warnings),
        "notes": list(scorecard.notes),
        "has_naive": all(result.skill is not None for result in results),
        "series_scored": max(result.series_scored for result in results),
        "fewest_series": FEWEST_SERIES,
        "blind_origins": blind,
        "blind_scored": bool(np.any(warmup[scored] < blind)),
        # The flag that repeats a point of a curve. A data set's warm-up lies before its split.
        "warmup": None if scorecard.split else max(blind, int(warmup[scored].max())),
        "review_period": policy.review_period,
        "lost_sales": bool(policy.lost_sales),
        "scenarios": [
            [cost if isinstance(cost, float) else None for cost in unit_costs(scenario.costs)]
            for scenario in first
        ],
        "example_costs": first[0].costs is DEFAULT_SCENARIOS[0],
        "targets": [*TARGETS, policy.service_level],
        "wanted": WANTED,
        "models": models,
        "histories": histories.items,
        "shared": list(histories.shared),
        "ids": [as_text(name) for name in panel.ids] if listed else None,
        "sigmas": [short(sigma) for sigma in sigmas] if listed else None,
    }


def _about(scorecard: Scorecard) -> str:
    policy, result = scorecard.policy, scorecard.results[0]
    of = f" of {scorecard.dataset} ({scorecard.split} split)" if scorecard.dataset else ""
    skipped = f", and {result.series_skipped:,} too short to score" * bool(result.series_skipped)
    review = "period" if policy.review_period == 1 else f"{policy.review_period} periods"
    terms = [
        f"an order every {review}",
        f"a lead time of {scorecard.lead_time}",
        "unmet demand lost" if policy.lost_sales else "unmet demand backordered",
        "" if policy.lost_sales else "returns allowed" if policy.returns else "no returns",
        "whole units" * bool(policy.whole_units),
        f"a target service level of {100 * policy.service_level:g}%"
        if safety_factor(policy)
        else "no safety stock",
    ]
    how = ", ".join(filter(None, terms))
    return f"{result.series_scored:,} series{of}{skipped}. Scored with {how}."


def _mean(values: Any) -> float | None:
    return rounded(mean(values))


def _details(scenario: Scenario, swept: Sweep, tensor: int, histories: Histories) -> dict[str, Any]:
    metrics, cost = scenario.metrics, scenario.total_cost
    amounts = metrics.holding, metrics.stockout, metrics.order_variance
    whole = float(np.nansum(cost)) or 1.0
    figures = scenario.figures()
    return {
        **{name: rounded(figures[name]) for name in ("bias", "mase", "bullwhip")},
        "parts": [_mean(c * a) for c, a in zip(unit_costs(scenario.costs), amounts, strict=True)],
        "tensor": tensor,
        "curve": _curve(swept, scenario.costs),
        "costliest": [
            {
                "series": series,
                "id": str(histories.panel.ids[series]),
                "cost": rounded(cost[series]),
                "share": rounded(cost[series] / whole),
                **{
                    name: rounded(getattr(metrics, name)[series])
                    for name in ("holding", "stockout", "service_level", "bias")
                },
                "sigma": rounded(swept.sigma[series]),
                "history": histories.add(tensor, scenario.placement, series),
            }
            for series in costliest(cost)
        ],
    }


def _curve(swept: Sweep, costs: Costs) -> list[dict[str, Any]]:
    """A point for each target. There are none if no series has enough origins."""
    points = []
    for target, metrics in swept.metrics.items():
        z = safety_factor(Policy(service_level=target))
        point = {
            "target": target,
            "z": rounded(z),
            "safety": _mean(z * swept.sigma),
            "service": _mean(metrics.service_level),
            "fill_rate": _mean(metrics.fill_rate),
            "holding": _mean(metrics.holding),
            "cost": _mean(metrics.total_cost(costs)),
        }
        points.append(point)
    return [point for point in points if point["cost"] is not None]
