"""`invbench submit`: write a leaderboard entry."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from invbench._cli.groups import with_groups
from invbench._cli.kind_options import StatedKind, kind_options
from invbench._cli.leaderboard import Submissions
from invbench._cli.options import DataDir, FirstOrigin, option
from invbench._cli.table_options import table_options
from invbench._cli.terminal import printable, say
from invbench._core.panel import Task
from invbench._datasets.catalog import RANKED
from invbench._display.text import between, percent
from invbench._io.tables.options import TableOptions


def _about(flag: str, metavar: str, text: str) -> Any:
    return option(flag, metavar, text, "About the entry")


@with_groups(kind=kind_options, tables=table_options)
def command(
    forecasts: Annotated[Path, typer.Argument(help="One model's forecasts, as for `score`.")],
    dataset: Annotated[str, typer.Option("--dataset", metavar="NAME", help=", ".join(RANKED))],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The name in the ranking.")],
    author: Annotated[str | None, _about("--author", "TEXT", "A person or a team.")] = None,
    description: Annotated[str | None, _about("--description", "TEXT", "The method.")] = None,
    code: Annotated[str | None, _about("--code", "URL", "A link to the code.")] = None,
    objective: Annotated[
        str | None, _about("--objective", "TEXT", "What training minimised, such as mse or tc.")
    ] = None,
    training: Annotated[
        Literal["per-series", "global", "pretrained"] | None,
        _about("--training", "KIND", "per-series; global, if series share a model; or pretrained."),
    ] = None,
    made_by: Annotated[
        str | None, _about("--command", "TEXT", "The command that made the forecasts.")
    ] = None,
    revision: Annotated[
        str | None, _about("--revision", "TEXT", "A pretrained model's name and revision.")
    ] = None,
    compute_time: Annotated[
        str | None, _about("--compute-time", "TEXT", "Such as '6 CPU minutes'.")
    ] = None,
    seen_in_training: Annotated[
        Literal["yes", "no", "unknown"] | None,
        _about("--seen-in-training", "yes|no|unknown", "Was the data set in its training data?"),
    ] = None,
    first_origin: FirstOrigin = None,
    data_dir: DataDir = None,
    submissions: Submissions = Path("submissions"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the entry of this name.")
    ] = False,
    compact: Annotated[
        bool, typer.Option("--compact", help="Round to about three digits, for half the size.")
    ] = False,
    *,
    kind: StatedKind,
    tables: TableOptions,
) -> None:
    """Check forecasts, and write them as an entry for the leaderboard."""
    from invbench._board.entry import read_entry
    from invbench._board.folders import METADATA
    from invbench._board.results import score_entries
    from invbench._board.submit import folder_for, submit

    folder_for(submissions, dataset, name, [forecasts])  # A stated kind hides the file from submit.
    in_clone = submissions.is_dir()
    folder, scorecard = submit(
        kind.applied_to(forecasts),
        dataset,
        name=name,
        author=author,
        description=description,
        code=code,
        objective=objective,
        training=training,
        command=made_by,
        revision=revision,
        compute_time=compute_time,
        seen_in_training=seen_in_training,
        first_origin=first_origin,
        tables=tables,
        submissions=submissions,
        overwrite=overwrite,
        data_dir=data_dir,
        compact=compact,
    )
    result, ends = scorecard.results[0], scorecard._margins()[0].skill_interval
    skill = f"{percent(result.skill)} under {scorecard.protocol}"
    print(printable(f"Wrote {folder}. Its skill on {dataset} is {skill}."))
    print(f"95% interval: {between(ends)} ({scorecard._versions}).")
    if scorecard.protocol == "planner":
        assert isinstance(scorecard.panel, Task)
        (other,) = score_entries([read_entry(folder, scorecard.panel)], "standard").results
        print(
            f"The board ranks by that. Its second view has {percent(other.skill)} under standard."
        )
    for warning in scorecard.warnings:
        say(f"Warning: {warning}")
    for note in scorecard.panel.notes:
        say(note)
    if not in_clone:
        say(f"There was no folder {submissions} here: copy it into your clone of invbench.")
    say(f"Next: complete {folder / METADATA}, commit that folder alone, and open a pull request.")
