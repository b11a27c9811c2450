"""The options that several commands share: where the demand is, and the terms of ordering."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from invbench._case.models import name_sources
from invbench._core.panel import Task
from invbench._datasets.catalog import NAMES, load_task
from invbench._errors import InputError
from invbench._files.output import check_writable, format_of
from invbench._inventory.policy import Costs, Policy


def option(flag: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    """A flag, with the heading that it stands under in the help."""
    return typer.Option(*flag.split(), metavar=metavar, help=text, rich_help_panel=panel)


DataDir = Annotated[Path | None, option("--data-dir", "DIR", "The folder of the data set's files.")]
FirstOrigin = Annotated[
    int | None, option("--first-origin", "K", "The last period, from 0, that the first row saw.")
]
ForecastsOutput = Annotated[
    Path, option("--output -o", "OUT", "A .npy; for several costs, a .npz; or a table.")
]
ReviewPeriod = Annotated[
    int | None, option("--review-period", "R", "Periods between orders.", "Policy")
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
]
Seed = Annotated[int, option("--seed", "S", "Decides every random number.")]


class Source(NamedTuple):
    """The demand that the flags name, if any: a data set, or the user's own file."""

    task: Task | None
    path: Path | None

    @property
    def demand(self) -> Task | Path | None:
        return self.task or self.path

    def required(self) -> Task | Path:
        if self.demand is None:
            raise InputError("Give either --dataset NAME or --demand FILE.")
        return self.demand

    def guard(self, *outputs: Path | None, inputs: Sequence[Path] = ()) -> None:
        """Refuse outputs that cannot be written, or would harm the demand or the other `inputs`."""
        own = self.task._files if self.task else [self.path] if self.path else []
        check_writable(*outputs, inputs=[*own, *inputs, *_entries(inputs).values()])

    def with_entries(self, paths: list[Path]) -> list[Path] | dict[str, object]:
        """The paths; or, if some are leaderboard entries or their files, all sources by name."""
        if not (entries := _entries(paths)):
            return paths
        from invbench._board.entry import load_entry

        sources = name_sources([entries.get(path, path) for path in paths])
        return {
            name: load_entry(path, self.task or "") if path in entries.values() else path
            for name, path in sources.items()
        }


def _entries(paths: Sequence[Path]) -> dict[Path, Path]:
    """The folder of each path that is a leaderboard entry, or an entry's forecasts."""
    folders = {path: path.parent if path.name == "forecasts.npz" else path for path in paths}
    return {path: folder for path, folder in folders.items() if (folder / "entry.toml").is_file()}


def source_options(
    dataset: Annotated[str | None, option("--dataset", "NAME", f"{NAMES}.")] = None,
    data_dir: DataDir = None,
    demand: Annotated[
        Path | None, option("--demand", "FILE", "Your own demand: an (N, T) .npy, or a table.")
    ] = None,
) -> Source:
    if dataset is not None and demand is not None:
        raise InputError(
            "Give either --dataset NAME or --demand FILE, not both. A data set has its own demand."
        )
    if data_dir is not None and dataset is None:
        raise InputError("--data-dir goes with --dataset. Give both, or neither.")
    return Source(None if dataset is None else load_task(dataset, data_dir), demand)


class TermFlags(NamedTuple):
    """The unit costs, the timing, and those fields of the policy that the flags give."""

    costs: tuple[Costs | Path, ...]
    items: tuple[Path, ...]
    in_stock: Path | None
    lead_time: int | None
    period: int | None
    changes: dict[str, Any]

    @property
    def files(self) -> list[Path]:
        return [
            each for each in (*self.costs, *self.items, self.in_stock) if isinstance(each, Path)
        ]

    def arguments(self, source: Source) -> dict[str, Any]:
        """What the public functions take. The flags change a data set's own policy."""
        policy = replace(source.task.policy if source.task else Policy(), **self.changes)
        timing = {"lead_time": self.lead_time, "period": self.period}
        files = {"items": self.items or None, "in_stock": self.in_stock}
        return {"costs": self.costs, "policy": policy, **files, **timing}

    def check_review(self, used: int | None) -> None:
        """In Python a review period of 1 yields to the forecasts' own. A flag does not."""
        if self.changes.get("review_period", used) != used:
            raise InputError(
                f"The cutoffs are {used} periods apart, so orders cannot be placed every period. "
                "Leave out --review-period, or backtest with a step size of 1."
            )


