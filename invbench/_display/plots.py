"""The plots of a run and of a scorecard. They are drawn without pyplot, which has global state."""

import io
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from invbench._display.text import cut, printable

if TYPE_CHECKING:
    import pandas as pd

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#E69F00", "#56B4E9", "#8C510A")
_GREY = "#B0B0B0"
_MARKERS = "os^DvP<X>*"


class Plot(Figure):
    """A figure that a notebook shows once, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def course(series: str, terms: str, values: "pd.DataFrame", warmup: int) -> Figure:
    """One series' rows of `Run.to_frame`: its flows above, and its stock below."""
    figure = Plot(figsize=(9, 5.2), layout="constrained")
    flows, stocks = figure.subplots(2, sharex=True)
    times = _time_axis(stocks, values["ds"])
    net = values["net_inventory"]
    line: dict[str, Any] = {"drawstyle": "steps-mid", "linewidth": 1.4 if len(net) < 200 else 0.8}
    area: dict[str, Any] = {"step": "mid", "linewidth": 0}
    flows.fill_between(times, values["demand"], color=_GREY, alpha=0.6, label="demand", **area)
    if np.nansum(values["lost"]):  # The top of the demand: it never was negative stock.
        sold = values["demand"] - values["lost"]
        flows.fill_between(times, sold, values["demand"], color=ORANGE, label="lost sales", **area)
    flows.plot(times, values["orders"], color=BLUE, label="orders", **line)
    if np.nansum(values["waste"]):
        flows.plot(times, values["waste"], color=PURPLE, label="waste", **line)
    stocks.plot(times, values["level"], color="black", label="order-up-to level", **line)
    stocks.fill_between(times, np.maximum(net, 0), color=GREEN, alpha=0.6, label="stock", **area)
    if (net < 0).any():
        stocks.fill_between(times, np.minimum(net, 0), color=ORANGE, label="backorders", **area)
    for axes, quantity in ((flows, "Units in the period"), (stocks, "Units at its end")):
        if 0 < warmup < len(times):
            label = "scoring starts" if axes is flows else None
            axes.axvline(times[warmup], color="black", linestyle=":", linewidth=1, label=label)
        axes.axhline(0, color="black", linewidth=0.5)
        axes.margins(x=0)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        _tidy(axes, quantity)
    flows.set_title(f"{_literal(series, 70)}\n{_literal(terms, 70)}".strip(), loc="left")
    return figure


def tradeoff(
    models: Sequence[tuple[str, NDArray[np.float64]]],
    naive: NDArray[np.float64] | None,
    scenarios: Sequence[str],
) -> Figure:
    """A line for each model, the best first, through its (stock, shortage) in each scenario."""
    figure = Plot(figsize=(8.5, 5), layout="constrained")
    axes = figure.subplots()
    lines = [(name, own, colour) for (name, own), colour in zip(models, _COLOURS, strict=False)]
    rest = models[len(lines) :]
    lines += [(f"{len(rest):,} more" if rest[1:] else name, own, _GREY) for name, own in rest]
    lines += [] if naive is None else [("seasonal naive", naive, "black")]
    moves = any(np.ptp(points, axis=0).any() for _, points, _ in lines)
    key: dict[tuple[str, str], Artist] = {}
    for name, points, colour in lines:
        style: dict[str, Any] = {"color": colour, "zorder": 1 if colour == _GREY else 3}
        along = points[np.lexsort((-points[:, 1], points[:, 0]))]
        axes.plot(*along.T, linewidth=1, **style)
        for point, marker in zip(points if moves else points[:1], cycle(_MARKERS)):
            axes.plot(*point, marker, clip_on=False, **style)
        key[name, colour] = Line2D([], [], color=colour, linewidth=4)
    _legend(figure, "upper", "Model", [(name, handle) for (name, _), handle in key.items()])
    if moves:
        marks = (Line2D([], [], color="grey", marker=marker, linestyle="") for marker in _MARKERS)
        _legend(figure, "lower", "Unit costs", list(zip(scenarios, marks, strict=False)))
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    axes.set(xlim=(0, None), ylim=(0, None), xlabel="Holding: mean units in stock")
    axes.set_title("Stock against shortage: nearer the corner is better", loc="left")
    _tidy(axes, "Stockouts: mean units short")
    return figure


def _time_axis(axes: Axes, column: "pd.Series") -> NDArray[Any]:
    """Where to draw each period: at its date or number, or else at its place, under its name."""
    periods = np.asarray(column.dt.tz_localize(None) if column.dtype.kind == "M" else column)
    if periods.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return periods
    axes.set_xlabel("Period")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True))
    if periods.dtype.kind in "iu" and len(set(np.diff(periods))) == 1:
        return periods
    names: dict[float, Any] = dict(enumerate(periods))
    axes.xaxis.set_major_formatter(lambda at, _: _literal(str(names.get(at, "")), 16))
    return np.arange(len(periods))


def _legend(figure: Figure, side: str, title: str, key: Sequence[tuple[str, Artist]]) -> None:
    place: Any = f"outside right {side}"
    handles = [handle for _, handle in key]
    legend = figure.legend(
        handles, [title] * len(key), loc=place, title=title, frameon=False, alignment="left"
    )
    for text, (name, _) in zip(legend.get_texts(), key, strict=True):
        text.set_text(_literal(name, 32))  # As a label, a name that begins with _ would vanish.


def _literal(text: str, most: int) -> str:
    """Two $ signs would start a formula."""
    return cut(printable(text), most).replace("$", r"\$")


def _tidy(axes: Axes, quantity: str) -> None:
    axes.set_ylabel(quantity)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
