"""A scorecard as tables in the terminal."""

import re
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from invbench._cli.columns import Table, echo
from invbench._display.text import number, percent, printable
from invbench._inventory.policy import (
    SUPPLY_RULES,
    clips_orders,
    every_cost,
    has_safety_stock,
    has_supply_rules,
)
from invbench._pages.terms import span_of
from invbench._scoring.results import Result, Scenario, mean
from invbench._scoring.scorecard import Scorecard

_COSTS = {"holding": "holding", "stockout": "stockout", "order_variance": "order variance"}
_SERVICE = {"service_level": "service level", "fill_rate": "fill rate", "bullwhip": "bullwhip"}
_ACCURACY = {"mse": "MSE", "smape": "sMAPE", "mase": "MASE", "bias": "bias", "rrms": "RRMS"}
_SHARES = ("service_level", "fill_rate")
_SUPPLY = {"order_rate": "order rate", "waste": "waste"}
_AIM = (
    "Service is the share of periods with no shortage. Safety stock is sized for the aim. "
    "Under lost sales, the service usually comes out higher."
)


def show(card: Scorecard) -> None:
    """Print the terms, then one model in detail or several side by side, then the notes."""
    first = card.results[0]
    where = "Your demand"
    if card.dataset:
        span = first.scenarios[0].placement.span
        origins = f"origins {span.first_scored.min()} to {span.last.max()}"
        where = f"{card.dataset}, {card.split} split ({origins})"
    why = "" if any("has no forecasts for" in each for each in card.warnings) else "too short and "
    skipped = f", {first.series_skipped:,} {why}skipped" if first.series_skipped else ""
    echo(f"{where}, {card.protocol} protocol", "bold", wrap=True)
    echo(f"{first.series_scored:,} series scored{skipped}. {_terms(card)}.", wrap=True)
    for title, table in _in_detail(card) if len(card.results) == 1 else _side_by_side(card):
        echo(f"\n{printable(title)}", "bold")
        table.show()
    if len(card.results) == 1 and first.skill is not None:
        saved = "the share of the seasonal naive's cost that is saved"
        echo(f"\nSkill {percent(first.skill)}: {saved}.", "bold")
    if card.protocol == "planner" and card.policy.lost_sales:
        echo(f"\n{_AIM}")
    if card.notes:
        echo()
    for note in card.notes:
        echo(printable(note), "dim")


def _terms(card: Scorecard) -> str:
    policy = card.policy
    terms = [f"Lead time {span_of(card.lead_time)}"]
    if policy.review_period > 1:
        terms.append(f"review period {policy.review_period}")
    terms.append("lost sales" if policy.lost_sales else "backorders")
    if clips_orders(policy) and not policy.lost_sales:
        terms.append("no returns")
    if policy.whole_units:
        terms.append("whole units")
    for name in SUPPLY_RULES:
        if span := span_of(getattr(policy, name)):
            terms.append(f"{name.replace('_', ' ')} {span}")
    if has_safety_stock(policy) and card.protocol != "planner":
        errors = policy.safety_stock.replace("_", "-")
        terms.append(
            f"safety stock for {span_of(100 * policy.service_level, '%')} from {errors} errors"
        )
    return ", ".join(terms)


def _stock_figures(card: Scorecard) -> dict[str, str]:
    """The figures of the supply rules are shown only where they play a part."""
    scenarios = card.results[0].scenarios
    ordering = has_supply_rules(card.policy) or any(np.any(s.costs.ordering) for s in scenarios)
    shown = {"order_rate": ordering, "waste": card.policy.shelf_life is not None}
    return _COSTS | {name: label for name, label in _SUPPLY.items() if shown[name]} | _SERVICE


def _beside_cost(card: Scorecard, scenario: Scenario) -> dict[str, str]:
    """What a total cost buys; or, with no safety stock to speak of, what it is made of."""
    metrics = scenario.metrics
    if card.protocol == "planner":
        return {
            "stock": number(mean(metrics.holding)),
            "service": percent(mean(metrics.service_level)),
            "aimed at": percent(scenario.service_target),
        }
    amounts = (getattr(metrics, name) for name in (*_COSTS, *_SUPPLY))
    parts = ("holding", "stockout", "variance", "ordering", "waste")
    charged = np.any([list(map(np.any, every_cost(s.costs))) for s in card.results[0].scenarios], 0)
    return {
        part: number(mean(cost * amount))
        for part, cost, amount, shown in zip(
            parts, every_cost(scenario.costs), amounts, [1, 1, 1, *charged[3:]], strict=True
        )
        if shown
    }


