"""The models of a backtest table, whether they stand in columns or are named in rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.forecast_rows import spreads_in
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.backtests.model_columns import ModelColumns, group_models
from invbench._io.tables.backtests.quantile_names import models_named_as_quantiles
from invbench._io.tables.backtests.sifting import equals_actuals, not_models
from invbench._io.tables.cells.numbers import read_numbers
from invbench._io.tables.keys.ids import check_filled
from invbench._io.tables.options import flags
from invbench._io.tables.table import UNUSED, Table, listed, no_such_column

_SPREAD = "quantile or sample"
# What a note calls each role, and the column that needs no mention.
_ROLES = {
    "model names": ("models' names", None),
    "id": ("ids", "unique_id"),
    "time": ("time", "ds"),
    "cutoff": ("cutoffs", "cutoff"),
    "snapshot": ("the dates of making", None),
    "start": ("each window's first period", None),
    "fold": ("folds", None),
    "horizon": ("horizons", None),
    "actuals": ("actuals", "y"),
}


def find_models(
    located: Located, panel: Panel, quantiles: bool
) -> list[tuple[Located, list[ModelColumns]]]:
    """The table's models, each group with its rows. A note says what the columns were taken for."""
    table = located.table
    aside = {} if table.saved else _propose_models(located, panel)
    points, spreads = table.having("model"), table.having(_SPREAD)
    named = any(column in points for column in table.named("model_columns"))
    models, every = (
        group_models(points, spreads, quantiles=own, only_points=named) for own in (quantiles, True)
    )
    if not models:
        raise table.lacks("the forecasts", "Name one with --model-column.")
    if len(every) > len(models):
        table.note("under --protocol planner, a model's quantiles or sample paths are ranked too.")
    used = list(dict.fromkeys(column for model in models for column in model.columns))
    values = {column: own for column, own in located.values.items() if column in used}
    further = [column for column in used if column not in values]
    values |= zip(further, read_numbers(table, further), strict=True)
    _note_columns(table, used, aside)
    return list(_by_name(replace(located, values=values), models))


def _propose_models(located: Located, panel: Panel) -> dict[str, str]:
    """Give the columns of numbers their roles. Return those that are set aside, and why."""
    table = located.table
    named = any(column in located.values for column in table.named("model_columns"))
    spreads = [column for column in spreads_in(table) if column not in located.values]
    if not named and (more := models_named_as_quantiles(located, panel, spreads)):
        values = located.values | more
        located = replace(located, values={c: values[c] for c in table.columns if c in values})
        spreads = [column for column in spreads if column not in more]
    aside, points = {} if named else not_models(located, panel), list(located.values)
    left = [column for column in points if column not in aside]
    if not (models := group_models(left, spreads, quantiles=True, only_points=named)):
        # A lone column that equals the demand is scored, with a warning.
        lone = len(points) == 1 and not spreads and equals_actuals(located, panel, points[0])
        if not lone:
            raise _no_models(table, aside, spreads)
        left, aside = points, {}
    for column, reason in aside.items():
        table.assign([column], UNUSED, reason)
    table.assign(left, "model", "numbers that are not the actuals, an error or a counter")
    unused = [c for c in spreads if not any(c in model.columns for model in models)]
    table.assign(unused, UNUSED, "an interval or a quantile")
    table.assign([c for model in models for c in model.columns if c not in left], _SPREAD)
    return aside


def _no_models(table: Table, aside: dict[str, str], spreads: Sequence[str]) -> InputError:
    reasons = "".join(f"{column} is none: {why}. " for column, why in aside.items())
    if spreads:
        fix = (
            f"{spreads[0]!r} seems to be a quantile or a bound, and no forecast of the mean. To "
            f"score it as it is, give {flags('--model-column', spreads[0])}."
        )
    else:
        fix = "Name one with --model-column." + "".join(
            f" If {column!r} holds them, give {flags('--model-column', column)}."
            for column in table.having("actuals")
        )
    return table.lacks("the forecasts", reasons + fix)


def only_named(
    tables: Sequence[Table], found: list[list[tuple[Located, list[ModelColumns]]]]
) -> list[list[tuple[Located, list[ModelColumns]]]]:
    """Apply --model-column to the models that are not a column: those in rows, and quantiles."""
    asked = tables[0].options.model_columns
    wanted = [name for name in asked if not any(table.find(name) for table in tables)]
    every = [model.name for parts in found for _, models in parts for model in models]
    if unknown := [name for name in wanted if name not in every]:
        error = no_such_column("--model-column", unknown[0], tables)
        raise InputError(f"{error} The models are {listed(map(repr, every), 12)}.")

    def chosen(part: Located, models: list[ModelColumns]) -> list[ModelColumns]:
        by_column = part.table.named("model_columns") and not part.table.having("model names")
        if by_column or not wanted:
            return models
        return [model for model in models if model.stem in wanted]

    return [
        [(part, own) for part, models in parts if (own := chosen(part, models))] for parts in found
    ]


def _by_name(
    located: Located, models: list[ModelColumns]
) -> Iterator[tuple[Located, list[ModelColumns]]]:
    table = located.table
    if not (columns := table.having("model names")):
        yield located, models
        return
    codes, labels = table.texts(columns[0])
    check_filled(table, columns[0], codes, "model's name")
    lone = len({model.stem for model in models}) == 1
    for label in dict.fromkeys(labels[:-1]):
        part = located.only(np.array([own == label for own in labels])[codes])
        titles = [label + m.name[len(m.stem) :] if lone else f"{label} {m.name}" for m in models]
        yield part, [replace(m, name=name) for m, name in zip(models, titles, strict=True)]


def _note_columns(table: Table, used: Sequence[str], aside: dict[str, str]) -> None:
    parts = [f"models in {listed(table.having('model') or used, 12)}"]
    if table.having("model") and (further := [c for c in used if c in table.having(_SPREAD)]):
        parts.append(f"their distributions in {listed(further, 3)}")
    for role, (words, usual) in _ROLES.items():
        at = listed(table.having(role)) or ("no column" if role == "id" else "")
        parts += [f"{words} in {at}"] if at and at != usual else []
    unused = [*table.free, *table.having(UNUSED), *table.having(_SPREAD)]
    spreads = [c for c in table.columns if c in unused and c not in used and names.is_spread(c)]
    spreads = [column for column in spreads if column not in aside]
    unused = [column for column in unused if column not in (*used, *spreads, *aside)]
    if unused:
        parts.append(f"not used: {listed(unused)}")
    lines = ["; ".join(parts)]
    if aside:
        reasons = (f"{column} ({why})" for column, why in aside.items())
        lines.append(f"not models, unless --keep names them: {listed(reasons, 12)}")
    if spreads:
        # One that belongs to no model may be a model after all, so those are all spelt out.
        lone = [column for column in spreads if not column.startswith(tuple(used))]
        shown = listed(dict.fromkeys([*lone, *spreads]), max(2, min(len(lone), 12)))
        lines.append(f"not used, as intervals or quantiles: {shown}")
    table.notes[:0] = [f"{table.name}: {line}." for line in lines]
