"""A scorecard's figures as tables: one model in detail, or several side by side."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from invbench._display.table import Table
from invbench._display.text import between, number, percent, printable
from invbench._inventory.policy import every_cost, has_supply_rules
from invbench._scoring.intervals import Margin
from invbench._scoring.results import Result, Scenario, mean

_COSTS = {"holding": "holding", "stockout": "stockout", "order_variance": "order variance"}
_SERVICE = {"service_level": "service level", "fill_rate": "fill rate", "bullwhip": "bullwhip"}
_ACCURACY = {"mse": "MSE", "smape": "sMAPE", "mase": "MASE", "bias": "bias", "rrms": "RRMS"}
_LOSSES = {"pinball": "pinball loss", "crps": "CRPS"}
_SUPPLY = {"order_rate": "order rate", "waste": "waste"}

# The figures that a safety stock may aim at: a heading, and what it means.
_SHARES = {
    "service_level": ("service", "Service level: the share of periods with no shortage"),
    "fill_rate": ("fill rate", "Fill rate: the share of demand that is served from stock"),
    "coverage": (
        "covered",
        "Covered: the share of lead times whose demand stayed within the level",
    ),
    "achieved": ("achieved", "Achieved: each series' fill rate or service, whichever it aims at"),
}


def tables(results: Sequence[Result], protocol: str, margins: Sequence[Margin]) -> list[Table]:
    """The costs first."""
    if len(results) == 1:
        return list(_in_detail(results[0], protocol))
    costs, *others = _side_by_side(results, protocol)
    return [costs, *_intervals(results, margins), *others]


def _intervals(results: Sequence[Result], margins: Sequence[Margin]) -> Iterator[Table]:
    if not any(margin.extra_cost_interval for margin in margins):
        return
    has_skill = results[0].skill is not None
    headings = ["model", *["skill", "95% interval"] * has_skill, "extra cost", "95% interval"]
    table = Table(headings, title="How sure that is, and what each costs more than the first")
    for result, margin in zip(results, margins, strict=True):
        skill = [percent(result.skill), between(margin.skill_interval)] * has_skill
        extra = [percent(margin.extra_cost), between(margin.extra_cost_interval)]
        table.add_row(printable(result.name), *skill, *extra * (result is not results[0]))
    yield table


def _stock_figures(result: Result) -> dict[str, str]:
    """The figures of the supply rules are shown only where they play a part."""
    policy = result.scenarios[0].placement.supply.policy
    ordering = has_supply_rules(policy) or any(np.any(s.costs.ordering) for s in result.scenarios)
    shown = {"order_rate": ordering, "waste": policy.shelf_life is not None}
    return _COSTS | {name: label for name, label in _SUPPLY.items() if shown[name]} | _SERVICE


def _accuracy_figures(results: Sequence[Result]) -> dict[str, str]:
    losses = [result.scenarios[0]._losses for result in results]
    given = {n: label for n, label in _LOSSES.items() if any(own[n] is not None for own in losses)}
    return _ACCURACY | given


def _shares(scenario: Scenario) -> list[str]:
    """The service and the fill rate; and last, beside the aim, what the safety stock aims at."""
    mixed = scenario._has_fill_rate.any() and not scenario._has_fill_rate.all()
    aimed = "achieved" if mixed else scenario._aimed_at
    return [*(name for name in ("service_level", "fill_rate") if name != aimed), aimed]


def _share(scenario: Scenario, name: str) -> str:
    values = scenario._achieved if name == "achieved" else getattr(scenario.metrics, name)
    return percent(mean(values))


def _beside_cost(result: Result, scenario: Scenario, protocol: str) -> dict[str, str]:
    """What a total cost buys; or, with no safety stock to speak of, what it is made of."""
    metrics = scenario.metrics
    if protocol == "planner":
        shares = {_SHARES[name][0]: _share(scenario, name) for name in _shares(scenario)}
        aim = percent(scenario.service_target)
        return {"stock": number(mean(metrics.holding)), **shares, "aimed at": aim}
    amounts = (getattr(metrics, name) for name in (*_COSTS, *_SUPPLY))
    parts = ("holding", "stockout", "variance", "ordering", "waste")
    charged = np.any([list(map(np.any, every_cost(s.costs))) for s in result.scenarios], axis=0)
    return {
        part: number(mean(cost * amount))
        for part, cost, amount, shown in zip(
            parts, every_cost(scenario.costs), amounts, [1, 1, 1, *charged[3:]], strict=True
        )
        if shown
    }


def _folded(headings: Sequence[str]) -> list[str]:
    return [heading.replace(" ", "\n") for heading in headings]


def _in_detail(result: Result, protocol: str) -> Iterator[Table]:
    beside = [_beside_cost(result, scenario, protocol) for scenario in result.scenarios]
    headings = ["unit costs", "total cost", "naive", "saving", *beside[0]]
    costs = Table(_folded(headings) if len(headings) > 8 else headings, title=result.name)
    for scenario, cells in zip(result.scenarios, beside, strict=True):
        ours, naive = mean(scenario.total_cost), mean(scenario.naive_total_cost)
        saving = (
            1 - ours / naive if result.skill is not None and naive and ours is not None else None
        )
        totals = number(ours), number(naive), percent(saving)
        costs.add_row(_label(scenario), *totals, *cells.values(), bold=1)
    yield costs

    figures = {str(scenario.costs): scenario.figures() for scenario in result.scenarios}
    stock, accuracy = _stock_figures(result), _accuracy_figures([result])
    title = "Means over series, before unit costs"
    if _has_one_tensor(result):
        values = next(iter(figures.values()))
        table = Table([""] * 4, left=(0, 2), title=title)
        pairs = zip_longest(stock.items(), accuracy.items(), fillvalue=("", ""))
        for (left, label), (right, other) in pairs:
            table.add_row(label, _figure(left, values), f"    {other}", _figure(right, values))
    else:
        table = Table(["", *figures], title=title)
        for name, label in (stock | accuracy).items():
            table.add_row(label, *(_figure(name, values) for values in figures.values()))
    yield table


def _side_by_side(results: Sequence[Result], protocol: str) -> Iterator[Table]:
    ranked, scenarios = protocol != "paper-code", results[0].scenarios
    # With one scenario, a single table has room for what the cost buys.
    alone = len(scenarios) == 1 and protocol == "planner"
    headings = _headings(scenarios)
    parts = "H,S and V" if "\n" in "".join(headings) else "of holding and stockout"
    columns = ["cost", *_beside_cost(results[0], scenarios[0], protocol)] if alone else headings
    title = f"Total cost, at unit costs {_label(scenarios[0]) if alone else parts}"
    costs = Table(["model", "skill", *columns], title=title)
    for rank, result in enumerate(results, start=1):
        costs.add_row(
            f"{rank}. " * ranked + printable(result.name),
            percent(result.skill),
            *(number(mean(scenario.total_cost), brief=True) for scenario in result.scenarios),
            *(_beside_cost(result, result.scenarios[0], protocol).values() if alone else ()),
            style="bold" if ranked and rank == 1 else None,
        )
    if scenarios[0].naive is not None:
        naive = (number(mean(scenario.naive_total_cost), brief=True) for scenario in scenarios)
        costs.add_row("   naive" if ranked else "naive", "", *naive, style="dim")
    yield costs

    if scenarios[0].service_target is not None and not alone:
        yield from _service(results, headings)

    varies = not all(map(_has_one_tensor, results))
    suffix = f", ordering for {_label(scenarios[0])}" if varies else ""
    means = {printable(result.name): result.scenarios[0].figures() for result in results}
    groups = {"Inventory": _stock_figures(results[0]), "Accuracy": _accuracy_figures(results)}
    for group, labels in groups.items():
        table = Table(["model", *_folded(list(labels.values()))], title=group + suffix)
        for name, values in means.items():
            table.add_row(name, *(_figure(figure, values) for figure in labels))
        yield table


def _service(results: Sequence[Result], headings: Sequence[str]) -> Iterator[Table]:
    """A table for each share. The aim stands only under the one that it is for."""
    scenarios = results[0].scenarios
    shares = _shares(scenarios[0])
    for name in shares:
        table = Table(["model", *headings], title=_SHARES[name][1])
        for result in results:
            table.add_row(printable(result.name), *(_share(own, name) for own in result.scenarios))
        if name == shares[-1]:
            aims = (percent(own.service_target) for own in scenarios)
            table.add_row("aimed at", *aims, style="dim")
        yield table


def _label(scenario: Scenario) -> str:
    """Its unit costs, as `--costs` takes them."""
    return re.sub("^each,each,0$", "by item", str(scenario.costs))


def _headings(scenarios: Sequence[Scenario]) -> list[str]:
    """The unit costs of holding and stockout; and below them the others, if any has them."""
    parts = [re.sub(r"^([^,]*,[^,]*),", "\\1\n", _label(scenario)) for scenario in scenarios]
    short = [part.removesuffix("\n0") for part in parts]
    return parts if "\n" in "".join(short) else short


def _has_one_tensor(result: Result) -> bool:
    return all(scenario.metrics is result.scenarios[0].metrics for scenario in result.scenarios)


def _figure(name: str, values: dict[str, float | None]) -> str:
    return (
        "" if not name else percent(values[name]) if name in _SHARES else number(values.get(name))
    )
