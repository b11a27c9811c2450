"""The errors that reach users as a message, not as a traceback."""

from importlib.util import find_spec

from invbench._spelling import spelt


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
