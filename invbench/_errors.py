"""The errors that reach users as a message, not as a traceback."""

import re
from contextvars import ContextVar
from importlib.util import find_spec

IN_TERMINAL = ContextVar("in_terminal", default=False)
"""Whether the caller is the command line, to which messages speak of flags."""

_TABLE_FLAGS = """id-column time-column model-column item-column value-column cutoff-column
    horizon-column fill-missing frequency date-format decimal encoding sheet item-sheet"""
_WORDS = "zero|planner|standard|paper-code|test|validation|day-first|month-first|integer"
_WORDS += "|hourly|daily|weekdays|weekly|monthly|quarterly|yearly"
_FLAG = r"""
    (?P<command> `[^`]*` | \b(?:pip|git|invbench\ (?:prepare|leaderboard))\ [^\n]*?(?=\.?$|\.\s) )
    | (?<![^\s(]) --(?P<name>[a-z][a-z-]*[a-z])
      (?:\ (?P<value> '[^'\n]*' | "[^"\n]*"
        | [A-Z\d%][^\s;:)]*?(?=[.,]?(?:[\s;:)]|$)) | (?:WORDS)\b ))?
"""
_PHRASES = {
    "dataset": "load_task(NAME)",
    "levels": 'Forecasts(..., kind="levels")',
    "samples": "Forecasts.from_samples",
    "quantiles": "Forecasts.from_quantiles",
    "no-returns": "returns=False",
    "lost-sales": "lost_sales=True",
    "overwrite": "overwrite=True",
}


def spelt(message: str) -> str:
    """A message that names flags, in the caller's spelling: Python gets arguments.

    >>> spelt("Give --first-origin 3, or --fill-missing zero.")
    "Give first_origin=3, or TableOptions(fill_missing='zero')."
    """
    if IN_TERMINAL.get() or "--" not in message:
        return message
    return re.sub(_FLAG.replace("WORDS", _WORDS), _as_argument, message, flags=re.VERBOSE)


def _as_argument(match: re.Match[str]) -> str:
    flag, value = match["name"], match["value"] or ""
    if flag is None or flag in _PHRASES:
        return _PHRASES.get(flag or "", match[0])
    if flag == "costs" and value:
        value = f"Costs({value.replace(',', ', ')})"
    elif not re.fullmatch(r"""|[\d.]+|[A-Z]+|['"].*""", value):
        value = repr(value)
    name = flag.replace("-", "_")
    if flag not in _TABLE_FLAGS.split():
        return f"{name}={value}"
    plural = "s" * (flag in _TABLE_FLAGS.split()[:4])
    return f"TableOptions({name}{plural}={value or '...'})"


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""

    def __str__(self) -> str:
        return spelt(super().__str__())


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message says how to install it."""


def require(module: str, *, extra: str, purpose: str) -> None:
    """Raise `MissingExtraError` unless `module`, which comes with `extra`, is installed."""
    if find_spec(module) is None:
        raise MissingExtraError(
            f"{purpose} needs {module}, which is not installed. "
            f'In your clone of invbench, run: pip install ".[{extra}]"'
        )
