"""`invbench leaderboard`: build and check the ranking, and the steps that the workflows run."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from invbench._cli.options import DataDir
from invbench._cli.terminal import say
from invbench._errors import InputError
from invbench._inventory.policy import Costs

command = typer.Typer(help="Score every entry, and rank them.", no_args_is_help=True)

Submissions = Annotated[
    Path, typer.Option("--submissions", metavar="DIR", help="The folder of entries.")
]
Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder of the leaderboard.")
]

_FAULTS_SHOWN = 10


@command.command()
def build(
    submissions: Submissions = Path("submissions"),
    output: Output = Path("leaderboard"),
    data_dir: DataDir = None,
) -> None:
    """Score every entry, and write the ranking as JSON, CSV, Markdown, LaTeX and a page."""
    from invbench._board.build import build_leaderboard

    results = build_leaderboard(submissions=submissions, output=output, data_dir=data_dir)
    for dataset in results["datasets"]:
        flagged = [entry["id"] for entry in dataset["entries"] if entry["flagged"]]
        lacking = [entry["id"] for entry in dataset["entries"] if entry["lacks"]]
        say(f"{dataset['name']}: {len(dataset['entries']) - len(flagged)} ranked.")
        if lacking:
            say(f"With no warm-up, and so under standard only: {', '.join(lacking)}.")
        if flagged:
            say(f"Warning: implausibly accurate, and so not ranked: {', '.join(flagged)}.")
    say(f"Wrote {output}. Open {output / 'index.html'} in a browser.")


@command.command()
def check(
    submissions: Submissions = Path("submissions"),
    output: Output = Path("leaderboard"),
    allow_pending: Annotated[
        bool,
        typer.Option(
            "--allow-pending",
            help="Entries changed since the leaderboard's last commit need only be valid.",
        ),
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Exit with 1 unless the leaderboard is what the entries give, up to rounding."""
    from invbench._board.build import check_leaderboard, read_results
    from invbench._board.results import SCHEMA

    faults = check_leaderboard(
        submissions=submissions, output=output, allow_pending=allow_pending, data_dir=data_dir
    )
    if not faults:
        pending = ", but for any that wait for a rebuild" * allow_pending
        say(f"The leaderboard is what its entries give{pending}.")
        if read_results(output)["schema"] < SCHEMA:
            say(
                "An earlier release built it. Figures whose rules have since been corrected were "
                "not recomputed: those under planner, those in whole units, the overall rank and "
                "the intervals. `invbench leaderboard build` brings them up to date."
            )
        return
    for fault in faults[:_FAULTS_SHOWN]:
        say(fault.replace("\n", r"\n"))
    if len(faults) > _FAULTS_SHOWN:
        say(f"... and {len(faults) - _FAULTS_SHOWN} more.")
    say("The check failed. With valid entries, `invbench leaderboard build` puts it right.")
    raise typer.Exit(1)


@command.command()
def table(
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the overall ranking.")
    ] = None,
    costs: Annotated[
        str | None, typer.Option(metavar="H,S,V", help="One cost scenario; by default, all.")
    ] = None,
    protocol: Annotated[
        Literal["planner", "standard"], typer.Option(help="The board ranks by planner.")
    ] = "planner",
    markup: Annotated[
        Literal["markdown", "latex"], typer.Option("--format", help="How to write it.")
    ] = "markdown",
    output: Output = Path("leaderboard"),
) -> None:
    """Print a ranking as Markdown or LaTeX, with the versions to cite."""
    from invbench._board.export import leaderboard_table

    try:
        scenario = None if costs is None else Costs(*map(float, costs.split(",")))
    except (TypeError, ValueError):
        raise InputError(f"--costs {costs} are no unit costs. Give them as in 1,4,0.") from None
    text = leaderboard_table(
        dataset, costs=scenario, protocol=protocol, format=markup, output=output
    )
    typer.echo(text.encode(), nl=False)  # UTF-8, whatever the locale.


@command.command()
def review(
    base: Annotated[str, typer.Argument(help="The branch to merge into.")],
    head: Annotated[str, typer.Argument(help="The commit to merge.")] = "HEAD",
) -> None:
    """Check a pull request's entries, and print their would-be ranks as Markdown."""
    from invbench._board.review import review

    outcome = review(base, head)
    typer.echo(outcome.summary.encode(), nl=False)  # Markdown is UTF-8, whatever the locale.
    raise typer.Exit(0 if outcome.passed else 1)


@command.command()
def publish() -> None:
    """Rebuild leaderboard/, commit it, and push the current branch to origin."""
    from invbench._board.publish import publish

    say(publish())
