"""Advice in the caller's spelling: flags in the terminal, and arguments in Python.

Messages are written once, with flags.
"""

import os
import re
import shlex
from contextvars import ContextVar

IN_TERMINAL = ContextVar("in_terminal", default=False)

_LISTS = ("id_column", "time_column", "model_column", "ignore_column", "item_column")
_OF_TABLES = (
    *_LISTS,
    *("value_column", "cutoff_column", "horizon_column", "fold_column", "ahead", "where", "sum_by"),
    *("time_runs", "fill_missing", "frequency", "date_format", "decimal", "encoding"),
    *("keep", "sheet", "item_sheet", "reading", "last_period", "sales_sign"),
    *("lead_time_unit", "do_not_order"),
)
_ARGUMENTS = """
    costs cuts data_dir demand fill_rate first_origin from_origin holidays in_stock items
    known lead_time method model open_orders overrides past period protocol report
    resample_by review_period save_backtest scheduler
    weeks_of_cover search seed series service_level split static submissions timeout
    tolerance validation warmup workers batch_size days start end min_history test_days
    validation_days no_promotion_ahead restart compact export json"""
_PHRASES = {
    "dataset": "load_task(NAME)",
    "levels": 'Forecasts(..., kind="levels")',
    "samples": "Forecasts.from_samples",
    "quantiles": "Forecasts.from_quantiles",
    "no_returns": "returns=False",
    "lost_sales": "lost_sales=True",
    "backorders": "lost_sales=False",
    "whole_units": "whole_units=True",
    "overwrite": "overwrite=True",
    "listed_only": "TableOptions(listed_only=True)",
    "keep_outliers": "keep_outliers=True",
}
_WORDS = """all negative positive year-first days periods
    zero planner standard paper-code test validation day-first month-first integer
    hourly daily weekdays weekly monthly quarterly yearly right left down up y{2,4}[wmpq]+"""
_VALUE = rf"""'[^'\n]*' | "[^"\n]*" | [A-Z\d%][^\s;:)]*?(?=[.,]?(?:[\s;:)]|$))
    | (?:{"|".join(_WORDS.split())})\b"""
_NAMES = "|".join((*_OF_TABLES, *_PHRASES, *_ARGUMENTS.split())).replace("_", "-")
_FLAG = rf"--({_NAMES}) (?![\w-]) (?:\ ({_VALUE}))?"
# A user's own text: an id or a name in quotes, or a row of a table on a line of its own.
_USERS = r"""(?<!\w) (?: '(?:[^'\\\n]|\\.)*' | "(?:[^"\\\n]|\\.)*" ) (?!\w) | \n\ \ row\ .*"""
_COMMAND = r"`[^`]*` | \b(?:pip|git|invbench\ (?:prepare|leaderboard))\ [^\n]*?(?=\.?$|\.\s)"


def spelt(message: str) -> str:
    """A message that names flags, as its reader would type them. Commands and data are kept."""
    if IN_TERMINAL.get() or "--" not in message:
        return message
    pattern = rf"(?P<kept>{_COMMAND} | {_USERS}) | (?<![^\s(]){_FLAG} (?:\ {_FLAG})*"
    return re.sub(pattern, lambda m: m["kept"] or _as_arguments(m[0]), message, flags=re.VERBOSE)


def verbatim(text: str) -> str:
    """A user's text for a message, in quotes if `spelt` could take a part of it for a flag."""
    return repr(text) if "--" in text else text


def quoted(value: str) -> str:
    """A user's text as the value of a flag, safe to paste."""
    if not IN_TERMINAL.get():
        return repr(value)
    safe = shlex.quote(value)
    # Windows' command prompt knows no single quotes.
    return '"' + value.replace('"', '""') + '"' if os.name == "nt" and safe != value else safe


def _as_arguments(flags: str) -> str:
    values: dict[str, list[str]] = {}
    for flag, value in re.findall(_FLAG, flags, re.VERBOSE):
        if flag == "costs" and value:
            value = f"Costs({value.replace(',', ', ')})"
        elif not re.fullmatch(r"""|[\d.]+|[A-Z]+|['"].*""", value):
            value = repr(value)
        values.setdefault(flag.replace("-", "_"), []).append(value)
    plain, of_tables = [], []
    for name, given in values.items():
        value = given[0] if len(given) == 1 else f"[{', '.join(given)}]"
        if name in _OF_TABLES:
            of_tables.append(f"{name}{'s' * (name in _LISTS)}={value or '...'}")
        else:
            plain.append(_PHRASES.get(name, f"{name}={value}"))
    return ", ".join(plain + [f"TableOptions({', '.join(of_tables)})"] * bool(of_tables))
