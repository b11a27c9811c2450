"""The study's three plots. They are drawn without pyplot, which keeps global state."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter
from numpy.typing import NDArray

from invbench._files.output import atomic_write
from invbench._inventory.policy import Costs
from invbench._study.design import GRID, LEARNERS
from invbench._study.findings import PROTOCOLS, Findings, cost_ratio

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
_BLUE, _ORANGE, _GREEN, _PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"


def write_plots(folder: Path, findings: Findings) -> None:
    """Write improvement.png, factors.png and forecasts.png."""
    for name, draw in (("improvement", _improvement), ("factors", _factors), ("forecasts", _means)):
        with atomic_write(folder / f"{name}.png") as file:
            draw(findings).savefig(file, format="png", dpi=130, metadata={"Software": None})


def _improvement(findings: Findings) -> Figure:
    figure, panels = _panels(list(PROTOCOLS), "Total cost saved by training on tc")
    for axes, protocol in zip(panels, PROTOCOLS, strict=True):
        for (model, label), colour in zip(LEARNERS.items(), (_BLUE, _ORANGE), strict=True):
            grid = findings.arm(model, "tc").costs
            for over, style in (("mse", "o-"), ("rrms", "s--")):
                shares = [findings.improvement(protocol, model, over, costs) for costs in grid]
                _by_ratio(axes, grid, shares, style, colour, f"{label}, against {over}")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend(figure, panels[0])
    return figure


def _factors(findings: Findings) -> Figure:
    figure, (axes,) = _panels([""], "The scaler's mean factor")
    for variance, style, colour in ((1e-6, "o-", _BLUE), (1e-5, "s--", _ORANGE)):
        grid = [costs for costs in GRID if costs.order_variance == variance]
        factors = [findings.factor("tc", costs) for costs in grid]
        _by_ratio(axes, grid, factors, style, colour, f"tc, V = {variance:g}".replace("e-0", "e-"))
    axes.axhline(findings.factor("mse", GRID[0]), color=_GREEN, linestyle="-.", label="mse")
    axes.axhline(1, color="black", linewidth=0.8)
    _legend(figure, axes)
    return figure


def _means(findings: Findings) -> Figure:
    figure, panels = _panels(list(LEARNERS.values()), "Lead-time demand, mean over series")
    demand = findings.lead_time_demand()
    # Only the series that last longest: otherwise the mean would jump wherever one ends.
    lengths = (~np.isnan(demand)).sum(axis=1)
    length = int(np.median(lengths))
    origins = findings.task.origins("test")[:length]

    def mean(values: NDArray[np.floating]) -> NDArray[np.floating]:
        return np.asarray(values[lengths >= length, :length].mean(axis=0))

    ratios = {Costs(1, 10, 1e-6): _BLUE, Costs(1, 1, 1e-6): _PURPLE, Costs(10, 1, 1e-6): _ORANGE}
    for axes, model in zip(panels, LEARNERS, strict=True):
        axes.plot(origins, mean(demand), color="black", linewidth=2.2, label="true")
        plain = findings.lead_time_forecasts(findings.arm(model, "mse"), GRID[0])
        axes.plot(origins, mean(plain), "-.", color=_GREEN, label="mse")
        for costs, colour in ratios.items():
            made = findings.lead_time_forecasts(findings.arm(model, "tc"), costs)
            axes.plot(origins, mean(made), color=colour, label=f"tc at {costs}")
        axes.set_xlabel(f"Origin ({np.sum(lengths >= length)} series that reach them all)")
    _legend(figure, panels[0])
    return figure


def _panels(titles: Sequence[str], quantity: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(2 + 3.3 * len(titles), 3.8), layout="constrained")
    panels = list(figure.subplots(1, len(titles), sharey=True, squeeze=False)[0])
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    panels[0].set_ylabel(quantity)
    return figure, panels


def _by_ratio(
    axes: Axes, grid: Sequence[Costs], values: Sequence[float], style: str, colour: str, label: str
) -> None:
    """A line through the mean at each cost ratio, with bars from the least to the greatest."""
    each = np.array([cost_ratio(costs) for costs in grid])
    ratios = np.unique(each)
    groups = [np.asarray(values)[each == ratio] for ratio in ratios]
    axes.plot(ratios, [group.mean() for group in groups], style, color=colour, label=label, ms=4)
    axes.vlines(ratios, [g.min() for g in groups], [g.max() for g in groups], color=colour)
    ticks = sorted(set(map(cost_ratio, GRID)))
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Unit cost of holding / of a stockout")


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
