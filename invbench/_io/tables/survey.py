"""Reading a table of any kind on its own, to show how it is read or to save that."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple, cast

from invbench._core.arguments import DemandSource, ItemSource, TableSource
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files.output import check_format, check_writable, write_text
from invbench._io.tables.backtests.backtest import locate_tables, with_demand
from invbench._io.tables.backtests.backtest_models import find_models, only_named
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.backtests.model_columns import ModelColumns
from invbench._io.tables.backtests.proposals import is_backtest
from invbench._io.tables.item_lists.item_columns import has_terms, propose
from invbench._io.tables.item_lists.items import open_lists, read_items
from invbench._io.tables.item_lists.one_list import match_list
from invbench._io.tables.keys.dates import is_period
from invbench._io.tables.keys.ids import find_id_columns
from invbench._io.tables.keys.selection import open_rows
from invbench._io.tables.keys.times import find_time_columns
from invbench._io.tables.options import TableOptions, as_options, is_table
from invbench._io.tables.reading import Reading, reading_of
from invbench._io.tables.reading_file import as_toml
from invbench._io.tables.sales.demand import is_tsf, read_demand_table
from invbench._io.tables.table import Table, check_named_columns


class Survey(NamedTuple):
    """What a table holds.

    Attributes:
        readings: Its own, and those of the tables that were read with it.
        panel: Its demand, or that of its forecasts. An item list has none.
        located: Its rows of forecasts.
        models: Those rows again, for each group of models.
        notes: What the item lists have to say.
    """

    readings: list[Reading]
    panel: Panel | None = None
    located: Located | None = None
    models: Sequence[tuple[Located, list[ModelColumns]]] = ()
    notes: Sequence[str] = ()


def save_reading(
    source: TableSource,
    path: str | PathLike[str],
    *,
    demand: DemandSource | None = None,
    items: ItemSource | None = None,
    tables: TableOptions | None = None,
) -> None:
    """Save how a table is read, to check and edit. `TableOptions(reading=path)` then follows it.

    Args:
        source: Sales, a backtest or an item list, as a file or a frame.
        path: The TOML file to write.
        demand: The demand that a backtest goes with. If it is a table, its reading is saved too.
        items: The item lists that go with it, whose readings are saved too.
        tables: What the tables do not say themselves.
    """
    one = isinstance(items, str) or not isinstance(items, Sequence)
    lists = cast(list[TableSource], [] if items is None else [items] if one else items)
    check_can_save(Path(path), [source, demand, *lists])
    options = replace(as_options(tables), _item_lists=lists)
    table, kind = open_any(source, options, demand is not None)
    write_text(Path(path), as_toml(survey(table, kind, demand, lists, options).readings))


def check_can_save(path: Path, sources: Sequence[object]) -> None:
    """Refuse to save a reading over a table, or for a first source that has no columns."""
    files = [Path(each) for each in sources if isinstance(each, str | PathLike)]
    if not has_columns(sources[0]):
        raise InputError("An array or a .tsf file has no columns, and so needs no reading.")
    check_format(path, (".toml", ""))
    check_writable(path, inputs=files)


def has_columns(source: object) -> bool:
    """Whether a source is a table whose columns can be read in more than one way."""
    return is_table(source) and not (isinstance(source, str | PathLike) and is_tsf(source))


def open_any(source: TableSource, options: TableOptions, has_demand: bool) -> tuple[Table, str]:
    """A table, and whether it holds "sales", a "backtest" or "items"."""
    table = open_rows(source, options, "forecast" if has_demand else "table")
    if table.saved:
        is_sales = any(map(table.having, ("demand", "series", "period")))
        forecasts = any(map(table.having, ("time", "horizon")))
        return table, "sales" if is_sales else "backtest" if forecasts else "items"
    if has_demand or is_backtest(table):
        return table, "backtest"
    timed = options.time_runs or find_time_columns(table) or any(map(is_period, table.columns))
    return table, "items" if not timed and has_terms(table) else "sales"


def survey(
    table: Table,
    kind: str,
    demand: DemandSource | None,
    items: Sequence[TableSource],
    options: TableOptions,
) -> Survey:
    """Read a table, and the demand and the item lists that go with it."""
    read = [(table, kind)]
    if kind == "items":
        if items:
            raise InputError("--items goes with sales or a backtest. Name those first.")
        check_named_columns([table])
        propose(table)
        if not table.saved:
            table.assign(find_id_columns(table, table.roles, long=False), "id")
        return Survey([reading_of(table, kind)])
    if kind == "sales":
        found = Survey([], panel := read_demand_table(table, options, None, gaps=True))
    else:
        sales = open_rows(demand, options, "demand") if has_columns(demand) else None
        read += [(sales, "sales")] if sales else []
        (rows,), given = with_demand([table], sales or demand, options)
        panel, (located,) = locate_tables([rows], given)
        (models,) = only_named([rows], [find_models(located, panel, quantiles=True)])
        found = Survey([], panel, located, models)
    if lists := open_lists(items, options):
        terms = read_items(lists, panel) if not options.listed_only else None
        found = found._replace(notes=[*terms.warnings, *terms.notes] if terms else [])
    for each in lists:
        if not each.saved:
            ids = match_list(each, panel).id_columns
            each.assign([column for column in ids if column not in each.roles], "id")
        read.append((each, "items"))
    return found._replace(readings=[reading_of(*each) for each in read])
