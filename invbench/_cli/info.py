"""`invbench info`."""

from pathlib import Path
from typing import Annotated

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.table_options import table_options
from invbench._core.backtest_table import demand_columns
from invbench._core.panel import Panel, Task
from invbench._datasets.catalog import DATASETS, NAMES, load_task
from invbench._errors import InputError
from invbench._files.npy import write_npy
from invbench._files.output import check_format, check_writable
from invbench._files.sheets import TABLE_FORMATS, write_table
from invbench._io.tables.options import TableOptions


@with_groups(tables=table_options)
def command(
    dataset: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME|FILE]", help=f"{NAMES}; or a table. Without one, list the data sets."
        ),
    ] = None,
    *,
    data_dir: options.DataDir = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the demand to this .npy or table."),
    ] = None,
    demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The demand that a backtest goes with.")
    ] = None,
    items: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="An item list that goes with it. Repeat for several."),
    ] = None,
    save_reading: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write how the tables are read, to give as --reading."),
    ] = None,
    tables: TableOptions,
) -> None:
    """List the data sets, describe or export one, or show how a table of yours is read."""
    if dataset and dataset not in DATASETS and (Path(dataset).suffix or Path(dataset).exists()):
        if data_dir or export:
            raise InputError(f"--data-dir and --export go with a data set. Name {NAMES}.")
        from invbench._cli.table_view import show_table

        show_table(Path(dataset), demand, items or [], tables, save_reading)
    elif demand or items or save_reading or tables != TableOptions():
        raise InputError("--demand and the flags for tables go with a FILE. Leave them out.")
    elif dataset is None:
        if data_dir or export:
            raise InputError(f"--data-dir and --export go with a data set. Name {NAMES}.")
        for name, entry in DATASETS.items():
            print(f"{name:<14}{entry.about}")
        print("\nFor the splits, the credit and the terms of one: invbench info NAME")
    elif export is None:
        print(_describe(load_task(dataset, data_dir), data_dir is not None))
    else:
        _export(load_task(dataset, data_dir), export)


def _export(task: Task, path: Path) -> None:
    check_format(path, (".npy", *TABLE_FORMATS))
    check_writable(path, inputs=task._files)
    if path.suffix.lower() == ".npy":
        write_npy(path, task.demand)
        print(f"Wrote {path}: shape {task.demand.shape}, with NaN outside each series.")
        return
    # Favorita's covariates would not fit in memory.
    dated = task.calendar.known and task.name != "favorita"
    known = [each for each in task.covariates if dated and each.kind == "known"]
    columns = demand_columns(task if dated else Panel(task.demand, task.ids), known)
    write_table(path, columns)
    further = ", ".join(list(columns)[3:]) if dated else "periods counted from 0"
    detail = f", with {further}" if further else ""
    print(f"Wrote {path}: a row for each series and period{detail}.")


def _describe(task: Task, has_folder: bool) -> str:
    (count, periods), lead_time = task.demand.shape, task.lead_time
    entry, policy = DATASETS[str(task.name)], task.policy
    dates = f", {task.label(0, 0)} to {task.label(0, periods - 1)}" * (task.label(0, 0) != "0")
    rules = [
        "lost sales" if policy.lost_sales else "backorders",
        "returns" if policy.returns and not policy.lost_sales else "no returns",
        *["whole units"] * policy.whole_units,
    ]
    known = ", ".join(each.name for each in task.covariates if each.kind == "known")
    shapes = [(periods, "a row for every period: t = j, and unscored rows may be NaN")]
    for name, span in reversed(list(task.splits.items())):
        origins = task.origins(name)
        where = f"the {name} split, periods {span[0]} to {span[-1]}"
        shapes.append((len(origins), f"origins {origins[0]} to {origins[-1]}: {where}"))
    rows = "\n".join(f"  ({count}, {size}, {lead_time})".ljust(20) + text for size, text in shapes)
    folder, flag = (", DIR", " --data-dir DIR") if has_folder else ("", "")
    notes = "".join(f"{note}\n" for note in task.notes)
    return f"""\
{task.name}: {count:,} series, {task.ids[0]} to {task.ids[-1]}, of up to {periods} periods{dates}
Season {task.period}, lead time {lead_time}
Unit costs H,S,V: {"  ".join(map(str, task.scenarios))}
Policy: {", ".join(rules)}. Default protocol: {task.protocol}
Known ahead: {known or "nothing"}
Credit: {entry.credit}
Terms: {entry.terms}
{notes}
Submit an .npy in which forecasts[n, j, k] is made for series n at origin t, from
demand[n, :t+1], for period t+1+k. Its shape says which origin row j stands for:
{rows}
The planner protocol sizes safety stock on earlier errors. To be ranked under it, use the
first shape, with forecasts from origin {task.origins("validation")[0]} on.

For example, to repeat the last value:
  import numpy as np, invbench as ib
  demand = ib.load_task("{task.name}"{folder}).demand
  np.save("forecasts.npy", np.repeat(demand[:, :, None], {lead_time}, axis=2))

Then: invbench score forecasts.npy --dataset {task.name}{flag}"""
