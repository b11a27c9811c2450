"""The study's tables: in Markdown to read, and as one CSV to compute with."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from invbench._files.sheets import columns_of, write_table
from invbench._inventory.policy import Costs, unit_costs
from invbench._study.design import GRID, LEARNERS, SCENARIOS, Arm
from invbench._study.findings import PROTOCOLS, Findings, Protocol, cost_ratio

_FIGURES = ("holding", "stockout", "order_variance", "mse", "smape", "rrms")


def markdown(findings: Findings) -> str:
    """The skills, the savings of "tc", the paper's Tables 1 and 3, and the scaler's factors."""
    sections = {
        "Skill against the seasonal naive": _skills(findings),
        "Total cost saved by training on `tc` in place of `mse`": _savings(findings),
        "Table 1: models that know no unit costs": _table_1(findings),
        "Table 3 under `planner`: total cost at unit costs H,S,V": _table_3(findings, "planner"),
        "Table 3 under `standard`": _table_3(findings, "standard"),
        "Table 3 under `paper-code`, with the paper's in brackets": _table_3(
            findings, "paper-code"
        ),
        "The factor that the scaler learns on `tc`": _factors(findings),
    }
    head = f"# The M3 study: test split, {len(findings.task.ids)} series\n"
    return "\n".join([head, *(f"## {title}\n\n{table}" for title, table in sections.items())])


def write_results(path: Path, findings: Findings) -> None:
    """A row for each protocol, arm and unit costs, with the means over series."""

    def rows() -> Iterator[tuple[object, ...]]:
        for (protocol, arm, costs), scenario in findings.scores.items():
            figures, total = scenario.figures(), findings.total_cost(protocol, arm, costs)
            keys = protocol, arm.model, arm.objective, *unit_costs(costs)
            yield *keys, total, *(figures[name] for name in _FIGURES)

    costs = ("holding_cost", "stockout_cost", "order_variance_cost")
    header = ("protocol", "model", "objective", *costs, "total_cost", *_FIGURES)
    write_table(path, columns_of(header, list(rows())))


def _skills(findings: Findings) -> str:
    rows = [
        [arm.label, *(f"{findings.skill(protocol, arm):.1%}" for protocol in PROTOCOLS)]
        for arm in findings.forecasts
    ]
    return _table(["model", *(f"`{protocol}`" for protocol in PROTOCOLS)], rows)


def _table_1(findings: Findings) -> str:
    def cells(protocol: Protocol, arm: Arm) -> Iterator[str]:
        figures = findings.scores[protocol, arm, SCENARIOS[0]].figures()
        published = arm.table_1 if protocol == "paper-code" else None
        for index, (name, unit, digits) in enumerate(
            [("mse", 1e5, 2), ("smape", 1, 3), ("rrms", 1, 3)]
        ):
            beside = f" ({published[index] / unit:.2f})" if published else ""
            yield f"{(figures[name] or 0) / unit:.{digits}f}{beside}"

    names = ("MSE / 1e5", "sMAPE", "RRMS")
    header = ["model", *names, *(f"`paper-code` {name} (paper)" for name in names)]
    protocols: tuple[Protocol, ...] = ("standard", "paper-code")
    rows = [
        [arm.label, *(cell for protocol in protocols for cell in cells(protocol, arm))]
        for arm in findings.forecasts
        if not arm.costs
    ]
    return _table(header, rows)


def _table_3(findings: Findings, protocol: Protocol) -> str:
    def cell(arm: Arm, costs: Costs) -> str:
        cost = findings.total_cost(protocol, arm, costs)
        least = min(findings.total_cost(protocol, other, costs) for other in findings.forecasts)
        text = f"**{cost:,.0f}**" if cost == least else f"{cost:,.0f}"
        if protocol == "paper-code" and arm.table_3:
            return f"{text} ({arm.table_3[SCENARIOS.index(costs)]:,.0f})"
        return text

    rows = [[arm.label, *(cell(arm, costs) for costs in SCENARIOS)] for arm in findings.forecasts]
    return _table(["model", *map(str, SCENARIOS)], rows)


def _savings(findings: Findings) -> str:
    rows = []
    for model, label in LEARNERS.items():
        for protocol in PROTOCOLS:
            shares = (findings.improvement(protocol, model, "mse", costs) for costs in SCENARIOS)
            rows.append([f"{label}, `{protocol}`", *(f"{share:.1%}" for share in shares)])
        ours, theirs = (findings.arm(model, objective).table_3 or () for objective in ("tc", "mse"))
        published = (f"{1 - a / b:.1%}" for a, b in zip(ours, theirs, strict=True))
        rows.append([f"{label}, the paper", *published])
    return _table(["model", *map(str, SCENARIOS)], rows)


def _factors(findings: Findings) -> str:
    ratios = sorted(set(map(cost_ratio, GRID)))

    def cell(variance: float, ratio: float) -> str:
        alike = [c for c in GRID if (c.order_variance, cost_ratio(c)) == (variance, ratio)]
        return f"{np.mean([findings.factor('tc', costs) for costs in alike]):.4f}"

    rows = [
        [
            f"V = {variance:g}".replace("e-0", "e-"),
            *(cell(float(variance), ratio) for ratio in ratios),
        ]
        for variance in sorted({costs.order_variance for costs in GRID})
    ]
    return _table(["H / S", *(f"{ratio:g}" for ratio in ratios)], rows)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
