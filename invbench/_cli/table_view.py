"""`invbench info FILE`: how a table is read, without scoring it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from invbench._cli.terminal import printable
from invbench._core.panel import Panel
from invbench._core.placing import Use
from invbench._files import names
from invbench._files.output import write_text
from invbench._io.demand import read_demand
from invbench._io.tables.backtests.backtest import lay_out_backtest, open_backtest
from invbench._io.tables.backtests.cutoffs import find_cutoffs
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.backtests.model_columns import ModelColumns
from invbench._io.tables.item_lists.item_names import FOR_THE_READER, recognise
from invbench._io.tables.options import TableOptions, is_table
from invbench._io.tables.reading_file import as_toml
from invbench._io.tables.sales.demand import read_demand_table
from invbench._io.tables.survey import check_can_save, has_columns, open_any, survey
from invbench._io.tables.table import UNUSED, Table, listed
from invbench._spelling import quoted

_READ_AS = {"sales": "demand", "backtest": "a backtest", "items": "an item list"}
_ROWS, _PERIODS = 5, 6


def show_table(
    path: Path, demand: Path | None, items: Sequence[Path], options: TableOptions, save: Path | None
) -> None:
    """Print each column's role, the series, the calendar, the gaps and the first values."""
    if save:
        check_can_save(save, [path, demand, *items])
    if not has_columns(path):
        tsf = is_table(path) and read_demand_table(path, options, None, gaps=True)
        _show_demand(tsf or read_demand(path, tables=options))
        return
    options = replace(options, _item_lists=items)
    table, kind = open_any(path, options, demand is not None)
    unread = replace(table.quiet, roles={**table.roles}, notes=[*table.notes])
    with _roles_after(table, _READ_AS[kind]):
        found = survey(table, kind, demand, items, options)
    if found.panel is None:
        _say([*table.notes, "Give it as --items FILE."])
    elif found.located is None:
        _show_demand(found.panel)
        if any(names.mentions(column, names.FORECASTS) for column in table.columns):
            print("\nIf it holds forecasts that are each one period ahead, give --ahead 1.")
    else:
        _show_backtest(found.located, found.models, found.panel)
        if found.located.actual is None and not found.panel.demand.size:
            _say([*table.notes, "It has no actuals, so score it with --demand FILE."])
        else:  # Its windows are checked too, as they are for a score.
            opened = open_backtest([unread], found.panel if demand else None, tables=options)
            panel = lay_out_backtest(opened, use=Use(quantiles=True)).panel
            _say(panel.notes, panel._warnings)
    _say(found.notes)
    if save:
        write_text(save, as_toml(found.readings))
        print(f"\nWrote {save}. Check it, and from now on give --reading {quoted(str(save))}.")


def _say(notes: Sequence[str], warnings: Sequence[str] = ()) -> None:
    for note in sorted(notes, key=lambda note: note not in warnings):
        print(printable(f"Warning: {note}" if note in warnings else note))


@contextmanager
def _roles_after(table: Table, kind: str) -> Iterator[None]:
    """The roles that were found help most where the rest could not be."""
    print(f"{printable(table.name)}: {len(table.frame):,} rows, read as {kind}\n")
    other = ("undecided", "")
    try:
        yield
        other = (UNUSED, "no role needs it")
    finally:
        roles = dict.fromkeys(table.columns, other)
        roles |= dict.fromkeys(table.row_labels, (UNUSED, "it has no title, or is a saved index"))
        for column in table.free if table.having("period") else ():
            if (gives := recognise(column)[0]) not in (None, *FOR_THE_READER):
                roles[column] = "attribute", f"with --items, it gives the {gives}"
        roles |= {column: own for column, own in table.roles.items() if column in roles}
        rows = [("Column", "Role", "Why")]
        for role, alike in groupby(roles, roles.__getitem__):
            own = list(alike)
            many = len(own) > (20 if role == other else _ROWS)
            shown = [f"{own[0]} to {own[-1]} ({len(own):,})"] if many else own
            rows += [(column, *role) for column in shown]
        _print(rows)