def _in_detail(card: Scorecard) -> Iterable[tuple[str, Table]]:
    (result,) = card.results
    beside = [_beside_cost(card, scenario) for scenario in result.scenarios]
    costs = Table(["unit costs", "total cost", "naive", "saving", *beside[0]])
    for scenario, cells in zip(result.scenarios, beside, strict=True):
        ours, naive = mean(scenario.total_cost), mean(scenario.naive_total_cost)
        saving = (
            1 - ours / naive if result.skill is not None and naive and ours is not None else None
        )
        totals = number(ours), number(naive), percent(saving)
        costs.add_row(_label(scenario), *totals, *cells.values(), bold=1)
    yield result.name, costs

    figures = {str(scenario.costs): scenario.figures() for scenario in result.scenarios}
    if _has_one_tensor(result):
        values = next(iter(figures.values()))
        table = Table([""] * 4, left=(0, 2))
        for (left, label), (right, other) in zip_longest(
            _stock_figures(card).items(), _ACCURACY.items(), fillvalue=("", "")
        ):
            accuracy = _figure(right, values[right]) if right else ""
            table.add_row(label, _figure(left, values[left]), f"    {other}", accuracy)
    else:
        table = Table(["", *figures])
        for name, label in (_stock_figures(card) | _ACCURACY).items():
            table.add_row(label, *(_figure(name, values[name]) for values in figures.values()))
    yield "Means over series, before unit costs", table


def _side_by_side(card: Scorecard) -> Iterable[tuple[str, Table]]:
    ranked = card.protocol != "paper-code"
    scenarios = card.results[0].scenarios
    # With one scenario, a single table has room for what the cost buys.
    alone = len(scenarios) == 1 and card.protocol == "planner"
    headings = _headings(card)
    parts = "H,S and V" if "\n" in "".join(headings) else "of holding and stockout"
    costs = Table(
        ["model", "skill", *(["cost", *_beside_cost(card, scenarios[0])] if alone else headings)]
    )
    for rank, result in enumerate(card.results, start=1):
        costs.add_row(
            f"{rank}. " * ranked + printable(result.name),
            percent(result.skill),
            *(number(mean(scenario.total_cost), brief=True) for scenario in result.scenarios),
            *(_beside_cost(card, result.scenarios[0]).values() if alone else ()),
            style="bold" if ranked and rank == 1 else None,
        )
    if scenarios[0].naive is not None:
        naive = (number(mean(scenario.naive_total_cost), brief=True) for scenario in scenarios)
        costs.add_row("   naive" if ranked else "naive", "", *naive, style="dim")
    yield f"Total cost, at unit costs {_label(scenarios[0]) if alone else parts}", costs

    if scenarios[0].service_target is not None and not alone:
        service = Table(["model", *headings])
        for result in card.results:
            achieved = (mean(scenario.metrics.service_level) for scenario in result.scenarios)
            service.add_row(printable(result.name), *map(percent, achieved))
        service.add_row("aimed at", *(percent(s.service_target) for s in scenarios), style="dim")
        yield "Service level: the share of periods with no shortage", service

    varies = not all(map(_has_one_tensor, card.results))
    suffix = f", ordering for {_label(scenarios[0])}" if varies else ""
    means = {printable(result.name): result.scenarios[0].figures() for result in card.results}
    for title, columns in (("Inventory", _stock_figures(card)), ("Accuracy", _ACCURACY)):
        headings = [label.replace(" ", "\n") for label in columns.values()]
        table = Table(["model", *headings])
        for name, values in means.items():
            table.add_row(name, *(_figure(figure, values[figure]) for figure in columns))
        yield title + suffix, table


def _label(scenario: Scenario) -> str:
    """Its unit costs, as `--costs` takes them."""
    return re.sub("^each,each,0$", "by item", str(scenario.costs))


def _headings(card: Scorecard) -> list[str]:
    """The unit costs of holding and stockout; and below them the others, if any has them."""
    labels = [_label(scenario) for scenario in card.results[0].scenarios]
    parts = [re.sub(r"^([^,]*,[^,]*),", "\\1\n", label) for label in labels]
    short = [part.removesuffix("\n0") for part in parts]
    return parts if "\n" in "".join(short) else short


def _has_one_tensor(result: Result) -> bool:
    return all(scenario.metrics is result.scenarios[0].metrics for scenario in result.scenarios)


def _figure(name: str, value: float | None) -> str:
    return percent(value) if name in _SHARES else number(value)
