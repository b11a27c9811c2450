"""Which columns of a backtest name its series, and which one its models."""

import itertools
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._ids import in_order_of
from invbench._io.tables.backtests.timing import Timing
from invbench._io.tables.cells.numbers import holds_numbers
from invbench._io.tables.keys.ids import (
    fewest_to_identify,
    find_id_columns,
    read_ids,
    text_columns,
)
from invbench._io.tables.keys.totals import labelled
from invbench._io.tables.options import flags
from invbench._io.tables.table import Table, distinct

_MODELS = 100  # A column with more values than this names series.


def propose_ids(table: Table, timing: Timing, demand: Panel | None) -> None:
    """Give the id columns their role, and a column of models' names too."""
    if label := _models_under_an_id(table, timing, demand):
        table.assign([label], "model names", "its rows have the same actuals")
    taken = [column for column in table.columns if column not in table.free]
    ids, why = find_id_columns(table, taken), "its name"
    if (
        demand
        and not table.named("id_columns")
        and (better := _as_in_demand(table, ids, timing, demand))
    ):
        ids, why = better, "it holds the ids of the demand"
    texts = text_columns(table, [*taken, *ids])
    models = [c for c in table.free if names.key(c) in names.MODEL and c not in (*ids, *texts)]
    hidden = [c for c in table.free if names.entity(c) and c not in ids]
    spare = [*models, *sorted(texts, key=lambda column: names.key(column) not in names.MODEL)]
    if spare or hidden:
        sample = table.some_periods(timing.columns[0])
        named = [column for column in spare if names.key(column) in names.MODEL]
        plain = [names.key(column) for column in ids] == ["id"] and not table.named("id_columns")
        if plain and hidden and _needed(sample, timing, named, ids) is None:
            ids, why = hidden, "its name, where id does not tell the series apart"
        spare = [column for column in spare if column not in ids]
        needed = _needed(sample, timing, spare, ids) or []
        labels = (c for c in needed if _names_models(sample, c, ids, needed, timing, demand))
        if not label and (label := next(labels, None)):
            table.assign([label], "model names", "rows differ in it alone")
            needed.remove(label)
        elif ".model" in named:
            table.assign([".model"], "model names")
        if not ids:
            others = [c for c in texts if c not in table.roles]
            ids = needed or [c for c in others if c not in named] or others
            why = "names that tell the rows apart"
            if len(ids) > 1 and not needed and demand is None:
                raise table.doubt("has several columns that could be ids", "id_columns", ids)
        elif table.having("actuals") and not (demand or table.named("id_columns")):
            ids = [*ids, *(column for column in needed if column not in named)]
            why = "the fewest columns that tell the rows apart" if needed else why
    table.assign(ids, "id", why)


def _models_under_an_id(table: Table, timing: Timing, demand: Panel | None) -> str | None:
    """A column of models' names that the user points to, or that is headed as an id."""
    for column in table.named("model_columns"):
        if column in text_columns(table, table.roles) or names.is_id(column):
            return column
    ids = [] if table.named("id_columns") else find_id_columns(table, table.roles)
    if len(ids) != 1 or names.entity(ids[0]):
        return None
    (column,) = ids
    labels = distinct(table.frame[column])[1]
    if not 1 < len(labels) <= _MODELS or (demand and set(demand.ids) & set(table.texts(column)[1])):
        return None
    methods = [names.mentions(str(label), names.METHODS) for label in labels]
    if not (actual := table.having("actuals")):
        return column if demand and 2 * sum(methods) > len(methods) else None
    sample = table.some_periods(timing.columns[0])
    others = [c for c in table.free if c != column and names.entity(c)]
    seen = sample.frame.groupby([*others, *timing.columns], observed=True)[actual[0]]
    if seen.nunique().max() > 1 or seen.count().max() < 2 or sample.frame[actual[0]].nunique() < 3:
        return None
    if any(methods) or (demand and others):
        return column
    if names.key(column) == "id" and not demand:
        raise InputError(
            f"{table.name} has the same actuals for each {column}. Give "
            f"{flags('--model-column', column)} if it names models, or "
            f"{flags('--id-column', *others, column)} if it names series."
        )
    return None


def _needed(
    sample: Table, timing: Timing, candidates: Sequence[str], ids: Sequence[str]
) -> list[str] | None:
    """The fewest candidates that tell apart the rows of one series, cutoff and period."""
    columns = [*timing.columns, *sample.having("model names")]
    keys = [distinct(sample.frame[column])[0] + 1 for column in columns]
    found = fewest_to_identify(sample, candidates, ids, keys)
    return None if found is None else [column for column in found if column not in ids]


def _names_models(
    sample: Table,
    column: str,
    ids: Sequence[str],
    needed: Sequence[str],
    timing: Timing,
    demand: Panel | None,
) -> bool:
    """Rows of different models have the same actuals, and the demand does not know their names."""
    labels = set(sample.texts(column)[1][:-1])
    if names.is_id(column):
        return False
    if demand is not None and any(labels.intersection(key) for key in demand.keys):
        return False
    by_name = names.key(column) in names.MODEL
    if not (actual := sample.having("actuals")):
        return by_name or (demand is not None and len(ids) + len(needed) > len(demand.id_columns))
    keys = [*ids, *(other for other in needed if other != column), *timing.columns]
    groups = sample.frame.groupby(keys, observed=True)[actual[0]]
    shared = groups.count() > 1
    telling = shared & ~groups.first().astype(str).str.fullmatch(r"0([.,]0*)?")
    differ = groups.nunique() > 1
    return bool(differ.sum() <= 0.05 * shared.sum() and (by_name or telling.any()))


def _as_in_demand(
    table: Table, ids: Sequence[str], timing: Timing, demand: Panel
) -> list[str] | None:
    """Other columns, if these do not hold the demand's ids and exactly one choice does."""
    spare = [c for c in table.free if c not in ids and table.frame[c].dtype.kind != "f"]
    if ids:
        spare = [c for c in spare if names.entity(c) or not holds_numbers(table.frame[c])]
    width = len(demand.id_columns) or 1
    if len(ids) + len(spare) <= max(len(ids) == width, width - 1) or (
        not ids and len(demand.ids) == 1
    ):
        return None
    sample, known = table.some_periods(timing.columns[0]), set(demand.ids)

    def fits(columns: Sequence[str]) -> bool:
        with suppress(InputError):
            own = np.array(read_ids(sample, columns)[1])
            parts = own[~labelled(own.tolist())].tolist()
            return bool(parts) and known.issuperset(parts)
        return False

    if ids and fits(in_order_of(demand.id_columns, ids)):
        return None
    choices = itertools.combinations([*ids, *spare][:12], width)
    found = [own for some in choices if fits(own := in_order_of(demand.id_columns, some))]
    labels = text_columns(sample, table.roles)
    found = [own for own in found if ids or _needed(sample, timing, labels, own) is not None]
    return found[0] if len(found) == 1 else None