def _policy(flag: str, metavar: str | None, text: str) -> Any:
    return option(flag, metavar, text, "Policy")


def _rule(flag: str, text: str, metavar: str = "UNITS") -> Any:
    return option(flag, metavar, text, "Supply rules")


def terms_options(
    costs: Annotated[
        list[str] | None,
        option(
            "--costs",
            "H,S,V",
            "Unit costs of holding and stockout; then, if any, of order variance, an order and "
            "waste. Or a table of them by series. Repeat for more scenarios.",
        ),
    ] = None,
    items: Annotated[
        list[Path] | None,
        option(
            "--items",
            "FILE",
            "A table of each series' stock, lead time, supply rules or unit costs. Repeat to join.",
        ),
    ] = None,
    in_stock: Annotated[
        Path | None,
        option(
            "--in-stock",
            "FILE",
            "A table or an .npy that is False where a series was out of stock. By default, the "
            "demand's own column in_stock.",
        ),
    ] = None,
    lead_time: Annotated[
        int | None, option("--lead-time", "L", "Periods that an order takes to arrive.")
    ] = None,
    period: Annotated[
        int | None, option("--period", "P", "The length of a season, in periods.")
    ] = None,
    service_level: Annotated[
        float | None, _policy("--service-level", "TARGET", "The target that sets safety stock.")
    ] = None,
    fill_rate: Annotated[
        float | None,
        _policy("--fill-rate", "TARGET", "Or the share of demand to serve from stock."),
    ] = None,
    safety_stock: Annotated[
        Literal["lead_time", "per_step", "lead-time", "per-step"] | None,
        _policy("--safety-stock", "lead_time|per_step", "The past errors that size safety stock."),
    ] = None,
    returns: Annotated[
        bool | None, _policy("--returns/--no-returns", None, "Allow negative orders.")
    ] = None,
    lost_sales: Annotated[
        bool | None, _policy("--lost-sales/--backorders", None, "What becomes of unmet demand.")
    ] = None,
    whole_units: Annotated[
        bool | None, _policy("--whole-units/--no-whole-units", None, "Round each order.")
    ] = None,
    review_period: ReviewPeriod = None,
    top_up: Annotated[float | None, _rule("--top-up", "Add this to every order placed.")] = None,
    min_order: Annotated[
        float | None, _rule("--min-order", "Raise a smaller order to this.")
    ] = None,
    case_pack: Annotated[
        float | None, _rule("--case-pack", "Round up to a multiple of this.")
    ] = None,
    max_order: Annotated[float | None, _rule("--max-order", "Cut a larger order to this.")] = None,
    shelf_life: Annotated[
        int | None, _rule("--shelf-life", "Stock expires after this many periods.", "PERIODS")
    ] = None,
) -> TermFlags:
    fields = {
        "service_level": service_level,
        "fill_rate": fill_rate,
        "safety_stock": safety_stock and safety_stock.replace("-", "_"),
        "returns": returns,
        "lost_sales": lost_sales,
        "whole_units": whole_units,
        "review_period": review_period,
        "top_up": top_up,
        "min_order": min_order,
        "case_pack": case_pack,
        "max_order": max_order,
        "shelf_life": shelf_life,
    }
    changes = {name: value for name, value in fields.items() if value is not None}
    return TermFlags(
        tuple(dict.fromkeys(map(_scenario, costs or ()))),
        tuple(dict.fromkeys(items or ())),
        in_stock,
        lead_time,
        period,
        changes,
    )


def _scenario(text: str) -> Costs | Path:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if 2 <= len(numbers) <= 5:
        return Costs(*numbers)
    if format_of(Path(text)) or os.path.exists(text):  # noqa: PTH110
        return Path(text)
    raise InputError(
        f"--costs {text} is not two to five numbers. Give the unit costs of holding and stockout, "
        "as in --costs 1,10; then any of order variance, an order and waste. Or name a table."
    )