def _show_demand(panel: Panel) -> None:
    count, length = panel.demand.shape
    observed = ~np.isnan(panel.demand)
    first, last = observed.argmax(axis=1), length - 1 - observed[:, ::-1].argmax(axis=1)
    gaps = np.where(observed.any(axis=1), last - first + 1 - observed.sum(axis=1), 0)
    holes = "none"
    if gaps.any():
        n = int(gaps.argmax())
        at = panel.label(n, int(first[n] + observed[n, first[n] :].argmin()))
        holes = (
            f"{gaps.sum():,} in {np.count_nonzero(gaps):,} series, such as {panel.ids[n]} at {at}"
        )
        holes += "; to be scored, they need values or --fill-missing"
    span = f"{length:,} periods from {panel.label(0, 0)} to {panel.label(0, length - 1)}"
    _print(
        [
            ("Series", f"{count:,}: {listed(panel.ids[:_ROWS], total=count)}"),
            ("Calendar", f"{panel.calendar}, {span}; {_season(panel)}"),
            ("Gaps", holes),
        ]
    )
    start = int(first[:_ROWS].min())
    periods = range(start, min(length, start + _PERIODS))
    rows = [("First values", *(panel.label(0, t) for t in periods))]
    rows += [(panel.ids[n], *map(_number, panel.demand[n, periods])) for n in range(count)[:_ROWS]]
    _print(rows, right=1)
    _say(panel.notes[panel.calendar.known :], panel._warnings)  # The first repeats the above.


def _show_backtest(
    located: Located, parts: Sequence[tuple[Located, list[ModelColumns]]], grid: Panel
) -> None:
    cutoffs = find_cutoffs(located, grid)
    n, origins = int(cutoffs.series[0]), cutoffs.origins[cutoffs.series == cutoffs.series[0]]
    ids = [grid.ids[n] for n in np.unique(cutoffs.series).tolist()]
    span = f"from {grid.label(n, int(origins[0]))} to {grid.label(n, int(origins[-1]))}"
    _print(
        [
            ("Series", f"{len(ids):,}: {listed(ids)}"),
            ("Calendar", f"{grid.calendar}; {_season(grid)}"),
            ("Cutoffs", f"{len(origins):,} for {ids[0]}, {cutoffs.spacing} apart, {span}"),
            ("Horizons", f"1 to {located.horizons.max()}"),
            ("Models", listed((model.name for _, models in parts for model in models), 12)),
            ("Gaps", "; ".join(_lacking(parts, len(ids), grid)) or "none"),
        ]
    )
    _print(_first_forecasts(*parts[0], grid), right=3)


def _lacking(
    parts: Sequence[tuple[Located, list[ModelColumns]]], count: int, grid: Panel
) -> Iterator[str]:
    """The models that have no forecast where some other has one."""
    every = np.unique(np.concatenate([part.series for part, _ in parts]))
    rows = max(len(part.series) for part, _ in parts)
    for part, models in parts:
        for model in models:
            made = ~np.isnan(part.values[model.columns[0]])
            if (absent := rows - np.count_nonzero(made)) > 0:
                none = [grid.ids[n] for n in np.setdiff1d(every, part.series[made]).tolist()]
                series = f", and all for {listed(none)} ({len(none)} of {count:,})" if none else ""
                yield f"{model.name} lacks {absent:,} forecasts{series}"


def _first_forecasts(part: Located, models: list[ModelColumns], grid: Panel) -> list[Sequence[str]]:
    own = np.flatnonzero(part.series == part.series.min())
    at = own[np.lexsort((part.horizons[own], part.origins[own]))][:_ROWS]
    points = [model for model in models if len(model.columns) == 1][:4]
    columns = {model.name: model.columns[0] for model in points}
    columns = columns or {column: column for column in models[0].columns[:4]}
    numbers = np.array([part.actuals(grid, at), *(part.values[c][at] for c in columns.values())])
    rows: list[Sequence[str]] = [("First values", "cutoff", "period", "actual", *columns)]
    for row, values in zip(at, numbers.T, strict=True):
        n, origin = int(part.series[row]), int(part.origins[row])
        dates = grid.label(n, origin), grid.label(n, origin + int(part.horizons[row]))
        rows.append((grid.ids[n], *dates, *map(_number, values)))
    return rows


def _season(panel: Panel) -> str:
    period = panel.period or panel.calendar.season
    return f"a season of {period}" if period else "no known season"


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:,.2f}".rstrip("0").rstrip(".")


def _print(rows: Sequence[Sequence[str]], right: int | None = None) -> None:
    """Aligned columns; those from `right` on hold numbers."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell.rjust(width) if right is not None and at >= right else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(padded).rstrip())
    print()
