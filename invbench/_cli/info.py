"""`invbench info`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from invbench._cli import options
from invbench._core.panel import Task
from invbench._datasets.catalog import NAMES, load_task
from invbench._files.npy import write_npy
from invbench._files.output import check_format, check_writable
from invbench._files.sheets import TABLE_FORMATS, write_table


def command(
    dataset: Annotated[str, typer.Argument(metavar="NAME", help=f"{NAMES}.")],
    *,
    data_dir: options.DataDir = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the demand to this .npy or .csv."),
    ] = None,
) -> None:
    """Describe a data set and the forecasts that it takes, or export its demand."""
    task = load_task(dataset, data_dir)
    if export is not None:
        check_format(export, (".npy", *TABLE_FORMATS))
        check_writable(export, inputs=task._files)
    if export is None:
        print(_describe(task, data_dir is not None))
    elif export.suffix.lower() == ".npy":
        write_npy(export, task.demand)
        print(f"Wrote {export}: shape {task.demand.shape}, with NaN outside each series.")
    else:
        series, periods = np.nonzero(~np.isnan(task.demand))
        ids = np.array(task.ids, object)[series]
        write_table(export, {"unique_id": ids, "ds": periods, "y": task.demand[series, periods]})
        print(f"Wrote {export}: a row for each series and period, with periods counted from 0.")


def _describe(task: Task, has_folder: bool) -> str:
    (count, periods), lead_time = task.demand.shape, task.lead_time
    splits = "\n".join(
        f"  ({count}, {len(task.origins(name))}, {lead_time})".ljust(20)
        + f"origins {task.origins(name)[0]} to {task.origins(name)[-1]}: the {name} split, "
        f"periods {span[0]} to {span[-1]}"
        for name, span in reversed(list(task.splits.items()))
    )
    every = f"  ({count}, {periods}, {lead_time})".ljust(20)
    folder, flag = (", DIR", " --data-dir DIR") if has_folder else ("", "")
    notes = "".join(f"{note}\n" for note in task.notes)
    return f"""\
{task.name}: {count:,} series, {task.ids[0]} to {task.ids[-1]}, of up to {periods} periods
Season {task.period}, lead time {lead_time}
Unit costs H,S,V: {"  ".join(map(str, task.scenarios))}
{notes}
Submit an .npy in which forecasts[n, j, k] is made for series n at origin t, from
demand[n, :t+1], for period t+1+k. Its shape says which origin row j stands for:
{every}a row for every period: t = j, and unscored rows may be NaN
{splits}

For example, to repeat the last value:
  import numpy as np, invbench as ib
  demand = ib.load_task("{task.name}"{folder}).demand
  np.save("forecasts.npy", np.repeat(demand[:, :, None], {lead_time}, axis=2))

Then: invbench score forecasts.npy --dataset {task.name}{flag}"""
