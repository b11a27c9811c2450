"""Sales among rows of other measures, such as forecasts, stock or money."""

import numpy as np
import pandas as pd

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.cells.numbers import holds_numbers, read_matrix
from invbench._io.tables.keys.ids import combined, find_id_columns, text_columns
from invbench._io.tables.keys.selection import where
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import flags
from invbench._io.tables.table import SHOWN, Table, distinct

_MEASURES = 30  # A column with more values than this names things, and not measures.
_NO_DEMAND = names.FORECASTS, names.ATTRIBUTES, names.MONEY


def only_demand(table: Table) -> Table:
    """The rows of demand, where a column says that others hold forecasts, stock or money."""
    named = table.named("id_columns")
    for column in text_columns(table, [*table.roles, *named]):
        if names.is_id(column):
            continue
        if not 1 < len(distinct(table.frame[column])[1]) <= _MEASURES:
            continue
        labels = list(dict.fromkeys(filter(None, table.texts(column)[1])))
        others = [own for own in labels if names.mentions(own, *_NO_DEMAND)]
        demand = [own for own in labels if names.mentions(own, names.ACTUALS, names.QUANTITIES)]
        named_so = bool(demand and others and 2 * len({*others, *demand}) > len(labels))
        hinted = len(others) < len(labels) <= 2 * sum(map(_is_no_product, others))
        measures = (
            (named_so or hinted)
            and _varies_within(table, column, needed=not named_so)
            and _are_measures(table, column, others)
        )
        if len(labels) < 2 or not (measures or names.key(column) in names.MEASURE):
            continue
        demand = [own for own in demand if own not in others]
        if len(demand) == 1 and len(others) == len(labels) - 1:
            table.findings["where"] = [f"{column}={demand[0]}"]
            return where(table, table.findings["where"], "its other values are not demand")
        likely = sorted(labels, key=lambda own: (own in others, own not in demand))[:SHOWN]
        choices = " or ".join(flags("--where", f"{column}={own}") for own in likely)
        ids = flags("--id-column", *find_id_columns(table, [column]), column)
        raise InputError(
            f"{table.name}: {column!r} seems to say what each row measures. Choose the rows of "
            f"demand with {choices}. If all are demand, give {ids}."
        )
    return table


def _varies_within(table: Table, column: str, needed: bool) -> bool:
    """Whether a series has several of the column's values, unlike a description or a status.

    If `needed`, it must have several in one period.
    """
    others = {*text_columns(table, [column]), *find_id_columns(table, [column])}
    keys = [distinct(table.frame[c])[0] for c in others if table.frame[c].notna().all()]
    own, rows = distinct(table.frame[column])[0], len(table.frame)
    time = [distinct(table.frame[c])[0] for c in find_time_columns(table, [column])]
    once = time and combined([*keys, *time], rows)[1] == rows
    # With one row for a period, forecasts can only carry on where the actuals end.
    if once and (needed or combined([*time, own], rows)[1] > 1.5 * combined(time, rows)[1]):
        return False
    return combined([*keys, own], rows)[1] > combined(keys, rows)[1]


def _is_no_product(label: str) -> bool:
    """Whether a label is that of a forecast, of stock or of money, and could be little else."""
    known = names.mentions(label, names.FORECASTS) or names.is_only(label, *_NO_DEMAND)
    return (known or names.key(label) in names.MONEY) and not names.mentions(label, names.BRANDS)


def _are_measures(table: Table, column: str, others: list[str]) -> bool:
    """Where a column could be the only id, a name such as Plan needs values near the demand's."""
    if any(map(_is_no_product, others)) or text_columns(table, [column]):
        return True
    if find_id_columns(table, [column]):
        return True
    codes, labels = table.texts(column)
    time = find_time_columns(table, [column])
    numbers = [c for c in table.free if c not in time and holds_numbers(table.frame[c])][-50:]
    cells = pd.DataFrame(read_matrix(table.quiet, numbers))
    sizes = cells.mean(axis=1).groupby(np.array(labels)[codes]).mean()
    sold = [own for own in sizes.index if own not in others and names.mentions(own, names.MEASURES)]
    plans = [own for own in others if names.mentions(own, names.FORECASTS)]
    return not plans or any(
        2 / 3 * sizes[one] <= sizes[plan] <= 3 / 2 * sizes[one] for one in sold for plan in plans
    )
