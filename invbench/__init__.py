"""Score demand forecasts by the inventory cost that they cause, and train forecasters on it.

The names in `__all__` and the module `invbench.losses` are the public interface. Each is imported
on first use, so that `import invbench` costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from invbench._version import __version__ as __version__

if TYPE_CHECKING:
    from invbench._adapt.adapt import adapt as adapt
    from invbench._audit.audit import audit as audit
    from invbench._board.build import build_leaderboard as build_leaderboard
    from invbench._board.build import check_leaderboard as check_leaderboard
    from invbench._board.entry import load_entry as load_entry
    from invbench._board.export import leaderboard_table as leaderboard_table
    from invbench._board.submit import submit as submit
    from invbench._core.forecasts import Forecasts as Forecasts
    from invbench._core.panel import Panel as Panel
    from invbench._core.panel import Task as Task
    from invbench._datasets.catalog import load_task as load_task
    from invbench._errors import InputError as InputError
    from invbench._inventory.api import evaluate as evaluate
    from invbench._inventory.api import simulate as simulate
    from invbench._inventory.metrics import Metrics as Metrics
    from invbench._inventory.metrics import Run as Run
    from invbench._inventory.metrics import rrms as rrms
    from invbench._inventory.policy import Costs as Costs
    from invbench._inventory.policy import Opening as Opening
    from invbench._inventory.policy import Policy as Policy
    from invbench._io.demand import read_demand as read_demand
    from invbench._io.tables.options import TableOptions as TableOptions
    from invbench._io.tables.survey import save_reading as save_reading
    from invbench._ordering.order import order as order
    from invbench._report.report import write_report as write_report
    from invbench._scoring.score import score as score
    from invbench._scoring.scorecard import Scorecard as Scorecard
    from invbench._study.study import run_study as run_study
    from invbench._training.train import train as train

_HOMES = {
    "Costs": "_inventory.policy",
    "Forecasts": "_core.forecasts",
    "InputError": "_errors",
    "Metrics": "_inventory.metrics",
    "Opening": "_inventory.policy",
    "Panel": "_core.panel",
    "Policy": "_inventory.policy",
    "Run": "_inventory.metrics",
    "Scorecard": "_scoring.scorecard",
    "TableOptions": "_io.tables.options",
    "Task": "_core.panel",
    "adapt": "_adapt.adapt",
    "audit": "_audit.audit",
    "build_leaderboard": "_board.build",
    "check_leaderboard": "_board.build",
    "evaluate": "_inventory.api",
    "leaderboard_table": "_board.export",
    "load_entry": "_board.entry",
    "load_task": "_datasets.catalog",
    "order": "_ordering.order",
    "read_demand": "_io.demand",
    "rrms": "_inventory.metrics",
    "run_study": "_study.study",
    "save_reading": "_io.tables.survey",
    "score": "_scoring.score",
    "simulate": "_inventory.api",
    "submit": "_board.submit",
    "train": "_training.train",
    "write_report": "_report.report",
}

__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # A visible __getattr__ would make every misspelt name type-check.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'invbench' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"invbench.{_HOMES[name]}"), name)
        return value
