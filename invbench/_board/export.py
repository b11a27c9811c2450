"""Tables of a leaderboard that has been built, for a paper."""

from pathlib import Path

from invbench._board.build import read_results
from invbench._board.formats import RESULTS
from invbench._board.results import PROTOCOLS, SCHEMA
from invbench._board.spreadsheet import scenario_name
from invbench._board.tables import overall_tables, ranking_table, source_note
from invbench._display.table import Markup, marked_up
from invbench._errors import InputError
from invbench._inventory.policy import Costs, unit_costs


def leaderboard_table(
    dataset: str | None = None,
    *,
    costs: Costs | None = None,
    protocol: str = "planner",
    format: Markup = "markdown",
    output: str | Path = "leaderboard",
) -> str:
    """A ranking of the leaderboard as Markdown or LaTeX, with the versions to cite.

    Args:
        dataset: By default, the overall ranking and every model's skill on each data set.
        costs: One of the data set's cost scenarios. By default, all of them together.
        protocol: "planner", by which the board ranks, or "standard".
        format: "markdown" or "latex".
        output: The folder that `build_leaderboard` wrote.
    """
    results = read_results(Path(output))
    if results.get("schema") != SCHEMA:
        raise InputError(
            f"{Path(output, RESULTS)} is missing or out of date. Run `invbench leaderboard build`."
        )
    if protocol not in PROTOCOLS:
        raise InputError(f"The leaderboard has no protocol {protocol!r}. Give planner or standard.")
    datasets = {each["name"]: each for each in results["datasets"]}
    if dataset is None and costs is None:
        tables = overall_tables(results, protocol)
    elif dataset in datasets:
        names = [scenario_name(each) for each in datasets[dataset]["scenarios"]]
        wanted = costs and scenario_name(unit_costs(costs))
        if wanted and wanted not in names:
            raise InputError(f"{dataset} has no --costs {wanted}. Choose {' or '.join(names)}.")
        title = f"{dataset}, at unit costs {wanted}" if wanted else str(dataset)
        entries = [entry for entry in datasets[dataset]["entries"] if not entry["flagged"]]
        tables = [ranking_table(entries, protocol, names.index(wanted) if wanted else None, title)]
    else:
        raise InputError(f"Name a data set of this leaderboard: {', '.join(datasets)}.")
    return marked_up(tables, source_note(results, protocol), format)
