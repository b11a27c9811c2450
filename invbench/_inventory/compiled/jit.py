"""How functions are compiled by Numba, and cached between runs."""

# mypy: allow-untyped-calls, allow-subclassing-any

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_WAIT = "Compiling the simulation for this machine. It takes a few seconds, the first time only."

_BUILT_IN = ("compiled/*", "levels/*", "metrics", "policy", "rules")
"""The files whose code or constants end up in kernels. Numba itself watches only a kernel's own."""


def compiled(*, reorder: bool = False) -> Callable[[Function], Function]:
    """Compile a kernel that Python calls. It is cached, if there is anywhere to write.

    `reorder` lets sums be taken in any order. NaN and infinity keep their meaning either way.
    """

    def compile_(function: Function) -> Function:
        kernel = numba.njit(function, **_options(reorder))
        with suppress(RuntimeError, OSError):
            kernel._cache = _Cache(function)
        return cast(Function, kernel)

    return compile_


def helper(*, reorder: bool = False) -> Callable[[Function], Function]:
    """Compile a function that only kernels call, and that is inlined into them."""
    options = _options(reorder) | {"no_cpython_wrapper": True, "forceinline": True}
    return lambda function: numba.njit(function, **options)


def _options(reorder: bool) -> dict[str, Any]:
    return {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"} if reorder else False,
        "no_cfunc_wrapper": True,
        "_nrt": False,
    }


class _Cache(FunctionCache):
    """A cache only saves time, so no fault in it may stop a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load its whole compiler, and SciPy: half a second, for nothing.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
            if found is not None and found.signature.args != tuple(sig):
                raise LookupError  # Two processes that compiled at once gave out the same file.
        except Exception:  # Damaged files can fail in any way.
            found = None
            self._forget()
        if found is None:
            _explain_the_wait()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # The index is written first, and may now point to an older file.

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _edited()


@cache
def _edited() -> tuple[float, ...]:
    files = (file for name in _BUILT_IN for file in Path(__file__).parents[1].glob(f"{name}.py"))
    return tuple(file.stat().st_mtime for file in sorted(files))


@cache
def _explain_the_wait() -> None:
    with suppress(AttributeError, OSError, ValueError):  # The stream may be absent or closed.
        if sys.stderr.isatty():
            print(_WAIT, file=sys.stderr, flush=True)
