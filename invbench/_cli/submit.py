"""`invbench submit`: write a leaderboard entry."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from invbench._cli.groups import with_groups
from invbench._cli.leaderboard import Submissions
from invbench._cli.options import FirstOrigin, option
from invbench._cli.table_options import table_options
from invbench._cli.terminal import printable, say
from invbench._datasets.catalog import RANKED
from invbench._io.tables.options import TableOptions


def _about(flag: str, metavar: str, text: str) -> Any:
    return option(flag, metavar, text, "About the entry")


@with_groups(tables=table_options)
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
        Literal["per-series", "global"] | None,
        _about("--training", "per-series|global", "global, if any series informs another."),
    ] = None,
    made_by: Annotated[
        str | None, _about("--command", "TEXT", "The command that made the forecasts.")
    ] = None,
    first_origin: FirstOrigin = None,
    submissions: Submissions = Path("submissions"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the entry of this name.")
    ] = False,
    *,
    tables: TableOptions,
) -> None:
    """Check forecasts, and write them as an entry for the leaderboard."""
    from invbench._board.folders import METADATA
    from invbench._board.submit import submit

    in_clone = submissions.is_dir()
    folder, scorecard = submit(
        forecasts,
        dataset,
        name=name,
        author=author,
        description=description,
        code=code,
        objective=objective,
        training=training,
        command=made_by,
        first_origin=first_origin,
        tables=tables,
        submissions=submissions,
        overwrite=overwrite,
    )
    for warning in scorecard.warnings:
        say(f"Warning: {warning}")
    skill = round(scorecard.results[0].skill or 0, 3) + 0.0
    print(printable(f"Wrote {folder}. Its skill on {dataset} is {skill:.1%}."))
    if not in_clone:
        say(f"There was no folder {submissions} here: copy it into your clone of invbench.")
    say(f"Next: complete {folder / METADATA}, commit that folder alone, and open a pull request.")
