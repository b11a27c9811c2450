"""The rankings as tables, for Markdown and LaTeX."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from invbench._display.table import Linked, Table
from invbench._display.text import between, number, percent
from invbench._pages.standings import Record
from invbench._scoring.versions import versions_text

_STANDING = ("Skill", "95% interval", "MSE rank")
_SEEN = {"yes": "saw this data", "unknown": "may have seen this data"}


def standing_of(entry: Record, protocol: str, scenario: int | None = None) -> Record | None:
    """An entry's figures in one scenario or over all, if it takes part under that protocol."""
    own = entry if protocol == "standard" else entry.get(protocol)
    return (own["overall"] if scenario is None else own["scenarios"][scenario]) if own else None


def skills_by_dataset(results: Record, protocol: str) -> dict[str, dict[str, float]]:
    """The skill of each ranked entry, by model and then by data set."""
    skills: dict[str, dict[str, float]] = defaultdict(dict)
    for dataset in results["datasets"]:
        for entry in dataset["entries"]:
            if (standing := standing_of(entry, protocol)) and not entry["flagged"]:
                skills[entry["id"]][dataset["name"]] = standing["skill"]
    return skills


def source_note(results: Record, protocol: str) -> str:
    """What every table says of itself."""
    versions = results["protocol_versions"][protocol], results["board_version"]
    return (
        f"From invbench, {versions_text(protocol, *versions)}. Skill is the share of the seasonal "
        "naive's cost that is saved. ≈ marks one that cannot be told apart from the next."
    )


def overall_tables(results: Record, protocol: str) -> list[Table]:
    """The models that have every data set in rank order; and every model on each data set."""
    overall, skills = results["overall"][protocol], skills_by_dataset(results, protocol)
    headings = ["Rank", "Model", *_STANDING, "Class", "Win rate"]
    ranking = Table(headings, left=(0, 1, 5), title="Overall")
    for model in overall["models"]:
        wins = "" if model["win_rate"] is None else f"{model['win_rate']:.0%}"
        ranking.add_row(_rank(model), model["name"], *_standing(model), model["class"], wins)

    seen = {
        (entry["id"], dataset["name"]): {"yes": " †", "unknown": " ‡"}.get(
            entry["seen_in_training"]
        )
        for dataset in results["datasets"]
        for entry in dataset["entries"]
    }
    title = "Skill on each data set"
    title += " († the model saw this data, ‡ it may have)" * any(seen.values())
    grid = Table(["Rank", "Model", *overall["datasets"]], left=(0, 1), title=title)
    for model in (*overall["models"], *overall["incomplete"]):
        own, name = skills[model["id"]], model["id"]
        cells = (percent(own.get(d)) + (seen.get((name, d)) or "") for d in overall["datasets"])
        grid.add_row(str(model.get("rank", "-")), model["name"], *cells)
    return [table for table in (ranking, grid) if table.rows]


def ranking_table(
    entries: Sequence[Record], protocol: str, scenario: int | None = None, title: str = ""
) -> Table:
    """The entries that take part under a protocol. One scenario has its cost and service too."""
    columns: dict[str, Callable[[Record], str]] = {"Class": lambda row: row["class"]}
    columns["Training"] = training_of
    if any(entry["crps"] is not None for entry in entries):
        columns["CRPS"] = lambda row: number(row["crps"], brief=True)
    if scenario is not None:
        columns["Cost"] = lambda row: number(row["total_cost"], brief=True)
        columns["Service"] = lambda row: percent(row["service_level"])
        columns["Fill rate"] = lambda row: percent(row["fill_rate"])
    table = Table(["Rank", "Entry", *_STANDING, *columns], left=(0, 1, 5, 6), title=title)
    rows = [entry | own for entry in entries if (own := standing_of(entry, protocol, scenario))]
    for row in sorted(rows, key=lambda row: row["position"]):
        cells = (cell(row) for cell in columns.values())
        table.add_row(_rank(row), row["name"], *_standing(row), *cells)
    return table


def both_protocols(entries: Sequence[Record]) -> str:
    """Markdown: entries in their order under `planner`, with their `standard` rank beside it."""
    headings = ["Rank", "Entry", *_STANDING, "Standard rank", "Standard skill", "CRPS", "Class"]
    table = Table([*headings, "Training", "Author"], left=(0, 1, 5, 8, 9, 10))
    rows = [(standing_of(entry, "planner"), entry) for entry in entries]
    for leading, entry in sorted(rows, key=lambda row: row[0]["position"] if row[0] else len(rows)):
        table.add_row(
            _rank(leading) if leading else "-",
            Linked(entry["name"], "code", entry["link"]) if entry["link"] else entry["name"],
            *(_standing(leading) if leading else [""] * 3),
            _rank(entry["overall"]),
            percent(entry["overall"]["skill"]),
            "" if entry["crps"] is None else number(entry["crps"], brief=True),
            entry["class"],
            training_of(entry),
            entry["author"],
        )
    lacks = [
        f"An entry with a standard rank only lacks {e['lacks']}." for e in entries if e["lacks"]
    ]
    return "\n\n".join([table.markdown(), *lacks[:1]])


def training_of(entry: Record) -> str:
    """How an entry was trained, and whether on the data that it is scored on."""
    parts = (entry["training"] or "not stated", _SEEN.get(entry["seen_in_training"]))
    return ", ".join(filter(None, parts))


def _rank(standing: Record) -> str:
    return f"{standing['rank'] or 'flagged'}{' ≈' * standing['tied_with_next']}"


def _standing(standing: Record) -> list[str]:
    accuracy = str(standing["accuracy_rank"] or "")
    return [percent(standing["skill"]), between(standing["interval"]), accuracy]
