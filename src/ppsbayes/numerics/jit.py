"""The decorators of ppsbayes.numerics.jit: how kernels are compiled and cached."""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from ppsbayes.numerics.cache_directory import cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])

# Python's error model puts a branch on every division, which stops a loop from using vector instructions.
# There is no fastmath: with it, a kernel rounds differently when fresh, when cached, and on another node.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("ppsbayes").info("Compiling kernels. This takes up to a minute, once for each user and machine.")


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import all that it needs to compile, which takes as long as the rest of start-up.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            found = None
        if found is None:
            _announce_compilation()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """A compiled function that Python calls.

    Call it with one set of argument types: processes that fill a cold cache at once then write the same entry.
    """
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    directory = cache_directory()
    if directory is not None and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, str(directory)
        try:
            compiled._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = previous
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A compiled function that only kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """A scalar formula that melts into the calling loop, so that the loop can use vector instructions."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
