"""The `invbench` command."""

import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from invbench._errors import InputError, MissingExtraError
from invbench._spelling import IN_TERMINAL

# Each is a module of this package whose `command` is a function or a `typer.Typer` group.
COMMANDS = (
    *("score", "order", "sample", "train", "study", "adapt"),
    *("audit", "info", "prepare", "submit", "leaderboard"),
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit status: 0 done, 1 a check found a fault, 2 bad input or usage."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Only the command asked for is imported: start-up is most of the time that scoring takes.
    names = arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS
    spelling = IN_TERMINAL.set(True)
    try:
        _app(names)(arguments, prog_name="invbench")
    except (InputError, MissingExtraError) as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    except MemoryError as error:  # Sizes that are known beforehand are refused beforehand.
        asked = f" ({error})" if str(error) else ""
        _refuse(f"There is not enough memory{asked}. Split the data by series, and run each part.")
    finally:
        IN_TERMINAL.reset(spelling)


def _app(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in names:
        command = import_module(f"invbench._cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from invbench._version import __version__

        print(f"invbench {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Score demand forecasts by the inventory cost that they cause."""


def _refuse(message: str) -> None:
    from invbench._cli.terminal import say

    say(f"Error: {message}")
    sys.exit(2)
