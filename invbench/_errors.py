"""The errors that reach users as a message, not as a traceback."""

from importlib import import_module
from importlib.util import find_spec

from invbench._spelling import spelt


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""

    def __str__(self) -> str:
        return spelt(super().__str__())


class MissingExtraError(ImportError):
    """An optional dependency is not installed, or does not load. The message gives the fix."""


def require(module: str, *, extra: str, purpose: str) -> None:
    """Raise `MissingExtraError` unless `module`, which comes with `extra`, can be imported."""
    if find_spec(module) is None:
        raise MissingExtraError(
            f"{purpose} needs {module}, which is not installed. "
            f'In your clone of invbench, run: pip install ".[{extra}]"'
        )
    try:
        import_module(module)
    except (ImportError, OSError) as error:  # A missing system library gives either.
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        fix = f'In your clone of invbench, run: pip install --force-reinstall ".[{extra}]"'
        if "libomp" in str(error):
            fix = "It needs the OpenMP library libomp. On macOS, run: brew install libomp"
        elif "libgomp" in str(error):
            fix = "It needs the OpenMP library libgomp. On Debian, run: apt install libgomp1"
        raise MissingExtraError(
            f"{purpose} needs {module}, which is installed but fails to load: {reason}. {fix}"
        ) from error
