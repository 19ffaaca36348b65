"""Compiled kernels on disk: one file each, named by everything that its machine code depends on.

Numba's own cache numbers its files, and writes them apart from their index. Two unlike processors that fill it at once
can each leave the other its code, and every later run then dies of an illegal instruction.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from ppsbayes.numerics.cache_directory import cache_directory

_DIGEST_BYTES = 32
_sources: dict[str, bytes] = {}  # of the modules that hold compiled functions, as they were when imported


def note_source(function: Callable[..., Any]) -> None:
    if function.__module__ not in _sources:
        with contextlib.suppress(OSError):
            _sources[function.__module__] = Path(function.__code__.co_filename).read_bytes()


@functools.cache
def _source_digest(module: str) -> str:
    """Of the module, the kernel modules that it imports, and their constants, which are compiled in."""
    digest, reached = hashlib.sha256(), [module]
    for name in reached:
        digest.update(_sources[name])
        for key, value in vars(sys.modules[name]).items():
            home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
            if home in _sources and home not in reached:
                reached.append(home)
            elif isinstance(value, np.ndarray):
                digest.update(key.encode() + value.tobytes())
            elif isinstance(value, int | float | complex | tuple | np.generic):
                digest.update(f"{key}={value!r}".encode())
    return digest.hexdigest()


def _short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("ppsbayes").info("Compiling kernels. This takes up to a minute, once for each type of processor.")


class KernelCache(NullCache):
    """A damaged entry or a full disk costs a compilation, not the run."""

    def __init__(self, function: Callable[..., Any], options: object) -> None:
        self._function, self._options = function, options

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        module, name = self._function.__module__, self._function.__qualname__
        if (directory := cache_directory()) is None or module not in _sources:
            return None
        processor = codegen.magic_tuple()  # the system, the processor's name, and its features
        tools = (sys.implementation.cache_tag, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
        key = _short_digest(module, name, _source_digest(module), str(signature), self._options, tools)
        return directory / f"{processor[1]}-{_short_digest(processor)}" / f"{self._function.__name__}-{key}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            if path := self._path(sig, target_context.codegen()):
                stored = path.read_bytes()
                if hashlib.sha256(payload := stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                    # Numba would first import all that it needs to compile, which doubles the time to start.
                    rtsys.initialize(target_context)
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce_compilation()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses in this process.
        if cres.library.has_dynamic_globals or not (path := self._path(sig, cres.codegen)):
            return
        payload, partial = serialize.dumps(cres._reduce()), path.with_suffix(f".{uuid.uuid4().hex[:12]}")
        with contextlib.suppress(OSError):
            try:
                path.parent.mkdir(exist_ok=True)
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
